//! Several CPUs under one scheduler. It acts for one at a time, by the same rules as for one alone:
//! turning to a CPU swaps that one's running thread, slice and queue into place.

use alloc::{boxed::Box, vec::Vec};
use core::mem::swap;

use super::{Cpu, Decided, Decision, Scheduler};
use crate::{
    Balancer, Enqueue, EnqueueReason, Event, Fault, Layout, MAX_CPUS, Mobility, PolicySet,
    ReadyQueue, Sink, SwitchReason, Tcb, Thread, ThreadRef, ready_lists::ReadyLists, slice::Slice,
};

/// A CPU that the scheduler is not acting for.
pub(super) struct ParkedCpu<T, R> {
    pub(super) running: Option<ThreadRef<T>>,
    slice: Slice,
    picked_again: bool,
    /// `None` for the CPU that it is acting for, and for all if they share one queue.
    ready: Option<Box<R>>,
    ready_count: usize,
}

#[derive(Clone, Copy, Default)]
struct Migration {
    last_cpu: Option<u8>,
    /// The ticks that it still has to pay for moving.
    owed: u64,
}

/// What a scheduler has only if it has several CPUs. Each set of CPUs is a `u64` with a bit for each.
pub(super) struct Multi<T, R> {
    pub(super) parked: Vec<ParkedCpu<T, R>>,
    pub(super) ready_lists: ReadyLists,
    pub(super) balancer: Box<dyn Balancer<T>>,
    pub(super) layout: Layout,
    /// Where each thread last ran, indexed by its slot.
    migrations: Vec<Migration>,
    migration_cost: u64,
    /// Under a shared queue, the threads that are out of it for a moment, to get at those behind them.
    pub(super) set_aside: Vec<ThreadRef<T>>,
    pub(super) idle: u64,
    /// The CPUs on which something has changed since their last turn.
    pub(super) due: u64,
    /// The CPUs that have not looked elsewhere for work since a thread last became ready.
    pub(super) may_steal: u64,
    /// Under a shared queue, the CPUs whose slices have ended.
    pub(super) expired: u64,
    /// Whether this turn is for looking beyond the CPU's own queue and thread.
    pub(super) is_balancing_turn: bool,
    pub(super) is_balanced: bool,
    /// A fault that was found where it could not be returned.
    pub(super) pending_fault: Option<Fault>,
    hand_over: Option<HandOver<R>>,
}

/// Moves tables from the ready policy of the CPU that is left to that of the next, whose number it is told.
type HandOver<R> = fn(&mut R, &mut R, u8);

impl<T: Thread, R> Multi<T, R> {
    pub(super) fn is_at_rest(&self) -> bool {
        self.idle == self.ready_lists.all() && self.ready_lists.total() == 0
    }

    pub(super) fn make_room(&mut self, slot: usize) {
        self.ready_lists.make_room(slot);
        if self.layout == Layout::Shared {
            self.set_aside.reserve(slot + 1);
        }
        self.migrations
            .resize(self.migrations.len().max(slot + 1), Migration::default());
        self.migrations[slot] = Migration::default();
    }

    /// The list of the ready lists that has `thread` while it is ready.
    fn list_of(&self, thread: &Tcb<T>) -> usize {
        if self.layout == Layout::Shared {
            0
        } else {
            thread.cpu.get().into()
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Gives a new scheduler one more CPU for each of `queues`. A thread that runs on another CPU
    /// than last time first spends `migration_cost` ticks, which is for simulators: a kernel gives 0.
    ///
    /// # Panics
    ///
    /// With too many CPUs, a ready policy that the balancer cannot use, or switches that take time.
    #[must_use]
    pub fn with_cpus(
        mut self,
        queues: Vec<P::Ready>,
        balancer: Box<dyn Balancer<T>>,
        migration_cost: u64,
    ) -> Self {
        let (cpu, layout, count) = (&mut self.cpu, balancer.layout(), queues.len() + 1);
        if count == 1 {
            return self;
        }
        let will_do = layout.obstacle(Mobility::of(&mut *cpu.ready)).is_none();
        assert!(
            will_do && !P::is_plain() && count <= MAX_CPUS && cpu.conventions().switch_ticks == 0,
            "these policies cannot run on these CPUs"
        );
        let queues = queues
            .into_iter()
            .map(|ready| (layout != Layout::Shared).then(|| Box::new(ready)));
        let parked_cpu = |ready| ParkedCpu {
            running: None,
            slice: Slice::new(cpu.slice.configured),
            picked_again: false,
            ready,
            ready_count: 0,
        };
        let ready_lists = ReadyLists::new(count);
        cpu.multi = Some(Box::new(Multi {
            parked: [None].into_iter().chain(queues).map(parked_cpu).collect(),
            idle: ready_lists.all(),
            ready_lists,
            balancer,
            layout,
            migrations: Vec::new(),
            migration_cost,
            set_aside: Vec::new(),
            due: 0,
            may_steal: 0,
            expired: 0,
            is_balancing_turn: false,
            is_balanced: false,
            pending_fault: None,
            hand_over: None,
        }));
        cpu.emit(Event::Cpus(count as u8));
        self
    }

    /// Has its ready policies keep one set of tables between them, and not one each. It acts for
    /// one CPU at a time, so the tables go along to that CPU's policy. Call it before any thread exists.
    #[doc(hidden)]
    #[must_use]
    pub fn sharing_tables(mut self, hand_over: Option<HandOver<P::Ready>>) -> Self {
        if let Some(multi) = &mut self.cpu.multi {
            multi.hand_over = hand_over;
        }
        self
    }

    /// Whether it has more than one CPU.
    #[inline]
    pub fn has_several_cpus(&self) -> bool {
        self.cpu.multi().is_some()
    }

    /// How many CPUs it has.
    #[inline]
    pub fn cpu_count(&self) -> usize {
        self.cpu.multi().map_or(1, |multi| multi.parked.len())
    }

    /// The CPU that calls act for.
    #[inline]
    pub fn cpu(&self) -> usize {
        self.cpu.number.into()
    }

    /// The thread on `cpu`; `None` while that idles.
    #[inline]
    pub fn running_on(&self, cpu: usize) -> Option<&ThreadRef<T>> {
        self.cpu.running_on(cpu)
    }

    /// The other CPUs that may have a better thread to run since this was last asked, with bit n for
    /// CPU n. Interrupt each, and have it call [`preempt`](Self::preempt).
    pub fn take_cpus_to_interrupt(&mut self) -> u64 {
        let Some(multi) = &mut self.cpu.multi else {
            return 0;
        };
        let may_take = match multi.layout {
            _ if multi.ready_lists.total() == 0 => 0,
            Layout::Fixed => 0,
            Layout::Moving => multi.idle,
            Layout::Shared => multi.ready_lists.all(),
        };
        (core::mem::take(&mut multi.due) | may_take) & !(1 << self.cpu.number)
    }

    /// From now on, calls act for `cpu`. [`SharedScheduler`](crate::SharedScheduler) does this for you.
    ///
    /// # Panics
    ///
    /// If it has no such CPU.
    #[inline]
    pub fn turn_to(&mut self, cpu: usize) {
        assert!(cpu < self.cpu_count(), "the scheduler has no CPU {cpu}");
        self.cpu.turn_to(cpu as u8);
    }

    /// Whether `thread` must spend its next tick on having moved, and cannot take a step.
    #[inline]
    pub fn is_paying_for_migration(&self, thread: &Tcb<T>) -> bool {
        self.cpu
            .multi()
            .is_some_and(|multi| multi.migrations[thread.slot()].owed > 0)
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    #[inline]
    pub(super) fn running_on(&self, cpu: usize) -> Option<&ThreadRef<T>> {
        match self.multi() {
            Some(multi) if cpu != self.number.into() => multi.parked[cpu].running.as_ref(),
            _ => self.running.as_ref(),
        }
    }

    /// The ready policy that has `thread` in its care.
    #[inline]
    pub(super) fn queue_of(&self, thread: &Tcb<T>) -> &P::Ready {
        let parked_cpu = self
            .multi()
            .map(|multi| &multi.parked[usize::from(thread.cpu.get())]);
        parked_cpu
            .and_then(|parked_cpu| parked_cpu.ready.as_deref())
            .unwrap_or(&self.ready)
    }

    /// The ticks that the running thread has yet to pay for moving, if there are any.
    #[inline]
    pub(super) fn owed(&mut self) -> Option<&mut u64> {
        // For a `Plain` scheduler, this lets the compiler drop the rest.
        self.multi()?;
        Some(&mut self.multi.as_mut()?.migrations[self.running.as_ref()?.slot()].owed)
            .filter(|owed| **owed > 0)
    }

    /// Whether no CPU but this has anybody ready, or any use for a tick.
    pub(super) fn are_others_quiet(&self) -> bool {
        self.multi().is_none_or(|multi| {
            let owes = |cpu: usize| {
                self.running_on(cpu)
                    .is_some_and(|thread| multi.migrations[thread.slot()].owed > 0)
            };
            multi.ready_lists.total() == 0
                && !(0..multi.parked.len()).any(owes)
                && !multi
                    .parked
                    .iter()
                    .flat_map(|parked_cpu| &parked_cpu.ready)
                    .any(|ready| ready.needs_ticks())
        })
    }

    pub(super) fn charge_others_alone(&mut self, ticks: u64) {
        for parked_cpu in self.multi.iter_mut().flat_map(|multi| &mut multi.parked) {
            parked_cpu.slice.charge_alone(ticks);
        }
    }

    #[inline]
    pub(super) fn swap_in(&mut self, cpu: u8) {
        let Some(multi) = self.multi.as_mut().filter(|_| cpu != self.number) else {
            return;
        };
        let Ok([old, new]) = multi
            .parked
            .get_disjoint_mut([self.number.into(), usize::from(cpu)])
        else {
            return;
        };
        (old.running, old.picked_again) = (self.running.take(), self.picked_again);
        (self.running, self.picked_again) = (new.running.take(), new.picked_again);
        (old.slice, self.slice) = (self.slice, new.slice);
        if let Some(ready) = &mut new.ready {
            if let Some(hand_over) = multi.hand_over {
                hand_over(&mut self.ready, ready, cpu);
            }
            swap(&mut self.ready, ready);
            (old.ready, old.ready_count, self.ready_count) =
                (new.ready.take(), self.ready_count, new.ready_count);
        }
        self.number = cpu;
    }

    #[inline]
    fn turn_to(&mut self, cpu: u8) {
        if cpu != self.number {
            self.swap_in(cpu);
            self.emit(Event::OnCpu(cpu));
        }
    }

    /// Acts for `cpu` during `errand`, and then for this CPU again. No event shows the visit.
    #[inline]
    pub(super) fn visit<R>(&mut self, cpu: u8, errand: impl FnOnce(&mut Self) -> R) -> R {
        let own = self.number;
        self.swap_in(cpu);
        let result = errand(self);
        self.swap_in(own);
        result
    }

    /// The first two stages of a tick, on each CPU. It ends on CPU 0.
    #[inline(never)]
    pub(super) fn account_on_all(&mut self) {
        // Always, so that every tick has an event.
        self.swap_in(0);
        self.emit(Event::OnCpu(0));
        for cpu in 0..self.multi().map_or(1, |multi| multi.parked.len()) {
            self.swap_in(cpu as u8);
            let Some(multi) = &mut self.multi else { return };
            let owed = self
                .running
                .as_ref()
                .map(|thread| &mut multi.migrations[thread.slot()].owed);
            // Moving takes nothing from the slice, or a thread could spend all its slices on that.
            match owed.filter(|owed| **owed > 0) {
                Some(owed) => *owed -= 1,
                None => self.slice.charge_tick(),
            }
            (multi.due, multi.may_steal, multi.is_balanced) =
                (multi.due | !multi.idle & 1 << cpu, u64::MAX, false);
            self.account_for_tick();
        }
        self.swap_in(0);
    }

    /// The priority of `thread` has changed, so its CPU must look again.
    pub(super) fn alert(&mut self, thread: &Tcb<T>) {
        if let Some(multi) = &mut self.multi {
            multi.due |= 1 << thread.cpu.get();
        }
    }

    #[inline(never)]
    pub(super) fn enqueue_at_home(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        if cx.reason == EnqueueReason::Woken && self.layout() == Layout::Moving {
            self.select_cpu(&thread);
        }
        let Some(multi) = &mut self.multi else { return };
        multi
            .ready_lists
            .add(multi.list_of(&thread), thread.slot(), thread.data().cpus());
        multi.may_steal = u64::MAX;
        if multi.layout != Layout::Shared {
            multi.due |= 1 << thread.cpu.get();
        }
        self.visit(thread.cpu.get(), |cpu| {
            cpu.ready_count += 1;
            cpu.ready.enqueue(thread, cx);
        });
    }

    /// Whether the policy of this CPU could have had `thread` in its queue.
    #[inline]
    pub(super) fn is_at_home(&self, thread: &Tcb<T>) -> bool {
        match self.multi() {
            None => true,
            Some(multi) if multi.layout == Layout::Shared => thread.may_run_on(self.number.into()),
            Some(_) => thread.cpu.get() == self.number,
        }
    }

    /// Notes that this CPU has picked `next`, and returns a migration if that last ran elsewhere.
    #[inline(never)]
    pub(super) fn note_pick(&mut self, next: Option<&Tcb<T>>) -> Option<Event> {
        let (multi, bit) = (self.multi.as_mut()?, 1 << self.number);
        multi.idle = if next.is_some() {
            multi.idle & !bit
        } else {
            multi.idle | bit
        };
        multi.expired &= !bit;
        let next = next?;
        multi
            .ready_lists
            .remove(multi.list_of(next), next.slot(), next.data().cpus());
        next.cpu.set(self.number);
        let migrations = &mut multi.migrations[next.slot()];
        let from = migrations
            .last_cpu
            .replace(self.number)
            .filter(|&last| last != self.number)?;
        migrations.owed = multi.migration_cost;
        Some(Event::Migrate {
            from,
            cost: multi.migration_cost,
        })
    }

    /// Looks for work elsewhere, for a CPU that is idle and whose queue is empty.
    #[inline(never)]
    pub(super) fn look_for_work(&mut self) -> Decided {
        if self.steal()? {
            self.dispatch(SwitchReason::Idle)
        } else {
            Ok(Decision::Continue)
        }
    }
}

use alloc::vec::Vec;

use sched_core::{
    Accounting, CarriedState, Enqueue, Movable, Priority, ReadyQueue, TICKS_PER_SECOND, Tcb,
    Thread, ThreadRef, Tick,
};

use crate::{levels::Levels, marked::Marked};

/// 1.0 with 14 bits of fraction. Values are 64 bits wide: twice a load of 100,000 overflows 32.
const ONE: i64 = 1 << 14;
const TICKS_PER_RANKING: u64 = 4;

/// The 4.4BSD scheduler as the Pintos lab sets it, in fixed point with 14 bits of fraction.
///
/// 1. Each tick, the running thread's `recent_cpu` grows by 1.
/// 2. Each second, `load_avg = (59·load_avg + ready or running threads) / 60`.
/// 3. Then, for every live thread, `recent_cpu = 2·load_avg / (2·load_avg + 1) · recent_cpu + nice`.
/// 4. Each fourth tick in order of creation, and for one thread when it is created or sets its
///    nice, `priority = floor(63 − recent_cpu/4 − 2·nice)`, clamped.
/// 5. A child inherits `recent_cpu`.
/// 6. Threads run and waiters wake by that priority. `set_priority` and donation have no effect.
pub struct Mlfqs<T> {
    levels: Levels<T>,
    load_avg: i64,
    /// By slot. Each second goes through all of them, which is far quicker than visiting the threads.
    accounts: Vec<Account>,
    /// Whose priority may have changed since the last ranking.
    changed: Marked<T>,
    /// Its number among the policies that share `accounts`.
    cpu: u8,
}

#[derive(Clone, Copy, Default)]
struct Account {
    recent_cpu: i64,
    nice: i32,
    /// The CPU by whose load it decays.
    cpu: u8,
}

impl Account {
    fn priority(self) -> Priority {
        let quarters = 4 * ONE * (63 - 2 * i64::from(self.nice)) - self.recent_cpu;
        Priority::clamped(quarters.div_euclid(4 * ONE))
    }
}

impl<T: Thread> Default for Mlfqs<T> {
    fn default() -> Self {
        Self {
            levels: Levels::default(),
            load_avg: 0,
            accounts: Vec::new(),
            changed: Marked::default(),
            cpu: 0,
        }
    }
}

fn hundredths(value: i64) -> i64 {
    (value * 100 + value.signum() * ONE / 2) / ONE
}

impl<T: Thread> Mlfqs<T> {
    /// Sets a thread's account, and returns the priority that follows.
    fn enter(&mut self, thread: &Tcb<T>, recent_cpu: i64) -> Priority {
        self.accounts[thread.slot()] = Account {
            recent_cpu,
            nice: i64::from(thread.nice()) as i32,
            cpu: self.cpu,
        };
        self.accounts[thread.slot()].priority()
    }

    fn recent_cpu(&self, thread: &Tcb<T>) -> i64 {
        self.accounts[thread.slot()].recent_cpu
    }

    fn end_second(&mut self, cx: &Accounting<'_, T>) {
        let runnable = cx.ready_count() as i64 + i64::from(cx.running().is_some());
        self.load_avg = (59 * self.load_avg + runnable * ONE) / 60;
        let decay = 2 * self.load_avg * ONE / (2 * self.load_avg + ONE);
        for (slot, account) in self
            .accounts
            .iter_mut()
            .enumerate()
            .filter(|(_, account)| account.cpu == self.cpu)
        {
            let before = *account;
            account.recent_cpu = decay * before.recent_cpu / ONE + i64::from(before.nice) * ONE;
            // A priority changes only where `recent_cpu` passes a multiple of 4.
            let band = |account: Account| (account.recent_cpu - 1).div_euclid(4 * ONE);
            if band(*account) != band(before)
                && account.priority() != before.priority()
                && let Some(thread) = cx.thread_at(slot)
            {
                self.changed.insert(thread);
            }
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Mlfqs<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        self.levels.enqueue(thread, cx);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.levels.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        self.levels.has_above(running.priority())
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority) {
        self.levels.relocate(thread, old);
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, _: Tick) -> i64 {
        thread.priority().into()
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        parent: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.accounts.resize(
            self.accounts.len().max(thread.slot() + 1),
            Account::default(),
        );
        self.changed.reserve(thread);
        let inherited = parent.map_or(0, |parent| self.recent_cpu(parent));
        cx.set_priority(thread, self.enter(thread, inherited));
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            self.accounts[running.slot()].recent_cpu += ONE;
            self.changed.insert(running);
        }
        if cx.now().0.is_multiple_of(TICKS_PER_SECOND) {
            self.end_second(cx);
        }
        if cx.now().0.is_multiple_of(TICKS_PER_RANKING) {
            for thread in self.changed.drain() {
                cx.set_priority(&thread, self.accounts[thread.slot()].priority());
            }
        }
    }

    fn on_nice_change(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {
        cx.set_priority(thread, self.enter(thread, self.recent_cpu(thread)));
    }

    fn owns_priorities(&self) -> bool {
        true
    }

    fn load_avg_x100(&self) -> i64 {
        hundredths(self.load_avg)
    }

    fn recent_cpu_x100(&self, thread: &ThreadRef<T>) -> i64 {
        hundredths(self.recent_cpu(thread))
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Mlfqs<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.levels.remove(thread, thread.priority());
        self.changed.remove(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: self.recent_cpu(thread).into(),
            count: 0,
        }
    }

    fn adopt(
        &mut self,
        thread: &ThreadRef<T>,
        CarriedState {
            credit: recent_cpu, ..
        }: CarriedState,
    ) {
        self.enter(thread, recent_cpu as i64);
        // It may have run since the last ranking, on the CPU that it comes from.
        self.changed.insert(thread);
    }
}

impl<T: Thread> Mlfqs<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        core::mem::swap(&mut self.accounts, &mut other.accounts);
        self.changed.take_table(&mut other.changed, cpu);
        self.cpu = cpu;
    }
}

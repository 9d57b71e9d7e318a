use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, PerThread, ReadyList, ReadyQueue,
    Thread, ThreadRef, Tick,
};

/// Virtual round robin (Haldar and Subramanian, 1991), as in chapter 9 of Stallings's *Operating Systems*.
///
/// 1. Threads take turns from a main queue, a slice each.
/// 2. One that blocks with some of its slice left wakes into an auxiliary queue. That goes first, but preempts nobody.
/// 3. A thread from there gets only what is left of its slice.
/// 4. The longest waiter wakes first. Priority, and so donation, plays no part.
pub struct Vrr<T> {
    main: ReadyList<T>,
    auxiliary: ReadyList<T>,
    /// The ticks that each has had since it last entered the main queue.
    used: PerThread<u64>,
    slice: u64,
    /// Whether a thread is on the CPU.
    is_busy: bool,
}

impl<T: Thread> Default for Vrr<T> {
    fn default() -> Self {
        Self {
            main: ReadyList::new(),
            auxiliary: ReadyList::new(),
            used: PerThread::new(),
            slice: 0,
            is_busy: false,
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Vrr<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        let used = &mut self.used[&thread];
        let may_go_on = match cx.reason {
            EnqueueReason::Woken => true,
            EnqueueReason::Moved | EnqueueReason::Preempted => *used > 0,
            _ => false,
        };
        if may_go_on && *used < self.slice {
            self.auxiliary.push_back(thread);
        } else {
            *used = 0;
            self.main.push_back(thread);
        }
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        let next = self.auxiliary.pop_front().or_else(|| self.main.pop_front());
        self.is_busy = next.is_some();
        next
    }

    fn outranks(&mut self, _: &ThreadRef<T>, _: Tick) -> bool {
        false
    }

    fn time_slice(&self, thread: &ThreadRef<T>, configured: u64) -> u64 {
        configured.saturating_sub(self.used[thread])
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.slice = cx.configured_slice();
        self.used.insert(thread, 0);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.on_steady_ticks(1, cx);
    }

    fn needs_ticks(&self) -> bool {
        self.is_busy && self.slice > 0
    }

    fn steady_ticks(&self, _: &Accounting<'_, T>) -> u64 {
        u64::MAX
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            self.used[running] = self.used[running].saturating_add(ticks);
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Vrr<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        let queue = if self.main.contains(thread) {
            &mut self.main
        } else {
            &mut self.auxiliary
        };
        queue.remove(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: 0,
            count: self.used[thread],
        }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {
        self.used[thread] = state.count;
    }
}

impl<T> Vrr<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, _cpu: u8) {
        core::mem::swap(&mut self.used, &mut other.used);
    }
}

use sched_core::{Accounting, Enqueue, Movable, ReadyQueue, Thread, ThreadRef, Tick};

use crate::{
    by_age::ByAge,
    ranks::{least_first, most_work_first},
};

/// Longest remaining time first. Equals overtake each other at once, so the choice is made afresh only
/// at certain moments. Exercises make it in each unit of time, which is a slice of 1.
///
/// 1. The thread with the most [work ahead](Thread::work_ahead) runs, for a slice.
/// 2. Among equals, the one that was created first runs.
/// 3. When a thread joins, any with strictly more work than the running one preempts it.
/// 4. The waiter with the most work ahead wakes first. Priority, and so donation, plays no part.
pub struct Lrtf<T> {
    queue: ByAge<T>,
    /// Whether a thread has joined on this tick.
    has_newcomer: bool,
}

impl<T: Thread> Default for Lrtf<T> {
    fn default() -> Self {
        Self {
            queue: ByAge::default(),
            has_newcomer: false,
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Lrtf<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        self.has_newcomer |= cx.reason.joins();
        let key = most_work_first(&thread, cx.now);
        self.queue.push(thread, key);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.queue.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
        self.has_newcomer
            && self
                .queue
                .min_key()
                .is_some_and(|key| key < most_work_first(running, now))
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
        least_first(most_work_first(thread, now))
    }

    fn on_tick(&mut self, _: &mut Accounting<'_, T>) {
        self.has_newcomer = false;
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        _: &mut Accounting<'_, T>,
    ) {
        self.queue.reserve(thread);
    }

    fn needs_ticks(&self) -> bool {
        false
    }

    fn steady_ticks(&self, _: &Accounting<'_, T>) -> u64 {
        u64::MAX
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Lrtf<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.queue.remove(thread);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

impl<T> Lrtf<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        self.queue.take_table(&mut other.queue, cpu);
    }
}

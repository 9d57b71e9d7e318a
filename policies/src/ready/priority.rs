use core::cmp::Reverse;

use sched_core::{
    Accounting, Enqueue, Movable, Priority, ReadyList, ReadyQueue, Thread, ThreadRef, Tick,
};

/// Strict priority, in one list kept in order: part 2 of the Pintos lab. Enqueueing is O(n), which is
/// the lesson: `bitmap` gives the same schedule in constant time.
///
/// 1. The highest effective priority runs, and preempts a lower one.
/// 2. Equals take turns.
/// 3. A ready thread whose priority changes goes behind those at its new one.
/// 4. The waiter with the highest effective priority wakes first.
pub struct PriorityList<T>(ReadyList<T>);

impl<T: Thread> Default for PriorityList<T> {
    fn default() -> Self {
        Self(ReadyList::new())
    }
}

impl<T: Thread> PriorityList<T> {
    fn insert(&mut self, thread: ThreadRef<T>) {
        self.0
            .insert_by_key(thread, |thread| Reverse(thread.priority()));
    }

    fn insert_ahead_of_equals(&mut self, thread: ThreadRef<T>) {
        let id = thread.id();
        self.0.insert_by_key(thread, |other| {
            (Reverse(other.priority()), other.id() != id)
        });
    }
}

impl<T: Thread> ReadyQueue<T> for PriorityList<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        if cx.keeps_place {
            self.insert_ahead_of_equals(thread)
        } else {
            self.insert(thread)
        }
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.0.pop_front()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        self.0
            .front()
            .is_some_and(|best| best.priority() > running.priority())
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, _: Priority) {
        let thread = self.0.remove(thread);
        self.insert(thread);
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, _: Tick) -> i64 {
        thread.priority().into()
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

impl<T: Thread> Movable<T> for PriorityList<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.0.remove(thread);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

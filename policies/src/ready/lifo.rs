use sched_core::{
    Accounting, Enqueue, EnqueueReason, Movable, ReadyList, ReadyQueue, Thread, ThreadRef, Tick,
};

/// Last in, first out.
///
/// 1. The thread that became ready last runs, until it stops. There are no slices.
/// 2. A thread that yields goes behind all others, since it would else be picked again.
/// 3. The longest waiter wakes first. Priority, and so donation, plays no part.
pub struct Lifo<T>(ReadyList<T>);

impl<T: Thread> Default for Lifo<T> {
    fn default() -> Self {
        Self(ReadyList::new())
    }
}

impl<T: Thread> ReadyQueue<T> for Lifo<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        match cx.reason {
            EnqueueReason::Yielded => self.0.push_back(thread),
            _ => self.0.push_front(thread),
        }
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.0.pop_front()
    }

    fn outranks(&mut self, _: &ThreadRef<T>, _: Tick) -> bool {
        false
    }

    fn time_slice(&self, _: &ThreadRef<T>, _: u64) -> u64 {
        0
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

impl<T: Thread> Movable<T> for Lifo<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.0.remove(thread);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

use core::cmp::Reverse;

use sched_core::{Enqueue, Priority, ReadyList, ReadyQueue, Thread, ThreadRef, Tick};

pub struct Ready<T> {
    threads: ReadyList<T>,
}

impl<T: Thread> Default for Ready<T> {
    fn default() -> Self {
        Self {
            threads: ReadyList::new(),
        }
    }
}

impl<T: Thread> Ready<T> {
    fn add(&mut self, thread: ThreadRef<T>) {
        self.threads
            .insert_by_key(thread, |other| Reverse(other.priority()));
    }
}

impl<T: Thread> ReadyQueue<T> for Ready<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        self.add(thread);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.threads.pop_front()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
        let best = self.threads.front().unwrap();
        best.priority() > running.priority()
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
        thread.priority().into()
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority) {
        let moved = self.threads.remove(thread);
        self.add(moved);
    }
}

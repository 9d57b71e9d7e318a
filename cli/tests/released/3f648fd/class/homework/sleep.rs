use sched_core::{PerThread, SleepList, SleepQueue, Thread, ThreadRef, Tick};

pub struct Sleep<T> {
    sleepers: SleepList<T>,
    due: PerThread<Tick>,
}

impl<T: Thread> Default for Sleep<T> {
    fn default() -> Self {
        Self {
            sleepers: SleepList::new(),
            due: PerThread::new(),
        }
    }
}

impl<T: Thread> SleepQueue<T> for Sleep<T> {
    fn on_create(&mut self, thread: &ThreadRef<T>) {
        self.due.insert(thread, Tick::NEVER);
    }

    fn insert(&mut self, thread: ThreadRef<T>, due: Tick, now: Tick) {
        self.due[&thread] = due;
        self.sleepers.insert_by_key(thread, |other| self.due[other]);
    }

    fn pop_due(&mut self, now: Tick) -> Option<ThreadRef<T>> {
        let first = self.sleepers.front()?;
        if self.due[first] > now {
            return None;
        }
        self.sleepers.pop_front()
    }

    fn cancel(&mut self, thread: &ThreadRef<T>) {
        self.sleepers.remove(thread);
    }
}

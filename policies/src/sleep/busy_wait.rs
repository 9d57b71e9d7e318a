use core::marker::PhantomData;

use sched_core::{SleepQueue, Thread, ThreadRef, Tick};

/// No queue at all: the `timer_sleep` that Pintos is handed out with, and that the lab replaces.
///
/// 1. A sleeper stays ready, and yields each time it is picked before its time.
/// 2. Picked twice within one tick, it burns that tick, so the machine never idles.
pub struct BusyWait<T>(PhantomData<T>);

impl<T: Thread> Default for BusyWait<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T: Thread> SleepQueue<T> for BusyWait<T> {
    fn blocks(&self) -> bool {
        false
    }

    fn insert(&mut self, _: ThreadRef<T>, _: Tick, _: Tick) {}

    fn pop_due(&mut self, _: Tick) -> Option<ThreadRef<T>> {
        None
    }

    fn cancel(&mut self, _: &ThreadRef<T>) {}
}

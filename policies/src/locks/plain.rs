use core::marker::PhantomData;

use sched_core::{Donation, LockProtocol, Thread, ThreadRef};

/// No donation, and so priority inversion.
///
/// 1. A thread's effective priority is its base priority.
pub struct Plain<T>(PhantomData<T>);

impl<T: Thread> Default for Plain<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T: Thread> LockProtocol<T> for Plain<T> {
    fn on_wait(&mut self, _: &ThreadRef<T>, _: &ThreadRef<T>, _: &mut Donation<'_, T>) {}

    fn on_give_up(&mut self, _: &ThreadRef<T>, _: &ThreadRef<T>, _: &mut Donation<'_, T>) {}

    fn on_release(&mut self, _: &ThreadRef<T>, _: &mut Donation<'_, T>) {}

    fn on_base_change(&mut self, thread: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
        cx.set_priority(thread, thread.base_priority());
    }
}

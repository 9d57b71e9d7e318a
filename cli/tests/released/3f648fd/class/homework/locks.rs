use core::marker::PhantomData;

use sched_core::{Donation, LockProtocol, Thread, ThreadRef};

pub struct Locks<T>(PhantomData<T>);

impl<T: Thread> Default for Locks<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

fn update<T: Thread>(start: &ThreadRef<T>, cx: &mut Donation<T>) {
    let mut thread = start.clone();
    loop {
        let donations = cx.waiters(&thread).map(|waiter| waiter.priority());
        let priority = donations.fold(thread.base_priority(), Ord::max);
        if priority == thread.priority() {
            return;
        }
        cx.set_priority(&thread, priority);
        match cx.blocker(&thread) {
            Some(next) => thread = next,
            None => return,
        }
    }
}

impl<T: Thread> LockProtocol<T> for Locks<T> {
    fn on_wait(&mut self, waiter: &ThreadRef<T>, holder: &ThreadRef<T>, cx: &mut Donation<T>) {
        update(holder, cx);
    }

    fn on_give_up(&mut self, waiter: &ThreadRef<T>, left: &ThreadRef<T>, cx: &mut Donation<T>) {
        update(left, cx);
    }

    fn on_release(&mut self, former: &ThreadRef<T>, cx: &mut Donation<T>) {
        update(former, cx);
    }

    fn on_acquire(&mut self, owner: &ThreadRef<T>, cx: &mut Donation<T>) {
        update(owner, cx);
    }

    fn on_base_change(&mut self, thread: &ThreadRef<T>, cx: &mut Donation<T>) {
        update(thread, cx);
    }
}

//! What a ready policy does when a thread moves to another CPU.

use crate::{Thread, ThreadRef};

/// What a ready policy knows of a thread, and passes on to another CPU's queue when the thread moves.
#[derive(Clone, Copy, Debug, Default)]
pub struct CarriedState {
    /// The thread's account with the policy, such as its virtual runtime or its recent CPU use.
    pub credit: i128,
    /// A plain number that goes with it, such as the ticks used of a slice, or its tickets.
    pub count: u64,
}

/// A ready policy whose threads can move between CPUs. Return it from [`ReadyQueue::movable`](crate::ReadyQueue::movable).
///
/// Each CPU has a queue of the same type, and each has heard of every thread's creation. To move a
/// thread, the core calls `remove` and `carried_state` on the old queue, and then `adopt` and
/// `enqueue` on the new one. For a thread that wakes on another CPU there is no `remove`.
#[allow(unused_variables)]
pub trait Movable<T: Thread> {
    /// Takes the ready `thread` out of the queue, and no longer counts it as runnable here.
    fn remove(&mut self, thread: &ThreadRef<T>);

    /// What the policy knows of a thread that is new, is waking or has been removed.
    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState::default()
    }

    /// `thread` comes here with what its last queue knew of it, and is about to be enqueued.
    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {}

    /// Whether one queue can serve several CPUs. It must keep nothing on the running thread, rank
    /// waiters as it ranks ready threads, and put a thread that was
    /// [passed over](crate::EnqueueReason::PassedOver) back at the front.
    fn can_be_shared(&self) -> bool {
        false
    }
}

//! Who wakes when.

use crate::{Thread, ThreadRef, Tick};

/// Holds sleepers, and waiters with a time-out, until they are due.
///
/// A thread given to [`insert`](Self::insert) must come out of [`pop_due`](Self::pop_due) exactly
/// once, on the very tick it is due, unless it is cancelled first. Threads due on one tick come out
/// in the order in which they went in. All methods run with interrupts off, and only
/// [`on_create`](Self::on_create) may allocate.
#[allow(unused_variables)]
pub trait SleepQueue<T: Thread> {
    /// `thread` is to wake at `due`, which is later than `now`.
    fn insert(&mut self, thread: ThreadRef<T>, due: Tick, now: Tick);

    /// Takes out one thread that is due. The timer interrupt calls this until it returns `None`.
    fn pop_due(&mut self, now: Tick) -> Option<ThreadRef<T>>;

    /// `thread`, which is in the queue, got what it waited for and needs no waking.
    fn cancel(&mut self, thread: &ThreadRef<T>);

    /// `thread` is new. Reserve its room here.
    fn on_create(&mut self, thread: &ThreadRef<T>) {}

    /// The timer interrupt has come. Called once, before [`pop_due`](Self::pop_due).
    fn on_tick(&mut self, now: Tick) {}

    /// The next tick that the queue must see: a machine may jump over those before it. Too early is
    /// harmless.
    fn next_due(&self, now: Tick) -> Tick {
        now.after(1)
    }

    /// Whether sleepers block. If not, the queue is never given a thread: sleepers stay ready and
    /// poll the clock, and the core polls for time-outs. Asked once.
    fn blocks(&self) -> bool {
        true
    }
}

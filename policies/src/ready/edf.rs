use sched_core::{Thread, ThreadHeap, ThreadRef, Tick};

use crate::keyed::keyed_policy;

/// Earliest deadline first. Independent periodic threads whose deadlines are their periods miss
/// none as long as they need at most the whole CPU (Liu and Layland, 1973).
///
/// 1. The thread with the earliest [deadline](Thread::deadline) runs, and preempts a later one.
/// 2. Threads with no deadline run last. Equals take turns.
/// 3. The waiter with the earliest deadline wakes first. Deadlines are not donated, and priority
///    plays no part, so a lock can make a thread miss.
pub struct Edf<T>(ThreadHeap<T>);

fn deadline<T: Thread>(thread: &ThreadRef<T>, _: Tick) -> u64 {
    thread.data().deadline().unwrap_or(Tick::NEVER).0
}

keyed_policy!(Edf, key: deadline, sliced: true);

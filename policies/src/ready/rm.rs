use sched_core::{Thread, ThreadHeap, ThreadRef, Tick};

use crate::keyed::keyed_policy;

/// Rate monotonic scheduling (Liu and Layland, 1973), which is deadline monotonic where deadlines
/// are not the periods. Any n independent periodic threads whose deadlines are their periods miss
/// none if they need at most n(2^(1/n) − 1) of the CPU.
///
/// 1. The shortest [relative deadline](Thread::relative_deadline) runs, and preempts a longer one.
/// 2. Threads with no deadline run last. Equals take turns.
/// 3. The waiter with the shortest wakes first. Priority, and so donation, plays no part.
pub struct Rm<T>(ThreadHeap<T>);

fn relative_deadline<T: Thread>(thread: &ThreadRef<T>, _: Tick) -> u64 {
    thread.data().relative_deadline().unwrap_or(u64::MAX)
}

keyed_policy!(Rm, key: relative_deadline, sliced: true);

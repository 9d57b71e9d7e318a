use sched_core::{Thread, ThreadHeap, ThreadRef, Tick};

use crate::keyed::keyed_policy;

/// Rate monotonic scheduling (Liu and Layland, 1973), whatever the deadlines are.
///
/// 1. The shortest [period](Thread::period) runs, and preempts a longer one.
/// 2. Threads with no period run last. Equals take turns.
/// 3. The waiter with the shortest wakes first. Priority, and so donation, plays no part.
pub struct Rms<T>(ThreadHeap<T>);

fn period<T: Thread>(thread: &ThreadRef<T>, _: Tick) -> u64 {
    thread.data().period().unwrap_or(u64::MAX)
}

keyed_policy!(Rms, key: period, sliced: true);

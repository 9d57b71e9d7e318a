use sched_core::ThreadHeap;

use crate::{keyed::keyed_policy, ranks::least_work_first};

/// Shortest remaining time first, which gives the least mean turnaround (Schrage, 1968).
///
/// 1. The thread with the least [work ahead](sched_core::Thread::work_ahead) runs. One with no hint goes last.
/// 2. A thread with strictly less preempts. There are no slices, and equals keep their order.
/// 3. The waiter with the least work ahead wakes first. Priority, and so donation, plays no part.
pub struct Srtf<T>(ThreadHeap<T>);

keyed_policy!(Srtf, key: least_work_first, sliced: false);

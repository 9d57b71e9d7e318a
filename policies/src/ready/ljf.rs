use crate::{by_age::ByAge, keyed::keyed_policy, ranks::most_work_first};

/// Longest job first, which exercises set beside the shortest.
///
/// 1. The thread with the most [work ahead](sched_core::Thread::work_ahead) runs, until it stops.
/// 2. Among equals, the one that was created first runs.
/// 3. The waiter with the most work ahead wakes first. Priority, and so donation, plays no part.
pub struct Ljf<T>(ByAge<T>);

keyed_policy!(Ljf, key: most_work_first, sliced: false);

use crate::{by_age::ByAge, keyed::keyed_policy, ranks::least_work_first};

/// Shortest job first, or shortest process next. Of jobs that are all there at the start, no order
/// gives a smaller mean turnaround.
///
/// 1. The thread with the least [work ahead](sched_core::Thread::work_ahead) runs, until it stops. One with no
///    hint goes last.
/// 2. Among equals, the one that was created first runs.
/// 3. The waiter with the least work ahead wakes first. Priority, and so donation, plays no part.
pub struct Sjf<T>(ByAge<T>);

keyed_policy!(Sjf, key: least_work_first, sliced: false);

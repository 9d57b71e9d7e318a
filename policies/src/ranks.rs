//! Keys and ranks that several policies use.

use sched_core::{Thread, ThreadRef, Tick};

/// The rank by which waiters wake in the order of a heap: the least key first.
pub(crate) fn least_first(key: u64) -> i64 {
    0_i64.saturating_sub_unsigned(key)
}

/// A key by which the thread with the least work ahead comes first. One with no hint comes last.
pub(crate) fn least_work_first<T: Thread>(thread: &ThreadRef<T>, now: Tick) -> u64 {
    thread.data().work_ahead(now).unwrap_or(u64::MAX)
}

/// A key by which the thread with the most work ahead comes first. One with no hint has the most.
pub(crate) fn most_work_first<T: Thread>(thread: &ThreadRef<T>, now: Tick) -> u64 {
    (i64::MAX as u64).saturating_sub(least_work_first(thread, now))
}

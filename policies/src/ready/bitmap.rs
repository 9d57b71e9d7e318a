use sched_core::{ReadyQueue, Thread, ThreadRef};

use crate::levels::{Levels, schedule_by_levels};

/// Strict priority in constant time: a list per priority and a bitmap, as in 4.4BSD's run queues.
///
/// 1. The schedule is exactly that of the `priority` policy.
/// 2. No operation depends on the number of threads.
pub struct Bitmap<T> {
    levels: Levels<T>,
}

impl<T: Thread> Default for Bitmap<T> {
    fn default() -> Self {
        Self {
            levels: Levels::default(),
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Bitmap<T> {
    schedule_by_levels!();

    fn needs_ticks(&self) -> bool {
        false
    }
}

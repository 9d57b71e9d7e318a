use core::marker::PhantomData;

use sched_core::{Balancer, Cpus, Layout, Thread, ThreadRef, Tick};

/// One ready queue for all CPUs, so that the best runnable threads run.
///
/// 1. A thread that becomes ready takes an idle CPU.
/// 2. If there is none, it takes that of the least deserving thread, provided that it outranks it.
/// 3. Both hold among the CPUs on which it may run. The thread that it displaces does likewise.
pub struct Global<T> {
    threads: PhantomData<T>,
}

impl<T: Thread> Default for Global<T> {
    fn default() -> Self {
        Self {
            threads: PhantomData,
        }
    }
}

impl<T: Thread> Balancer<T> for Global<T> {
    fn place(&mut self, _: &ThreadRef<T>, _: &Cpus<'_, T>) -> usize {
        0
    }

    fn layout(&self) -> Layout {
        Layout::Shared
    }

    fn steady_ticks(&self, _: Tick) -> u64 {
        u64::MAX
    }
}

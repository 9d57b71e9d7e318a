use core::marker::PhantomData;

use sched_core::{Balancer, Cpus, Layout, Thread, ThreadRef, Tick};

use crate::placing::RoundRobinPlacement;

/// No balancing: a new thread goes to the next CPU in turn on which it may run, and stays there.
pub struct Static<T> {
    rota: RoundRobinPlacement,
    threads: PhantomData<T>,
}

impl<T: Thread> Default for Static<T> {
    fn default() -> Self {
        Self {
            rota: RoundRobinPlacement::default(),
            threads: PhantomData,
        }
    }
}

impl<T: Thread> Balancer<T> for Static<T> {
    fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize {
        self.rota.next(thread, cpus)
    }

    fn layout(&self) -> Layout {
        Layout::Fixed
    }

    fn steady_ticks(&self, _: Tick) -> u64 {
        u64::MAX
    }
}

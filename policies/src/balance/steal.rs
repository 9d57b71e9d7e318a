use core::marker::PhantomData;

use sched_core::{Balancer, Cpus, Thread, ThreadRef, Tick};

use crate::placing::{RoundRobinPlacement, from_the_longest_queue};

/// Work stealing.
///
/// 1. A new thread goes to the next CPU in turn on which it may run.
/// 2. A CPU with nothing to run takes a ready thread that may run on it, from the CPU with the most
///    such threads. It takes the one that has waited longest.
pub struct Steal<T> {
    rota: RoundRobinPlacement,
    threads: PhantomData<T>,
}

impl<T: Thread> Default for Steal<T> {
    fn default() -> Self {
        Self {
            rota: RoundRobinPlacement::default(),
            threads: PhantomData,
        }
    }
}

impl<T: Thread> Balancer<T> for Steal<T> {
    fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize {
        self.rota.next(thread, cpus)
    }

    fn steal(&mut self, idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>> {
        from_the_longest_queue(idle, cpus)
    }

    fn steady_ticks(&self, _: Tick) -> u64 {
        u64::MAX
    }
}

use core::marker::PhantomData;

use sched_core::{Balancer, Cpus, Thread, ThreadRef, Tick};

use crate::placing::{RoundRobinPlacement, from_the_longest_queue};

/// Work stealing, and a choice of CPU at each wake-up, after Linux's `select_idle_sibling` and `select_task_rq_rt`.
///
/// 1. Threads are placed and stolen as under `steal`.
/// 2. A thread that wakes tries its last CPU, and then the others that it may use, upwards from there
///    and round again. It takes the first that has nobody running or ready.
/// 3. If there is none, it takes the first of those that run the lowest priority. It stays on its last CPU
///    if it has a higher priority than the thread there, or none higher than any that runs.
pub struct WakeIdle<T> {
    rota: RoundRobinPlacement,
    threads: PhantomData<T>,
}

impl<T: Thread> Default for WakeIdle<T> {
    fn default() -> Self {
        Self {
            rota: RoundRobinPlacement::default(),
            threads: PhantomData,
        }
    }
}

impl<T: Thread> Balancer<T> for WakeIdle<T> {
    fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize {
        self.rota.next(thread, cpus)
    }

    fn select_cpu(&mut self, thread: &ThreadRef<T>, previous: usize, cpus: &Cpus<'_, T>) -> usize {
        let allowed = (previous..cpus.count())
            .chain(0..previous)
            .filter(|&cpu| thread.may_run_on(cpu));
        let is_idle =
            |&cpu: &usize| cpus.running(cpu).is_none() && cpus.ready(cpu).next().is_none();
        let lower_on = |cpu: usize| {
            Some(cpus.running(cpu)?.priority()).filter(|&priority| priority < thread.priority())
        };
        let lowest = || {
            let lower = allowed.clone().filter(|&cpu| lower_on(cpu).is_some());
            lower.min_by_key(|&cpu| (cpu != previous, lower_on(cpu)))
        };
        allowed
            .clone()
            .find(is_idle)
            .or_else(lowest)
            .unwrap_or(previous)
    }

    fn steal(&mut self, idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>> {
        from_the_longest_queue(idle, cpus)
    }

    fn steady_ticks(&self, _: Tick) -> u64 {
        u64::MAX
    }
}

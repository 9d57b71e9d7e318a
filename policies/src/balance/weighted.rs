use core::marker::PhantomData;

use sched_core::{Balancer, Cpus, MAX_CPUS, Thread, ThreadRef, Tick};

use crate::{
    balance::LISTED,
    catalog::default_of,
    placing::{RoundRobinPlacement, from_the_longest_queue},
};

/// Work stealing, and balancing by weight.
///
/// 1. Threads are placed and stolen as under `steal`.
/// 2. A CPU's load is the sum of the nice weights of its ready and running threads.
/// 3. Every `interval` ticks, ready threads move until no single move would narrow the gap between
///    two CPUs' loads. The most loaded CPU gives first, each thread to the least loaded that it may use.
pub struct Weighted<T> {
    rota: RoundRobinPlacement,
    interval: u64,
    loads: [i64; MAX_CPUS],
    weighed_at: Option<Tick>,
    threads: PhantomData<T>,
}

impl<T: Thread> Default for Weighted<T> {
    fn default() -> Self {
        Self {
            rota: RoundRobinPlacement::default(),
            interval: const { default_of(LISTED, "weighted", "interval") },
            loads: [0; _],
            weighed_at: None,
            threads: PhantomData,
        }
    }
}

impl<T: Thread> Weighted<T> {
    /// Sets the ticks between balancings, at least 1.
    #[must_use]
    pub fn interval(self, ticks: u64) -> Self {
        Self {
            interval: ticks.max(1),
            ..self
        }
    }
}

impl<T: Thread> Balancer<T> for Weighted<T> {
    fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize {
        self.rota.next(thread, cpus)
    }

    fn steal(&mut self, idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>> {
        from_the_longest_queue(idle, cpus)
    }

    fn steady_ticks(&self, now: Tick) -> u64 {
        self.interval - now.0 % self.interval - 1
    }

    fn rebalance(&mut self, cpus: &Cpus<'_, T>) -> Option<(ThreadRef<T>, usize)> {
        if !cpus.now().0.is_multiple_of(self.interval) {
            return None;
        }
        let loads = &mut self.loads[..cpus.count()];
        if self.weighed_at.replace(cpus.now()) != Some(cpus.now()) {
            for (cpu, load) in loads.iter_mut().enumerate() {
                *load = cpus
                    .ready(cpu)
                    .chain(cpus.running(cpu))
                    .map(|thread| thread.nice().weight())
                    .sum();
            }
        }
        let mut lightest_first: [usize; MAX_CPUS] = core::array::from_fn(|cpu| cpu);
        let lightest_first = &mut lightest_first[..cpus.count()];
        lightest_first.sort_unstable_by_key(|&cpu| (loads[cpu], cpu));
        let (thread, from, to) = lightest_first.iter().rev().find_map(|&from| {
            cpus.ready(from).find_map(|thread| {
                let &to = lightest_first.iter().find(|&&cpu| thread.may_run_on(cpu))?;
                (thread.nice().weight() < loads[from] - loads[to]).then_some((thread, from, to))
            })
        })?;
        loads[from] -= thread.nice().weight();
        loads[to] += thread.nice().weight();
        Some((thread.clone(), to))
    }
}

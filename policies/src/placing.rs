//! What the balancers have in common.

use sched_core::{Cpus, Thread, ThreadRef};

/// Gives out the CPUs in turn.
#[derive(Default)]
pub(crate) struct RoundRobinPlacement(usize);

impl RoundRobinPlacement {
    /// The next CPU in turn on which `thread` may run.
    pub(crate) fn next<T: Thread>(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize {
        let mut in_turn = (self.0..cpus.count()).chain(0..self.0);
        let cpu = in_turn.find(|&cpu| thread.may_run_on(cpu)).unwrap_or(0);
        self.0 = cpu + 1;
        cpu
    }
}

/// The longest waiter that may run on `idle`, from the first of the CPUs with the most such threads.
pub(crate) fn from_the_longest_queue<T: Thread>(
    idle: usize,
    cpus: &Cpus<'_, T>,
) -> Option<ThreadRef<T>> {
    let victim = (0..cpus.count())
        .rev()
        .max_by_key(|&cpu| cpus.ready_for(cpu, idle));
    let victim = victim.filter(|&cpu| cpus.ready_for(cpu, idle) > 0)?;
    cpus.ready(victim)
        .find(|thread| thread.may_run_on(idle))
        .cloned()
}

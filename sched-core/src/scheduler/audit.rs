//! The invariants, checked the slow way.

use super::Scheduler;
use crate::{Fault, FaultKind, PolicySet, Sink, State, Tcb, Thread};

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Visits every thread to check that the scheduler's records agree and that no sleeper is
    /// overdue. For tests, and for the end of a run. Any context.
    pub fn audit(&self) -> Result<(), Fault> {
        let cpu = &self.cpu;
        let ready = self
            .threads()
            .filter(|thread| thread.state() == State::Ready)
            .count();
        let timed = self.threads().filter(|thread| thread.timed.get()).count();
        let counts_agree = ready
            == cpu
                .multi()
                .map_or(cpu.ready_count, |multi| multi.ready_lists.total())
            && timed == cpu.timers.pending;
        match self
            .threads()
            .find(|thread| !counts_agree || !self.is_consistent(thread))
        {
            Some(thread) => Err(cpu.fault(thread, FaultKind::Inconsistent)),
            None => cpu.check_for_overdue(),
        }
    }

    fn is_consistent(&self, thread: &Tcb<T>) -> bool {
        let waits = thread.waits_in.get().is_some();
        let has_cause_to_block = waits || thread.timed.get() || thread.parked.get();
        let is_on_cpu = self
            .running_on(thread.cpu.get().into())
            .is_some_and(|running| **running == *thread);
        let mut contended = 0;
        let owns_its_locks = self.cpu.turnstiles.held_by(thread).all(|lock| {
            contended += 1;
            lock.holder.as_deref() == Some(thread)
        });
        (thread.state() == State::Blocked) == has_cause_to_block
            && (thread.state() == State::Running) == is_on_cpu
            && thread.wait_link.is_linked() == waits
            && owns_its_locks
            && contended <= thread.locks_held.get()
    }
}

//! Changes of priority, whoever asks for them.

use super::{Cpu, Decided, Scheduler};
use crate::{
    Accounting, Donation, Event, Evidence, LockProtocol, Nice, Object, PolicySet, Priority,
    PriorityCause, ReadyQueue, Sink, State, Tcb, Thread, policy::WaitGraph, turnstile::Turnstiles,
};

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Sets the running thread's base priority, which may cost it the CPU. Thread context.
    pub fn set_priority(&mut self, priority: Priority) -> Decided {
        let thread = self.cpu.current().clone();
        if self.cpu.ready.owns_priorities() {
            self.cpu
                .report_evidence(Evidence::PriorityIgnored(priority));
        } else {
            thread.base_priority.set(priority);
            self.cpu.emit(Event::SetPriority(priority));
            self.donation(None, None, |protocol, cx| {
                protocol.on_base_change(&thread, cx)
            });
        }
        self.preempt()
    }

    /// Sets the running thread's niceness, which may cost it the CPU. Thread context.
    pub fn set_nice(&mut self, nice: Nice) -> Decided {
        let thread = self.cpu.current().clone();
        thread.nice.set(nice);
        self.cpu.emit(Event::SetNice(nice));
        let (ready, mut cx) = self.cpu.accounting();
        ready.on_nice_change(&thread, &mut cx);
        self.cpu.apply_requests();
        self.preempt()
    }

    /// Runs a hook of the lock protocol, unless priorities are the ready policy's business.
    #[inline]
    pub(super) fn donation(
        &mut self,
        lock: Option<Object>,
        ceiling: Option<Priority>,
        hook: impl FnOnce(&mut P::Locks, &mut Donation<'_, T>),
    ) {
        if !self.cpu.ready.owns_priorities() {
            hook(
                &mut self.protocol,
                &mut Donation {
                    graph: &mut self.cpu,
                    lock,
                    ceiling,
                },
            );
            self.cpu.report_recursion();
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    /// The ready policy and the context for one of its hooks. Follow with `apply_requests`.
    #[inline]
    pub(super) fn accounting(&mut self) -> (&mut P::Ready, Accounting<'_, T>) {
        let cx = Accounting {
            now: self.now,
            running: self.running.as_ref(),
            ready_count: self.ready_count,
            slice: self.slice.configured,
            cpu: self.number,
            slice_has_ended: self.slice.has_ended(),
            highest_shown: Priority::MAX,
            thread_table: &self.thread_table,
            requests: &mut self.requests,
        };
        (&mut *self.ready, cx)
    }

    #[inline]
    pub(super) fn apply_requests(&mut self) {
        if let Some(length) = self.requests.slice {
            self.requests.slice = None;
            self.slice.restart(length);
        }
        if !self.requests.reprioritised.is_empty() {
            self.apply_priorities();
        }
    }

    fn apply_priorities(&mut self) {
        for index in 0..self.requests.reprioritised.len() {
            let slot = self.requests.reprioritised[index] as usize;
            if let Some(thread) = self.thread_table.at(slot).cloned()
                && let Some(priority) = thread.assigned.take()
            {
                self.set_priority(&thread, priority, PriorityCause::Policy);
            }
        }
        self.requests.reprioritised.clear();
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> WaitGraph<T> for Cpu<T, P, K> {
    fn turnstiles(&self) -> &Turnstiles<T> {
        if self.is_scrutinised() {
            self.probe.measure_depth();
        }
        &self.turnstiles
    }

    fn set_priority(&mut self, thread: &Tcb<T>, priority: Priority, cause: PriorityCause) {
        let old = thread.priority();
        let Some(thread) = self.thread_table.handle(thread).filter(|_| old != priority) else {
            return;
        };
        thread.priority.set(priority);
        self.sink.record(
            self.now,
            Event::Priority {
                thread: thread.id(),
                to: priority,
                cause,
            },
        );
        let thread = thread.clone();
        self.alert(&thread);
        if thread.state() == State::Ready {
            // It goes behind its new equals, and so starts afresh.
            thread.slice_left.set(0);
            self.visit(thread.cpu.get(), |cpu| {
                cpu.ready.on_priority_change(&thread, old)
            });
        } else if thread.waits_in.get().is_some() {
            let rank = self.queue_of(&thread).waiter_rank(&thread, self.now);
            self.turnstiles.rerank(&thread, old, rank);
        }
    }
}

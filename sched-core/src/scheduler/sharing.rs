//! One ready queue for all CPUs: which thread a CPU takes from it, and which CPU gives way.
//!
//! A policy shows its order only by giving out threads. So to get past those that affinity keeps
//! from a CPU, they are taken out and then put back at the front.

use super::{Cpu, cpus::Multi};
use crate::{
    Enqueue, EnqueueReason, Layout, PolicySet, ReadyQueue, Sink, Thread, ThreadRef,
    ready_lists::bits,
};

impl<T: Thread, R> Multi<T, R> {
    /// Whether it has one queue, and a thread in that may not run everywhere.
    #[inline]
    pub(super) fn is_constrained(&self) -> bool {
        self.layout == Layout::Shared && self.ready_lists.has_bound()
    }

    /// The idle CPUs on which some thread of the shared queue may run.
    pub(super) fn idle_with_work(&self) -> u64 {
        match self.ready_lists.has_bound() {
            true => bits(self.idle)
                .filter(|&cpu| self.ready_lists.count_for(0, cpu) > 0)
                .fold(0, |set, cpu| set | 1 << cpu),
            false => self.idle,
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    /// Whether the queue holds a thread that may run on this CPU.
    #[inline]
    pub(super) fn has_work(&self) -> bool {
        let has_none = |multi: &Multi<T, P::Ready>| {
            multi.is_constrained() && multi.ready_lists.count_for(0, self.number.into()) == 0
        };
        self.ready_count > 0 && !self.multi().is_some_and(has_none)
    }

    /// The first thread in the queue that may run on this CPU.
    #[inline(always)]
    pub(super) fn pick(&mut self) -> Option<ThreadRef<T>> {
        if self.multi().is_some_and(|multi| multi.is_constrained()) {
            self.pick_allowed()
        } else {
            self.ready.pick_next()
        }
    }

    #[cold]
    fn pick_allowed(&mut self) -> Option<ThreadRef<T>> {
        let number = self.number.into();
        self.search(|cpu, thread| {
            thread
                .may_run_on(number)
                .then(|| cpu.ready.pick_next())
                .flatten()
        })
    }

    /// Shows `test` each thread in turn, at the head of the queue, until that gives something.
    fn search<R>(
        &mut self,
        mut test: impl FnMut(&mut Self, &ThreadRef<T>) -> Option<R>,
    ) -> Option<R> {
        let back = Enqueue {
            keeps_place: true,
            ..Enqueue::new(self.now, EnqueueReason::PassedOver)
        };
        let (mut aside, mut found) = (core::mem::take(&mut self.multi.as_mut()?.set_aside), None);
        // A policy that is wrong could give out threads for ever.
        while aside.len() < self.ready_count
            && let Some(first) = self.ready.pick_next()
        {
            self.ready.enqueue(first.clone(), back);
            found = test(self, &first);
            if found.is_some() {
                break;
            }
            aside.push(self.ready.pick_next().unwrap_or(first));
        }
        aside
            .drain(..)
            .rev()
            .for_each(|thread| self.ready.enqueue(thread, back));
        self.multi.as_mut()?.set_aside = aside;
        found
    }

    /// Of the CPUs `among`, the one with the lowest-ranked thread, if the head of the queue should
    /// have that CPU. An idle one is the lowest, and this CPU goes first among equals.
    fn outranked_among(&mut self, among: u64) -> Option<usize> {
        let rank = |cpu: usize| {
            self.running_on(cpu)
                .map(|thread| self.ready.waiter_rank(thread, self.now))
        };
        let least = bits(among).min_by_key(|&cpu| (rank(cpu), cpu != self.number.into()))?;
        let running = self.running_on(least).cloned();
        running
            .is_none_or(|running| self.ready.outranks(&running, self.now))
            .then_some(least)
    }

    /// The CPU that the best thread to outrank any is to have. The queue is not empty.
    pub(super) fn next_to_give_way(&mut self) -> Option<usize> {
        let multi = self.multi()?;
        let all = multi.ready_lists.all();
        match multi.is_constrained() {
            true => self.search(|cpu, first| cpu.outranked_among(all & first.data().cpus())),
            false => self.outranked_among(all),
        }
    }

    /// Whether a thread that outranks this CPU's is to run here, and not on another.
    #[inline]
    pub(super) fn must_give_way(&mut self) -> bool {
        self.multi()
            .is_none_or(|multi| multi.layout != Layout::Shared)
            || self.next_to_give_way() == Some(self.number.into())
    }
}

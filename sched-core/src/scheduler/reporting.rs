//! Gathering evidence, for a sink that asks for it.

use core::{cell::Cell, hint::black_box};

use super::Cpu;
use crate::{Evidence, PolicySet, ReadyQueue, Scrutiny, Sink, TICKS_PER_SECOND, Thread, ThreadRef};

/// Tells recursion from a loop by where on the stack a lock protocol asks its questions.
#[derive(Default)]
pub(super) struct StackProbe {
    deepest: Cell<usize>,
    /// How often this hook has gone deeper than before.
    descents: Cell<u32>,
}

impl StackProbe {
    /// More than the helper functions of any loop account for.
    const RECURSIVE: u32 = 12;

    #[inline(never)]
    pub(super) fn measure_depth(&self) {
        let marker = 0_u8;
        // Stacks grow downwards.
        let depth = !black_box(&raw const marker).addr();
        if depth > self.deepest.get() {
            self.deepest.set(depth);
            self.descents.set(self.descents.get().saturating_add(1));
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    #[inline(always)]
    pub(super) fn is_scrutinised(&self) -> bool {
        self.sink.scrutiny() != Scrutiny::Off
    }

    #[inline(always)]
    pub(super) fn report_evidence(&mut self, evidence: Evidence<'_>) {
        if self.is_scrutinised() {
            self.sink.report_evidence(self.now, evidence);
        }
    }

    /// After a hook of the lock protocol.
    #[inline]
    pub(super) fn report_recursion(&mut self) {
        if self.is_scrutinised()
            && core::mem::take(&mut self.probe).descents.get() >= StackProbe::RECURSIVE
        {
            self.report_evidence(Evidence::Recursed);
        }
    }

    #[inline]
    pub(super) fn report_birth(&mut self, thread: &ThreadRef<T>) {
        if self.sink.scrutiny() == Scrutiny::Accounting {
            self.report_evidence(Evidence::RecentCpu(
                thread.id(),
                self.ready.recent_cpu_x100(thread),
            ));
            if !self.ready.owns_priorities() {
                self.report_evidence(Evidence::PrioritiesDisowned);
            }
        }
        self.report_evidence(Evidence::Born(thread.id(), thread.base_priority()));
    }

    /// After the ready policy has seen a tick. Threads off the CPU are read only on either side of
    /// a whole second, since that is when their accounting should change.
    #[cold]
    pub(super) fn report_accounting(&mut self) {
        self.report_evidence(Evidence::LoadAvg(self.ready.load_avg_x100()));
        let mut read = |thread: &ThreadRef<T>| {
            let reading = Evidence::RecentCpu(thread.id(), self.ready.recent_cpu_x100(thread));
            self.sink.report_evidence(self.now, reading);
        };
        if (self.now.0 + 1) % TICKS_PER_SECOND <= 1 {
            let live = self.thread_table.live.iter();
            live.filter_map(|thread| self.thread_table.handle(thread))
                .for_each(read);
        } else if let Some(running) = &self.running {
            read(running);
        }
    }
}

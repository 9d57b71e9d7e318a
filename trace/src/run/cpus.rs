//! What a run on several CPUs has besides: who is on each, and how well they are used.

use sched_core::{Event, MAX_CPUS, ThreadId, Tick};

use crate::{Run, thread_record::Status};

#[derive(Clone, Debug, Default)]
pub(crate) struct Cpus {
    /// By CPU, who runs and for how many ticks anybody has. With one CPU it is empty.
    seats: Vec<(Option<ThreadId>, u64)>,
    /// The one that events are about, whose thread is in `Run::running` and not above.
    pub(crate) current: usize,
    counted_until: Tick,
    pub(crate) runnable: i64,
    pub(crate) migrations: u64,
    /// Whether some thread may not run on every CPU.
    has_affinities: bool,
    /// Ticks in which a CPU idled while a thread that may run there was ready.
    pub(crate) wasted: u64,
}

impl Run<'_> {
    /// How many CPUs the run has.
    #[doc(hidden)]
    pub fn cpu_count(&self) -> usize {
        self.cpus.seats.len().max(1)
    }

    pub(crate) fn has_several_cpus(&self) -> bool {
        !self.cpus.seats.is_empty()
    }

    /// The thread on `cpu`; `None` while that idles.
    #[doc(hidden)]
    pub fn running_on(&self, cpu: usize) -> Option<ThreadId> {
        if cpu == self.cpus.current {
            self.running
        } else {
            self.cpus.seats.get(cpu)?.0
        }
    }

    pub(crate) fn is_running(&self, id: ThreadId) -> bool {
        let cpu = self.thread(id).and_then(|thread| thread.on_cpu);
        self.running == Some(id) || cpu.is_some_and(|cpu| self.running_on(cpu.into()) == Some(id))
    }

    /// The CPU to which thread `id` belongs, if it has been given one.
    #[doc(hidden)]
    pub fn home_of(&self, id: ThreadId) -> Option<usize> {
        self.thread(id)?.on_cpu.map(usize::from)
    }

    /// Whether the scenario lets thread `id` run on `cpu`.
    #[doc(hidden)]
    pub fn may_run(&self, id: ThreadId, cpu: usize) -> bool {
        self.scenario
            .zip(self.thread(id))
            .is_some_and(|(scenario, thread)| {
                cpu < MAX_CPUS && scenario.program().affinity(thread.index) >> cpu & 1 == 1
            })
    }

    /// The threads that are in a ready queue.
    #[doc(hidden)]
    pub fn queued(&self) -> impl Iterator<Item = ThreadId> {
        let is_runnable =
            |status| matches!(status, Status::Ready | Status::Woken | Status::Polling);
        self.ids().filter_map(move |(id, thread)| {
            (is_runnable(thread.status) && !self.is_running(id)).then_some(id)
        })
    }

    pub(crate) fn busy_shares(&self) -> Vec<f64> {
        self.cpus
            .seats
            .iter()
            .map(|&(_, busy)| busy as f64 / self.now.0.max(1) as f64)
            .collect()
    }

    /// Counts the ticks up to `tick`, in which nothing has changed.
    pub(crate) fn count_cpu_time(&mut self, tick: Tick) {
        let (cpus, mut busy) = (&mut self.cpus, 0);
        let ticks = tick.since(std::mem::replace(&mut cpus.counted_until, tick));
        if let Some(seat) = cpus.seats.get_mut(cpus.current) {
            seat.0 = self.running;
        }
        if ticks > 0 {
            for (_, total) in cpus
                .seats
                .iter_mut()
                .filter(|(running, _)| running.is_some())
            {
                (*total, busy) = (total.saturating_add(ticks), busy + 1);
            }
            if busy < cpus.runnable.min(cpus.seats.len() as i64)
                && (!cpus.has_affinities || self.could_use_an_idle_cpu())
            {
                self.cpus.wasted = self.cpus.wasted.saturating_add(ticks);
            }
        }
    }

    fn could_use_an_idle_cpu(&self) -> bool {
        let idle = (0..self.cpu_count()).filter(|&cpu| self.running_on(cpu).is_none());
        self.queued()
            .any(|thread| idle.clone().any(|cpu| self.may_run(thread, cpu)))
    }

    #[inline(never)]
    pub(crate) fn follow_cpus(&mut self, tick: Tick, event: Event) {
        match event {
            Event::Cpus(count) => {
                self.cpus.seats = vec![(None, 0); usize::from(count).min(MAX_CPUS)];
                let mut affinities = self
                    .scenario
                    .iter()
                    .flat_map(|scenario| scenario.program().affinities());
                self.cpus.has_affinities = affinities.any(|(_, affinity)| affinity != u64::MAX);
            }
            Event::OnCpu(cpu) => {
                self.count_cpu_time(tick);
                if let Some(&(running, _)) = self.cpus.seats.get(usize::from(cpu)) {
                    (self.cpus.current, self.running) = (cpu.into(), running);
                }
            }
            Event::Assign { thread, to } => {
                if let Some(thread) = self.thread_mut(Some(thread)) {
                    thread.on_cpu = Some(to);
                }
            }
            Event::Migrate { cost, .. } => {
                self.cpus.migrations += 1;
                if let Some(thread) = self.thread_mut(self.running) {
                    thread.owed = cost;
                }
            }
            _ => {}
        }
    }
}

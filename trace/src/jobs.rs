//! The jobs of threads that have deadlines.

use sched_core::Tick;

use crate::{Run, thread_record::ThreadRecord};

impl Run<'_> {
    pub(crate) fn finish_job(&mut self, tick: Tick, due: Tick) {
        self.jobs += 1;
        self.misses += u64::from(tick > due);
        let scenario = self.scenario;
        if let Some(thread) = self.thread_mut(self.running)
            && let Some([_, period, _]) =
                scenario.and_then(|scenario| scenario.program().jobs(thread.index))
        {
            let released = thread.start.after(thread.jobs.saturating_mul(period));
            (thread.jobs, thread.slowest_job) = (
                thread.jobs + 1,
                thread.slowest_job.max(tick.since(released)),
            );
        }
    }

    /// The unfinished jobs of `thread` that were released at least `age(deadline)` ticks ago.
    fn unfinished_jobs(&self, thread: &ThreadRecord, age: fn(u64) -> u64) -> u64 {
        let jobs = self
            .scenario
            .and_then(|scenario| scenario.program().jobs(thread.index));
        let old_enough = jobs.and_then(|[count, period, deadline]| {
            let since_first = self
                .now
                .0
                .checked_sub(thread.start.after(age(deadline)).0)?;
            Some(count.min(since_first.checked_div(period)? + 1))
        });
        old_enough.unwrap_or(0).saturating_sub(thread.jobs)
    }

    /// The jobs that are due by now and not finished, whether or not they were begun.
    pub(crate) fn overdue_jobs(&self, thread: &ThreadRecord) -> u64 {
        self.unfinished_jobs(thread, |deadline| deadline)
    }

    /// The jobs that have been released, and are neither finished nor due yet.
    pub(crate) fn open_jobs(&self, thread: &ThreadRecord) -> u64 {
        self.unfinished_jobs(thread, |_| 0) - self.overdue_jobs(thread)
    }
}

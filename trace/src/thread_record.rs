//! One thread's state and totals, as a run's events show them.

use sched_core::{Object, Priority, Tick};

/// What a thread is doing when it is not on the CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Ready,
    /// Ready, and has not run since it was woken.
    Woken,
    Asleep,
    Polling,
    Waiting(Object),
    Parked,
    Exited,
}

/// The times from one thread's wake-ups to its runs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latencies {
    pub(crate) count: u64,
    total: u64,
    pub(crate) max: u64,
}

impl Latencies {
    #[inline(always)]
    pub(crate) fn add(&mut self, ticks: u64) {
        self.count += 1;
        if ticks > 0 {
            (self.total, self.max) = (self.total.saturating_add(ticks), self.max.max(ticks));
        }
    }

    pub(crate) fn mean(self) -> Option<f64> {
        (self.count > 0).then(|| self.total as f64 / self.count as f64)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ThreadRecord {
    /// Its index in file order, or in `Run::given_names` if there is no file.
    pub(crate) index: u32,
    /// How many times that index had started before.
    pub(crate) instance: u32,
    pub(crate) status: Status,
    pub(crate) priority: Priority,
    /// The CPU on which it runs or last ran, or to whose queue it has been moved.
    pub(crate) on_cpu: Option<u8>,
    /// The ticks that it has yet to pay for migrating, and those that it has paid.
    pub(crate) owed: u64,
    paid: u64,
    pub(crate) start: Tick,
    pub(crate) first_run: Tick,
    /// When it came on or off the CPU or became ready.
    pub(crate) since: Tick,
    /// When its sleep ends; once it has exited, when its last burst of I/O did.
    pub(crate) until: Tick,
    pub(crate) work: u64,
    pub(crate) polled: u64,
    pub(crate) waiting: u64,
    pub(crate) latencies: Latencies,
    /// The jobs that it has finished.
    pub(crate) jobs: u64,
    /// The longest that one of them took from its release.
    pub(crate) slowest_job: u64,
}

impl ThreadRecord {
    pub(crate) fn new(index: u32, instance: u32, start: Tick) -> Self {
        Self {
            index,
            instance,
            status: Status::Ready,
            priority: Priority::DEFAULT,
            on_cpu: None,
            owed: 0,
            paid: 0,
            start,
            first_run: Tick::NEVER,
            since: start,
            until: Tick::NEVER,
            work: 0,
            polled: 0,
            waiting: 0,
            latencies: Latencies::default(),
            jobs: 0,
            slowest_job: 0,
        }
    }

    pub(crate) fn first_run(&self) -> Option<u64> {
        (self.first_run != Tick::NEVER).then_some(self.first_run.0)
    }

    pub(crate) fn finish(&self) -> Option<u64> {
        (self.status == Status::Exited).then_some(self.until.0)
    }

    pub(crate) fn cpu(&self) -> u64 {
        self.work + self.polled + self.paid
    }

    #[inline]
    pub(crate) fn leave_cpu(&mut self, tick: Tick, was_polling: bool) {
        if self.owed > 0 {
            let paid = self.owed.min(tick.since(self.since));
            (self.owed, self.paid, self.since) =
                (self.owed - paid, self.paid + paid, self.since.after(paid));
        }
        *if was_polling {
            &mut self.polled
        } else {
            &mut self.work
        } += tick.since(self.since);
        self.since = tick;
    }
}

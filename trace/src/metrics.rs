//! The numbers by which schedules are compared. All times are in ticks.

use serde::Serialize;

use crate::{Run, thread_record::ThreadRecord};

/// The mean and the tail of some times.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The arithmetic mean of the times.
    pub mean: f64,
    /// The least value that 95% do not exceed.
    pub p95: u64,
    /// The least value that 99% do not exceed.
    pub p99: u64,
    /// The least value that 99.9% do not exceed.
    pub p999: u64,
    /// The longest of the times.
    pub max: u64,
}

/// How well a run went. A spread is `None` if nothing of its kind happened.
///
/// A time that was still running at the end counts up to then, and so would have been longer.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Metrics {
    /// `finished`, `deadlock`, `fault` or `limit`.
    pub outcome: &'static str,
    /// The length of the run.
    pub ticks: u64,
    /// How many threads started.
    pub threads: u64,
    /// How many of them had not exited at the end.
    pub unfinished_threads: u64,
    /// How many of them never had the CPU.
    pub never_ran: u64,
    /// The ticks of work that they did in all.
    pub work: u64,
    /// The time from a thread's start to its first run.
    pub response: Option<Spread>,
    /// A thread's total time ready but not running.
    pub waiting: Option<Spread>,
    /// The time from a thread's start to its exit.
    pub turnaround: Option<Spread>,
    /// The time from each wake-up to the run that follows.
    pub wake_latency: Option<Spread>,
    /// Each wait for a lock, until it is handed over or given up.
    pub lock_wait: Option<Spread>,
    /// Jain's index of `work / (work + waiting)` over threads that worked or waited; 1 is even.
    pub fairness: Option<f64>,
    /// Context switches, to and from the idle thread included.
    pub switches: u64,
    /// The ticks in which no thread ran.
    pub idle_ticks: u64,
    /// The idle ticks as a share of the run.
    pub idle_share: f64,
    /// The ticks that sleepers burned in polling.
    pub polling_ticks: u64,
    /// Jobs with a deadline that finished.
    pub jobs: u64,
    /// The jobs that finished late, and those that were due and never finished.
    pub missed_deadlines: u64,
    /// The jobs that were unfinished at the end and due after it, and so neither met nor missed their deadlines.
    pub open_jobs: u64,
    /// With several CPUs, the share of the run for which each was busy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cpu_busy: Vec<f64>,
    /// With several CPUs, how often a thread ran on another one than the time before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub migrations: Option<u64>,
    /// With several CPUs, the ticks in which one idled while a thread that may run there was ready.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub idle_while_ready: Option<u64>,
}

/// The spread of `counts`: values in ascending order, each with how often it occurs.
fn spread(counts: impl Iterator<Item = (u64, u64)> + Clone) -> Option<Spread> {
    let total: u64 = counts.clone().map(|(_, count)| count).sum();
    let sum: f64 = counts
        .clone()
        .map(|(value, count)| value as f64 * count as f64)
        .sum();
    let (max, _) = counts.clone().filter(|&(_, count)| count > 0).last()?;
    let percentile = |thousandths: u64| {
        let mut so_far = counts.clone().scan(0, |seen: &mut u64, (value, count)| {
            *seen += count;
            Some((value, *seen))
        });
        so_far.find_map(|(value, seen)| (seen * 1000 >= total * thousandths).then_some(value))
    };
    Some(Spread {
        mean: sum / total as f64,
        p95: percentile(950)?,
        p99: percentile(990)?,
        p999: percentile(999)?,
        max,
    })
}

impl Run<'_> {
    pub(crate) fn idle_ticks(&self) -> u64 {
        self.threads.iter().fold(
            self.now
                .0
                .saturating_mul(self.cpu_count() as u64)
                .saturating_sub(self.switch_ticks),
            |idle, thread| idle.saturating_sub(thread.cpu()),
        )
    }

    pub(crate) fn idle_share(&self) -> f64 {
        self.idle_ticks() as f64 / self.now.0.max(1) as f64 / self.cpu_count() as f64
    }

    fn spread_of(&self, time: impl Fn(&ThreadRecord) -> u64) -> Option<Spread> {
        let mut times: Vec<u64> = self.threads.iter().map(time).collect();
        times.sort_unstable();
        spread(times.iter().map(|&time| (time, 1)))
    }

    fn fairness(&self) -> Option<f64> {
        let wanting = self
            .threads
            .iter()
            .filter(|thread| thread.work > 0 || thread.waiting > 0);
        let served =
            wanting.map(|thread| thread.work as f64 / (thread.work as f64 + thread.waiting as f64));
        let (count, sum, squares) = served.fold((0.0, 0.0, 0.0), |(count, sum, squares), x| {
            (count + 1.0, sum + x, squares + x * x)
        });
        (squares > 0.0).then(|| sum * sum / (count * squares))
    }

    /// The metrics of a run that has ended.
    pub fn metrics(&self) -> Metrics {
        let since_start = |thread: &ThreadRecord, moment: Option<u64>| {
            moment.unwrap_or(self.now.0).saturating_sub(thread.start.0)
        };
        let total = |count: &dyn Fn(&ThreadRecord) -> u64| {
            self.threads.iter().map(count).fold(0, u64::saturating_add)
        };
        Metrics {
            outcome: self.outcome().name(),
            ticks: self.now.0,
            threads: self.threads.len() as u64,
            unfinished_threads: total(&|thread| thread.finish().is_none().into()),
            never_ran: total(&|thread| thread.first_run().is_none().into()),
            work: total(&|thread| thread.work),
            response: self.spread_of(|thread| since_start(thread, thread.first_run())),
            waiting: self.spread_of(|thread| thread.waiting),
            turnaround: self.spread_of(|thread| since_start(thread, thread.finish())),
            wake_latency: spread(self.latencies.counts()),
            lock_wait: spread(self.lock_waits.counts()),
            fairness: self.fairness(),
            switches: self.switches,
            idle_ticks: self.idle_ticks(),
            idle_share: self.idle_share(),
            polling_ticks: self.threads.iter().map(|thread| thread.polled).sum(),
            jobs: self.jobs,
            missed_deadlines: self.misses,
            open_jobs: total(&|thread| {
                thread
                    .finish()
                    .map_or_else(|| self.open_jobs(thread), |_| 0)
            }),
            cpu_busy: self.busy_shares(),
            migrations: self.has_several_cpus().then_some(self.cpus.migrations),
            idle_while_ready: self.has_several_cpus().then_some(self.cpus.wasted),
        }
    }
}

//! A run of a textbook's table in the table's own terms: its times, its priorities, and why each process is picked.

use std::fmt::{self, Display};

use sched_core::{Event, Priority, ThreadId, Tick};
use sched_locale::{tr, tr_write};
use sched_scenario::{
    Exercise, Note, Process,
    expect::Outcome,
    units::{Units, rounded},
};

use crate::{
    Criterion, Item, Metrics, Run,
    line::predicate,
    list,
    thread_record::{Status, ThreadRecord},
};

/// With more processes, a pick is not explained, since that goes through them all.
const MOST_EXPLAINED: usize = 200;

impl<'s> Run<'s> {
    pub(crate) fn exercise(&self) -> Option<&'s Exercise> {
        self.scenario?.exercise()
    }

    pub(crate) fn units(&self) -> Units {
        self.exercise()
            .map(|exercise| exercise.units)
            .unwrap_or_default()
    }

    /// The tick at which its charts begin.
    pub(crate) fn first_tick(&self) -> u64 {
        self.exercise()
            .map_or(0, Exercise::first_tick)
            .min(self.now.0)
    }

    fn process(&self, id: ThreadId) -> Option<&'s Process> {
        self.exercise()?
            .processes
            .get(self.thread(id)?.index as usize)
    }

    /// Its metrics, without the ticks before its [first](Self::first_tick).
    pub(crate) fn metrics_from_first_tick(&self) -> Metrics {
        let (mut metrics, lead, cpus) =
            (self.metrics(), self.first_tick(), self.cpu_count() as u64);
        let length = (metrics.ticks - lead).max(1) as f64;
        metrics
            .cpu_busy
            .iter_mut()
            .for_each(|share| *share *= self.now.0.max(1) as f64 / length);
        (metrics.ticks, metrics.idle_ticks) = (
            metrics.ticks - lead,
            metrics.idle_ticks.saturating_sub(lead.saturating_mul(cpus)),
        );
        metrics.idle_share = metrics.idle_ticks as f64 / length / cpus as f64;
        metrics
    }

    /// Its [ending](Self::ending), in the terms of its table if it has one.
    #[doc(hidden)]
    pub fn ending_in_own_terms(&self) -> String {
        if self.exercise().is_none() || self.outcome() != Outcome::Finished {
            return self.ending();
        }
        let (units, idle) = (self.units(), self.metrics_from_first_tick().idle_ticks);
        tr!(
            "finished at {}; idle for {}; {} switches",
            units.moment(self.now.0),
            units.length(idle),
            self.switches
        )
    }

    /// Whether the work of `thread` up to `tick` is a whole number of jobs, so that its sleep is no I/O.
    fn has_done_whole_jobs(thread: &ThreadRecord, process: &Process, tick: Tick) -> bool {
        let uncharged = if thread.status == Status::Ready {
            tick.since(thread.since)
        } else {
            0
        };
        thread.jobs > 0
            && thread.work + uncharged == thread.jobs.saturating_mul(process.bursts.iter().sum())
    }

    /// What the ready thread `id` has by `criterion`, at `tick`.
    fn standing_by(&self, criterion: Criterion, id: ThreadId, tick: Tick) -> Option<String> {
        let (thread, process, units) = (self.thread(id)?, self.process(id)?, self.units());
        let uncharged = if self.running == Some(id) {
            tick.since(thread.since)
        } else {
            0
        };
        let left = process.burst_left(thread.work + uncharged);
        let jobs = self.scenario?.program().jobs(thread.index);
        let due = jobs.map(|[_, period, deadline]| {
            thread
                .start
                .after(thread.jobs.saturating_mul(period))
                .after(deadline)
                .0
        });
        Some(match criterion {
            Criterion::LeastWork | Criterion::MostWork => units.length(left),
            Criterion::ResponseRatio => rounded(
                1.0 + tick.since(thread.since) as f64 / left.max(1) as f64,
                2,
            ),
            Criterion::Priority => process.priority?.to_string(),
            Criterion::Level => level(thread.priority).to_string(),
            Criterion::Deadline => units.moment(due?),
            Criterion::RelativeDeadline => units.length(jobs?[2]),
            Criterion::Period => units.length(jobs?[1]),
            Criterion::Laxity => {
                let (due, done) = (due?, tick.after(left).0);
                format!(
                    "{}{}",
                    if done > due { "-" } else { "" },
                    units.length(due.abs_diff(done))
                )
            }
            Criterion::Queue | Criterion::LastIn | Criterion::AgedPriority => {
                units.moment(thread.since.0)
            }
        })
    }

    /// The threads that a pick at this moment is among, if it can be explained.
    pub(crate) fn candidates(&self) -> Vec<ThreadId> {
        if self.exercise().is_none()
            || self.has_several_cpus()
            || self.threads.len() > MOST_EXPLAINED
            || self.switch_began.is_some()
        {
            return Vec::new();
        }
        let mut ids = self.in_file_order();
        ids.retain(|&id| {
            self.thread(id)
                .is_some_and(|thread| matches!(thread.status, Status::Ready | Status::Woken))
        });
        ids
    }

    /// Why `picked` is the one, as a sentence.
    pub(crate) fn reason_for(&self, picked: ThreadId, tick: Tick) -> Option<String> {
        let (candidates, name) = (self.candidates(), self.name(picked));
        match candidates.len() {
            0 => return None,
            1 => return Some(tr!("{name} is the only one ready")),
            _ => {}
        }
        let criterion = self.criterion?;
        let Some(own) = self.standing_by(criterion, picked, tick) else {
            return Some(tr!("{name} is first in the queue"));
        };
        let each = candidates.iter().map(|&id| {
            format!(
                "{} {}",
                self.name(id),
                self.standing_by(criterion, id, tick).unwrap_or("-".into())
            )
        });
        let all = list(each, ", ");
        Some(match criterion {
            Criterion::Queue => tr!("{name} is first in the queue"),
            Criterion::LastIn => tr!("{name} became ready last, at {own}"),
            Criterion::AgedPriority => {
                tr!("{name} has the best priority, with what it has gained by waiting since {own}")
            }
            Criterion::LeastWork => tr!("{name} has the shortest burst, {own}, of {all}"),
            Criterion::MostWork => tr!("{name} has the longest burst, {own}, of {all}"),
            Criterion::ResponseRatio => {
                tr!("{name} has the highest response ratio, {own}, of {all}")
            }
            Criterion::Priority => tr!("{name} has the best priority, {own}, of {all}"),
            Criterion::Level => tr!("{name} is first on the highest level, {own}, of {all}"),
            Criterion::Deadline => tr!("{name} has the earliest deadline, {own}, of {all}"),
            Criterion::RelativeDeadline => {
                tr!("{name} has the shortest relative deadline, {own}, of {all}")
            }
            Criterion::Period => tr!("{name} has the shortest period, {own}, of {all}"),
            Criterion::Laxity => tr!("{name} has the least laxity, {own}, of {all}"),
        })
    }
}

/// The level of a feedback queue that `priority` stands for.
fn level(priority: Priority) -> u8 {
    Priority::MAX.get() - priority.get()
}

/// What the subject of `item` does. For a table that is in the table's terms; for any other run it is the trace's [`predicate`].
pub(crate) fn step<'a>(run: &'a Run<'_>, tick: Tick, item: Item<'a>) -> impl Display {
    fmt::from_fn(move |f| {
        let Some(Exercise { units, .. }) = run.exercise() else {
            return predicate(run, tick, item).fmt(f);
        };
        let is_between_jobs = |id: Option<ThreadId>| {
            id.and_then(|id| run.thread(id).zip(run.process(id)))
                .is_some_and(|(thread, process)| Run::has_done_whole_jobs(thread, process, tick))
        };
        let picked = match item {
            Item::Event(Event::Create { thread, .. }) => {
                let process = run.process(thread);
                match process.filter(|process| process.arrival < tick.0) {
                    Some(process) if process.margins[0] > 0 => tr_write!(f, "is back from I/O")?,
                    Some(process) => tr_write!(
                        f,
                        "is admitted, having arrived at {}",
                        units.moment(process.arrival)
                    )?,
                    None => tr_write!(f, "arrives")?,
                }
                return process
                    .and_then(|process| process.priority)
                    .map_or(Ok(()), |priority| tr_write!(f, ", priority {priority}"));
            }
            Item::Event(Event::Sleep { until, .. }) if is_between_jobs(run.running) => {
                return tr_write!(
                    f,
                    "waits for its next release, at {}",
                    units.moment(until.0)
                );
            }
            Item::Event(Event::Sleep { until, .. }) => {
                return tr_write!(f, "is in I/O until {}", units.moment(until.0));
            }
            Item::Event(Event::Wake { thread, .. }) if is_between_jobs(Some(thread)) => {
                return tr_write!(f, "is released");
            }
            Item::Event(Event::Wake { .. }) => return tr_write!(f, "is back from I/O"),
            Item::Event(Event::Priority { to, .. }) if run.criterion == Some(Criterion::Level) => {
                return tr_write!(f, "moves to level {}", level(to));
            }
            Item::Event(Event::Migrate {
                from,
                cost: cost @ 1..,
            }) => {
                let cost = units.length(cost);
                return tr_write!(f, "has migrated from CPU {from}, at a cost of {cost}");
            }
            Item::Note(Note::JobDone(due)) => {
                let (is_late, due) = (tick > due, units.moment(due.0));
                return if is_late {
                    tr_write!(f, "finishes a job late: it was due at {due}")
                } else {
                    tr_write!(f, "finishes a job due at {due}")
                };
            }
            Item::Event(Event::Switching { to, until }) => {
                let until = units.moment(until.0);
                tr_write!(f, "is picked; the switch takes until {until}")?;
                Some(to)
            }
            Item::Event(Event::Switch { to, .. }) => {
                predicate(run, tick, item).fmt(f).map(|()| to)?
            }
            _ => return predicate(run, tick, item).fmt(f),
        };
        picked
            .and_then(|id| run.reason_for(id, tick))
            .map_or(Ok(()), |reason| tr_write!(f, ": {reason}"))
    })
}

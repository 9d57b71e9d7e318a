//! What a textbook's exercise asks for: each thread's times, their means, and a Gantt line.

use sched_core::{Event, ThreadId, Tick};
use sched_locale::{tr, tr_str, translated};
use sched_scenario::{
    Note,
    units::{Units, rounded},
};

use crate::{Criterion, Item, Run, View, table, thread_record::ThreadRecord};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occupant {
    Idle,
    Switch,
    Thread(ThreadId),
}

/// The bars of a Gantt line that are kept for one CPU.
const MOST_BARS: usize = 100_000;
/// The missed deadlines that are named, and the picks that are explained.
const MOST_MISSES: usize = 12;
const MOST_PICKS: usize = 50;

#[derive(Clone, Copy, Debug)]
struct Bar {
    since: Tick,
    occupant: Occupant,
    /// Whether a job ends in it after its deadline.
    is_late: bool,
}

/// Keeps who had each CPU from when, as far as a reader could follow that.
#[derive(Debug, Default)]
pub struct Answer {
    bars: Vec<Vec<Bar>>,
    misses: Vec<String>,
    /// Under response ratios, which a reader cannot see in the table, the reason for each pick.
    picks: Vec<String>,
}

impl View for Answer {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        let bar = |since: Tick, occupant: Occupant| Bar {
            since,
            occupant,
            is_late: false,
        };
        self.bars
            .resize_with(run.cpu_count(), || vec![bar(Tick(0), Occupant::Idle)]);
        let bars = &mut self.bars[run.cpus.current.min(run.cpu_count() - 1)];
        let (occupant, picked) = match item {
            Item::Event(Event::Switch { to, .. }) => {
                (to.map_or(Occupant::Idle, Occupant::Thread), to)
            }
            Item::Event(Event::Switching { to, .. }) => (Occupant::Switch, Some(to)),
            Item::Note(Note::JobDone(due)) if tick > due => {
                bars.last_mut()
                    .into_iter()
                    .for_each(|last| last.is_late = true);
                if self.misses.len() < MOST_MISSES {
                    let [due, finish] = [due, tick].map(|tick| run.units().moment(tick.0));
                    self.misses.push(tr!(
                        "{} misses its deadline of {}, and finishes at {}",
                        run.name(run.running),
                        due,
                        finish
                    ));
                }
                return;
            }
            _ => return,
        };
        if run.criterion == Some(Criterion::ResponseRatio)
            && self.picks.len() < MOST_PICKS
            && run.candidates().len() > 1
        {
            let reason = picked.and_then(|id| run.reason_for(id, tick));
            self.picks
                .extend(reason.map(|reason| tr!("at {}, {reason}", run.units().moment(tick.0))));
        }
        bars.pop_if(|last| last.since == tick);
        if bars.len() <= MOST_BARS && bars.last().is_none_or(|last| last.occupant != occupant) {
            bars.push(bar(tick, occupant));
        }
    }
}

fn turnaround(thread: &ThreadRecord) -> Option<u64> {
    Some(thread.finish()?.saturating_sub(thread.start.0))
}

fn response(thread: &ThreadRecord) -> Option<u64> {
    Some(thread.first_run()?.saturating_sub(thread.start.0))
}

fn normalised(thread: &ThreadRecord) -> Option<f64> {
    Some(turnaround(thread)? as f64 / thread.work as f64).filter(|_| thread.work > 0)
}

pub(crate) fn has_jobs(run: &Run<'_>) -> bool {
    let jobs = |thread: &ThreadRecord| run.scenario?.program().jobs(thread.index);
    run.threads.iter().any(|thread| jobs(thread).is_some())
}

impl Answer {
    /// The answer for `run`, which has ended. A dash stands for what never happened. `analysis` is as
    /// for [`rows`](Self::rows), and the lines of `theory` go under the table.
    pub fn text(
        &self,
        run: &Run<'_>,
        units: Units,
        analysis: &[String],
        theory: &[String],
    ) -> String {
        let remarks: String = self
            .remarks(run)
            .iter()
            .chain(theory)
            .map(|line| format!("{line}\n"))
            .collect();
        format!(
            "{}{remarks}\n{}\n",
            table(&Self::rows(run, units, analysis), 1),
            self.gantt_lines(run, units)
        )
    }

    /// What the table does not show, a line each: missed deadlines, and response ratios.
    pub fn remarks(&self, run: &Run<'_>) -> Vec<String> {
        let count = has_jobs(run).then(|| tr!("missed deadlines: {}", run.misses));
        count
            .into_iter()
            .chain(self.misses.iter().chain(&self.picks).cloned())
            .collect()
    }

    /// A heading, a row for each thread, and the means. `analysis` is a last column, if there is any.
    pub fn rows(run: &Run<'_>, units: Units, analysis: &[String]) -> Vec<Vec<String>> {
        let dash = |cell: Option<String>| cell.unwrap_or("-".into());
        let length = |ticks: Option<u64>| dash(ticks.map(|ticks| units.length(ticks)));
        let heading = [
            translated("thread"),
            tr_str!("arrival"),
            tr_str!("work"),
            tr_str!("finish"),
            tr_str!("turnaround"),
            tr_str!("waiting"),
            tr_str!("response"),
            tr_str!("normalised"),
            tr_str!("worst job response"),
            tr_str!("by analysis"),
        ];
        let mut rows: Vec<Vec<String>> = vec![heading.map(String::from).into()];
        for (id, thread) in run
            .in_file_order()
            .into_iter()
            .filter_map(|id| Some((id, run.thread(id)?)))
        {
            rows.push(vec![
                run.name(id).to_string(),
                units.moment(thread.start.0),
                units.length(thread.work),
                dash(thread.finish().map(|finish| units.moment(finish))),
                length(turnaround(thread)),
                units.length(thread.waiting),
                length(response(thread)),
                dash(normalised(thread).map(|ratio| rounded(ratio, 2))),
                length(
                    Some(thread.slowest_job)
                        .filter(|_| thread.jobs > 0 && run.overdue_jobs(thread) == 0),
                ),
                analysis
                    .get(thread.index as usize)
                    .cloned()
                    .unwrap_or_default(),
            ]);
        }
        let mean = |value: &dyn Fn(&ThreadRecord) -> Option<f64>| {
            let values: Vec<f64> = run.threads.iter().filter_map(value).collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let mean_length = |ticks: fn(&ThreadRecord) -> Option<u64>| {
            // A mean of only those that got so far would flatter a policy that starves the rest.
            dash(
                mean(&|thread| ticks(thread).map(|ticks| ticks as f64))
                    .filter(|_| run.threads.iter().all(|thread| ticks(thread).is_some()))
                    .map(|mean| units.mean(mean)),
            )
        };
        let mut means = vec![tr!("mean"), String::new(), String::new(), String::new()];
        means.extend(
            [
                turnaround,
                |thread: &ThreadRecord| Some(thread.waiting),
                response,
            ]
            .map(mean_length),
        );
        means.extend([
            dash(
                mean(&normalised)
                    .filter(|_| run.threads.iter().all(|thread| thread.finish().is_some()))
                    .map(|ratio| rounded(ratio, 2)),
            ),
            String::new(),
            String::new(),
        ]);
        rows.push(means);
        let width = heading.len() - usize::from(!has_jobs(run)) - usize::from(analysis.is_empty());
        rows.iter_mut().for_each(|row| row.truncate(width));
        rows
    }

    /// Who had each CPU from when, a line for each.
    pub fn gantt_lines(&self, run: &Run<'_>, units: Units) -> String {
        let line = |(cpu, bars): (usize, &Vec<Bar>)| {
            let label = if run.has_several_cpus() {
                format!("CPU {cpu}: ")
            } else {
                String::new()
            };
            label + &Self::gantt_line(bars, run, units)
        };
        self.bars
            .iter()
            .enumerate()
            .map(line)
            .collect::<Vec<String>>()
            .join("\n")
    }

    fn gantt_line(bars: &[Bar], run: &Run<'_>, units: Units) -> String {
        let (first, kept) = (Tick(run.first_tick()), &bars[..bars.len().min(MOST_BARS)]);
        let begun = kept
            .partition_point(|bar| bar.since <= first)
            .saturating_sub(1);
        let shown = kept[begun..]
            .iter()
            .filter(|bar| bar.since < run.now)
            .map(|bar| {
                let name = match bar.occupant {
                    Occupant::Idle => tr!("idle"),
                    Occupant::Switch => tr!("switch"),
                    Occupant::Thread(id) => run.name(id).to_string(),
                };
                let name = if bar.is_late {
                    tr!("{name}, late")
                } else {
                    name
                };
                format!("{} [{name}] ", units.moment(bar.since.max(first).0))
            });
        shown.collect::<String>()
            + &match bars.get(MOST_BARS) {
                Some(next) => format!(
                    "{} {}",
                    units.moment(next.since.0),
                    tr!("… (the rest is left out)")
                ),
                None => units.moment(run.now.0),
            }
    }
}

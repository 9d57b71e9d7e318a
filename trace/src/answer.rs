//! What a textbook's exercise asks for: each thread's times, their means, and a Gantt line.

use sched_core::{Event, ThreadId, Tick};
use sched_locale::{tr, tr_str, translated};
use sched_scenario::units::{Units, rounded};

use crate::{Item, Run, View, table, thread_record::ThreadRecord};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occupant {
    Idle,
    Switch,
    Thread(ThreadId),
}

/// Keeps who had each CPU from when. Its memory grows with the number of switches.
#[derive(Debug, Default)]
pub struct Answer(Vec<Vec<(Tick, Occupant)>>);

impl View for Answer {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        self.0
            .resize_with(run.cpu_count(), || vec![(Tick(0), Occupant::Idle)]);
        let spans = &mut self.0[run.cpus.current.min(run.cpu_count() - 1)];
        let occupant = match item {
            Item::Event(Event::Switch { to, .. }) => to.map_or(Occupant::Idle, Occupant::Thread),
            Item::Event(Event::Switching { .. }) => Occupant::Switch,
            _ => return,
        };
        spans.pop_if(|&mut (since, _)| since == tick);
        if spans.last().is_none_or(|&(_, last)| last != occupant) {
            spans.push((tick, occupant));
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
    pub fn text(&self, run: &Run<'_>, units: Units, analysis: &[String], theory: &str) -> String {
        let misses = if has_jobs(run) {
            tr!("missed deadlines: {}\n", run.misses)
        } else {
            String::new()
        };
        format!(
            "{}{misses}{theory}\n{}\n",
            table(&Self::rows(run, units, analysis), 1),
            self.gantt_lines(run, units)
        )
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
        let line = |(cpu, spans): (usize, &Vec<(Tick, Occupant)>)| {
            let label = if run.has_several_cpus() {
                format!("CPU {cpu}: ")
            } else {
                String::new()
            };
            label + &Self::gantt_line(spans, run, units)
        };
        self.0
            .iter()
            .enumerate()
            .map(line)
            .collect::<Vec<String>>()
            .join("\n")
    }

    fn gantt_line(spans: &[(Tick, Occupant)], run: &Run<'_>, units: Units) -> String {
        // Hours on a clock do not begin at midnight, and nobody runs before time 0.
        let begins_idle = spans
            .first()
            .is_some_and(|&(_, occupant)| occupant == Occupant::Idle);
        let skipped = usize::from((units.is_clock || units.origin > 0) && begins_idle);
        let spans = spans
            .iter()
            .skip(skipped)
            .filter(|&&(since, _)| since < run.now)
            .map(|&(since, occupant)| {
                let name = match occupant {
                    Occupant::Idle => tr!("idle"),
                    Occupant::Switch => tr!("switch"),
                    Occupant::Thread(id) => run.name(id).to_string(),
                };
                format!("{} [{name}] ", units.moment(since.0))
            });
        spans.collect::<String>() + &units.moment(run.now.0)
    }
}

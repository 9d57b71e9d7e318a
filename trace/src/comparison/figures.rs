//! One run's metrics as the cells of a column.

use sched_locale::{tr, translated};
use sched_scenario::units::{Units, round_half_up, rounded};

use super::Cost;
use crate::{Metrics, Spread};

/// What a figure is used for, besides being shown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Shown,
    /// A sweep draws it.
    Plotted,
    /// Runs also compete on it.
    LessIsBetter,
    MoreIsBetter,
}

/// One cell of the table.
pub(super) struct Figure {
    pub(super) name: String,
    pub(super) shown: Option<String>,
    /// Its number to as many `decimals` as are shown; with several seeds, their mean.
    pub(super) value: Option<f64>,
    decimals: usize,
    /// The least and the most over the seeds.
    pub(super) range: Option<[f64; 2]>,
    pub(super) role: Role,
    /// Whether it is about something that did not occur in the run, or repeats another.
    pub(super) is_void: bool,
    /// Whether CSV has it after the columns of format 1, which keep their places.
    pub(super) is_appended: bool,
}

impl Figure {
    fn real(name: String, value: Option<f64>, decimals: usize, role: Role) -> Self {
        let number = value.map(|value| round_half_up(value, decimals));
        Self {
            name,
            shown: value.map(|value| rounded(value, decimals)),
            value: number,
            decimals,
            range: number.map(|number| [number; 2]),
            role,
            is_void: false,
            is_appended: false,
        }
    }

    /// A length of time, which is shown exactly however long it is.
    fn time(name: String, ticks: Option<u64>, units: Units, role: Role) -> Self {
        let value = ticks.map(|ticks| ticks as f64 / units.ticks_per_unit() as f64);
        Self {
            shown: ticks.map(|ticks| units.length(ticks)),
            is_void: ticks == Some(0),
            ..Self::real(name, value, units.decimals as usize, role)
        }
    }

    fn count(name: String, count: u64, role: Role) -> Self {
        Self::time(name, Some(count), Units::default(), role)
    }

    fn void_if(self, is_void: bool) -> Self {
        Self { is_void, ..self }
    }

    fn appended(self) -> Self {
        Self {
            is_appended: true,
            ..self
        }
    }

    /// The mean and the range of this figure and the same one under `others` of the seeds.
    pub(super) fn over_seeds(self, others: &[&Self]) -> Self {
        let values: Vec<f64> = others
            .iter()
            .copied()
            .chain([&self])
            .filter_map(|figure| figure.value)
            .collect();
        let (least, most) = values
            .iter()
            .fold((f64::MAX, f64::MIN), |(least, most), &value| {
                (least.min(value), most.max(value))
            });
        if least >= most {
            return self;
        }
        let (mean, decimals) = (
            values.iter().sum::<f64>() / values.len() as f64,
            self.decimals,
        );
        Self {
            shown: Some(tr!(
                "{} ({least:.decimals$} to {most:.decimals$})",
                rounded(mean, decimals.max(1))
            )),
            value: Some(mean),
            range: Some([least, most]),
            is_void: self.is_void && others.iter().all(|other| other.is_void),
            ..self
        }
    }
}

/// The mean of some times and their tail, which has the role `of_tail`.
fn of_spread(name: &str, spread: Option<Spread>, units: Units, of_tail: Role) -> [Figure; 5] {
    let is_void = spread.is_none_or(|spread| spread.max == 0);
    let mean = spread.map(|spread| spread.mean / units.ticks_per_unit() as f64);
    let time = |name: String, pick: fn(Spread) -> u64| {
        Figure::time(name, spread.map(pick), units, of_tail).void_if(is_void)
    };
    let far = |name: String, pick: fn(Spread) -> u64| {
        time(name, pick)
            .appended()
            .void_if(spread.is_none_or(|spread| pick(spread) == spread.max))
    };
    [
        Figure::real(
            tr!("{name} mean"),
            mean,
            2 + units.decimals as usize,
            Role::LessIsBetter,
        )
        .void_if(is_void),
        time(format!("{name} p95"), |spread| spread.p95),
        far(format!("{name} p99"), |spread| spread.p99),
        far(format!("{name} p99.9"), |spread| spread.p999),
        time(tr!("{name} max"), |spread| spread.max),
    ]
}

fn of_cpus(metrics: &Metrics, cpus: usize) -> impl Iterator<Item = Figure> {
    let busy = |cpu: usize| match metrics.cpu_busy[..] {
        [] => (cpu == 0).then_some(1.0 - metrics.idle_share),
        _ => metrics.cpu_busy.get(cpu).copied(),
    };
    let share = move |cpu: usize| Figure {
        shown: busy(cpu).map(|share| format!("{share:.3}")),
        ..Figure::real(tr!("CPU {cpu} busy"), busy(cpu), 3, Role::Shown)
    };
    [
        Figure::count(
            tr!("migrations"),
            metrics.migrations.unwrap_or(0),
            Role::LessIsBetter,
        )
        .void_if(false),
        Figure::count(
            tr!("idle while ready"),
            metrics.idle_while_ready.unwrap_or(0),
            Role::LessIsBetter,
        ),
    ]
    .into_iter()
    .chain((0..cpus).map(share))
}

pub(super) fn of_cost(cost: Cost) -> [Figure; 4] {
    [
        Figure::count(
            tr!("instructions per tick"),
            cost.per_tick,
            Role::LessIsBetter,
        ),
        Figure::count(
            tr!("instructions per switch"),
            cost.per_switch,
            Role::LessIsBetter,
        ),
        Figure::count(
            tr!("longest interrupts off"),
            cost.longest_interrupts_off,
            Role::Shown,
        ),
        Figure::count(
            tr!("longest creating a thread"),
            cost.longest_creation,
            Role::Shown,
        ),
    ]
}

/// `cpus` is the most that any of the compared runs has.
pub(super) fn of_metrics(
    metrics: &Metrics,
    has_deadlines: bool,
    units: Units,
    cpus: usize,
) -> Vec<Figure> {
    use Role::*;
    let mut figures = vec![
        Figure {
            shown: Some(translated(metrics.outcome).into()),
            ..Figure::real(tr!("outcome"), None, 0, Shown)
        },
        Figure::time(tr!("ticks"), Some(metrics.ticks), units, Plotted),
        Figure::count(tr!("threads"), metrics.threads, Shown).void_if(false),
        Figure::count(
            tr!("unfinished threads"),
            metrics.unfinished_threads,
            Plotted,
        )
        .appended(),
        Figure::count(tr!("never ran"), metrics.never_ran, Plotted).appended(),
        Figure::time(tr!("work done"), Some(metrics.work), units, Plotted)
            .appended()
            .void_if(metrics.unfinished_threads == 0),
    ];
    figures.extend(of_spread(
        &tr!("response"),
        metrics.response,
        units,
        Plotted,
    ));
    figures.extend(of_spread(&tr!("waiting"), metrics.waiting, units, Plotted));
    let has_no_exit = metrics.unfinished_threads == metrics.threads;
    figures.extend(
        of_spread(&tr!("turnaround"), metrics.turnaround, units, Plotted).map(|figure| Figure {
            is_void: figure.is_void || has_no_exit,
            ..figure
        }),
    );
    figures.extend(of_spread(
        &tr!("wake latency"),
        metrics.wake_latency,
        units,
        LessIsBetter,
    ));
    figures.extend(of_spread(
        &tr!("lock wait"),
        metrics.lock_wait,
        units,
        Plotted,
    ));
    figures.extend([
        Figure::real(tr!("fairness"), metrics.fairness, 3, MoreIsBetter)
            .void_if(metrics.ticks == 0),
        Figure::count(tr!("switches"), metrics.switches, LessIsBetter),
        Figure::time(tr!("idle ticks"), Some(metrics.idle_ticks), units, Shown),
        Figure {
            shown: Some(format!("{:.3}", metrics.idle_share)),
            ..Figure::real(tr!("idle share"), Some(metrics.idle_share), 3, Shown)
                .void_if(metrics.idle_ticks == 0)
        },
        Figure::count(tr!("polling ticks"), metrics.polling_ticks, LessIsBetter),
        Figure::count(
            tr!("missed deadlines"),
            metrics.missed_deadlines,
            LessIsBetter,
        )
        .void_if(!has_deadlines && metrics.missed_deadlines == 0),
        Figure::count(tr!("open jobs"), metrics.open_jobs, Shown).appended(),
    ]);
    if cpus > 1 {
        figures.extend(of_cpus(metrics, cpus));
    }
    figures
}

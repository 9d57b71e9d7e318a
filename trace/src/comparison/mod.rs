//! The metrics of several runs side by side: as a table, as JSON and as CSV.

mod figures;
mod winners;

use std::io::{self, Write};

use figures::{Figure, Role};
use sched_locale::{Locale, tr};
use sched_scenario::units::Units;
use serde::Serialize;

use crate::{Chart, Metrics, Run, csv_cell, table, thread_record::Latencies};

/// The threads that have rows of their own.
const SHOWN_THREADS: usize = 20;
/// Each point of a drawn distribution is at least so many times the last, or as many times rarer.
const POINT_SPACING: f64 = 1.15;

/// What scheduling costs in the kernel, in guest instructions, with tracing off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The mean for one timer interrupt, wake-ups included.
    pub per_tick: u64,
    /// The mean from a step that gives up the CPU to the next thread running.
    pub per_switch: u64,
    /// The longest stretch with interrupts off, apart from those that create a thread.
    pub longest_interrupts_off: u64,
    /// The longest stretch with interrupts off in which a thread is created.
    pub longest_creation: u64,
}

#[derive(Clone, Debug, Serialize)]
struct Column {
    label: String,
    #[serde(flatten)]
    metrics: Metrics,
    #[serde(skip_serializing_if = "Option::is_none")]
    instructions: Option<Cost>,
    /// The same run under further seeds, if its policy draws random numbers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_seeds: Vec<Metrics>,
    /// The first threads, each with its ticks of CPU.
    #[serde(skip)]
    threads: Vec<(String, u64, Latencies)>,
    /// Wake latencies, each with the percentage of wake-ups that waited at least that long.
    #[serde(skip)]
    tail: Vec<(f64, f64)>,
    #[serde(skip)]
    has_deadlines: bool,
}

/// Runs of one scenario under different policies.
#[derive(Clone, Debug, Default)]
pub struct Comparison(Vec<Column>, Units);

/// One of the main figures, across the runs of a comparison.
pub struct Series {
    /// What the table calls the figure.
    pub name: String,
    /// For each run that has the figure, its number and how the table shows that.
    pub values: Vec<Option<(f64, String)>>,
}

impl Series {
    /// Whether the table would show any difference between the runs.
    pub fn varies(&self) -> bool {
        let shown = self
            .values
            .iter()
            .map(|value| value.as_ref().map(|(_, shown)| shown));
        shown
            .clone()
            .zip(shown.skip(1))
            .any(|(one, next)| one != next)
    }
}

impl Column {
    fn new(label: &str, metrics: Metrics, instructions: Option<Cost>) -> Self {
        Self {
            label: label.into(),
            metrics,
            instructions,
            other_seeds: Vec::new(),
            threads: Vec::new(),
            tail: Vec::new(),
            has_deadlines: false,
        }
    }

    fn seeds(&self) -> impl Iterator<Item = &Metrics> + Clone {
        [&self.metrics].into_iter().chain(&self.other_seeds)
    }
}

/// The points of [`Column::tail`].
fn latency_tail(run: &Run<'_>, units: Units) -> Vec<(f64, f64)> {
    let counts = run.latencies.counts().filter(|&(_, count)| count > 0);
    let total: u64 = counts.clone().map(|(_, count)| count).sum();
    let (mut points, mut left) = (Vec::<(f64, f64)>::new(), total);
    for (ticks, count) in counts {
        let (latency, share) = (
            ticks as f64 / units.ticks_per_unit() as f64,
            100.0 * left as f64 / total as f64,
        );
        left -= count;
        let is_apart = |&(last, its_share): &(f64, f64)| {
            latency >= last * POINT_SPACING || share * POINT_SPACING <= its_share
        };
        if ticks > 0 && (left == 0 || points.last().is_none_or(is_apart)) {
            points.push((latency, share));
        }
    }
    points
}

impl Comparison {
    /// One whose table and CSV give times in `units`.
    #[doc(hidden)]
    pub fn in_units(units: Units) -> Self {
        Self(Vec::new(), units)
    }

    fn most_cpus(&self) -> usize {
        self.0
            .iter()
            .map(|column| column.metrics.cpu_busy.len())
            .max()
            .unwrap_or(0)
    }

    /// The figures of `column` under the seed that gave `metrics`.
    fn figures_of(&self, column: &Column, metrics: &Metrics, cpus: usize) -> Vec<Figure> {
        let mut figures = figures::of_metrics(metrics, column.has_deadlines, self.1, cpus);
        figures.extend(column.instructions.into_iter().flat_map(figures::of_cost));
        figures
    }

    fn all_figures(&self) -> Vec<Vec<Figure>> {
        let cpus = self.most_cpus();
        let over_seeds = |column: &Column| {
            let others: Vec<Vec<Figure>> = column
                .other_seeds
                .iter()
                .map(|metrics| self.figures_of(column, metrics, cpus))
                .collect();
            let first = self
                .figures_of(column, &column.metrics, cpus)
                .into_iter()
                .enumerate();
            first
                .map(|(row, figure)| {
                    figure.over_seeds(
                        &others
                            .iter()
                            .map(|other| &other[row])
                            .collect::<Vec<&Figure>>(),
                    )
                })
                .collect()
        };
        self.0.iter().map(over_seeds).collect()
    }

    /// Adds a run's metrics as a column under `label`.
    pub fn push(&mut self, label: &str, metrics: Metrics, instructions: Option<Cost>) {
        self.0.push(Column::new(label, metrics, instructions));
    }

    /// Adds a run, with the figures of its first twenty threads.
    #[doc(hidden)]
    pub fn push_run(&mut self, label: &str, run: &Run<'_>, instructions: Option<Cost>) {
        let threads = run
            .in_file_order()
            .into_iter()
            .take(SHOWN_THREADS)
            .map(|id| {
                let thread = &run.threads[id.0 as usize];
                (run.name(id).to_string(), thread.cpu(), thread.latencies)
            });
        self.0.push(Column {
            has_deadlines: crate::answer::has_jobs(run),
            threads: threads.collect(),
            tail: latency_tail(run, self.1),
            ..Column::new(label, run.metrics_from_first_tick(), instructions)
        });
    }

    /// Adds to the last run what it gives under other seeds.
    #[doc(hidden)]
    pub fn push_seeds(&mut self, others: &[Run<'_>]) {
        if let Some(column) = self.0.last_mut() {
            column
                .other_seeds
                .extend(others.iter().map(Run::metrics_from_first_tick));
        }
    }

    /// For each thread, a row of its CPU time and one of its wake latency, where those say something.
    fn rows_of_threads(&self, keeps_void: bool) -> Vec<Vec<String>> {
        type Cell<'a> = &'a dyn Fn(u64, Latencies) -> Option<String>;
        let longest = self
            .0
            .iter()
            .map(|column| &column.threads)
            .max_by_key(|threads| threads.len());
        let names = || longest.into_iter().flatten().map(|(name, ..)| name);
        let any = |tells: fn(u64, Latencies) -> bool| {
            self.0
                .iter()
                .flat_map(|column| &column.threads)
                .any(|&(_, cpu, latencies)| tells(cpu, latencies))
        };
        let row = |heading: String, name: &String, cell: Cell<'_>| {
            let cells = self.0.iter().map(|column| {
                let &(_, cpu, latencies) = column.threads.iter().find(|(own, ..)| own == name)?;
                cell(cpu, latencies)
            });
            let shown = cells.clone().map(|cell| cell.unwrap_or("-".into()));
            cells
                .flatten()
                .next()
                .map(|_| [heading].into_iter().chain(shown).collect())
        };
        let mut rows = Vec::new();
        if keeps_void || any(|cpu, _| cpu > 0) {
            rows.extend(names().filter_map(|name| {
                row(tr!("CPU of {name}"), name, &|cpu, _| {
                    Some(self.1.length(cpu))
                })
            }));
        }
        if any(|_, latencies| latencies.max > 0) {
            let latency = |_: u64, latencies: Latencies| {
                Some(tr!(
                    "{}, max {}",
                    self.1.mean(latencies.mean()?),
                    self.1.length(latencies.max)
                ))
            };
            rows.extend(
                names().filter_map(|name| row(tr!("wake latency of {name}"), name, &latency)),
            );
        }
        rows
    }

    /// A heading, and a row for each figure that some run has. Each comes with the columns that are best on it.
    pub(crate) fn marked_rows(&self, keeps_void: bool) -> Vec<(Vec<String>, Vec<usize>)> {
        let columns = self.all_figures();
        let heading = self.0.iter().map(|column| column.label.clone());
        let mut rows = vec![(
            [String::new()].into_iter().chain(heading).collect(),
            Vec::new(),
        )];
        let longest = columns.iter().max_by_key(|column| column.len());
        for (row, Figure { name, .. }) in longest.into_iter().flatten().enumerate() {
            let cells = columns.iter().map(|column| column.get(row));
            if cells
                .clone()
                .flatten()
                .any(|figure| figure.shown.is_some() && (keeps_void || !figure.is_void))
            {
                let shown = cells.map(|figure| {
                    figure
                        .and_then(|figure| figure.shown.clone())
                        .unwrap_or("-".into())
                });
                rows.push((
                    [name.clone()].into_iter().chain(shown).collect(),
                    self.best_in(&columns, row),
                ));
            }
        }
        rows.extend(
            self.rows_of_threads(keeps_void)
                .into_iter()
                .map(|row| (row, Vec::new())),
        );
        rows
    }

    fn rows(&self, keeps_void: bool) -> Vec<Vec<String>> {
        self.marked_rows(keeps_void)
            .into_iter()
            .map(|(row, _)| row)
            .collect()
    }

    /// The distribution of each run's wake latencies.
    pub(crate) fn latency_chart(&self) -> Chart {
        Chart {
            title: tr!("Wake latency: the percentage of wake-ups that waited at least so long"),
            across: tr!("wake latency"),
            is_logarithmic: true,
            lines: self
                .0
                .iter()
                .map(|column| (column.label.clone(), column.tail.clone()))
                .collect(),
        }
    }

    /// A table with a column for each run. If no run has a label, it has no heading.
    pub fn table(&self) -> String {
        let unlabelled = self.0.iter().all(|column| column.label.is_empty());
        table(&self.rows(true)[usize::from(unlabelled)..], 1)
    }

    /// The cells of the [`table`](Self::table), without the figures that say nothing about any of the runs.
    #[doc(hidden)]
    pub fn informative_rows(&self) -> Vec<Vec<String>> {
        self.rows(false)
    }

    pub(crate) fn units(&self) -> Units {
        self.1
    }

    /// Each main figure that says something of some run.
    #[doc(hidden)]
    pub fn main_figures(&self) -> Vec<Series> {
        let columns = self.all_figures();
        let rows = columns.first().into_iter().flatten().enumerate();
        let series = rows.filter_map(|(row, figure)| {
            let cells = columns.iter().map(|column| column.get(row));
            let tells = |figure: &Figure| {
                figure.role != Role::Shown && figure.value.is_some() && !figure.is_void
            };
            cells.clone().flatten().any(tells).then(|| Series {
                name: figure.name.clone(),
                values: cells
                    .map(|figure| figure?.value.zip(figure?.shown.clone()))
                    .collect(),
            })
        });
        series.collect()
    }

    /// Writes `{"format": 1, "runs": […]}`.
    pub fn write_json(&self, mut output: impl Write) -> io::Result<()> {
        serde_json::to_writer_pretty(
            &mut output,
            &serde_json::json!({ "format": 1, "runs": self.0 }),
        )?;
        writeln!(output)
    }

    /// Writes a heading and a line for each run, under its first seed.
    pub fn write_csv(&self, output: impl Write) -> io::Result<()> {
        let mut csv = csv::WriterBuilder::new().flexible(true).from_writer(output);
        let cpus = self.most_cpus();
        let in_order = |column: &Column| {
            let mut figures =
                Locale::English.during(|| self.figures_of(column, &column.metrics, cpus));
            figures.sort_by_key(|figure| figure.is_appended);
            figures
        };
        let lines: Vec<Vec<Figure>> = self.0.iter().map(in_order).collect();
        let longest = lines
            .iter()
            .max_by_key(|line| line.len())
            .map_or(&[][..], Vec::as_slice);
        let names = longest
            .iter()
            .map(|figure| figure.name.replace(' ', "_").replace('.', ""));
        csv.write_record(["label".into()].into_iter().chain(names))?;
        for (column, line) in self.0.iter().zip(&lines) {
            let cell = |wanted: &Figure| {
                line.iter()
                    .find(|figure| figure.name == wanted.name)?
                    .shown
                    .clone()
            };
            let cells = longest
                .iter()
                .map(|wanted| cell(wanted).unwrap_or_default());
            csv.write_record(
                [csv_cell(&column.label).into_owned()]
                    .into_iter()
                    .chain(cells),
            )?;
        }
        csv.flush()
    }
}

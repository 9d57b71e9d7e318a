//! The metrics of several runs side by side: as a table, as JSON and as CSV.

use std::io::{self, Write};

use sched_scenario::units::{Units, round_half_up, rounded};
use serde::Serialize;

use crate::{Metrics, Run, Spread, csv_cell, table};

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
    /// The first threads, each with its ticks of CPU.
    #[serde(skip)]
    threads: Vec<(String, u64)>,
    #[serde(skip)]
    has_deadlines: bool,
}

/// Runs of one scenario under different policies.
#[derive(Clone, Debug, Default)]
pub struct Comparison(Vec<Column>, Units);

/// One cell of the table.
struct Figure {
    name: String,
    shown: Option<String>,
    /// What runs compete by: lower is better. `None` if they do not compete on this figure.
    score: Option<f64>,
    /// The number that a sweep plots, if this is one of the main figures.
    plotted: Option<f64>,
    /// Whether it is about something that did not occur in the run.
    is_void: bool,
}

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

impl Figure {
    fn plain(name: &str, value: Option<impl ToString>) -> Self {
        Self {
            name: name.into(),
            shown: value.map(|value| value.to_string()),
            score: None,
            plotted: None,
            is_void: false,
        }
    }

    fn void_if(self, is_void: bool) -> Self {
        Self { is_void, ..self }
    }

    fn count(name: &str, value: u64) -> Self {
        Self {
            score: Some(value as f64),
            plotted: Some(value as f64),
            is_void: value == 0,
            ..Self::plain(name, Some(value))
        }
    }

    /// Runs compete to as many `decimals` as are shown. `sign` is negative if more is better.
    fn real(name: &str, value: Option<f64>, decimals: usize, sign: f64) -> Self {
        let shown = value.map(|value| rounded(value, decimals));
        let plotted = value.map(|value| round_half_up(value, decimals));
        Self {
            score: Some(plotted.map_or(f64::INFINITY, |value| sign * value)),
            plotted,
            ..Self::plain(name, shown)
        }
    }
}

impl Column {
    /// `cpus` is the most that any of the runs has.
    fn figures(&self, units: Units, cpus: usize) -> Vec<Figure> {
        let metrics = &self.metrics;
        let mut figures = vec![
            Figure::plain("outcome", Some(metrics.outcome)),
            Figure {
                plotted: Some(metrics.ticks as f64 / units.ticks_per_unit() as f64),
                ..Figure::plain("ticks", Some(units.length(metrics.ticks)))
            }
            .void_if(metrics.ticks == 0),
            Figure::plain("threads", Some(metrics.threads)),
        ];
        let spreads: [(&str, Option<Spread>); 5] = [
            ("response", metrics.response),
            ("waiting", metrics.waiting),
            ("turnaround", metrics.turnaround),
            ("wake latency", metrics.wake_latency),
            ("lock wait", metrics.lock_wait),
        ];
        for (name, spread) in spreads {
            figures.extend(
                [
                    Figure::real(
                        &format!("{name} mean"),
                        spread.map(|spread| spread.mean / units.ticks_per_unit() as f64),
                        2 + units.decimals as usize,
                        1.0,
                    ),
                    Figure::plain(
                        &format!("{name} p95"),
                        spread.map(|spread| units.length(spread.p95)),
                    ),
                    Figure::plain(
                        &format!("{name} max"),
                        spread.map(|spread| units.length(spread.max)),
                    ),
                ]
                .map(|figure| figure.void_if(spread.is_none_or(|spread| spread.max == 0))),
            );
        }
        figures.extend([
            Figure::real("fairness", metrics.fairness, 3, -1.0).void_if(metrics.ticks == 0),
            Figure::count("switches", metrics.switches),
            Figure::plain("idle ticks", Some(units.length(metrics.idle_ticks)))
                .void_if(metrics.idle_ticks == 0),
            Figure::plain("idle share", Some(format!("{:.3}", metrics.idle_share)))
                .void_if(metrics.idle_ticks == 0),
            Figure::count("polling ticks", metrics.polling_ticks),
            Figure::count("missed deadlines", metrics.missed_deadlines)
                .void_if(!self.has_deadlines && metrics.missed_deadlines == 0),
        ]);
        if cpus > 1 {
            let alone = [1.0 - metrics.idle_share];
            let shares = if metrics.cpu_busy.is_empty() {
                &alone[..]
            } else {
                &metrics.cpu_busy
            };
            figures
                .push(Figure::count("migrations", metrics.migrations.unwrap_or(0)).void_if(false));
            figures.push(Figure::count(
                "idle while ready",
                metrics.idle_while_ready.unwrap_or(0),
            ));
            figures.extend((0..cpus).map(|cpu| {
                Figure::plain(
                    &format!("CPU {cpu} busy"),
                    shares.get(cpu).map(|share| format!("{share:.3}")),
                )
            }));
        }
        if let Some(cost) = self.instructions {
            figures.extend([
                Figure::count("instructions per tick", cost.per_tick),
                Figure::count("instructions per switch", cost.per_switch),
                Figure::plain("longest interrupts off", Some(cost.longest_interrupts_off)),
                Figure::plain("longest creating a thread", Some(cost.longest_creation)),
            ]);
        }
        figures
    }
}

impl Comparison {
    /// One whose table and CSV give times in `units`.
    #[doc(hidden)]
    pub fn in_units(units: Units) -> Self {
        Self(Vec::new(), units)
    }

    fn figures_of(&self, column: &Column) -> Vec<Figure> {
        let cpus = self
            .0
            .iter()
            .map(|column| column.metrics.cpu_busy.len())
            .max();
        column.figures(self.1, cpus.unwrap_or(0))
    }

    fn all_figures(&self) -> Vec<Vec<Figure>> {
        self.0
            .iter()
            .map(|column| self.figures_of(column))
            .collect()
    }

    /// Adds a run's metrics as a column under `label`.
    pub fn push(&mut self, label: &str, metrics: Metrics, instructions: Option<Cost>) {
        self.0.push(Column {
            label: label.into(),
            metrics,
            instructions,
            threads: Vec::new(),
            has_deadlines: false,
        });
    }

    /// Adds a run, with the CPU time of its first twenty threads.
    #[doc(hidden)]
    pub fn push_run(&mut self, label: &str, run: &Run<'_>, instructions: Option<Cost>) {
        let threads = run.in_file_order().into_iter().take(20);
        self.0.push(Column {
            label: label.into(),
            metrics: run.metrics(),
            has_deadlines: crate::answer::has_jobs(run),
            instructions,
            threads: threads
                .map(|id| (run.name(id).to_string(), run.threads[id.0 as usize].cpu()))
                .collect(),
        });
    }

    /// [`rows`](Self::rows), and then one for each thread's CPU time.
    fn rows_with_threads(&self, keeps_void: bool) -> Vec<Vec<String>> {
        let mut rows = self.rows(keeps_void);
        let longest = self
            .0
            .iter()
            .map(|column| &column.threads)
            .filter(|threads| keeps_void || threads.iter().any(|&(_, ticks)| ticks > 0))
            .max_by_key(|threads| threads.len());
        for (name, _) in longest.into_iter().flatten() {
            let cell = |column: &Column| {
                let own = column.threads.iter().find(|(own, _)| own == name);
                own.map_or("-".into(), |&(_, ticks)| self.1.length(ticks).to_string())
            };
            rows.push(
                [format!("CPU of {name}")]
                    .into_iter()
                    .chain(self.0.iter().map(cell))
                    .collect(),
            );
        }
        rows
    }

    /// A heading and then a row for each figure that some run has, with a cell for each run.
    fn rows(&self, keeps_void: bool) -> Vec<Vec<String>> {
        let columns = self.all_figures();
        let heading = self.0.iter().map(|column| column.label.clone());
        let mut rows = vec![[String::new()].into_iter().chain(heading).collect()];
        for (row, Figure { name, .. }) in columns
            .iter()
            .max_by_key(|column| column.len())
            .into_iter()
            .flatten()
            .enumerate()
        {
            let values = columns
                .iter()
                .map(|column| column.get(row).and_then(|figure| figure.shown.clone()));
            let tells = |figure: &Figure| figure.shown.is_some() && (keeps_void || !figure.is_void);
            if columns
                .iter()
                .filter_map(|column| column.get(row))
                .any(tells)
            {
                rows.push(
                    [name.clone()]
                        .into_iter()
                        .chain(values.map(|value| value.unwrap_or("-".into())))
                        .collect(),
                );
            }
        }
        rows
    }

    /// A table with a column for each run. If no run has a label, it has no heading.
    pub fn table(&self) -> String {
        let unlabelled = self.0.iter().all(|column| column.label.is_empty());
        table(&self.rows_with_threads(true)[usize::from(unlabelled)..], 1)
    }

    /// The cells of the [`table`](Self::table), without the figures that say nothing about any of the runs.
    #[doc(hidden)]
    pub fn informative_rows(&self) -> Vec<Vec<String>> {
        self.rows_with_threads(false)
    }

    pub(crate) fn units(&self) -> Units {
        self.1
    }

    /// For each main figure on which the runs differ, a line that names the best.
    pub fn winners(&self) -> String {
        let columns = self.all_figures();
        let longest = columns.iter().max_by_key(|column| column.len());
        let contested = longest
            .into_iter()
            .flatten()
            .enumerate()
            .filter(|(_, figure)| figure.score.is_some());
        let lines = contested.filter_map(|(row, figure)| {
            let score = |column: &Vec<Figure>| {
                column
                    .get(row)
                    .and_then(|figure| figure.score)
                    .unwrap_or(f64::INFINITY)
            };
            let best = columns.iter().map(score).reduce(f64::min)?;
            let labels: Vec<&str> = self
                .0
                .iter()
                .zip(&columns)
                .filter(|(_, column)| score(column) == best)
                .map(|(run, _)| run.label.as_str())
                .collect();
            (labels.len() < columns.len())
                .then(|| vec![format!("best {}:", figure.name), labels.join(", ")])
        });
        table(&lines.collect::<Vec<Vec<String>>>(), 2)
    }

    /// Each main figure that some run has.
    #[doc(hidden)]
    pub fn main_figures(&self) -> Vec<Series> {
        let columns = self.all_figures();
        let value = |figure: &Figure| figure.plotted.zip(figure.shown.clone());
        let rows = columns
            .first()
            .into_iter()
            .flatten()
            .enumerate()
            .map(|(row, figure)| Series {
                name: figure.name.clone(),
                values: columns
                    .iter()
                    .map(|column| value(column.get(row)?))
                    .collect(),
            });
        rows.filter(|series| series.values.iter().any(Option::is_some))
            .collect()
    }

    /// Writes `{"format": 1, "runs": […]}`.
    pub fn write_json(&self, mut output: impl Write) -> io::Result<()> {
        serde_json::to_writer_pretty(
            &mut output,
            &serde_json::json!({ "format": 1, "runs": self.0 }),
        )?;
        writeln!(output)
    }

    /// Writes a heading and a line for each run.
    pub fn write_csv(&self, output: impl Write) -> io::Result<()> {
        let mut csv = csv::WriterBuilder::new().flexible(true).from_writer(output);
        let names = self
            .all_figures()
            .into_iter()
            .max_by_key(Vec::len)
            .unwrap_or_default();
        csv.write_record(
            ["label".into()]
                .into_iter()
                .chain(names.iter().map(|figure| figure.name.replace(' ', "_"))),
        )?;
        for column in &self.0 {
            let values = self
                .figures_of(column)
                .into_iter()
                .map(|figure| figure.shown.unwrap_or_default());
            csv.write_record(
                [csv_cell(&column.label).into_owned()]
                    .into_iter()
                    .chain(values),
            )?;
        }
        csv.flush()
    }
}

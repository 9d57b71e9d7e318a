//! The metrics of several runs side by side: as a table, as JSON and as CSV.

use std::io::{self, Write};

use serde::Serialize;

use crate::{Metrics, Spread, csv_cell, table};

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
    /// The longest of those.
    pub longest_creation: u64,
}

#[derive(Clone, Debug, Serialize)]
struct Column {
    label: String,
    #[serde(flatten)]
    metrics: Metrics,
    #[serde(skip_serializing_if = "Option::is_none")]
    instructions: Option<Cost>,
}

/// Runs of one scenario under different policies.
#[derive(Clone, Debug, Default)]
pub struct Comparison(Vec<Column>);

impl Column {
    /// Each figure's name, and its value if it has one.
    fn figures(&self) -> Vec<(String, Option<String>)> {
        let metrics = &self.metrics;
        let shown = |name: &str, value: &dyn ToString| (name.to_owned(), Some(value.to_string()));
        let mut figures = vec![
            shown("outcome", &metrics.outcome),
            shown("ticks", &metrics.ticks),
            shown("threads", &metrics.threads),
        ];
        let spreads: [(&str, Option<Spread>); 5] = [
            ("response", metrics.response),
            ("waiting", metrics.waiting),
            ("turnaround", metrics.turnaround),
            ("wake latency", metrics.wake_latency),
            ("lock wait", metrics.lock_wait),
        ];
        for (name, spread) in spreads {
            figures.extend([
                (
                    format!("{name} mean"),
                    spread.map(|spread| format!("{:.2}", spread.mean)),
                ),
                (
                    format!("{name} p95"),
                    spread.map(|spread| spread.p95.to_string()),
                ),
                (
                    format!("{name} max"),
                    spread.map(|spread| spread.max.to_string()),
                ),
            ]);
        }
        figures.extend([
            (
                "fairness".into(),
                metrics.fairness.map(|fairness| format!("{fairness:.3}")),
            ),
            shown("switches", &metrics.switches),
            shown("idle ticks", &metrics.idle_ticks),
            shown("idle share", &format!("{:.3}", metrics.idle_share)),
            shown("polling ticks", &metrics.polling_ticks),
            shown("missed deadlines", &metrics.missed_deadlines),
        ]);
        if let Some(cost) = self.instructions {
            figures.extend([
                shown("instructions per tick", &cost.per_tick),
                shown("instructions per switch", &cost.per_switch),
                shown("longest interrupts off", &cost.longest_interrupts_off),
                shown("longest creating a thread", &cost.longest_creation),
            ]);
        }
        figures
    }
}

impl Comparison {
    /// Adds a run.
    pub fn push(&mut self, label: &str, metrics: Metrics, instructions: Option<Cost>) {
        self.0.push(Column {
            label: label.into(),
            metrics,
            instructions,
        });
    }

    /// A heading and then a row for each figure that some run has, with a cell for each run.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        let columns: Vec<_> = self.0.iter().map(Column::figures).collect();
        let heading = self.0.iter().map(|column| column.label.clone());
        let mut rows = vec![[String::new()].into_iter().chain(heading).collect()];
        for (row, (name, _)) in columns
            .iter()
            .max_by_key(|column| column.len())
            .into_iter()
            .flatten()
            .enumerate()
        {
            let values = columns
                .iter()
                .map(|column| column.get(row).and_then(|(_, value)| value.clone()));
            if values.clone().any(|value| value.is_some()) {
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
        table(&self.rows()[usize::from(unlabelled)..], 1)
    }

    /// For each main figure on which the runs differ, a line that names the best.
    pub fn winners(&self) -> String {
        let rows = self.rows();
        let lines = rows.iter().filter_map(|row| {
            let sign = match row[0].as_str() {
                "fairness" => -1.0,
                "switches" | "missed deadlines" | "polling ticks" => 1.0,
                name if name.ends_with(" mean") || name.starts_with("instructions") => 1.0,
                _ => return None,
            };
            let scores: Vec<f64> = row[1..]
                .iter()
                .map(|cell| {
                    cell.parse()
                        .map_or(f64::INFINITY, |value: f64| sign * value)
                })
                .collect();
            let best = scores.iter().copied().reduce(f64::min)?;
            let labels: Vec<&str> = rows[0][1..]
                .iter()
                .zip(&scores)
                .filter(|&(_, &score)| score == best)
                .map(|(label, _)| label.as_str())
                .collect();
            (labels.len() < scores.len())
                .then(|| vec![format!("best {}:", row[0]), labels.join(", ")])
        });
        table(&lines.collect::<Vec<Vec<String>>>(), 2)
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
            .0
            .iter()
            .map(Column::figures)
            .max_by_key(Vec::len)
            .unwrap_or_default();
        csv.write_record(
            ["label".into()]
                .into_iter()
                .chain(names.iter().map(|(name, _)| name.replace(' ', "_"))),
        )?;
        for column in &self.0 {
            let values = column
                .figures()
                .into_iter()
                .map(|(_, value)| value.unwrap_or_default());
            csv.write_record(
                [csv_cell(&column.label).into_owned()]
                    .into_iter()
                    .chain(values),
            )?;
        }
        csv.flush()
    }
}

//! One setting over a range, and the curves that come of it.

use std::str::FromStr;

use sched_locale::{tr, tr_str};
use sched_trace::{Chart, Comparison, table};

use crate::Request;

const MOST_VALUES: usize = 1_000;

/// What `--sweep` asks for.
#[derive(Clone)]
pub struct Sweep {
    /// The setting as the user wrote it.
    pub(super) name: String,
    /// The values to try, in ascending order.
    pub(super) values: Vec<u64>,
}

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = tr_str!(
            "expected a setting and whole numbers, such as slice=1..20, boost=0..200:25 or cpus=1,2,4"
        );
        let (name, ranges) = text.split_once('=').ok_or(usage)?;
        let number = |text: &str| text.trim().parse::<u64>().map_err(|_| usage);
        let mut values: Vec<u64> = Vec::new();
        for range in ranges.split(',') {
            let (ends, step) = range.split_once(':').unwrap_or((range, "1"));
            let (first, last) = ends.split_once("..").unwrap_or((ends, ends));
            let (first, last, step) = (
                number(first)?,
                number(last.trim_start_matches('='))?,
                number(step)?,
            );
            if first > last || step == 0 {
                return Err(usage.into());
            }
            values.extend((first..=last).step_by(step as usize).take(MOST_VALUES + 1));
        }
        values.sort_unstable();
        values.dedup();
        let name = name.trim().to_lowercase();
        match values.len() {
            ..=MOST_VALUES => Ok(Self { name, values }),
            _ => Err(tr!(
                "that is over {MOST_VALUES} values; give a step, as in {name}=0..10000:100"
            )),
        }
    }
}

impl Sweep {
    /// How many values it has.
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// `request` with the setting at `value`.
    pub(super) fn applied(&self, value: u64, mut request: Request) -> Request {
        match self.name.as_str() {
            "slice" => request.slice = Some(value.into()),
            "cpus" => request.cpus = Some(value as usize),
            name => request.params.push((name.into(), value.into())),
        }
        request
    }

    /// A chart and a table for each figure of `comparison` that varies. Its runs are those of each
    /// of the `lines` in turn.
    pub fn results(&self, lines: &[&str], comparison: &Comparison) -> (Vec<Chart>, String) {
        let mut figures = comparison.main_figures();
        if figures.iter().any(|figure| figure.varies()) {
            figures.retain(|figure| figure.varies());
        }
        let results = figures.into_iter().map(|figure| {
            let columns = figure.values.chunks(self.values.len());
            let heading = [self.name.as_str()]
                .into_iter()
                .chain(lines.iter().copied());
            let mut rows: Vec<Vec<String>> = vec![heading.map(String::from).collect()];
            rows.extend(self.values.iter().enumerate().map(|(row, value)| {
                let cells = columns
                    .clone()
                    .map(|column| column[row].as_ref().map_or("-", |(_, shown)| shown).into());
                [value.to_string()].into_iter().chain(cells).collect()
            }));
            let lines = lines.iter().zip(columns).map(|(name, column)| {
                let points = self.values.iter().zip(column);
                let points =
                    points.filter_map(|(&across, value)| Some((across as f64, value.as_ref()?.0)));
                (name.to_string(), points.collect())
            });
            let chart = Chart {
                title: figure.name.clone(),
                across: self.name.clone(),
                is_logarithmic: false,
                lines: lines.collect(),
            };
            (chart, format!("{}:\n{}\n", figure.name, table(&rows, 0)))
        });
        results.unzip()
    }
}

//! From the cells of one row to a process.

use sched_locale::tr;

use super::{Amount, Burst, Column, Process};
use crate::{sheet::Row, text::narrow};

/// Units of time that must not be mixed, each with its names.
const TIME_UNITS: [&[&str]; 5] = [
    &["us", "µs", "μs", "微秒"],
    &["ms", "msec", "milliseconds", "毫秒"],
    &["s", "sec", "secs", "seconds", "秒"],
    &["min", "minutes", "分钟", "分"],
    &["h", "hours", "小时"],
];
const MINUTES: usize = 3;

/// Whether `word` is a unit of time.
pub(super) fn is_unit(word: &str) -> bool {
    let word = word.trim().to_lowercase();
    TIME_UNITS
        .iter()
        .any(|names| names.contains(&word.as_str()))
}

pub(super) struct Reader {
    pub(super) columns: Vec<Option<Column>>,
    /// The unit of time that has been seen, as a position in `TIME_UNITS`.
    unit: Option<usize>,
    pub(super) is_clock: bool,
}

impl Reader {
    pub(super) fn new(columns: Vec<Option<Column>>) -> Self {
        Self {
            columns,
            unit: None,
            is_clock: false,
        }
    }

    pub(super) fn note_unit(&mut self, name: &str) -> Result<bool, String> {
        let Some(unit) = TIME_UNITS.iter().position(|names| names.contains(&name)) else {
            return Ok(false);
        };
        match self.unit.replace(unit).filter(|&earlier| earlier != unit) {
            Some(earlier) => Err(tr!(
                "times are in both {} and {name}; use one unit",
                TIME_UNITS[earlier][0]
            )),
            None => Ok(true),
        }
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.columns.contains(&Some(column))
    }

    pub(super) fn cell(&self, row: &Row, column: Column) -> Option<String> {
        Self::cell_at(
            row,
            self.columns.iter().position(|&own| own == Some(column))?,
        )
    }

    pub(super) fn cell_at(row: &Row, position: usize) -> Option<String> {
        let cell: String = narrow(row.cell(position))
            .trim()
            .trim_matches(['*', '`', '$'])
            .into();
        Some(cell).filter(|cell| !["", "-", "–", "—"].contains(&cell.as_str()))
    }

    fn time(&mut self, row: &Row, column: Column) -> Result<Option<Amount>, String> {
        self.cell(row, column)
            .map(|cell| self.amount(&cell, column))
            .transpose()
    }

    /// The bursts of a row, from its columns for CPU and I/O. One cell may list several, in turn.
    fn bursts(&mut self, row: &Row) -> Result<Vec<Burst>, String> {
        let mut bursts = Vec::new();
        for position in 0..self.columns.len() {
            let (Some(column @ (Column::Burst | Column::Io)), Some(cell)) =
                (self.columns[position], Self::cell_at(row, position))
            else {
                continue;
            };
            let listed: Vec<&str> = cell
                .split(|c: char| " ,;()[]→>".contains(c))
                .filter(|part| !["", "-"].contains(part))
                .collect();
            if listed.len() < 3
                || column == Column::Io
                || cell
                    .split(',')
                    .skip(1)
                    .all(|group| group.len() == 3 && cell.contains(','))
                    && !cell.contains(' ')
            {
                bursts.push(Burst {
                    is_io: column == Column::Io,
                    length: self.amount(&cell, Column::Burst)?,
                });
                continue;
            } else if self.has(Column::Io) {
                return Err(tr!(
                    "`{cell}` lists several bursts, and there is a column for I/O too; give each burst a column"
                ));
            }
            let mut is_io = false;
            for part in listed {
                match Column::called(part) {
                    Some(kind @ (Column::Burst | Column::Io)) => is_io = kind == Column::Io,
                    _ if is_unit(part) => drop(self.note_unit(&part.to_lowercase())?),
                    _ => {
                        bursts.push(Burst {
                            is_io,
                            length: self.amount(part, Column::Burst)?,
                        });
                        is_io = !is_io;
                    }
                }
            }
        }
        match bursts.iter().any(|burst| !burst.is_io) {
            true => Ok(bursts),
            false => Err(tr!("this row has no burst time")),
        }
    }

    fn amount(&mut self, cell: &str, column: Column) -> Result<Amount, String> {
        if let Some((hours, minutes)) = cell.split_once(':').filter(|_| column != Column::Burst) {
            let (Ok(hours), Ok(minutes @ ..60)) = (hours.parse::<u32>(), minutes.parse::<u64>())
            else {
                return Err(tr!("`{cell}` is not a time such as 8:30"));
            };
            self.is_clock = self.note_unit(TIME_UNITS[MINUTES][0])?;
            return Ok((60 * u64::from(hours) + minutes).into());
        }
        let bare = cell.trim_end_matches(char::is_alphabetic);
        let number = if self.note_unit(&cell[bare.len()..].to_lowercase())? {
            bare
        } else {
            cell
        };
        match number.trim().split_once(',') {
            Some((whole, rest)) if rest.len() == 3 && whole != "0" => Err(tr!(
                "`{cell}` can be read in two ways; write it with no comma"
            )),
            _ => number.replace(',', ".").parse(),
        }
    }

    fn integer(&self, row: &Row, column: Column) -> Result<Option<i64>, String> {
        let parse = |cell: String| {
            let whole = cell
                .split_once(['.', ','])
                .filter(|(_, rest)| rest.len() < 3 && rest.bytes().all(|digit| digit == b'0'));
            let plain = whole.map_or(cell.as_str(), |(whole, _)| whole).parse();
            let scientific = |error| {
                cell.parse::<f64>()
                    .ok()
                    .filter(|value| cell.contains(['e', 'E']) && value.fract() == 0.0)
                    .map(|value| value as i64)
                    .ok_or(error)
            };
            plain
                .or_else(scientific)
                .map_err(|_| tr!("`{cell}` is not a whole number"))
        };
        // A level may be written as Q1.
        let bare = |cell: String| {
            if column == Column::Queue {
                cell.trim_start_matches(['Q', 'q']).into()
            } else {
                cell
            }
        };
        self.cell(row, column).map(bare).map(parse).transpose()
    }

    pub(super) fn process(&mut self, row: &Row, position: usize) -> Result<Process, String> {
        if row
            .cells
            .iter()
            .skip(self.columns.len())
            .any(|cell| !cell.is_empty())
        {
            return Err(tr!(
                "this row has more cells than the header; write decimals with a point"
            ));
        }
        let period = self.time(row, Column::Period)?;
        let mut deadline = None;
        for (column, is_relative) in [
            (Column::Deadline, period.is_some()),
            (Column::RelativeDeadline, true),
            (Column::AbsoluteDeadline, false),
        ] {
            deadline = self
                .time(row, column)?
                .map(|time| (time, is_relative))
                .or(deadline);
        }
        let mut others = Vec::new();
        for (key, column, range) in [
            ("jobs", Column::Jobs, 1..=i64::MAX),
            ("tickets", Column::Tickets, 1..=65_536),
            ("nice", Column::Nice, -20..=20),
        ] {
            let checked = self
                .integer(row, column)?
                .map(|value| sched_scenario::Problem::check(value, range));
            others.extend(
                checked
                    .transpose()
                    .map_err(|problem| format!("{key}: {problem}"))?
                    .map(|value| (key, value)),
            );
        }
        let arrival = match self.time(row, Column::Arrival)? {
            None if self.has(Column::Arrival) => {
                return Err(tr!("this row has no arrival time"));
            }
            arrival => arrival.unwrap_or(0.into()),
        };
        let ranking = if self.has(Column::Queue) {
            Column::Queue
        } else {
            Column::Priority
        };
        let priority = match self.integer(row, ranking)? {
            None if self.has(ranking) => {
                return Err(tr!("this row has no priority"));
            }
            priority => priority,
        };
        let name = row.cell(
            self.columns
                .iter()
                .position(|&own| own == Some(Column::Name)),
        );
        Ok(Process {
            line: row.line,
            name: if name.is_empty() {
                format!("P{}", position + 1)
            } else {
                name.trim_matches(['*', '`', '$']).into()
            },
            bursts: self.bursts(row)?,
            waited: self.time(row, Column::Waited)?.unwrap_or(0.into()),
            arrival,
            period,
            deadline,
            priority,
            others,
        })
    }
}

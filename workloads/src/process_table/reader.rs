//! From the cells of one row to a process.

use std::ops::RangeInclusive;

use sched_locale::tr;

use super::{
    Amount, Burst, Column, Problem, Process,
    columns::with_plain_io,
    times::{Scale, Unit, Written},
};
use crate::{sheet::Row, text::narrow};

/// It goes through the rows twice: first to see how their times are written, and then with the scale for those.
pub(super) struct Reader<'a> {
    headings: &'a [String],
    columns: Vec<Option<Column>>,
    /// The unit that each heading names.
    units: Vec<Option<Unit>>,
    has_decimal_commas: bool,
    pub(super) times: Vec<Written>,
    pub(super) scale: Option<Scale>,
    pub(super) last_arrival: Option<Written>,
    /// Whether a time on the clock has been taken for one of the next day.
    pub(super) passes_midnight: bool,
}

/// The text of a cell, unless that stands for nothing.
pub(super) fn cell_at(row: &Row, position: usize) -> Option<String> {
    let cell: String = narrow(row.cell(position))
        .trim()
        .trim_matches(['*', '`', '$'])
        .into();
    Some(cell).filter(|cell| !["", "-", "–", "—"].contains(&cell.as_str()))
}

/// The bursts that `cell` lists, if it is a list and not one number.
fn listed_bursts(cell: &str) -> Option<Vec<String>> {
    let plain = with_plain_io(cell);
    let parts = plain
        .split(|c: char| " ,;()[]→>".contains(c))
        .filter(|part| !["", "-"].contains(part));
    let is_thousands = cell.contains(',')
        && !cell.contains(' ')
        && cell.split(',').skip(1).all(|group| group.len() == 3);
    let has_more = parts
        .clone()
        .filter(|part| Unit::named(part).is_none())
        .count()
        >= 3;
    (has_more && !is_thousands).then(|| parts.map(String::from).collect())
}

impl<'a> Reader<'a> {
    pub(super) fn new(headings: &'a [String], columns: Vec<Option<Column>>, rows: &[Row]) -> Self {
        let has_decimal_comma = |cell: &String| {
            cell.split_once(',').is_some_and(|(whole, rest)| {
                [whole, rest].iter().all(|part| part.parse::<u64>().is_ok())
            })
        };
        Self {
            units: headings
                .iter()
                .map(|heading| Unit::of_heading(heading))
                .collect(),
            has_decimal_commas: rows
                .iter()
                .flat_map(|row| &row.cells)
                .any(has_decimal_comma),
            headings,
            columns,
            times: Vec::new(),
            scale: None,
            last_arrival: None,
            passes_midnight: false,
        }
    }

    pub(super) fn position(&self, column: Column) -> Option<usize> {
        self.columns.iter().position(|&own| own == Some(column))
    }

    fn problem(&self, row: &Row, position: Option<usize>, message: String) -> Problem {
        let (heading, name) = (
            position.map(|position| &self.headings[position]),
            row.cell(self.position(Column::Name)),
        );
        let message = match heading {
            Some(heading) if name.is_empty() => tr!("{heading}: {message}"),
            Some(heading) => tr!("{heading} of {name}: {message}"),
            None => message,
        };
        Problem {
            line: row.line,
            column: position,
            message,
        }
    }

    fn written(&self, row: &Row, position: usize, text: &str) -> Result<Written, Problem> {
        let is_moment = matches!(
            self.columns[position],
            Some(Column::Arrival | Column::Deadline | Column::AbsoluteDeadline)
        );
        match Written::parse(text, is_moment, self.has_decimal_commas) {
            Ok(Written::Length(amount, None)) => Ok(Written::Length(amount, self.units[position])),
            other => other.map_err(|message| self.problem(row, Some(position), message)),
        }
    }

    fn amount(&mut self, row: &Row, position: usize, time: Written) -> Result<Amount, Problem> {
        let Some(scale) = self.scale else {
            self.times.push(time);
            return Ok(0.into());
        };
        scale
            .amount(time)
            .ok_or_else(|| self.problem(row, Some(position), tr!("a time is too large")))
    }

    fn time(&mut self, row: &Row, column: Column) -> Result<Option<Amount>, Problem> {
        let Some((position, cell)) = self
            .position(column)
            .and_then(|position| Some((position, cell_at(row, position)?)))
        else {
            return Ok(None);
        };
        let mut time = self.written(row, position, &cell)?;
        if let Some(next_day) = self
            .last_arrival
            .and_then(|earlier| time.not_long_before(earlier))
        {
            (time, self.passes_midnight) = (next_day, true);
        }
        if column == Column::Arrival {
            self.last_arrival = Some(time);
        }
        self.amount(row, position, time).map(Some)
    }

    /// The bursts of a row, from its columns for CPU and I/O. One cell may list several, in turn.
    fn bursts(&mut self, row: &Row) -> Result<Vec<Burst>, Problem> {
        let mut bursts = Vec::new();
        for position in 0..self.columns.len() {
            let (Some(column @ (Column::Burst | Column::Io)), Some(cell)) =
                (self.columns[position], cell_at(row, position))
            else {
                continue;
            };
            let parts = match listed_bursts(&cell).filter(|_| column == Column::Burst) {
                Some(_) if self.position(Column::Io).is_some() => {
                    let why = tr!(
                        "`{cell}` lists several bursts, and there is a column for I/O too; give each burst a column"
                    );
                    return Err(self.problem(row, Some(position), why));
                }
                listed => listed.unwrap_or(vec![cell]),
            };
            let mut is_io = column == Column::Io;
            for (index, part) in parts.iter().enumerate() {
                match Column::called(part).filter(|_| parts.len() > 1) {
                    Some(kind @ (Column::Burst | Column::Io)) => is_io = kind == Column::Io,
                    _ if index > 0 && Unit::named(part).is_some() => {}
                    _ => {
                        let unit = parts
                            .get(index + 1)
                            .filter(|next| Unit::named(next).is_some());
                        let time = self.written(
                            row,
                            position,
                            &format!("{part}{}", unit.map_or("", |unit| unit)),
                        )?;
                        bursts.push(Burst {
                            device: is_io.then_some(position),
                            length: self.amount(row, position, time)?,
                        });
                        is_io = !is_io;
                    }
                }
            }
        }
        match bursts.iter().any(|burst| burst.device.is_none()) {
            true => Ok(bursts),
            false => Err(self.problem(
                row,
                self.position(Column::Burst),
                tr!("this row has no burst time"),
            )),
        }
    }

    fn integer(
        &self,
        row: &Row,
        column: Column,
        range: RangeInclusive<i64>,
    ) -> Result<Option<i64>, Problem> {
        let position = self.position(column);
        let Some(cell) = position.and_then(|position| cell_at(row, position)) else {
            return Ok(None);
        };
        // A level may be written as Q1, and a priority with a remark such as "(highest)".
        let text = cell
            .split_once('(')
            .filter(|(number, _)| !number.is_empty())
            .map_or(&*cell, |(number, _)| number.trim());
        let text = if column == Column::Queue {
            text.trim_start_matches(['Q', 'q'])
        } else {
            text
        };
        let whole = text
            .split_once(['.', ','])
            .filter(|(_, rest)| rest.len() < 3 && rest.bytes().all(|digit| digit == b'0'));
        let scientific = || {
            text.parse::<f64>()
                .ok()
                .filter(|value| text.contains(['e', 'E']) && value.fract() == 0.0)
                .map(|value| value as i64)
        };
        let why = match whole
            .map_or(text, |(whole, _)| whole)
            .parse()
            .ok()
            .or_else(scientific)
        {
            Some(value) if range.contains(&value) => return Ok(Some(value)),
            Some(value) => tr!(
                "{value} is out of range: it must be from {} to {}",
                range.start(),
                range.end()
            ),
            None => tr!("`{cell}` is not a whole number"),
        };
        Err(self.problem(row, position, why))
    }

    pub(super) fn process(&mut self, row: &Row, position: usize) -> Result<Process, Problem> {
        if row
            .cells
            .iter()
            .skip(self.columns.len())
            .any(|cell| !cell.is_empty())
        {
            return Err(self.problem(
                row,
                None,
                tr!("this row has more cells than the header; write decimals with a point"),
            ));
        }
        let arrival = match (
            self.time(row, Column::Arrival)?,
            self.position(Column::Arrival),
        ) {
            (None, place @ Some(_)) => {
                return Err(self.problem(row, place, tr!("this row has no arrival time")));
            }
            (arrival, _) => arrival.unwrap_or(0.into()),
        };
        let (bursts, period) = (self.bursts(row)?, self.time(row, Column::Period)?);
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
            others.extend(self.integer(row, column, range)?.map(|value| (key, value)));
        }
        let ranking = self
            .position(Column::Queue)
            .map_or(Column::Priority, |_| Column::Queue);
        let priority = match (
            self.integer(row, ranking, i64::MIN..=i64::MAX)?,
            self.position(ranking),
        ) {
            (None, place @ Some(_)) => {
                return Err(self.problem(row, place, tr!("this row has no priority")));
            }
            (priority, _) => priority,
        };
        let name = row.cell(self.position(Column::Name));
        Ok(Process {
            line: row.line,
            name: if name.is_empty() {
                format!("P{}", position + 1)
            } else {
                name.trim_matches(['*', '`', '$']).into()
            },
            waited: self.time(row, Column::Waited)?.unwrap_or(0.into()),
            jitter: self.time(row, Column::Jitter)?.unwrap_or(0.into()),
            bursts,
            arrival,
            period,
            deadline,
            priority,
            others,
        })
    }
}

//! Which columns and rows of a table count. Nothing that could change the answer is dropped.

use std::collections::HashMap;

use sched_locale::tr;

use super::{
    Amount, Column, Problem, ProcessTable, columns, cutting::is_numeric, layout::Grid,
    reader::Reader,
};
use crate::{sheet::Row, text::squashed};

/// What the last rows of a worked example are called.
const SUMMARIES: [&str; 9] = [
    "total",
    "sum",
    "mean",
    "average",
    "avg",
    "合计",
    "总计",
    "平均",
    "平均值",
];

impl Grid {
    fn cells(&self, position: usize) -> impl Iterator<Item = String> {
        self.rows
            .iter()
            .filter_map(move |row| Reader::cell_at(row, position))
    }

    fn numbers(&self, position: usize) -> Vec<f64> {
        self.cells(position)
            .filter_map(|cell| cell.parse().ok().map(Amount::as_f64))
            .collect()
    }

    /// Whether its waiting times are those of running each process to its end, in some order.
    fn shows_waiting_as_an_answer(&self, waiting: usize, burst: usize) -> bool {
        let mut pairs: Vec<(f64, f64)> = self
            .numbers(waiting)
            .into_iter()
            .zip(self.numbers(burst))
            .collect();
        pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
        let total = pairs
            .iter()
            .try_fold(0.0, |so_far: f64, &(waiting, burst)| {
                ((waiting - so_far).abs() < 1e-9).then_some(so_far + burst)
            });
        total.is_some()
    }

    /// What each column means. What is passed over or guessed goes into `notes`.
    fn columns(&self, file: &str, notes: &mut Vec<String>) -> Result<Vec<Option<Column>>, String> {
        let (headings, mut columns) = (&self.header.cells, Column::of_header(&self.header.cells));
        let position_of = |columns: &[Option<Column>], wanted: Column| {
            columns.iter().position(|&own| own == Some(wanted))
        };
        let Some(burst) = position_of(&columns, Column::Burst) else {
            return Err(tr!(
                "no column is the CPU time; call one `burst`, `service time` or `服务时间`, or name them all with --columns"
            ));
        };
        for (position, heading) in headings.iter().enumerate() {
            let has = |column: Column| position_of(&columns, column).is_some();
            let cells: Vec<String> = self.cells(position).collect();
            let counts_up = |from: usize| {
                cells
                    .iter()
                    .zip(from..)
                    .all(|(cell, number)| *cell == number.to_string())
            };
            let is_worked = has(Column::Answer) || has(Column::Arrival);
            columns[position] = match columns[position] {
                _ if ["-", "_"].contains(&heading.as_str()) => Some(Column::Aside),
                None | Some(Column::Answer | Column::Waiting) if cells.is_empty() => {
                    Some(Column::Aside)
                }
                // Where nothing else is the arrival, the start is.
                Some(Column::Answer)
                    if squashed(heading).starts_with("start")
                        && !has(Column::Arrival)
                        && columns
                            .iter()
                            .filter(|&&own| own == Some(Column::Answer))
                            .count()
                            == 1 =>
                {
                    notes.push(tr!(
                        "the column `{heading}` of {file} is taken as the arrival"
                    ));
                    Some(Column::Arrival)
                }
                Some(Column::Waiting)
                    if !is_worked && !self.shows_waiting_as_an_answer(position, burst) =>
                {
                    notes.push(tr!("the column `{heading}` of {file} is taken as the time that each has waited before time 0"));
                    Some(Column::Waited)
                }
                Some(Column::Answer | Column::Waiting) => {
                    notes.push(tr!("the column `{heading}` of {file} is not used, since it is part of an answer"));
                    Some(Column::Answer)
                }
                None if !has(Column::Name)
                    && (!cells.iter().any(|cell| is_numeric(cell))
                        || (position == 0 && counts_up(1)))
                    && headings[..position].iter().all(String::is_empty) =>
                {
                    Some(Column::Name)
                }
                None if heading.is_empty() && (counts_up(0) || counts_up(1)) => Some(Column::Aside),
                None if cells.iter().any(|cell| is_numeric(cell)) => {
                    let named = headings
                        .iter()
                        .zip(Column::of_header(headings))
                        .filter(|(heading, column)| !heading.is_empty() || column.is_some());
                    let named: Vec<String> = named
                        .map(|(heading, column)| column.map_or("-".into(), |_| squashed(heading)))
                        .collect();
                    return Err(tr!(
                        "the column `{heading}` has numbers, and its meaning is not known. Rename it, such as to `arrival` or `priority`; or leave it out with --columns {}",
                        named.join(",")
                    ));
                }
                None => {
                    notes.push(tr!("the column `{heading}` of {file} is not used"));
                    Some(Column::Aside)
                }
                known => known,
            };
        }
        check_repeats(headings, &columns).map(|()| columns)
    }

    /// Whether `row` sums up those above it. A process may be called "Total" too.
    fn is_summary(&self, row: &Row, reader: &Reader) -> bool {
        let opening = squashed(
            row.cells
                .iter()
                .find(|cell| !cell.is_empty())
                .map_or("", |cell| cell),
        );
        if !SUMMARIES.iter().any(|name| opening.starts_with(name)) {
            return false;
        }
        // With only spaces between cells, those that such a row leaves empty are lost, and the rest shift left.
        if row.cells.len() < self.rows[0].cells.len() {
            return true;
        }
        let sums_up = |column: Column| {
            let number = |row: &Row| reader.cell(row, column)?.parse().ok().map(Amount::as_f64);
            let above: Vec<f64> = self
                .rows
                .iter()
                .take_while(|other| !std::ptr::eq(*other, row))
                .filter_map(number)
                .collect();
            let total: f64 = above.iter().sum();
            number(row).map(|own| {
                above.len() > 1
                    && ((own - total).abs() < 1e-9
                        || (own - total / above.len() as f64).abs() < 0.051)
            })
        };
        let needed = [Column::Burst, Column::Arrival]
            .into_iter()
            .filter(|&column| reader.has(column));
        // A process would have a number in each.
        needed
            .map(sums_up)
            .collect::<Option<Vec<bool>>>()
            .is_none_or(|verdicts| !verdicts.contains(&false))
    }
}

/// Refuses two columns of one meaning, but for names and for bursts of CPU and I/O in turn.
fn check_repeats(headings: &[String], columns: &[Option<Column>]) -> Result<(), String> {
    let is_burst = |column: &&Option<Column>| matches!(column, Some(Column::Burst | Column::Io));
    let repeated = (0..columns.len()).find(|&position| match columns[position] {
        Some(Column::Name | Column::Answer | Column::Aside) => false,
        Some(Column::Burst | Column::Io) => {
            columns[..position].iter().rfind(is_burst) == Some(&columns[position])
        }
        Some(Column::Priority | Column::Queue) => columns[..position]
            .iter()
            .any(|own| matches!(own, Some(Column::Priority | Column::Queue))),
        Some(Column::Arrival | Column::Waited) => columns[..position]
            .iter()
            .any(|own| matches!(own, Some(Column::Arrival | Column::Waited))),
        column => columns[..position].contains(&column),
    });
    repeated.map_or(Ok(()), |position| {
        Err(tr!(
            "`{}` means the same as an earlier column; leave one out with --columns",
            headings[position]
        ))
    })
}

impl ProcessTable {
    pub(super) fn read(file: &str, grid: &Grid, mut notes: Vec<String>) -> Result<Self, Problem> {
        let in_header = |problem: String| (grid.header.line, problem);
        let mut reader = Reader::new(grid.columns(file, &mut notes).map_err(in_header)?);
        for (position, heading) in grid.header.cells.iter().enumerate() {
            if !matches!(
                reader.columns[position],
                Some(Column::Name | Column::Answer | Column::Aside)
            ) {
                reader
                    .note_unit(&columns::unit_of(heading))
                    .map_err(in_header)?;
            }
        }
        let (mut processes, mut lines) = (Vec::new(), HashMap::new());
        for row in &grid.rows {
            if grid.is_summary(row, &reader) {
                notes.push(tr!(
                    "line {} of {file} is taken to sum up the others, and is not a process",
                    row.line
                ));
                continue;
            }
            let process = reader
                .process(row, processes.len())
                .map_err(|problem| (row.line, problem))?;
            if let Some(earlier) = lines.insert(process.name.clone(), row.line) {
                return Err((row.line, tr!("`{}` is on line {earlier} too", process.name)));
            }
            processes.push(process);
        }
        if processes.is_empty() {
            return Err(in_header(tr!("the table has no processes")));
        } else if reader.has(Column::Deadline)
            && processes
                .iter()
                .any(|own| own.period.is_none() && own.arrival != 0.into())
        {
            notes.push(tr!("a `deadline` with no period is a time on the clock; call the column `relative deadline` if it counts from the arrival"));
        }
        Ok(Self {
            file: file.into(),
            processes,
            is_clock: reader.is_clock,
            has_queues: reader.has(Column::Queue),
            notes,
        })
    }
}

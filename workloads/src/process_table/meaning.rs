//! Which columns and rows of a table count. Nothing that could change the answer is dropped.

use std::collections::HashMap;

use sched_locale::tr;

use super::{
    Column, Options, Problem, ProcessTable,
    cutting::is_numeric,
    layout::Grid,
    reader::{Reader, cell_at},
    times::{Scale, Written},
    vocabulary::VOCABULARY,
};
use crate::{sheet::Row, text::squashed};

/// Roughly the number in `cell`, whatever its unit.
fn number(cell: &str) -> Option<f64> {
    match Written::parse(cell, false, false).ok()? {
        Written::Length(amount, _) => Some(amount.as_f64()),
        Written::OnClock(_) => None,
    }
}

impl Grid {
    fn cells(&self, position: usize) -> impl Iterator<Item = String> {
        self.rows
            .iter()
            .filter_map(move |row| cell_at(row, position))
    }

    fn numbers(&self, position: usize) -> Vec<f64> {
        self.cells(position)
            .filter_map(|cell| number(&cell))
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
        total.is_some() && !pairs.is_empty()
    }

    /// Why the header will not do, since the column at `position` has numbers and no known heading, or none is the CPU time.
    fn unknown_column(&self, position: Option<usize>, options: &Options) -> Problem {
        let (headings, mut columns) = (&self.header.cells, Column::of_header(&self.header.cells));
        let lacks_burst = !columns.contains(&Some(Column::Burst));
        let why = match position.map(|position| &headings[position]) {
            Some(heading) => {
                tr!("the column `{heading}` has numbers, and its meaning is not known.")
            }
            None => tr!("no column is the CPU time."),
        };
        if let Some(position) = position.filter(|_| lacks_burst) {
            columns[position] = Some(Column::Burst);
        }
        let is_empty = |position: usize| {
            headings[position].is_empty() && self.cells(position).next().is_none()
        };
        let first = (0..headings.len())
            .find(|&position| !is_empty(position))
            .unwrap_or(0);
        if columns[first].is_none()
            && !columns.contains(&Some(Column::Name))
            && !self.cells(first).any(|cell| is_numeric(&cell))
        {
            columns[first] = Some(Column::Name);
        }
        let named = (0..headings.len())
            .filter(|&position| !is_empty(position))
            .map(|position| columns[position].map_or("-", Column::plain_heading));
        let named = named.collect::<Vec<&str>>().join(",");
        let advice = match (position, lacks_burst, options.is_for_page) {
            (None, ..) => tr!("Give the table a column `burst`"),
            (_, true, true) => tr!("If it is the CPU time, change its heading to `burst`"),
            (_, true, false) => {
                tr!("If it is the CPU time, call it `burst`, or add --columns {named}")
            }
            (_, false, true) => tr!(
                "Change its heading, such as to `arrival` or `priority`, or remove it with the × below it"
            ),
            (_, false, false) => tr!(
                "Rename it, such as to `arrival` or `priority`; or leave it out with --columns {named}"
            ),
        };
        Problem {
            line: self.header.line,
            column: position,
            message: format!("{why} {advice}"),
        }
    }

    /// What each column means. What is passed over or guessed goes into `notes`.
    fn columns(
        &self,
        file: &str,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<Column>>, Problem> {
        let (headings, mut columns) = (&self.header.cells, Column::of_header(&self.header.cells));
        let position_of = |columns: &[Option<Column>], wanted: Column| {
            columns.iter().position(|&own| own == Some(wanted))
        };
        let Some(burst) = position_of(&columns, Column::Burst) else {
            let is_unknown = |&position: &usize| {
                columns[position].is_none() && self.cells(position).any(|cell| is_numeric(&cell))
            };
            return Err(self.unknown_column((0..headings.len()).rfind(is_unknown), options));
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
                    return Err(self.unknown_column(Some(position), options));
                }
                None => {
                    notes.push(tr!("the column `{heading}` of {file} is not used"));
                    Some(Column::Aside)
                }
                known => known,
            };
        }
        let Some(position) = repeated(&columns) else {
            return Ok(columns);
        };
        let message = match options.is_for_page {
            true => tr!(
                "`{}` means the same as an earlier column; remove one with the × below it",
                headings[position]
            ),
            false => tr!(
                "`{}` means the same as an earlier column; leave one out with --columns",
                headings[position]
            ),
        };
        Err(Problem {
            line: self.header.line,
            column: Some(position),
            message,
        })
    }

    /// Whether `row` sums up those above it. A process may be called "Total" too.
    fn is_summary(&self, row: &Row, reader: &Reader<'_>) -> bool {
        let opening = squashed(
            row.cells
                .iter()
                .find(|cell| !cell.is_empty())
                .map_or("", |cell| cell),
        );
        if !VOCABULARY
            .words("summaries")
            .any(|name| opening.starts_with(name))
        {
            return false;
        }
        // With only spaces between cells, those that such a row leaves empty are lost, and the rest shift left.
        if row.cells.len() < self.rows[0].cells.len() {
            return true;
        }
        let sums_up = |column: Column| {
            let number = |row: &Row| number(&cell_at(row, reader.position(column)?)?);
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
            .filter(|&column| reader.position(column).is_some());
        // A process would have a number in each.
        needed
            .map(sums_up)
            .collect::<Option<Vec<bool>>>()
            .is_none_or(|verdicts| !verdicts.contains(&false))
    }
}

/// The first column that means the same as an earlier one. Names may, and bursts of CPU and I/O in turn.
fn repeated(columns: &[Option<Column>]) -> Option<usize> {
    let is_burst = |column: &&Option<Column>| matches!(column, Some(Column::Burst | Column::Io));
    (0..columns.len()).find(|&position| match columns[position] {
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
    })
}

impl ProcessTable {
    pub(super) fn read(
        file: &str,
        grid: &Grid,
        options: &Options,
        mut notes: Vec<String>,
    ) -> Result<Self, Problem> {
        let mut reader = Reader::new(
            &grid.header.cells,
            grid.columns(file, options, &mut notes)?,
            &grid.rows,
        );
        let (summaries, rows): (Vec<&Row>, Vec<&Row>) = grid
            .rows
            .iter()
            .partition(|row| grid.is_summary(row, &reader));
        notes.extend(summaries.iter().map(|row| {
            tr!(
                "line {} of {file} is taken to sum up the others, and is not a process",
                row.line
            )
        }));
        if rows.is_empty() {
            return Err(Problem::in_line(
                grid.header.line,
                tr!("the table has no processes"),
            ));
        }
        rows.iter()
            .try_for_each(|row| reader.process(row, 0).map(drop))?;
        let scale = Scale::of(&reader.times, &mut notes)
            .map_err(|why| Problem::in_line(grid.header.line, why))?;
        (reader.scale, reader.last_arrival) = (Some(scale), None);
        let (mut processes, mut lines) = (Vec::new(), HashMap::new());
        for row in rows {
            let process = reader.process(row, processes.len())?;
            if let Some(earlier) = lines.insert(process.name.clone(), row.line) {
                let message = tr!("`{}` is on line {earlier} too", process.name);
                return Err(Problem {
                    line: row.line,
                    column: reader.position(Column::Name),
                    message,
                });
            }
            processes.push(process);
        }
        if reader.position(Column::Deadline).is_some()
            && processes
                .iter()
                .any(|own| own.period.is_none() && own.arrival != 0.into())
        {
            notes.push(tr!("a `deadline` with no period is a time on the clock; call the column `relative deadline` if it counts from the arrival"));
        }
        if reader.passes_midnight {
            notes.push(tr!("a time of day that is over 12 hours before the last arrival is taken to be on the next day"));
        }
        Ok(Self {
            file: file.into(),
            headings: grid.header.cells.clone(),
            processes,
            clock: scale.clock(reader.passes_midnight),
            has_queues: reader.position(Column::Queue).is_some(),
            notes,
        })
    }
}

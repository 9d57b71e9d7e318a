//! Finding the cells of a process table in a text, whatever separates them and whatever surrounds it.

use std::collections::BTreeSet;

use sched_locale::tr;

use super::{
    Column, Problem,
    cutting::{MOST_LINES_ABOVE, cuttings, is_numeric},
    times::Unit,
    vocabulary::VOCABULARY,
};
use crate::{
    sheet::{self, Row},
    text::squashed,
};

/// A table with one row for each process.
pub(super) struct Grid {
    pub(super) header: Row,
    pub(super) rows: Vec<Row>,
    /// The first line after the table that has text.
    pub(super) trailing: Option<u64>,
    /// Whether lines with settings, such as a quantum, stand above it and are not read.
    pub(super) has_settings_above: bool,
}

/// How many different columns there are. "Task 1" and "Task 2" are of one kind.
fn kinds(columns: &[Option<Column>]) -> usize {
    let known = columns.iter().flatten().map(|&column| column as u8);
    known.collect::<BTreeSet<u8>>().len()
}

impl Row {
    pub(super) fn has_numbers(&self) -> bool {
        self.cells.iter().any(|cell| is_numeric(cell))
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Its first cell that has text.
    fn opening(&self) -> &str {
        self.cells
            .iter()
            .find(|cell| !cell.is_empty())
            .map_or("", |cell| cell)
    }

    /// Whether it is a header in which every heading is known, and one is the CPU time.
    fn is_whole_header(&self) -> bool {
        let columns = Column::of_header(&self.cells);
        columns.contains(&Some(Column::Burst))
            && columns
                .iter()
                .zip(&self.cells)
                .all(|(column, cell)| column.is_some() || cell.is_empty())
    }

    /// How many different headings it has that are words, and not letters such as C.
    fn known_in_words(&self) -> usize {
        let columns: Vec<Option<Column>> =
            self.cells.iter().map(|cell| Column::called(cell)).collect();
        kinds(&columns)
    }

    /// How many different headings it has.
    fn known(&self) -> usize {
        if self.cells.len() > 40 {
            0
        } else {
            kinds(&Column::of_header(&self.cells))
        }
    }
}

/// Whether two cells are names of one series, as P1 and P12 are, or A and B.
fn are_alike(one: &str, other: &str) -> bool {
    let stem = |name: &str| {
        let stem = name.trim_end_matches(char::is_numeric);
        if name.chars().count() == 1 {
            name.is_ascii().to_string()
        } else {
            stem.to_lowercase()
        }
    };
    !one.is_empty() && stem(one) == stem(other)
}

/// Whether the row at `position` has numbers, goes on from the one above, and has no heading in words. A process called C
/// in the middle of a table must not be taken for the row of CPU times in a table that lies on its side.
fn is_named_like_a_symbol(rows: &[Row], position: usize) -> bool {
    let row = &rows[position];
    let goes_on_from =
        |above: &Row| above.cells.len() == row.cells.len() && row.line <= above.line + 2;
    rows[..position].last().is_some_and(goes_on_from)
        && row.has_numbers()
        && row.opening().chars().count() == 1
        && row.opening().contains(char::is_alphabetic)
}

/// Whether `row`, which comes after `above`, is still of a table that is `width` cells wide.
fn goes_on(row: &Row, above: &Row, width: usize) -> bool {
    let numbers = row.cells.iter().filter(|cell| is_numeric(cell)).count();
    let is_adjacent = row.line == above.line + 1;
    let is_next_name = are_alike(row.opening(), above.opening());
    let is_caption = VOCABULARY.has(
        "captions",
        squashed(row.opening()).trim_end_matches(char::is_numeric),
    );
    if is_caption && !is_next_name && numbers <= 1 {
        return false;
    } else if is_adjacent && row.filled() == 1 && numbers == 0 {
        // A process that lacks its numbers is a mistake, and not the end of the table.
        return is_next_name
            || (row.cells.len() == width && width > 1 && row.opening().chars().count() <= 12);
    }
    match row.cells.len() == width {
        true => numbers > 0 || (is_adjacent && row.filled() > 1),
        // A numbered list of answers may follow, which has none of the table's separators.
        false if row.cells.len() == 1 && width > 1 && !is_adjacent => false,
        false => {
            numbers > 0 && (2 * numbers >= row.filled() || (is_adjacent && row.filled() <= width))
        }
    }
}

impl Grid {
    /// The table under the row at `position`, turned upright if its headings run down the left.
    fn under(rows: &[Row], position: usize, most_rows: usize) -> Self {
        let (header, width) = (rows[position].clone(), rows[position].cells.len());
        let pairs = rows[position..]
            .iter()
            .zip(&rows[position + 1..])
            .take(most_rows);
        // A long table repeats its header on each page.
        let body: Vec<&Row> = pairs
            .take_while(|(above, row)| row.cells == header.cells || goes_on(row, above, width))
            .map(|(_, row)| row)
            .collect();
        let trailing = rows.get(position + 1 + body.len()).map(|row| row.line);
        let rows = body
            .into_iter()
            .filter(|row| row.cells != header.cells)
            .cloned()
            .collect();
        Self {
            header,
            rows,
            trailing,
            has_settings_above: false,
        }
        .upright()
    }

    fn upright(self) -> Self {
        let lines: Vec<&Row> = [&self.header].into_iter().chain(&self.rows).collect();
        let width = lines.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let column = |column: usize| Row {
            line: self.header.line,
            cells: lines.iter().map(|row| row.cell(column).into()).collect(),
        };
        let first = (0..width)
            .find(|&position| lines.iter().any(|row| !row.cell(position).is_empty()))
            .unwrap_or(0);
        // Words count before letters: A, B, C and D may be the names of processes.
        let evidence = |row: &Row| {
            let is_whole = row.is_whole_header();
            // Letters count only where all are known.
            (
                row.known_in_words().max(if is_whole { 2 } else { 0 }),
                is_whole,
                if is_whole { row.known() } else { 0 },
            )
        };
        // P1 above P2 is no column of headings, and that is quick to see.
        let is_upright = self.rows.first().is_some_and(|row| {
            row.cell(first).ends_with(char::is_numeric)
                && self.header.cell(first).ends_with(char::is_numeric)
        });
        // A spreadsheet pads a title with empty cells.
        let is_title = self.header.filled() < (width - first).saturating_sub(1).max(2);
        if lines.len() > 40
            || is_upright
            || is_title
            || self.header.known_in_words() > column(first).known_in_words().max(1)
            || self.header.is_whole_header()
                && self.header.known() > 1
                && evidence(&column(first)).0 <= 2
            || evidence(&column(first)) <= evidence(&self.header)
        {
            return self;
        }
        Self {
            header: column(first),
            rows: (first + 1..width)
                .map(column)
                .filter(|row| row.filled() > 0)
                .collect(),
            ..self
        }
    }

    /// How like a process table it is.
    fn merit(&self) -> impl Ord + use<> {
        let has_burst = Column::of_header(&self.header.cells).contains(&Some(Column::Burst));
        let fits = self
            .rows
            .first()
            .is_some_and(|row| row.cells.len() == self.header.cells.len());
        let is_table = self.rows.first().is_some_and(Row::has_numbers) && self.header.known() > 0;
        (
            is_table,
            has_burst && fits,
            has_burst,
            self.header.known() > 0,
        )
    }

    /// The first table in `text` that has headings, and the line of the next if there is one.
    pub(super) fn find(text: &str) -> Option<(Self, Option<u64>)> {
        let cuttings = cuttings(text);
        let mut candidates = Vec::new();
        for (order, rows) in cuttings.iter().enumerate() {
            for position in (0..rows.len().min(MOST_LINES_ABOVE)).filter(|&position| {
                rows[position].cells.len() < 200 && !is_named_like_a_symbol(rows, position)
            }) {
                let sample = Self::under(rows, position, 12);
                candidates.push((
                    (
                        sample.merit(),
                        std::cmp::Reverse(sample.header.line),
                        sample.header.known(),
                        order,
                    ),
                    rows,
                    position,
                ));
            }
        }
        let ((merit, ..), rows, position) =
            candidates.iter().max_by(|one, other| one.0.cmp(&other.0))?;
        let grid = Self::under(rows, *position, usize::MAX);
        let others = candidates
            .iter()
            .filter(|((other, ..), ..)| other == merit)
            .map(|((_, line, ..), ..)| line.0);
        let another = others
            .filter(|&line| grid.trailing.is_some_and(|end| line >= end))
            .min();
        (grid.header.known() > 0 && grid.header.cells.len() + grid.rows.len() > 1)
            .then_some((grid, another))
    }

    /// The table of a CSV file whose first line is the header, and each other line a process.
    pub(super) fn as_it_is(text: &str) -> Self {
        let mut rows = sheet::rows(text, b',').into_iter();
        let header = rows.next().unwrap_or(Row {
            line: 1,
            cells: Vec::new(),
        });
        Self {
            header,
            rows: rows.collect(),
            trailing: None,
            has_settings_above: false,
        }
    }

    /// It under other `headings`, if there is one for each column that is not empty. They keep the units of its own.
    pub(super) fn renamed(mut self, headings: &[String]) -> Option<Self> {
        let is_used = |&position: &usize| {
            [&self.header]
                .into_iter()
                .chain(&self.rows)
                .any(|row| !row.cell(position).is_empty())
        };
        let used: Vec<usize> = (0..self.header.cells.len()).filter(is_used).collect();
        for (&position, heading) in used.iter().zip(headings) {
            let own = &mut self.header.cells[position];
            let unit = Unit::of_heading(own)
                .filter(|_| heading != "-" && Unit::of_heading(heading).is_none());
            *own = unit.map_or(heading.clone(), |unit| {
                format!("{heading} ({})", unit.name())
            });
        }
        (used.len() == headings.len()).then_some(self)
    }

    /// The rows of numbers in `text`, under the `headings` that the user has given.
    pub(super) fn with_headings(text: &str, headings: &[String]) -> Result<Self, Problem> {
        let has_own_header = |grid: &Self| {
            !grid.header.has_numbers() && grid.rows.first().is_some_and(Row::has_numbers)
        };
        if let Some(grid) = Self::find(text)
            .and_then(|(grid, _)| Some(grid).filter(has_own_header)?.renamed(headings))
        {
            return Ok(grid);
        }
        let fitting = |rows: &Vec<Row>| {
            rows.iter()
                .filter(|row| row.has_numbers() && row.cells.len() == headings.len())
                .count()
        };
        let trimmed = |mut rows: Vec<Row>| {
            // The two ends of a Markdown row are no cells.
            if rows
                .iter()
                .filter(|row| row.has_numbers())
                .all(|row| row.cells.len() > 2 && row.cell(0).is_empty())
            {
                rows.iter_mut().for_each(|row| {
                    drop((
                        row.cells.remove(0),
                        row.cells.pop_if(|last| last.is_empty()),
                    ))
                });
            }
            rows
        };
        let mut rows = cuttings(text)
            .into_iter()
            .map(trimmed)
            .max_by_key(fitting)
            .unwrap_or_default();
        let Some(first) = rows
            .iter()
            .position(|row| row.has_numbers() && row.cells.len() == headings.len())
        else {
            return Err(Problem::in_line(
                1,
                tr!(
                    "no line has the {} cells that --columns names",
                    headings.len()
                ),
            ));
        };
        let header = Row {
            line: rows[first].line - 1,
            cells: headings.into(),
        };
        let above: Vec<Row> = rows.splice(..first, [header]).collect();
        let mut grid = Self::under(&rows, 0, usize::MAX);
        grid.header.line += 1;
        // A file for a program often begins with its settings and the number of processes, a line each.
        let is_count = |row: &Row| row.cells == [grid.rows.len().to_string()];
        let mut settings = above
            .iter()
            .filter(|row| row.cells.len() == 1 && !row.cell(0).contains(' '));
        grid.has_settings_above = !above.iter().all(is_count) && settings.next().is_some();
        match above
            .iter()
            .find(|row| row.cells.len() > 1 && row.cells.iter().all(|cell| is_numeric(cell)))
        {
            Some(row) => Err(Problem::in_line(
                row.line,
                tr!(
                    "this line is not the {} cells that --columns names, nor the number of processes",
                    headings.len()
                ),
            )),
            None => Ok(grid),
        }
    }

    /// Whether `text` is mostly rows of numbers.
    pub(super) fn lacks_only_a_header(text: &str) -> bool {
        let is_assignment = |line: &str| line.contains('=') && !line.trim_start().starts_with('|');
        let is_numbers = |rows: &Vec<Row>| {
            2 * rows
                .iter()
                .filter(|row| row.cells.len() > 1 && row.has_numbers())
                .count()
                > rows.len()
        };
        !text.lines().any(is_assignment) && cuttings(text).iter().any(is_numbers)
    }
}

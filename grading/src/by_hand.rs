//! The sheet in which the instructor marks what schedlab cannot, such as reports.

use std::path::Path;

use sched_launch::{Error, Result, intake::read_file};
use sched_workloads::{
    sheet::Sheet,
    text::{self, narrow, squashed},
};

use crate::{roster::comparable, rubric::ByHand};

pub(crate) const FILE: &str = "by-hand.csv";
const STUDENT: &str = "student";
const COMMENT: &str = "comment";

/// One student's line.
#[derive(Clone, Default)]
pub(crate) struct Marked {
    /// One for each item of the rubric that is marked by hand.
    pub(crate) points: Vec<Option<f64>>,
    pub(crate) comment: String,
}

/// All of the sheet, with any rows and columns that are the instructor's own.
pub(crate) struct MarkSheet {
    /// The header, and then the rows, each with its line in the file.
    rows: Vec<(u64, Vec<String>)>,
    /// Whether the file lacks something that has been added here.
    has_grown: bool,
}

/// A heading as it is compared. The maximum may have changed since it was written.
fn item_of(heading: &str) -> String {
    squashed(
        heading
            .rsplit_once(" (of ")
            .map_or(heading, |(name, _)| name),
    )
}

impl MarkSheet {
    /// The sheet in `folder`, with a column for each of the `items`.
    pub(crate) fn read(folder: &Path, items: &[ByHand]) -> Result<Self> {
        let (path, mut sheet) = (
            folder.join(FILE),
            Self {
                rows: vec![(1, vec![STUDENT.into()])],
                has_grown: false,
            },
        );
        if items.is_empty() {
            return Ok(sheet);
        } else if path.exists() {
            let (text, _) = text::decode_table(&path.to_string_lossy(), &read_file(&path)?, None)
                .map_err(Error::Input)?;
            let read = Sheet::parse(&text, |heading| squashed(heading) == STUDENT);
            let read = read.ok_or_else(|| {
                Error::file(
                    "read",
                    &path,
                    "it has no column `student`; delete it to get a new one",
                )
            })?;
            sheet.rows = [read.header]
                .into_iter()
                .chain(read.rows)
                .map(|row| (row.line, row.cells))
                .collect();
        }
        let headings = items
            .iter()
            .map(|item| format!("{} (of {})", item.name, item.worth));
        for heading in headings.chain([COMMENT.into()]) {
            if sheet.column(&heading).is_none() {
                // Cells that stand beyond the header must not come under the new heading.
                let width = sheet.width();
                sheet.rows[0].1.resize(width, String::new());
                sheet.rows[0].1.push(heading);
                sheet.has_grown = true;
            }
        }
        Ok(sheet)
    }

    fn width(&self) -> usize {
        self.rows
            .iter()
            .map(|(_, cells)| cells.len())
            .max()
            .unwrap_or(0)
    }

    fn column(&self, heading: &str) -> Option<usize> {
        self.rows[0]
            .1
            .iter()
            .position(|own| item_of(own) == item_of(heading))
    }

    fn cell<'a>(&self, cells: &'a [String], heading: &str) -> &'a str {
        self.column(heading)
            .and_then(|column| cells.get(column))
            .map_or("", |cell| cell)
    }

    /// The marks of `student`, who gets an empty row if they have none.
    pub(crate) fn marks_of(
        &mut self,
        folder: &Path,
        student: &str,
        items: &[ByHand],
    ) -> Result<Marked> {
        // A name that looks like a formula is written with a quote before it.
        let key = |name: &str| comparable(name.trim_start_matches('\''));
        let own: Vec<&(u64, Vec<String>)> = self.rows[1..]
            .iter()
            .filter(|(_, cells)| key(self.cell(cells, STUDENT)) == key(student))
            .collect();
        let refuse = |line: u64, problem: String| {
            Error::Input(format!("{}:{line}: {problem}", folder.join(FILE).display()))
        };
        match own[..] {
            [] => {
                let mut cells = vec![String::new(); self.column(STUDENT).unwrap_or(0)];
                cells.push(student.into());
                self.rows.push((0, cells));
                self.has_grown = true;
                Ok(Marked {
                    points: vec![None; items.len()],
                    ..Marked::default()
                })
            }
            [(line, cells)] => {
                let mark = |item: &ByHand| match self.cell(cells, &format!("{} (of )", item.name)) {
                    "" => Ok(None),
                    cell => {
                        let number = narrow(cell)
                            .replace(',', ".")
                            .parse::<f64>()
                            .ok()
                            .filter(|number| (0.0..=1e6).contains(number));
                        number.map(Some).ok_or_else(|| {
                            refuse(
                                *line,
                                format!(
                                    "the mark for {} is `{cell}`, which is no number of at least 0",
                                    item.name
                                ),
                            )
                        })
                    }
                };
                Ok(Marked {
                    points: items.iter().map(mark).collect::<Result<_>>()?,
                    comment: self.cell(cells, COMMENT).into(),
                })
            }
            [(first, _), (line, _), ..] => {
                Err(refuse(*line, format!("{student} is on line {first} too")))
            }
        }
    }

    /// The students who have marks here, but are none of `known`.
    pub(crate) fn strangers<'a>(
        &self,
        known: impl Iterator<Item = &'a str>,
        items: &[ByHand],
    ) -> Vec<String> {
        let known: Vec<String> = known.map(comparable).collect();
        let has_marks = |cells: &[String]| {
            items
                .iter()
                .any(|item| !self.cell(cells, &format!("{} (of )", item.name)).is_empty())
        };
        let marked = self.rows[1..]
            .iter()
            .filter(|(_, cells)| has_marks(cells))
            .map(|(_, cells)| self.cell(cells, STUDENT));
        marked
            .filter(|name| !known.contains(&comparable(name.trim_start_matches('\''))))
            .map(String::from)
            .collect()
    }

    /// The table to write, if the file lacks a student or an item. Otherwise the instructor's file is left alone.
    pub(crate) fn if_grown(&self) -> Option<Vec<Vec<String>>> {
        let padded = |(_, cells): &(u64, Vec<String>)| {
            let mut cells = cells.clone();
            cells.resize(self.width(), String::new());
            cells
        };
        self.has_grown
            .then(|| self.rows.iter().map(padded).collect())
    }
}

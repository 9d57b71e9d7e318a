//! Moodle's grading worksheet, in any language.
//!
//! Moodle writes its headings in the teacher's language, and takes back only those. So the columns
//! are known by their order and their contents: `Participant 41` first, then the name, and towards
//! the end the grade and `Last modified (grade)`, whose bracket repeats the grade's own heading.

use sched_workloads::{
    sheet::Sheet,
    text::{narrow, squashed},
};

use crate::intake::pattern;

/// The columns of a worksheet.
#[derive(Clone, Copy)]
pub(crate) struct Worksheet {
    /// The full name, which is left out while marking is blind.
    pub(crate) name: Option<usize>,
    pub(crate) team: Option<usize>,
    pub(crate) grade: usize,
    pub(crate) maximum: Option<usize>,
    /// Whether the grade is one of some words, which stand in place of the maximum, one on each line.
    pub(crate) has_scale: bool,
    /// When the grade was last changed.
    pub(crate) modified: usize,
}

/// What stands in the brackets at the end of `heading`, as it is compared.
fn bracketed(heading: &str) -> Option<String> {
    Some(squashed(
        narrow(heading)
            .trim()
            .strip_suffix(')')?
            .rsplit_once('(')?
            .1,
    ))
}

impl Worksheet {
    /// `text` as a sheet, if it is a worksheet.
    pub(super) fn parse(text: &str) -> Option<Sheet> {
        let sheet = Sheet::parse(text, |heading| bracketed(heading).is_some())?;
        Self::of(&sheet.header.cells, &sheet.rows.first()?.cells).map(|_| sheet)
    }

    /// The columns, if `row` under `header` is a line of a worksheet.
    pub(crate) fn of(header: &[String], row: &[String]) -> Option<Self> {
        if row.len() < header.len() || !pattern!(r"^[^\d@]+\d+$").is_match(row.first()?) {
            return None;
        }
        let modified = header
            .iter()
            .rposition(|heading| bracketed(heading).is_some())?;
        // Moodle writes `20.00`, which a spreadsheet saves as `20` or `20.0`. A longer whole number is an id.
        let is_points =
            |column: &usize| pattern!(r"^(\d{1,4}|\d+[.,]\d+)$").is_match(&row[*column]);
        let is_scale =
            |column: &usize| row[*column].contains('\n') || squashed(&header[*column]) == "scale";
        let by_heading = (1..modified)
            .find(|&column| Some(squashed(&header[column])) == bracketed(&header[modified]));
        // The maximum follows the grade, and a time follows both.
        let is_time = row[modified] == "-" || row[modified].contains(':');
        let by_contents = (2..modified)
            .rfind(is_points)
            .or((2..modified).find(is_scale))
            .filter(|_| is_time)
            .map(|maximum| maximum - 1);
        let grade = by_heading.or(by_contents)?;
        let address = (1..grade).rfind(|&column| row[column].contains('@'));
        Some(Self {
            name: (grade > 2 && (address.is_some() || squashed(&header[1]) != "status"))
                .then_some(1),
            // After the address comes the status, and then the team if there are teams.
            team: address
                .map(|address| address + 2)
                .filter(|&team| team < grade),
            grade,
            maximum: Some(grade + 1).filter(is_points),
            has_scale: is_scale(&(grade + 1)),
            modified,
        })
    }
}

//! The files that grading leaves. None holds the time of grading, so the same marks give the same bytes.

mod gradebooks;
mod notices;
mod pages;
mod records;
mod rows;
mod summary;
mod term;

use std::{fs, path::Path};

use sched_launch::{Error, Result};
use sched_trace::csv_cell;
pub(crate) use summary::as_text;
pub use term::join_term;

use self::rows::{Attendance, Roll, Row};
use crate::{
    Class, Reviews,
    by_hand::{self, MarkSheet},
    files::replace,
    rubric::Rubric,
    score::Score,
};

/// Without it, Excel reads a file in the system's own code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";
const FEEDBACK: &str = "feedback.html";
const RESULTS: &str = "results.json";

/// `start` comes before the first cell.
fn write_csv(path: &Path, start: &str, rows: &[Vec<String>]) -> Result<()> {
    let mut csv = csv::Writer::from_writer(Vec::from(start));
    for row in rows {
        let cells = row.iter().map(|cell| {
            if cell == "-" {
                cell.clone()
            } else {
                csv_cell(cell).into_owned()
            }
        });
        csv.write_record(cells)
            .map_err(|error| Error::file("write", path, error))?;
    }
    replace(
        path,
        csv.into_inner()
            .map_err(|error| Error::file("write", path, error))?,
    )
}

fn write_feedback(rubric: &Rubric, rows: &[Row<'_>], out: &Path) -> Result<()> {
    let mut present = rows
        .iter()
        .filter(|row| row.attendance != Attendance::Absent);
    present.try_for_each(|Row { score, .. }| {
        let path = out.join("students").join(&score.name).join(FEEDBACK);
        replace(&path, pages::feedback(rubric, score).into_string())
    })
}

/// Writes them all, and returns the summary.
pub(crate) fn write_all(class: &Class, reviews: &Reviews, out: &Path) -> Result<String> {
    let (rubric, roll) = (&class.rubric, Roll::call(class, out)?);
    let mut sheet = MarkSheet::read(out, &rubric.by_hand)?;
    let rows = roll.rows(reviews, &mut sheet, out)?;
    if let Some(table) = sheet.if_grown() {
        write_csv(&out.join(by_hand::FILE), BYTE_ORDER_MARK, &table)?;
    }
    let present = rows
        .iter()
        .filter(|row| row.attendance != Attendance::Absent);
    let scores: Vec<&Score<'_>> = present.map(|row| &row.score).collect();
    write_csv(
        &out.join("class.csv"),
        "",
        &records::class_table(rubric, &rows),
    )?;
    for (name, table) in [
        ("canvas.csv", gradebooks::canvas(class, &rows)),
        ("moodle.csv", gradebooks::moodle(class, &rows)),
    ] {
        match table {
            Some(table) => write_csv(&out.join(name), "", &table)?,
            // One from an earlier grading must not be taken for this one's.
            None => drop(fs::remove_file(out.join(name))),
        }
    }
    write_csv(
        &out.join("excel.csv"),
        BYTE_ORDER_MARK,
        &gradebooks::excel(class, &rows),
    )?;
    let junit = records::junit(&rubric.title, &scores).to_string();
    replace(
        &out.join("junit.xml"),
        junit.map_err(|error| Error::file("write", &out.join("junit.xml"), error))?,
    )?;
    let notices = notices::all(class, &rows, &sheet);
    replace(
        &out.join("class.html"),
        pages::class(rubric, &rows, &notices).into_string(),
    )?;
    for score in &scores {
        replace(
            &out.join("students").join(&score.name).join(RESULTS),
            format!("{:#}\n", records::gradescope(score)),
        )?;
    }
    match class.other_locale() {
        None => write_feedback(rubric, &rows, out)?,
        Some(locale) => {
            let class = class.translated();
            let roll = Roll::call(&class, out)?;
            locale.during(|| write_feedback(rubric, &roll.rows(reviews, &mut sheet, out)?, out))?
        }
    }
    for folder in fs::read_dir(out.join("students"))
        .into_iter()
        .flatten()
        .flatten()
    {
        // The reports of a student who has been removed go. Anything else in their folder stays.
        if scores
            .iter()
            .all(|score| !folder.file_name().eq_ignore_ascii_case(&score.name))
        {
            let _ = [FEEDBACK, RESULTS].map(|name| fs::remove_file(folder.path().join(name)));
            let _ = fs::remove_dir(folder.path());
        }
    }
    Ok(summary::summary(&rows, &notices) + &class.review_status(reviews))
}

//! A spreadsheet's own file, as the CSV that saving it would give.

use std::io::Cursor;

use calamine::{Data, DataRef, Reader, Xlsx};

use sched_locale::tr;
use sched_scenario::MAX_BYTES;

/// Beyond this, a cell is taken to be a stray one that would only blow up the table.
const MOST_COLUMNS: usize = 1_024;

fn cell(value: DataRef<'_>) -> String {
    match Data::from(value) {
        // A time of day is kept as a part of a day.
        Data::DateTime(time) if time.as_f64() < 2.0 => {
            let seconds = (time.as_f64() * 24.0 * 3_600.0).round() as u64;
            let to_minute = format!("{}:{:02}", seconds / 3_600, seconds / 60 % 60);
            if seconds.is_multiple_of(60) {
                to_minute
            } else {
                format!("{to_minute}:{:02}", seconds % 60)
            }
        }
        // A spreadsheet shows 15 digits, and hides the noise of binary fractions.
        Data::Float(number) => format!("{number:.14e}")
            .parse()
            .unwrap_or(number)
            .to_string(),
        other => other.to_string(),
    }
}

/// The names of the sheets, if `bytes` are an `.xlsx` file.
pub fn sheet_names(bytes: &[u8]) -> Vec<String> {
    Xlsx::new(Cursor::new(bytes))
        .map(|workbook| workbook.sheet_names())
        .unwrap_or_default()
}

/// The `wanted` sheet of an `.xlsx` file, or else the first that has any cells, with each row on its own line; and its
/// name, if it is chosen here from several.
pub(crate) fn sheet(
    bytes: &[u8],
    wanted: Option<&str>,
) -> Result<(String, Option<String>), String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| error.to_string())?;
    let mut names = workbook.sheet_names();
    if let Some(wanted) = wanted {
        if !names.iter().any(|name| name == wanted) {
            return Err(tr!(
                "it has no sheet `{wanted}`, but only {}",
                names.join(", ")
            ));
        }
        names = vec![wanted.into()];
    }
    for name in &names {
        let (mut rows, mut size): (Vec<Vec<String>>, u64) = (Vec::new(), 0);
        let mut cells = workbook
            .worksheet_cells_reader(name)
            .map_err(|error| error.to_string())?;
        while let Some(found) = cells.next_cell().map_err(|error| error.to_string())? {
            let ((row, column), text) = (found.get_position(), cell(found.get_value().clone()));
            let (row, column) = (row as usize, column as usize);
            size += text.len() as u64 + 1;
            if text.is_empty() {
                continue;
            } else if size > MAX_BYTES || column >= MOST_COLUMNS || row >= 1 << 20 {
                return Err(tr!("the sheet `{name}` is too large"));
            }
            rows.resize(rows.len().max(row + 1), Vec::new());
            let width = rows[row].len().max(column + 1);
            rows[row].resize(width, String::new());
            rows[row][column] = text;
        }
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        let line = |row: &Vec<String>| {
            let quoted = row
                .iter()
                .map(|cell| format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', " ")));
            let padding = vec![String::new(); if row.is_empty() { 0 } else { width - row.len() }];
            quoted.chain(padding).collect::<Vec<String>>().join(",") + "\n"
        };
        if width > 0 {
            return Ok((
                rows.iter().map(line).collect(),
                (names.len() > 1).then(|| name.clone()),
            ));
        }
    }
    Err(tr!("it has no cells"))
}

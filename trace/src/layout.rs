//! Users' text made safe to show, and set in columns.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// `text` with control characters written out, so that it cannot drive a terminal. Line feeds and
/// tabs stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| {
            if is_unsafe(c) {
                c.escape_unicode().to_string()
            } else {
                c.into()
            }
        })
        .collect::<String>()
        .into()
}

/// `text` as a CSV field that a spreadsheet will not take for a formula. Quoting is the writer's job.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// The spaces that bring `text` up to `width` columns.
pub(crate) fn padding(text: &str, width: usize) -> usize {
    width.saturating_sub(text.width())
}

/// `text` in exactly `width` columns, cut short if need be.
pub(crate) fn fit(text: &str, width: usize) -> String {
    let mut fitted = text.to_owned();
    if text.width() > width {
        let mut room = width.saturating_sub(1);
        let fits = |c: &char| {
            room.checked_sub(c.width().unwrap_or(0))
                .map(|left| room = left)
                .is_some()
        };
        fitted = text.chars().take_while(fits).chain(['…']).collect();
    }
    let missing = padding(&fitted, width);
    fitted + &" ".repeat(missing)
}

/// Sets `rows` in columns: the first `left` of them flush left, the rest flush right.
pub fn table(rows: &[Vec<String>], left: usize) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width_of = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| printable(cell).width())
            .max()
    };
    let widths: Vec<usize> = (0..columns).filter_map(width_of).collect();
    let mut text = String::new();
    for row in rows {
        let cells = row
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(column, (cell, &width))| {
                let cell = printable(cell);
                let gap = " ".repeat(padding(&cell, width));
                if column < left {
                    format!("{cell}{gap}")
                } else {
                    format!("{gap}{cell}")
                }
            });
        text += cells.collect::<Vec<String>>().join("  ").trim_end();
        text.push('\n');
    }
    text
}

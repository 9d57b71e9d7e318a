//! The ways in which a text may be cut into rows of cells.

use super::{Column, times::Unit};
use crate::{
    sheet::{self, Row},
    text::narrow,
};

const MOST_WORDS_IN_A_HEADING: usize = 6;
/// The header is among this many lines from the top.
pub(super) const MOST_LINES_ABOVE: usize = 400;

/// Whether `cell` begins as a number or a time does.
pub(super) fn is_numeric(cell: &str) -> bool {
    let cell = narrow(cell);
    let rest = cell
        .trim_matches(['*', '`', '$', ' '])
        .trim_start_matches(['+', '-', '.']);
    // A remark in brackets may follow.
    let rest = rest
        .split_once('(')
        .filter(|(_, remark)| remark.starts_with(char::is_alphabetic))
        .map_or(rest, |(number, _)| number);
    let mut words = rest.split(|c: char| c.is_ascii_digit() || ".,:; +-()→>".contains(c));
    let may_follow = |word: &str| {
        ["", "e", "am", "pm"].contains(&&*word.to_lowercase()) || Unit::named(word).is_some()
    };
    rest.starts_with(|c: char| c.is_ascii_digit()) && words.all(may_follow)
}

/// `text` without the commands of LaTeX, and with each of its rows on a line of its own.
fn without_latex(text: &str) -> String {
    let line = |line: &str| {
        let mut pieces = line
            .trim_end()
            .trim_end_matches("\\hline")
            .trim_end()
            .trim_end_matches("\\\\")
            .split("\\\\");
        let rows: Vec<String> = pieces
            .by_ref()
            .map(|row| {
                let mut parts = row.split('\\');
                let first = parts.next().unwrap_or_default().to_owned();
                let plain = parts.fold(first, |plain, part| {
                    let rest = part.trim_start_matches(char::is_alphabetic);
                    // These commands' arguments are no text of the table.
                    let arguments = match &part[..part.len() - rest.len()] {
                        "begin" => 2,
                        "end" | "cline" | "caption" | "label" => 1,
                        _ => 0,
                    };
                    plain
                        + (0..arguments).fold(rest, |rest, _| {
                            rest.split_once('}').map_or("", |(_, after)| after)
                        })
                });
                plain.replace(['{', '}', '$', '_'], "")
            })
            .collect();
        rows.join("\n") + "\n"
    };
    text.lines().map(line).collect()
}

fn is_box_drawing(c: char) -> bool {
    ('\u{2500}'..='\u{257f}').contains(&c)
}

/// The lines of `text` that are not blank or rules, cut into cells by `split`.
fn lines(text: &str, split: impl Fn(&str) -> Vec<String>) -> Vec<Row> {
    let is_content = |line: &str| {
        !line
            .chars()
            .all(|c| c.is_whitespace() || "-:`+=_".contains(c))
    };
    let content = (1..).zip(text.lines()).filter(|(_, line)| is_content(line));
    content
        .map(|(line, text)| Row {
            line,
            cells: split(text),
        })
        .collect()
}

/// The words of a line, each with the unit or the brackets that follow it.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        match words.last_mut() {
            Some(last)
                if word.starts_with(['(', '[', '（'])
                    || (is_numeric(last) && Unit::named(word).is_some())
                    || last.matches('(').count() > last.matches(')').count() =>
            {
                *last += &format!(" {word}")
            }
            _ => words.push(sheet::clean(word)),
        }
    }
    words
}

/// `words` joined into `count` cells, of which as many as can be are headings.
fn regroup(words: &[String], count: usize) -> Option<Vec<String>> {
    // For each number of words taken, the best cells so far and their score.
    let mut best: Vec<Option<(usize, Vec<String>)>> = [Some((0, Vec::new()))]
        .into_iter()
        .chain(words.iter().map(|_| None))
        .collect();
    for _ in 0..count {
        let extend = |end: usize| {
            let options = (end.saturating_sub(MOST_WORDS_IN_A_HEADING)..end).filter_map(|start| {
                let ((score, cells), cell) = (best[start].as_ref()?, words[start..end].join(" "));
                let is_known = Column::called(&cell).is_some();
                let may_join = words[start + 1..end]
                    .iter()
                    .all(|word| !word.contains(char::is_numeric) || (is_known && word.len() == 1));
                // "Arrival Time Burst" is cut after "Time", which a heading seldom begins with.
                let begins_well = Column::called(&words[start]).is_some();
                may_join.then(|| {
                    (
                        score + 4 * usize::from(is_known) + usize::from(begins_well),
                        [&cells[..], &[cell]].concat(),
                    )
                })
            });
            options.max_by_key(|(score, _)| *score)
        };
        best = (0..=words.len()).map(extend).collect();
    }
    best.pop().flatten().map(|(_, cells)| cells)
}

/// The lines of `text` as words, where a line above numbers is cut into as many cells as that has.
fn by_words(text: &str) -> Vec<Row> {
    let mut rows = lines(text, words);
    for row in &mut rows {
        // With the headings down the left, a row of numbers begins with one.
        let lead = row
            .cells
            .iter()
            .take_while(|cell| !is_numeric(cell))
            .count();
        if (2..row.cells.len()).contains(&lead)
            && Column::called(&row.cells[..lead].join(" ")).is_some()
        {
            let heading = row.cells[..lead].join(" ");
            row.cells.splice(..lead, [heading]);
        }
    }
    for position in 1..rows.len().min(MOST_LINES_ABOVE) {
        let (above, width) = (&rows[position - 1], rows[position].cells.len());
        if !above.has_numbers()
            && rows[position].has_numbers()
            && (width + 1..40).contains(&above.cells.len())
        {
            rows[position - 1].cells =
                regroup(&above.cells, width).unwrap_or_else(|| above.cells.clone());
        }
    }
    rows
}

/// The rows of a table that has a line for each cell, as when it is copied from a web page.
fn by_single_cells(text: &str) -> Vec<Row> {
    let cells = lines(text, |line| vec![sheet::clean(line)]);
    let is_heading = |row: &Row| {
        !row.cell(0).contains(char::is_numeric) && Column::called(row.cell(0)).is_some()
    };
    let Some(first) = cells.iter().take(MOST_LINES_ABOVE).position(is_heading) else {
        return Vec::new();
    };
    let width = cells[first..]
        .iter()
        .take_while(|row| is_heading(row))
        .count();
    let join = |cells: &[Row]| Row {
        line: cells[0].line,
        cells: cells.iter().map(|row| row.cell(0).into()).collect(),
    };
    let is_cell = |row: &&Row| row.cell(0).split_whitespace().count() <= 2;
    let end = first + width + cells[first + width..].iter().take_while(is_cell).count();
    let after = cells.get(end).cloned();
    cells[first..end]
        .chunks(width)
        .map(join)
        .chain(after)
        .filter(|_| width > 1)
        .collect()
}

/// Each way in which `text` may be cut into cells, the likelier ones last.
pub(super) fn cuttings(text: &str) -> Vec<Vec<Row>> {
    let is_latex = text.contains('&') && (text.contains("\\\\") || text.contains("\\hline"));
    let text = if is_latex {
        without_latex(text)
    } else {
        text.into()
    };
    let text = text
        .replace(['│', '｜', '┃', '║'], "|")
        .replace(is_box_drawing, "-")
        .replace('，', ",")
        .replace(['\u{3000}'], "  ");
    // A header may be written as a comment.
    let uncommented = |line: &str| {
        line.trim_start_matches(['#', '%'])
            .trim_start_matches("//")
            .to_owned()
    };
    let is_header = |line: &str| {
        line.starts_with(['#', '%', '/'])
            && !line[1..]
                .trim_start_matches(' ')
                .starts_with([',', ';', '\t', '|'])
            && !line.starts_with("#  ")
    };
    let text: String = text
        .lines()
        .map(|line| {
            if is_header(line) {
                uncommented(line) + "\n"
            } else {
                // Markdown quotes a block so.
                format!("{}\n", line.strip_prefix("> ").unwrap_or(line))
            }
        })
        .collect();
    let by_gaps = |line: &str| {
        line.replace('\t', "  ")
            .split("  ")
            .map(sheet::clean)
            .filter(|cell| !cell.is_empty())
            .collect()
    };
    let by_sign = b"&|\t;,"
        .iter()
        .filter(|&&sign| text.contains(char::from(sign)))
        .map(|&sign| sheet::rows(&text, sign));
    [
        by_single_cells(&text),
        by_words(&text),
        lines(&text, by_gaps),
    ]
    .into_iter()
    .chain(by_sign)
    .collect()
}

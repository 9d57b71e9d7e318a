//! Tables as spreadsheets and editors save them.

/// The header is among this many lines from the top.
const MOST_TITLE_LINES: usize = 20;

/// One line of a table that is not blank.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its line in the file, counted from 1.
    pub line: u64,
    /// The cells, without the spaces around them.
    pub cells: Vec<String>,
}

impl Row {
    /// The cell in `column`, which is empty if there is none.
    pub fn cell(&self, column: impl Into<Option<usize>>) -> &str {
        column
            .into()
            .and_then(|column| self.cells.get(column))
            .map_or("", String::as_str)
    }
}

/// A table, without whatever stands above its header.
#[derive(Clone, Debug)]
pub struct Sheet {
    pub header: Row,
    pub rows: Vec<Row>,
    /// What separates the cells.
    pub delimiter: u8,
}

pub(crate) fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}');
    // Two ways to keep a spreadsheet from taking an id for a number.
    let quoted = cell
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    let marked = cell
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    quoted.or(marked).unwrap_or(cell).into()
}

pub(crate) fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .quoting(delimiter != b'|');
    // A Markdown table has a line of dashes under its header, and may stand in a fence.
    let is_content = |cell: &String| !cell.chars().all(|c| "-:`+=".contains(c));
    let (mut line, mut counted) = (1, 0);
    let rows = reader
        .from_reader(text.as_bytes())
        .into_records()
        .flatten()
        .map(|record| {
            // The reader places a record at the blank lines before it.
            let start = record
                .position()
                .map_or(counted, |position| position.byte() as usize);
            let start = start
                + text.as_bytes()[start..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count();
            line += text.as_bytes()[counted..start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count() as u64;
            counted = start;
            Row {
                line,
                cells: record.iter().map(clean).collect(),
            }
        });
    rows.filter(|row| row.cells.iter().any(is_content))
        .collect()
}

impl Sheet {
    /// Finds the delimiter and the header: those that give the most cells that `is_heading` knows.
    pub fn parse(text: &str, is_heading: impl Fn(&str) -> bool) -> Option<Self> {
        // Typed on a Chinese keyboard, a table may have only full-width commas.
        let text = if text.contains([',', ';', '\t', '|']) {
            text.into()
        } else {
            text.replace('，', ",")
        };
        let known = |row: &Row| row.cells.iter().filter(|cell| is_heading(cell)).count();
        let candidates = b"|\t;,".iter().filter_map(|&delimiter| {
            let mut rows = rows(&text, delimiter);
            let top = rows.iter().take(MOST_TITLE_LINES).enumerate();
            let (position, _) = top.rev().max_by_key(|(_, row)| known(row))?;
            let body = rows.split_off(position + 1);
            Some(Self {
                header: rows.pop()?,
                rows: body,
                delimiter,
            })
        });
        let best =
            candidates.max_by_key(|sheet| (known(&sheet.header), sheet.header.cells.len()))?;
        let repeats_header = |row: &Row| row.cells == best.header.cells;
        let rows = best
            .rows
            .iter()
            .filter(|row| !repeats_header(row))
            .cloned()
            .collect();
        (known(&best.header) > 0).then_some(Self { rows, ..best })
    }
}

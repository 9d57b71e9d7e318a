//! The gradebook's own list of students.

mod worksheet;

pub(crate) use worksheet::Worksheet;

use std::{collections::HashMap, path::Path};

use sched_launch::{Error, Result, intake::read_file, tell};
use sched_workloads::{
    sheet::Sheet,
    text::{self, narrow, squashed},
};
use serde::{Deserialize, Serialize};

use crate::{
    intake::{IdKind, Identity, pattern},
    late::Arrival,
};

/// Headings, as [`squashed`] leaves them. An earlier one is preferred.
const SCHOOL_IDS: [&str; 18] = [
    "sisuserid",
    "idnumber",
    "studentid",
    "studentnumber",
    "studentno",
    "sid",
    "userid",
    "学号",
    "學號",
    "username",
    "用户名",
    "sisloginid",
    "loginid",
    "netid",
    "emailaddress",
    "email",
    "邮箱",
    "id",
];
const FULL_NAMES: [&str; 6] = [
    "student",
    "fullname",
    "name",
    "studentname",
    "姓名",
    "学生姓名",
];
const FIRST_NAMES: [&str; 3] = ["firstname", "givenname", "名"];
const LAST_NAMES: [&str; 4] = ["lastname", "surname", "familyname", "姓"];
const TEAMS: [&str; 12] = [
    "groupname",
    "group",
    "team",
    "teamname",
    "gruppe",
    "groupe",
    "grupo",
    "gruppo",
    "groep",
    "小组",
    "分组",
    "组名",
];
/// The column of GitHub Classroom's roster with the name that ends a repository's.
const GITHUB_USER: &str = "githubusername";
/// The first column of that roster and of Moodle's worksheet in English.
const IDENTIFIER: &str = "identifier";
/// Canvas's student for trying a course out, as its name is compared.
pub(crate) const TEST_STUDENT: [&str; 4] = ["studenttest", "teststudent", "学生测试", "测试学生"];
/// Rows that are no students.
const NOBODY: [&str; 5] = ["pointspossible", "total", "average", "合计", "总计"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Roster {
    pub(crate) header: Vec<String>,
    /// Canvas's row of what each assignment is out of.
    pub(crate) points_possible: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

/// An id as it is compared. A spreadsheet drops the zeros at its front, and may add `.0`.
pub(crate) fn comparable(id: &str) -> String {
    let id = narrow(id).trim().to_lowercase();
    match pattern!(r"^0*(\d[\d, ]*?)(?:\.0+)?$").captures(&id) {
        Some(number) => number[1].replace([',', ' '], ""),
        None => id,
    }
}

impl Roster {
    pub(crate) fn read(path: &Path, encoding: Option<&str>) -> Result<Self> {
        let (text, guess) =
            text::decode_table(&path.to_string_lossy(), &read_file(path)?, encoding)
                .map_err(Error::Input)?;
        guess.inspect(|guess| tell(format_args!("note: {guess}")));
        let known = [
            &SCHOOL_IDS[..],
            &FULL_NAMES,
            &FIRST_NAMES,
            &LAST_NAMES,
            &[IDENTIFIER, GITHUB_USER, "canvasuserid"],
        ]
        .concat();
        let sheet = Sheet::parse(&text, |heading| known.contains(&squashed(heading).as_str()));
        let sheet = Worksheet::parse(&text).or(sheet).ok_or_else(|| {
            Error::file("read", path, "no line is a header, with a column such as ID, Student ID, Username, Email, Name, 学号 or 姓名")
        })?;
        let mut roster = Self {
            header: sheet.header.cells,
            points_possible: Vec::new(),
            rows: Vec::new(),
        };
        let mut lines: HashMap<String, u64> = HashMap::new();
        for mut row in sheet.rows {
            row.cells.resize(roster.header.len(), String::new());
            let refuse = |problem: String| {
                Err(Error::Input(format!(
                    "{}:{}: {problem}",
                    path.display(),
                    row.line
                )))
            };
            let (identity, opening) = (
                roster.identity(&row.cells),
                squashed(
                    row.cells
                        .iter()
                        .find(|cell| !cell.is_empty())
                        .map_or("", |cell| cell),
                ),
            );
            if opening == NOBODY[0] {
                roster.points_possible = row.cells;
            } else if NOBODY
                .iter()
                .chain(&TEST_STUDENT)
                .any(|nobody| *nobody == opening)
                || (identity.ids.is_empty() && identity.full_name.is_empty())
            {
            } else if let Some(id) = identity
                .ids
                .iter()
                .find(|id| pattern!(r"^\d[.,]\d+[eE]\+\d+$").is_match(id))
            {
                return refuse(format!(
                    "a spreadsheet has rounded the id to {id}; export the roster again, and do not save it from there"
                ));
            } else if let Some(earlier) = lines
                .insert(comparable(identity.id()), row.line)
                .filter(|_| !identity.ids.is_empty())
            {
                return refuse(format!("the id {} is on line {earlier} too", identity.id()));
            } else {
                roster.rows.push(row.cells);
            }
        }
        if roster.rows.is_empty() {
            Err(Error::file("read", path, "it lists no student"))
        } else {
            Ok(roster)
        }
    }

    /// The cell of `row` under `heading`, which is squashed. It is empty if there is no such column.
    pub(crate) fn cell<'a>(&self, row: &'a [String], heading: &str) -> &'a str {
        let cell = self
            .column(heading)
            .and_then(|column| row.get(column))
            .map_or("", |cell| cell);
        // A spreadsheet has taken an id for a number.
        pattern!(r"^(\d+)\.0+$")
            .captures(cell)
            .and_then(|parts| parts.get(1))
            .map_or(cell, |id| id.as_str())
    }

    pub(crate) fn column(&self, heading: &str) -> Option<usize> {
        self.header.iter().position(|own| squashed(own) == heading)
    }

    pub(crate) fn is_from_canvas(&self) -> bool {
        self.column("id").is_some()
            && self.column("section").is_some()
            && ["student", "sisloginid"]
                .iter()
                .any(|heading| self.column(heading).is_some())
    }

    /// Whether it has ids of `kind` at all.
    pub(crate) fn has_ids(&self, kind: IdKind) -> bool {
        self.rows.iter().any(|row| !self.ids(row, kind).is_empty())
    }

    /// The ids of one kind that `row` has.
    pub(crate) fn ids(&self, row: &[String], kind: IdKind) -> Vec<String> {
        let cells = |headings: &[&str]| -> Vec<&str> {
            headings
                .iter()
                .map(|heading| self.cell(row, heading))
                .collect()
        };
        // The last of `SCHOOL_IDS`, a plain `ID`, is the system's own number in Canvas and in a worksheet.
        let specific = &SCHOOL_IDS[..SCHOOL_IDS.len() - 1];
        let ids = match (kind, Worksheet::of(&self.header, row)) {
            (IdKind::Canvas, _) => cells(if self.is_from_canvas() {
                &["id"]
            } else {
                &["canvasuserid"]
            }),
            (IdKind::Moodle, Some(_)) => {
                vec![row[0].trim_start_matches(|c: char| !c.is_ascii_digit())]
            }
            (IdKind::Moodle | IdKind::Anonymous, _) => Vec::new(),
            (IdKind::School, Some(_)) => [
                cells(specific),
                row.iter()
                    .map(String::as_str)
                    .filter(|cell| cell.contains('@'))
                    .collect(),
            ]
            .concat(),
            (IdKind::School, _) if self.is_from_canvas() => cells(specific),
            (IdKind::School, _) if self.column(GITHUB_USER).is_some() => {
                cells(&[IDENTIFIER, GITHUB_USER])
            }
            (IdKind::School, _) => [cells(&SCHOOL_IDS), cells(&[IDENTIFIER])].concat(),
        };
        ids.into_iter()
            .filter(|id| !id.is_empty())
            .map(String::from)
            .collect()
    }

    /// The team that `row` is in, or nothing.
    pub(crate) fn team<'a>(&self, row: &'a [String]) -> &'a str {
        let named = TEAMS.iter().find_map(|heading| self.column(heading));
        let column = named.or(Worksheet::of(&self.header, row).and_then(|sheet| sheet.team));
        column
            .and_then(|column| row.get(column))
            .map_or("", |team| team)
    }

    /// The name on GitHub that `row` has, or nothing.
    pub(crate) fn github_user<'a>(&self, row: &'a [String]) -> &'a str {
        self.cell(row, GITHUB_USER)
    }

    /// The columns of Canvas's assignments, whose headings end in their numbers.
    pub(crate) fn assignments(&self) -> impl Iterator<Item = usize> {
        (0..self.header.len())
            .filter(|&column| pattern!(r" \(\d+\)$").is_match(&self.header[column]))
    }

    /// The column with the grades of the assignment that has this name or number, if just one has.
    pub(crate) fn grade_column(&self, name: &str) -> Option<usize> {
        // Canvas writes `Name (NUMBER)`, and Moodle's gradebook `Assignment: Name (Real)`.
        let is_meant = |column: &usize| {
            let heading = self.header[*column].as_str();
            let (title, number) = heading
                .strip_suffix(')')
                .and_then(|rest| rest.rsplit_once(" ("))
                .unwrap_or((heading, ""));
            let short = title.split_once(": ").map_or(title, |(_, short)| short);
            [heading, title, short, number]
                .iter()
                .any(|own| !own.is_empty() && squashed(own) == squashed(name))
        };
        let mut meant = (0..self.header.len()).filter(is_meant);
        meant.next().filter(|_| meant.next().is_none())
    }

    /// Who `row` is, with ids of every kind.
    pub(crate) fn identity(&self, row: &[String]) -> Identity {
        let first_of = |headings: &[&str]| {
            headings
                .iter()
                .map(|heading| self.cell(row, heading))
                .find(|cell| !cell.is_empty())
        };
        let halves: Vec<&str> = [first_of(&FIRST_NAMES), first_of(&LAST_NAMES)]
            .into_iter()
            .flatten()
            .collect();
        let in_worksheet =
            Worksheet::of(&self.header, row).and_then(|sheet| Some(&*row[sheet.name?]));
        let own = if self.is_from_canvas() {
            IdKind::Canvas
        } else {
            IdKind::Moodle
        };
        Identity {
            ids: [own, IdKind::School]
                .iter()
                .flat_map(|&kind| self.ids(row, kind))
                .collect(),
            kind: IdKind::School,
            full_name: in_worksheet
                .or(first_of(&FULL_NAMES))
                .map_or(halves.join(" "), String::from),
            ..Identity::default()
        }
    }

    /// Moodle's worksheet has a status such as `Submitted for grading - 1 day 2 hours late`.
    pub(crate) fn arrival(&self, row: &[String]) -> Option<Arrival> {
        let (status, _) = self.cell(row, "status").split_once(" late")?;
        let lengths = pattern!(r"(\d{1,6}) (year|day|hour|min|sec)")
            .captures_iter(status)
            .map(|length| {
                let unit = [
                    ("year", 365 * 86_400),
                    ("day", 86_400),
                    ("hour", 3_600),
                    ("min", 60),
                ]
                .into_iter()
                .find(|(name, _)| *name == &length[2]);
                length[1].parse().unwrap_or(0) * unit.map_or(1, |(_, seconds)| seconds)
            });
        Some(Arrival::LateBy(lengths.sum()))
    }
}

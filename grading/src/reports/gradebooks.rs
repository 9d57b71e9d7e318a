//! The tables that gradebooks import, and one for a spreadsheet.

use super::{Attendance, Row};
use crate::{
    Class,
    intake::{IdKind, Obstacle},
    roll::Owner,
    roster::Worksheet,
    score::sum,
};

fn cells<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

/// The column of the roster that has this assignment's grades, if it has one.
fn grade_column(class: &Class) -> Option<usize> {
    let roster = class.roster.as_ref()?;
    let worksheet = Worksheet::of(&roster.header, roster.rows.first()?);
    worksheet
        .map(|sheet| sheet.grade)
        .or_else(|| roster.grade_column(assignment(class)))
}

fn assignment(class: &Class) -> &str {
    class.assignment.as_ref().unwrap_or(&class.rubric.title)
}

/// The grade that the gradebook already has for `row`, if ours must not replace it: the student is
/// excused, or ours stands only for the absence of any code.
pub(super) fn standing_grade<'a>(class: &Class, row: &Row<'a>) -> Option<&'a str> {
    let standing = row.listed?.get(grade_column(class)?)?.as_str();
    let has_no_code = row.attendance == Attendance::Absent
        || row.score.student.obstacle() == Some(&Obstacle::NoCode);
    let is_kept =
        standing.eq_ignore_ascii_case("EX") || (has_no_code && !["", "-"].contains(&standing));
    (is_kept && !row.is_overridden).then_some(standing)
}

/// The rows that have a mark for a gradebook, each with that mark. A gradebook takes an empty cell
/// for a change, and Moodle refuses a whole file over a student that it does not know.
fn marked<'a, 'c>(class: &Class, rows: &'a [Row<'c>]) -> impl Iterator<Item = (&'a Row<'c>, f64)> {
    let known = rows
        .iter()
        .filter(|row| matches!(row.owner, Owner::Listed(..) | Owner::AsNamed));
    known
        .filter(|row| standing_grade(class, row).is_none())
        .filter_map(|row| Some((row, row.score.total?)))
}

/// `total`, scaled to `out_of` if the gradebook has a maximum of its own.
fn scaled(class: &Class, total: f64, out_of: &str) -> String {
    let (possible, out_of) = (
        class.rubric.possible(),
        out_of.replace(',', ".").parse::<f64>(),
    );
    let scale = out_of
        .ok()
        .filter(|&out_of| out_of > 0.0 && possible > 0.0)
        .map_or(1.0, |out_of| out_of / possible);
    format!("{:.2}", total * scale)
}

/// Whether the roster is Canvas's and has assignments, but none that is known to be this one.
pub(super) fn lacks_assignment(class: &Class) -> bool {
    let has_some = class
        .roster
        .as_ref()
        .is_some_and(|roster| roster.is_from_canvas() && roster.assignments().next().is_some());
    has_some && grade_column(class).is_none()
}

fn listed<'a>(class: &Class, row: &Row<'a>, heading: &str) -> &'a str {
    class
        .roster
        .as_ref()
        .zip(row.listed)
        .map_or("", |(roster, row)| roster.cell(row, heading))
}

/// The student's id of one kind: the roster's if there is a roster, or else the submission's own.
fn id_of(class: &Class, row: &Row<'_>, kind: IdKind) -> String {
    match class.roster.as_ref().zip(row.listed) {
        Some((roster, listed)) => roster
            .ids(listed, kind)
            .into_iter()
            .next()
            .unwrap_or_default(),
        None if row.identity.kind == kind => row.identity.id().into(),
        None => String::new(),
    }
}

fn first_given<'a>(values: &[&'a str]) -> &'a str {
    values
        .iter()
        .find(|value| !value.is_empty())
        .copied()
        .unwrap_or_default()
}

/// Canvas wants these five columns in this order, and finds a student by the first id that is given.
/// There is no table if it would make a new assignment beside the one that is meant.
pub(super) fn canvas(class: &Class, rows: &[Row<'_>]) -> Option<Vec<Vec<String>>> {
    if lacks_assignment(class) {
        return None;
    }
    let roster = class
        .roster
        .as_ref()
        .filter(|roster| roster.is_from_canvas());
    let column = roster.zip(grade_column(class));
    let heading = column.map_or(assignment(class), |(roster, column)| &roster.header[column]);
    let own_maximum = column
        .and_then(|(roster, column)| roster.points_possible.get(column))
        .map_or("", |points| points);
    let possible = format!("{:.2}", class.rubric.possible());
    let mut table = vec![
        cells([
            "Student",
            "ID",
            "SIS User ID",
            "SIS Login ID",
            "Section",
            heading,
        ]),
        cells([
            "Points Possible",
            "",
            "",
            "",
            "",
            first_given(&[own_maximum, &possible]),
        ]),
    ];
    table.extend(marked(class, rows).map(|(row, total)| {
        let [user, login, section] =
            ["sisuserid", "sisloginid", "section"].map(|heading| listed(class, row, heading));
        let school_id = id_of(class, row, IdKind::School);
        let user = if roster.is_some() { user } else { &school_id };
        cells([
            &row.identity.full_name,
            &id_of(class, row, IdKind::Canvas),
            user,
            login,
            section,
            &scaled(class, total, own_maximum),
        ])
    }));
    Some(table)
}

/// Whether the roster is a worksheet that takes words such as "Good", and no numbers.
pub(super) fn has_scale(class: &Class) -> bool {
    let worksheet = class
        .roster
        .as_ref()
        .and_then(|roster| Worksheet::of(&roster.header, roster.rows.first()?));
    worksheet.is_some_and(|sheet| sheet.has_scale)
}

/// The table for Moodle, unless that would skip every line of it.
pub(super) fn moodle(class: &Class, rows: &[Row<'_>]) -> Option<Vec<Vec<String>>> {
    (!has_scale(class)).then(|| moodle_points(class, rows))
}

/// An assignment's grading worksheet if the participants' numbers are known, or else a table for
/// the gradebook's own import, where the user says which column is which.
fn moodle_points(class: &Class, rows: &[Row<'_>]) -> Vec<Vec<String>> {
    let roster = class.roster.as_ref();
    let worksheet = roster
        .and_then(|roster| Some((roster, Worksheet::of(&roster.header, roster.rows.first()?)?)));
    let marked = marked(class, rows);
    if let Some((roster, sheet)) = worksheet {
        // Moodle knows its columns only by the headings that it wrote itself.
        let line = |own: &[String], grade: &str| -> Vec<String> {
            let name = sheet.name.map(|name| &*own[name]);
            [&*own[0]]
                .into_iter()
                .chain(name)
                .chain([grade, first_given(&[&own[sheet.modified], "-"])])
                .map(String::from)
                .collect()
        };
        let lines = marked.filter_map(|(row, total)| {
            let own = row.listed?;
            Some(line(
                own,
                &scaled(
                    class,
                    total,
                    sheet.maximum.map_or("", |maximum| &own[maximum]),
                ),
            ))
        });
        return [line(&roster.header, &roster.header[sheet.grade])]
            .into_iter()
            .chain(lines)
            .collect();
    } else if roster.is_none() && rows.iter().any(|row| row.identity.kind == IdKind::Moodle) {
        let lines = marked
            .filter(|(row, _)| row.identity.kind == IdKind::Moodle)
            .map(|(row, total)| {
                cells([
                    &format!("Participant {}", row.identity.id()),
                    &row.identity.full_name,
                    &scaled(class, total, ""),
                    "-",
                ])
            });
        return [cells([
            "Identifier",
            "Full name",
            "Grade",
            "Last modified (grade)",
        ])]
        .into_iter()
        .chain(lines)
        .collect();
    }
    let lines = marked.map(|(row, total)| {
        let cell = |heading: &str| listed(class, row, heading);
        let number = match roster.and_then(|roster| roster.column("idnumber")) {
            Some(_) => cell("idnumber").into(),
            None => id_of(class, row, IdKind::School),
        };
        let address = first_given(&[cell("emailaddress"), cell("email")]);
        cells([
            &row.identity.full_name,
            &number,
            cell("username"),
            address,
            &scaled(class, total, ""),
        ])
    });
    let header = cells([
        "Full name",
        "ID number",
        "Username",
        "Email address",
        assignment(class),
    ]);
    [header].into_iter().chain(lines).collect()
}

/// All that a person wants to see of each student.
pub(super) fn excel(class: &Class, rows: &[Row<'_>]) -> Vec<Vec<String>> {
    let mut header = cells([
        "student",
        "id",
        "name",
        "score",
        "out_of",
        "before_adjustments",
        "days_late",
        "handed_in",
        "notes",
    ]);
    header.extend(
        rows.iter()
            .take(1)
            .flat_map(|row| row.score.sections())
            .map(|lines| lines[0].item.section.clone()),
    );
    let line = |row: &Row<'_>| {
        let (score, student) = (&row.score, row.score.student);
        let own = student
            .record
            .iter()
            .filter_map(|record| record.note.clone());
        let (id, unlisted) = match row.owner {
            Owner::Unlisted => ("", Some("not on the roster".into())),
            Owner::InDoubt(why) => ("", Some(format!("withheld: {why}"))),
            _ => (row.identity.id(), None),
        };
        let problem = student.marks.complaint().map(|_| score.first_problem());
        let notes: Vec<String> = problem
            .into_iter()
            .chain(unlisted)
            .chain(own)
            .chain(student.remarks().iter().cloned())
            .chain(score.adjustments.iter().cloned())
            .collect();
        let mut line = cells([
            &score.name,
            id,
            &row.identity.full_name,
            &score.shown(),
            &format!("{:.2}", class.rubric.possible()),
            &format!("{:.2}", sum(&score.lines)),
            &score.days_late.to_string(),
            &row.arrival.shown(),
            &notes.join("; "),
        ]);
        line.extend(score.sections().map(|lines| format!("{:.2}", sum(lines))));
        line
    };
    [header].into_iter().chain(rows.iter().map(line)).collect()
}

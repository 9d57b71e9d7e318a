//! The students whom the instructor should know about, by kind.

use std::fmt;

use super::{Attendance, Row, gradebooks};
use crate::{
    Class,
    by_hand::{self, MarkSheet},
    intake::{IdKind, Obstacle},
    late::Arrival,
    roll::{MatchBasis, OWNERS_FILE, Owner},
    roster::Roster,
};

/// A kind of student that the instructor should know about, and who they are.
pub(super) struct Notice {
    pub(super) heading: String,
    pub(super) entries: Vec<String>,
}

pub(super) fn all(class: &Class, rows: &[Row<'_>], sheet: &MarkSheet) -> Vec<Notice> {
    let notice = |heading: &str, remark: &dyn Fn(&Row<'_>) -> Option<String>| {
        let entries = rows
            .iter()
            .filter_map(|row| Some(format!("{}{}", row.score.name, remark(row)?)));
        Notice {
            heading: heading.into(),
            entries: entries.collect(),
        }
    };
    let named = |is_meant: bool| is_meant.then(String::new);
    let is_scored = |row: &Row<'_>| {
        row.attendance != Attendance::Absent && row.score.student.obstacle().is_none()
    };
    // A stray PDF from one or two students does not make reports a part of the assignment.
    let with_report = class
        .students
        .iter()
        .filter(|student| !student.reports().is_empty())
        .count();
    let has_reports = with_report > 0
        && (!class.rubric.by_hand.is_empty() || 2 * with_report >= class.students.len());
    let pending = class
        .pending
        .iter()
        .map(|record| record.identity.student_name());
    let mut notices = vec![
        Notice {
            heading:
                "NOT GRADED, because this machine failed; any marks shown are for earlier work"
                    .into(),
            entries: pending.collect(),
        },
        notice("NOT GRADED, until you have looked", &|row| {
            let why = row
                .score
                .student
                .obstacle()
                .filter(|_| row.score.total.is_none())?;
            Some(format!(": {why}"))
        }),
        notice(
            &format!("NO SCORE, until you have filled in {}", by_hand::FILE),
            &|row| named(row.marked.points.contains(&None) && row.score.total.is_none()),
        ),
        notice(
            &format!("Marked above the maximum in {}", by_hand::FILE),
            &|row| {
                let mut marks = class.rubric.by_hand.iter().zip(&row.marked.points);
                marks.find_map(|(item, mark)| {
                    Some(format!(
                        ": {} has {} of {}",
                        item.name,
                        mark.filter(|&mark| mark > item.worth)?,
                        item.worth
                    ))
                })
            },
        ),
        Notice {
            heading: format!(
                "Have marks in {} that are NOT USED, since no submission has that name",
                by_hand::FILE
            ),
            entries: sheet.strangers(
                rows.iter()
                    .filter(|row| row.attendance == Attendance::Present)
                    .map(|row| &*row.score.name),
                &class.rubric.by_hand,
            ),
        },
        notice("Handed in no report", &|row| {
            named(
                has_reports
                    && row.attendance == Attendance::Present
                    && row.score.student.reports().is_empty(),
            )
        }),
        notice("Did not build", &|row| {
            named(is_scored(row) && row.score.student.marks.build_error.is_some())
        }),
        notice("Built only in part", &|row| {
            named(row.score.student.marks.partial_build_error.is_some())
        }),
        notice("Handed in no code", &|row| {
            named(row.score.student.obstacle() == Some(&Obstacle::NoCode))
        }),
        notice("Files taken from the starter, or not used", &|row| {
            let remarks = row.score.student.remarks();
            (!remarks.is_empty()).then(|| format!(": {}", remarks.join("; ")))
        }),
        notice(
            &format!("WITHHELD from the gradebooks; {OWNERS_FILE} can say whose they are"),
            &|row| match row.owner {
                Owner::InDoubt(why) => Some(format!(": {why}")),
                _ => None,
            },
        ),
        notice("Matched by name alone", &|row| {
            matches!(row.owner, Owner::Listed(_, MatchBasis::Name))
                .then(|| format!(": taken for {}", row.identity.student_name()))
        }),
        notice(
            "Under another name than the roster's; if these are teams, --teams names the other members",
            &|row| {
                matches!(row.owner, Owner::Listed(_, MatchBasis::IdUnderOtherName))
                    .then(|| format!(": taken for {}", row.identity.student_name()))
            },
        ),
        notice("Teams", &|row| {
            let team = &row.score.student.name;
            (row.attendance == Attendance::Present && *team != row.score.name)
                .then(|| format!(": in {team}"))
        }),
        notice("Nobody's, and left out of the gradebooks", &|row| {
            named(*row.owner == Owner::Nobody)
        }),
        notice(
            "Have no submission that is surely theirs, and get no 0 while one above may be",
            &|row| named(row.attendance == Attendance::Absent && row.score.total.is_none()),
        ),
        notice("Keep the grade that the gradebook has", &|row| {
            Some(format!(": {}", gradebooks::standing_grade(class, row)?))
        }),
        notice("Overridden to more than the maximum", &|row| {
            let total = row
                .score
                .total
                .filter(|&total| total > class.rubric.possible())?;
            Some(format!(": {total} of {}", class.rubric.possible()))
        }),
        notice("Handed in nothing", &|row| {
            named(row.attendance == Attendance::Absent && row.score.total.is_some())
        }),
        notice(
            "Match nobody on the roster, and are left out of the gradebooks",
            &|row| named(*row.owner == Owner::Unlisted),
        ),
        notice(
            "Handed in more than once; the latest with code in it counts",
            &|row| {
                let record = row
                    .score
                    .student
                    .record
                    .as_ref()
                    .filter(|record| record.note.is_some())?;
                Some(format!(": {}", record.origin.file_name()?.display()))
            },
        ),
        notice("Late", &|row| match (row.score.days_late, row.arrival) {
            (0, _) => None,
            (1, Arrival::Late) => {
                Some(": the download does not say by how much, so it counts as 1 day".into())
            }
            (days, _) => Some(format!(": day {days}")),
        }),
        notice(
            "Late, and NOT PENALISED, because the rubric has no [late]",
            &|row| named(row.score.days_late > 0 && class.rubric.late.is_none()),
        ),
        notice(
            "Not checked for lateness, because the rubric's [late] has no `due`",
            &|row| {
                named(
                    matches!(row.arrival, Arrival::At(_) | Arrival::AtLocal(_))
                        && class.rubric.late.is_some_and(|late| late.due.is_none()),
                )
            },
        ),
    ];
    notices.extend(
        class
            .roster
            .iter()
            .flat_map(|roster| notices_on_roster(class, roster)),
    );
    notices.retain(|notice| !notice.entries.is_empty());
    notices
}

/// What the instructor should know of how the roster was used.
fn notices_on_roster(class: &Class, roster: &Roster) -> Vec<Notice> {
    let notice = |applies: bool, heading: &str, entries: Vec<String>| {
        applies.then(|| Notice {
            heading: heading.into(),
            entries,
        })
    };
    let assignments: Vec<String> = roster
        .assignments()
        .map(|column| roster.header[column].clone())
        .collect();
    let title = class.assignment.as_ref().unwrap_or(&class.rubric.title);
    let is_new =
        roster.is_from_canvas() && assignments.is_empty() && roster.grade_column(title).is_none();
    let is_foreign = roster.has_ids(IdKind::Moodle) && roster.column("identifier").is_none();
    let notices = [
        notice(gradebooks::lacks_assignment(class), "NO canvas.csv IS WRITTEN until you say with --assignment which of these it is for", assignments),
        notice(gradebooks::has_scale(class), "NO moodle.csv IS WRITTEN, since the assignment is marked on a scale of words", vec!["set its grade type to Point and download the worksheet again, or go by excel.csv".into()]),
        notice(is_new, "The roster has no assignments, so canvas.csv makes a new one", vec![title.clone()]),
        notice(is_foreign && class.rubric.late.is_some(), "Lateness is NOT PENALISED", vec!["it is read only from a worksheet in English; `days_late` in overrides.toml sets it".into()]),
    ];
    notices.into_iter().flatten().collect()
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} ({}):\n  {}",
            self.heading,
            self.entries.len(),
            self.entries.join("\n  ")
        )
    }
}

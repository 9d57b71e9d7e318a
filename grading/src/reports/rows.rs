//! A row for everybody whom the reports name: each owner of a submission, and each who has none.

use std::path::Path;

use sched_launch::Result;

use crate::{
    Class, Reviews,
    by_hand::{MarkSheet, Marked},
    class::{Marks, Student},
    intake::Identity,
    late::Arrival,
    overrides,
    roll::{self, MatchBasis, Owner},
    score::Score,
};

/// Whether a row's student has handed anything in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attendance {
    Present,
    Absent,
}

pub(super) struct Row<'a> {
    pub(super) score: Score<'a>,
    /// Who it is: as the roster has them, if they are on it.
    pub(super) identity: Identity,
    pub(super) arrival: Arrival,
    pub(super) attendance: Attendance,
    pub(super) owner: &'a Owner,
    /// Their line of the roster.
    pub(super) listed: Option<&'a [String]>,
    /// Whether an override has set or changed the score.
    pub(super) is_overridden: bool,
    /// What the instructor has marked.
    pub(super) marked: Marked,
}

/// A class, with the owner of each submission.
pub(super) struct Roll<'a> {
    class: &'a Class,
    /// One for each student of the class, and then for each whose work still waits to be graded.
    owners: Vec<Owner>,
    waiting: Vec<String>,
    /// The lines of the roster that no submission is for, each with a stand-in that has no marks.
    absent: Vec<(Owner, Student)>,
}

impl<'a> Roll<'a> {
    pub(super) fn call(class: &'a Class, out: &Path) -> Result<Self> {
        let mut identities: Vec<Identity> = class.students.iter().map(Student::identity).collect();
        let pending = class.pending.iter().map(|record| record.identity.clone());
        let waiting: Vec<Identity> = pending
            .filter(|own| identities.iter().all(|other| other.key() != own.key()))
            .collect();
        identities.extend_from_slice(&waiting);
        let owners = roll::call(
            class.roster.as_ref(),
            class.teams.as_ref(),
            &identities,
            out,
        )?;
        let is_free = |line: usize| {
            !owners
                .iter()
                .any(|owner| matches!(owner, Owner::Listed(lines, _) if lines.contains(&line)))
        };
        let absent = class.roster.iter().flat_map(|roster| {
            roster
                .rows
                .iter()
                .enumerate()
                .filter(|&(line, _)| is_free(line))
                .map(|(line, row)| {
                    let marks = Marks::nothing_passes(
                        "nothing was handed in".into(),
                        class.rubric.items.len(),
                    );
                    let name = roster.identity(row).student_name();
                    (
                        Owner::Listed(vec![line], MatchBasis::Id),
                        Student {
                            translated: None,
                            name,
                            marks,
                            record: None,
                        },
                    )
                })
        });
        Ok(Self {
            class,
            absent: absent.collect(),
            waiting: waiting.iter().map(Identity::student_name).collect(),
            owners,
        })
    }

    /// Whether some submission may be that of a student who seems to have none.
    fn may_hide_work(&self) -> bool {
        let is_open = |owner: &Owner| {
            matches!(
                owner,
                Owner::Unlisted
                    | Owner::InDoubt(_)
                    | Owner::Listed(_, MatchBasis::IdUnderOtherName)
            )
        };
        self.owners.iter().any(is_open)
    }

    /// The rows of one submission or stand-in: one, or one for each member of a team.
    fn rows_of(
        &'a self,
        student: &'a Student,
        owner: &'a Owner,
        attendance: Attendance,
        reviews: &Reviews,
    ) -> Vec<Row<'a>> {
        let row = || Row {
            score: Score::new(student, &self.class.rubric, reviews),
            identity: student.identity(),
            arrival: student
                .record
                .as_ref()
                .map(|record| record.arrival)
                .unwrap_or_default(),
            attendance,
            owner,
            listed: None,
            is_overridden: false,
            marked: Marked::default(),
        };
        let (Owner::Listed(lines, _), Some(roster)) = (owner, &self.class.roster) else {
            return vec![row()];
        };
        let member = |&line: &usize| {
            let (mut row, listed) = (row(), &roster.rows[line]);
            let enrolled = roster.identity(listed);
            if lines.len() > 1 {
                row.score.name = enrolled.student_name();
            }
            if attendance == Attendance::Absent && self.may_hide_work() {
                row.score.total = None;
            }
            let full_name = Some(enrolled.full_name)
                .filter(|name| !name.is_empty())
                .unwrap_or(row.identity.full_name);
            let mut identity = Identity {
                full_name,
                ..enrolled
            };
            // A spreadsheet may have taken the zeros off the front of the roster's id.
            for id in &mut identity.ids {
                if let Some(own) = row
                    .identity
                    .ids
                    .iter()
                    .find(|own| own.trim_start_matches('0') == id)
                {
                    id.clone_from(own);
                }
            }
            Row {
                identity,
                arrival: roster.arrival(listed).unwrap_or(row.arrival),
                listed: Some(listed),
                ..row
            }
        };
        lines.iter().map(member).collect()
    }

    /// The students whose first work still waits to be graded.
    pub(super) fn waiting(&self) -> &[String] {
        &self.waiting
    }

    /// All the rows, with the marks in `sheet`, late penalties and the overrides in `out` applied.
    pub(super) fn rows(
        &'a self,
        reviews: &Reviews,
        sheet: &mut MarkSheet,
        out: &Path,
    ) -> Result<Vec<Row<'a>>> {
        let present = self
            .class
            .students
            .iter()
            .zip(&self.owners)
            .map(|(student, owner)| (student, owner, Attendance::Present));
        let absent = self
            .absent
            .iter()
            .map(|(owner, student)| (student, owner, Attendance::Absent));
        let mut rows: Vec<Row<'a>> = present
            .chain(absent)
            .flat_map(|(student, owner, attendance)| {
                self.rows_of(student, owner, attendance, reviews)
            })
            .collect();
        // Work that is in doubt can have the very name of the student who seems to have none.
        let taken: Vec<&str> = self
            .class
            .students
            .iter()
            .map(|student| &*student.name)
            .collect();
        for row in rows
            .iter_mut()
            .filter(|row| row.attendance == Attendance::Absent)
        {
            if taken.contains(&&*row.score.name) {
                row.score.name += " (on the roster)";
            }
        }
        let mut names: Vec<overrides::Names<'_>> = rows
            .iter()
            .map(|row| {
                // The id in a submission's name stands for its row too, unless it may be somebody else's.
                let own = row
                    .score
                    .student
                    .record
                    .iter()
                    .flat_map(|record| &record.identity.ids);
                let own = own.filter(|_| {
                    row.score.name == row.score.student.name
                        && !matches!(row.owner, Owner::InDoubt(_))
                });
                overrides::Names {
                    own: [&row.score.name]
                        .into_iter()
                        .chain(row.listed.iter().flat_map(|_| &row.identity.ids))
                        .chain(own)
                        .map(String::as_str)
                        .collect(),
                    team: Some(&*row.score.student.name).filter(|team| {
                        row.attendance == Attendance::Present && *team != row.score.name
                    }),
                }
            })
            .collect();
        names.extend(self.waiting.iter().map(|name| overrides::Names {
            own: vec![name],
            team: None,
        }));
        let changes = overrides::read(out, &names)?;
        let rubric = &self.class.rubric;
        let adjust = |(row, changes): (Row<'a>, Vec<overrides::Override>)| {
            let marked = match row.attendance == Attendance::Absent || rubric.by_hand.is_empty() {
                true => Marked::default(),
                false => sheet.marks_of(out, &row.score.name, &rubric.by_hand)?,
            };
            Ok(Row {
                score: row.score.with_marks_by_hand(rubric, &marked).adjusted(
                    rubric,
                    row.arrival,
                    &changes,
                ),
                is_overridden: !changes.is_empty(),
                marked,
                ..row
            })
        };
        rows.into_iter().zip(changes).map(adjust).collect()
    }
}

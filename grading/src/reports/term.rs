//! Joining the hand-ins of a term into one gradebook.

use std::path::{Path, PathBuf};

use sched_launch::{Error, Result};
use sched_trace::table;
use sched_workloads::text::squashed;

use super::{Attendance, BYTE_ORDER_MARK, Roll, Row, gradebooks, notices::Notice, write_csv};
use crate::{
    Class, Folder, by_hand::MarkSheet, folder::whole, intake::IdKind, roll::Owner,
    roster::comparable, rubric::rounded,
};

/// What one student has for one hand-in.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    /// These points.
    Scored(f64),
    /// They handed nothing in, which counts as 0.
    Missing,
    /// The instructor has yet to settle it.
    Open,
}

/// A student, as one hand-in or all of them know them.
struct Member {
    /// Ids that stay the same from one assignment to the next, as they are compared.
    ids: Vec<(IdKind, String)>,
    shown_id: String,
    name: String,
    /// One for each hand-in; `None` where nothing is known of them.
    marks: Vec<Option<Mark>>,
}

impl Member {
    fn of(class: &Class, row: &Row<'_>, hand_ins: usize) -> Self {
        let of_kind = |kind: IdKind| match class.roster.as_ref().zip(row.listed) {
            Some((roster, listed)) => roster.ids(listed, kind),
            None if row.identity.kind == kind => row.identity.ids.clone(),
            None => Vec::new(),
        };
        // Moodle numbers the participants of each assignment afresh.
        let ids: Vec<(IdKind, String)> = [IdKind::School, IdKind::Canvas]
            .into_iter()
            .flat_map(|kind| of_kind(kind).into_iter().map(move |id| (kind, id)))
            .collect();
        Self {
            shown_id: ids.first().map(|(_, id)| id.clone()).unwrap_or_default(),
            ids: ids
                .iter()
                .map(|(kind, id)| (*kind, comparable(id)))
                .collect(),
            name: row.identity.full_name.clone(),
            marks: vec![None; hand_ins],
        }
    }

    /// Names decide only where ids cannot, since two students may have one name.
    fn is(&self, other: &Self) -> bool {
        let can_compare = self
            .ids
            .iter()
            .any(|(kind, _)| other.ids.iter().any(|(own, _)| own == kind));
        match can_compare {
            true => self.ids.iter().any(|id| other.ids.contains(id)),
            false => !self.name.is_empty() && squashed(&self.name) == squashed(&other.name),
        }
    }

    fn shown(&self) -> String {
        format!("{} {}", self.shown_id, self.name).trim().into()
    }
}

/// One column of the gradebook.
struct HandIn {
    name: String,
    possible: f64,
    /// Its part of the term's 100 points.
    share: f64,
    /// Its submissions that count for nobody yet.
    unsettled: Vec<String>,
}

/// Adds the marks in the grades folder `path` to `members`, as those of hand-in number `column` of `count`.
fn read(
    path: &Path,
    (column, count): (usize, usize),
    share: f64,
    members: &mut Vec<Member>,
) -> Result<HandIn> {
    let (folder, class) = Folder::open(path)?;
    let (reviews, roll) = (
        folder.reviews(None, Some(&class))?,
        Roll::call(&class, path)?,
    );
    let mut unsettled = roll.waiting().to_vec();
    for row in roll.rows(
        &reviews,
        &mut MarkSheet::read(path, &class.rubric.by_hand)?,
        path,
    )? {
        let is_pending = class
            .pending
            .iter()
            .any(|record| record.identity.key() == row.score.student.identity().key());
        let mark = match (row.owner, row.score.total) {
            (Owner::Nobody, _) => continue,
            (Owner::Unlisted | Owner::InDoubt(_), _) => {
                unsettled.push(row.score.name);
                continue;
            }
            _ if is_pending || gradebooks::standing_grade(&class, &row).is_some() => Mark::Open,
            (_, None) => Mark::Open,
            _ if row.attendance == Attendance::Absent && !row.is_overridden => Mark::Missing,
            (_, Some(total)) => Mark::Scored(total),
        };
        let new = Member::of(&class, &row, count);
        let same: Vec<usize> = (0..members.len())
            .filter(|&position| members[position].is(&new))
            .collect();
        let position = match same[..] {
            [] => {
                members.push(new);
                members.len() - 1
            }
            [position] if members[position].marks[column].is_none() => {
                if members[position].shown_id.is_empty() {
                    members[position].shown_id = new.shown_id;
                }
                members[position].ids.extend(new.ids);
                position
            }
            _ => {
                return Err(Error::Input(format!(
                    "{}: `{}` cannot be told from another student; grade each hand-in with --roster",
                    path.display(),
                    row.score.name
                )));
            }
        };
        members[position].marks[column] = Some(mark);
    }
    let name = whole(path)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into();
    Ok(HandIn {
        name,
        possible: class.rubric.possible(),
        share,
        unsettled,
    })
}

/// What each of `count` hand-ins counts for, out of 100.
fn shares(weights: &[f64], count: usize) -> Result<Vec<f64>> {
    let weights = if weights.is_empty() {
        vec![1.0; count]
    } else {
        weights.into()
    };
    let sum: f64 = weights.iter().sum();
    if weights.len() != count {
        Err(Error::Input(format!(
            "there are {count} folders, but {} weights",
            weights.len()
        )))
    } else if sum <= 0.0 || !weights.iter().all(|weight| (0.0..=1e6).contains(weight)) {
        Err(Error::Input(
            "each weight must be from 0 to 1000000, and one must be above 0".into(),
        ))
    } else {
        Ok(weights.iter().map(|weight| 100.0 * weight / sum).collect())
    }
}

/// The line of `member`, who has `marks`.
fn line(member: &Member, marks: &[Mark], hand_ins: &[HandIn]) -> Vec<String> {
    let weighted = marks
        .iter()
        .zip(hand_ins)
        .map(|(mark, hand_in)| match mark {
            Mark::Scored(points) if hand_in.possible > 0.0 => {
                Some(points / hand_in.possible * hand_in.share)
            }
            Mark::Scored(_) | Mark::Missing => Some(0.0),
            Mark::Open => None,
        });
    let total = weighted
        .sum::<Option<f64>>()
        .map(|total| format!("{:.2}", rounded(total)))
        .unwrap_or_default();
    let cells = marks.iter().map(|mark| match mark {
        Mark::Scored(points) => format!("{points:.2}"),
        Mark::Missing => "missing".into(),
        Mark::Open => "open".into(),
    });
    [member.shown_id.clone(), member.name.clone(), total]
        .into_iter()
        .chain(cells)
        .collect()
}

/// Writes the gradebook of the grades `folders` to `out`, and returns its summary. With no `weights`, all count alike.
pub fn join_term(folders: &[PathBuf], weights: &[f64], out: &Path) -> Result<String> {
    let (mut members, mut hand_ins) = (Vec::new(), Vec::new());
    for (column, (path, share)) in folders
        .iter()
        .zip(shares(weights, folders.len())?)
        .enumerate()
    {
        if folders[..column]
            .iter()
            .any(|earlier| whole(earlier) == whole(path))
        {
            return Err(Error::Input(format!("{} is named twice", path.display())));
        }
        hand_ins.push(read(path, (column, folders.len()), share, &mut members)?);
    }
    members.sort_by_key(Member::shown);
    // While a submission is nobody's, it may be that of a student who seems to have none.
    let mark = |member: &Member, column: usize| {
        member.marks[column].unwrap_or(if hand_ins[column].unsettled.is_empty() {
            Mark::Missing
        } else {
            Mark::Open
        })
    };
    let headings = hand_ins.iter().map(|hand_in| {
        format!(
            "{} (of {}, {}%)",
            hand_in.name,
            hand_in.possible,
            rounded(hand_in.share)
        )
    });
    let mut rows: Vec<Vec<String>> = vec![
        ["id", "name", "total"]
            .map(String::from)
            .into_iter()
            .chain(headings)
            .collect(),
    ];
    rows.extend(members.iter().map(|member| {
        line(
            member,
            &(0..hand_ins.len())
                .map(|column| mark(member, column))
                .collect::<Vec<Mark>>(),
            &hand_ins,
        )
    }));
    write_csv(out, BYTE_ORDER_MARK, &rows)?;

    let mut summary = table(&rows, 2);
    for (
        column,
        HandIn {
            name, unsettled, ..
        },
    ) in hand_ins.iter().enumerate()
    {
        let having = |wanted: Mark| {
            members
                .iter()
                .filter(|member| mark(member, column) == wanted)
                .map(Member::shown)
                .collect()
        };
        let notices = [
            Notice {
                heading: format!("Missing from {name}, which counts as 0"),
                entries: having(Mark::Missing),
            },
            Notice {
                heading: format!(
                    "NO TOTAL, until their mark in {name} is settled; `schedlab grade` there says how"
                ),
                entries: having(Mark::Open),
            },
            Notice {
                heading: format!("Submissions in {name} that count for nobody yet"),
                entries: unsettled.clone(),
            },
        ];
        summary.extend(
            notices
                .iter()
                .filter(|notice| !notice.entries.is_empty())
                .map(Notice::to_string),
        );
    }
    Ok(summary.trim_end().into())
}

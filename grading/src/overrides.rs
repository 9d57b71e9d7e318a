//! The instructor's own changes to scores. schedlab reads the file and never writes it.

use std::path::Path;

use sched_launch::Result;
use sched_scenario::{Mistake, Setting, Source};
use serde::Deserialize;

pub(crate) const FILE: &str = "overrides.toml";

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Override {
    /// A student's name in the reports, or an id.
    student: Setting<String>,
    /// The score, whatever lateness and the overrides before it have made of it.
    pub(crate) score: Option<f64>,
    /// Points to add after any late penalty.
    pub(crate) adjust: Option<f64>,
    pub(crate) days_late: Option<u64>,
    pub(crate) reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Checked by `Source::parse_toml`.
    #[serde(rename = "format")]
    _format: Option<u64>,
    #[serde(default, rename = "override")]
    overrides: Vec<Override>,
}

/// All that an override can call a student.
pub(crate) struct Names<'a> {
    /// Their name in the reports, and then their ids.
    pub(crate) own: Vec<&'a str>,
    /// The name of their team's submission, which stands for all its members.
    pub(crate) team: Option<&'a str>,
}

/// For each of `students`, the overrides in `folder`, in their order.
pub(crate) fn read(folder: &Path, students: &[Names<'_>]) -> Result<Vec<Vec<Override>>> {
    let mut found: Vec<Vec<Override>> = vec![Vec::new(); students.len()];
    if !folder.join(FILE).exists() {
        return Ok(found);
    }
    let source = Source::read(&folder.join(FILE))?;
    for entry in source.parse_toml::<File>()?.overrides {
        let wanted = entry.student.value.trim();
        let mistake = |message: &str| Mistake::new(entry.student.span.clone(), message);
        let is_meant = |position: &usize| {
            students[*position]
                .own
                .iter()
                .chain(&students[*position].team)
                .any(|name| name.eq_ignore_ascii_case(wanted))
        };
        let meant: Vec<usize> = (0..students.len()).filter(is_meant).collect();
        let changes = [entry.score, entry.adjust];
        let mistake = match meant[..] {
            [] => mistake("no student has this name or id")
                .suggest(wanted, students.iter().map(|names| names.own[0])),
            [first, _, ..]
                if students[first]
                    .team
                    .is_none_or(|team| !team.eq_ignore_ascii_case(wanted)) =>
            {
                mistake(
                    "several students have this name or id; write the name that the reports show",
                )
            }
            _ if entry.reason.trim().is_empty() => mistake("an override needs a `reason`"),
            _ if changes.iter().flatten().any(|points| !points.is_finite())
                || entry.score.is_some_and(|score| score < 0.0) =>
            {
                mistake("`score` must be a number of at least 0, and `adjust` a number")
            }
            _ if entry.score.is_some() == (entry.adjust.is_some() || entry.days_late.is_some()) => {
                mistake("an override has either `score`, or `adjust`, `days_late` or both")
            }
            _ => {
                meant
                    .iter()
                    .for_each(|&position| found[position].push(entry.clone()));
                continue;
            }
        };
        return Err(source.explain(&mistake).into());
    }
    Ok(found)
}

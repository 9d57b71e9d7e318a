//! Which submission is whose.
//!
//! Every sign of an owner is weighed: an id, a name, a team. A mark goes to a line of the roster
//! only if the signs agree on it and no other submission has as good a claim. Otherwise it is
//! withheld, with the reason, until the instructor says whose it is in `owners.toml`.

mod names;
mod owners;

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
};

pub(crate) use owners::FILE as OWNERS_FILE;
use sched_launch::Result;
use sched_workloads::text::squashed;

use crate::{
    intake::{IdKind, Identity},
    roster::{Roster, TEST_STUDENT, comparable},
};

/// What the match of a submission with the roster rests on, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MatchBasis {
    /// A name alone. Any id that it has is not on the roster.
    Name,
    /// Canvas's id, under a name that is not that student's: perhaps that of their team.
    IdUnderOtherName,
    /// An id, or the name of a team.
    Id,
    /// The instructor has said so.
    Instructor,
}

/// Whose a submission is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    /// The students on these lines of the roster.
    Listed(Vec<usize>, MatchBasis),
    /// There is no roster, and it is whoever it says that it is.
    AsNamed,
    /// Nobody's, such as that of Canvas's test student.
    Nobody,
    /// It matches nobody on the roster.
    Unlisted,
    /// It cannot be told, for this reason.
    InDoubt(String),
}

/// A student on the roster, in the forms in which they are looked for.
struct Person {
    shown: String,
    ids: Vec<(IdKind, String)>,
    names: Vec<String>,
    team: String,
    github_user: String,
}

struct Roll(Vec<Person>);

impl Person {
    fn new(roster: &Roster, row: &[String]) -> Self {
        let identity = roster.identity(row);
        let ids = [IdKind::Canvas, IdKind::Moodle, IdKind::School]
            .into_iter()
            .flat_map(|kind| {
                let whole = roster.ids(row, kind).into_iter().map(|id| comparable(&id));
                whole.flat_map(move |id| {
                    [
                        (kind, id.split('@').next().unwrap_or_default().into()),
                        (kind, id),
                    ]
                })
            });
        Self {
            shown: identity.student_name(),
            ids: ids.collect(),
            names: names::forms(&identity.full_name),
            team: squashed(roster.team(row)),
            github_user: roster.github_user(row).to_lowercase(),
        }
    }

    /// Whether `name` has one of this student's names in it.
    fn is_named_in(&self, name: &str) -> bool {
        let phrases = names::phrases(name);
        self.names
            .iter()
            .any(|form| phrases.contains(form) || names::is_buried_in(form, name))
    }
}

impl Roll {
    /// `teams` is a second list of the same students, with their teams.
    fn new(roster: &Roster, teams: Option<&Roster>) -> Self {
        let mut roll = Self(
            roster
                .rows
                .iter()
                .map(|row| Person::new(roster, row))
                .collect(),
        );
        for member in teams
            .iter()
            .flat_map(|teams| teams.rows.iter().map(|row| Person::new(teams, row)))
        {
            let by_id = roll.lines(|person| person.ids.iter().any(|id| member.ids.contains(id)));
            let by_name = || {
                roll.lines(|person| {
                    member.ids.is_empty()
                        && member.names.iter().any(|name| person.names.contains(name))
                })
            };
            if let [only] = if by_id.is_empty() { by_name() } else { by_id }[..] {
                roll.0[only].team = member.team;
            }
        }
        roll
    }

    fn lines(&self, is_meant: impl Fn(&Person) -> bool) -> Vec<usize> {
        (0..self.0.len())
            .filter(|&line| is_meant(&self.0[line]))
            .collect()
    }

    fn with_id(&self, kind: IdKind, ids: &[String]) -> Vec<usize> {
        self.lines(|person| {
            person
                .ids
                .iter()
                .any(|(own_kind, own)| *own_kind == kind && ids.contains(own))
        })
    }

    fn in_team(&self, name: &str) -> Vec<usize> {
        let team = squashed(name);
        self.lines(|person| !team.is_empty() && person.team == team)
    }

    /// The students whose names stand in `text` as whole words, or with `buried` inside one too.
    /// A name that is only part of another's there does not count.
    fn named_in(&self, text: &str, buried: bool) -> Vec<usize> {
        let phrases = names::phrases(text);
        let stands =
            |form: &&String| phrases.contains(form) || (buried && names::is_buried_in(form, text));
        let found: Vec<&String> = self
            .0
            .iter()
            .flat_map(|person| person.names.iter().filter(stands))
            .collect();
        let is_whole = |form: &String| {
            found.contains(&form)
                && found
                    .iter()
                    .all(|other| *other == form || !other.contains(form))
        };
        self.lines(|person| person.names.iter().any(is_whole))
    }

    fn doubt(&self, opening: &str, lines: impl IntoIterator<Item = usize>) -> Owner {
        let lines: BTreeSet<usize> = lines.into_iter().collect();
        let shown: Vec<&str> = lines.into_iter().map(|line| &*self.0[line].shown).collect();
        Owner::InDoubt(format!("{opening} {}", shown.join(" and ")))
    }

    /// The owner of work whose id points to `by_id`, and whose name is `text`.
    fn weigh(&self, by_id: Vec<usize>, text: &str) -> Owner {
        let (named, mentioned) = (self.named_in(text, false), self.named_in(text, true));
        // A namesake of the student with that id is no second person.
        let is_other = |line: &usize| {
            by_id.iter().all(|&own| {
                !self.0[own]
                    .names
                    .iter()
                    .any(|name| self.0[*line].names.contains(name))
            })
        };
        match (&by_id[..], &named[..]) {
            ([_], _) if !mentioned.iter().any(is_other) => Owner::Listed(by_id, MatchBasis::Id),
            ([], [_]) if mentioned == named => Owner::Listed(named, MatchBasis::Name),
            ([], []) => Owner::Unlisted,
            _ => self.doubt("it points to", by_id.iter().chain(&mentioned).copied()),
        }
    }

    /// The students whose GitHub user or team ends the repository's `name`, by what comes before that.
    fn by_repository(&self, name: &str) -> HashMap<String, Vec<usize>> {
        let name = name.to_lowercase();
        let starts = name.match_indices('-').map(|(dash, _)| dash + 1).chain([0]);
        let readings = starts.map(|start| {
            let (assignment, owner) = name.split_at(start);
            let users = self.lines(|person| person.github_user == owner);
            (assignment.to_owned(), [users, self.in_team(owner)].concat())
        });
        readings
            .filter(|(assignment, lines)| assignment.len() < name.len() && !lines.is_empty())
            .collect()
    }

    /// What the names of the class's repositories begin with, if the roster is GitHub Classroom's.
    /// It is the beginning that explains the most of them, and there may be a tie.
    fn repository_prefixes(&self, submissions: &[Identity]) -> Vec<String> {
        let mut counts: HashMap<String, usize> = HashMap::new();
        if self.0.iter().any(|person| !person.github_user.is_empty()) {
            let readings = submissions
                .iter()
                .flat_map(|own| self.by_repository(&own.student_name()));
            readings.for_each(|(prefix, _)| *counts.entry(prefix).or_default() += 1);
        }
        let most = counts.values().copied().max();
        counts
            .into_iter()
            .filter(|&(_, count)| Some(count) == most)
            .map(|(prefix, _)| prefix)
            .collect()
    }

    /// Whose work it is, going by it alone.
    fn owner(&self, roster: &Roster, work: &Identity, prefixes: &[String]) -> Owner {
        let (name, ids): (&str, Vec<String>) = (
            &work.full_name,
            work.ids.iter().map(|id| comparable(id)).collect(),
        );
        let (by_id, team) = (self.with_id(work.kind, &ids), self.in_team(name));
        let fits = by_id
            .iter()
            .all(|&line| self.0[line].names.is_empty() || self.0[line].is_named_in(name));
        match work.kind {
            IdKind::Anonymous => owner_without_roster(work, &[]),
            IdKind::Canvas if by_id.is_empty() && TEST_STUDENT.contains(&&*squashed(name)) => {
                Owner::Nobody
            }
            IdKind::Moodle if !team.is_empty() && (by_id.is_empty() || !fits) => {
                Owner::Listed(team, MatchBasis::Id)
            }
            IdKind::Canvas if by_id.iter().any(|line| team.contains(line)) => {
                Owner::Listed(team, MatchBasis::Id)
            }
            IdKind::Canvas | IdKind::Moodle if !roster.has_ids(work.kind) => {
                match team.is_empty() {
                    true => self.weigh(Vec::new(), name),
                    false => Owner::Listed(team, MatchBasis::Id),
                }
            }
            // The roster has this system's ids, so a namesake with another id is somebody else.
            IdKind::Canvas | IdKind::Moodle if by_id.is_empty() => Owner::Unlisted,
            IdKind::Canvas | IdKind::Moodle if !fits && work.is_id_unsure => self.doubt(
                "its name is not a team's on the roster, and its number would make it that of",
                by_id,
            ),
            IdKind::Canvas | IdKind::Moodle => match self.weigh(by_id, name) {
                Owner::Listed(lines, _) if !fits => {
                    Owner::Listed(lines, MatchBasis::IdUnderOtherName)
                }
                owner => owner,
            },
            IdKind::School => {
                let text = if work.written.is_empty() {
                    work.student_name()
                } else {
                    work.written.clone()
                };
                let mut readings = self.by_repository(&work.student_name());
                readings.retain(|prefix, _| prefixes.contains(prefix));
                let mut readings = readings.into_values();
                match (readings.next(), readings.next()) {
                    (Some(lines), None) => Owner::Listed(lines, MatchBasis::Id),
                    (Some(one), Some(other)) => {
                        self.doubt("it points to", one.into_iter().chain(other))
                    }
                    // A repository's name has no sign of its owner but its end.
                    _ if prefixes.iter().any(|prefix| {
                        !prefix.is_empty() && text.to_lowercase().starts_with(prefix)
                    }) =>
                    {
                        Owner::Unlisted
                    }
                    _ if !team.is_empty() && ids.is_empty() => Owner::Listed(team, MatchBasis::Id),
                    _ => self.weigh(
                        self.with_id(IdKind::School, &[ids, names::ids(&text)].concat()),
                        &text,
                    ),
                }
            }
        }
    }
}

/// Whose work it is if there is no roster to look at.
fn owner_without_roster(work: &Identity, all: &[Identity]) -> Owner {
    let shares_id = |other: &&Identity| {
        other.kind == work.kind
            && !work.ids.is_empty()
            && comparable(other.id()) == comparable(work.id())
    };
    match work.kind {
        IdKind::Canvas if TEST_STUDENT.contains(&&*squashed(&work.full_name)) => Owner::Nobody,
        IdKind::Anonymous => {
            Owner::InDoubt("Canvas hides its author; post the grades and download it again".into())
        }
        IdKind::Moodle if work.is_id_unsure => Owner::InDoubt(
            "its number is a student's or a team's; give the grading worksheet as --roster".into(),
        ),
        _ if all.iter().filter(shares_id).count() > 1 => {
            Owner::InDoubt("another submission has the same id".into())
        }
        _ => Owner::AsNamed,
    }
}

/// The owner of each of `submissions`. `folder` is where `owners.toml` may be.
pub(crate) fn call(
    roster: Option<&Roster>,
    teams: Option<&Roster>,
    submissions: &[Identity],
    folder: &Path,
) -> Result<Vec<Owner>> {
    let names: Vec<String> = submissions.iter().map(Identity::student_name).collect();
    let roll = roster.map_or(Roll(Vec::new()), |roster| Roll::new(roster, teams));
    let told = owners::read(folder, &names, |word| {
        let (id, name) = (comparable(word), squashed(word));
        roll.lines(|person| {
            person.shown == word
                || person.names.contains(&name)
                || person.ids.iter().any(|(_, own)| *own == id)
        })
    })?;
    let prefixes = roll.repository_prefixes(submissions);
    let claims = submissions
        .iter()
        .zip(told)
        .map(|(work, told)| match (told, roster) {
            (Some(lines), _) if lines.is_empty() => Owner::Nobody,
            (Some(lines), _) => Owner::Listed(lines, MatchBasis::Instructor),
            (None, Some(roster)) => roll.owner(roster, work, &prefixes),
            (None, None) => owner_without_roster(work, submissions),
        });
    let claims: Vec<Owner> = claims.collect();
    // Of several submissions for one student, one stands only if it has better ground than the rest.
    let settle = |(position, claim): (usize, &Owner)| {
        let Owner::Listed(lines, basis) = claim else {
            return claim.clone();
        };
        let is_rival = |&(other, rival): &(usize, &Owner)| matches!(rival, Owner::Listed(theirs, their_ground) if other != position && their_ground >= basis && theirs.iter().any(|line| lines.contains(line)));
        match claims.iter().enumerate().find(is_rival) {
            Some((other, _)) => roll.doubt(
                &format!("it and {} are both for", names[other]),
                lines.iter().copied(),
            ),
            None => claim.clone(),
        }
    };
    Ok(claims.iter().enumerate().map(settle).collect())
}

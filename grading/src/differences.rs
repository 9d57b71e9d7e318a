//! What there is to review: the traces that pass and are not the reference's, one by one or by cause.

use std::collections::BTreeSet;

use sched_launch::{Error, Result};
use sched_plan::names::normalise;

use crate::{Class, Reviews, Ruling, Verdict, subject::Subject};

/// One trace, or all with one cause, and everybody who has it.
pub struct Difference<'a> {
    subject: Subject,
    /// A student, a case, and the verdict on it.
    instances: Vec<(&'a str, &'a str, &'a Verdict)>,
}

/// The first few of `names`, and how many there are.
fn few<'a>(names: impl Iterator<Item = &'a str>) -> (String, usize) {
    const NAMED: usize = 8;
    let names: Vec<&str> = names.collect::<BTreeSet<&str>>().into_iter().collect();
    let more = if names.len() > NAMED { ", …" } else { "" };
    (
        names[..names.len().min(NAMED)].join(", ") + more,
        names.len(),
    )
}

impl Difference<'_> {
    /// Whether every student who has it has a decision. What a hunt finds stands unless it is
    /// waived, and so needs none.
    pub fn is_decided(&self, reviews: &Reviews) -> bool {
        self.instances.iter().all(|(_, case, verdict)| {
            !verdict.found.is_empty() || reviews.find(case, verdict).is_some()
        })
    }

    /// Its id, its name and how it stands.
    pub fn heading(&self, reviews: &Reviews) -> String {
        let (_, case, verdict) = self.instances[0];
        let status = match (
            &self.subject,
            reviews.on(&self.subject),
            reviews.find(case, verdict),
        ) {
            (_, Some(decision), _) | (Subject::Trace { .. }, _, Some(decision)) => {
                decision.to_string()
            }
            _ if self
                .instances
                .iter()
                .all(|(.., verdict)| !verdict.found.is_empty()) =>
            {
                "found by a hunt; accepting it waives the rule".into()
            }
            _ if self.is_decided(reviews) => "decided trace by trace".into(),
            _ => "undecided".into(),
        };
        format!("{} {} ({status})", self.subject.id(), self.subject)
    }

    /// Who has it, and what it is.
    pub fn description(&self) -> String {
        let (students, count) = few(self.instances.iter().map(|&(student, ..)| student));
        let (student, case, verdict) = self.instances[0];
        let shown = match &self.subject {
            Subject::Trace { .. } => verdict.explanation(),
            Subject::Cause(cause) => {
                let (cases, count) = few(self.instances.iter().map(|&(_, case, _)| case));
                format!(
                    "{}.\nin {count} of the cases: {cases}\nfor example, {student} in {case}:\n{}",
                    cause.words(),
                    verdict
                        .found
                        .iter()
                        .zip(&verdict.unmet)
                        .find(|(found, _)| *found == cause)
                        .map_or(verdict.explanation(), |(_, told)| told.clone())
                )
            }
        };
        format!("{count} of the class: {students}\n{shown}")
    }

    /// Records a decision on it, and saves the file.
    pub fn decide(&self, reviews: &mut Reviews, ruling: Ruling, comment: &str) -> Result<()> {
        reviews.decide(&self.subject, ruling, comment)
    }
}

impl Class {
    /// In the rubric's order. They go by cause if the rubric has a referee, or if that is asked for.
    pub fn differences(&self, by_cause: bool) -> Vec<Difference<'_>> {
        let has_referee = self.rubric.credit.referee;
        self.group(by_cause || has_referee, !has_referee)
    }

    fn group(&self, by_cause: bool, with_lawful: bool) -> Vec<Difference<'_>> {
        let mut differences: Vec<Difference<'_>> = Vec::new();
        for (position, item) in self.rubric.items.iter().enumerate() {
            let verdicts = self.students.iter().filter_map(|student| {
                Some((&student.name, student.marks.verdicts.get(position)?)).filter(
                    |(_, verdict)| {
                        !(verdict.passed() && self.rubric.settles(verdict, &student.marks.hunted()))
                    },
                )
            });
            let mut differing: Vec<(&String, &Verdict)> = verdicts
                .filter(|(_, verdict)| with_lawful || !verdict.is_lawful())
                .collect();
            differing.sort_by_key(|&(_, verdict)| &verdict.digest);
            for (student, verdict) in differing {
                let own = match (&verdict.digest, &verdict.cause) {
                    (None, _) => None,
                    (_, Some(cause)) if by_cause => Some(Subject::Cause(cause.clone())),
                    (Some(digest), _) => Some(Subject::Trace {
                        case: item.name.clone(),
                        digest: digest.clone(),
                    }),
                };
                let instance = (student.as_str(), item.name.as_str(), verdict);
                for subject in verdict.found.iter().cloned().map(Subject::Cause).chain(own) {
                    match differences
                        .iter_mut()
                        .find(|difference| difference.subject.is(&subject))
                    {
                        Some(difference) => difference.instances.push(instance),
                        None => differences.push(Difference {
                            subject,
                            instances: vec![instance],
                        }),
                    }
                }
            }
        }
        differences
    }

    /// The trace or the cause whose id begins with `id`, or the cause whose key it is.
    pub fn find_difference(&self, id: &str) -> Result<Difference<'_>> {
        let wanted = normalise(id);
        let causes = self
            .group(true, true)
            .into_iter()
            .filter(|difference| matches!(difference.subject, Subject::Cause(_)));
        let traces = self
            .group(false, true)
            .into_iter()
            .filter(|difference| matches!(difference.subject, Subject::Trace { .. }));
        let all = traces.chain(causes);
        let mut matching = all.filter(|difference| {
            difference
                .subject
                .is(&Subject::Cause(wanted.clone().into()))
                || (!wanted.is_empty() && difference.subject.id().starts_with(&wanted))
        });
        match (matching.next(), matching.next()) {
            (Some(only), None) => Ok(only),
            (None, _) => Err(Error::Input(format!(
                "no difference has the id `{id}`; `schedlab review --list` shows them"
            ))),
            _ => Err(Error::Input(format!(
                "several differences have an id that begins with `{id}`"
            ))),
        }
    }

    /// How much is left to review, in a line.
    pub fn review_status(&self, reviews: &Reviews) -> String {
        let mut differences = self.differences(false);
        differences.retain(|difference| {
            difference
                .instances
                .iter()
                .any(|(.., verdict)| verdict.found.is_empty())
        });
        match differences
            .iter()
            .filter(|difference| !difference.is_decided(reviews))
            .count()
        {
            0 => "No difference is left to review.".into(),
            undecided => format!(
                "{undecided} of {} distinct differences await `schedlab review`.",
                differences.len()
            ),
        }
    }
}

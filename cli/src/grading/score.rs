//! From marks and decisions to points.

use super::{
    class::Student,
    reviews::{Reviews, Ruling},
    rubric::{Item, Rubric},
};
use crate::verdict::Verdict;

/// One student's result on one item.
pub(super) struct Line<'a> {
    pub(super) item: &'a Item,
    pub(super) verdict: &'a Verdict,
    pub(super) earned: f64,
    /// Whether it passed and no review has rejected it.
    pub(super) stands: bool,
    pub(super) undecided: bool,
    pub(super) status: String,
}

pub(super) struct Score<'a> {
    pub(super) student: &'a Student,
    pub(super) lines: Vec<Line<'a>>,
}

/// Points are shown to a hundredth.
pub(super) fn rounded(points: f64) -> f64 {
    (points * 100.0).round() / 100.0 + 0.0
}

impl<'a> Score<'a> {
    pub(super) fn new(student: &'a Student, rubric: &'a Rubric, reviews: &Reviews) -> Self {
        let line = |(item, verdict): (&'a Item, &'a Verdict)| {
            let decision = verdict
                .digest
                .as_ref()
                .map(|digest| reviews.find(&item.name, digest));
            let ruling = decision.flatten().map(|decision| decision.verdict);
            let (share, status) = match decision {
                None if verdict.passed() => (1.0, "passes".into()),
                None => (0.0, "fails".into()),
                Some(None) => (
                    rubric.credit.undecided,
                    "passes with a different trace, not yet reviewed".into(),
                ),
                Some(Some(decision)) => {
                    let share = if decision.verdict == Ruling::Accept {
                        rubric.credit.accepted
                    } else {
                        rubric.credit.rejected
                    };
                    (share, format!("passes with a different trace, {decision}"))
                }
            };
            let stands = verdict.passed() && ruling != Some(Ruling::Reject);
            Line {
                item,
                verdict,
                earned: share * item.worth,
                stands,
                undecided: matches!(decision, Some(None)),
                status,
            }
        };
        Self {
            student,
            lines: rubric
                .items
                .iter()
                .zip(&student.marks.verdicts)
                .map(line)
                .collect(),
        }
    }

    pub(super) fn earned(&self) -> f64 {
        rounded(self.lines.iter().map(|line| line.earned).sum())
    }

    pub(super) fn possible(&self) -> f64 {
        rounded(self.lines.iter().map(|line| line.item.worth).sum())
    }

    pub(super) fn passed(&self) -> usize {
        self.lines
            .iter()
            .filter(|line| line.verdict.passed())
            .count()
    }

    pub(super) fn undecided(&self) -> usize {
        self.lines.iter().filter(|line| line.undecided).count()
    }

    pub(super) fn sections(&self) -> impl Iterator<Item = &[Line<'a>]> {
        self.lines
            .chunk_by(|left, right| left.item.section == right.item.section)
    }

    /// The first thing to put right.
    pub(super) fn first_problem(&self) -> String {
        let Some(build_error) = &self.student.marks.build_error else {
            let first = self.lines.iter().find(|line| !line.stands);
            return first
                .map(|line| format!("{}: {}", line.item.name, line.headline()))
                .unwrap_or_default();
        };
        build_error
            .lines()
            .take(3)
            .map(str::trim)
            .collect::<Vec<&str>>()
            .join(" ")
    }
}

impl Line<'_> {
    pub(super) fn headline(&self) -> &str {
        if self.verdict.passed() {
            &self.status
        } else {
            self.verdict.headline()
        }
    }

    /// What the student may see. A hidden case's messages would give its scenario away.
    pub(super) fn explanation_for_student(&self) -> String {
        if self.item.hidden {
            String::new()
        } else {
            self.verdict.explanation()
        }
    }
}

//! From marks and decisions to points.

use sched_judge::Cause;
use sched_locale::{tr, tr_str};

use crate::{
    Reviews, Ruling, Verdict,
    by_hand::Marked,
    class::Student,
    late::Arrival,
    overrides::Override,
    rubric::{Item, Rubric, rounded},
    subject::Subject,
};

/// One student's result on one item.
pub(super) struct Line<'a> {
    pub(super) item: &'a Item,
    pub(super) verdict: &'a Verdict,
    pub(super) earned: f64,
    /// Whether it passed and no review has rejected it.
    pub(super) stands: bool,
    pub(super) undecided: bool,
    /// Whether it has its points with no decision and no remark.
    passes_plainly: bool,
    pub(super) status: String,
}

pub(super) struct Score<'a> {
    /// What the reports call whoever gets it: the submission, or one member of its team.
    pub(super) name: String,
    pub(super) student: &'a Student,
    pub(super) lines: Vec<Line<'a>>,
    /// After any late penalty and override; `None` if the work has yet to be graded.
    pub(super) total: Option<f64>,
    pub(super) days_late: u64,
    /// Why the total is not the sum of the lines.
    pub(super) adjustments: Vec<String>,
}

pub(super) fn sum(lines: &[Line<'_>]) -> f64 {
    rounded(lines.iter().map(|line| line.earned).sum())
}

impl<'a> Line<'a> {
    /// What it costs in `item` to break the rule `cause`.
    fn price_of(cause: &Cause, item: &Item, rubric: &Rubric, reviews: &Reviews) -> f64 {
        let full = rubric.prices.get(cause).copied().unwrap_or(item.worth);
        match reviews.on(&Subject::Cause(cause.clone())) {
            Some(decision) if decision.verdict == Ruling::Accept => {
                full * (1.0 - rubric.credit.accepted)
            }
            _ => full,
        }
    }

    /// The line of a hunt that has found something. Each rule costs its price, or else all the points.
    fn of_findings(
        item: &'a Item,
        verdict: &'a Verdict,
        rubric: &Rubric,
        reviews: &Reviews,
    ) -> Self {
        let price = |cause: &Cause| Self::price_of(cause, item, rubric, reviews);
        let lost: f64 = verdict.found.iter().map(price).sum();
        let charges = verdict.found.iter().map(|cause| match price(cause) {
            0.0 if item.worth == 0.0 => tr!("`{}` (advice)", cause.key()),
            0.0 => tr!("`{}` (waived)", cause.key()),
            points => format!("`{}` (-{})", cause.key(), rounded(points.min(item.worth))),
        });
        let opening = if lost > 0.0 || item.worth == 0.0 {
            tr_str!("fails")
        } else {
            tr_str!("passes")
        };
        Self {
            item,
            verdict,
            earned: (item.worth - lost).max(0.0),
            stands: lost == 0.0 && item.worth > 0.0,
            undecided: false,
            passes_plainly: false,
            status: tr!(
                "{opening}, breaking {}",
                charges.collect::<Vec<String>>().join(", ")
            ),
        }
    }

    /// `hunted` are the rules that the student's hunts have found broken.
    fn new(
        item: &'a Item,
        verdict: &'a Verdict,
        rubric: &Rubric,
        reviews: &Reviews,
        hunted: &[&Cause],
    ) -> Self {
        if !verdict.found.is_empty() {
            return Self::of_findings(item, verdict, rubric, reviews);
        }
        if let Some(rule) = &verdict.not_judged {
            // A rule that is waived costs nothing if it is broken, and so no more if it is not judged.
            let earned = item.worth - Self::price_of(rule, item, rubric, reviews).min(item.worth);
            let status = if earned == item.worth && item.worth > 0.0 {
                tr_str!("is not judged, and is waived")
            } else {
                tr_str!("is not judged")
            };
            return Self {
                item,
                verdict,
                earned,
                stands: earned == item.worth && item.worth > 0.0,
                undecided: false,
                passes_plainly: false,
                status: status.into(),
            };
        }
        let (decision, credit) = (reviews.find(&item.name, verdict), rubric.credit);
        let is_settled = verdict.passed() && rubric.settles(verdict, hunted);
        let undecided = verdict.digest.is_some()
            && decision.is_none()
            && !is_settled
            && !(credit.referee && verdict.is_lawful());
        let how = if credit.referee && verdict.violation.is_some() {
            tr_str!("passes but breaks a rule")
        } else {
            tr_str!("passes with a different trace")
        };
        let (share, status) = match decision {
            Some(decision) if decision.verdict == Ruling::Accept => {
                (credit.accepted, format!("{how}, {decision}"))
            }
            Some(decision) => (credit.rejected, format!("{how}, {decision}")),
            None if undecided => (credit.undecided, tr!("{how}, not yet reviewed")),
            None if is_settled => (1.0, tr!("{how}, which costs nothing here")),
            None if verdict.passed() => (1.0, tr!("passes")),
            None => (0.0, tr!("fails")),
        };
        let is_refused = decision.map_or(credit.referee && undecided, |decision| {
            decision.verdict == Ruling::Reject
        });
        Self {
            item,
            verdict,
            earned: share * item.worth,
            stands: verdict.passed() && !is_refused,
            undecided,
            passes_plainly: verdict.passed() && decision.is_none() && !undecided,
            status,
        }
    }
}

impl<'a> Score<'a> {
    pub(super) fn new(student: &'a Student, rubric: &'a Rubric, reviews: &Reviews) -> Self {
        let hunted = student.marks.hunted();
        let verdicts = rubric.items.iter().zip(&student.marks.verdicts);
        let lines: Vec<Line<'a>> = verdicts
            .map(|(item, verdict)| Line::new(item, verdict, rubric, reviews, &hunted))
            .collect();
        Self {
            name: student.name.clone(),
            student,
            total: (!student.is_held()).then(|| sum(&lines)),
            lines,
            days_late: 0,
            adjustments: Vec::new(),
        }
    }

    /// Adds what the instructor has marked. While a mark is missing there is no total.
    pub(super) fn with_marks_by_hand(mut self, rubric: &Rubric, marked: &Marked) -> Self {
        for (item, mark) in rubric.by_hand.iter().zip(&marked.points) {
            self.total = self.total.zip(*mark).map(|(total, mark)| total + mark);
            let mark = mark.map_or(tr!("not yet marked, out"), |mark| mark.to_string());
            self.adjustments
                .push(tr!("{}: {mark} of {}.", item.name, item.worth));
        }
        self.adjustments
            .extend(Some(marked.comment.clone()).filter(|comment| !comment.is_empty()));
        self
    }

    /// Takes off the late penalty, and then applies the `changes` in their order.
    pub(super) fn adjusted(
        mut self,
        rubric: &Rubric,
        arrival: Arrival,
        changes: &[Override],
    ) -> Self {
        self.days_late = changes
            .iter()
            .rev()
            .find_map(|change| change.days_late)
            .unwrap_or(arrival.days_late(rubric.late));
        let penalty = rubric.late.map_or(0.0, |late| late.penalty(self.days_late));
        if penalty > 0.0 {
            let days = if self.days_late == 1 { "day" } else { "days" };
            self.adjustments.push(tr!(
                "{} {days} late: {}% is taken off.",
                self.days_late,
                rounded(100.0 * penalty)
            ));
        }
        let mut total = self.total.map(|total| total * (1.0 - penalty));
        for change in changes {
            total = change
                .score
                .or(total.map(|total| total + change.adjust.unwrap_or(0.0)));
            let what = match (change.score, change.adjust) {
                (Some(score), _) => tr!("The score is set to {score}"),
                (_, Some(points)) => tr!("The score is changed by {points:+}"),
                _ => tr!("It counts as {} days late", change.days_late.unwrap_or(0)),
            };
            self.adjustments
                .push(format!("{what}: {}", change.reason.trim()));
        }
        self.total = total.map(|total| rounded(total.max(0.0)));
        self
    }

    /// The total with two decimals, or nothing.
    pub(super) fn shown(&self) -> String {
        self.total
            .map(|total| format!("{total:.2}"))
            .unwrap_or_default()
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
        let Some(build_error) = self.student.marks.complaint() else {
            let short = self.lines.iter().filter(|line| !line.stands);
            let first =
                short.min_by_key(|line| (line.is_advice(), line.verdict.not_judged.is_some()));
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
    /// Whether it is about a rule that is not kept, but has no points.
    pub(super) fn is_advice(&self) -> bool {
        self.item.worth == 0.0
            && (!self.verdict.found.is_empty() || self.verdict.not_judged.is_some())
    }

    /// Whether it has lost points, or has been refused.
    pub(super) fn is_short(&self) -> bool {
        !self.stands || self.earned < self.item.worth
    }

    pub(super) fn headline(&self) -> &str {
        if self.verdict.passed() {
            &self.status
        } else {
            self.verdict.headline()
        }
    }

    /// What the student may see. A hidden case's messages would give its scenario away.
    pub(super) fn explanation_for_student(&self) -> String {
        if self.item.hidden || (self.verdict.is_lawful() && self.passes_plainly) {
            String::new()
        } else {
            self.verdict.explanation()
        }
    }
}

//! What counts for how much.

mod courses;
mod file;
mod parts;
mod tables;

use std::{collections::BTreeMap, path::Path, sync::LazyLock};

use sched_judge::{Cause, Rule};
use sched_launch::{Part, Result, pintos::own_test::OwnTest};
use sched_scenario::Source;
use serde::{Deserialize, Serialize};

use crate::{Case, Verdict, hunt::Hunt, late::LatePolicy, work::Language};

const THOROUGH: &str = include_str!("../../rubrics/thorough.toml");
const PINTOS: &str = include_str!("../../rubrics/pintos.toml");
/// The rubrics that are files of ours, by name, the default first.
pub const BUILT_IN: [(&str, &str); 10] = [
    ("lab", include_str!("../../rubrics/lab.toml")),
    ("extended", include_str!("../../rubrics/extended.toml")),
    ("thorough", THOROUGH),
    ("balance", include_str!("../../rubrics/balance.toml")),
    (
        "priced",
        concat!(
            include_str!("../../rubrics/thorough.toml"),
            include_str!("../../rubrics/prices.toml")
        ),
    ),
    ("pintos", PINTOS),
    (
        "pintos-sleep",
        include_str!("../../rubrics/pintos-sleep.toml"),
    ),
    (
        "pintos-priority",
        include_str!("../../rubrics/pintos-priority.toml"),
    ),
    (
        "pintos-donation",
        include_str!("../../rubrics/pintos-donation.toml"),
    ),
    (
        "pintos-mlfqs",
        include_str!("../../rubrics/pintos-mlfqs.toml"),
    ),
];

/// Every built-in rubric by name: [`BUILT_IN`], one for each other course's Pintos, and one for each part of the lab in Rust.
pub fn all() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    static DERIVED: LazyLock<Vec<(String, String)>> =
        LazyLock::new(|| [courses::rubrics(PINTOS), parts::rubrics(THOROUGH)].concat());
    BUILT_IN
        .into_iter()
        .chain(DERIVED.iter().map(|(name, text)| (&**name, &**text)))
}

/// All of a rubric that turns marks into a score.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rubric {
    pub(crate) title: String,
    #[serde(default, skip_serializing_if = "Language::is_rust")]
    pub(crate) language: Language,
    pub(crate) items: Vec<Item>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) by_hand: Vec<ByHand>,
    pub(crate) credit: Credit,
    pub(crate) limits: Allowance,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) late: Option<LatePolicy>,
    /// The points that a hunt loses for each rule; 0 for one that is waived. Any other costs the whole hunt.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) prices: BTreeMap<Cause, f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Item {
    pub(crate) name: String,
    pub(crate) section: String,
    /// Its part of the section's weight.
    pub(crate) worth: f64,
    pub(crate) hidden: bool,
}

/// Something that the instructor marks, such as a report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByHand {
    pub(crate) name: String,
    pub(crate) worth: f64,
}

/// The share of a case's points that a passing but different trace gets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Credit {
    pub(crate) undecided: f64,
    pub(crate) accepted: f64,
    pub(crate) rejected: f64,
    /// Whether a lawful trace needs no review, and the others are reviewed by cause.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) referee: bool,
}

/// What one build, and one run of one case, may take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Allowance {
    pub(crate) build_seconds: Positive,
    pub(crate) run_seconds: Positive,
    pub(crate) memory_mb: Positive,
    pub(crate) output_mb: Positive,
}

pub(crate) type Positive = std::num::NonZeroU16;

impl Default for Allowance {
    fn default() -> Self {
        let [build_seconds, run_seconds, memory_mb, output_mb] =
            [60, 30, 512, 16].map(|value| Positive::new(value).unwrap_or(Positive::MIN));
        Self {
            build_seconds,
            run_seconds,
            memory_mb,
            output_mb,
        }
    }
}

/// How an item is judged. There is one for each item, in the same order.
pub(crate) struct Task {
    /// The part whose policy is tried, with stock policies for the others; `None` for all four.
    pub(crate) part: Option<Part>,
    pub(crate) test: Test,
}

pub(crate) enum Test {
    Case(Box<Case>),
    /// The instructor's own, in C.
    InC(OwnTest),
    Hunt(Hunt),
    /// One rule, which a hunt of `runs` in each part of a solution in C must not find broken.
    Rule {
        rule: Rule,
        seed: u64,
        runs: u64,
        /// The parts in which a crash or a race counts, as far as the course sets them.
        parts: Vec<Part>,
    },
    TickCost {
        max_growth: f64,
    },
}

/// Points are shown to a hundredth.
pub(crate) fn rounded(points: f64) -> f64 {
    (points * 100.0).round() / 100.0 + 0.0
}

impl Rubric {
    pub(crate) fn possible(&self) -> f64 {
        rounded(self.possible_for_code() + self.by_hand.iter().map(|item| item.worth).sum::<f64>())
    }

    /// The points that schedlab gives by itself.
    pub(crate) fn possible_for_code(&self) -> f64 {
        rounded(self.items.iter().map(|item| item.worth).sum())
    }

    /// Whether the prices have dealt with the rule that a passing case breaks, so that the case need
    /// not pay for it: the rule is waived, or it is among those that were `hunted` and charged there.
    pub(crate) fn settles(&self, verdict: &Verdict, hunted: &[&Cause]) -> bool {
        let priced = verdict
            .cause
            .as_ref()
            .and_then(|cause| self.prices.get_key_value(cause));
        priced.is_some_and(|(cause, &price)| price == 0.0 || hunted.contains(&cause))
    }

    /// Whether the two differ at most in items that are worth nothing.
    pub(crate) fn scores_like(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|rubric| {
            let mut rubric = rubric.clone();
            rubric.items.retain(|item| item.worth > 0.0);
            rubric
        });
        own == other
    }

    /// Whether marks for one are marks for the other.
    pub(crate) fn has_items_of(&self, other: &Self) -> bool {
        self.items
            .iter()
            .map(|item| &item.name)
            .eq(other.items.iter().map(|item| &item.name))
    }
}

/// The built-in rubric that `path` names, unless there is such a file.
pub(crate) fn built_in(path: &Path) -> Option<(&'static str, &'static str)> {
    all().find(|(name, _)| !path.is_file() && path.as_os_str().eq_ignore_ascii_case(name))
}

/// Reads a rubric file, or a built-in rubric, and the scenarios that it names.
pub(crate) fn load(path: &Path) -> Result<(Rubric, Vec<Task>)> {
    let source = match built_in(path) {
        Some((name, text)) => Source::decode(name, text.as_bytes())?,
        None => Source::read(path)?,
    };
    file::read(&source, path.parent().unwrap_or(Path::new("")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_part_runs_the_cases_that_the_rubrics_have_for_that_part() {
        let rubrics = ["thorough", "balance"].map(|name| load(Path::new(name)).unwrap().1);
        for part in Part::ALL.into_iter().chain([Part::Balance]) {
            let tasks = rubrics
                .iter()
                .flatten()
                .filter(|task| task.part == Some(part));
            let mut graded: Vec<&str> = tasks
                .filter_map(|task| match &task.test {
                    Test::Case(case) => Some(&*case.name),
                    _ => None,
                })
                .collect();
            let mut checked: Vec<&str> = sched_judge::cases::of_part(part)
                .map(|case| case.name)
                .collect();
            graded.sort_unstable();
            checked.sort_unstable();
            assert_eq!(graded, checked, "{part}");
        }
    }
}

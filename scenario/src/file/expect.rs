//! The `[expect]` table: what must hold of a run.
//!
//! What is said is compared as `thread: text`. In a pattern, `*` stands for any text.

use std::{collections::BTreeMap, fmt, format, prelude::rust_2024::*};

use serde::{Deserialize, Deserializer, de::Error};

use super::{arithmetic::parse_expr, nearest};
use crate::expr::Expr;

/// All that a scenario expects. With nothing given, only that the run finishes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Expect {
    /// How the run ends.
    pub outcome: Outcome,
    /// All that is said, in order.
    pub said: Option<Vec<String>>,
    /// Chains of patterns. Each is said, and all its lines come after those of the one before it.
    pub order: Vec<Vec<String>>,
    /// What is said begins with rounds, in each of which the same threads speak in the same order.
    pub rounds: Option<Rounds>,
    /// Conditions on numbers in what is said.
    pub numbers: Vec<Numbers>,
    /// For each thread named, the ticks at which its sleeps end.
    pub woke: BTreeMap<String, Vec<u64>>,
    /// Ticks of work, polling left out.
    pub work: Option<Targets>,
    /// Shares of all work, from 0 to 1.
    pub share: Option<Targets>,
    /// The idle thread's share of the run, from 0 to 1.
    pub idle: Option<Bounds>,
    /// How many jobs finish after their deadlines.
    pub misses: Option<u64>,
}

/// How a run ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Every thread has exited.
    #[default]
    Finished,
    /// Threads remain, and nothing can wake them.
    Deadlock,
    /// Misuse, or a broken policy.
    Fault,
    /// A limit was reached.
    Limit,
}

impl Outcome {
    const ALL: [Self; 4] = [Self::Finished, Self::Deadlock, Self::Fault, Self::Limit];

    /// Its word in files and in JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Deadlock => "deadlock",
            Self::Fault => "fault",
            Self::Limit => "limit",
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl<'de> Deserialize<'de> for Outcome {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let word = String::deserialize(input)?;
        let found = Self::ALL
            .into_iter()
            .find(|outcome| outcome.name().eq_ignore_ascii_case(word.trim()));
        found.ok_or_else(|| {
            D::Error::unknown_variant(&word, &["finished", "deadlock", "fault", "limit"])
        })
    }
}

/// `count` rounds of `size` lines each.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rounds {
    /// The threads in a round.
    pub size: std::num::NonZeroUsize,
    /// How many rounds.
    pub count: usize,
}

/// The least and the most that a value may be.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bounds {
    /// The lowest value that passes.
    pub min: Option<f64>,
    /// The highest value that passes.
    pub max: Option<f64>,
}

/// A value for each thread, and how far off it may be.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Targets {
    /// The value for the threads whose names match each pattern.
    pub threads: BTreeMap<String, f64>,
    /// How far a thread's figure may be from its value.
    #[serde(default)]
    pub within: f64,
}

/// Conditions on the numbers in the lines that match a pattern. At least one line must.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Numbers {
    /// The pattern, with `{}` where the number stands.
    #[serde(deserialize_with = "pattern_with_number")]
    pub line: String,
    /// How many lines match.
    pub count: Option<usize>,
    /// Whether the numbers never decrease.
    #[serde(default)]
    pub rising: bool,
    /// The least that each may be.
    pub min: Option<f64>,
    /// The most that each may be.
    pub max: Option<f64>,
    /// Their values, one by one, give or take `within`.
    pub near: Option<Vec<f64>>,
    /// A formula that they follow, give or take `within`.
    pub formula: Option<Formula>,
    /// How far a number may be from `near` or from the formula.
    #[serde(default)]
    pub within: f64,
}

fn pattern_with_number<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let pattern = String::deserialize(input)?;
    match pattern.matches("{}").count() {
        1 => Ok(pattern),
        _ => Err(D::Error::custom(
            "this pattern needs one `{}`, where the number stands",
        )),
    }
}

/// The 4.4BSD formulas in real numbers, starting from zero.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Formula {
    /// The quantity whose formula the numbers follow.
    pub of: Quantity,
    #[serde(deserialize_with = "arithmetic_in_t")]
    ready: Expr,
    /// The tick at which second 0 ends.
    #[serde(default)]
    pub from: u64,
    /// The ticks between the moments for which the numbers stand, from `from` on. Without it, each stands for the tick of its line.
    pub every: Option<u64>,
}

/// What a [`Formula`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quantity {
    /// The load average.
    LoadAvg,
    /// The `recent_cpu` of a thread at nice 0 that has the CPU all the time.
    RecentCpu,
}

impl Formula {
    /// How many threads are ready or running as `second` ends; `None` if the arithmetic fails.
    pub fn ready_at(&self, second: u32) -> Option<i64> {
        self.ready.for_copy(second).ok()
    }
}

fn arithmetic_in_t<'de, D: Deserializer<'de>>(input: D) -> Result<Expr, D::Error> {
    let text = String::deserialize(input)?;
    parse_expr(&text, 0, &["t".into()]).map_err(|mistake| {
        let word = text.get(mistake.span()).unwrap_or_default();
        let hint = nearest(word, ["min", "max"])
            .map(|nearest| format!("; did you mean `{nearest}`?"))
            .unwrap_or_default();
        D::Error::custom(format!(
            "expected arithmetic in the second `t`, but `{word}` does not fit{hint}"
        ))
    })
}

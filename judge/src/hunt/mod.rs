//! Hunting for the rules that a solution breaks, and the smallest scenario that shows each.
//!
//! All budgets are counted in runs, so a hunt comes to the same end on any host.

mod candidate;
mod crates;
mod generate;
mod hunter;
mod oversized_plans;
pub mod pintos;
mod plan;
mod policies;
pub(crate) mod probes;
pub mod races;
mod shrink;
mod spread;
mod subject;

pub use crates::{search, with_stock_ready};
use sched_locale::tr;
use sched_plan::Part;
pub use subject::PolicyHunt;

use crate::Rule;

/// A search through generated scenarios.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hunt {
    /// The part of the lab that is tried.
    pub part: Part,
    /// The seed that decides the scenarios.
    pub seed: u64,
    /// How many scenarios there are.
    pub runs: u64,
}

/// A rule that is broken, and a scenario that shows it.
pub struct Finding {
    /// The rule that is broken.
    pub rule: Rule,
    /// The violation, and the trace around it.
    pub explanation: String,
    /// The scenario, as a file.
    pub file: String,
    /// The flags that `schedlab run` needs, besides the file and the solution, to show it again.
    pub flags: String,
    /// For a solution in C, a test that the student can add to their tree.
    pub c_test: Option<String>,
    /// Where the scenario has come from.
    pub source: Source,
}

/// Where the scenario of a finding has come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// It is one of those that put a rule of C at stake.
    Probe,
    /// It is one of those that are searched for races.
    Contended,
    /// It is the built-in one of this name.
    BuiltIn(&'static str),
    /// It is a smaller form of the generated one with this number, counted from 1.
    Generated(u64),
}

impl Finding {
    /// All of it, for the feedback on a solution that these `options` name.
    pub fn in_full(&self, options: &str) -> String {
        let Self {
            explanation,
            file,
            flags,
            ..
        } = self;
        tr!(
            "{explanation}\n\nTo see it again, save the scenario below as found.toml and run\n  schedlab run found.toml {options} {flags}\n\n{file}"
        )
    }
}

impl Hunt {
    /// The seed unless another is given.
    pub const SEED: u64 = 1;
    /// The runs for one part, unless another number is given.
    pub const RUNS: u64 = 2_000;

    /// The usual hunt for `part`.
    pub fn usual(part: Part) -> Self {
        Self {
            part,
            seed: Self::SEED,
            runs: Self::RUNS,
        }
    }
}

//! Gives one submission its marks, with the tools for the rubric's language.

mod c;
mod rust;

use std::{env, fs};

use c::SolutionTools;
use rust::CrateTools;
use sched_launch::{
    Limits, MEGABYTE, MachineKind, Result, TimeLimit,
    build::{self, Key},
    sandbox_gap, tell,
};
use sched_locale::tr;

use crate::{
    class::Marks,
    rubric::{Allowance, Rubric, Task, Test},
    work::{Language, Work},
};

pub(crate) struct Examiner {
    tasks: Vec<Task>,
    tools: Tools,
    /// All but the submission that marks depend on.
    pub(crate) key: Key,
}

enum Tools {
    Rust(Box<CrateTools>),
    C(Box<SolutionTools>),
}

/// What one build, one of the rubric's cases, and one batch of a hunt may use.
#[derive(Clone, Copy)]
struct Budget {
    build: Limits,
    run: Limits,
    hunt: Limits,
}

impl Budget {
    fn of(allowed: Allowance) -> Self {
        let limits_of = |allowed: Allowance| Limits {
            time: Some(TimeLimit::Cpu(allowed.run_seconds.get().into())),
            memory: Some(u64::from(allowed.memory_mb.get()) * MEGABYTE),
            output: Some(u64::from(allowed.output_mb.get()) * MEGABYTE),
            pinned: false,
            sandboxed: true,
        };
        let usual = Allowance::default();
        Self {
            build: Limits {
                time: Some(TimeLimit::Cpu(allowed.build_seconds.get().into())),
                sandboxed: true,
                ..build::LIMITS
            },
            run: limits_of(allowed),
            // A rubric's limits are meant for its own cases. Ours must not cost a right solution its hunts.
            hunt: limits_of(Allowance {
                run_seconds: allowed.run_seconds.max(usual.run_seconds),
                memory_mb: allowed.memory_mb.max(usual.memory_mb),
                output_mb: allowed.output_mb.max(usual.output_mb),
                ..allowed
            }),
        }
    }
}

impl Examiner {
    pub(crate) fn new(rubric: &Rubric, tasks: Vec<Task>, machine: MachineKind) -> Result<Self> {
        let budget = Budget::of(rubric.limits);
        let tools = match rubric.language {
            Language::Rust => {
                Tools::Rust(CrateTools::find(rubric, &tasks, machine, budget)?.into())
            }
            Language::C => Tools::C(SolutionTools::find(budget)?.into()),
        };
        if let Some(gap) = sandbox_gap() {
            tell(tr!(
                "warning: submissions are not confined on this machine ({gap}); only the compiler's checks keep them from your files"
            ));
        }

        // This program has the referee and the hunts in it.
        let key = Key::default()
            .and(fs::read(env::current_exe()?)?)
            .and(format!(
                "{:?} {machine:?} {}",
                rubric.limits, rubric.credit.referee
            ));
        let key = match &tools {
            Tools::Rust(tools) => tools.add_to(key),
            Tools::C(tools) => tools.add_to(key),
        };
        let key = tasks.iter().fold(key, |key, Task { part, test }| {
            let key = key.and(format!("{part:?}"));
            match test {
                // The verdict on a rule of C may name a case.
                Test::Case(case) if !rubric.language.is_rust() => {
                    key.and(&case.name).and(case.scenario.source().text())
                }
                Test::Case(case) => key.and(case.scenario.source().text()),
                Test::InC(test) => key.and(format!("{test:?}")),
                Test::Hunt(hunt) => key.and(format!("{hunt:?}")),
                Test::Rule {
                    rule,
                    seed,
                    runs,
                    parts,
                } => key.and(format!("{rule:?} {seed} {runs} {parts:?}")),
                Test::TickCost { max_growth } => key.and(max_growth.to_string()),
            }
        });
        Ok(Self { tasks, tools, key })
    }

    pub(crate) fn item_count(&self) -> usize {
        self.tasks.len()
    }

    pub(crate) fn language(&self) -> Language {
        match self.tools {
            Tools::Rust(_) => Language::Rust,
            Tools::C(_) => Language::C,
        }
    }

    /// An error is this machine's, never the submission's.
    pub(crate) fn examine(&self, work: Work) -> Result<Marks> {
        match (&self.tools, work) {
            (Tools::C(tools), Work::C(solution)) => tools.examine(solution, &self.tasks),
            (Tools::Rust(tools), Work::Rust(submission)) => tools.examine(&submission, &self.tasks),
            _ => Ok(Marks::withheld(
                self.language().mismatch(),
                self.tasks.len(),
            )),
        }
    }
}

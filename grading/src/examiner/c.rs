//! Builds and runs one solution in C.

use std::{collections::BTreeMap, sync::OnceLock};

use sched_judge::{Cause, Rule, cases, pintos};
use sched_launch::{
    Limits, Part, Qemu, Result,
    build::{CTools, Key},
    pintos::{Kernel, Solution},
};
use sched_scenario::{Scenario, builtin::Builtin};

use super::Budget;
use crate::{
    Verdict,
    class::Marks,
    hunt::{self, Finding, Hunt},
    rubric::{Task, Test},
};

pub(super) struct SolutionTools {
    tools: CTools,
    qemu: Qemu,
    build_limits: Limits,
}

/// What has been found out about one solution, each thing when it is first needed.
struct Inquiry<'a> {
    kernel: &'a Kernel,
    /// The verdicts on the lab's own cases, by name.
    lab: BTreeMap<&'static str, Verdict>,
    findings: OnceLock<Vec<Finding>>,
}

impl SolutionTools {
    pub(super) fn find(budget: Budget) -> Result<Self> {
        Ok(Self {
            tools: CTools::find()?,
            qemu: Kernel::qemu(
                Limits {
                    memory: None,
                    ..budget.hunt
                },
                None,
            )?,
            build_limits: budget.build,
        })
    }

    /// `key`, and all of this machine that marks depend on.
    pub(super) fn add_to(&self, key: Key) -> Key {
        self.tools.add_to(key)
    }

    /// An error is this machine's, never the solution's.
    pub(super) fn examine(&self, solution: Solution, tasks: &[Task]) -> Result<Marks> {
        let folder = sched_launch::scratch_folder()?;
        let withheld = |reason: String| Ok(Marks::withheld(&reason, tasks.len()));
        let kernel = match Kernel::build_in(
            solution,
            &self.tools,
            folder.path(),
            self.build_limits,
            self.qemu.clone(),
        )? {
            Ok(kernel) => kernel,
            Err(reason) => return withheld(reason),
        };
        if let Some(reason) = pintos::failure_to_start(&kernel)? {
            return withheld(reason);
        }
        let (names, scenarios): (Vec<&str>, Vec<Scenario>) = cases::of_pintos(None)
            .filter(|builtin| tasks.iter().any(|task| needs(&task.test, builtin)))
            .map(|builtin| (builtin.name, builtin.scenario()))
            .unzip();
        let verdicts = scenarios
            .chunks(LAB_CASES_A_BOOT)
            .map(|some| pintos::judge_cases(&kernel, &some.iter().collect::<Vec<&Scenario>>()));
        let lab = names
            .into_iter()
            .zip(verdicts.collect::<Result<Vec<Vec<Verdict>>>>()?.concat())
            .collect();
        let inquiry = Inquiry {
            kernel: &kernel,
            lab,
            findings: OnceLock::new(),
        };
        Ok(Marks {
            verdicts: tasks
                .iter()
                .map(|task| inquiry.judge(&task.test))
                .collect::<Result<_>>()?,
            remarks: kernel.notes().into(),
            ..Marks::default()
        })
    }
}

/// Whether the verdict on `test` depends on that of the lab's case `builtin`.
fn needs(test: &Test, builtin: &Builtin) -> bool {
    match *test {
        Test::Case(ref case) => pintos::built_in_name(&case.scenario) == Some(builtin.name),
        Test::Rule { rule, .. } => {
            cases::of_pintos(pintos::part_of(rule)).any(|own| own.name == builtin.name)
        }
        Test::Hunt(_) | Test::TickCost { .. } => false,
    }
}

/// Each boot has the time that the rubric allows one case, and this many take a small part of it.
const LAB_CASES_A_BOOT: usize = 9;

impl Inquiry<'_> {
    fn judge(&self, test: &Test) -> Result<Verdict> {
        match *test {
            Test::Case(ref case) => {
                match pintos::built_in_name(&case.scenario).and_then(|name| self.lab.get(name)) {
                    Some(verdict) => Ok(verdict.clone()),
                    None => Ok(pintos::judge_cases(self.kernel, &[&case.scenario])?.remove(0)),
                }
            }
            Test::Rule { rule, seed, runs } => self.judge_rule(rule, seed, runs),
            Test::Hunt(_) | Test::TickCost { .. } => unreachable!("a rubric for C has neither"),
        }
    }

    /// A part that has not been done breaks few rules, but only because one violation hides all others.
    fn is_attempted(&self, part: Part) -> bool {
        let passes: Vec<bool> = cases::of_pintos(Some(part))
            .map(|builtin| self.lab[builtin.name].passed())
            .collect();
        3 * passes.iter().filter(|&&passes| passes).count() >= passes.len()
    }

    fn judge_rule(&self, rule: Rule, seed: u64, runs: u64) -> Result<Verdict> {
        if self.findings.get().is_none() {
            let hunts = Part::ALL.map(|part| Hunt { part, seed, runs });
            let _ = self
                .findings
                .set(hunt::pintos::search(self.kernel, &hunts, &|_| {})?);
        }
        let findings: Vec<&Finding> = self
            .findings
            .get()
            .into_iter()
            .flatten()
            .filter(|finding| finding.rule == rule)
            .collect();
        let unmet = findings.iter().map(|finding| finding.in_full("--pintos ."));
        let cause = Cause::Broken(rule);
        Ok(match pintos::part_of(rule) {
            Some(part) if !self.is_attempted(part) => Verdict {
                unmet: [format!(
                    "it cannot be judged until a third of the cases of the part `{part}` pass"
                )]
                .into_iter()
                .chain(unmet)
                .collect(),
                ..Verdict::default()
            },
            _ if findings.is_empty() => Verdict::default(),
            _ => Verdict {
                unmet: unmet.collect(),
                found: vec![cause.clone()],
                cause: Some(cause),
                ..Verdict::default()
            },
        })
    }
}

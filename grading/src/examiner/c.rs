//! Builds and runs one solution in C.

use std::sync::{Arc, Mutex, PoisonError};

use sched_judge::{
    Case, Cause, Rule, cases,
    pintos::{self, CASES_A_BOOT, CaseJudge, Outcome},
};
use sched_launch::{
    Architecture, Limits, Part, Qemu, Result,
    build::{CTools, Key},
    pintos::{Kernel, Solution},
};
use sched_locale::{tr, translated};
use sched_scenario::Scenario;

use super::Budget;
use crate::{
    Verdict,
    class::Marks,
    hunt::{self, Hunt, pintos::Report},
    rubric::{Task, Test},
};

pub(super) struct SolutionTools {
    for_i386: Arc<CTools>,
    /// Most classes never need these.
    for_x86_64: Mutex<Option<Arc<CTools>>>,
    qemu: Qemu,
    build_limits: Limits,
}

impl SolutionTools {
    pub(super) fn find(budget: Budget) -> Result<Self> {
        Ok(Self {
            for_i386: CTools::find(Architecture::I386)?.into(),
            for_x86_64: Mutex::default(),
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
        self.for_i386.add_to(key)
    }

    fn tools_for(&self, architecture: Architecture) -> Result<Arc<CTools>> {
        if architecture == Architecture::I386 {
            return Ok(self.for_i386.clone());
        }
        let mut found = self
            .for_x86_64
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let tools = found
            .take()
            .map_or_else(|| CTools::find(architecture).map(Arc::new), Ok)?;
        Ok(found.insert(tools).clone())
    }

    /// An error is this machine's, never the solution's.
    pub(super) fn examine(&self, solution: Solution, tasks: &[Task]) -> Result<Marks> {
        let withheld = |reason: String| Ok(Marks::withheld(&reason, tasks.len()));
        let flavour = solution.flavour;
        let kernel = match Kernel::build(
            solution,
            self.tools_for(flavour.architecture)?,
            self.build_limits,
            self.qemu.clone(),
        )? {
            Ok(kernel) => kernel,
            Err(reason) => return withheld(reason),
        };
        if let Some(reason) = pintos::failure_to_start(&kernel)? {
            return withheld(reason);
        }
        let (mut cases, mut rules, mut budget) = (Vec::<&Case>::new(), Vec::<Rule>::new(), None);
        let mut of_own_tests = Vec::new();
        for task in tasks {
            match task.test {
                Test::Case(ref case) => cases.push(case),
                // The fault may be the test's, and must not then cost the whole class.
                Test::InC(ref test) => match pintos::judge_own_test(&kernel, test)? {
                    Ok(verdict) => of_own_tests.push(verdict),
                    Err(reason) => return withheld(reason),
                },
                Test::Rule {
                    rule,
                    seed,
                    runs,
                    ref parts,
                } => {
                    rules.push(rule);
                    budget = Some((seed, runs, &parts[..]));
                }
                Test::Hunt(_) | Test::TickCost { .. } => unreachable!("a rubric for C has neither"),
            }
        }
        let judge = CaseJudge::new(&kernel);
        // An instructor's own case may need all the time that a boot has.
        let is_built_in = |case: &&Scenario| pintos::built_in_name(case).is_some();
        let scenarios: Vec<&Scenario> = cases.iter().map(|case| &case.scenario).collect();
        let boots = scenarios
            .chunk_by(|one, next| is_built_in(one) && is_built_in(next))
            .flat_map(|some| some.chunks(CASES_A_BOOT));
        let of_cases = boots
            .map(|some| judge.verdicts(some))
            .collect::<Result<Vec<Vec<Verdict>>>>()?
            .concat();
        let case_that_breaks = |rule: Rule| {
            let cause = Some(Cause::Broken(rule));
            let position = of_cases.iter().position(|verdict| verdict.cause == cause)?;
            Some(cases[position])
        };
        let search = |(seed, runs, wanted): (u64, u64, &[Part])| {
            let mut set = cases::parts_among(&flavour.cases());
            set.retain(|part| wanted.contains(part));
            let parts = pintos::parts_that_show(&rules, &set);
            let hunts: Vec<Hunt> = parts
                .iter()
                .map(|&part| Hunt { part, seed, runs })
                .collect();
            hunt::pintos::search(&kernel, &hunts, &rules, &())
        };
        let report = budget.map(search).transpose()?;
        let (mut of_own_tests, mut of_cases) = (of_own_tests.into_iter(), of_cases.iter().cloned());
        let verdict = |task: &Task| match task.test {
            Test::InC(_) => of_own_tests.next(),
            Test::Rule { rule, .. } => report
                .as_ref()
                .map(|report| verdict_on(rule, report, case_that_breaks(rule))),
            _ => of_cases.next(),
        };
        let named = (!flavour.is_default())
            .then(|| tr!("it is judged as {} Pintos", translated(&flavour.title)));
        Ok(Marks {
            verdicts: tasks.iter().filter_map(verdict).collect(),
            remarks: named
                .into_iter()
                .chain(kernel.notes().iter().cloned())
                .collect(),
            ..Marks::default()
        })
    }
}

/// Only a rule that is kept passes. A `breaking` case of the rubric counts against it too, since the hunt may not have run that.
fn verdict_on(rule: Rule, report: &Report, breaking: Option<&Case>) -> Verdict {
    let cause = Cause::Broken(rule);
    let broken = |unmet: Vec<String>| Verdict {
        unmet,
        found: vec![cause.clone()],
        cause: Some(cause.clone()),
        ..Verdict::default()
    };
    match (report.assessment.outcome(rule, &report.probed), breaking) {
        (Outcome::Broken, _) => {
            let findings = report
                .findings
                .iter()
                .filter(|finding| finding.rule == rule);
            broken(
                findings
                    .map(|finding| finding.in_full("--pintos ."))
                    .collect(),
            )
        }
        (_, Some(case)) => broken(vec![tr!("the case `{}` shows it broken", case.name)]),
        (Outcome::Kept, None) => Verdict::default(),
        (Outcome::NotJudged(obstacle), None) => Verdict {
            not_judged: Some(cause),
            ..Verdict::failure(tr!("not judged, {}", pintos::because(obstacle)))
        },
    }
}

//! What can be shown of a solution in C with a few boots, and no hunt.

use std::{collections::BTreeSet, sync::Arc, sync::LazyLock};

use sched_judge::{
    Rule,
    hunt::pintos::run_probes,
    pintos::{self, Assessment, CASES_A_BOOT, CaseJudge, Outcome},
};
use sched_launch::{
    Architecture, Limits, Part, TimeLimit,
    build::{self, CTools},
    pintos::{Kernel, Solution},
};
use sched_scenario::{Scenario, builtin};

use crate::{
    c_solutions::{Files, write_tree},
    grade::Item,
};

static TOOLS: LazyLock<Arc<CTools>> =
    LazyLock::new(|| CTools::find(Architecture::I386).unwrap().into());

pub(crate) fn kernel_of(files: &Files) -> Kernel {
    let folder = tempfile::tempdir().unwrap();
    write_tree(folder.path(), files);
    let solution = Solution::read(folder.path(), None, None).unwrap();
    let qemu = Kernel::qemu(Limits::attended(TimeLimit::Cpu(60)), None).unwrap();
    Kernel::build(solution, TOOLS.clone(), build::LIMITS, qemu)
        .unwrap()
        .unwrap()
}

/// The most that `kernel` can get for `items`: all but the rules that fail their probes, and the cases that fail.
/// Only the boots with a `suspect` case are run, and only until the ceiling is down to `enough`.
pub(crate) fn ceiling(
    kernel: &Kernel,
    items: &[&Item],
    suspect: &BTreeSet<&str>,
    enough: f64,
) -> f64 {
    let assessment = Assessment::of_probes(run_probes(kernel, &Part::ALL).unwrap());
    // A hunt takes points from a rule, and gives none back. The two rules of races have no probes.
    let mut lost: Vec<&str> = pintos::rules()
        .filter(|rule| ![Rule::NoRace, Rule::NoPriorityRace].contains(rule))
        .filter(|&rule| assessment.outcome(rule, &Part::ALL) != Outcome::Kept)
        .map(Rule::key)
        .collect();
    let points_without = |lost: &[&str]| {
        let kept = items.iter().filter(|item| !lost.contains(&&*item.name));
        (100.0 * kept.map(|item| item.worth).sum::<f64>()).round() / 100.0
    };
    let cases: Vec<&builtin::Builtin> = items
        .iter()
        .filter_map(|item| builtin::find(&item.name))
        .collect();
    let judge = CaseJudge::new(kernel);
    for boot in cases.chunks(CASES_A_BOOT) {
        if points_without(&lost) > enough && boot.iter().any(|case| suspect.contains(case.name)) {
            let scenarios: Vec<Scenario> = boot.iter().map(|case| case.scenario()).collect();
            let verdicts = judge.verdicts(&Vec::from_iter(&scenarios)).unwrap();
            let failed = boot
                .iter()
                .zip(verdicts)
                .filter(|(_, verdict)| !verdict.passed());
            lost.extend(failed.map(|(case, _)| case.name));
        }
    }
    points_without(&lost)
}

/// Each rule that `schedlab run --referee` shows broken in a built-in scenario, with the name of that.
pub(crate) fn refereed_rules(kernel: &Kernel) -> Vec<(Rule, &'static str)> {
    let for_c = |builtin: &builtin::Builtin| {
        let scenario = pintos::adapted(&builtin.scenario()).ok()?;
        Some((builtin.name, pintos::unroll(&scenario).ok()?, scenario))
    };
    let runnable: Vec<_> = builtin::ALL.iter().filter_map(for_c).collect();
    assert!(runnable.len() >= 27);
    let programs: Vec<_> = runnable
        .iter()
        .map(|(_, unrolled, _)| unrolled.program.clone())
        .collect();
    let judge = CaseJudge::new(kernel);
    runnable
        .iter()
        .zip(kernel.run(&programs).unwrap())
        .flat_map(|((name, unrolled, scenario), history)| {
            let ruling = judge.rule_on(scenario, unrolled, &history).unwrap();
            ruling.violations.into_iter().map(|(rule, _)| (rule, *name))
        })
        .collect()
}

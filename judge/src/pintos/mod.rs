//! Judging a solution in C by the rules of Pintos's assignment, which leave it many choices.
//!
//! A [`Record`] is what was seen of a run. `safety` and `model` find its first violation, `diagnosis` names
//! the rule, and `trace_writer` turns it into a trace.

mod accounting;
mod c_test;
mod diagnosis;
mod diagnostics;
mod donation;
mod model;
mod record;
mod rules;
mod safety;
mod state;
mod trace_writer;
mod violation;

pub use diagnosis::Diagnosis;
pub use record::Record;
pub use rules::{part_of, rules};
use sched_launch::{Error, Result, pintos::Kernel};
use sched_plan::{DEFAULT_SLICE, Policies, Request};
use sched_scenario::{
    Scenario, builtin,
    calls::{TestProgram, Unrolled},
};
use sched_trace::{Run, unmet_expectations};
pub(crate) use violation::RuleSet;

use crate::{Cause, Verdict};

/// The cases that ask more in their usual form than Pintos's own do. There a sleep of nothing may last a
/// tick, a sleeper may count in the load of the tick that wakes it, `mlfqs-block` reads no figure, and
/// `priority-donate-nest` yields before each reading.
const ADAPTED: [(&str, &str); 5] = [
    ("alarm-zero", include_str!("cases/alarm-zero.toml")),
    ("alarm-negative", include_str!("cases/alarm-negative.toml")),
    ("mlfqs-recent-1", include_str!("cases/mlfqs-recent-1.toml")),
    (
        "priority-donate-nest",
        include_str!("cases/priority-donate-nest.toml"),
    ),
    ("mlfqs-block", include_str!("cases/mlfqs-block.toml")),
];

/// The name of the built-in scenario that `scenario` is, if it is one.
pub fn built_in_name(scenario: &Scenario) -> Option<&'static str> {
    let builtin = builtin::find(scenario.source().name())?;
    (builtin.text == scenario.source().text()).then_some(builtin.name)
}

/// `scenario` as a solution in C is given it.
pub fn adapted(scenario: &Scenario) -> Result<Scenario> {
    Ok(
        match ADAPTED
            .into_iter()
            .find(|&(name, _)| Some(name) == built_in_name(scenario))
        {
            Some((name, text)) => Scenario::parse(name, text)?,
            None => scenario.clone(),
        },
    )
}

/// The calls of `scenario`, for the scheduler that it asks for.
pub fn unroll(scenario: &Scenario) -> Result<Unrolled> {
    unroll_for(scenario, &Request::default().for_scenario(scenario)?)
}

/// The calls of `scenario`, for the scheduler that `policies` stand for.
pub fn unroll_for(scenario: &Scenario, policies: &Policies) -> Result<Unrolled> {
    let refuse = |why: &dyn std::fmt::Display| {
        Error::Input(format!(
            "{} cannot be run on a solution in C: {why}",
            scenario.source().name()
        ))
    };
    let Some(rules) = crate::referee::Rulebook::of(policies)
        .filter(|rules| policies.cpus == 1 && rules.slice == DEFAULT_SLICE && rules.donation)
    else {
        return Err(refuse(
            &"Pintos has one CPU, a slice of 4 ticks, and either the MLFQS or priorities with donation",
        ));
    };
    Unrolled::of(scenario.program(), rules.mlfqs).map_err(|unsupported| refuse(&unsupported))
}

/// Why `kernel` can get no verdict, if it does not even start. The cause may be set-up that is not run here.
pub fn failure_to_start(kernel: &Kernel) -> Result<Option<String>> {
    let program = unroll(&Scenario::parse("start", "[[thread]]\nname = \"main\"\n")?)?.program;
    let histories = kernel.run(std::slice::from_ref(&program))?;
    let record = Record::of(&program, &histories[0]);
    Ok(record.events.is_empty().then(|| format!("it does not get through thread_init, timer_init, thread_start and its first ticks. Unless it needs set-up from a file that is not run here, it would not boot in Pintos either: {}", record.crash(kernel))))
}

/// The verdicts of `kernel` on `cases`, in one boot. Their expectations decide, and the rules explain.
pub fn judge_cases(kernel: &Kernel, cases: &[&Scenario]) -> Result<Vec<Verdict>> {
    let cases: Vec<Scenario> = cases.iter().copied().map(adapted).collect::<Result<_>>()?;
    let unrolled_cases: Vec<Unrolled> = cases.iter().map(unroll).collect::<Result<_>>()?;
    let programs: Vec<TestProgram> = unrolled_cases
        .iter()
        .map(|unrolled| unrolled.program.clone())
        .collect();
    let histories = kernel.run(&programs)?;
    let verdict = |((scenario, unrolled), history): ((&Scenario, &Unrolled), _)| {
        let (record, mut run) = (Record::of(&unrolled.program, history), Run::new(scenario));
        let crash = record.crash(kernel);
        record.write_trace(unrolled, crash.lines().next().unwrap_or_default(), &mut run);
        let mut verdict = Verdict {
            unmet: unmet_expectations(&run),
            ..Verdict::default()
        };
        if let Some(diagnosis) = (!verdict.passed())
            .then(|| record.diagnoses().pop())
            .flatten()
        {
            verdict.cause = Some(Cause::Broken(diagnosis.rule));
            verdict.violation = Some(record.explain(&diagnosis, scenario, unrolled, kernel));
        } else if !verdict.passed() {
            verdict.unmet.extend(record.has_crashed().then_some(crash));
        }
        verdict
    };
    Ok(cases
        .iter()
        .zip(&unrolled_cases)
        .zip(&histories)
        .map(verdict)
        .collect())
}

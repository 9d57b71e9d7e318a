//! Judging a solution in C by the rules of Pintos's assignment, which leave it many choices.
//!
//! A [`Record`] is what was seen of a run. `safety` and `model` find its first violation, `diagnosis`
//! names the rule, and `assessment` puts many runs together. All of those are pure functions of the
//! histories. Only this file, `diagnostics`, `late_start`, `own_test` and the hunt run anything.

mod accounting;
mod assessment;
mod c_test;
mod circumstances;
mod crash;
mod diagnosis;
mod diagnostics;
mod donation;
mod evident;
mod late_start;
mod message;
mod model;
mod own_test;
mod record;
mod safety;
mod state;
mod trace_writer;
mod trial;
mod violation;
mod wording;

use std::sync::OnceLock;

pub use assessment::{Assessment, Obstacle, Outcome};
pub(crate) use diagnosis::Diagnosis;
pub use late_start::note_on_late_start;
pub use message::Coverage;
pub(crate) use message::Window;
pub use own_test::judge_own_test;
pub use record::Record;
use sched_core::PolicyRole;
use sched_launch::{
    Error, Result,
    pintos::{History, Kernel},
};
use sched_locale::{tr, tr_str};
use sched_plan::{DEFAULT_SLICE, Part, Policies, Request};
use sched_scenario::{
    Scenario, builtin,
    calls::{TestProgram, Unrolled},
};
use sched_trace::{Run, unmet_expectations};
pub(crate) use trial::{Failure, RootCause};
pub use trial::{Origin, Trial};
pub(crate) use wording::style;
pub use wording::{because, coverage};

use crate::{
    Cause, Rule, Verdict, hunt,
    rule::{RuleSet, Subject},
};

/// A boot has the time that a rubric allows one case, and this many of the lab's take a small part of it.
pub const CASES_A_BOOT: usize = 9;

/// The stock policy that stands for a solution's own aging, of whatever rate.
const AGING: &str = "aging";

/// The cases that ask more in their usual form than Pintos's own do. There a sleep of nothing may last a
/// tick, a sleeper may count in the load of the tick that wakes it, `mlfqs-recent-1` reads a tick after the whole
/// second, `mlfqs-block` reads no figure, and `priority-donate-nest` yields before each reading.
/// `priority-fifo` takes one lock in each round, and here `say` takes one already.
const ADAPTED: [(&str, &str); 6] = [
    ("priority-fifo", include_str!("cases/priority-fifo.toml")),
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
        Error::Input(tr!(
            "{} cannot be run on a solution in C: {why}",
            scenario.source().name()
        ))
    };
    let is_usual_machine = policies.cpus == 1 && policies.slice == DEFAULT_SLICE;
    if is_usual_machine && policies.get(PolicyRole::Ready).name() == AGING {
        let mut unrolled =
            Unrolled::of(scenario.program(), false).map_err(|unsupported| refuse(&unsupported))?;
        unrolled.program.ages = true;
        return Ok(unrolled);
    }
    let Some(rules) =
        crate::referee::Rulebook::of(policies).filter(|rules| is_usual_machine && rules.donation)
    else {
        return Err(refuse(&tr_str!(
            "Pintos has one CPU, a slice of 4 ticks, and the MLFQS, aging, or priorities with donation"
        )));
    };
    Unrolled::of(scenario.program(), rules.mlfqs).map_err(|unsupported| refuse(&unsupported))
}

/// Every rule that a solution in C is held to.
pub fn rules() -> impl Iterator<Item = Rule> + Clone {
    Rule::ALL
        .iter()
        .copied()
        .filter(|rule| rule.in_c().is_some())
}

/// The part of the lab that `rule` is about.
pub fn part_of(rule: Rule) -> Option<Part> {
    rule.in_c().map(|rule| rule.part)
}

/// The parts in whose scenarios one of `rules` is looked for. A crash or a race counts in any of the course's `set` parts.
pub fn parts_that_show(rules: &[Rule], set: &[Part]) -> Vec<Part> {
    let is_of_all = |rule: &Rule| rule.is_about(Subject::Soundness) || rule.is_about(Subject::Race);
    let shows = |part: &Part| {
        rules
            .iter()
            .any(|rule| match is_of_all(rule) && !set.is_empty() {
                true => set.contains(part),
                false => part_of(*rule) == Some(*part),
            })
    };
    Part::ALL.into_iter().filter(shows).collect()
}

/// The order in which to fix broken rules: a kernel must first be sound, and each part builds on those before it.
pub(crate) fn urgency(rule: Rule) -> impl Ord {
    rule.in_c().map(|in_c| {
        (
            match in_c.subject {
                Subject::Soundness => 0,
                Subject::Reading | Subject::Order | Subject::Other => 1,
                Subject::Race => 2,
                Subject::Interface => 3,
            },
            in_c.part,
            u8::MAX - in_c.precedence,
        )
    })
}

/// Why `kernel` can get no verdict, if it does not even start. The cause may be set-up that is not run here.
pub fn failure_to_start(kernel: &Kernel) -> Result<Option<String>> {
    let program = unroll(&Scenario::parse("start", "[[thread]]\nname = \"main\"\n")?)?.program;
    let histories = kernel.run(std::slice::from_ref(&program))?;
    let record = Record::of(&program, &histories[0]);
    let Some(crash) = record.crash_facts().filter(|_| record.events.is_empty()) else {
        return Ok(None);
    };
    let hints = record.hints_for_crash(kernel.list_fault(std::slice::from_ref(&program), 0)?);
    Ok(Some(
        wording::failure_to_start(&crash) + &wording::hints(&hints),
    ))
}

/// A note on the first misuse of a list in the probes, if there is one. It need not have done any harm.
pub fn note_on_lists(kernel: &Kernel) -> Result<Option<String>> {
    let fault = kernel.list_fault(&hunt::pintos::probe_programs(), usize::MAX)?;
    Ok(fault.map(|(fault, place)| wording::list_misuse(fault, &place)))
}

/// A note for a `history` that has had fewer preemptions than its `program` asks for.
pub fn note_on_preemptions(program: &TestProgram, history: &History) -> Option<&'static str> {
    (history.preemptions.len() < program.preemptions.len()).then(wording::missed_preemption)
}

/// Judges single scenarios on one solution. It names a rule as a hunt would, by what the probes show.
pub struct CaseJudge<'a> {
    kernel: &'a Kernel,
    /// They are run only once there is a violation to name.
    probed: OnceLock<Assessment>,
}

/// What the referee says of one run.
pub struct Ruling {
    /// Each rule that is seen to be broken, with its explanation.
    pub violations: Vec<(Rule, String)>,
    /// That the end of the run is not judged, in words, if that is so.
    pub gap: Option<String>,
}

impl<'a> CaseJudge<'a> {
    /// A judge of the solution of `kernel`.
    pub fn new(kernel: &'a Kernel) -> Self {
        Self {
            kernel,
            probed: OnceLock::new(),
        }
    }

    /// What the probes show, unless each boot would wait for a debugger.
    fn probed(&self) -> Result<Option<&Assessment>> {
        if self.probed.get().is_none() && !self.kernel.has_debugger() {
            let trials = hunt::pintos::run_probes(self.kernel, &Part::ALL)?;
            self.probed.get_or_init(|| Assessment::of_probes(trials));
        }
        Ok(self.probed.get())
    }

    /// Judges the `history` of `scenario` by the rules.
    pub fn rule_on(
        &self,
        scenario: &Scenario,
        unrolled: &Unrolled,
        history: &History,
    ) -> Result<Ruling> {
        let record = Record::of(&unrolled.program, history);
        let (mut excused, mut violations) = (RuleSet::default(), Vec::new());
        // What is broken with no tick at all is not what a preemption is to show.
        if !unrolled.program.preemptions.is_empty() {
            excused = self.probed()?.map_or(excused, Assessment::broken);
        }
        let judgement = record.judge(excused);
        for mut diagnosis in judgement.diagnoses {
            if let Some(probed) = self.probed()? {
                diagnosis.rule = probed.rule_for(&record, &diagnosis);
            }
            violations.push((
                diagnosis.rule,
                record.explain(&diagnosis, (scenario, unrolled), self.kernel, None)?,
            ));
        }
        Ok(Ruling {
            violations,
            gap: judgement
                .abandoned_at
                .map(wording::abandoned_at)
                .or(record
                    .has_crashed_in_deadlock()
                    .then(|| wording::crash_in_deadlock().into()))
                .or(unrolled
                    .program
                    .ages
                    .then(|| wording::order_under_aging().into())),
        })
    }

    /// The verdicts on `cases`, from one boot. Their expectations decide, and the rules explain.
    pub fn verdicts(&self, cases: &[&Scenario]) -> Result<Vec<Verdict>> {
        let cases: Vec<Scenario> = cases.iter().copied().map(adapted).collect::<Result<_>>()?;
        let unrolled: Vec<Unrolled> = cases.iter().map(unroll).collect::<Result<_>>()?;
        let programs: Vec<TestProgram> = unrolled
            .iter()
            .map(|unrolled| unrolled.program.clone())
            .collect();
        let verdict = |((scenario, unrolled), history): ((&Scenario, &Unrolled), &History)| {
            let (record, mut run) = (Record::of(&unrolled.program, history), Run::new(scenario));
            let crash = record.crash();
            record.write_trace(unrolled, crash.lines().next().unwrap_or_default(), &mut run);
            let mut verdict = Verdict {
                unmet: unmet_expectations(&run),
                ..Verdict::default()
            };
            if !verdict.passed() {
                match self.rule_on(scenario, unrolled, history)?.violations.pop() {
                    Some((rule, explanation)) => {
                        (verdict.cause, verdict.violation) =
                            (Some(Cause::Broken(rule)), Some(explanation))
                    }
                    None => verdict.unmet.extend(record.has_crashed().then_some(crash)),
                }
            }
            Ok(verdict)
        };
        cases
            .iter()
            .zip(&unrolled)
            .zip(&self.kernel.run_remembering(&programs, usize::MAX)?)
            .map(verdict)
            .collect()
    }
}

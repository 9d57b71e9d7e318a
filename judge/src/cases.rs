//! Judging one case: its expectations decide, and the referee and the reference trace explain.

use std::sync::OnceLock;

use sched_core::Tick;
use sched_launch::{Error, Machine, Result, intake::CASE_PREFIX};
use sched_locale::{tr, tr_str};
use sched_plan::{Part, Policies, Request};
use sched_scenario::{
    Scenario,
    builtin::{self, Builtin, Purpose, Topic},
    wire::Remarks,
};
use sched_trace::{Divergence, Recording, Run, Viewed, unmet_expectations};
use wildmatch::WildMatch;

use crate::{
    Cause, Rule, Verdict,
    referee::{Referee, Rulebook},
};

/// How closely a run is looked at if it meets its expectations. One that does not is always explained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Not at all.
    Expectations,
    /// Its trace is held against the reference, and the referee explains any difference.
    Trace,
    /// The referee follows it in any case, since some rules can be broken with no mark on the trace.
    Rules,
}

/// A scenario, and its reference trace once somebody needs it.
pub struct Case {
    /// What reports call it.
    pub name: String,
    /// The scenario, with its expectations.
    pub scenario: Scenario,
    /// The stock policies whose trace is the reference.
    pub reference_policies: Policies,
    reference: OnceLock<Recording>,
}

/// What is logged in the second that ends at `tick`.
pub(crate) fn logs_before(tick: Tick) -> Remarks {
    Remarks {
        logs: true,
        from: Tick(tick.0.saturating_sub(100)),
        to: tick,
        ..Remarks::NONE
    }
}

impl Case {
    /// A case whose reference is its own policies, with the settings of `request`.
    pub fn new(name: &str, scenario: Scenario, request: &Request) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            reference_policies: request.reference().for_scenario(&scenario)?,
            scenario,
            reference: OnceLock::new(),
        })
    }

    /// Runs it on `machine`, and looks at the run as closely as `depth` asks.
    pub fn judge(&self, machine: &Machine, policies: &Policies, depth: Depth) -> Result<Verdict> {
        let (run, actual) = self.record(machine, policies, Remarks::NONE)?;
        let mut verdict = Verdict {
            unmet: unmet_expectations(&run),
            ..Verdict::default()
        };
        if depth > Depth::Expectations || !verdict.passed() {
            let mut divergence = Divergence::find(&run, self.reference()?, &actual);
            if let Some(found) = divergence
                .as_ref()
                .filter(|_| !verdict.passed() && machine.may_log())
            {
                // The log comes from a run of its own, which counts only if it goes the same way.
                let (_, logged) = self.record(machine, policies, logs_before(found.tick()))?;
                if logged == actual {
                    divergence = Divergence::find(&run, self.reference()?, &logged);
                }
            }
            verdict.divergence = divergence.map(|divergence| divergence.to_string());
        }
        if run.has_crashed() {
            verdict.cause = Some(Cause::Broken(Rule::NoCrash));
        } else if verdict.divergence.is_some() || depth == Depth::Rules {
            self.find_cause(machine, policies, &mut verdict)?;
        }
        if verdict.passed() && (verdict.divergence.is_some() || verdict.violation.is_some()) {
            verdict.digest = Some(actual.digest(&run));
        }
        Ok(verdict)
    }

    /// The referee asks more of a policy than a plain run does, so it gets a run of its own, which
    /// has no say in whether the case passes.
    fn find_cause(
        &self,
        machine: &Machine,
        policies: &Policies,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let Some(rules) = Rulebook::of(&self.reference_policies) else {
            return Ok(());
        };
        let mut referee = Referee::new(policies.new_run(Some(&self.scenario)), rules);
        machine.run(self.scenario.program(), policies, &mut referee)?;
        match referee.violations().first() {
            Some(violation) if violation.rule == Rule::NoCrash => {}
            Some(violation) => {
                (verdict.cause, verdict.violation) = (
                    Some(Cause::Broken(violation.rule)),
                    Some(violation.to_string()),
                )
            }
            None if verdict.divergence.is_none() => {}
            None => {
                verdict.cause = Some(if rules.mlfqs {
                    Cause::Rounding
                } else {
                    Cause::FreeChoice
                })
            }
        }
        Ok(())
    }

    fn reference(&self) -> Result<&Recording> {
        if let Some(reference) = self.reference.get() {
            return Ok(reference);
        }
        let (_, reference) =
            self.record(&Machine::STOCK, &self.reference_policies, Remarks::NONE)?;
        Ok(self.reference.get_or_init(|| reference))
    }

    fn record(
        &self,
        machine: &Machine,
        policies: &Policies,
        remarks: Remarks,
    ) -> Result<(Run<'_>, Recording)> {
        let mut viewed = Viewed::new(policies.new_run(Some(&self.scenario)), Recording::default());
        machine.run_remarking(self.scenario.program(), policies, remarks, &mut viewed)?;
        Ok(viewed.finish())
    }
}

/// The built-in cases of one part of the lab.
pub fn of_part(part: Part) -> impl Iterator<Item = &'static Builtin> {
    builtin::ALL
        .iter()
        .filter(move |builtin| part_of(builtin) == Some(part))
}

/// The part whose policy a built-in case tries. Two of the lab's cases never reach a policy.
pub fn part_of(builtin: &Builtin) -> Option<Part> {
    Some(match builtin.topic {
        Topic::Sleep => Part::Sleep,
        Topic::Ready => Part::Ready,
        Topic::Locks => Part::Locks,
        Topic::Mlfqs => Part::Mlfqs,
        Topic::Balance => Part::Balance,
        Topic::EmptySleep | Topic::Any => return None,
    })
}

/// What `typed` asks of the name of a case. With Pintos's prefix, it is a whole name.
fn matcher_of(typed: &str) -> WildMatch {
    let typed = typed.trim();
    let pattern = typed.trim_start_matches(CASE_PREFIX);
    let is_whole_name = typed != pattern && builtin::find(pattern).is_some();
    WildMatch::new_case_insensitive(&if is_whole_name {
        pattern.into()
    } else {
        format!("*{pattern}*")
    })
}

/// The built-in cases whose names contain `typed`. The extra ones come only `with_extra`, or if no other matches.
pub fn select(typed: &str, with_extra: bool) -> Result<Vec<&'static Builtin>> {
    let (pattern, matcher) = (
        typed.trim().trim_start_matches(CASE_PREFIX),
        matcher_of(typed),
    );
    let cases = builtin::ALL
        .iter()
        .filter(|builtin| builtin.purpose != Purpose::Example);
    let mut selected: Vec<&Builtin> = cases
        .clone()
        .filter(|builtin| matcher.matches(builtin.name))
        .collect();
    if !with_extra
        && selected
            .iter()
            .any(|builtin| builtin.purpose == Purpose::Lab)
    {
        selected.retain(|builtin| builtin.purpose == Purpose::Lab || builtin.name == pattern);
    }
    if selected
        .iter()
        .any(|builtin| builtin.purpose != Purpose::Stealing)
    {
        selected.retain(|builtin| builtin.purpose != Purpose::Stealing);
    }
    if selected.is_empty() {
        let names = cases
            .map(|builtin| builtin.name)
            .chain(["alarm", "priority", "donate", "mlfqs"]);
        return Err(Error::unknown(
            &tr!("no case matches `{pattern}`"),
            pattern,
            names,
            tr_str!("`schedlab list` shows them"),
        ));
    }
    Ok(selected)
}

/// The part that a case of a solution in C belongs to.
pub fn part_in_c(builtin: &Builtin) -> Part {
    part_of(builtin).unwrap_or(Part::Sleep)
}

/// The parts that a course sets whose tests are these `cases`.
pub fn parts_among(cases: &[&Builtin]) -> Vec<Part> {
    Part::ALL
        .into_iter()
        .filter(|&part| cases.iter().any(|case| part_in_c(case) == part))
        .collect()
}

/// Those of a course's `cases` whose names contain `typed`. If none does, it is as for [`select`].
pub fn select_among(
    mut cases: Vec<&'static Builtin>,
    typed: &str,
) -> Result<Vec<&'static Builtin>> {
    let matcher = matcher_of(typed);
    cases.retain(|builtin| matcher.matches(builtin.name));
    if cases.is_empty() {
        select(typed, false)
    } else {
        Ok(cases)
    }
}

/// The lab's own cases for one part of a solution in C.
pub fn of_pintos(part: Part) -> impl Iterator<Item = &'static Builtin> {
    builtin::ALL
        .iter()
        .filter(move |builtin| builtin.purpose == Purpose::Lab && part_in_c(builtin) == part)
}

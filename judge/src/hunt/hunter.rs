//! Running generated scenarios on policies in Rust, and shrinking those that break a rule.

use sched_launch::{Machine, Result, TimeLimit, Trial};
use sched_locale::tr;
use sched_plan::{Policies, Request, names::ROLES};
use sched_scenario::{Scenario, expect::Outcome, wire};
use sched_trace::Run;

use super::{Finding, Source, plan::Plan, shrink, subject::Subject};
use crate::{
    Rule,
    cases::logs_before,
    referee::{Referee, Rulebook, Violation},
};

/// For one batch of scenarios, which takes a right solution a few milliseconds.
pub(super) const TIME: TimeLimit = TimeLimit::Cpu(30);
/// Starting a process costs as much as dozens of runs, so several share one. Batches begin small,
/// since most faults show early.
const BATCHES: [usize; 2] = [8, 256];
/// Shrinking an endless loop meets it many times. The result is tried again with the usual patience.
const SHRINKING_PATIENCE_MS: u32 = 20;
/// A crash costs a process, and an endless loop much time, so a hunt ends after this many.
const MOST_CRASHES: usize = 10;

/// A plan, ready to run.
struct Candidate {
    plan: Plan,
    scenario: Scenario,
    policies: Policies,
    rules: Rulebook,
}

/// A plan that breaks a rule, and its position among those tried.
struct Counterexample {
    position: usize,
    candidate: Candidate,
    rule: Rule,
    explanation: String,
}

/// What came of running a batch in one process.
enum Batch {
    /// This many ran, and broke no rule that is wanted.
    Cleared(usize),
    /// The one at this position broke this rule, as the text explains.
    Broke(usize, Rule, String),
}

pub(super) struct Hunter<'a> {
    subject: Subject,
    machine: &'a Machine,
    /// Whether runs disturb each other in one process, as they do if the crate has a `static`.
    needs_isolation: bool,
}

impl Counterexample {
    fn into_finding(self, machine: &Machine, run: u64) -> Result<Finding> {
        let Self {
            candidate,
            rule,
            explanation,
            ..
        } = self;
        let mut explanation = candidate
            .explain_with_log(machine, rule)?
            .unwrap_or(explanation);
        if rule == Rule::NoAllocation
            && let Some(line) =
                machine.line_that_allocates(candidate.scenario.program(), &candidate.policies)?
        {
            explanation += &tr!("\nthe line that allocates:\n  {line}");
        }
        let [ready, sleep, locks, balance] = ROLES.map(|role| candidate.policies.get(role).name());
        let flags = match candidate.policies.cpus {
            1 => format!("--ready {ready} --sleep {sleep} --locks {locks} --referee"),
            _ if candidate.rules.stealing => format!("--balance {balance} --referee"),
            _ => format!(
                "--ready {ready} --sleep {sleep} --locks {locks} --balance {balance} --referee"
            ),
        };
        let file = candidate
            .plan
            .as_finding(rule, stock_outcome(&candidate.scenario)?);
        Ok(Finding {
            rule,
            explanation,
            file,
            flags,
            c_test: None,
            source: Source::Generated(run),
        })
    }
}

impl Candidate {
    fn referee(&self) -> Referee<'_> {
        Referee::new(self.policies.new_run(Some(&self.scenario)), self.rules)
    }

    /// The violation of `rule` with what the policy logs before it, unless logging changes the run.
    fn explain_with_log(&self, machine: &Machine, rule: Rule) -> Result<Option<String>> {
        if !machine.may_log() {
            return Ok(None);
        }
        let (mut quiet, mut logged) = (self.referee(), self.referee());
        machine.run(self.scenario.program(), &self.policies, &mut quiet)?;
        let Some(&Violation { tick, .. }) = quiet
            .violations()
            .iter()
            .find(|violation| violation.rule == rule)
        else {
            return Ok(None);
        };
        machine.run_remarking(
            self.scenario.program(),
            &self.policies,
            logs_before(tick),
            &mut logged,
        )?;
        let same = logged
            .violations()
            .iter()
            .find(|violation| (violation.rule, violation.tick) == (rule, tick));
        Ok(same.map(|violation| logged.explain(violation)))
    }
}

/// How `scenario` ends under the stock policies.
pub(super) fn stock_outcome(scenario: &Scenario) -> Result<Outcome> {
    let (mut run, stock) = (
        Run::new(scenario),
        Request::default().for_scenario(scenario)?,
    );
    Machine::STOCK.run(scenario.program(), &stock, &mut run)?;
    Ok(run.outcome())
}

impl<'a> Hunter<'a> {
    pub(super) fn new(subject: Subject, machine: &'a Machine) -> Self {
        Self {
            subject,
            machine,
            needs_isolation: false,
        }
    }

    /// A finding for each rule that is broken. `progress` hears of each run.
    pub(super) fn find_all(
        mut self,
        seed: u64,
        runs: u64,
        progress: &dyn Fn(),
    ) -> Result<Vec<Finding>> {
        let (subject, machine, mut findings) = (self.subject, self.machine, Vec::<Finding>::new());
        let (mut next, mut crashes) = (0, 0);
        while crashes < MOST_CRASHES {
            let is_new = |rule: Rule| findings.iter().all(|finding| finding.rule != rule);
            let is_wanted = |rule: Rule| rule == Rule::NoCrash || is_new(rule);
            let plans = (next..runs)
                .map(|index| subject.generate(seed, index))
                .inspect(|_| progress());
            let Some(counterexample) =
                self.first_violation(plans, &is_wanted, wire::Request::PATIENCE_MS, false)?
            else {
                break;
            };
            let index = next + counterexample.position as u64;
            // A scenario that shows a new rule is tried again, since it may show another too.
            if is_new(counterexample.rule) {
                next = index;
                findings.push(
                    self.shrink(counterexample)?
                        .into_finding(machine, index + 1)?,
                );
            } else {
                (next, crashes) = (index + 1, crashes + 1);
            }
        }
        Ok(findings)
    }

    pub(super) fn finds_nothing(mut self, seed: u64, runs: u64) -> Result<bool> {
        let subject = self.subject;
        let plans = (0..runs).map(|index| subject.generate(seed, index));
        Ok(self
            .first_violation(plans, &|_| true, wire::Request::PATIENCE_MS, false)?
            .is_none())
    }

    fn prepare(&self, plan: Plan) -> Result<Candidate> {
        let scenario = plan.scenario()?;
        let (policies, rules) = self.subject.set_up(&plan, &scenario, self.machine)?;
        Ok(Candidate {
            plan,
            scenario,
            policies,
            rules,
        })
    }

    fn run_batch(
        &self,
        batch: &[Candidate],
        is_wanted: &dyn Fn(Rule) -> bool,
        patience_ms: u32,
    ) -> Result<Batch> {
        let trials = batch.iter().map(|candidate| Trial {
            program: candidate.scenario.program(),
            policies: &candidate.policies,
            recorder: candidate.referee(),
        });
        let mut trials: Vec<Trial<'_, Referee<'_>>> = trials.collect();
        let ran = self.machine.run_many(&mut trials, patience_ms)?;
        let broke = trials
            .iter()
            .enumerate()
            .find_map(|(position, Trial { recorder, .. })| {
                let violation = recorder
                    .violations()
                    .iter()
                    .find(|violation| is_wanted(violation.rule))?;
                Some(Batch::Broke(
                    position,
                    violation.rule,
                    recorder.explain(violation),
                ))
            });
        Ok(broke.unwrap_or(Batch::Cleared(ran)))
    }

    /// The first of `plans` that breaks a wanted rule in a process of its own. With `vetted`, a plan
    /// in which a thread itself misuses a lock is passed over.
    fn first_violation(
        &mut self,
        plans: impl Iterator<Item = Plan>,
        is_wanted: &dyn Fn(Rule) -> bool,
        patience_ms: u32,
        vetted: bool,
    ) -> Result<Option<Counterexample>> {
        let (mut plans, mut size) = (plans.enumerate().fuse(), BATCHES[0]);
        let (mut positions, mut queue): (Vec<usize>, Vec<Candidate>) = (Vec::new(), Vec::new());
        loop {
            while queue.len() < size
                && let Some((position, plan)) = plans.next()
            {
                let candidate = self.prepare(plan)?;
                if !vetted || stock_outcome(&candidate.scenario)? != Outcome::Fault {
                    positions.push(position);
                    queue.push(candidate);
                }
            }
            if queue.is_empty() {
                return Ok(None);
            }
            let batch = if self.needs_isolation {
                &queue[..1]
            } else {
                &queue[..]
            };
            let cleared = match self.run_batch(batch, is_wanted, patience_ms)? {
                Batch::Cleared(ran) => ran,
                Batch::Broke(suspect, rule, explanation)
                    if suspect == 0
                        || matches!(
                            self.run_batch(
                                &batch[suspect..=suspect],
                                &|other| other == rule,
                                patience_ms
                            )?,
                            Batch::Broke(..)
                        ) =>
                {
                    return Ok(Some(Counterexample {
                        position: positions[suspect],
                        candidate: queue.swap_remove(suspect),
                        rule,
                        explanation,
                    }));
                }
                Batch::Broke(suspect, ..) => {
                    self.needs_isolation = true;
                    suspect + 1
                }
            };
            positions.drain(..cleared);
            queue.drain(..cleared);
            size = BATCHES[1].min(2 * size);
        }
    }

    fn shrink(&mut self, found: Counterexample) -> Result<Counterexample> {
        let is_same = |rule: Rule| rule == found.rule;
        let plan = shrink::smallest(found.candidate.plan.clone(), |simpler| {
            let counterexample =
                self.first_violation(simpler, &is_same, SHRINKING_PATIENCE_MS, true)?;
            Ok(counterexample
                .map(|counterexample| (counterexample.position, counterexample.candidate.plan)))
        })?;
        let smallest = self.first_violation(
            [plan].into_iter(),
            &is_same,
            wire::Request::PATIENCE_MS,
            false,
        )?;
        Ok(smallest.unwrap_or(found))
    }
}

#[cfg(test)]
mod tests {
    use sched_plan::Part;

    use super::*;
    use crate::hunt::{Hunt, generate::generate};

    #[test]
    fn no_generated_thread_misuses_a_lock_and_some_deadlock() {
        for part in Part::ALL.into_iter().chain([Part::Balance]) {
            let outcomes: Vec<Outcome> = (0..Hunt::RUNS)
                .map(|index| stock_outcome(&generate(part, 7, index).scenario().unwrap()).unwrap())
                .collect();
            let count = |wanted| {
                outcomes
                    .iter()
                    .filter(|&&outcome| outcome == wanted)
                    .count()
            };
            assert_eq!(
                count(Outcome::Finished) + count(Outcome::Deadlock),
                outcomes.len(),
                "{part}"
            );
            assert!(
                count(Outcome::Finished) > outcomes.len() * 2 / 5 && count(Outcome::Deadlock) > 0,
                "{part}"
            );
        }
    }
}

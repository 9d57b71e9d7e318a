//! Hunting in a solution in C.
//!
//! All scenarios are run first, since one violation can often be laid to several rules. The violations that
//! only one rule explains then settle which rules are broken, and those explain the others.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use sched_launch::{
    Result,
    pintos::{History, Kernel},
};
use sched_plan::Part;
use sched_scenario::{
    Scenario,
    calls::{TestProgram, Unrolled},
};

use super::{
    Finding, Hunt,
    generate::for_pintos,
    hunter::stock_outcome,
    plan::{Plan, Step},
    shrink,
};
use crate::{
    Rule,
    pintos::{Diagnosis, Record, RuleSet},
};

/// The runs for one part, unless another number is given.
pub const RUNS: u64 = 1_500;
/// The scenarios of one boot: while hunting, and while shrinking.
const BATCH: u64 = 250;
const SHRINKING_BATCH: usize = 24;
/// A race needs its tick at one instruction, so each simpler plan is tried with so many seeds.
const SEEDS_FOR_A_RACE: u64 = 6;

/// A plan, ready to run.
struct Candidate {
    plan: Plan,
    scenario: Scenario,
    unrolled: Unrolled,
}

/// A plan in which the solution has broken a rule.
struct Failure {
    plan: Plan,
    diagnosis: Diagnosis,
    run: u64,
}

/// What tells one kind of violation from another.
type Signature = (Rule, [RuleSet; 4], Option<&'static str>);

impl Candidate {
    /// `None` unless one thread creates all the others, and each uses its locks properly.
    fn of(mut plan: Plan) -> Option<Self> {
        let (first, others) = plan.threads.split_first_mut()?;
        first.start = Some(0);
        let spawns_first = |steps: &[Step]| steps.contains(&Step::Spawn(0));
        if first.copies > 1
            || others
                .iter()
                .any(|own| own.start.is_some() || spawns_first(&own.steps))
        {
            return None;
        }
        let scenario = plan.scenario().ok()?;
        let mut unrolled = Unrolled::of(scenario.program(), plan.mlfqs).ok()?;
        unrolled.program.jitter = plan.jitter;
        Some(Self {
            plan,
            scenario,
            unrolled,
        })
    }

    fn record<'a>(&'a self, history: &'a History) -> Record<'a> {
        Record::of(&self.unrolled.program, history)
    }
}

impl Failure {
    fn signature(&self) -> Signature {
        let Diagnosis {
            rule,
            narrow,
            broad,
            besides,
            excused,
            site,
            ..
        } = self.diagnosis;
        (rule, [narrow, broad, besides, excused], site)
    }

    fn size(&self) -> (usize, u64) {
        (
            self.plan
                .threads
                .iter()
                .map(|own| 2 + own.steps.len() * own.rounds as usize)
                .sum(),
            self.run,
        )
    }

    /// The surest come first.
    fn doubt(&self) -> impl Ord + use<> {
        let Diagnosis {
            rule,
            narrow,
            broad,
            besides,
            ..
        } = self.diagnosis;
        let is_evident =
            matches!(rule, Rule::SleepersBlock | Rule::Synchronisation) && narrow.count() > 0;
        let rules = if narrow.count() > 0 { narrow } else { broad };
        (
            self.plan.jitter.is_some(),
            // A waiter that is forgotten is missing from the load too.
            self.diagnosis.is_doubtful
                || (rule == Rule::LoadAvg && besides.has(Rule::Synchronisation)),
            !is_evident,
            !self.diagnosis.is_misread() && rule != Rule::SleepersWake,
            narrow.count() > 0,
            rules.count(),
            besides.count(),
            self.size(),
        )
    }

    /// Whether the finding of `other` accounts for this violation too.
    fn is_explained_by(&self, other: &Self) -> bool {
        let (own, other) = (&self.diagnosis, &other.diagnosis);
        match (own.rule, other.rule) {
            (Rule::NoPanic | Rule::NoRace, Rule::NoPanic) if own.site.is_some() => {
                own.site == other.site
            }
            _ => own
                .narrow
                .union(own.broad)
                .union(own.besides)
                .has(other.rule),
        }
    }
}

struct Hunter<'a> {
    kernel: &'a Kernel,
    /// The rules of parts that need not be done yet.
    excused: RuleSet,
}

/// What `hunts` find in the solution of `kernel`: a finding for each rule that it breaks, and for each
/// line at which it crashes. `progress` hears of each batch of runs.
pub fn search(
    kernel: &Kernel,
    hunts: &[Hunt],
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Vec<Finding>> {
    let tries_donation = hunts.iter().any(|hunt| hunt.part == Part::Locks);
    let hunter = Hunter {
        kernel,
        excused: (!tries_donation)
            .then_some(Rule::Donate)
            .into_iter()
            .collect(),
    };
    let batches: Vec<(Hunt, u64)> = hunts
        .iter()
        .rev()
        .flat_map(|&hunt| {
            (0..hunt.runs)
                .step_by(BATCH as usize)
                .map(move |first| (hunt, first))
        })
        .collect();
    let failures = batches
        .into_par_iter()
        .with_max_len(1)
        .map(|(hunt, first)| {
            let failures = hunter.try_batch(hunt, first);
            progress(BATCH.min(hunt.runs - first));
            failures
        });
    let failures = failures.try_reduce(Vec::new, |some, more| {
        Ok(smallest_of_each(some.into_iter().chain(more)))
    })?;
    let (causes, broken) = hunter.select_causes(failures);

    let findings = causes
        .into_par_iter()
        .with_max_len(1)
        .map(|cause| hunter.report(cause, broken));
    let (findings, mut lines) = (findings.collect::<Result<Vec<_>>>()?, BTreeSet::new());
    // One wrong line can crash several calls, with jitter and without. The plainest comes first.
    let distinct = findings
        .into_iter()
        .flatten()
        .filter(|(_, line)| line.clone().is_none_or(|line| lines.insert(line)));
    let mut findings: Vec<Finding> = distinct.map(|(finding, _)| finding).collect();
    findings.sort_by_key(|finding| (crate::pintos::part_of(finding.rule), finding.rule));
    Ok(findings)
}

fn smallest_of_each(failures: impl Iterator<Item = Failure>) -> Vec<Failure> {
    let mut smallest: BTreeMap<Signature, Failure> = BTreeMap::new();
    for failure in failures {
        if smallest
            .get(&failure.signature())
            .is_none_or(|known| failure.size() < known.size())
        {
            smallest.insert(failure.signature(), failure);
        }
    }
    smallest.into_values().collect()
}

impl Hunter<'_> {
    fn run(&self, candidates: &[Candidate]) -> Result<Vec<History>> {
        self.kernel.run(
            &candidates
                .iter()
                .map(|candidate| candidate.unrolled.program.clone())
                .collect::<Vec<TestProgram>>(),
        )
    }

    fn try_batch(&self, hunt: Hunt, first: u64) -> Result<Vec<Failure>> {
        let plans = (first..hunt.runs.min(first + BATCH)).filter_map(|index| {
            Some((
                index + 1,
                Candidate::of(for_pintos(hunt.part, hunt.seed, index))?,
            ))
        });
        let (runs, candidates): (Vec<u64>, Vec<Candidate>) = plans.unzip();
        let histories = self.run(&candidates)?;
        let failures =
            candidates
                .iter()
                .zip(&histories)
                .zip(runs)
                .flat_map(|((candidate, history), run)| {
                    let diagnoses = candidate.record(history).diagnoses_excusing(self.excused);
                    diagnoses.into_iter().map(move |diagnosis| Failure {
                        plan: candidate.plan.clone(),
                        diagnosis,
                        run,
                    })
                });
        Ok(smallest_of_each(failures))
    }

    /// The fewest of `failures` whose rules account for them all, and the rules that are excused on the way.
    fn select_causes(&self, mut failures: Vec<Failure>) -> (Vec<Failure>, RuleSet) {
        failures.sort_by_key(Failure::doubt);
        let (mut causes, mut broken) = (Vec::<Failure>::new(), self.excused);
        // A violation that came after another counts only if that one was laid to the right rule.
        while let Some(surest) = failures
            .iter()
            .position(|failure| failure.diagnosis.excused.is_subset(broken))
        {
            let cause = failures.remove(surest);
            failures.retain(|failure| !failure.is_explained_by(&cause));
            if cause.diagnosis.narrow.count() == 0 {
                causes.retain(|earlier| {
                    !earlier.diagnosis.broad.has(cause.diagnosis.rule)
                        || earlier.diagnosis.narrow.count() == 0
                });
            }
            broken = broken.with(cause.diagnosis.rule);
            causes.push(cause);
        }
        (causes, broken)
    }

    /// Shrinks the plan of `cause`, and tells of it, with the line of any crash. It is `None` if the violation does not come again in
    /// a boot of its own, and so came from the damage that an earlier crash did to the kernel.
    fn report(&self, cause: Failure, broken: RuleSet) -> Result<Option<(Finding, Option<String>)>> {
        let wanted = &cause.diagnosis;
        let is_same = |diagnosis: &Diagnosis| {
            let is_as_sure = diagnosis.narrow.is_subset(wanted.narrow)
                && (wanted.narrow.count() > 0 || diagnosis.broad.is_subset(wanted.broad));
            (diagnosis.rule, diagnosis.site) == (wanted.rule, wanted.site)
                && diagnosis.is_doubtful <= wanted.is_doubtful
                && is_as_sure
                && diagnosis.excused.is_subset(broken)
        };
        let showing = |candidate: &Candidate, history: &History| {
            candidate
                .record(history)
                .diagnoses_excusing(self.excused)
                .into_iter()
                .find(is_same)
        };
        let smallest = shrink::smallest(cause.plan.clone(), |simpler| {
            let seeds = |(position, plan): (usize, Plan)| {
                let count = plan.jitter.map_or(1, |_| SEEDS_FOR_A_RACE);
                (0..count).filter_map(move |step| {
                    Some((
                        position,
                        Candidate::of(Plan {
                            jitter: plan.jitter.map(|seed| (seed + step) % 1_000),
                            ..plan.clone()
                        })?,
                    ))
                })
            };
            let mut candidates = simpler.enumerate().flat_map(seeds);
            loop {
                let (positions, batch): (Vec<usize>, Vec<Candidate>) =
                    candidates.by_ref().take(SHRINKING_BATCH).unzip();
                let histories = self.run(&batch)?;
                let found = batch
                    .iter()
                    .zip(&histories)
                    .position(|(candidate, history)| showing(candidate, history).is_some());
                if found.is_some() || batch.is_empty() {
                    return Ok(found.map(|found| (positions[found], batch[found].plan.clone())));
                }
            }
        })?;
        for candidate in [smallest, cause.plan.clone()]
            .into_iter()
            .filter_map(Candidate::of)
        {
            let history = &self.run(std::slice::from_ref(&candidate))?[0];
            if let Some(diagnosis) = showing(&candidate, history) {
                let Candidate {
                    plan,
                    scenario,
                    unrolled,
                } = &candidate;
                let record = candidate.record(history);
                let finding = Finding {
                    rule: diagnosis.rule,
                    explanation: record.explain(&diagnosis, scenario, unrolled, self.kernel),
                    file: plan.as_finding(diagnosis.rule, stock_outcome(scenario)?),
                    flags: plan.jitter.map_or("--referee".into(), |seed| {
                        format!("--seed {seed} --referee")
                    }),
                    c_test: Some(record.as_c_test(
                        &diagnosis,
                        scenario,
                        unrolled,
                        &format!("found-{}", diagnosis.rule.key()),
                    )),
                    run: cause.run,
                };
                return Ok(Some((
                    finding,
                    diagnosis
                        .site
                        .and_then(|_| record.line_of_crash(self.kernel)),
                )));
            }
        }
        Ok(None)
    }
}

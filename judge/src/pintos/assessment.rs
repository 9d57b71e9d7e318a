//! From the runs of one solution to the rules that it keeps, those that it breaks, and those that are not judged.
//!
//! It is a pure function of the runs' histories. One mistake shows in many runs and can be laid to
//! several rules, so the fewest causes are sought that account for all. The probes come first, since
//! each leans on few rules. What they show to be broken then accounts for what it can of the rest.

use std::collections::{BTreeMap, BTreeSet};

use sched_launch::pintos::End;
use sched_plan::Part;
use sched_scenario::calls::EndReason;

use super::{
    diagnosis::Diagnosis,
    record::Record,
    trial::{Failure, Origin, RootCause, Trial},
};
use crate::{
    Rule,
    hunt::probes,
    rule::{Kind, RuleSet, Subject},
};

/// What has been found out about one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All its probes ran through, and no run shows it broken.
    Kept,
    /// A run shows it broken.
    Broken,
    /// One of its probes did not run through.
    NotJudged(Obstacle),
}

/// What stands in the way of judging a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// This other rule is broken first.
    Rule(Rule),
    /// A probe did not end, or could not be followed to its end.
    Unfinished,
}

/// All that some runs show of a solution.
pub struct Assessment {
    pub(crate) causes: Vec<RootCause>,
    /// The rules that the probes show to be broken.
    pub(crate) probed: RuleSet,
    /// For each rule that has been probed, what stands in its way, if anything does.
    obstacles: BTreeMap<Rule, Option<Obstacle>>,
}

impl Assessment {
    /// What the runs of probes show. A rule that lacks the run of one of its probes is not judged.
    pub fn of_probes(trials: impl IntoIterator<Item = Trial>) -> Self {
        let mut assessment = Self {
            causes: Vec::new(),
            probed: RuleSet::default(),
            obstacles: BTreeMap::new(),
        };
        let (mut failed, mut finished) = (
            Vec::<(Rule, Failure)>::new(),
            BTreeMap::<Rule, usize>::new(),
        );
        for trial in trials {
            let (Some(probe), has_finished) = (
                trial.probe(),
                trial.history.end == End::Reported(EndReason::Finished),
            ) else {
                continue;
            };
            let (failures, is_followed) = Failure::all_in(trial, RuleSet::default());
            *finished.entry(probe.rule).or_default() +=
                usize::from(has_finished && is_followed && failures.is_empty());
            failed.extend(
                failures
                    .into_iter()
                    .take(1)
                    .map(|failure| (probe.rule, failure)),
            );
        }
        assessment.add_own_failures(&failed);
        assessment.add(
            failed.iter().map(|(_, failure)| failure.clone()).collect(),
            RuleSet::default(),
        );
        assessment.probed = assessment
            .causes
            .iter()
            .map(|cause| cause.failure.diagnosis.rule)
            .collect();
        for (rule, count) in finished {
            let own = failed.iter().find(|(own, _)| *own == rule);
            let cause = own.and_then(|(_, failure)| failure.cause_among(&assessment.causes));
            let obstacle = cause.map_or(Obstacle::Unfinished, |cause| {
                Obstacle::Rule(assessment.causes[cause].failure.diagnosis.rule)
            });
            let all = probes::all()
                .iter()
                .filter(|probe| probe.rule == rule)
                .count();
            assessment
                .obstacles
                .insert(rule, (count < all).then_some(obstacle));
        }
        assessment
    }

    /// Takes as causes the probes that fail in a way that their own rule explains.
    fn add_own_failures(&mut self, failed: &[(Rule, Failure)]) {
        let explains = |rule: Rule, failure: &Failure| failure.diagnosis.explaining().has(rule);
        let suspects: RuleSet = failed
            .iter()
            .filter(|(rule, failure)| explains(*rule, failure))
            .map(|&(rule, _)| rule)
            .collect();
        let mut general_first = suspects.by_precedence();
        // What a symptom names by itself is surest. Of the rest, a general rule accounts for its special cases.
        general_first.reverse();
        general_first.sort_by_key(|rule| {
            (
                *rule == Rule::NoRace,
                rule.in_c().is_some_and(|rule| rule.kind != Kind::Evident),
            )
        });
        for (position, &rule) in general_first.iter().enumerate() {
            let more_special: RuleSet = general_first[position + 1..].iter().copied().collect();
            let is_proof = |failure: &Failure| {
                explains(rule, failure)
                    && !failure.diagnosis.explaining().intersects(more_special)
                    && failure.cause_among(&self.causes).is_none()
            };
            if let Some((_, proof)) = failed
                .iter()
                .find(|(own, failure)| *own == rule && is_proof(failure))
            {
                self.causes.push(RootCause {
                    failure: proof.clone().named(rule),
                    parts: BTreeSet::new(),
                });
            }
        }
    }

    /// Adds the fewest of `failures` that, with the causes so far, account for them all. The `excused` rules were not judged in them.
    pub(crate) fn add(&mut self, mut failures: Vec<Failure>, excused: RuleSet) {
        let settled = self.causes.len();
        failures.sort_by_key(Failure::doubt);
        loop {
            failures.retain(|failure| {
                let cause = failure.cause_among(&self.causes);
                cause
                    .inspect(|&cause| self.causes[cause].parts.extend([failure.trial.part()]))
                    .is_none()
            });
            let broken = self.causes.iter().fold(excused, |broken, cause| {
                broken.with(cause.failure.diagnosis.rule)
            });
            // A violation that came after another counts only if that one was laid to the right rule.
            let counts = |failure: &Failure| {
                failure.trial.probe().is_some() || failure.diagnosis.excused.is_subset(broken)
            };
            let Some(surest) = failures.iter().position(counts) else {
                return;
            };
            let failure = failures.remove(surest);
            let (rule, is_broad) = (
                failure.diagnosis.rule,
                failure.diagnosis.narrow.count() == 0,
            );
            let is_special_case = |cause: &mut RootCause| {
                is_broad
                    && cause.failure.diagnosis.broad.has(rule)
                    && cause.failure.diagnosis.narrow.count() > 0
            };
            let parts = self
                .causes
                .extract_if(settled.., is_special_case)
                .flat_map(|cause| cause.parts);
            let parts = parts.chain([failure.trial.part()]).collect();
            self.causes.push(RootCause { failure, parts });
        }
    }

    /// Adds the failures of built-in scenarios. Each is named as it is when it is run alone.
    pub(crate) fn add_built_in(&mut self, failures: Vec<Failure>) {
        for failure in failures {
            let (rule, part) = (
                self.rule_for(&failure.trial.record(), &failure.diagnosis),
                failure.trial.part(),
            );
            match self
                .causes
                .iter_mut()
                .find(|cause| cause.failure.diagnosis.rule == rule)
            {
                Some(cause) => cause.parts.extend([part]),
                None => self.causes.push(RootCause {
                    failure: failure.named(rule),
                    parts: [part].into(),
                }),
            }
        }
    }

    /// What all the runs of a whole hunt show, in any order.
    pub fn of_all(trials: Vec<Trial>) -> Self {
        let (probes, others): (Vec<Trial>, Vec<Trial>) = trials
            .into_iter()
            .partition(|trial| trial.probe().is_some());
        let failures = others
            .into_iter()
            .flat_map(|trial| Failure::all_in(trial, RuleSet::default()).0);
        let (built_in, generated): (Vec<Failure>, Vec<Failure>) =
            failures.partition(|failure| matches!(failure.trial.origin, Origin::BuiltIn(_)));
        let mut assessment = Self::of_probes(probes);
        assessment.add(
            Failure::smallest_of_each(generated.into_iter()),
            RuleSet::default(),
        );
        assessment.add_built_in(built_in);
        assessment
    }

    /// The rule to name for a violation in `record`: one that the probes show to be broken, if that accounts for it.
    pub(crate) fn rule_for(&self, record: &Record<'_>, diagnosis: &Diagnosis) -> Rule {
        record
            .cause_among(diagnosis, self.probed)
            .unwrap_or(diagnosis.rule)
    }

    /// What is known of `rule`, from the runs of these `parts`.
    pub fn outcome(&self, rule: Rule, parts: &[Part]) -> Outcome {
        let shows_it = |cause: &RootCause| {
            cause.failure.diagnosis.rule == rule
                && parts.iter().any(|part| cause.parts.contains(part))
        };
        let crash = self
            .causes
            .iter()
            .find(|cause| cause.failure.diagnosis.site.is_some());
        match self.obstacles.get(&rule) {
            _ if self.causes.iter().any(shows_it) => Outcome::Broken,
            Some(None) => Outcome::Kept,
            Some(&Some(obstacle)) => Outcome::NotJudged(obstacle),
            // Its probes were left out, which happens when others have killed the machine.
            None => Outcome::NotJudged(crash.map_or(Obstacle::Unfinished, |crash| {
                Obstacle::Rule(crash.failure.diagnosis.rule)
            })),
        }
    }

    /// Whether all the rules of `part` are kept, and nothing unsound has happened in its runs.
    pub fn passes(&self, part: Part, parts: &[Part]) -> bool {
        let is_unsound = |cause: &RootCause| {
            cause.parts.contains(&part)
                && cause
                    .failure
                    .diagnosis
                    .rule
                    .in_c()
                    .is_some_and(|rule| rule.subject == Subject::Soundness)
        };
        let rules = RuleSet::in_c(|rule| rule.part == part).by_precedence();
        rules
            .into_iter()
            .all(|rule| self.outcome(rule, parts) == Outcome::Kept)
            && !self.causes.iter().any(is_unsound)
    }
}

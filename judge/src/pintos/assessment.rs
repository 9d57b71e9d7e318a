//! From the runs of one solution to the rules that it keeps, those that it breaks, and those that are not judged.
//!
//! It is a pure function of the runs' histories. One mistake shows in many runs and can be laid to
//! several rules, so the fewest causes are sought that account for all. The probes come first, since
//! each leans on few rules. What they show to be broken then accounts for what it can of the rest.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use sched_launch::pintos::{End, History};
use sched_plan::Part;
use sched_scenario::calls::{EndReason, TestProgram};
use serde::{Deserialize, Serialize};

use super::{
    diagnosis::{Diagnosis, Judgement},
    record::Record,
};
use crate::{
    Rule,
    hunt::probes::{self, Probe},
    rule::{Kind, RuleSet, Subject},
};

/// Where the program of a run has come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Origin {
    /// The probe at this position among all.
    Probe(usize),
    /// The built-in scenario at this position among all.
    BuiltIn(usize),
    /// The scenario that is generated for the part at this position, with this index.
    Generated(usize, u64),
}

/// A test program, and what a solution has made of it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    /// Where the program has come from.
    pub origin: Origin,
    /// The calls that were to be made.
    pub program: TestProgram,
    /// What was seen.
    pub history: History,
}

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

/// A violation in a run.
#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) trial: Arc<Trial>,
    pub(crate) diagnosis: Diagnosis,
}

/// A failure that accounts for itself and others, and the parts in whose runs those came.
pub(crate) struct RootCause {
    pub(crate) failure: Failure,
    pub(crate) parts: BTreeSet<Part>,
}

/// All that some runs show of a solution.
pub struct Assessment {
    pub(crate) causes: Vec<RootCause>,
    /// The rules that the probes show to be broken.
    pub(crate) probed: RuleSet,
    /// For each rule that has been probed, what stands in its way, if anything does.
    obstacles: BTreeMap<Rule, Option<Obstacle>>,
}

impl Trial {
    /// Those of `trials` that a hunt would go on with: the smallest for each kind of failure.
    pub fn smallest_that_fail(trials: Vec<Self>) -> Vec<Self> {
        let failures = Failure::smallest_of_each(
            trials
                .into_iter()
                .flat_map(|trial| Failure::all_in(trial, RuleSet::default()).0),
        );
        failures
            .into_iter()
            .map(|failure| Arc::unwrap_or_clone(failure.trial))
            .collect()
    }

    pub(crate) fn record(&self) -> Record<'_> {
        Record::of(&self.program, &self.history)
    }

    fn probe(&self) -> Option<&'static Probe> {
        match self.origin {
            Origin::Probe(position) => probes::all().get(position),
            _ => None,
        }
    }

    pub(crate) fn part(&self) -> Part {
        match self.origin {
            Origin::Probe(_) => self.probe().map_or(Part::Ready, Probe::part),
            Origin::Generated(part, _) => Part::ALL[part],
            Origin::BuiltIn(_) if self.program.mlfqs => Part::Mlfqs,
            Origin::BuiltIn(position) => {
                crate::cases::part_of(&sched_scenario::builtin::ALL[position])
                    .unwrap_or(Part::Locks)
            }
        }
    }

    /// Judges it. The `excused` rules need not be kept, nor those that a probe does not lean on.
    pub(crate) fn judge(&self, excused: RuleSet) -> Judgement {
        match self.probe() {
            Some(probe) if probe.needs_only_safety() => self.record().judge_safety(probe.excused),
            Some(probe) => self.record().judge(probe.excused),
            None => self.record().judge(excused),
        }
    }
}

impl Failure {
    /// The failures of `trial`, and whether it was followed as far as it could be.
    pub(crate) fn all_in(trial: Trial, excused: RuleSet) -> (Vec<Self>, bool) {
        let (judgement, trial) = (trial.judge(excused), Arc::new(trial));
        let failures = judgement.diagnoses.into_iter().map(|diagnosis| Self {
            trial: trial.clone(),
            diagnosis,
        });
        (failures.collect(), judgement.abandoned_at.is_none())
    }

    /// The smallest of each kind among `failures`, in each part.
    pub(crate) fn smallest_of_each(failures: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut smallest = BTreeMap::new();
        for failure in failures {
            let Diagnosis {
                rule,
                narrow,
                broad,
                besides,
                excused,
                site,
                ..
            } = failure.diagnosis;
            let kind = (
                rule,
                [narrow, broad, besides, excused],
                site,
                failure.trial.part(),
            );
            if smallest
                .get(&kind)
                .is_none_or(|known: &Self| failure.size() < known.size())
            {
                smallest.insert(kind, failure);
            }
        }
        smallest.into_values().collect()
    }

    fn size(&self) -> (usize, Origin) {
        (
            self.trial
                .program
                .routines
                .iter()
                .map(|routine| routine.calls.len())
                .sum(),
            self.trial.origin,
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
            self.trial.program.jitter.is_some(),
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

    /// Whether both are crashes in one call of Pintos's, or in one function of the solution.
    fn is_same_crash(&self, other: &Self) -> bool {
        let [own_function, other_function] = [self, other].map(|failure| {
            failure
                .trial
                .history
                .own_place()
                .map(|place| &place.function)
        });
        let (own, other) = (self.diagnosis.site, other.diagnosis.site);
        own.is_some()
            && other.is_some()
            && (own == other || (own_function.is_some() && own_function == other_function))
    }

    /// The position of the one among `causes` that accounts for it.
    fn cause_among(&self, causes: &[RootCause]) -> Option<usize> {
        let rules = causes.iter().map(|cause| cause.failure.diagnosis.rule);
        // One crash accounts for another only if it is the same.
        let rules = rules.filter(|&rule| {
            self.diagnosis.site.is_none() || !matches!(rule, Rule::NoPanic | Rule::NoRace)
        });
        causes
            .iter()
            .position(|cause| self.is_same_crash(&cause.failure))
            .or_else(|| {
                let rule = self
                    .trial
                    .record()
                    .cause_among(&self.diagnosis, rules.collect())?;
                causes
                    .iter()
                    .position(|cause| cause.failure.diagnosis.rule == rule)
            })
    }

    fn named(mut self, rule: Rule) -> Self {
        self.diagnosis.rule = rule;
        self
    }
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

//! From the runs of one solution to the rules that it keeps, those that it breaks, and those that are not judged.
//!
//! It is a pure function of the runs' histories. One mistake shows in many runs and can be laid to
//! several rules, so the fewest causes are sought that account for all. The probes come first, since
//! each leans on few rules. What they show to be broken then accounts for what it can of the rest.

use std::collections::{BTreeMap, BTreeSet};

use sched_launch::pintos::End;
use sched_plan::Part;
use sched_scenario::calls::{CallStyle, EndReason};

use super::{
    diagnosis::Diagnosis,
    message::Window,
    record::Record,
    trial::{Failure, Origin, RootCause, Trial},
};
use crate::{
    Rule,
    hunt::probes,
    rule::{Kind, RuleSet, Subject, Under},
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

/// Charges a crash in the probe of `tried-lock-donates` to that rule, if the same crash comes only after a `lock_try_acquire`.
fn lay_crashes_to_tries(failed: &mut [(Rule, Failure)]) {
    let rule = Rule::TriedLockDonates;
    let follows_try = |failure: &Failure| failure.diagnosis.besides.has(rule);
    let own = failed.iter().position(|(own, crash)| {
        *own == rule
            && crash.diagnosis.site.is_some()
            && (failed.iter()).all(|(_, other)| follows_try(other) || !other.is_same_crash(crash))
    });
    if let Some(own) = own {
        let Diagnosis {
            violation, excused, ..
        } = failed[own].1.diagnosis.clone();
        failed[own].1.diagnosis = Diagnosis::evident(violation, rule, excused);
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
        let mut trials: Vec<Trial> = trials.into_iter().collect();
        trials.sort_by_key(|trial| trial.origin);
        let mut has_last_passed = false;
        for trial in trials {
            // A run in another call style follows the plain run of the same probe.
            if trial.program.style != CallStyle::Plain && !has_last_passed {
                continue;
            }
            let (Some(probe), has_finished) = (
                trial.probe(),
                trial.history.end == End::Reported(EndReason::Finished),
            ) else {
                continue;
            };
            let (failures, is_followed) = Failure::all_in(trial, RuleSet::default());
            has_last_passed = has_finished && is_followed && failures.is_empty();
            *finished.entry(probe.rule).or_default() += usize::from(has_last_passed);
            failed.extend(
                failures
                    .into_iter()
                    .take(1)
                    .map(|failure| (probe.rule, failure)),
            );
        }
        lay_crashes_to_tries(&mut failed);
        assessment.add_own_failures(&failed);
        assessment.add(
            failed.iter().map(|(_, failure)| failure.clone()).collect(),
            RuleSet::default(),
        );
        assessment.probed = assessment.broken();
        for (rule, count) in finished {
            let own = failed.iter().find(|(own, _)| *own == rule);
            let obstacle = assessment.obstacle_in(own.map(|(_, failure)| failure));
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

    /// The rules that are known to be broken.
    pub(crate) fn broken(&self) -> RuleSet {
        self.causes
            .iter()
            .map(|cause| cause.failure.diagnosis.rule)
            .collect()
    }

    /// The rule whose cause accounts for `failure`, as what stands in the way of another.
    fn obstacle_in(&self, failure: Option<&Failure>) -> Obstacle {
        let cause = failure.and_then(|failure| failure.cause_among(&self.causes));
        cause.map_or(Obstacle::Unfinished, |cause| {
            Obstacle::Rule(self.causes[cause].failure.diagnosis.rule)
        })
    }

    /// Takes as causes the probes that fail in a way that their own rule explains.
    fn add_own_failures(&mut self, failed: &[(Rule, Failure)]) {
        let explains = |rule: Rule, failure: &Failure| failure.diagnosis.explaining().has(rule);
        let suspects: RuleSet = failed
            .iter()
            .filter(|(rule, failure)| explains(*rule, failure))
            .map(|&(rule, _)| rule)
            .collect();
        let is_wrong_in_each_use = [Rule::MlfqsFourthTick, Rule::SetNice].iter().all(|user| {
            failed.iter().any(|(own, failure)| {
                own == user
                    && failure.diagnosis.is_misread()
                    && explains(Rule::MlfqsFormula, failure)
            })
        });
        let mut general_first = suspects.by_precedence();
        // What a symptom names by itself is surest. Of the rest, a general rule accounts for its special cases.
        general_first.reverse();
        general_first.sort_by_key(|rule| {
            (
                rule.is_about(Subject::Interface),
                rule.in_c().is_some_and(|rule| rule.kind != Kind::Evident),
            )
        });
        for (position, &rule) in general_first.iter().enumerate() {
            let more_special: RuleSet = general_first[position + 1..].iter().copied().collect();
            // If the priority is wrong both after a fourth tick and after `thread_set_nice`, their shared formula is the likelier cause.
            let more_special = match rule == Rule::MlfqsFormula && is_wrong_in_each_use {
                true => RuleSet::default(),
                false => more_special,
            };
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
                    window: None,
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
            let broken = self.broken().union(excused);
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
            self.causes.push(RootCause {
                failure,
                parts,
                window: None,
            });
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
                    window: None,
                }),
            }
        }
    }

    /// Takes the `failures` of a search for races, in which the `excused` rules were not judged, and gives those that are races.
    /// The others also come with no tick within a call, or an earlier cause accounts for them.
    pub(crate) fn sift_races(
        &mut self,
        failures: Vec<Failure>,
        excused: RuleSet,
        is_complete: bool,
    ) -> Vec<Failure> {
        let (mut races, plain): (Vec<Failure>, Vec<Failure>) = failures
            .into_iter()
            .partition(|failure| failure.trial.program.has_ticks_within_calls());
        self.add(Failure::smallest_of_each(plain.iter().cloned()), excused);
        let is_unsafe = |failure: &&Failure| {
            !failure
                .trial
                .record()
                .judge_safety(excused)
                .diagnoses
                .is_empty()
        };
        let unsafe_runs: Vec<&Failure> = plain.iter().filter(is_unsafe).collect();
        for (rule, controls) in [
            (Rule::NoRace, unsafe_runs),
            (Rule::NoPriorityRace, plain.iter().collect()),
        ] {
            races.retain(|race| {
                race.diagnosis.rule != rule
                    || controls
                        .iter()
                        .all(|control| control.trial.origin != race.trial.origin)
            });
            let is_hindered = !controls.is_empty() || !is_complete;
            self.obstacles.insert(
                rule,
                is_hindered.then(|| self.obstacle_in(controls.first().copied())),
            );
        }
        races.retain(|race| race.cause_among(&self.causes).is_none());
        races
    }

    /// Adds a race that [`sift_races`](Self::sift_races) has given, which shows in these `parts`.
    pub(crate) fn add_race(
        &mut self,
        failure: Failure,
        parts: BTreeSet<Part>,
        window: Option<Window>,
    ) {
        self.causes.push(RootCause {
            failure,
            parts,
            window,
        });
    }

    /// What all the runs of a whole hunt show, in any order.
    pub fn of_all(trials: Vec<Trial>) -> Self {
        let of_kind = |is_of_kind: fn(&Origin) -> bool| {
            trials
                .iter()
                .filter(move |trial| is_of_kind(&trial.origin))
                .cloned()
        };
        let failures = |is_of_kind: fn(&Origin) -> bool, excused: RuleSet| -> Vec<Failure> {
            of_kind(is_of_kind)
                .flat_map(|trial| Failure::all_in(trial, excused).0)
                .collect()
        };
        let (none, is_contended) = (RuleSet::default(), |origin: &Origin| {
            matches!(origin, Origin::Contended(_))
        });
        let mut assessment = Self::of_probes(of_kind(|origin| matches!(origin, Origin::Probe(_))));
        let generated = Failure::smallest_of_each(
            failures(|origin| matches!(origin, Origin::Generated(..)), none).into_iter(),
        );
        let (jittered, steady): (Vec<Failure>, Vec<Failure>) = generated
            .into_iter()
            .partition(|failure| failure.trial.program.has_extra_ticks());
        assessment.add(steady, none);
        assessment.add_built_in(failures(
            |origin| matches!(origin, Origin::BuiltIn(_)),
            none,
        ));
        let (excused, is_searched) = (assessment.broken(), of_kind(is_contended).next().is_some());
        for race in assessment.sift_races(failures(is_contended, excused), excused, is_searched) {
            let parts = [race.trial.part()].into();
            assessment.add_race(race, parts, None);
        }
        assessment.add(jittered, none);
        assessment
    }

    /// The rule to name for a violation in `record`: one that the probes show to be broken, if that accounts for it.
    pub(crate) fn rule_for(&self, record: &Record<'_>, diagnosis: &Diagnosis) -> Rule {
        record
            .cause_among(diagnosis, self.probed)
            .unwrap_or(diagnosis.rule)
    }

    /// The most general of the broken rules that a search for races in priorities leans on.
    fn broken_rule_of_priorities(&self) -> Option<Rule> {
        let leaned_on =
            RuleSet::in_c(|rule| rule.under != Under::Formulas && rule.kind != Kind::Evident);
        let leaned_on = leaned_on.with(Rule::SleepersBlock).with(Rule::NoRace);
        self.broken().intersection(leaned_on).by_precedence().pop()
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
            // The search has had to excuse what is broken, and a race may hide behind that.
            Some(None)
                if rule == Rule::NoPriorityRace
                    && let Some(other) = self.broken_rule_of_priorities() =>
            {
                Outcome::NotJudged(Obstacle::Rule(other))
            }
            // The search for races mostly preempts a thread by one of equal priority, which needs round robin to work.
            Some(None)
                if rule == Rule::NoRace
                    && let Some(&Some(obstacle)) = self.obstacles.get(&Rule::RoundRobin) =>
            {
                Outcome::NotJudged(obstacle)
            }
            Some(None) => Outcome::Kept,
            Some(&Some(obstacle)) => Outcome::NotJudged(obstacle),
            // The probes of `no-panic` are of the part `ready`. If only sleep is judged, its probes stand in.
            None if rule == Rule::NoPanic
                && crash.is_none()
                && parts == [Part::Sleep]
                && self
                    .obstacles
                    .get(&Rule::SleepersWake)
                    .is_some_and(|obstacle| *obstacle != Some(Obstacle::Unfinished)) =>
            {
                Outcome::Kept
            }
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
                && [Subject::Soundness, Subject::Race]
                    .into_iter()
                    .any(|subject| cause.failure.diagnosis.rule.is_about(subject))
        };
        let rules = RuleSet::in_c(|rule| rule.part == part).by_precedence();
        rules
            .into_iter()
            .all(|rule| self.outcome(rule, parts) == Outcome::Kept)
            && !self.causes.iter().any(is_unsound)
    }
}

//! One run of a solution with where it has come from, and the failures in it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use sched_launch::pintos::{History, Place};
use sched_plan::Part;
use sched_scenario::calls::TestProgram;
use serde::{Deserialize, Serialize};

use super::{
    diagnosis::{Diagnosis, Judgement},
    message::Window,
    record::Record,
};
use crate::{
    Rule,
    hunt::{
        probes::{self, Probe},
        races::scenarios::SCENARIOS,
    },
    rule::RuleSet,
};

/// Where the program of a run has come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Origin {
    /// The probe at this position among all.
    Probe(usize),
    /// The built-in scenario at this position among all.
    BuiltIn(usize),
    /// The scenario that is generated for the part at this position, with this index.
    Generated(usize, u64),
    /// The scenario at this position among those that are searched for races.
    Contended(usize),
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
    /// For a race, the lines between which a tick does harm.
    pub(crate) window: Option<Window>,
}

impl Origin {
    /// The part of the lab that its `program` is about.
    pub(crate) fn part(self, program: &TestProgram) -> Part {
        match self {
            Self::Probe(position) => probes::all().get(position).map_or(Part::Ready, Probe::part),
            Self::Generated(part, _) => Part::ALL[part],
            Self::Contended(position) => SCENARIOS[position].part,
            Self::BuiltIn(_) if program.mlfqs => Part::Mlfqs,
            Self::BuiltIn(position) => {
                crate::cases::part_of(&sched_scenario::builtin::ALL[position])
                    .unwrap_or(Part::Locks)
            }
        }
    }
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
        Record {
            is_probe_of_load: self
                .probe()
                .is_some_and(|probe| probe.rule == Rule::LoadAvg),
            ..Record::of(&self.program, &self.history)
        }
    }

    pub(super) fn probe(&self) -> Option<&'static Probe> {
        match self.origin {
            Origin::Probe(position) => probes::all().get(position),
            _ => None,
        }
    }

    pub(crate) fn part(&self) -> Part {
        self.origin.part(&self.program)
    }

    /// Judges it. The `excused` rules need not be kept, nor those that a probe does not lean on.
    pub(crate) fn judge(&self, excused: RuleSet) -> Judgement {
        match self.probe() {
            Some(probe) if probe.needs_only_safety => self.record().judge_safety(probe.excused),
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
    pub(super) fn doubt(&self) -> impl Ord + use<> {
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
            self.trial.program.has_extra_ticks(),
            self.diagnosis.is_doubtful
                // A waiter that is forgotten is missing from the load too.
                || (rule == Rule::LoadAvg && besides.has(Rule::Synchronisation))
                // A run with one thread may yet show that a tried lock is what crashes.
                || (rule == Rule::NoPanic && besides.has(Rule::TriedLockDonates)),
            !is_evident,
            !self.diagnosis.is_misread() && rule != Rule::SleepersWake,
            narrow.count() > 0,
            rules.count(),
            besides.count(),
            self.size(),
        )
    }

    /// Whether both are crashes in one call of Pintos's, in one function of the solution, on lines with the same code, or in sorting.
    pub(super) fn is_same_crash(&self, other: &Self) -> bool {
        let (Some(site), Some(other_site)) = (self.diagnosis.site, other.diagnosis.site) else {
            return false;
        };
        let code = |place: &Place| place.source.as_ref().map(|(_, _, code)| code.clone());
        let (own, others) = (&self.trial, &other.trial);
        let places = own.history.own_place().zip(others.history.own_place());
        site == other_site
            || places.is_some_and(|(one, other)| {
                one.function == other.function || code(one) == code(other)
            })
            || (own.record().has_failed_to_sort() && others.record().has_failed_to_sort())
    }

    /// The position of the one among `causes` that accounts for it.
    pub(super) fn cause_among(&self, causes: &[RootCause]) -> Option<usize> {
        let rules = causes.iter().map(|cause| cause.failure.diagnosis.rule);
        // One plain crash accounts for another only if it is the same.
        let rules = rules.filter(|&rule| self.diagnosis.site.is_none() || rule != Rule::NoPanic);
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

    pub(super) fn named(mut self, rule: Rule) -> Self {
        self.diagnosis.rule = rule;
        self
    }
}

//! From a violation to the rule that it breaks: the one without which it would be no violation.

use sched_scenario::calls::{Call, TickSource};

use super::{
    model,
    record::{Record, RunEvent, TimedEvent},
    rules::{self, Kind},
    safety,
    violation::{Quantity, RuleSet, Symptom, Violation},
};
use crate::Rule;

/// A violation, and the rules that could be the cause of it.
#[derive(Clone)]
pub struct Diagnosis {
    pub(super) violation: Violation,
    /// The likeliest.
    pub rule: Rule,
    /// The narrow rules that each explain it, or that its symptom names.
    pub(crate) narrow: RuleSet,
    pub(crate) broad: RuleSet,
    /// Rules that it cannot show to be broken, but that account for it if they are.
    pub(crate) besides: RuleSet,
    /// Whether it is to count only if no other finding accounts for it.
    pub(crate) is_doubtful: bool,
    /// The rules that were broken earlier in the run, and are excused since.
    pub(crate) excused: RuleSet,
    /// For a crash, what the kernel was doing.
    pub(crate) site: Option<&'static str>,
}

/// The fields of a [`Diagnosis`] that say what could account for a violation.
struct Explanations {
    narrow: RuleSet,
    broad: RuleSet,
    besides: RuleSet,
    is_doubtful: bool,
}

impl Explanations {
    /// Leaves the `unproven` rules as candidates only where there is no other.
    fn prefer_other_than(&mut self, unproven: RuleSet) {
        self.besides = self.besides.union(self.narrow).union(self.broad);
        self.is_doubtful |= self.narrow.is_subset(unproven);
        for rules in [&mut self.narrow, &mut self.broad] {
            if !rules.is_subset(unproven) {
                *rules = rules.difference(unproven);
            }
        }
    }
}

impl Diagnosis {
    /// Whether a thread has read a wrong figure, which is surer than that a wrong thread has run.
    pub(crate) fn is_misread(&self) -> bool {
        self.violation.misread().is_some()
    }
}

/// The function of Pintos that `call` calls.
pub(super) fn function_of(call: Call) -> &'static str {
    match call {
        Call::Start => "the start of a thread",
        Call::Work(_) | Call::WorkUntil(_) | Call::WorkFor(_) => "the timer interrupt",
        Call::Sleep(_) | Call::SleepUntil(_) => "timer_sleep",
        Call::Yield => "thread_yield",
        Call::Spawn(_) => "thread_create",
        Call::Acquire(_) => "lock_acquire",
        Call::TryAcquire { .. } => "lock_try_acquire",
        Call::Release(_) => "lock_release",
        Call::Down(_) => "sema_down",
        Call::Up(_) => "sema_up",
        Call::Wait { .. } => "cond_wait",
        Call::Signal { .. } => "cond_signal",
        Call::Broadcast { .. } => "cond_broadcast",
        Call::SetPriority(_) => "thread_set_priority",
        Call::SetNice(_) => "thread_set_nice",
        Call::Say(_) => "thread_get_priority",
        Call::Exit => "thread_exit",
    }
}

impl Record<'_> {
    /// Each violation in the run, as far as it can be judged: up to the first that may have left a trace.
    /// The rules that are `excused` need not be kept.
    pub(crate) fn diagnoses_excusing(&self, mut excused: RuleSet) -> Vec<Diagnosis> {
        let (safety, mut diagnoses) = (safety::first_violation(self), Vec::new());
        let is_modelled = self.program.jitter.is_none();
        let before = safety
            .as_ref()
            .map_or(self.events.len(), |violation| violation.at);
        while let Some(violation) = is_modelled
            .then(|| model::first_violation(self, before, excused))
            .flatten()
        {
            let diagnosis = self.trace(violation, before, excused);
            let is_contained = self.is_contained(RuleSet::default().with(diagnosis.rule));
            excused = excused.with(diagnosis.rule);
            // Of the contained rules, only one is about order. A reading must show any other broken.
            if !is_contained || diagnosis.is_misread() || diagnosis.rule == Rule::WakingPreempts {
                diagnoses.push(diagnosis);
            }
            if !is_contained {
                return diagnoses;
            }
        }
        diagnoses.extend(safety.map(|violation| self.name(violation, excused)));
        diagnoses
    }

    /// Each violation in the run, as far as it can be judged.
    pub fn diagnoses(&self) -> Vec<Diagnosis> {
        self.diagnoses_excusing(RuleSet::default())
    }

    /// The rules without any one of which there would be no such `violation`.
    fn explanations(&self, violation: &Violation, excused: RuleSet) -> Explanations {
        const NARROW: &[Kind] = &[Kind::Narrow, Kind::Contained];
        let is_other = |later: Violation| {
            later.tick > violation.tick
                || (later.at == violation.at
                    && violation.misread().is_some()
                    && later.misread().is_none())
        };
        let is_gone = |rules: RuleSet| {
            model::first_violation(self, violation.at + 1, excused.union(rules))
                .is_none_or(is_other)
        };
        let of_kinds = |kinds: &'static [Kind]| {
            rules::of_kinds(kinds, self.program.mlfqs).filter(move |&rule| !excused.has(rule))
        };
        let explaining = |kinds: &'static [Kind]| {
            of_kinds(kinds)
                .filter(|&rule| is_gone(RuleSet::default().with(rule)))
                .collect::<RuleSet>()
        };
        let (narrow, broad, all) = (
            explaining(NARROW),
            explaining(&[Kind::Broad]),
            of_kinds(NARROW).collect(),
        );
        if narrow.count() > 0 || !is_gone(all) {
            return Explanations {
                narrow,
                broad,
                besides: RuleSet::default(),
                is_doubtful: false,
            };
        }
        // It takes several together, and other sets might do as well as the one that is left here.
        let narrow = of_kinds(NARROW).fold(all, |rules, rule| {
            Some(rules.without(rule))
                .filter(|&fewer| is_gone(fewer))
                .unwrap_or(rules)
        });
        Explanations {
            narrow,
            broad,
            besides: all,
            is_doubtful: true,
        }
    }

    /// Diagnoses a violation of the model's, which has followed the first `count` observations.
    fn trace(&self, mut violation: Violation, count: usize, excused: RuleSet) -> Diagnosis {
        let (of_values, any_order) = (
            RuleSet::from_iter(rules::OF_VALUES),
            excused.union(rules::OF_ORDER.into_iter().collect()),
        );
        let mut found = self.explanations(&violation, excused);
        if violation.misread().is_none() && found.narrow.union(found.broad).intersects(of_values) {
            // If a wrong priority is why the wrong thread runs, its owner often reads it later.
            let later = (!self.is_contained(found.narrow))
                .then(|| model::first_violation(self, count, any_order));
            match later.flatten().filter(|later| later.misread().is_some()) {
                Some(misread) => {
                    (found, violation) = (self.explanations(&misread, any_order), misread)
                }
                None => found.prefer_other_than(of_values),
            }
        }
        let Explanations {
            narrow,
            mut broad,
            mut besides,
            is_doubtful,
        } = found;
        // A sleeper need be on time only if the CPU has nothing else to do.
        if broad.has(Rule::SleepersWake)
            && !matches!(violation.symptom, Symptom::Outranked { running: None, .. })
        {
            (besides, broad) = (
                besides.with(Rule::SleepersWake),
                broad.without(Rule::SleepersWake),
            );
        }
        let rule = rules::rules().find(|&rule| {
            if narrow.count() > 0 {
                narrow.has(rule)
            } else {
                broad.has(rule)
            }
        });
        let rule = rule.unwrap_or(match violation.misread() {
            Some(Quantity::Nice) => Rule::SetNice,
            Some(Quantity::LoadAvg) => Rule::LoadAvg,
            Some(Quantity::RecentCpu) => Rule::RecentCpuTick,
            _ => Rule::Synchronisation,
        });
        let broad = if narrow.count() > 0 {
            broad
        } else {
            broad.with(rule)
        };
        Diagnosis {
            besides: besides.union(self.prerequisites(violation.at)),
            violation,
            rule,
            narrow,
            broad,
            is_doubtful,
            excused,
            site: None,
        }
    }

    /// Whether one of `rules` is contained.
    fn is_contained(&self, rules: RuleSet) -> bool {
        rules::of_kinds(&[Kind::Contained], self.program.mlfqs).any(|rule| rules.has(rule))
    }

    /// The rules that no model can do without, for the calls among the first `count` observations. A
    /// solution that breaks one may show anything afterwards.
    fn prerequisites(&self, count: usize) -> RuleSet {
        let rule = |seen: &TimedEvent| match seen.event {
            RunEvent::Done {
                next: Call::Sleep(_) | Call::SleepUntil(_),
                ..
            } => Some(Rule::SleepersBlock),
            RunEvent::Done {
                next: Call::Down(_) | Call::Wait { .. },
                ..
            } => Some(Rule::Synchronisation),
            _ => None,
        };
        self.events[..count].iter().filter_map(rule).collect()
    }

    /// The call in which the run has crashed; `None` for the timer's interrupt or the idle thread.
    fn crashed_call(&self) -> Option<Call> {
        let is_in_tick = matches!(
            self.events.last()?.event,
            RunEvent::Ticks {
                source: TickSource::Idle | TickSource::Work,
                ..
            }
        );
        self.running
            .filter(|_| !is_in_tick)
            .map(|thread| self.call_of(thread))
    }

    /// Diagnoses a violation whose symptom says enough.
    fn name(&self, violation: Violation, excused: RuleSet) -> Diagnosis {
        let site = (violation.symptom == Symptom::Crash).then(|| {
            self.crashed_call()
                .map_or(function_of(Call::Work(0)), function_of)
        });
        let rule = match (&violation.symptom, self.crashed_call()) {
            (Symptom::Polls, _) => Rule::SleepersBlock,
            (Symptom::WokeEarly { .. }, _) => Rule::SleepLongEnough,
            (Symptom::InterruptsOff(_), _) => Rule::InterruptsRestored,
            (Symptom::Crash, Some(Call::SetPriority(_))) if self.program.mlfqs => {
                Rule::MlfqsIgnoresSetPriority
            }
            (Symptom::Crash, Some(Call::Sleep(..=0))) => Rule::SleepOfNothing,
            (Symptom::Crash, _) => Rule::NoPanic,
            (&Symptom::Forgotten(thread), _)
                if matches!(self.call_of(thread), Call::Sleep(_) | Call::SleepUntil(_)) =>
            {
                Rule::SleepersWake
            }
            (Symptom::Misread { .. }, _) => Rule::GetPriority,
            _ => Rule::Synchronisation,
        };
        let evident = RuleSet::default().with(rule);
        if self.program.jitter.is_none() {
            return Diagnosis {
                violation,
                rule,
                narrow: evident,
                broad: RuleSet::default(),
                besides: RuleSet::default(),
                is_doubtful: false,
                excused,
                site: site.filter(|_| rule == Rule::NoPanic),
            };
        }
        // Ticks in new places also lead to new orders of calls, in which a plain mistake shows.
        let plain: &[Rule] = match rule {
            Rule::GetPriority => &[
                Rule::DonationEnds,
                Rule::SetPriorityWhileHolding,
                Rule::TriedLockDonates,
            ],
            Rule::NoPanic => &[],
            _ => &[Rule::NoPanic],
        };
        let besides = evident
            .without(Rule::NoPanic)
            .union(plain.iter().copied().collect());
        Diagnosis {
            violation,
            rule: Rule::NoRace,
            narrow: RuleSet::default().with(Rule::NoRace),
            broad: RuleSet::default(),
            besides,
            is_doubtful: false,
            excused,
            site,
        }
    }
}

//! From a violation to the rule that it breaks: the one without which it would be no violation.

use sched_core::Priority;
use sched_locale::tr_str;
use sched_scenario::calls::{Call, CallStyle};

use super::{
    accounting::RULES_OF_DECAY,
    model::{self, Followed},
    record::{Record, RunEvent, TimedEvent, takes_inner_lock},
    safety,
    violation::{Quantity, Symptom, Violation},
};
use crate::{
    Rule,
    rule::{Kind, RuleSet, Subject, Under},
};

/// A violation, and the rules that could be the cause of it.
#[derive(Clone)]
pub(crate) struct Diagnosis {
    pub(super) violation: Violation,
    /// The likeliest.
    pub(crate) rule: Rule,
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

/// What the judge makes of one run.
#[derive(Default)]
pub(crate) struct Judgement {
    /// Each violation, up to the first that may have left a trace.
    pub(crate) diagnoses: Vec<Diagnosis>,
    /// The tick from which a right kernel could be in too many states to follow, if there is one.
    pub(crate) abandoned_at: Option<u64>,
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
    /// That of a violation which only `rule` explains.
    pub(super) fn evident(violation: Violation, rule: Rule, excused: RuleSet) -> Self {
        Self {
            violation,
            rule,
            narrow: RuleSet::default().with(rule),
            broad: RuleSet::default(),
            besides: RuleSet::default(),
            is_doubtful: false,
            excused,
            site: None,
        }
    }

    /// The rules that each explain it by themselves.
    pub(super) fn explaining(&self) -> RuleSet {
        if self.is_doubtful {
            self.broad
        } else {
            self.broad.union(self.narrow)
        }
    }

    /// How many observations come before the violation.
    pub(crate) fn observations(&self) -> usize {
        self.violation.at
    }

    /// Whether a thread has read a wrong figure, which is surer than that a wrong thread has run.
    pub(crate) fn is_misread(&self) -> bool {
        self.violation.misread().is_some()
    }
}

/// The function of Pintos that `call` calls.
pub(super) fn function_of(call: Call) -> &'static str {
    match call {
        Call::Start => tr_str!("the start of a thread"),
        Call::Work(_) | Call::WorkUntil(_) | Call::WorkFor(_) => tr_str!("the timer interrupt"),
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
        Call::Say(_) => "msg",
        Call::Exit => "thread_exit",
    }
}

impl Record<'_> {
    /// Judges the run, in which the `excused` rules need not be kept.
    pub(crate) fn judge(&self, excused: RuleSet) -> Judgement {
        let program = self.program;
        let leaves_order_open =
            matches!(program.style, CallStyle::Unblock | CallStyle::InterruptsOff);
        if program.ages {
            self.judge_safety(excused.with(Rule::GetPriority))
        } else if leaves_order_open
            || program.jitter.is_some()
            || (program.mlfqs && program.has_extra_ticks())
        {
            self.judge_safety(excused)
        } else if program.has_ticks_within_calls() {
            self.judge_preempted(excused)
        } else {
            self.laid_to_style(self.judge_plainly(excused))
        }
    }

    fn judge_plainly(&self, mut excused: RuleSet) -> Judgement {
        let (safety, mut judgement) =
            (safety::first_violation(self, excused), Judgement::default());
        let before = safety
            .as_ref()
            .map_or(self.events.len(), |violation| violation.at);
        loop {
            let diagnosis = match model::follow(self, before, excused) {
                Followed::UpTo(violation) => self.trace(violation, before, excused),
                Followed::Wholly => break,
                Followed::Partly(tick) => {
                    judgement.abandoned_at = Some(tick);
                    break;
                }
            };
            let is_contained = self.is_contained(RuleSet::default().with(diagnosis.rule));
            excused = excused.with(diagnosis.rule);
            // Of the contained rules, only one is about order. A reading must show any other broken,
            // and until one does, it is the order that is wrong.
            if !is_contained || diagnosis.is_misread() || diagnosis.rule == Rule::WakingPreempts {
                judgement.diagnoses.push(diagnosis);
            } else {
                let others = diagnosis
                    .narrow
                    .difference(self.rules_of(&[Kind::Contained]));
                let rule = others
                    .by_precedence()
                    .first()
                    .copied()
                    .unwrap_or(Rule::MlfqsReorders);
                judgement.diagnoses.push(Diagnosis { rule, ..diagnosis });
            }
            if !is_contained {
                return judgement;
            }
        }
        judgement
            .diagnoses
            .extend(safety.map(|violation| self.name(violation, excused)));
        judgement
    }

    /// `violation`, with the readings that all the rules allow. Excusing some may have let more pass.
    pub(super) fn by_all_rules(&self, violation: &Violation) -> Violation {
        match model::follow(self, violation.at + 1, RuleSet::default()) {
            Followed::UpTo(strict)
                if strict.at == violation.at
                    && strict.misread().is_some()
                    && strict.misread() == violation.misread() =>
            {
                strict
            }
            _ => violation.clone(),
        }
    }

    /// Judges only what must hold whatever the priorities are.
    pub(crate) fn judge_safety(&self, excused: RuleSet) -> Judgement {
        let diagnosis =
            safety::first_violation(self, excused).map(|violation| self.name(violation, excused));
        self.laid_to_style(Judgement {
            diagnoses: diagnosis.into_iter().collect(),
            abandoned_at: None,
        })
    }

    /// Whether the model gets past `violation` if the `excused` rules need not be kept; `None` if that leaves too many states to tell.
    fn is_gone(&self, violation: &Violation, excused: RuleSet) -> Option<bool> {
        match model::follow(self, violation.at + 1, excused) {
            Followed::Wholly => Some(true),
            Followed::Partly(_) => None,
            Followed::UpTo(later) => Some(
                later.tick > violation.tick
                    || (later.at == violation.at
                        && violation.misread().is_some()
                        && later.misread().is_none()),
            ),
        }
    }

    /// The one of the `broken` rules that accounts for `diagnosis`, alone or with others of them.
    pub(crate) fn cause_among(&self, diagnosis: &Diagnosis, broken: RuleSet) -> Option<Rule> {
        let first = |rules: RuleSet| rules.intersection(broken).by_precedence().first().copied();
        let alone = first(diagnosis.narrow)
            .or_else(|| first(diagnosis.broad))
            .or_else(|| first(diagnosis.besides));
        // One more rule is charged only if the broken ones are seen not to account for it.
        let is_gone = |rules: RuleSet| {
            self.is_gone(&diagnosis.violation, diagnosis.excused.union(rules)) != Some(false)
        };
        // `trace` falls back on `synchronisation` when no rule explains a violation, so the rule's kind alone does not tell.
        let is_named_by_symptom = diagnosis.narrow.has(diagnosis.rule)
            && (diagnosis.rule.in_c()).is_none_or(|rule| rule.kind == Kind::Evident);
        let is_of_model = !is_named_by_symptom && diagnosis.violation.symptom != Symptom::Crash;
        alone.or_else(|| {
            let mut needed =
                (is_of_model && broken.count() > 1 && is_gone(broken)).then_some(broken)?;
            for rule in broken.by_precedence().into_iter().rev() {
                needed = Some(needed.without(rule))
                    .filter(|&fewer| is_gone(fewer))
                    .unwrap_or(needed);
            }
            // For a misread figure, name a rule about who runs first only if no other is needed.
            let mut needed = needed.by_precedence();
            needed.sort_by_key(|rule| !(diagnosis.is_misread() && rule.is_about(Subject::Order)));
            needed.pop()
        })
    }

    /// The rules of these `kinds` that hold under this run's scheduler.
    fn rules_of(&self, kinds: &[Kind]) -> RuleSet {
        let other = if self.program.mlfqs {
            Under::Priorities
        } else {
            Under::Formulas
        };
        RuleSet::in_c(|rule| kinds.contains(&rule.kind) && rule.under != other)
    }

    /// The rules without any one of which there would be no such `violation`.
    fn explanations(&self, violation: &Violation, excused: RuleSet) -> Explanations {
        const NARROW: &[Kind] = &[Kind::Narrow, Kind::Contained];
        let is_gone = |rules: RuleSet| self.is_gone(violation, excused.union(rules)) == Some(true);
        // A thread's priority is checked after its other figures, so it has inherited the right ones.
        let cleared = match violation.misread() {
            Some(Quantity::Priority) => {
                RuleSet::from_iter([Rule::NiceInherited, Rule::RecentCpuInherited])
            }
            _ => RuleSet::default(),
        };
        let of_kinds = |kinds: &'static [Kind]| {
            self.rules_of(kinds)
                .difference(excused.union(cleared))
                .by_precedence()
                .into_iter()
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
        // Only a missing clamp gives a priority out of range, whichever call has worked it out.
        let is_unclamped = narrow.has(Rule::MlfqsClamps)
            && matches!(violation.symptom, Symptom::Misread { value, .. }
                if !(0..=Priority::MAX.get().into()).contains(&value));
        let narrow = match is_unclamped {
            true => RuleSet::default().with(Rule::MlfqsClamps),
            false => narrow,
        };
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
        let of_values = RuleSet::in_c(|rule| rule.subject == Subject::Reading);
        let any_order = excused.union(RuleSet::in_c(|rule| rule.subject == Subject::Order));
        let mut found = self.explanations(&violation, excused);
        if violation.misread().is_none() && found.narrow.union(found.broad).intersects(of_values) {
            // If a wrong priority is why the wrong thread runs, its owner often reads it later.
            match (!self.is_contained(found.narrow)).then(|| model::follow(self, count, any_order))
            {
                Some(Followed::UpTo(misread)) if misread.misread().is_some() => {
                    (found, violation) = (self.explanations(&misread, any_order), misread)
                }
                _ => found.prefer_other_than(of_values),
            }
        }
        let Explanations {
            narrow,
            mut broad,
            mut besides,
            is_doubtful,
        } = found;
        // A sleeper need be on time only if the CPU has nothing else to do. One that is passed over may also
        // be left asleep until the next switch, by a solution whose timer does not preempt.
        if broad.has(Rule::SleepersWake)
            && !matches!(violation.symptom, Symptom::Outranked { running: None, .. })
        {
            (besides, broad) = (
                besides.with(Rule::SleepersWake).with(Rule::WakingPreempts),
                broad.without(Rule::SleepersWake),
            );
        }
        let rule = if narrow.count() > 0 { narrow } else { broad }
            .by_precedence()
            .first()
            .copied();
        let rule = rule.unwrap_or(match violation.misread() {
            Some(Quantity::Nice) => Rule::SetNice,
            Some(Quantity::LoadAvg) => Rule::LoadAvg,
            Some(Quantity::RecentCpu) => Rule::RecentCpuTick,
            Some(Quantity::Priority) if self.program.mlfqs => Rule::MlfqsFormula,
            Some(Quantity::Priority) if violation.reads_too_much() => Rule::DonationEnds,
            Some(Quantity::Priority) => Rule::GetPriority,
            None => Rule::Synchronisation,
        });
        // The probes say whether the queue is right at all. Only changing priorities can spoil it here and not there.
        let rule = if self.program.mlfqs && rule == Rule::HighestRuns {
            Rule::MlfqsReorders
        } else {
            rule
        };
        let broad = if narrow.count() > 0 {
            broad
        } else {
            broad.with(rule)
        };
        let narrow = match self.is_load_only_misreported(&violation, excused) {
            true => narrow.with(Rule::Hundredths),
            false => narrow,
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

    /// Whether only the getter of load_avg is wrong: recent_cpu, which the probe leaves unchecked, has decayed by the right load.
    fn is_load_only_misreported(&self, violation: &Violation, excused: RuleSet) -> bool {
        let with_decay = excused.difference(RULES_OF_DECAY.into_iter().collect());
        violation.misread() == Some(Quantity::LoadAvg)
            && self.is_probe_of_load
            && self.is_gone(violation, with_decay) == Some(true)
    }

    /// Whether one of `rules` is contained.
    pub(super) fn is_contained(&self, rules: RuleSet) -> bool {
        self.rules_of(&[Kind::Contained]).intersects(rules)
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
            RunEvent::Done { next, .. } if self.program.mlfqs && takes_inner_lock(next) => {
                Some(Rule::MlfqsDoesNotDonate)
            }
            _ => None,
        };
        let rules: RuleSet = self.events[..count].iter().filter_map(rule).collect();
        rules.union(self.rule_of_tries(count))
    }

    /// The rule of `lock_try_acquire`, if that has given a lock among the first `count` observations.
    /// The release of a lock that was never counted as held can unlink any other.
    pub(super) fn rule_of_tries(&self, count: usize) -> RuleSet {
        let rule = |seen: &TimedEvent| match seen.event {
            RunEvent::Done {
                call: Call::TryAcquire { .. },
                returned,
                ..
            } if returned.has_got_lock => Some(Rule::TriedLockDonates),
            _ => None,
        };
        self.events.iter().take(count).filter_map(rule).collect()
    }
}

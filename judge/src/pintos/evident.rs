//! Violations whose symptom names the rule with no help from the model, such as a crash or an early wake-up.

use std::collections::BTreeSet;

use sched_scenario::calls::{Call, TickSource};

use super::{
    diagnosis::{Diagnosis, function_of},
    record::{Record, RunEvent},
    violation::{Symptom, Violation},
};
use crate::{Rule, rule::RuleSet};

impl Record<'_> {
    /// Whether the run ends while a lock is held, or being released, that `lock_try_acquire` has given.
    fn holds_tried_lock(&self) -> bool {
        let mut tried = BTreeSet::new();
        for timed in &self.events {
            match timed.event {
                RunEvent::Done {
                    call: Call::TryAcquire { lock, .. },
                    returned,
                    thread,
                    ..
                } if returned.has_got_lock => tried.insert((thread, lock)),
                RunEvent::Done {
                    call: Call::Release(lock),
                    thread,
                    ..
                } => tried.remove(&(thread, lock)),
                _ => false,
            };
        }
        !tried.is_empty()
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
    pub(super) fn name(&self, violation: Violation, excused: RuleSet) -> Diagnosis {
        let site = (violation.symptom == Symptom::Crash).then(|| {
            self.crashed_call()
                .map_or(function_of(Call::Work(0)), function_of)
        });
        let rule = match (&violation.symptom, self.crashed_call()) {
            (Symptom::Polls, _) => Rule::SleepersBlock,
            (Symptom::WokeEarly { .. }, _) => Rule::SleepLongEnough,
            (Symptom::ChangedLevel(_), _) => Rule::InterruptsRestored,
            (Symptom::Crash, Some(Call::SetPriority(_))) if self.program.mlfqs => {
                Rule::MlfqsIgnoresSetPriority
            }
            (Symptom::Crash, Some(Call::Sleep(..=0))) => Rule::SleepOfNothing,
            // With one thread, nothing but the way in which the lock was taken can be the cause.
            (Symptom::Crash, Some(Call::Release(_)))
                if self.holds_tried_lock() && self.routines.len() == 1 =>
            {
                Rule::TriedLockDonates
            }
            (Symptom::Crash, _) => Rule::NoPanic,
            (&Symptom::Forgotten(thread), _)
                if matches!(self.call_of(thread), Call::Sleep(_) | Call::SleepUntil(_)) =>
            {
                Rule::SleepersWake
            }
            (Symptom::Misread { .. }, _) => Rule::GetPriority,
            _ => Rule::Synchronisation,
        };
        let plain = Diagnosis {
            besides: site.map_or(RuleSet::default(), |_| self.rule_of_tries(violation.at)),
            site: site.filter(|_| rule == Rule::NoPanic),
            ..Diagnosis::evident(violation, rule, excused)
        };
        match self.program.has_ticks_within_calls() {
            true => self.as_race(plain, site),
            false => plain,
        }
    }
}

//! Violations that only a tick within a call, or an unusual call style, has brought about. They are laid to rules of their own.

use sched_scenario::calls::CallStyle;

use super::{
    diagnosis::{Diagnosis, Judgement},
    model::{self, Followed},
    record::Record,
    violation::Symptom,
};
use crate::{Rule, rule::RuleSet};

impl Record<'_> {
    /// Judges a run with preemptions within calls. Each call may take effect at any moment between its start and its return.
    pub(super) fn judge_preempted(&self, excused: RuleSet) -> Judgement {
        let mut judgement = self.judge_safety(excused);
        // A sleeper that polls would mislead the model.
        if judgement.diagnoses.is_empty() && !excused.has(Rule::SleepersBlock) {
            match model::follow(self, self.events.len(), excused) {
                Followed::Wholly => {}
                Followed::Partly(tick) => judgement.abandoned_at = Some(tick),
                Followed::UpTo(violation) => judgement.diagnoses.push(Diagnosis {
                    // One more, since the violation may be the return from `lock_try_acquire` itself.
                    besides: self.rule_of_tries(violation.at + 1),
                    ..Diagnosis::evident(violation, Rule::NoPriorityRace, excused)
                }),
            }
        }
        judgement
    }

    /// What would be `plain` in a run with no ticks within calls. A crash has that `site`.
    pub(super) fn as_race(&self, plain: Diagnosis, site: Option<&'static str>) -> Diagnosis {
        // Ticks in new places also lead to new orders of calls, in which a plain mistake shows.
        let (rule, mistakes): (Rule, &[Rule]) = match plain.rule {
            Rule::GetPriority => (
                Rule::NoPriorityRace,
                &[
                    Rule::DonationEnds,
                    Rule::SetPriorityWhileHolding,
                    Rule::TriedLockDonates,
                ],
            ),
            // Only a search has control runs that would show such a crash.
            _ if plain.rule != Rule::NoPanic && self.program.jitter.is_some() => {
                (Rule::NoRace, &[Rule::NoPanic])
            }
            _ => (Rule::NoRace, &[]),
        };
        Diagnosis {
            besides: plain
                .narrow
                .without(Rule::NoPanic)
                .union(plain.besides)
                .union(mistakes.iter().copied().collect()),
            site,
            ..Diagnosis::evident(plain.violation, rule, plain.excused)
        }
    }

    /// `judgement`, with each violation laid to the rule that this run's call style puts at stake.
    pub(super) fn laid_to_style(&self, mut judgement: Judgement) -> Judgement {
        for diagnosis in &mut judgement.diagnoses {
            let rule = match self.program.style {
                _ if self.is_contained(diagnosis.narrow)
                    || self.program.has_ticks_within_calls() =>
                {
                    continue;
                }
                CallStyle::Plain | CallStyle::TryDown | CallStyle::OwnTest => continue,
                CallStyle::Handler
                    if matches!(diagnosis.violation.symptom, Symptom::Outranked { .. }) =>
                {
                    Rule::HandlerPreempts
                }
                CallStyle::Handler | CallStyle::Unblock => Rule::HandlerCalls,
                CallStyle::InterruptsOff => Rule::InterruptsStayOff,
                CallStyle::Garbage => Rule::InitSetsFields,
                CallStyle::BeforeStart => Rule::LocksBeforeStart,
                CallStyle::FewPages => Rule::PagesFreed,
                CallStyle::ShortSleeps => Rule::ShortSleeps,
            };
            *diagnosis = Diagnosis::evident(diagnosis.violation.clone(), rule, diagnosis.excused);
        }
        judgement
    }
}

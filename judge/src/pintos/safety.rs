//! What must hold whatever the priorities, and wherever a tick comes.
//!
//! A call that gives something up is taken to do so as it begins, and one that takes something as it
//! returns. That is the most that any order of their real moments could allow.

use sched_launch::pintos::End;
use sched_scenario::calls::{Call, EndReason, Return, TickSource};

use super::{
    record::{Record, RunEvent, Thread, TimedEvent},
    violation::{Quantity, Symptom, Violation},
};
use crate::{Rule, rule::RuleSet};

/// A sleeper that has had the CPU so often in one call does not leave it alone.
const MOST_TURNS: u32 = 10;

#[derive(Clone, Copy, Default)]
struct ThreadFacts {
    base: i32,
    locks: u32,
    /// In `timer_sleep`: when that may end, and how often it has had the CPU since.
    sleep: Option<(u64, u32)>,
}

#[derive(Clone, Copy, Default)]
struct Condvar {
    waiters: u32,
    signalled: u32,
}

struct SafetyChecker<'a> {
    record: &'a Record<'a>,
    excused: RuleSet,
    threads: Vec<ThreadFacts>,
    is_held: Vec<bool>,
    counts: Vec<u64>,
    condvars: Vec<Condvar>,
}

/// The first violation of what is always so. Only polling and changing the interrupt level can be `excused`.
pub(super) fn first_violation(record: &Record<'_>, excused: RuleSet) -> Option<Violation> {
    let program = record.program;
    let mut checker = SafetyChecker {
        record,
        excused,
        threads: (0..record.routines.len())
            .map(|thread| ThreadFacts {
                base: record.first_priority(thread),
                ..ThreadFacts::default()
            })
            .collect(),
        is_held: vec![false; program.locks as usize],
        counts: program
            .semaphores
            .iter()
            .map(|&count| count.into())
            .collect(),
        condvars: vec![Condvar::default(); program.condvars as usize],
    };
    let during = record.events.iter().enumerate().find_map(|(at, seen)| {
        Some(Violation {
            at,
            tick: seen.tick,
            symptom: checker.see(seen).err().filter(|symptom| {
                *symptom != Symptom::Polls || !excused.has(Rule::SleepersBlock)
            })?,
        })
    });
    let at_end = || {
        let symptom = match record.end {
            _ if record.has_crashed_in_deadlock() => return None,
            _ if record.has_crashed() => Symptom::Crash,
            End::Reported(EndReason::Stalled) => Symptom::Forgotten(
                (0..record.routines.len()).find(|&thread| checker.could_go_on(thread))?,
            ),
            _ => return None,
        };
        Some(Violation {
            at: record.events.len(),
            tick: record.now,
            symptom,
        })
    };
    during.or_else(at_end)
}

impl SafetyChecker<'_> {
    fn see(&mut self, seen: &TimedEvent) -> Result<(), Symptom> {
        let program = self.record.program;
        match seen.event {
            RunEvent::Ticks {
                source: TickSource::Polling,
                ..
            } => Err(Symptom::Polls),
            RunEvent::Switch {
                to: Some(thread), ..
            } if let Some((due, turns)) = &mut self.threads[thread].sleep
                && seen.tick < *due
                && !program.has_extra_ticks() =>
            {
                *turns += 1;
                if *turns < MOST_TURNS {
                    Ok(())
                } else {
                    Err(Symptom::Polls)
                }
            }
            RunEvent::Done {
                thread,
                call,
                returned,
                next,
                ..
            } => {
                self.finish(thread, call, returned, seen.tick)?;
                let ThreadFacts { base, locks, .. } = self.threads[thread];
                // With no jitter the model of priorities says the same, and more.
                if program.jitter.is_some()
                    && !program.mlfqs
                    && locks == 0
                    && returned.readings.priority != base
                {
                    return Err(Symptom::Misread {
                        thread,
                        quantity: Quantity::Priority,
                        value: returned.readings.priority,
                        allowed: base..=base,
                    });
                }
                self.begin(thread, next, seen.tick);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn finish(
        &mut self,
        thread: Thread,
        call: Call,
        returned: Return,
        now: u64,
    ) -> Result<(), Symptom> {
        let facts = &mut self.threads[thread];
        if returned.has_changed_level && !self.excused.has(Rule::InterruptsRestored) {
            return Err(Symptom::ChangedLevel(thread));
        } else if let Some((due, _)) = facts.sleep.take().filter(|&(due, _)| now < due) {
            return Err(Symptom::WokeEarly { thread, due });
        }
        let too_early = Symptom::Returned(thread);
        let taken = match call {
            Call::Acquire(lock) => lock,
            Call::TryAcquire { lock, .. } if returned.has_got_lock => lock,
            Call::Wait { condvar, lock } => {
                let condvar = &mut self.condvars[condvar as usize];
                condvar.signalled = condvar.signalled.checked_sub(1).ok_or(too_early.clone())?;
                condvar.waiters -= 1;
                lock
            }
            Call::Down(semaphore) => {
                let count = &mut self.counts[semaphore as usize];
                *count = count.checked_sub(1).ok_or(too_early)?;
                return Ok(());
            }
            _ => return Ok(()),
        };
        facts.locks += 1;
        if std::mem::replace(&mut self.is_held[taken as usize], true) {
            Err(too_early)
        } else {
            Ok(())
        }
    }

    fn begin(&mut self, thread: Thread, call: Call, now: u64) {
        let facts = &mut self.threads[thread];
        facts.sleep = call
            .sleep_length(now)
            .map(|ticks| (now.saturating_add(ticks.max(0) as u64), 0));
        if let Call::Release(lock) | Call::Wait { lock, .. } = call {
            self.is_held[lock as usize] = false;
            facts.locks -= 1;
        }
        match call {
            Call::Up(semaphore) => self.counts[semaphore as usize] += 1,
            Call::SetPriority(priority) => facts.base = priority.into(),
            Call::Wait { condvar, .. } => self.condvars[condvar as usize].waiters += 1,
            Call::Signal { condvar, .. } | Call::Broadcast { condvar, .. } => {
                let condvar = &mut self.condvars[condvar as usize];
                condvar.signalled = if matches!(call, Call::Signal { .. }) {
                    condvar.waiters.min(condvar.signalled + 1)
                } else {
                    condvar.waiters
                };
            }
            _ => {}
        }
    }

    /// Whether nothing stands in the way of `thread`, in a run that has stalled.
    fn could_go_on(&self, thread: Thread) -> bool {
        match self.record.call_of(thread) {
            Call::Exit => false,
            Call::Acquire(lock) => !self.is_held[lock as usize],
            Call::Down(semaphore) => self.counts[semaphore as usize] > 0,
            Call::Wait { condvar, lock } => {
                self.condvars[condvar as usize].signalled > 0 && !self.is_held[lock as usize]
            }
            _ => true,
        }
    }
}

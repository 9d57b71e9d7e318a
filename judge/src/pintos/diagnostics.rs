//! From a violation to the facts that a student is told of it.

use sched_core::{ThreadId, Tick};
use sched_launch::{
    Result,
    pintos::{Kernel, ListFault, Place, Preemption, Symbols},
};
use sched_scenario::{
    Scenario,
    calls::{Call, CallStyle, Unrolled},
};
use sched_trace::{Excerpt, Recording, Run, Viewed};

use super::{
    diagnosis::{Diagnosis, function_of},
    message::{Contrast, Hint, Interruption, Mover, Progress, Window},
    record::{Record, RunEvent, Thread, TimedEvent, takes_inner_lock},
    violation::{Quantity, Symptom, Violation},
    wording,
};
use crate::Rule;

impl Record<'_> {
    /// The call that `thread` is in after the first `count` observations.
    pub(crate) fn call_after(&self, thread: Thread, count: usize) -> Call {
        let done = self.events[..count]
            .iter()
            .rev()
            .find_map(|timed| match timed.event {
                RunEvent::Done {
                    thread: own, next, ..
                } if own == thread => Some(next),
                _ => None,
            });
        done.unwrap_or(Call::Start)
    }

    /// Whether `thread` was blocked when it last lost the CPU, among the first `count` observations.
    fn has_blocked(&self, thread: Thread, count: usize) -> bool {
        let left = self.events[..count]
            .iter()
            .rev()
            .find_map(|timed| match timed.event {
                RunEvent::Switch {
                    from,
                    is_from_ready,
                    ..
                } if from == Some(thread) => Some(!is_from_ready),
                _ => None,
            });
        left == Some(true)
    }

    fn contrast(
        &self,
        &Violation {
            at,
            tick,
            ref symptom,
        }: &Violation,
        run: &Run<'_>,
    ) -> Option<Contrast> {
        let name = |thread: Thread| run.name(ThreadId(thread as _)).to_string();
        let function = |thread: Thread| function_of(self.call_after(thread, at));
        let mover = |thread: Thread| Mover {
            name: name(thread),
            progress: match self.call_after(thread, at) {
                Call::Start => Progress::Begins,
                Call::Work(_) | Call::WorkUntil(_) | Call::WorkFor(_) | Call::Say(_) => {
                    Progress::Works
                }
                _ => Progress::ReturnsFrom(function(thread)),
            },
        };
        Some(match *symptom {
            Symptom::Outranked {
                running: Some((running, own)),
                ready: (ready, priority),
            } => Contrast::Outranked {
                wanted: (mover(ready), priority),
                is_blocked: self.has_blocked(ready, at),
                running: (mover(running), own),
            },
            Symptom::Outranked {
                running: None,
                ready: (ready, _),
            } => Contrast::Idles {
                wanted: mover(ready),
            },
            Symptom::NoTurn {
                running,
                ready,
                is_yield: true,
            } => Contrast::NoTurnOnYield {
                wanted: name(ready),
                running: name(running),
            },
            Symptom::NoTurn { running, ready, .. } => Contrast::NoTurnAfterSlice {
                wanted: name(ready),
                running: name(running),
            },
            Symptom::Misread {
                thread,
                quantity,
                value,
                ref allowed,
            } => Contrast::Misread {
                reader: mover(thread),
                quantity,
                value,
                allowed: allowed.clone(),
            },
            Symptom::Returned(thread)
                if matches!(self.call_after(thread, at), Call::TryAcquire { .. }) =>
            {
                Contrast::WrongTry {
                    thread: name(thread),
                }
            }
            Symptom::Returned(thread) => Contrast::ReturnsEarly {
                thread: name(thread),
                function: function(thread),
            },
            Symptom::Forgotten(thread) => Contrast::Forgotten(mover(thread)),
            Symptom::WokeEarly { thread, due } => Contrast::WakesEarly {
                thread: name(thread),
                due,
                tick,
            },
            Symptom::Polls => Contrast::Polls,
            Symptom::ChangedLevel(thread) => Contrast::ChangedLevel {
                thread: name(thread),
                function: function(thread),
                were_on: self.program.style != CallStyle::InterruptsOff,
            },
            Symptom::Crash => Contrast::Crash(self.crash_facts()?),
        })
    }

    /// What happened from `preemption` until its thread went on, within the first `count` observations.
    fn interruption(
        &self,
        preemption: &Preemption,
        count: usize,
        run: &Run<'_>,
        symbols: &Symbols<'_>,
    ) -> Option<Interruption> {
        let name = |thread: Thread| run.name(ThreadId(thread as _)).to_string();
        let mut events = self
            .events
            .iter()
            .take(count + 1)
            .skip(preemption.at)
            .map(|timed| timed.event);
        let Some(RunEvent::Ticks {
            running: Some(preempted),
            ..
        }) = events.next()
        else {
            return None;
        };
        let mut meanwhile: Vec<(String, Vec<&'static str>)> = Vec::new();
        for event in events {
            match event {
                RunEvent::Switch {
                    to: Some(thread), ..
                }
                | RunEvent::Done { thread, .. }
                    if thread == preempted =>
                {
                    break;
                }
                RunEvent::Switch {
                    to: Some(thread), ..
                } => meanwhile.push((name(thread), Vec::new())),
                RunEvent::Done {
                    next: Call::Work(_) | Call::WorkUntil(_) | Call::WorkFor(_),
                    ..
                } => {}
                RunEvent::Done { next, .. } => meanwhile.last_mut()?.1.push(function_of(next)),
                _ => {}
            }
        }
        let mut calls = symbols.own_calls(&preemption.calls);
        // A function that is at its closing brace has nothing left to do, so its caller's line says more.
        if let [
            Place {
                source: Some((_, _, code)),
                ..
            },
            _,
            ..,
        ] = &calls[..]
            && code == "}"
        {
            calls.remove(0);
        }
        Some(Interruption {
            thread: name(preempted),
            calls,
            meanwhile,
        })
    }

    /// The first misuse of a list up to the violation, which `kernel` finds by making the run again with checks.
    pub(crate) fn list_fault(
        &self,
        diagnosis: &Diagnosis,
        kernel: &Kernel,
    ) -> Result<Option<(ListFault, Place)>> {
        // Under a debugger each boot waits for it, and with the checks a tick would come in another place.
        if kernel.has_debugger() || self.program.has_extra_ticks() {
            return Ok(None);
        }
        kernel.list_fault(std::slice::from_ref(self.program), diagnosis.observations())
    }

    /// The broken rule, what should have happened, and the trace around it. For a race, that has this `window`.
    pub(crate) fn explain(
        &self,
        diagnosis: &Diagnosis,
        (scenario, unrolled): (&Scenario, &Unrolled),
        kernel: &Kernel,
        window: Option<&Window>,
    ) -> Result<String> {
        let list_fault = self.list_fault(diagnosis, kernel)?;
        let Violation {
            at,
            tick,
            ref symptom,
        } = diagnosis.violation;
        let mut viewed = Viewed::new(Run::new(scenario), Recording::default());
        let positions = self.write_trace(
            unrolled,
            self.crash().lines().next().unwrap_or_default(),
            &mut viewed,
        );
        let (run, recording) = viewed.finish();
        let hints = match (symptom, list_fault) {
            _ if window.is_some() => Vec::new(),
            (Symptom::Crash, list_fault) => self.hints_for_crash(list_fault),
            (_, Some((fault, place))) => vec![Hint::ListBefore(fault, place)],
            _ if diagnosis.rule == Rule::GetPriority
                && self.reads_lower_waiter(&diagnosis.violation) =>
            {
                vec![Hint::DonationLowers]
            }
            // A thread's priority is the only figure that a lock can change.
            (&Symptom::Misread { thread, .. }, _)
                if diagnosis.violation.misread() == Some(Quantity::Priority) =>
            {
                Some(self.call_after(thread, at))
                    .filter(|&call| takes_inner_lock(call))
                    .filter(|_| {
                        diagnosis.rule == Rule::MultipleDonations || !self.has_switched_in_call(at)
                    })
                    .map(|call| Hint::InnerLock(function_of(call)))
                    .into_iter()
                    .collect()
            }
            _ => Vec::new(),
        };
        let contrast = self
            .contrast(&self.by_all_rules(&diagnosis.violation), &run)
            .map(|contrast| wording::violation(diagnosis.rule, tick, &contrast));
        let excerpt = Excerpt::of_c_code(&run, &recording, positions[at], Tick(tick));
        let symbols = kernel.symbols();
        let interruptions = self
            .history
            .preemptions
            .iter()
            .filter_map(|preemption| self.interruption(preemption, at, &run, &symbols));
        Ok(format!(
            "{}{}{}{}{}\n{excerpt}",
            contrast.unwrap_or_default(),
            wording::style(self.program.style),
            wording::hints(&hints),
            interruptions
                .map(|each| wording::interruption(&each))
                .collect::<String>(),
            window.map(wording::window).unwrap_or_default(),
        ))
    }

    /// Whether `violation` is a priority that is too low, and equals that of another thread which is in `lock_acquire`.
    fn reads_lower_waiter(&self, violation: &Violation) -> bool {
        let Symptom::Misread {
            thread: reader,
            value,
            ref allowed,
            ..
        } = violation.symptom
        else {
            return false;
        };
        let is_waiter = |timed: &TimedEvent| {
            matches!(timed.event, RunEvent::Done { thread, returned, next: next @ Call::Acquire(_), .. }
                if thread != reader
                    && returned.readings.priority == value
                    && self.call_after(thread, violation.at) == next)
        };
        value < *allowed.start() && self.events[..violation.at].iter().any(is_waiter)
    }

    /// Whether another thread has run since the last call returned, among the first `count` observations.
    fn has_switched_in_call(&self, count: usize) -> bool {
        !matches!(
            self.events[..count].last().map(|timed| timed.event),
            Some(RunEvent::Done { .. })
        )
    }
}

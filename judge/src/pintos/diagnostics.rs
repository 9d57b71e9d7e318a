//! A violation or a crash in words.

use sched_core::{ThreadId, Tick};
use sched_launch::pintos::{End, Kernel};
use sched_scenario::{
    Scenario,
    calls::{Call, EndReason, Unrolled},
};
use sched_trace::{Excerpt, Recording, Run, Viewed};

use super::{
    Diagnosis,
    diagnosis::function_of,
    record::{Record, RunEvent, Thread},
    violation::{Quantity, Symptom, Violation},
};

const PAGE_FAULT: u8 = 14;
const DIVISION_ERROR: u8 = 0;
/// The calls of a backtrace that are shown.
const SHOWN_CALLS: usize = 12;

impl Record<'_> {
    /// How the run has crashed, with a backtrace. It is empty if it has not.
    pub fn crash(&self, kernel: &Kernel) -> String {
        let cause = match &self.end {
            _ if !self.has_crashed() => return String::new(),
            End::Lost(why) => why.clone(),
            End::Reported(EndReason::Panic) => format!(
                "the kernel panics: {}",
                self.history.message.trim_start_matches("./")
            ),
            End::Reported(EndReason::Exception {
                vector: PAGE_FAULT,
                address,
            }) => {
                let hint = match address {
                    0..0x1000 | 0xffff_f000.. => ", through a null pointer",
                    0xcccc_c000..0xcccc_e000 => {
                        ", through a pointer that was read from freed memory"
                    }
                    _ => "",
                };
                format!("there is a page fault on address {address:#x}{hint}")
            }
            End::Reported(EndReason::Exception {
                vector: DIVISION_ERROR,
                ..
            }) => "there is a division by zero".into(),
            End::Reported(EndReason::Exception { vector, .. }) => {
                format!("the CPU raises exception {vector}")
            }
            End::Reported(EndReason::Hang) => {
                "the kernel hangs: millions of instructions pass, and no call returns".into()
            }
            End::Reported(EndReason::StackOverflow) => {
                "a thread overflows its stack of 4 kB".into()
            }
            End::Reported(_) => "thread_create returns TID_ERROR".into(),
        };
        kernel
            .backtrace(self.history)
            .iter()
            .take(SHOWN_CALLS)
            .fold(cause, |text, place| format!("{text}\n    {place}"))
    }

    /// The innermost line of a crash that is not in Pintos's library, as `FILE:LINE`.
    pub(crate) fn line_of_crash(&self, kernel: &Kernel) -> Option<String> {
        let places = self.has_crashed().then(|| kernel.backtrace(self.history))?;
        let mut lines = places.into_iter().filter_map(|place| place.source);
        lines
            .find(|(file, ..)| !file.starts_with("lib/"))
            .map(|(file, line, _)| format!("{file}:{line}"))
    }

    /// The call that `thread` is in after the first `count` observations.
    fn call_after(&self, thread: Thread, count: usize) -> Call {
        let done = self.events[..count]
            .iter()
            .rev()
            .find_map(|seen| match seen.event {
                RunEvent::Done {
                    thread: own, next, ..
                } if own == thread => Some(next),
                _ => None,
            });
        done.unwrap_or(Call::Start)
    }

    /// What should have happened, and what did.
    fn contrast(
        &self,
        Violation { at, tick, symptom }: &Violation,
        run: &Run<'_>,
        crash: &str,
    ) -> (String, String) {
        let name = |thread: Thread| run.name(ThreadId(thread as _)).to_string();
        let call = |thread: Thread| self.call_after(thread, *at);
        let function = |thread: Thread| function_of(call(thread));
        let goes_on = |thread: Thread| match call(thread) {
            Call::Start => "begins to run".into(),
            Call::Work(_) | Call::WorkUntil(_) | Call::WorkFor(_) | Call::Say(_) => {
                "goes on working".into()
            }
            _ => format!("returns from {}", function(thread)),
        };
        match *symptom {
            Symptom::Outranked {
                running: Some((running, own)),
                ready: (ready, priority),
            } => (
                format!("{} runs, being ready with priority {priority}", name(ready)),
                format!(
                    "{}, with priority {own}, {}",
                    name(running),
                    goes_on(running)
                ),
            ),
            Symptom::Outranked {
                running: None,
                ready: (ready, _),
            } => (
                format!("{} {}", name(ready), goes_on(ready)),
                "the CPU idles".into(),
            ),
            Symptom::NoTurn {
                running,
                ready,
                is_yield: true,
            } => (
                format!(
                    "{}, which is its equal, runs when {} yields",
                    name(ready),
                    name(running)
                ),
                format!("{} keeps the CPU", name(running)),
            ),
            Symptom::NoTurn { running, ready, .. } => (
                format!(
                    "{}, which is its equal, runs when the slice of {} ends",
                    name(ready),
                    name(running)
                ),
                format!("{} keeps the CPU for more than five slices", name(running)),
            ),
            Symptom::Misread {
                thread,
                quantity,
                value,
                ref lawful,
            } => {
                let getter = match quantity {
                    Quantity::Priority => "thread_get_priority",
                    Quantity::Nice => "thread_get_nice",
                    Quantity::RecentCpu => "thread_get_recent_cpu",
                    Quantity::LoadAvg => "thread_get_load_avg",
                };
                let (low, high) = (lawful.start(), lawful.end());
                let right = if low >= high {
                    low.to_string()
                } else {
                    format!("{low} to {high}")
                };
                (
                    format!(
                        "when {} {}, {getter}() is {right}",
                        name(thread),
                        goes_on(thread)
                    ),
                    format!("it is {value}"),
                )
            }
            Symptom::Returned(thread) if matches!(call(thread), Call::TryAcquire { .. }) => (
                "lock_try_acquire succeeds if and only if the lock is free".into(),
                format!("it gives {} the other result", name(thread)),
            ),
            Symptom::Returned(thread) => (
                format!("{} goes on waiting in {}", name(thread), function(thread)),
                "that call returns".into(),
            ),
            Symptom::Forgotten(thread) => (
                format!(
                    "{} {}, since nothing is in its way",
                    name(thread),
                    goes_on(thread)
                ),
                "it never runs again".into(),
            ),
            Symptom::WokeEarly { thread, due } => (
                format!("{} sleeps until tick {due}", name(thread)),
                format!("timer_sleep returns at tick {tick}"),
            ),
            Symptom::Polls => (
                "a sleeper blocks, and the timer interrupt wakes it".into(),
                "the CPU keeps going back to look at the clock, which is busy-waiting".into(),
            ),
            Symptom::InterruptsOff(thread) => (
                format!(
                    "{} returns to {} with interrupts on",
                    function(thread),
                    name(thread)
                ),
                "they are off, so no tick would come".into(),
            ),
            Symptom::Crash => ("the run goes on".into(), crash.into()),
        }
    }

    /// The broken rule, what should have happened, and the trace around it.
    pub fn explain(
        &self,
        diagnosis: &Diagnosis,
        scenario: &Scenario,
        unrolled: &Unrolled,
        kernel: &Kernel,
    ) -> String {
        let (crash, &Violation { at, tick, .. }) = (self.crash(kernel), &diagnosis.violation);
        let mut viewed = Viewed::new(Run::new(scenario), Recording::default());
        let positions = self.write_trace(
            unrolled,
            crash.lines().next().unwrap_or_default(),
            &mut viewed,
        );
        let (run, recording) = viewed.finish();
        let (should, did) = self.contrast(&diagnosis.violation, &run, &crash);
        let excerpt = Excerpt::around(&run, &recording, positions[at], Tick(tick));
        format!(
            "rule broken at tick {tick}: {}.\n  should: {should}\n  did:    {did}\n{excerpt}",
            diagnosis.rule
        )
    }
}

//! Follows a run with all the states that a right kernel could be in. When none is left, it has broken a rule.
//!
//! A thread is judged only where it is seen to get on: when a call of its own returns, and when a tick
//! finds it at work. So a solution may switch threads within a call as it likes.

use sched_scenario::calls::{Call, Return, TickSource};

use super::{
    accounting::Accounting,
    record::{Record, RunEvent, Thread, TimedEvent},
    state::{ModelState, ModelThread, Status, Task},
    violation::{Quantity, Symptom, Violation},
};
use crate::{Rule, rule::RuleSet};

/// With more states than this, the model gives no verdict on the rest of the run.
const MOST_STATES: usize = 600;
/// The ticks in a row that a thread may keep the CPU from an equal: five of Pintos's slices.
const LONGEST_TURN: u8 = 20;
/// The ticks that it may keep it from one that the MLFQS has come to put above it: two slices.
const LONGEST_GRACE: u8 = 8;

struct Model {
    excused: RuleSet,
    states: Vec<ModelState>,
    accounting: Option<Accounting>,
    tasks: Vec<Task>,
    /// Whether each thread called itself ready when it last lost the CPU. It may have yet to block.
    may_still_be_ready: Vec<bool>,
    /// Whether a thread may be switched out at any point of a call.
    has_preemptions: bool,
    has_switched_in_call: bool,
    now: u64,
}

/// How far the model has followed a run.
pub(super) enum Followed {
    /// To the end, and a right kernel could have done all of it.
    Wholly,
    /// Up to the first thing that no right kernel could have done.
    UpTo(Violation),
    /// Up to this tick, from which a right kernel could be in too many states. The rest is not judged.
    Partly(u64),
}

/// Follows the first `count` observations of `record`, if the `excused` rules need not be kept.
pub(super) fn follow(record: &Record<'_>, count: usize, excused: RuleSet) -> Followed {
    let (program, threads) = (record.program, record.routines.len());
    let mut state = ModelState {
        threads: (0..threads)
            .map(|thread| ModelThread::new(record.first_priority(thread)))
            .collect(),
        locks: vec![None; program.locks as usize],
        counts: program.semaphores.clone(),
        highest_donation: 0,
    };
    state.threads[0].status = Status::Calling;
    let mut model = Model {
        excused,
        states: vec![state],
        accounting: program
            .mlfqs
            .then(|| Accounting::new(excused, record.is_probe_of_load)),
        tasks: vec![
            Task {
                call: Call::Start,
                began: 0,
                child: None
            };
            threads
        ],
        may_still_be_ready: vec![false; threads],
        has_preemptions: !program.preemptions.is_empty(),
        has_switched_in_call: false,
        now: 0,
    };
    for (at, seen) in record.events.iter().enumerate().take(count) {
        if let Err(symptom) = model.see(seen) {
            return Followed::UpTo(Violation {
                at,
                tick: model.now,
                symptom,
            });
        } else if model.states.len() > MOST_STATES {
            return Followed::Partly(model.now);
        }
    }
    Followed::Wholly
}

impl Model {
    fn see(&mut self, seen: &TimedEvent) -> Result<(), Symptom> {
        match seen.event {
            RunEvent::Switch {
                from,
                is_from_ready,
                ..
            } => {
                from.into_iter()
                    .for_each(|thread| self.leave(thread, is_from_ready));
                for modelled in self.states.iter_mut().flat_map(|state| &mut state.threads) {
                    (modelled.claim, modelled.passed_over) = (None, 0);
                }
                self.has_switched_in_call = true;
                Ok(())
            }
            // The running thread may be in the middle of giving way, so such a tick shows nothing of it.
            RunEvent::Ticks {
                source: TickSource::Injected,
                running,
                count,
            } => {
                (0..count).for_each(|_| self.tick(running));
                // A yield may have looked at the ready threads before the tick added one.
                self.has_switched_in_call = true;
                Ok(())
            }
            RunEvent::Ticks {
                running,
                source,
                count,
            } => (0..count).try_for_each(|_| {
                let running = running.filter(|_| source == TickSource::Work);
                self.check_at_tick(running).map(|()| self.tick(running))
            }),
            RunEvent::Done {
                thread,
                returned,
                next,
                child,
                ..
            } => {
                self.finish(thread, returned)?;
                self.tasks[thread] = Task {
                    call: next,
                    began: self.now,
                    child,
                };
                for state in &mut self.states {
                    let modelled = &mut state.threads[thread];
                    (modelled.status, modelled.has_moved) = (Status::Calling, false);
                    // A yield asks the scheduler afresh, so a missed preemption no longer explains who runs.
                    for modelled in state.threads.iter_mut().filter(|_| next == Call::Yield) {
                        modelled.claim = None;
                    }
                }
                self.accounting
                    .iter_mut()
                    .for_each(|accounting| accounting.begin(thread, next));
                self.has_switched_in_call = false;
                Ok(())
            }
        }
    }

    /// Lets `thread` do what it can of its call. If `may_wait`, it may also have done nothing yet.
    fn advance(&mut self, thread: Thread, may_wait: bool) {
        let (task, setting) = (
            self.tasks[thread],
            (self.excused, self.accounting.is_some()),
        );
        let mut states = Vec::new();
        for mut state in std::mem::take(&mut self.states) {
            let waiting = (may_wait
                && matches!(
                    state.threads[thread].status,
                    Status::Calling | Status::Trying(_)
                ))
            .then(|| state.clone());
            if state.threads[thread].status == Status::Calling {
                self.note_lowering(&mut state, thread, task.call);
            }
            state.advance(thread, task, self.now, setting, &mut states);
            states.extend(waiting);
        }
        self.states = states;
        self.settle(Some(thread));
    }

    /// A call that may lower the caller's priority gives a claim to each ready thread that is not yet above it.
    fn note_lowering(&self, state: &mut ModelState, caller: Thread, call: Call) {
        let claim = match call {
            Call::SetPriority(_) if self.accounting.is_none() => Rule::LoweringYields,
            // A release lowers its caller only by waking a donor, unless it ends a donation that should have ended earlier.
            Call::Release(_) if self.excused.has(Rule::DonationEnds) => Rule::DonationEnds,
            Call::Release(_) if self.accounting.is_none() => Rule::UnblockingPreempts,
            Call::SetNice(_) => Rule::SetNice,
            _ => return,
        };
        let own = state.threads[caller].priority.1;
        for modelled in state
            .threads
            .iter_mut()
            .filter(|modelled| modelled.is_ready() && modelled.priority.0 <= own)
        {
            modelled.claim = Some(claim);
        }
    }

    /// Works out all priorities again, and keeps each state once. The plainest stays first.
    /// The `caller` is in no queue, and so cannot be out of place in one, unless it has begun to wait.
    fn settle(&mut self, caller: Option<Thread>) {
        for state in &mut self.states {
            let priorities = match &self.accounting {
                Some(accounting) => (0..accounting.threads())
                    .map(|thread| accounting.priority(thread))
                    .collect(),
                None => state.donated_priorities(self.excused),
            };
            for (thread, (modelled, priority)) in
                state.threads.iter_mut().zip(priorities).enumerate()
            {
                let before = std::mem::replace(&mut modelled.priority, priority);
                modelled.has_moved |= before != priority
                    && modelled.status != Status::Absent
                    && !(caller == Some(thread) && modelled.is_ready());
            }
        }
        if let [_, others @ ..] = &mut self.states[..] {
            others.sort_unstable();
        }
        self.states.dedup();
    }

    fn leave(&mut self, thread: Thread, is_ready: bool) {
        let call = self.tasks[thread].call;
        let can_block = matches!(
            call,
            Call::Acquire(_)
                | Call::Down(_)
                | Call::Wait { .. }
                | Call::Sleep(_)
                | Call::SleepUntil(_)
        );
        // One that blocks in any other call waits for a lock of the solution's own. After a preemption, so may any.
        self.advance(
            thread,
            (is_ready || !can_block || self.has_preemptions)
                && call != Call::Exit
                && !changes_nothing(call),
        );
        self.may_still_be_ready[thread] = is_ready;
        for modelled in self
            .states
            .iter_mut()
            .map(|state| &mut state.threads[thread])
            .filter(|modelled| modelled.is_ready())
        {
            modelled.has_moved = false;
        }
    }

    /// Keeps the states that pass `check`. If none does, the plainest says why.
    fn keep(
        &mut self,
        check: impl Fn(&Self, &mut ModelState) -> Result<(), Symptom>,
    ) -> Result<(), Symptom> {
        let (mut states, mut first) = (std::mem::take(&mut self.states), None);
        states.retain_mut(|state| {
            let symptom = check(self, state).err();
            let passes = symptom.is_none();
            first = first.take().or(symptom);
            passes
        });
        self.states = states;
        first.filter(|_| self.states.is_empty()).map_or(Ok(()), Err)
    }

    /// Whether an excused rule lets the ready `thread` be kept waiting.
    fn is_excused(&self, state: &ModelState, thread: Thread, is_idle: bool) -> bool {
        let Task { call, began, .. } = self.tasks[thread];
        let sleep = call.sleep_length(began).map(|ticks| {
            if ticks > 0 {
                Rule::SleepersWake
            } else {
                Rule::SleepOfNothing
            }
        });
        let moving = if self.accounting.is_some() {
            Rule::MlfqsReorders
        } else {
            Rule::DonationReorders
        };
        // One thread out of place in a sorted queue can put others in the wrong place too.
        let is_disordered = self.excused.has(moving)
            && state
                .threads
                .iter()
                .any(|modelled| modelled.is_ready() && modelled.has_moved);
        let busy = [
            Some(Rule::HighestRuns),
            state.threads[thread].claim,
            is_disordered.then_some(moving),
        ];
        sleep
            .into_iter()
            .chain(busy.into_iter().flatten().filter(|_| !is_idle))
            .any(|rule| self.excused.has(rule))
    }

    /// The ready threads that have a say in whether `running` may go on.
    fn rivals<'w>(
        &'w self,
        state: &'w ModelState,
        running: Option<Thread>,
    ) -> impl Iterator<Item = (Thread, &'w ModelThread)> {
        let others = state
            .threads
            .iter()
            .enumerate()
            .filter(move |&(thread, modelled)| Some(thread) != running && modelled.is_ready());
        others.filter(move |&(thread, _)| !self.is_excused(state, thread, running.is_none()))
    }

    fn check_highest(&self, state: &ModelState, running: Option<Thread>) -> Result<(), Symptom> {
        let own = running.map(|thread| (thread, state.threads[thread].priority.1));
        let has_grace = |modelled: &ModelThread| {
            modelled.claim == Some(Rule::MlfqsReorders) && modelled.passed_over <= LONGEST_GRACE
        };
        let higher = self.rivals(state, running).filter(|(_, modelled)| {
            own.is_none_or(|(_, own)| modelled.priority.0 > own && !has_grace(modelled))
        });
        match higher
            .max_by_key(|&(thread, modelled)| (modelled.priority.0, std::cmp::Reverse(thread)))
        {
            Some((thread, modelled)) => Err(Symptom::Outranked {
                running: own,
                ready: (thread, modelled.priority.0),
            }),
            None => Ok(()),
        }
    }

    fn equals<'w>(
        &'w self,
        state: &'w ModelState,
        running: Thread,
    ) -> impl Iterator<Item = Thread> {
        let own = state.threads[running].priority.1;
        self.rivals(state, Some(running))
            .filter(move |(_, modelled)| modelled.priority.0 >= own)
            .map(|(thread, _)| thread)
    }

    fn finish(&mut self, thread: Thread, returned: Return) -> Result<(), Symptom> {
        self.advance(thread, false);
        self.keep(|_, state| {
            (state.threads[thread].status == Status::Returning(returned.has_got_lock))
                .then_some(())
                .ok_or(Symptom::Returned(thread))
        })?;
        let value = returned.readings.priority;
        match &mut self.accounting {
            Some(accounting) => {
                accounting.read(thread, returned.readings)?;
                self.settle(Some(thread));
            }
            None => self.keep(|_, state| {
                let (low, high) = state.threads[thread].priority;
                (low..=high)
                    .contains(&value)
                    .then_some(())
                    .ok_or(Symptom::Misread {
                        thread,
                        quantity: Quantity::Priority,
                        value,
                        allowed: low..=high,
                    })
            })?,
        }
        // Whatever else its priority could have been, this is what it is.
        self.states
            .iter_mut()
            .for_each(|state| state.threads[thread].priority = (value, value));
        let must_give_way = self.tasks[thread].call == Call::Yield
            && !self.has_switched_in_call
            && self.accounting.is_none()
            && !self.excused.has(Rule::RoundRobin);
        self.keep(|model, state| {
            model.check_highest(state, Some(thread))?;
            // How a thread with a donation stands among its equals is a tie like any other.
            let is_plain = |thread: &Thread| {
                state.threads[*thread].priority
                    == (state.threads[*thread].base, state.threads[*thread].base)
            };
            match must_give_way
                .then(|| model.equals(state, thread).find(is_plain))
                .flatten()
                .filter(|_| is_plain(&thread))
            {
                Some(ready) => Err(Symptom::NoTurn {
                    running: thread,
                    ready,
                    is_yield: true,
                }),
                None => Ok(()),
            }
        })
    }

    fn check_at_tick(&mut self, running: Option<Thread>) -> Result<(), Symptom> {
        self.keep(|model, state| {
            model.check_highest(state, running)?;
            let Some(running) = running else {
                return Ok(());
            };
            for ready in model.equals(state, running).collect::<Vec<Thread>>() {
                let count = &mut state.threads[ready].passed_over;
                *count = count.saturating_add(1);
                if *count > LONGEST_TURN && !model.excused.has(Rule::RoundRobin) {
                    return Err(Symptom::NoTurn {
                        running,
                        ready,
                        is_yield: false,
                    });
                }
            }
            Ok(())
        })
    }

    fn tick(&mut self, running: Option<Thread>) {
        self.now += 1;
        let now = self.now;
        if let Some(accounting) = &mut self.accounting {
            // A sleeper that is due on this tick may be counted as ready, or not yet.
            let may_be_late = self.excused.has(Rule::SleepersWake);
            let count = |state: &ModelState, is_generous: bool| {
                let counts = |&(thread, modelled): &(Thread, &ModelThread)| match is_generous {
                    true => {
                        modelled.is_ready()
                            || self.may_still_be_ready[thread]
                            || modelled.status == Status::Asleep(now)
                    }
                    false => {
                        modelled.is_ready()
                            && !(may_be_late
                                && self.tasks[thread]
                                    .call
                                    .sleep_length(self.tasks[thread].began)
                                    .is_some())
                    }
                };
                state.threads.iter().enumerate().filter(counts).count()
            };
            let counts = |is_generous: bool| {
                self.states
                    .iter()
                    .map(move |state| count(state, is_generous))
            };
            accounting.tick(now, running, || {
                (
                    counts(false).min().unwrap_or(0),
                    counts(true).max().unwrap_or(0),
                )
            });
        }
        let recomputes_priorities = self.accounting.is_some() && now.is_multiple_of(4);
        // A handler may hold a sleeper against the running thread before it works out their new priorities.
        let to_beat = running
            .filter(|_| recomputes_priorities)
            .map(|thread| self.states[0].threads[thread].priority.1);
        for modelled in self.states.iter_mut().flat_map(|state| &mut state.threads) {
            if modelled.status == Status::Asleep(now) {
                let is_higher_before =
                    to_beat.is_none_or(|priority| modelled.priority.0 > priority);
                modelled.wake(
                    Status::Returning(false),
                    if is_higher_before {
                        Rule::WakingPreempts
                    } else {
                        Rule::MlfqsReorders
                    },
                );
            } else if recomputes_priorities
                && modelled.is_ready()
                && modelled.claim.is_none_or(|claim| !self.excused.has(claim))
            {
                modelled.claim = Some(Rule::MlfqsReorders);
            }
        }
        if recomputes_priorities
            || (self.accounting.is_some() && self.excused.has(Rule::MlfqsFourthTick))
        {
            self.settle(None);
        }
    }
}

fn changes_nothing(call: Call) -> bool {
    matches!(
        call,
        Call::Start
            | Call::Work(_)
            | Call::WorkUntil(_)
            | Call::WorkFor(_)
            | Call::Yield
            | Call::Say(_)
            | Call::SetNice(_)
    )
}

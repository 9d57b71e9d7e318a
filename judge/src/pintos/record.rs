//! A history with each observation put in its place: who was running, in which call, at which tick.

use std::{collections::BTreeMap, iter::successors};

use sched_launch::pintos::{End, History};
use sched_locale::tr;
use sched_scenario::calls::{Call, EndReason, Observation, Return, TestProgram, TickSource};

/// A thread's number, in the order of creation.
pub(crate) type Thread = usize;

#[derive(Clone, Copy)]
pub(super) enum RunEvent {
    /// `None` is the idle thread, or one of the solution's own.
    Switch {
        from: Option<Thread>,
        to: Option<Thread>,
        is_from_ready: bool,
    },
    Ticks {
        running: Option<Thread>,
        source: TickSource,
        count: u64,
    },
    /// `call` has returned, and `next` begins. If that creates a thread, it is `child`.
    Done {
        thread: Thread,
        position: usize,
        call: Call,
        returned: Return,
        next: Call,
        child: Option<Thread>,
    },
}

#[derive(Clone, Copy)]
pub(super) struct TimedEvent {
    /// The tick at which it begins.
    pub(super) tick: u64,
    pub(super) event: RunEvent,
}

/// The run of a test program. All that it names exists.
pub struct Record<'a> {
    pub(super) program: &'a TestProgram,
    pub(super) history: &'a History,
    /// One for each observation.
    pub(super) events: Vec<TimedEvent>,
    /// The routine of each thread.
    pub(super) routines: Vec<u32>,
    /// The position of the call that each thread was in at the end.
    pub(super) positions: Vec<usize>,
    pub(super) running: Option<Thread>,
    pub(super) now: u64,
    pub(super) end: End,
    /// Whether the run is a probe of `load-avg`. A getter that always returns 0 must not pass those.
    pub(super) is_probe_of_load: bool,
}

impl<'a> Record<'a> {
    /// Follows `history`, which has come from a kernel that a solution may have damaged.
    pub fn of(program: &'a TestProgram, history: &'a History) -> Self {
        let mut record = Self {
            program,
            history,
            events: Vec::new(),
            routines: vec![program.main],
            positions: vec![0],
            running: Some(0),
            now: 0,
            end: history.end.clone(),
            is_probe_of_load: false,
        };
        let mut returns: Vec<Return> = Vec::new();
        for &observation in &history.observations {
            let tick = record.now;
            let Some(event) = record.follow(observation, &mut returns) else {
                record.end = End::Lost(tr!(
                    "the kernel's report makes no sense, so its memory has been written over"
                ));
                break;
            };
            record.events.push(TimedEvent { tick, event });
        }
        record
    }

    fn follow(&mut self, observation: Observation, returns: &mut Vec<Return>) -> Option<RunEvent> {
        returns.resize(self.routines.len(), Return::default());
        let running = self.running;
        let returned = match observation {
            Observation::Runs {
                thread,
                is_last_ready,
            } => {
                let to = thread.map(|thread| thread as Thread);
                if to.is_some_and(|thread| thread >= self.routines.len()) {
                    return None;
                }
                self.running = to;
                return Some(RunEvent::Switch {
                    from: running,
                    to,
                    is_from_ready: is_last_ready,
                });
            }
            Observation::Ticks(source, count) => {
                self.now += u64::from(count);
                return (self.now <= self.program.last_tick).then_some(RunEvent::Ticks {
                    running,
                    source,
                    count: count.into(),
                });
            }
            Observation::Done(returned) => returned,
            Observation::DoneAsBefore => returns[running?],
            // A history keeps the others apart.
            _ => return None,
        };
        let (thread, position) = (running?, self.positions[running?]);
        let call = self.call_of(thread);
        let after = call.next(position, returned.has_got_lock);
        let next = *self.program.routines[self.routines[thread] as usize]
            .calls
            .get(after)?;
        (self.positions[thread], returns[thread]) = (after, returned);
        let child = if let Call::Spawn(routine) = next {
            self.routines.push(routine);
            self.positions.push(0);
            Some(self.routines.len() - 1)
        } else {
            None
        };
        Some(RunEvent::Done {
            thread,
            position,
            call,
            returned,
            next,
            child,
        })
    }

    /// How many observations make sense.
    pub(crate) fn observations(&self) -> usize {
        self.events.len()
    }

    /// The call that `thread` was in at the end.
    pub(super) fn call_of(&self, thread: Thread) -> Call {
        self.program.routines[self.routines[thread] as usize].calls[self.positions[thread]]
    }

    /// What `thread_create` was given for `thread`.
    pub(super) fn first_priority(&self, thread: Thread) -> i32 {
        self.program.routines[self.routines[thread] as usize]
            .priority
            .into()
    }

    /// Whether the kernel has panicked, faulted, hung or been lost.
    pub fn has_crashed(&self) -> bool {
        !matches!(
            self.end,
            End::Reported(
                EndReason::Finished
                    | EndReason::Stalled
                    | EndReason::LastTick
                    | EndReason::TooManyThreads
            )
        )
    }

    /// Whether it has crashed in the `lock_acquire` that closes a cycle of locks. The assignment does not say what that must do.
    pub(super) fn has_crashed_in_deadlock(&self) -> bool {
        let Some(running) = self.running.filter(|_| self.has_crashed()) else {
            return false;
        };
        let mut holders = BTreeMap::<u32, Thread>::new();
        for timed in &self.events {
            if let RunEvent::Done {
                thread,
                call,
                returned,
                next,
                ..
            } = timed.event
            {
                match call {
                    Call::TryAcquire { .. } if !returned.has_got_lock => {}
                    Call::Acquire(lock)
                    | Call::TryAcquire { lock, .. }
                    | Call::Wait { lock, .. } => {
                        holders.insert(lock, thread);
                    }
                    _ => {}
                }
                if let Call::Release(lock) | Call::Wait { lock, .. } = next {
                    holders.remove(&lock);
                }
            }
        }
        let awaited = |&thread: &Thread| match self.call_of(thread) {
            Call::Acquire(lock) => holders.get(&lock).copied(),
            _ => None,
        };
        successors(awaited(&running), awaited)
            .take(self.routines.len())
            .any(|holder| holder == running)
    }
}

/// Whether `call` takes and releases a lock of Pintos's own: that of the pages, or of the console.
pub(super) fn takes_inner_lock(call: Call) -> bool {
    matches!(call, Call::Spawn(_) | Call::Say(_))
}

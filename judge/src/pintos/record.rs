//! A history with each sighting put in its place: who was running, in which call, at which tick.

use sched_launch::pintos::{End, History};
use sched_scenario::calls::{Call, Close, Moment, Play, Return, Sighting};

/// A thread's number, in the order of creation.
pub(super) type Thread = usize;

#[derive(Clone, Copy)]
pub(super) enum What {
    /// `None` is the idle thread, or one of the solution's own.
    Switch {
        from: Option<Thread>,
        to: Option<Thread>,
        is_from_ready: bool,
    },
    Ticks {
        running: Option<Thread>,
        moment: Moment,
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
pub(super) struct Seen {
    /// The tick at which it begins.
    pub(super) tick: u64,
    pub(super) what: What,
}

/// The run of a play. All that it names exists.
pub struct Record<'a> {
    pub(super) play: &'a Play,
    pub(super) history: &'a History,
    /// One for each sighting.
    pub(super) seen: Vec<Seen>,
    /// The role of each thread.
    pub(super) roles: Vec<u32>,
    /// The position of the call that each thread was in at the end.
    pub(super) positions: Vec<usize>,
    pub(super) running: Option<Thread>,
    pub(super) now: u64,
    pub(super) end: End,
}

impl<'a> Record<'a> {
    /// Follows `history`, which has come from a kernel that a solution may have damaged.
    pub fn of(play: &'a Play, history: &'a History) -> Self {
        let mut record = Self {
            play,
            history,
            seen: Vec::new(),
            roles: vec![play.main],
            positions: vec![0],
            running: Some(0),
            now: 0,
            end: history.end.clone(),
        };
        let mut returns: Vec<Return> = Vec::new();
        for &sighting in &history.sightings {
            let tick = record.now;
            let Some(what) = record.follow(sighting, &mut returns) else {
                record.end = End::Lost(
                    "the kernel's report makes no sense, so its memory has been written over"
                        .into(),
                );
                break;
            };
            record.seen.push(Seen { tick, what });
        }
        record
    }

    fn follow(&mut self, sighting: Sighting, returns: &mut Vec<Return>) -> Option<What> {
        returns.resize(self.roles.len(), Return::default());
        let running = self.running;
        let returned = match sighting {
            Sighting::Runs {
                thread,
                is_last_ready,
            } => {
                let to = thread.map(|thread| thread as Thread);
                if to.is_some_and(|thread| thread >= self.roles.len()) {
                    return None;
                }
                self.running = to;
                return Some(What::Switch {
                    from: running,
                    to,
                    is_from_ready: is_last_ready,
                });
            }
            Sighting::Ticks(moment, count) => {
                self.now += u64::from(count);
                return (self.now <= self.play.last_tick).then_some(What::Ticks {
                    running,
                    moment,
                    count: count.into(),
                });
            }
            Sighting::Done(returned) => returned,
            Sighting::DoneAsBefore => returns[running?],
            Sighting::Caller(_) | Sighting::Closed(..) => return None,
        };
        let (thread, position) = (running?, self.positions[running?]);
        let call = self.call_of(thread);
        let after = call.next(position, returned.has_got_lock);
        let next = *self.play.roles[self.roles[thread] as usize]
            .calls
            .get(after)?;
        (self.positions[thread], returns[thread]) = (after, returned);
        let child = if let Call::Spawn(role) = next {
            self.roles.push(role);
            self.positions.push(0);
            Some(self.roles.len() - 1)
        } else {
            None
        };
        Some(What::Done {
            thread,
            position,
            call,
            returned,
            next,
            child,
        })
    }

    /// The call that `thread` was in at the end.
    pub(super) fn call_of(&self, thread: Thread) -> Call {
        self.play.roles[self.roles[thread] as usize].calls[self.positions[thread]]
    }

    /// What `thread_create` was given for `thread`.
    pub(super) fn first_priority(&self, thread: Thread) -> i32 {
        self.play.roles[self.roles[thread] as usize].priority.into()
    }

    /// Whether the kernel has panicked, faulted, hung or been lost.
    pub fn has_crashed(&self) -> bool {
        !matches!(
            self.end,
            End::Closed(Close::Finished | Close::Stalled | Close::LastTick | Close::TooManyThreads)
        )
    }
}

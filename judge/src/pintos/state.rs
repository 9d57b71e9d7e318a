//! One state that a right kernel could be in, and all that a call could make of it.
//!
//! The marks on threads and locks say how things came to be as they are. No rule needs them. They
//! let a rule be excused, which is how a violation is traced to one.

use sched_scenario::calls::Call;

use super::record::{Thread, takes_inner_lock};
use crate::{Rule, rule::RuleSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Queue {
    Lock(u32),
    Semaphore(u32),
    Condvar { condvar: u32, lock: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    /// Ready, with its call still to take effect.
    Calling,
    /// Ready, with nothing left to do in its call. A `lock_try_acquire` has this result.
    Returning(bool),
    /// Ready, to try for a lock or a unit that it may not get.
    Trying(Queue),
    Waiting(Queue),
    Asleep(u64),
    /// It has not been created yet, or has exited.
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ModelThread {
    pub(super) status: Status,
    pub(super) base: i32,
    /// The least and the most that its priority can be.
    pub(super) priority: (i32, i32),
    /// The rule by which it is to get the CPU, if it has come to deserve that since the last switch.
    pub(super) claim: Option<Rule>,
    /// The ticks in a row for which it has been passed over by an equal.
    pub(super) passed_over: u8,
    /// Whether its priority has changed since it joined the queue that it is in.
    pub(super) has_moved: bool,
    /// In a lock's queue: whether it has been woken in vain, and whether the holder came after it.
    pub(super) has_lost: bool,
    pub(super) has_remained: bool,
    /// As a holder: whether it has had several donors, or has released one lock of several.
    pub(super) has_several_donations: bool,
    /// Whether it has been further along a chain than a donation need go. A later one may stop short of it too.
    pub(super) is_out_of_reach: bool,
    pub(super) has_held: bool,
    pub(super) has_tried: bool,
    pub(super) has_set_while_holding: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hold {
    pub(super) holder: Thread,
    pub(super) was_tried: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ModelState {
    pub(super) threads: Vec<ModelThread>,
    pub(super) locks: Vec<Option<Hold>>,
    pub(super) counts: Vec<u32>,
    /// The highest priority that has been donated.
    pub(super) highest_donation: i32,
}

/// The call that a thread is in.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) call: Call,
    pub(super) began: u64,
    pub(super) child: Option<Thread>,
}

impl ModelThread {
    pub(super) fn new(base: i32) -> Self {
        Self {
            status: Status::Absent,
            base,
            priority: (base, base),
            claim: None,
            passed_over: 0,
            has_moved: false,
            has_lost: false,
            has_remained: false,
            has_several_donations: false,
            is_out_of_reach: false,
            has_held: false,
            has_tried: false,
            has_set_while_holding: false,
        }
    }

    pub(super) fn is_ready(&self) -> bool {
        matches!(
            self.status,
            Status::Calling | Status::Returning(_) | Status::Trying(_)
        )
    }

    pub(super) fn wake(&mut self, status: Status, claim: Rule) {
        (self.status, self.claim, self.has_moved) = (status, Some(claim), false);
    }
}

const DONE: Status = Status::Returning(false);

impl ModelState {
    fn waiters(&self, queue: Queue) -> impl Iterator<Item = Thread> {
        (0..self.threads.len())
            .filter(move |&thread| self.threads[thread].status == Status::Waiting(queue))
    }

    pub(super) fn holds_any(&self, thread: Thread) -> bool {
        self.locks
            .iter()
            .flatten()
            .any(|hold| hold.holder == thread)
    }

    fn changed(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut state = self.clone();
        change(&mut state);
        state
    }

    fn take(&mut self, thread: Thread, queue: Queue, was_tried: bool) -> bool {
        match queue {
            Queue::Lock(lock) if self.locks[lock as usize].is_none() => {
                self.locks[lock as usize] = Some(Hold {
                    holder: thread,
                    was_tried,
                });
                self.threads[thread].has_held = true;
                self.threads[thread].has_tried |= was_tried;
                for modelled in self
                    .threads
                    .iter_mut()
                    .filter(|modelled| modelled.status == Status::Waiting(queue))
                {
                    modelled.has_remained = true;
                }
            }
            Queue::Semaphore(semaphore) if self.counts[semaphore as usize] > 0 => {
                self.counts[semaphore as usize] -= 1
            }
            _ => return false,
        }
        true
    }

    fn take_or_wait(&mut self, thread: Thread, queue: Queue) {
        let status = if self.take(thread, queue, false) {
            DONE
        } else {
            Status::Waiting(queue)
        };
        let modelled = &mut self.threads[thread];
        (modelled.status, modelled.has_remained, modelled.has_moved) = (status, false, false);
    }

    /// The waiters of `queue` that can be taken for the highest.
    fn choices(&self, queue: Queue, excused: RuleSet, is_mlfqs: bool) -> Vec<Thread> {
        let waiters = || self.waiters(queue).map(|thread| &self.threads[thread]);
        let order = if matches!(queue, Queue::Condvar { .. }) {
            Rule::HighestSignalled
        } else {
            Rule::HighestWaiter
        };
        let moving = if is_mlfqs {
            Rule::MlfqsReorders
        } else {
            Rule::DonationMovesWaiter
        };
        let is_any =
            excused.has(order) || (excused.has(moving) && waiters().any(|waiter| waiter.has_moved));
        let least = waiters()
            .map(|waiter| waiter.priority.0)
            .max()
            .unwrap_or_default();
        self.waiters(queue)
            .filter(|&thread| is_any || self.threads[thread].priority.1 >= least)
            .collect()
    }

    /// A lock or a unit has come free. One waiter may be woken to try, or be handed it, or all may be woken.
    fn offer(self, queue: Queue, choices: &[Thread], into: &mut Vec<Self>) {
        let wake_to_retry = |state: &mut Self, thread: Thread| {
            state.threads[thread].wake(Status::Trying(queue), Rule::UnblockingPreempts);
            state.threads[thread].has_lost = true;
        };
        for &thread in choices {
            into.push(self.changed(|state| wake_to_retry(state, thread)));
            into.push(self.changed(|state| {
                state.threads[thread].wake(DONE, Rule::UnblockingPreempts);
                state.take(thread, queue, false);
            }));
        }
        if self.waiters(queue).count() != 1 {
            into.push(self.changed(|state| {
                self.waiters(queue)
                    .for_each(|thread| wake_to_retry(state, thread))
            }));
        }
    }

    fn release(mut self, thread: Thread, lock: u32, choices: &[Thread], into: &mut Vec<Self>) {
        self.locks[lock as usize] = None;
        self.threads[thread].has_several_donations = self.holds_any(thread);
        self.offer(Queue::Lock(lock), choices, into);
    }

    /// A signalled thread may be woken to try for the lock, or be moved to the lock's queue at once.
    fn signal(&self, threads: &[Thread], lock: u32, into: &mut Vec<Self>) {
        for status in [
            Status::Trying(Queue::Lock(lock)),
            Status::Waiting(Queue::Lock(lock)),
        ] {
            into.push(self.changed(|state| {
                threads.iter().for_each(|&thread| {
                    state.threads[thread].wake(status, Rule::UnblockingPreempts)
                })
            }));
        }
    }

    /// Lets `thread` do what it can of `task` at tick `now`, and adds each outcome to `into`.
    pub(super) fn advance(
        mut self,
        thread: Thread,
        task: Task,
        now: u64,
        (excused, is_mlfqs): (RuleSet, bool),
        into: &mut Vec<Self>,
    ) {
        match self.threads[thread].status {
            Status::Calling => self.threads[thread].status = DONE,
            Status::Trying(queue) => {
                self.take_or_wait(thread, queue);
                return into.push(self);
            }
            _ => return into.push(self),
        }
        self.threads[thread].has_lost = false;
        let choices = |state: &Self, queue: Queue| state.choices(queue, excused, is_mlfqs);
        if takes_inner_lock(task.call) {
            self.threads[thread].has_several_donations |= self.holds_any(thread);
        }
        match task.call {
            Call::Sleep(_) | Call::SleepUntil(_)
                if let Some(ticks) = task.call.sleep_length(task.began) =>
            {
                if ticks <= 0 {
                    into.push(self.clone());
                }
                let asleep_from = |start: u64| {
                    let due = start.saturating_add(ticks.max(1) as u64);
                    if due > now { Status::Asleep(due) } else { DONE }
                };
                // If ticks have come within the call, it may have read the clock before any of them.
                for start in task.began..now {
                    into.push(
                        self.changed(|state| state.threads[thread].status = asleep_from(start)),
                    );
                }
                self.threads[thread].status = asleep_from(now);
            }
            Call::Spawn(_) if let Some(child) = task.child => {
                self.threads[child].wake(DONE, Rule::CreationPreempts)
            }
            Call::Acquire(lock) => self.take_or_wait(thread, Queue::Lock(lock)),
            Call::TryAcquire { lock, .. } => {
                self.threads[thread].status =
                    Status::Returning(self.take(thread, Queue::Lock(lock), true))
            }
            Call::Down(semaphore) => self.take_or_wait(thread, Queue::Semaphore(semaphore)),
            Call::Release(lock) | Call::Wait { lock, .. } => {
                if let Call::Wait { condvar, .. } = task.call {
                    self.threads[thread].status = Status::Waiting(Queue::Condvar { condvar, lock });
                }
                let choices = choices(&self, Queue::Lock(lock));
                return self.release(thread, lock, &choices, into);
            }
            Call::Up(semaphore) => {
                let (queue, count) = (
                    Queue::Semaphore(semaphore),
                    &mut self.counts[semaphore as usize],
                );
                *count = count.saturating_add(1);
                let choices = choices(&self, queue);
                return self.offer(queue, &choices, into);
            }
            Call::Signal { condvar, lock } | Call::Broadcast { condvar, lock } => {
                let queue = Queue::Condvar { condvar, lock };
                let waiters: Vec<Thread> = self.waiters(queue).collect();
                if matches!(task.call, Call::Broadcast { .. }) || waiters.is_empty() {
                    return self.signal(&waiters, lock, into);
                }
                return choices(&self, queue)
                    .into_iter()
                    .for_each(|waiter| self.signal(&[waiter], lock, into));
            }
            Call::SetPriority(priority) => {
                let holds = self.holds_any(thread);
                self.threads[thread].base = priority.into();
                self.threads[thread].has_set_while_holding |= holds;
            }
            Call::Exit => self.threads[thread].status = Status::Absent,
            _ => {}
        }
        into.push(self);
    }
}

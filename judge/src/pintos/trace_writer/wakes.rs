//! Who is woken when, which is not seen, and is inferred from who runs next.

use sched_core::{Event, Object, ObjectKind, WakeCause};
use sched_launch::pintos::End;
use sched_scenario::calls::{Call, EndReason, TickSource};

use super::{Blocked, TraceWriter, TracedThread, object};
use crate::pintos::record::{RunEvent, Thread};

impl TraceWriter<'_> {
    /// A sleeper is taken to wake when it is due, unless the CPU idles again before it runs.
    pub(super) fn pass(&mut self, at: usize, source: TickSource, count: u64) {
        self.idlings.pop_front_if(|idling| *idling == at);
        let (start, end) = (self.now, self.now + count);
        let next_idling = self.idlings.front().copied().unwrap_or(usize::MAX);
        let wakes = |(thread, traced): (Thread, &TracedThread)| match traced.blocked {
            Some(Blocked::Asleep(due))
                if due <= end && traced.turns.front().is_some_and(|&turn| turn < next_idling) =>
            {
                Some((
                    if source == TickSource::Idle {
                        end
                    } else {
                        due.max(start)
                    },
                    thread,
                ))
            }
            _ => None,
        };
        let mut due: Vec<(u64, Thread)> =
            self.threads.iter().enumerate().filter_map(wakes).collect();
        due.sort_unstable();
        for (tick, thread) in due {
            self.now = tick;
            self.wake(thread, WakeCause::Timer);
        }
        let is_waiting_in_vain = at + 1 == self.record.events.len()
            && source == TickSource::Idle
            && self.record.end == End::Reported(EndReason::Stalled);
        self.now = if is_waiting_in_vain { start } else { end };
    }

    /// Wakes the waiter that runs soonest. It is said to be given the thing if nobody takes it first.
    pub(super) fn give(&mut self, given: Object) {
        self.event(Event::Give(given));
        let waiters = self
            .threads
            .iter()
            .enumerate()
            .filter(|(_, traced)| traced.blocked == Some(Blocked::Waiting(Some(given))));
        let Some((&turn, thread)) = waiters
            .filter_map(|(thread, traced)| Some((traced.turns.front()?, thread)))
            .min()
        else {
            return;
        };
        let from = self
            .running
            .and_then(|giver| self.threads[giver].returns.front())
            .map_or(turn, |&next| next.min(turn));
        let taker = self.record.events[from..]
            .iter()
            .find_map(|seen| match seen.event {
                RunEvent::Done {
                    thread,
                    call: Call::Acquire(lock) | Call::Wait { lock, .. },
                    ..
                } if object(ObjectKind::Lock, lock) == given => Some(thread),
                RunEvent::Done {
                    thread,
                    call: Call::TryAcquire { lock, .. },
                    returned,
                    ..
                } if returned.has_got_lock && object(ObjectKind::Lock, lock) == given => {
                    Some(thread)
                }
                RunEvent::Done {
                    thread,
                    call: Call::Down(semaphore),
                    ..
                } if object(ObjectKind::Semaphore, semaphore) == given => Some(thread),
                _ => None,
            });
        self.threads[thread].is_served = taker == Some(thread);
        self.wake(
            thread,
            if taker == Some(thread) {
                WakeCause::Given(given)
            } else {
                WakeCause::Unblocked
            },
        );
    }

    pub(super) fn signal(&mut self, event: fn(Object) -> Event, condvar: Object, most: usize) {
        self.event(event(condvar));
        let waiters = self
            .threads
            .iter()
            .enumerate()
            .filter(|(_, traced)| traced.wanted() == Some(condvar));
        let next_seen = |traced: &TracedThread| {
            if traced.blocked.is_some() {
                traced.turns.front().copied()
            } else {
                traced.returns.front().copied()
            }
        };
        let mut woken: Vec<(usize, Thread)> = waiters
            .filter_map(|(thread, traced)| Some((next_seen(traced)?, thread)))
            .collect();
        woken.sort_unstable();
        for (_, thread) in woken.into_iter().take(most) {
            self.threads[thread].is_signalled = true;
            self.wake(thread, WakeCause::Given(condvar));
        }
    }
}

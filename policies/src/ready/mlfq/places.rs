//! The order within a level under `strict_order`. The running thread has a place in it too.

use sched_core::{Enqueue, EnqueueReason, PerThread, Tcb, Tick};

/// What brings a thread to the back of a level, in the order that holds within one tick.
enum Cause {
    Moved,
    Arrived,
    Woke,
}

/// Lower runs first.
pub(super) type Place = (Tick, u8, i64);

#[derive(Default)]
pub(super) struct Places {
    places: PerThread<Place>,
    given: i64,
}

impl Places {
    pub(super) fn of<T>(&self, thread: &Tcb<T>) -> Place {
        self.places[thread]
    }

    pub(super) fn make_room<T>(&mut self, thread: &Tcb<T>) {
        self.places.insert(thread, Place::default());
    }

    pub(super) fn take_table(&mut self, other: &mut Self) {
        core::mem::swap(&mut self.places, &mut other.places);
    }

    fn give<T>(&mut self, thread: &Tcb<T>, now: Tick, cause: Cause) {
        self.given += 1;
        self.places[thread] = (now, cause as u8, self.given);
    }

    pub(super) fn move_to_back<T>(&mut self, thread: &Tcb<T>, now: Tick) {
        self.give(thread, now, Cause::Moved);
    }

    /// One that comes off the CPU against its will has its place already.
    pub(super) fn enter<T>(&mut self, thread: &Tcb<T>, cx: Enqueue, bumps: bool) {
        match cx.reason {
            EnqueueReason::Created => self.give(thread, cx.now, Cause::Arrived),
            EnqueueReason::Woken if bumps => {
                self.given += 1;
                self.places[thread] = (Tick(0), Cause::Moved as u8, -self.given);
            }
            EnqueueReason::Woken | EnqueueReason::Yielded | EnqueueReason::Moved => {
                self.give(thread, cx.now, Cause::Woke)
            }
            _ => {}
        }
    }
}

//! A limit on the threads in the system: those that arrive when it is full wait to be admitted.

use alloc::collections::BinaryHeap;
use core::cmp::Reverse;

use sched_core::{PolicySet, Scheduler};

use super::{Interpreter, Next, arrival_time};
use crate::{Admission, Recorder, Scripted};

pub(super) struct Backlog {
    /// The key of each thread that waits, and its position among the arrivals.
    waiting: BinaryHeap<Reverse<(u64, usize)>>,
    free_places: u32,
    /// Whether the running thread has given up its place, and has yet to exit.
    is_leaving: bool,
}

impl Backlog {
    pub(super) fn new(admission: &Admission) -> Self {
        Self {
            waiting: BinaryHeap::with_capacity(admission.keys.len()),
            free_places: admission.places,
            is_leaving: false,
        }
    }

    fn can_admit(&self) -> bool {
        self.free_places > 0 && !self.waiting.is_empty()
    }
}

impl Interpreter {
    /// Lets all that arrive now join the backlog, and admits the first if there is a place.
    #[cold]
    pub(super) fn admit<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        let (now, arrivals) = (scheduler.now(), &self.program.arrivals);
        let mut admitted = None;
        if let Some((backlog, admission)) =
            self.backlog.as_mut().zip(self.program.admission.as_ref())
        {
            while let Some(&(_, index)) =
                arrivals.get(self.arrived).filter(|&&(tick, _)| tick <= now)
            {
                let key = admission.keys.get(index as usize).copied().unwrap_or(0);
                backlog.waiting.push(Reverse((key, self.arrived)));
                self.arrived += 1;
            }
            if backlog.can_admit() {
                backlog.free_places -= 1;
                admitted = backlog
                    .waiting
                    .pop()
                    .map(|Reverse((_, position))| arrivals[position].1);
            }
            self.next_arrival = if backlog.can_admit() {
                now
            } else {
                arrival_time(arrivals, self.arrived)
            };
        }
        match admitted {
            Some(index) => self.ask_for_thread(scheduler, index, false),
            None => Next::Step(sched_core::Decision::Continue),
        }
    }

    /// Whether the running thread, which has no step left, must first make room. Its successor is then ready for the next pick.
    #[inline]
    pub(super) fn makes_room(&mut self) -> bool {
        self.backlog.as_mut().is_some_and(|backlog| {
            backlog.is_leaving = !backlog.is_leaving;
            backlog.free_places += u32::from(backlog.is_leaving);
            backlog.is_leaving
        })
    }
}

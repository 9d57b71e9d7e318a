//! Going from event to event, and giving up on a run that cannot.

use sched_core::{PolicySet, Scheduler, Tcb, Tick};

use super::Interpreter;
use crate::{Recorder, Scripted};

/// Bounds the time a run can take when its ticks cannot be jumped over.
pub(super) const MAX_TIMER_INTERRUPTS: u64 = 250_000_000;

/// How often a run is checked for being bound to reach that limit. It goes by the clock, since
/// machines differ in which ticks they jump over.
pub(super) const TICKS_PER_FORECAST: u64 = 1 << 16;

impl Interpreter {
    /// After a [`Next::Tick`](super::Next::Tick): jumps over the ticks in which nothing would happen,
    /// if there are at least `at_least` of them. The trace is the same either way.
    #[inline(always)]
    pub fn skip_quiet_ticks<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        at_least: u64,
    ) {
        if ticks_to_next_step(scheduler, scheduler.cpu()) > at_least {
            self.jump(scheduler, at_least.max(1));
        }
    }

    #[inline(never)]
    fn jump<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        at_least: u64,
    ) {
        let now = scheduler.now();
        let work = (0..scheduler.cpu_count())
            .map(|cpu| ticks_to_next_step(scheduler, cpu))
            .min()
            .unwrap_or(0);
        let mut until = self
            .next_arrival
            .min(self.program.last_tick)
            .min(now.after(work));
        if now < self.program.first_pick {
            until = until.min(self.program.first_pick);
        }
        if scheduler.quiet_ticks(until) >= at_least {
            let skipped = scheduler.skip_quiet_ticks(until);
            return charge_all(scheduler, skipped);
        }
        let room = until.since(now.after(1));
        let offered = if room > 0 {
            scheduler.steady_ticks()
        } else {
            0
        };
        self.longest_jump = self.longest_jump.max(offered);
        // Among short jumps, every machine must stop on the ticks of the forecasts.
        let to_forecast = if offered < TICKS_PER_FORECAST {
            !now.0 % TICKS_PER_FORECAST
        } else {
            u64::MAX
        };
        let ticks = offered.min(room).min(to_forecast);
        if ticks >= at_least {
            scheduler.skip_steady_ticks(ticks);
            if !scheduler.is_switching() {
                charge_all(scheduler, ticks);
            }
        }
    }

    /// Whether nothing can happen before the timer interrupts run out.
    #[cold]
    pub(super) fn cannot_progress<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &self,
        scheduler: &Scheduler<T, P, K>,
    ) -> bool {
        let now = scheduler.now();
        let reach = MAX_TIMER_INTERRUPTS.saturating_mul(self.longest_jump.saturating_add(1));
        let stays_put = |thread: &Tcb<T>| thread.data().script().ticks_to_next_step(now) > reach;
        let polls = scheduler
            .running()
            .is_some_and(|thread| thread.data().script().work_left(now) == 0);
        self.next_arrival.min(self.program.last_tick).since(now) > reach
            && scheduler.threads().all(stays_put)
            && (polls || scheduler.quiet_ticks(Tick::NEVER) == 0)
    }
}

/// The ticks that must pass before the thread on `cpu` takes a step. The scheduler itself sees to the
/// end of a switch or a migration.
#[inline]
fn ticks_to_next_step<T: Scripted, P: PolicySet<T>, K: Recorder>(
    scheduler: &Scheduler<T, P, K>,
    cpu: usize,
) -> u64 {
    let working = scheduler
        .running_on(cpu)
        .filter(|thread| !scheduler.is_switching() && !scheduler.is_paying_for_migration(thread));
    working.map_or(u64::MAX, |thread| {
        thread.data().script().work_left(scheduler.now())
    })
}

pub(super) fn charge_all<T: Scripted, P: PolicySet<T>, K: Recorder>(
    scheduler: &Scheduler<T, P, K>,
    ticks: u64,
) {
    let running = (0..scheduler.cpu_count()).filter_map(|cpu| scheduler.running_on(cpu));
    for thread in running.filter(|thread| !scheduler.is_paying_for_migration(thread)) {
        thread.data().script().charge(ticks);
    }
}

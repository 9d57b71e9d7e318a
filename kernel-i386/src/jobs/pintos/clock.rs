//! When ticks come. The timer raises none of them, so every run is the same.
//!
//! A tick passes when a thread works, when the CPU halts, when sleepers are seen to poll the clock,
//! and between two instructions of a call if the test program asks for that.

use sched_scenario::calls::{CallStyle, EndReason, TickSource};

use super::{
    crashes::end,
    state::{RunState, with},
};

/// The idle ticks after which a thread that is not due to wake is taken never to.
const PATIENCE: u64 = 8;
/// No call of `timer_sleep` that blocks turns interrupts on so often within one tick.
const POLLING_UNMASKINGS: u32 = 64;
/// Under a test in C, a tick comes after so many. Those that spin read the clock, which turns interrupts off and on.
const UNMASKINGS_A_TICK: u32 = 256;

impl RunState {
    /// Why the test program ends instead of having a tick at such a `source`.
    fn end_before(&self, source: TickSource) -> Option<EndReason> {
        let is_quiet = matches!(source, TickSource::Idle | TickSource::Polling);
        let is_overdue = |tick: u64| tick.saturating_add(PATIENCE) <= self.now;
        if is_quiet && self.unfinished == 0 {
            Some(EndReason::Finished)
        } else if self.now >= self.program.last_tick {
            Some(EndReason::LastTick)
        } else if self.program.style == CallStyle::OwnTest {
            // Nothing is known of its threads, so any of them may still wake.
            None
        } else {
            let mut sleeps = self
                .threads
                .iter()
                .filter_map(|test_thread| test_thread.due);
            (is_quiet && is_overdue(self.last_active) && sleeps.all(is_overdue))
                .then_some(EndReason::Stalled)
        }
    }
}

/// Has the solution's handler take a tick. It may switch threads before it returns.
pub(super) fn tick(source: TickSource) {
    if let Some(reason) = with(|harness| harness.state.end_before(source)) {
        end(reason);
    }
    let driver = with(|harness| {
        let (running, state) = (harness.running(), &mut harness.state);
        state.recorder.record_tick(running, source);
        state.now += 1;
        if matches!(source, TickSource::Work | TickSource::Injected) {
            state.last_active = state.now;
        }
        (state.unmaskings, harness.watchdog_checks) = (0, 0);
        harness.driver
    });
    // SAFETY: interrupts are off, and the solution has started.
    unsafe { (driver.tick)() };
}

pub(super) extern "C" fn halt() {
    let (driver, warm_up) = with(|harness| {
        let left = harness.state.warm_up;
        harness.state.warm_up = left.saturating_sub(1);
        (harness.driver, left)
    });
    if warm_up == 0 {
        return tick(TickSource::Idle);
    }
    // SAFETY: interrupts are off, and the solution has started, since its idle thread runs.
    unsafe {
        (driver.tick)();
        if warm_up == 1 {
            (driver.open_gate)();
        }
    }
}

/// Lets time pass for a solution that busy-waits, about once for each round of its sleepers.
pub(super) extern "C" fn unmasking() {
    let is_tick_due = with(|harness| {
        let (running, state) = (harness.running(), &mut harness.state);
        if state.program.style == CallStyle::OwnTest && state.warm_up == 0 {
            (state.unmaskings, state.polls) = (state.unmaskings + 1, true);
            return state.unmaskings > UNMASKINGS_A_TICK;
        }
        let count = match running.map(|thread| &mut state.threads[thread as usize]) {
            Some(test_thread) if test_thread.due.is_none() => return false,
            Some(test_thread) => {
                let (count, tick) = test_thread.unmaskings;
                test_thread.unmaskings = (if tick == state.now { count + 1 } else { 1 }, state.now);
                test_thread.unmaskings.0
            }
            // A thread of the solution's own may wake every sleeper, one by one.
            None => state.unmaskings / (state.sleepers + 1),
        };
        state.unmaskings += 1;
        state.polls |= count > POLLING_UNMASKINGS;
        state.polls && state.unmaskings > 3 * (state.sleepers + 1)
    });
    match is_tick_due {
        true if with(|harness| harness.state.warm_up > 0) => halt(),
        true => tick(TickSource::Polling),
        false => {}
    }
}

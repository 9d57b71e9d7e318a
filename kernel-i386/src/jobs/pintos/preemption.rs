//! Ticks between two instructions of a call: at chosen points, or at seeded ones. Both follow the
//! solution step by step, with the trap flag.

use sched_scenario::calls::{Observation, PassedPoint, Point, TickSource};

use super::{
    clock::tick,
    instructions::is_private,
    state::{Harness, RunState, with},
};
use crate::arch::frame::{Frame, show_to_debugger};

const TRAP_FLAG: usize = 1 << 8;
const INTERRUPT_FLAG: usize = 1 << 9;
const POPF: u8 = 0x9d;
const REP: u8 = 0xf3;
/// The calls that are reported of a preemption.
const DEEPEST: usize = 10;
/// So many ticks in a row end any slice.
const SLICE: u32 = 4;

unsafe extern "C" {
    safe static driver_code_start: u8;
    safe static solution_code_start: u8;
    safe static solution_code_end: u8;
}

impl RunState {
    fn next_preemption(&self) -> Option<Point> {
        self.program.preemptions.get(self.progress.begun).copied()
    }

    fn is_listing(&self) -> bool {
        self.program.lists_points && self.next_preemption().is_none() && !self.progress.has_resumed
    }

    fn needs_steps(&self) -> bool {
        let is_near = |point: Point| point.returns == self.progress.next.returns;
        match &self.jitter {
            Some(jitter) => jitter.bursts_left > 0,
            None => self.is_listing() || self.next_preemption().is_some_and(is_near),
        }
    }
}

/// Whether `address` is in the solution or its library.
fn is_in_solution(address: usize) -> bool {
    ((&raw const solution_code_start).addr()..(&raw const solution_code_end).addr())
        .contains(&address)
}

fn is_in_c(address: usize) -> bool {
    ((&raw const driver_code_start).addr()..(&raw const solution_code_end).addr())
        .contains(&address)
}

impl Harness {
    /// Tells the C side whether to set the trap flag whenever it turns interrupts on.
    pub(super) fn update_stepping(&self) -> bool {
        let needs_steps = self.state.needs_steps();
        // SAFETY: it is a variable of the C side, which is not running.
        unsafe { self.driver.steps.write(needs_steps) };
        needs_steps
    }

    /// The instruction of `frame` and the calls that have led to it, as far as they are the solution's.
    fn calls_in_solution(&self, frame: &Frame) -> impl Iterator<Item = usize> {
        [frame.instruction]
            .into_iter()
            .chain(self.memory.callers(frame.frame_pointer))
            .take_while(|&address| is_in_c(address))
            .filter(|&address| is_in_solution(address))
    }

    /// The point that `frame` stands at, if it is one.
    fn pass_point(&mut self, frame: &Frame) -> Option<PassedPoint> {
        self.reach(frame.instruction);
        // SAFETY: the CPU is about to read its next instruction there, and more code or constants follow all C.
        let code = is_in_c(frame.instruction)
            .then(|| unsafe { *(frame.instruction as *const [u8; 4]) })?;
        // The driver touches nothing of the solution's, but it masks interrupts for it.
        if code[0] != POPF && (!is_in_solution(frame.instruction) || is_private(code)) {
            return None;
        }
        let (thread, mut calls) = (self.running()?, self.calls_in_solution(frame));
        let address = calls.next()?;
        let callers = calls.fold(0u8, |hash, caller| hash.rotate_left(3) ^ caller as u8);
        let progress = &mut self.state.progress;
        // A string instruction traps after each byte that it fills or copies.
        if core::mem::replace(&mut progress.last_address, frame.instruction) == frame.instruction
            && code[0] == REP
        {
            return None;
        }
        let point = progress.next;
        progress.next.index += 1;
        Some(PassedPoint {
            point,
            thread,
            address: address as u32,
            callers,
        })
    }

    /// Reports the point of `frame` if that is asked for, and says whether a preemption comes there.
    fn is_preempted_at(&mut self, frame: &Frame) -> bool {
        let Some(passed) = self.pass_point(frame) else {
            return false;
        };
        if self.state.is_listing() {
            self.state.recorder.send(Observation::Passed(passed));
        }
        if self.state.next_preemption() != Some(passed.point) {
            return false;
        }
        let mut calls = [0; DEEPEST];
        let places = calls.iter_mut().zip(self.calls_in_solution(frame));
        let count = places.map(|(place, call)| *place = call as u32).count();
        let recorder = &mut self.state.recorder;
        recorder.record(Some(passed.thread), Observation::Preemption);
        for &call in &calls[..count] {
            recorder.send(Observation::PreemptedIn(call));
        }
        self.state.progress.begun += 1;
        self.update_stepping();
        true
    }
}

/// Lets ticks come until the running thread has lost the CPU, or would have if anyone wanted it.
fn preempt() {
    let switches = || with(|harness| harness.state.switches);
    let before = switches();
    for _ in 0..SLICE {
        if switches() == before {
            tick(TickSource::Injected);
        }
    }
    with(|Harness { state, .. }| state.progress.has_resumed = state.next_preemption().is_none());
}

/// How many ticks the jitter has come before the next instruction, if there is jitter.
fn burst_of_jitter(state: &mut RunState) -> Option<u32> {
    let jitter = state.jitter.as_mut()?;
    if jitter.bursts_left == 0 || jitter.rng.u32(..jitter.gap) > 0 {
        return Some(0);
    }
    jitter.bursts_left -= 1;
    Some(jitter.rng.u32(1..=6).min(SLICE))
}

/// Follows each instruction that runs with the trap flag set.
pub(super) fn step(frame: &mut Frame) {
    let has_interrupts_on = frame.flags & INTERRUPT_FLAG != 0;
    if has_interrupts_on {
        if let Some(ticks) = with(|harness| burst_of_jitter(&mut harness.state)) {
            (0..ticks).for_each(|_| tick(TickSource::Injected));
        } else if with(|harness| harness.is_preempted_at(frame)) {
            show_to_debugger(frame);
            preempt();
        }
    }
    if !has_interrupts_on || !with(|harness| harness.update_stepping()) {
        frame.flags &= !TRAP_FLAG;
    }
}

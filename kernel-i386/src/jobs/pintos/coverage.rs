//! Finding out which instructions ever run. Each is replaced by `int3` until it does.

use sched_scenario::calls::Observation;

use super::{
    crashes,
    state::{Harness, with},
};
use crate::arch::{frame::Frame, paging};

impl Harness {
    /// The instruction at `address` is about to run. If it is still watched, this restores and reports it, and says so.
    pub(super) fn reach(&mut self, address: usize) -> bool {
        let Some(first) = self.watched.take(address) else {
            return false;
        };
        // SAFETY: Rust runs here with interrupts off, and that byte was there at first.
        unsafe { paging::patch_code(address, first) };
        self.state
            .recorder
            .send(Observation::Reached(address as u32));
        true
    }
}

pub(super) fn breakpoint(frame: &mut Frame) {
    if !with(|harness| harness.reach(frame.instruction - 1)) {
        crashes::exception(frame);
    }
    frame.instruction -= 1;
}

//! Finding out which instructions ever run. Each is replaced by `int3` until it does.

use alloc::vec::Vec;

use sched_scenario::calls::Observation;

use super::{
    crashes,
    state::{Harness, with},
};
use crate::arch::{frame::Frame, paging};

const INT3: u8 = 0xcc;

/// The watched instructions in order, each with its first byte while that is replaced.
pub(super) struct Watched(Vec<(usize, Option<u8>)>);

impl Watched {
    /// # Safety
    ///
    /// Each of `addresses` begins an instruction of the solution, whose code can still be written to.
    pub(super) unsafe fn new(addresses: &[u32]) -> Self {
        let replace = |&address: &u32| {
            // SAFETY: the caller's promise.
            let first = unsafe { (address as usize as *mut u8).replace(INT3) };
            (address as usize, Some(first))
        };
        Self(addresses.iter().map(replace).collect())
    }

    fn take(&mut self, address: usize) -> Option<u8> {
        let position = self
            .0
            .binary_search_by_key(&address, |&(own, _)| own)
            .ok()?;
        self.0[position].1.take()
    }
}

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

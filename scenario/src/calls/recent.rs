//! One byte for an observation that has been sent before. QEMU makes a system call for each byte.

use core::hash::Hasher;

use super::{Checksum, Observation};

/// No frame begins with a byte from here on.
const FIRST_CODE: u8 = 0x80;

/// The observations that have a code. The kernel and the host each keep one for a boot, and keep it the same.
pub struct RecentObservations([Option<Observation>; 128]);

impl RecentObservations {
    pub const NONE: Self = Self([None; _]);

    /// The code of `observation`. If it has none, it has from now on.
    pub fn code_of(&mut self, observation: Observation) -> Option<u8> {
        let mut hash = Checksum::new(1);
        hash.add(&observation);
        hash.write_u64(0);
        let slot = (hash.finish() >> 16) as u8 % FIRST_CODE;
        let before = self.0[usize::from(slot)].replace(observation);
        (before == Some(observation)).then_some(FIRST_CODE + slot)
    }

    /// Takes the first of `bytes`, if that is a code.
    pub fn take(&self, bytes: &mut &[u8]) -> Option<Observation> {
        let observation = self.0[usize::from(bytes.first()?.checked_sub(FIRST_CODE)?)]?;
        *bytes = &bytes[1..];
        Some(observation)
    }
}

//! What a textbook's table says that its scenario does not, so that a run can be told in the table's terms.

use std::prelude::rust_2024::*;

use crate::units::Units;

/// A table of processes. All times are in ticks.
#[derive(Clone, Debug)]
pub struct Exercise {
    /// How ticks stand to the times that the user wrote.
    pub units: Units,
    /// One for each thread.
    pub processes: Vec<Process>,
}

/// One row of it.
#[derive(Clone, Debug)]
pub struct Process {
    /// When it arrives, which is before it is admitted and before any I/O that it begins with.
    pub arrival: u64,
    /// The I/O before its first burst of CPU and after its last.
    pub margins: [u64; 2],
    /// Its bursts of CPU, in one job.
    pub bursts: Vec<u64>,
    /// Its priority as the table has it.
    pub priority: Option<i64>,
    /// By how much a release may be late. Only the analysis uses it.
    pub jitter: u64,
}

impl Exercise {
    /// The tick at which its charts begin. On a clock, nothing happens between midnight and the first arrival.
    pub fn first_tick(&self) -> u64 {
        let first = self.processes.iter().map(|process| process.arrival).min();
        first
            .filter(|_| self.units.clock.is_some())
            .unwrap_or(self.units.origin)
    }
}

impl Process {
    /// What is left of its burst, once it has had `work` ticks of CPU.
    pub fn burst_left(&self, work: u64) -> u64 {
        let total = self
            .bursts
            .iter()
            .fold(0_u64, |sum, &burst| sum.saturating_add(burst));
        let mut done = work.checked_rem(total).unwrap_or(0);
        for &burst in &self.bursts {
            match done.checked_sub(burst) {
                Some(rest) => done = rest,
                None => return burst - done,
            }
        }
        0
    }
}

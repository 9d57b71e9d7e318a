//! The first thing in a run that no right solution could have done.

use std::ops::RangeInclusive;

use super::record::Thread;

/// What a thread can read of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    Priority,
    Nice,
    RecentCpu,
    LoadAvg,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Symptom {
    /// `ready` should have the CPU, and `running` has it, or nobody. Each comes with its priority.
    Outranked {
        running: Option<(Thread, i32)>,
        ready: (Thread, i32),
    },
    /// `running` keeps the CPU from an equal, on a yield or else tick after tick.
    NoTurn {
        running: Thread,
        ready: Thread,
        is_yield: bool,
    },
    Misread {
        thread: Thread,
        quantity: Quantity,
        value: i32,
        allowed: RangeInclusive<i32>,
    },
    /// The thread's call has returned, or has given a result, that it should not have.
    Returned(Thread),
    /// The thread's call should have returned, and never does.
    Forgotten(Thread),
    WokeEarly {
        thread: Thread,
        due: u64,
    },
    Polls,
    ChangedLevel(Thread),
    Crash,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Violation {
    /// How many observations come before it.
    pub(super) at: usize,
    pub(super) tick: u64,
    pub(super) symptom: Symptom,
}

impl Violation {
    /// Whether a thread has read a figure that is higher than it can be.
    pub(super) fn reads_too_much(&self) -> bool {
        matches!(&self.symptom, Symptom::Misread { value, allowed, .. } if value > allowed.end())
    }

    /// What a thread has read wrongly, if that is the symptom.
    pub(super) fn misread(&self) -> Option<Quantity> {
        match self.symptom {
            Symptom::Misread { quantity, .. } => Some(quantity),
            _ => None,
        }
    }
}

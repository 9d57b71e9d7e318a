//! A script as a thread of the scheduler, with the hints that policies can ask for.

use core::fmt;

use sched_core::{Thread, Tick};

use crate::Script;

/// A machine's thread type that can carry a [`Script`].
pub trait Scripted: Thread {
    /// The script. The interpreter asks only of threads that it had created.
    fn script(&self) -> &Script;
}

impl Thread for Script {
    fn name(&self) -> impl fmt::Display {
        self.group.name_of(self.copy)
    }

    fn work_ahead(&self, now: Tick) -> Option<u64> {
        Some(crate::lookahead::burst(self, now))
    }

    fn deadline(&self) -> Option<Tick> {
        Some(self.released.get().after(self.relative_deadline()?))
    }

    fn relative_deadline(&self) -> Option<u64> {
        self.group
            .deadline
            .as_ref()?
            .for_copy(self.copy)
            .ok()?
            .try_into()
            .ok()
    }

    fn period(&self) -> Option<u64> {
        Some(self.group.jobs(self.copy)?[1])
    }

    fn is_batch(&self) -> bool {
        self.group.is_batch
    }

    fn real_time_slice(&self) -> u64 {
        self.group.real_time_slice
    }

    #[inline]
    fn cpus(&self) -> u64 {
        self.group.cpus
    }

    fn tickets(&self) -> Option<u32> {
        self.group
            .tickets
            .as_ref()?
            .for_copy(self.copy)
            .ok()?
            .try_into()
            .ok()
    }
}

impl Scripted for Script {
    #[inline]
    fn script(&self) -> &Script {
        self
    }
}

//! How a program has ended.

use std::{fmt, os::unix::process::ExitStatusExt, process::ExitStatus};

use rustix::process::Signal;
use sched_locale::tr_write;

/// The bytes in a megabyte.
pub const MEGABYTE: u64 = 1 << 20;

/// How long a program may take, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeLimit {
    /// Seconds during which the host is awake. It is for a program that can hang without using the CPU.
    Wall(u64),
    /// Seconds of the program's own CPU time, which does not depend on what else the host is doing.
    Cpu(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Status(ExitStatus),
    OutOfTime(TimeLimit),
    TooMuchOutput(u64),
}

impl Exit {
    pub(crate) fn code(self) -> Option<i32> {
        match self {
            Self::Status(status) => status.code(),
            _ => None,
        }
    }

    pub(crate) fn is_signal(self, signal: Signal) -> bool {
        matches!(self, Self::Status(status) if status.signal() == Some(signal.as_raw()))
    }

    /// Whether it has died of a signal from outside, and not of one that a program's own fault raises.
    pub(crate) fn is_killed(self) -> bool {
        let faults = [Signal::SEGV, Signal::ABORT, Signal::ILL, Signal::FPE];
        matches!(self, Self::Status(status) if status.signal().is_some())
            && !faults.into_iter().any(|fault| self.is_signal(fault))
    }

    /// Reads an exit status of 128 + N as a shell means it: its child has died of the signal N.
    pub(crate) fn seen_through_shell(self) -> Self {
        match self.code() {
            Some(code @ 129..=192) => Self::Status(ExitStatus::from_raw(code - 128)),
            _ => self,
        }
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => tr_write!(f, "ended with {status}"),
            Self::OutOfTime(TimeLimit::Wall(seconds)) => {
                tr_write!(f, "timed out after {seconds} s")
            }
            Self::OutOfTime(TimeLimit::Cpu(seconds)) => {
                tr_write!(f, "timed out after {seconds} s of CPU time")
            }
            Self::TooMuchOutput(bytes) => {
                tr_write!(f, "wrote more than the limit of {} MB", bytes / MEGABYTE)
            }
        }
    }
}

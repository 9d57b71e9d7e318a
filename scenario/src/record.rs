//! What the interpreter adds to the scheduler's events.

use core::fmt;

use sched_core::{Fault, Sink, ThreadId, Tick};
use serde::{Deserialize, Serialize};

/// Receives all that happens in a run, in order.
pub trait Recorder: Sink {
    /// Called with interrupts off, so it must not block.
    fn note(&mut self, tick: Tick, note: Note<'_>);
}

/// A recorder that discards every note.
impl Recorder for () {
    #[inline]
    fn note(&mut self, _: Tick, _: Note<'_>) {}
}

impl<K: Recorder + ?Sized> Recorder for &mut K {
    #[inline]
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        (**self).note(tick, note);
    }
}

/// Something that the scheduler does not know about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Note<'a> {
    /// The next thread created is the one at this index in file order.
    Declared(u32),
    /// The next thread created is in no file, and has this name.
    Named(&'a str),
    /// The running thread says this.
    Say(&'a str),
    /// The running thread has finished a job that was due at this tick.
    JobDone(Tick),
    /// The run is over.
    End(Ending),
    /// The run is over: a policy panicked or never returned, or the machine failed.
    Crash(&'a str),
    /// A policy has logged this. It is no part of the schedule.
    Log(&'a str),
    /// This call into a policy is made. It is no part of the schedule.
    Call(&'a str),
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Ending {
    /// Every thread that started has exited, and none is still to arrive.
    Finished,
    /// Threads remain, and nothing can wake them.
    Deadlock,
    /// A thread misused a lock, or a policy broke its contract.
    Fault(Fault),
    /// A step's arithmetic gave no usable value.
    BadStep {
        /// Who took the step.
        thread: ThreadId,
        /// Its line in the file.
        line: u32,
        /// What was wrong with the step's arithmetic.
        problem: Problem,
    },
    /// The run reached a limit.
    Limit(Limit),
}

/// A limit that a run can reach, with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Limit {
    /// The last tick of the clock.
    Clock(u64),
    /// Ticks gone through one by one, as against jumped over.
    TimerInterrupts(u64),
    /// Steps with no tick between them.
    StepsPerTick(u64),
    /// Threads alive at once.
    LiveThreads(u64),
}

/// Why an expression has no usable value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Problem {
    /// The expression divides by zero.
    DivisionByZero,
    /// The expression's value does not fit in 64 bits.
    Overflow,
    /// Its value is outside what the step takes.
    OutOfRange {
        /// The value that the expression has.
        value: i64,
        /// The least allowed.
        min: i64,
        /// The most allowed.
        max: i64,
    },
    /// The program did not come from the file reader.
    Malformed,
}

impl Problem {
    #[inline]
    #[doc(hidden)]
    pub fn check(value: i64, range: core::ops::RangeInclusive<i64>) -> Result<i64, Self> {
        let (min, max) = range.into_inner();
        if (min..=max).contains(&value) {
            Ok(value)
        } else {
            Err(Self::OutOfRange { value, min, max })
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::DivisionByZero => f.write_str("division by zero"),
            Self::Overflow => f.write_str("the value does not fit in 64 bits"),
            Self::OutOfRange {
                value,
                min,
                max: i64::MAX,
            } => write!(f, "{value} is out of range: it must be at least {min}"),
            Self::OutOfRange { value, min, max } => {
                write!(f, "{value} is out of range: it must be from {min} to {max}")
            }
            Self::Malformed => f.write_str("the compiled scenario is damaged"),
        }
    }
}

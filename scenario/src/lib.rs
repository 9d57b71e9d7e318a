//! Scenarios: threads whose behaviour is a list of steps.
//!
//! With the `std` feature, `Scenario` reads a file and compiles it to a [`Program`]. The
//! [`Interpreter`] runs that on a scheduler, the same way on every machine, and tells a
//! [`Recorder`] what happens.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
pub mod builtin;
#[doc(hidden)]
pub mod calls;
mod expr;
#[cfg(feature = "std")]
mod file;
mod interpreter;
mod lookahead;
mod program;
mod record;
mod script;
mod scripted;
mod steps;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod units;
#[doc(hidden)]
pub mod wire;

#[cfg(feature = "std")]
pub use file::{Diagnostic, Mistake, Scenario, Setting, Settings, Source, expect, nearest};
#[cfg(feature = "std")]
#[doc(hidden)]
pub use file::{Exercise, MAX_BYTES, Process, tidy};
pub use interpreter::{Interpreter, Next};
#[doc(hidden)]
pub use program::Admission;
pub use program::Program;
pub use record::{Ending, Limit, Note, Problem, Recorder};
pub use script::Script;
pub use scripted::Scripted;

//! Says whether a run kept the rules. It is part of the `schedlab` command, and no public API.
//!
//! The [`referee`] follows one run, a [`Case`] adds a scenario's own expectations, and a [`hunt`]
//! makes up scenarios and shrinks those in which a rule is broken. [`pintos`] does the referee's
//! work for a solution in C, of which it sees only what a thread can.

#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod cases;
pub mod explain;
pub mod hunt;
mod interval;
pub mod pintos;
pub mod referee;
mod rule;
mod verdict;

pub use cases::{Case, Depth};
pub use rule::Rule;
pub use verdict::{Cause, Verdict};

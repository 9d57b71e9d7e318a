//! Building kernels and harnesses on the user's machine.
//!
//! Cargo builds our libraries once, into an [`Sdk`]. Each [`Image`] is then one or two calls of
//! `rustc` against that, so a student's manifest is never read and a class builds in parallel.
//! Everything is kept under a hash of all that went into it, and so is never stale.

mod c;
mod cache;
mod image;
mod sdk;
mod sources;
mod submission;
mod toolchain;
mod tree;

pub(crate) use c::compile_c;
pub(crate) use cache::Key;
pub(crate) use image::{BUILD_LIMITS, Image};
pub(crate) use sdk::{Sdk, Target};
pub(crate) use sources::{Files, core_sources, write_files};
pub(crate) use submission::Submission;

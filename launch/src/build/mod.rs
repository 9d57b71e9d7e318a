//! Building kernels and simulators on the user's machine.
//!
//! Cargo builds our [`Libraries`] once. A student's crate then takes one or two calls of `rustc`
//! against them, so its manifest is never read and a class builds in parallel. A kernel is always
//! finished by the system's linker, from one object file and any C code. With no crate, that file is
//! a [`KernelObject`], and no Rust is needed. Everything is kept under a hash of all that went into
//! it, and so is never stale.

mod bench;
mod bundle;
mod c_compiler;
mod c_library;
mod c_tests;
mod cache;
mod cargo;
mod dependencies;
mod exports;
mod image;
mod kernel_object;
mod libraries;
mod linker;
mod pintos;
mod policy_crate;
mod rustc;
mod sizes;
pub(crate) mod sources;
mod step;
mod target;
mod toolchain;
mod tree;

pub use bench::Benchmarks;
pub use c_compiler::CCompiler;
pub use c_tests::CSources;
pub use cache::{Inventory, Key, Usage};
pub use image::Image;
pub use kernel_object::KernelObject;
pub use libraries::Libraries;
pub(crate) use linker::Linker;
pub use pintos::CTools;
pub(crate) use pintos::{Built, SOURCES};
pub use rustc::Refusal;
pub use sizes::SIZES;
pub use sources::write_files;
pub use target::{KernelKind, Target};
pub(crate) use toolchain::Toolchain;

use crate::{Limits, MEGABYTE, TimeLimit};

/// What one call of a compiler may use.
pub const LIMITS: Limits = Limits {
    time: Some(TimeLimit::Cpu(120)),
    memory: Some(4096 * MEGABYTE),
    output: Some(256 * MEGABYTE),
    pinned: false,
    sandboxed: false,
};

//! The stock policies, one file and one Cargo feature each.
//!
//! Name a policy's type for static dispatch, or choose among those compiled in at run time:
//!
//! ```
//! # use sched_core::conformance::TestThread;
//! use sched_core::Scheduler;
//! use sched_policies::{Selection, ready::Bitmap, sleep::Heap, locks::Inherit};
//!
//! let fixed = (Bitmap::default(), Heap::default(), Inherit::default());
//! let scheduler = Scheduler::<TestThread, _, _>::new(fixed, 4, ());
//!
//! let chosen = Selection::default().ready("mlfq").param("levels", 5).build()?;
//! let scheduler = Scheduler::<TestThread, _, _>::new(chosen, 4, ());
//! # Ok::<(), sched_policies::SelectError>(())
//! ```

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod catalog;
#[cfg(feature = "custom")]
pub mod custom;
mod dispatch;
#[cfg(any(feature = "bitmap", feature = "mlfqs", feature = "mlfq"))]
mod levels;
pub mod locks;
pub mod ready;
pub mod sleep;
#[cfg(any(
    feature = "srtf",
    feature = "stride",
    feature = "eevdf",
    feature = "edf",
    feature = "heap"
))]
#[cfg_attr(not(feature = "all"), allow(dead_code))]
mod thread_heap;
#[cfg(feature = "custom")]
mod watch;

pub use catalog::{Param, PolicyInfo, SelectError, Selection, default_policy, policies};
pub use dispatch::{AnyLocks, AnyPolicies, AnyReady, AnySleep};

#[cfg(not(any(
    feature = "fifo",
    feature = "priority",
    feature = "bitmap",
    feature = "mlfqs",
    feature = "srtf",
    feature = "mlfq",
    feature = "stride",
    feature = "eevdf",
    feature = "edf"
)))]
compile_error!(
    "no ready policy: enable one of the features fifo, priority, bitmap, mlfqs, srtf, mlfq, stride, eevdf, edf"
);

#[cfg(not(any(
    feature = "busy-wait",
    feature = "countdown",
    feature = "sorted-list",
    feature = "heap",
    feature = "wheel"
)))]
compile_error!(
    "no sleep policy: enable one of the features busy-wait, countdown, sorted-list, heap, wheel"
);

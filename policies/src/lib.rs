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

mod assembly;
#[cfg_attr(not(feature = "all"), allow(dead_code))]
mod by_age;
#[cfg(any(
    feature = "aging",
    feature = "hrrn",
    feature = "lottery",
    feature = "mlfq",
    feature = "mlfqs"
))]
mod capacity;
mod catalog;
mod classes;
#[cfg(feature = "custom")]
pub mod custom;
mod dispatch;
#[cfg_attr(not(feature = "all"), allow(dead_code, unused_imports, unused_macros))]
mod keyed;
#[cfg_attr(not(feature = "all"), allow(dead_code))]
mod levels;
#[cfg(any(feature = "mlfq", feature = "mlfqs"))]
mod marked;
#[cfg_attr(not(feature = "all"), allow(dead_code))]
mod placing;
#[cfg_attr(not(feature = "all"), allow(dead_code))]
mod ranks;
#[cfg(feature = "custom")]
mod remarks;
#[cfg(feature = "custom")]
mod shown;
mod table;
mod tables;
#[cfg(feature = "custom")]
mod watch;
#[cfg(feature = "custom")]
mod watched;

#[doc(hidden)]
pub use assembly::{assemble, layout_of, mobility_of};
#[doc(hidden)]
pub use catalog::{CONVENTIONS, Property, listed_name};
pub use catalog::{Param, PolicyInfo, SelectError, Selection, default_policy, policies};
pub use classes::Classes;
pub use table::{
    AnyBalancer, AnyLocks, AnyPolicies, AnyReady, AnySleep, balance, locks, ready, sleep,
};

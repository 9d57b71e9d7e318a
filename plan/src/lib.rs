//! From what a user asks for to a checked run. It touches no file and starts no process.
//!
//! A [`Request`] names policies, loads a [`Workload`] and runs it in the simulator. What it leaves
//! open is taken from the workload, or else is the default.
//!
//! ```
//! use sched_plan::Request;
//!
//! let request = Request::default().ready("sjf");
//! let workload = request.load("jobs.csv", b"process,burst\nA,6\nB,2")?;
//! let metrics = request.run(&workload)?.metrics();
//! assert_eq!(metrics.waiting.map(|waiting| waiting.mean), Some(1.0));
//! # Ok::<(), sched_plan::Error>(())
//! ```

#![forbid(unsafe_code)]

mod analysis;
#[doc(hidden)]
pub mod compare;
mod error;
mod heading;
mod load;
#[doc(hidden)]
pub mod names;
mod own_crate;
#[doc(hidden)]
pub mod params;
mod part;
mod policies;
mod queues;
mod request;
mod textbooks;
#[doc(hidden)]
pub mod titles;
mod workload;

#[doc(hidden)]
pub use analysis::Analysis;
pub use error::Error;
#[doc(hidden)]
pub use own_crate::{Declared, OwnCrate};
#[doc(hidden)]
pub use part::Part;
#[doc(hidden)]
pub use policies::{DEFAULT_SLICE, Policies};
#[doc(hidden)]
pub use queues::Queue;
pub use request::Request;
pub use sched_workloads::process_table::Urgent;
#[doc(hidden)]
pub use sched_workloads::process_table::{AdmitFirst, Devices, Options as TableOptions};
pub use workload::Workload;

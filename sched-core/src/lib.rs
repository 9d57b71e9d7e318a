//! A scheduler for one CPU or several, as a state machine that asks pluggable policies.
//!
//! The core decides and the machine acts: each call on a [`Scheduler`] returns a [`Decision`], and
//! only the caller switches stacks.
//!
//! - To write a policy, implement [`ReadyQueue`], [`SleepQueue`], [`LockProtocol`] or [`Balancer`].
//!   Keep threads in a [`ReadyList`], a [`SleepList`] or a [`ThreadHeap`], and what you know about
//!   them in a [`PerThread`]. [`declare_policies!`] makes it known to the `schedlab` command.
//! - To drive the core from a kernel, implement [`Thread`] for your control block and
//!   [`Interrupts`] and [`Processor`] for your CPU, and keep a [`SharedScheduler`] in a `static`.
//! - To use just a ready policy, in a kernel with its own tasks and locks, take a [`RunQueue`].
//!
//! Only creating a thread allocates. Ticks, wake-ups, blocking and switches never do.

#![no_std]

extern crate alloc;

#[cfg(feature = "axsched")]
#[allow(unsafe_code)]
pub mod axsched;
#[cfg(feature = "conformance")]
pub mod conformance;
mod conventions;
mod critical;
#[doc(hidden)]
pub mod declared;
mod event;
mod evidence;
mod fault;
#[allow(unsafe_code)]
mod list;
mod loan;
mod log;
#[cfg(doctest)]
mod misuse;
mod per_thread;
mod policy;
mod ready_lists;
#[allow(unsafe_code)]
mod run_queue;
mod scheduler;
#[allow(unsafe_code)]
mod shared;
mod slice;
mod sync;
mod thread;
mod thread_heap;
mod thread_table;
mod turnstile;
mod units;

pub use conventions::Conventions;
pub use critical::{Interrupts, IrqLock, Masked, masked, masked_to_block};
pub use declared::Claim;
pub use event::{Event, PriorityCause, Sink, SwitchReason, WakeCause};
#[doc(hidden)]
pub use evidence::{Evidence, Scrutiny};
pub use fault::{Fault, FaultKind, PolicyRole};
pub use list::{ReadyList, SleepList, ThreadList};
pub use log::{log_to, logger};
pub use per_thread::PerThread;
pub use policy::{
    Accounting, Balancer, CarriedState, Cpus, Donation, Enqueue, EnqueueReason, Layout,
    LockProtocol, Movable, PolicySet, ReadyQueue, SleepQueue,
};
#[doc(hidden)]
pub use policy::{ClassView, Mobility, Plain, PolicyChoice};
pub use run_queue::{Local, RunQueue, Sendable};
pub use scheduler::{Decided, Decision, NewThread, Poll, Scheduler};
pub use shared::{Processor, SharedScheduler};
pub use sync::{Condvar, Lock, Object, ObjectId, ObjectKind, Semaphore};
pub use thread::{State, Tcb, Thread, ThreadId, ThreadKey, ThreadRef};
pub use thread_heap::{ThreadHeap, signed_key};
pub use units::{MAX_CPUS, Nice, Priority, TICKS_PER_SECOND, Tick};

//! The four traits a policy can implement.
//!
//! The core calls every method with interrupts off. Only `on_create` may allocate.

mod balance;
mod locks;
mod movable;
mod ready;
mod sleep;

use alloc::{string::String, vec::Vec};

pub use balance::{Balancer, Cpus, Layout, Mobility};
pub(crate) use locks::WaitGraph;
pub use locks::{Donation, LockProtocol};
pub use movable::{CarriedState, Movable};
pub(crate) use ready::Requests;
pub use ready::{Accounting, ClassView, Enqueue, EnqueueReason, ReadyQueue};
pub use sleep::SleepQueue;

use crate::Thread;

/// The policies of one run by name, as they pass from the host to a machine.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct PolicyChoice {
    pub ready: String,
    /// Whether nobody has asked for it by name, so that another with the same schedule will do.
    pub ready_is_default: bool,
    pub sleep: String,
    pub locks: String,
    pub params: Vec<(String, u64)>,
    pub slice: u64,
    pub cpus: usize,
    pub balance: String,
}

/// One policy of each kind. The tuple `(ready, sleep, locks)` is one.
pub trait PolicySet<T: Thread> {
    /// The ready policy, which decides who runs next.
    type Ready: ReadyQueue<T>;
    /// The sleep policy, which keeps sleepers until they are due.
    type Sleep: SleepQueue<T>;
    /// What waiting for a lock does to priorities.
    type Locks: LockProtocol<T>;

    /// Takes the set apart.
    fn split(self) -> (Self::Ready, Self::Sleep, Self::Locks);

    /// Whether the set is a [`Plain`].
    #[doc(hidden)]
    #[inline(always)]
    fn is_plain() -> bool
    where
        Self: Sized,
    {
        false
    }
}

impl<T: Thread, R: ReadyQueue<T>, S: SleepQueue<T>, L: LockProtocol<T>> PolicySet<T> for (R, S, L) {
    type Ready = R;
    type Sleep = S;
    type Locks = L;

    fn split(self) -> Self {
        self
    }
}

/// Policies for a scheduler that has one CPU and no conventions. Since their type says so, the
/// compiler leaves out every check for those.
#[doc(hidden)]
pub struct Plain<P>(pub P);

impl<T: Thread, P: PolicySet<T>> PolicySet<T> for Plain<P> {
    type Ready = P::Ready;
    type Sleep = P::Sleep;
    type Locks = P::Locks;

    fn split(self) -> (Self::Ready, Self::Sleep, Self::Locks) {
        self.0.split()
    }

    #[inline(always)]
    fn is_plain() -> bool {
        true
    }
}

//! How a thread or an object names a turnstile, without pointing to it.

use core::num::NonZeroU32;

/// A position in the pool of turnstiles, plus one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TurnstileIndex(pub(crate) NonZeroU32);

/// An object's claim on a turnstile. It lapses when the last waiter leaves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loan {
    pub(crate) index: TurnstileIndex,
    pub(crate) opened: u64,
}

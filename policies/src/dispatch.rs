//! One enum for each kind of policy, over those compiled in.
//!
//! `enum_dispatch` sees only traits of its own crate, so `mirror` repeats the core's for it to read.
//! The impls it writes name the real ones. A method missing from a mirror would fall back to its
//! default without a word; the lint below makes that an error.
//!
//! Several policies mark their methods `inline(never)` so that these matches need no large frame.

#![deny(clippy::missing_trait_methods)]
// A kernel has one of each, and a box would put a pointer on every path.
#![allow(clippy::large_enum_variant)]

use enum_dispatch::enum_dispatch;
use sched_core::{
    Accounting, Donation, Enqueue, LockProtocol, Priority, ReadyQueue, SleepQueue, Thread,
    ThreadRef, Tick,
};

#[cfg(feature = "custom")]
use crate::custom::Watched;
use crate::{locks, ready, sleep};

#[allow(dead_code)]
mod mirror {
    use super::{Accounting, Donation, Enqueue, Priority, Thread, ThreadRef, Tick, enum_dispatch};

    #[enum_dispatch]
    trait ReadyQueue<T: Thread> {
        fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue);
        fn pick_next(&mut self) -> Option<ThreadRef<T>>;
        fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool;
        fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority);
        fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64;
        fn time_slice(&self, thread: &ThreadRef<T>, configured: u64) -> u64;
        fn on_create(
            &mut self,
            thread: &ThreadRef<T>,
            parent: Option<&ThreadRef<T>>,
            cx: &mut Accounting<'_, T>,
        );
        fn on_tick(&mut self, cx: &mut Accounting<'_, T>);
        fn on_nice_change(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
        fn on_stop(&mut self, thread: &ThreadRef<T>);
        fn owns_priorities(&self) -> bool;
        fn needs_ticks(&self) -> bool;
        fn load_avg_x100(&self) -> i64;
        fn recent_cpu_x100(&self, thread: &ThreadRef<T>) -> i64;
    }

    #[enum_dispatch]
    trait SleepQueue<T: Thread> {
        fn insert(&mut self, thread: ThreadRef<T>, due: Tick, now: Tick);
        fn pop_due(&mut self, now: Tick) -> Option<ThreadRef<T>>;
        fn cancel(&mut self, thread: &ThreadRef<T>);
        fn on_create(&mut self, thread: &ThreadRef<T>);
        fn on_tick(&mut self, now: Tick);
        fn next_due(&self, now: Tick) -> Tick;
        fn blocks(&self) -> bool;
    }

    #[enum_dispatch]
    trait LockProtocol<T: Thread> {
        fn on_wait(
            &mut self,
            waiter: &ThreadRef<T>,
            holder: &ThreadRef<T>,
            cx: &mut Donation<'_, T>,
        );
        fn on_give_up(
            &mut self,
            waiter: &ThreadRef<T>,
            holder: &ThreadRef<T>,
            cx: &mut Donation<'_, T>,
        );
        fn on_release(&mut self, former: &ThreadRef<T>, cx: &mut Donation<'_, T>);
        fn on_base_change(&mut self, thread: &ThreadRef<T>, cx: &mut Donation<'_, T>);
        fn on_acquire(&mut self, holder: &ThreadRef<T>, cx: &mut Donation<'_, T>);
        fn on_create(&mut self, thread: &ThreadRef<T>);
    }
}

/// One policy of each kind, chosen at run time.
pub type AnyPolicies<T> = (AnyReady<T>, AnySleep<T>, AnyLocks<T>);

/// Any ready policy in this build. Make one with `into()` or a [`Selection`](crate::Selection).
#[enum_dispatch(ReadyQueue<T>)]
#[non_exhaustive]
#[repr(u8)]
#[allow(missing_docs)]
pub enum AnyReady<T: Thread> {
    #[cfg(feature = "fifo")]
    Fifo(ready::Fifo<T>),
    #[cfg(feature = "priority")]
    PriorityList(ready::PriorityList<T>),
    #[cfg(feature = "bitmap")]
    Bitmap(ready::Bitmap<T>),
    #[cfg(feature = "mlfqs")]
    Mlfqs(ready::Mlfqs<T>),
    #[cfg(feature = "srtf")]
    Srtf(ready::Srtf<T>),
    #[cfg(feature = "mlfq")]
    Mlfq(ready::Mlfq<T>),
    #[cfg(feature = "stride")]
    Stride(ready::Stride<T>),
    #[cfg(feature = "eevdf")]
    Eevdf(ready::Eevdf<T>),
    #[cfg(feature = "edf")]
    Edf(ready::Edf<T>),
    #[cfg(feature = "custom")]
    Custom(Watched<dyn ReadyQueue<T>>),
}

/// Any sleep policy in this build. Make one with `into()` or a [`Selection`](crate::Selection).
#[enum_dispatch(SleepQueue<T>)]
#[non_exhaustive]
#[repr(u8)]
#[allow(missing_docs)]
pub enum AnySleep<T: Thread> {
    #[cfg(feature = "busy-wait")]
    BusyWait(sleep::BusyWait<T>),
    #[cfg(feature = "countdown")]
    Countdown(sleep::Countdown<T>),
    #[cfg(feature = "sorted-list")]
    SortedList(sleep::SortedList<T>),
    #[cfg(feature = "heap")]
    Heap(sleep::Heap<T>),
    #[cfg(feature = "wheel")]
    Wheel(sleep::Wheel<T>),
    #[cfg(feature = "custom")]
    Custom(Watched<dyn SleepQueue<T>>),
}

/// Any lock protocol in this build. Make one with `into()` or a [`Selection`](crate::Selection).
#[enum_dispatch(LockProtocol<T>)]
#[non_exhaustive]
#[repr(u8)]
#[allow(missing_docs)]
pub enum AnyLocks<T: Thread> {
    #[cfg(any(feature = "plain", not(feature = "inherit")))]
    Plain(locks::Plain<T>),
    #[cfg(feature = "inherit")]
    Inherit(locks::Inherit<T>),
    #[cfg(feature = "custom")]
    Custom(Watched<dyn LockProtocol<T>>),
}

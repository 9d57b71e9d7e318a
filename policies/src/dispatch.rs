//! Turns the rows of the table into modules, a catalogue, and one enum for each kind of policy.
//!
//! `enum_dispatch` sees only traits of its own crate, so this file repeats the core's for it to read.
//! A method that is missing here would fall back to its default without a word; a lint makes that an error.

#![deny(clippy::missing_trait_methods)]

use enum_dispatch::enum_dispatch;
use sched_core::{
    Accounting, Cpus, Donation, Enqueue, Layout, Movable, Priority, ReadyQueue, SleepQueue, Thread,
    ThreadRef, Tick,
};

use crate::{AnyReady, AnySleep, PolicyInfo};

/// The type in a variant of one of the enums.
pub(crate) trait Variant {}

impl<T> Variant for crate::Classes<T> {}

/// Implements a trait for an enum in two steps. A `match` over all variants is too large to be
/// inlined, so each call first looks for the `likely` one, and only then goes to `enum_dispatch`'s.
macro_rules! dispatch_after {
    (
        $trait:ident as $mirror:ident for $any:ident, likely $feature:literal => $likely:ident;
        mut { $(fn $changes:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)* }
        ref { $(fn $reads:ident($($r_argument:ident: $r_type:ty),*) -> $r_result:ty;)* }
    ) => {
        #[enum_dispatch]
        pub(crate) trait $mirror<T: Thread> {
            $(fn $changes(&mut self, $($argument: $type),*) $(-> $result)?;)*
            $(fn $reads(&self, $($r_argument: $r_type),*) -> $r_result;)*
        }

        impl<T: Thread, P: $trait<T> + Variant> $mirror<T> for P {
            $(#[inline(always)]
            fn $changes(&mut self, $($argument: $type),*) $(-> $result)? {
                $trait::$changes(self, $($argument),*)
            })*
            $(#[inline(always)]
            fn $reads(&self, $($r_argument: $r_type),*) -> $r_result {
                $trait::$reads(self, $($r_argument),*)
            })*
        }

        #[allow(unreachable_patterns)]
        impl<T: Thread> $trait<T> for $any<T> {
            $(#[inline(always)]
            fn $changes(&mut self, $($argument: $type),*) $(-> $result)? {
                match self {
                    #[cfg(feature = $feature)]
                    Self::$likely(policy) => $trait::$changes(policy, $($argument),*),
                    other => $mirror::$changes(other, $($argument),*),
                }
            })*
            $(#[inline(always)]
            fn $reads(&self, $($r_argument: $r_type),*) -> $r_result {
                match self {
                    #[cfg(feature = $feature)]
                    Self::$likely(policy) => $trait::$reads(policy, $($r_argument),*),
                    other => $mirror::$reads(other, $($r_argument),*),
                }
            })*
        }
    };
}

dispatch_after! {
    ReadyQueue as ReadyMirror for AnyReady, likely "bitmap" => Bitmap;
    mut {
        fn enqueue(thread: ThreadRef<T>, cx: Enqueue);
        fn pick_next() -> Option<ThreadRef<T>>;
        fn outranks(running: &ThreadRef<T>, now: Tick) -> bool;
        fn on_priority_change(thread: &ThreadRef<T>, old: Priority);
        fn on_create(thread: &ThreadRef<T>, parent: Option<&ThreadRef<T>>, cx: &mut Accounting<'_, T>);
        fn on_tick(cx: &mut Accounting<'_, T>);
        fn on_slice_end(thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
        fn on_nice_change(thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
        fn on_stop(thread: &ThreadRef<T>);
        fn on_steady_ticks(ticks: u64, cx: &Accounting<'_, T>);
        fn movable() -> Option<&mut dyn Movable<T>>;
    }
    ref {
        fn waiter_rank(thread: &ThreadRef<T>, now: Tick) -> i64;
        fn time_slice(thread: &ThreadRef<T>, configured: u64) -> u64;
        fn owns_priorities() -> bool;
        fn needs_ticks() -> bool;
        fn steady_ticks(cx: &Accounting<'_, T>) -> u64;
        fn load_avg_x100() -> i64;
        fn recent_cpu_x100(thread: &ThreadRef<T>) -> i64;
    }
}

dispatch_after! {
    SleepQueue as SleepMirror for AnySleep, likely "heap" => Heap;
    mut {
        fn insert(thread: ThreadRef<T>, due: Tick, now: Tick);
        fn pop_due(now: Tick) -> Option<ThreadRef<T>>;
        fn cancel(thread: &ThreadRef<T>);
        fn on_create(thread: &ThreadRef<T>);
        fn on_tick(now: Tick);
    }
    ref {
        fn next_due(now: Tick) -> Tick;
        fn blocks() -> bool;
    }
}

/// The impls that `enum_dispatch` writes from these name the core's own traits.
#[allow(dead_code)]
mod mirror {
    use super::{Cpus, Donation, Layout, Thread, ThreadRef, Tick, enum_dispatch};

    #[enum_dispatch]
    trait Balancer<T: Thread> {
        fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize;
        fn select_cpu(
            &mut self,
            thread: &ThreadRef<T>,
            previous: usize,
            cpus: &Cpus<'_, T>,
        ) -> usize;
        fn steal(&mut self, idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>>;
        fn rebalance(&mut self, cpus: &Cpus<'_, T>) -> Option<(ThreadRef<T>, usize)>;
        fn steady_ticks(&self, now: Tick) -> u64;
        fn layout(&self) -> Layout;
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

/// The rows in order of rank. Equals keep their order.
pub(crate) const fn by_rank<const N: usize>(rows: [(u8, PolicyInfo); N]) -> [PolicyInfo; N] {
    let mut sorted = [PolicyInfo {
        name: "",
        summary: "",
        params: &[],
        properties: &[],
    }; N];
    let mut row = 0;
    while row < N {
        let (mut before, mut other) = (0, 0);
        while other < N {
            if rows[other].0 < rows[row].0 || (rows[other].0 == rows[row].0 && other < row) {
                before += 1;
            }
            other += 1;
        }
        sorted[before] = rows[row].1;
        row += 1;
    }
    sorted
}

/// All that is derived from the rows of one kind. Each parameter is a method of its policy.
macro_rules! policies {
    (
        $(#[$about:meta])* mod $kind:ident: $trait:ident as $mirror:ident in $any:ident;
        $($name:literal $([$rank:literal])? $((or if $fallback:meta))? => $file:ident::$policy:ident, $summary:literal
            $(($($property:ident),*))?
            $([$param:ident $(= $default:literal)?, $unit:ident, $min:literal..=$max:literal, $param_summary:literal])*
            $({$stem:literal N, $setter:ident, $family_unit:ident, $least:literal..=$most:literal, $family_summary:literal})*;
            $($custom:ident;)? $(+ $composite:ident;)?)*
    ) => {
        #[cfg(not(any($(feature = $name, $($fallback,)?)*)))]
        compile_error!(concat!("no ", stringify!($kind), " policy: enable one of the features" $(, " ", $name)*));

        $(#[$about])*
        #[allow(clippy::missing_trait_methods)]
        pub mod $kind {
            $(
                #[cfg(any(feature = $name, $($fallback)?))]
                mod $file;
                #[cfg(any(feature = $name, $($fallback)?))]
                pub use $file::$policy;
            )*

            pub(crate) const LISTED: &[crate::PolicyInfo] = &crate::dispatch::by_rank([$(
                #[cfg(any(feature = $name, $($fallback)?))]
                ([$($rank,)? u8::MAX][0], crate::PolicyInfo {
                    name: $name,
                    summary: $summary,
                    properties: &[$($(crate::Property::$property),*)?],
                    params: &[
                        $(crate::Param { name: stringify!($param), summary: concat!($param_summary $(, " (default ", $default, ")")?),
                            unit: sched_core::declared::Unit::$unit, default: [$(Some($default),)? None][0], min: $min, max: $max },)*
                        $(crate::Param { name: concat!($stem, "0"), summary: $family_summary,
                            unit: sched_core::declared::Unit::$family_unit, default: None, min: $least, max: $most },)*
                    ],
                }),
            )*]);
        }

        #[doc = concat!("Any policy of [`", stringify!($kind), "`] in this build. Make one with `into()` or a [`Selection`](crate::Selection).")]
        #[enum_dispatch($mirror<T>)]
        #[non_exhaustive]
        #[repr(u8)]
        #[allow(missing_docs)]
        pub enum $any<T: Thread> {
            $(
                #[cfg(any(feature = $name, $($fallback)?))]
                $policy($kind::$policy<T>),
                $(#[cfg(feature = "custom")] $custom(crate::custom::Watched<dyn $trait<T>>),)?
                // Without an attribute, `enum_dispatch` gives its binding the hygiene of the row.
                $(#[cfg(true)] $composite(crate::$composite<T>),)?
            )*
        }

        $(
            #[cfg(any(feature = $name, $($fallback)?))]
            impl<T> crate::dispatch::Variant for $kind::$policy<T> {}
        )*
        #[cfg(feature = "custom")]
        impl<T: Thread> crate::dispatch::Variant for crate::custom::Watched<dyn $trait<T>> {}

        impl<T: Thread> $any<T> {
            #[allow(unused_variables)]
            pub(crate) fn named(name: &str, params: &[(alloc::string::String, u64)]) -> Option<Self> {
                match name {
                    $(#[cfg(any(feature = $name, $($fallback)?))] $name => {
                        let policy = $kind::$policy::default();
                        $(let policy = match sched_core::declared::value_of(params, stringify!($param)) {
                            Some(value) => policy.$param(value),
                            None => policy,
                        };)*
                        $(let policy = params.iter().fold(policy, |policy, (name, value)| match crate::catalog::numbered(name) {
                            Some(($stem, number)) => policy.$setter(number, *value),
                            _ => policy,
                        });)*
                        Some(policy.into())
                    })*
                    _ => None,
                }
            }
        }
    };
}

pub(crate) use policies;

//! One set of tables for the ready policies of all CPUs.
//!
//! A thread can move to any CPU, and moving must not allocate. A policy that kept a table of threads
//! for itself would therefore need room for all of them on each CPU. The scheduler acts for one CPU at a
//! time, so the tables can go along with it. That suits any policy that looks at them only while the
//! scheduler acts for its CPU, which rules out one whose `waiter_rank` needs them.

use sched_core::Thread;

use crate::AnyReady;

type HandOver<T> = fn(&mut AnyReady<T>, &mut AnyReady<T>, u8);

/// How the tables of policies like `ready` go from one CPU to the next, if they do.
#[allow(irrefutable_let_patterns, unreachable_patterns)]
pub(crate) fn hand_over_for<T: Thread>(ready: &AnyReady<T>) -> Option<HandOver<T>> {
    macro_rules! among {
        ($($feature:literal $policy:ident),*) => {
            match ready {
                $(#[cfg(feature = $feature)]
                AnyReady::$policy(_) => Some(|left, next, cpu| {
                    if let (AnyReady::$policy(left), AnyReady::$policy(next)) = (left, next) {
                        next.take_tables(left, cpu);
                    }
                }),)*
                _ => None,
            }
        };
    }
    among!(
        "cfs" Cfs, "edf" Edf, "eevdf" Eevdf, "ljf" Ljf, "llf" Llf, "lrtf" Lrtf, "rm" Rm,
        "sjf" Sjf, "srtf" Srtf, "stride" Stride, "rms" Rms, "vrr" Vrr, "mlfq" Mlfq, "mlfqs" Mlfqs,
        "lottery" Lottery, "hrrn" Hrrn, "aging" Aging
    )
}

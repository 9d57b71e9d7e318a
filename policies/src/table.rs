//! The stock policies. A new one is its file, a row here, and its feature in the manifests.
//!
//! A row has the name, which is also the feature; the file and the type; a summary; in parentheses,
//! its [properties](crate::Property); and its parameters. A parameter has its default if that is a
//! plain number, its unit and its range. One in braces has a number after its name, as in `slice2`.
//!
//! A new row goes last, because a row's place is the tag of its variant, which programs can read.
//! Rows with a rank in brackets are listed first, and the first that a build lists is its default.

#![deny(clippy::missing_trait_methods)]
// A kernel has one of each, and a box would put a pointer on every path.
#![allow(clippy::large_enum_variant)]

use enum_dispatch::enum_dispatch;
use sched_core::{
    Accounting, Balancer, Cpus, Donation, Enqueue, Layout, LockProtocol, Movable, Priority, Thread,
    ThreadRef, Tick,
};
#[cfg(feature = "custom")]
use sched_core::{ReadyQueue, SleepQueue};

use crate::dispatch::{ReadyMirror, SleepMirror, policies};

policies! {
    /// Ready policies: who runs next.
    #[path = "ready"]
    mod ready: ReadyQueue as ReadyMirror in AnyReady;
    "fifo" => fifo::Fifo, "round robin, also called rr; first come first served with slice 0" (FirstIn, TakesTurns, BoundedWaiting)
        [expired_first, Number, 0..=1, "1: a thread whose slice ends goes ahead of those that arrive at that moment"];
    "priority" [1] => priority::PriorityList, "the highest priority runs; one sorted list"
        (UsesPriorities, UnslicedInTextbooks, KeepsPlaceInTextbooks, StrictPriority);
    "bitmap" [2] => bitmap::Bitmap, "the schedule of `priority` in constant time"
        (UsesPriorities, UnslicedInTextbooks, KeepsPlaceInTextbooks, StrictPriority, Yardstick);
    "mlfqs" => mlfqs::Mlfqs, "the 4.4BSD scheduler: priority from recent CPU use and nice" (BsdFormulas);
    "srtf" => srtf::Srtf, "shortest remaining time first" (LeastWork, IgnoresSlice, KeepsPlaceInTextbooks);
    "mlfq" => mlfq::Mlfq, "the textbook multi-level feedback queue" (HasLevels)
        [levels = 3, Number, 1..=64, "how many levels"]
        [allotment = 1, Number, 1..=1_000_000, "slices of CPU before a thread moves down"]
        [growth = 2, Number, 1..=1_000, "factor from one level's slice to the next"]
        [boost = 100, Ticks, 0..=1_000_000_000, "ticks between boosts, 0 for none"]
        [lone_stays, Number, 0..=1, "1: a thread moves down only if another is waiting"]
        [whole_slices, Number, 0..=1, "1: a higher level waits for the running thread's slice to end"]
        [strict_order, Number, 0..=1, "1: queue as OSTEP's simulator does, at a boost too"]
        [stay, Number, 0..=1, "1: a thread that blocks gets a fresh allotment"]
        [io_bump, Number, 0..=1, "1: a thread that wakes goes to the front of its level; implies strict_order"]
        [fresh_slice, Number, 0..=1, "1: a preempted thread gets a fresh slice, at the back of its level"]
        {"slice" N, slice_on, Ticks, 1..=1_000_000_000, "ticks of a slice on level 0, the top; likewise slice1 and so on"}
        {"allotment" N, allotment_on, Number, 1..=1_000_000, "the allotment of level 0; likewise allotment1 and so on"}
        {"order" N, order_on, Number, 0..=3, "the policy of level 0: 0 rr, 1 fcfs, 2 sjf or 3 srtf; likewise order1 and so on"};
    "stride" => stride::Stride, "shares of the CPU in proportion to tickets" (UsesPriorities, BoundedWaiting, SharesByTickets);
    "eevdf" => eevdf::Eevdf, "shares by nice, with bounded lag" (BoundedWaiting, SharesByNice)
        [request, Ticks, 0..=1_000_000, "ticks asked for at a time (default 0: the slice)"]
        [linux, Number, 0..=1, "1: preempt and yield as Linux 6.12 does, and not as the paper"];
    "edf" => edf::Edf, "earliest deadline first" (UnslicedInTextbooks, EarliestDeadline);
    Custom;
    "fcfs" => fcfs::Fcfs, "first come first served, each until it stops" (FirstIn, IgnoresSlice, NeverPreempts);
    "sjf" => sjf::Sjf, "shortest job first, each until it stops" (LeastWork, IgnoresSlice, NeverPreempts);
    "hrrn" => hrrn::Hrrn, "highest response ratio next, each until it stops" (ResponseRatio, IgnoresSlice, NeverPreempts);
    "lottery" => lottery::Lottery, "each slice goes to the holder of a ticket drawn at random" (UsesPriorities)
        [seed = 1, Number, 0..=0xffff_ffff_ffff_ffff, "decides the draws"];
    "cfs" => cfs::Cfs, "shares by nice: the least virtual runtime runs" (BoundedWaiting, SharesByNice)
        [latency, Ticks, 0..=1_000_000, "ticks in which every thread gets a turn (default 0: eight slices)"]
        [wakeup_granularity, Ticks, 0..=1_000_000, "ticks by which a thread must be ahead for a waking one to preempt it (default 0: the slice)"];
    "rm" => rm::Rm, "deadline monotonic, also called dm; rate monotonic if the deadlines are the periods" (UnslicedInTextbooks, FixedByDeadline);
    "aging" => aging::Aging, "the highest priority runs, and waiting raises it" (UsesPriorities, UnslicedInTextbooks, CountsPriorities)
        [age = 10, Ticks, 1..=1_000_000_000_000, "ticks of waiting that gain one step of priority"]
        [keep_age, Number, 0..=1, "1: a thread that comes off the CPU keeps what it has gained"];
    "mlq" => mlq::Mlq, "a multilevel queue, with a policy for each priority; see --queues" (UsesPriorities, HasQueues)
        {"order" N, order_on, Number, 0..=3, "the policy of priority 0: 0 rr, 1 fcfs, 2 sjf or 3 srtf; likewise order1 and so on"}
        {"quantum" N, quantum_on, Ticks, 0..=1_000_000_000_000, "ticks of a slice at priority 0; likewise quantum1 and so on"};
    "ljf" => ljf::Ljf, "longest job first, each until it stops" (MostWork, IgnoresSlice, NeverPreempts);
    "lrtf" => lrtf::Lrtf, "longest remaining time first, chosen afresh for each slice" (MostWork, UnitSliceInTextbooks);
    "llf" => llf::Llf, "least laxity first, chosen afresh for each slice" (LeastLaxity, UnitSliceInTextbooks)
        [at_zero, Number, 0..=1, "1: preempt only for a thread that has no laxity left"];
    + Classes;
    "rms" => rms::Rms, "rate monotonic: the shortest period first" (UnslicedInTextbooks, FixedByPeriod);
    "lifo" => lifo::Lifo, "last in first out, each until it stops" (LastIn, IgnoresSlice, NeverPreempts, TakesTurns);
    "vrr" => vrr::Vrr, "virtual round robin: a thread that wakes first gets the rest of its slice" (FirstIn, TakesTurns);
}

policies! {
    /// Sleep policies: who wakes when. All that block give the same schedule, at different costs.
    #[path = "sleep"]
    mod sleep: SleepQueue as SleepMirror in AnySleep;
    "busy-wait" => busy_wait::BusyWait, "sleepers stay ready and poll the clock" (Polls);
    "countdown" [4] => countdown::Countdown, "every tick visits every sleeper";
    "sorted-list" [3] => sorted_list::SortedList, "a list in order of waking";
    "heap" [1] => heap::Heap, "a heap in order of waking" (Yardstick);
    "wheel" [2] => wheel::Wheel, "a hierarchical timing wheel";
    Custom;
}

policies! {
    /// Lock protocols: what waiting for a lock does to priorities.
    #[path = "locks"]
    mod locks: LockProtocol as LockProtocol in AnyLocks;
    "plain" (or if not(any(feature = "inherit", feature = "ceiling"))) => plain::Plain, "no donation" (NeverDonates);
    "inherit" [1] => inherit::Inherit, "waiters donate their priority, through chains" (Donates);
    Custom;
    "ceiling" => ceiling::Ceiling, "a holder has the ceiling priority of its locks";
}

policies! {
    /// Balancers: which CPU a thread runs on.
    #[path = "balance"]
    mod balance: Balancer as Balancer in AnyBalancer;
    "static" (or if not(any(feature = "steal", feature = "weighted", feature = "global", feature = "wake-idle"))) => fixed::Static, "a thread stays on the CPU that it is given";
    Custom;
    "steal" [1] => steal::Steal, "an idle CPU takes a thread from the longest queue" (Steals);
    "weighted" => weighted::Weighted, "as steal, and threads move to even out the loads"
        [interval = 10, Ticks, 1..=1_000_000_000, "ticks between balancings"];
    "global" => global::Global, "one queue for all CPUs";
    "wake-idle" => wake_idle::WakeIdle, "as steal, and a thread that wakes goes to an idle CPU" (SelectsCpu);
}

/// One policy of each kind, chosen at run time.
pub type AnyPolicies<T> = (AnyReady<T>, AnySleep<T>, AnyLocks<T>);

//! Every rule. One that holds for a solution in C has its [properties](InC) in its row.
//!
//! `hunt/probes.rs` says how a probe is written.

use sched_locale::translated;
use sched_plan::Part;

use super::{InC, Kind, Subject, Under};

macro_rules! rules {
    ($($name:ident, $key:literal, $words:literal
        $(in C: $part:ident, $under:ident, $kind:ident, $subject:ident, precedence $precedence:literal, probes [$($probe:literal),* $(,)?])?;)*) => {
        /// A rule that a run can break.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Rule {
            $(#[doc = $words] $name,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// Its name in stored marks and review files, which never changes.
            pub fn key(self) -> &'static str {
                match self { $(Self::$name => $key,)* }
            }

            /// What the rule demands, as a sentence with no full stop.
            pub fn words(self) -> &'static str {
                translated(match self { $(Self::$name => $words,)* })
            }

            /// Its properties, if it holds for a solution in C.
            pub(crate) fn in_c(self) -> Option<&'static InC> {
                match self {
                    $($(Self::$name => Some(&InC {
                        part: Part::$part,
                        under: Under::$under,
                        kind: Kind::$kind,
                        subject: Subject::$subject,
                        precedence: $precedence,
                        probes: &[$($probe),*],
                    }),)?)*
                    _ => None,
                }
            }
        }
    };
}

rules! {
    SleepersBlock, "sleepers-block", "A sleeper leaves the CPU alone until it is due"
    in C: Sleep, Both, Evident, Other, precedence 1, probes [
        "sleep 30",
        "spawn 1, sleep 40 | 31: sleep 25",
    ];
    WakeOnTime, "wake-on-time", "A sleep or a time-out ends on the very tick that it is due";
    WakeInOrder, "wake-in-order", "Sleeps and time-outs that are due on one tick end in the order in which they began";
    WakeOnce, "wake-once", "A sleeper wakes once, and a cancelled time-out never fires";
    PickEachOnce, "pick-each-once", "Every thread that enters the ready queue comes out of it exactly once";
    HighestRuns, "highest-runs", "The ready thread with the highest priority runs"
    in C: Ready, Both, Broad, Order, precedence 34, probes [
        "spawn 1, spawn 2, spawn 3, spawn 4, spawn 5 | 20: work 1 | 21: work 1 | 0: work 1 | 30: work 1 | \
         1: work 1",
        "start 1, work 9 | 30: work 1",
        "start 1 | 63: yield, work 5",
    ];
    EqualsTakeTurns, "equals-take-turns", "A thread that becomes ready, or whose priority changes while it is ready, goes behind its equals";
    Preemption, "preemption", "A thread is preempted when a ready thread has a higher priority, and not by an equal or a lower one";
    Slice, "slice", "Every pick starts a fresh slice, and a thread runs for no more and no less than that";
    WaiterOrder, "waiter-order", "The waiter with the highest priority wakes first, and the longest waiter among equals";
    Donation, "donation", "A thread's priority is the highest of its base priority and the priorities of all that wait for its locks";
    OwnPriority, "own-priority", "A thread sets its own base priority, except under the MLFQS";
    MlfqsOwnsPriorities, "mlfqs-owns-priorities", "Under the MLFQS, `set_priority` and donation have no effect";
    EveryTick, "every-tick", "The MLFQS keeps its books on every tick, busy or idle";
    LoadAvg, "load-avg", "load_avg starts at 0, and on each 100th tick becomes (59·load_avg + running and ready threads) / 60"
    in C: Mlfqs, Formulas, Broad, Reading, precedence 36, probes [
        "without recent-cpu-tick recent-cpu-each-second mlfqs-formula; work 100, work 100, work 100",
        "without recent-cpu-tick recent-cpu-each-second mlfqs-formula; spawn 1, spawn 2, work 100 | \
         31: work 100 | 31: work 100",
    ];
    RecentCpuStart, "recent-cpu-start", "A thread starts with its parent's recent_cpu, or else with 0";
    RecentCpuTick, "recent-cpu-tick", "Each tick adds 1 to the running thread's recent_cpu, and between whole seconds nothing else changes it"
    in C: Mlfqs, Formulas, Broad, Reading, precedence 38, probes [
        "without mlfqs-formula; work 1, work 1, work 1, work 6",
    ];
    RecentCpuDecay, "recent-cpu-decay", "On each 100th tick, after the charge for that tick and the new load_avg, every thread's recent_cpu becomes 2·load_avg / (2·load_avg + 1) · recent_cpu + nice";
    PriorityFormula, "priority-formula", "On each 4th tick, on creation and on `set_nice`, priority becomes floor(63 − recent_cpu/4 − 2·nice), clamped";
    PriorityMoment, "priority-moment", "The MLFQS changes a priority only on each 4th tick, and when that thread sets its nice";
    PriorityOrder, "priority-order", "The MLFQS works out priorities in order of creation";
    PlaceInTurn, "place-in-turn", "A new thread goes to the next CPU in turn on which it may run";
    NoNeedlessIdling, "no-needless-idling", "No CPU idles while a thread that may run on it is ready";
    LongestQueue, "longest-queue", "An idle CPU takes a thread from the CPU with the most ready threads that may run on it";
    OnlyIdleSteal, "only-idle-steal", "A thread moves only to a CPU that has nothing to run";
    LawfulMove, "lawful-move", "Only a ready thread is moved, and only to another CPU on which it may run";
    NoAllocation, "no-allocation", "Only `default` and `on_create` allocate: the other methods run with interrupts off";
    NoRecursion, "no-recursion", "A chain of donations is followed by a loop: recursion overflows a kernel's small stack";
    NoCrash, "no-crash", "Every call into a policy returns, without a panic";

    // These two hold only for a policy that claims them.
    BoundedWaiting, "bounded-waiting", "No ready thread waits for more than 25 slices for each thread that is alive";
    FairShares, "fair-shares", "Two threads that stay runnable get the CPU in proportion to their weights, within 25 slices of the lighter one";

    // Those that follow are the assignment's, for solutions in C.
    SleepLongEnough, "sleep-long-enough", "`timer_sleep(x)` does not return until at least x ticks have passed"
    in C: Sleep, Both, Evident, Other, precedence 2, probes [
        "sleep 1, sleep 7, sleep 300",
        "spawn 1, sleep 9, sleep 2 | 31: sleep 3, sleep 12",
    ];
    SleepersWake, "sleepers-wake", "A sleeper is made ready once its ticks have passed, so on an idle CPU it runs on that very tick"
    in C: Sleep, Both, Broad, Other, precedence 29, probes [
        "sleep 1, sleep 3",
        "spawn 1, spawn 2, sleep 5 | 31: sleep 5 | 31: sleep 5",
        "spawn 1, spawn 2, sleep 9 | 31: sleep 2, sleep 20 | 31: sleep 14",
    ];
    SleepOfNothing, "sleep-of-nothing", "`timer_sleep` of 0 or less returns at once, or on the next tick"
    in C: Sleep, Both, Narrow, Other, precedence 3, probes ["sleep 0, sleep -1, sleep -100"];
    CreationPreempts, "creation-preempts", "When a new thread has a higher priority, its creator yields at once"
    in C: Ready, Both, Narrow, Other, precedence 18, probes ["spawn 1, work 1 | 32: work 1"];
    UnblockingPreempts, "unblocking-preempts", "When an up, a release or a signal wakes a thread of higher priority, the running thread yields at once"
    in C: Ready, Both, Narrow, Other, precedence 19, probes [
        "start 1, up 0, work 1 | 40: down 0",
        "without donate; acquire 0, start 1, release 0, work 1 | 40: acquire 0, release 0",
    ];
    WakingPreempts, "waking-preempts", "When the timer wakes a thread of higher priority, the running thread yields at once"
    in C: Ready, Both, Contained, Other, precedence 13, probes ["start 1, work 3 | 40: sleep 2"];
    LoweringYields, "lowering-yields", "A thread that no longer has the highest priority after lowering its own yields at once"
    in C: Ready, Priorities, Narrow, Other, precedence 20, probes ["spawn 1, priority 10, work 1 | 20: work 1"];
    RoundRobin, "round-robin", "Ready threads of equal priority take turns, on a yield and as their slices end"
    in C: Ready, Both, Broad, Order, precedence 30, probes [
        "start 1, work 1 | 31: work 1",
        "start 1, work 30 | 31: work 30",
    ];
    GetPriority, "get-priority", "`thread_get_priority` returns the priority that the thread was created with or last set, unless a donation is higher"
    in C: Ready, Priorities, Broad, Reading, precedence 35, probes [
        "priority 40, priority 63, priority 0, priority 31",
        "spawn 1 | 5: priority 7",
    ];
    HighestWaiter, "highest-waiter", "Of the threads that wait for a lock or a semaphore, the one with the highest priority wakes first"
    in C: Ready, Both, Broad, Order, precedence 32, probes [
        "start 1, start 2, start 3, up 0, yield, up 0, yield, up 0 | 33: down 0 | 35: down 0 | 34: down 0",
        "without donate donation-ends; acquire 0, start 1, start 2, release 0, yield | 33: acquire 0, \
         release 0 | 35: acquire 0, release 0",
    ];
    HighestSignalled, "highest-signalled", "Of the threads that wait on a condition, a signal wakes the one with the highest priority"
    in C: Ready, Both, Broad, Order, precedence 31, probes [
        "without donate; start 1, start 2, start 3, acquire 0, signal 0, release 0, yield, acquire 0, \
         signal 0, release 0, yield, acquire 0, signal 0, release 0, yield | 33: acquire 0, wait 0, \
         release 0 | 35: acquire 0, wait 0, release 0 | 34: acquire 0, wait 0, release 0",
    ];
    Synchronisation, "synchronisation", "A lock has one holder, a semaphore counts, a signal wakes one waiter, and no waiter is forgotten"
    in C: Ready, Both, Evident, Soundness, precedence 39, probes [
        "modelled; up 0, up 0, up 0, down 0, down 0, down 0",
        "modelled; spawn 1, spawn 2, down 0, down 0, acquire 0, broadcast 0, release 0 | 31: acquire 0, up 0, wait 0, \
         release 0 | 31: acquire 0, up 0, wait 0, release 0",
        "modelled; spawn 1, down 1, up 0, down 0, yield, up 0 | 31: up 1, down 0, up 0",
        "modelled; acquire 0, start 1, yield, release 0 | 31: acquire 0, release 0",
    ];
    InterruptsRestored, "interrupts-restored", "A call that is made with interrupts on returns with them on"
    in C: Ready, Both, Evident, Soundness, precedence 40, probes [
        "acquire 0, start 1, broadcast 0, release 0, down 0, priority 30, sleep 1 | 31: acquire 0, \
         release 0, up 0, yield",
    ];
    Donate, "donate", "A thread that waits for a lock donates its priority to the holder"
    in C: Locks, Priorities, Broad, Reading, precedence 33, probes [
        "without donation-ends; acquire 0, start 1, work 1, release 0 | 40: acquire 0, release 0",
        "without donation-ends; start 1, start 2, up 0, yield | 33: acquire 0, down 0, release 0 | \
         40: acquire 0, release 0",
    ];
    DonationReorders, "donation-reorders", "A ready thread that gets a donation is scheduled by its new priority"
    in C: Locks, Priorities, Narrow, Other, precedence 10, probes [
        "without donation-ends; acquire 0, start 1, release 0 | 40: spawn 2, acquire 0, release 0 | \
         35: work 1",
    ];
    DonationMovesWaiter, "donation-moves-waiter", "A waiter whose priority changes while it waits is woken by its new priority"
    in C: Locks, Priorities, Narrow, Other, precedence 11, probes [
        "without donation-ends; start 1, start 2, start 3, up 0, yield, up 0 | 33: acquire 0, down 0, \
         release 0 | 35: down 0 | 40: acquire 0, release 0",
    ];
    MultipleDonations, "multiple-donations", "A thread with several donors has the highest of their priorities, and keeps those that a release does not end"
    in C: Locks, Priorities, Narrow, Reading, precedence 9, probes [
        "without donation-ends; acquire 2, acquire 0, acquire 1, start 1, start 2, release 1, yield, \
         release 0, release 2 | 35: acquire 0, release 0 | 40: acquire 1, release 1",
    ];
    NestedDonation, "nested-donation", "A donation passes along a chain of holders that themselves wait for locks"
    in C: Locks, Priorities, Narrow, Reading, precedence 7, probes [
        "without donation-ends multiple-donations; acquire 0, start 1, start 2, start 3, start 4, start 5, \
         start 6, start 7, release 0 | 32: acquire 1, acquire 0, release 0, release 1 | 33: acquire 2, \
         acquire 1, release 1, release 2 | 34: acquire 3, acquire 2, release 2, release 3 | 35: acquire 4, \
         acquire 3, release 3, release 4 | 36: acquire 5, acquire 4, release 4, release 5 | 37: acquire 6, \
         acquire 5, release 5, release 6 | 38: acquire 7, acquire 6, release 6, release 7",
    ];
    DonationEnds, "donation-ends", "A donation ends when its donor no longer waits for a lock of that thread"
    in C: Locks, Priorities, Narrow, Reading, precedence 12, probes [
        "acquire 0, acquire 1, start 1, release 1, yield, release 0 | 40: acquire 1, release 1",
        "acquire 0, start 1, wait 0, release 0 | 40: acquire 0, signal 0, release 0",
    ];
    SetPriorityWhileHolding, "set-priority-while-holding", "`thread_set_priority` sets the base priority while a lock is held too, and a higher donation still counts"
    in C: Locks, Priorities, Narrow, Reading, precedence 8, probes [
        "acquire 0, start 1, priority 20, priority 50, priority 25, release 0 | 40: acquire 0, release 0",
    ];
    TriedLockDonates, "tried-lock-donates", "A lock that was taken by `lock_try_acquire` is held, and gets donations, like any other"
    in C: Locks, Priorities, Narrow, Reading, precedence 4, probes [
        "try 0, start 1, acquire 1, release 1, release 0 | 40: acquire 0, release 0",
    ];
    RemainingWaitersDonate, "remaining-waiters-donate", "The threads that still wait for a lock donate to its new holder"
    in C: Locks, Priorities, Narrow, Reading, precedence 6, probes [
        "without donation-ends multiple-donations; acquire 0, start 1, start 2, release 0, yield |\
         35: acquire 0, release 0 | 40: acquire 0, priority 20, release 0",
        "without donation-ends multiple-donations; acquire 0, start 1, start 2, priority 50, release 0, \
         start 3 | 35: acquire 1, acquire 0, release 0, release 1 | 40: acquire 0, release 0 | \
         60: acquire 1, release 1",
    ];
    DonateAgain, "donate-again", "A woken waiter that finds the lock taken donates to the new holder"
    in C: Locks, Priorities, Narrow, Reading, precedence 5, probes [
        "acquire 0, start 1, priority 50, release 0, acquire 0, priority 31, yield, release 0 | \
         40: acquire 0, release 0",
    ];
    MlfqsFormula, "mlfqs-formula", "Under the MLFQS, priority = PRI_MAX − recent_cpu/4 − 2·nice"
    in C: Mlfqs, Formulas, Broad, Reading, precedence 37, probes [
        "without set-nice; work 4, work 4, work 8, nice 3, work 4, nice -1, work 20",
    ];
    MlfqsClamps, "mlfqs-clamps", "A priority that the MLFQS works out is kept from PRI_MIN to PRI_MAX"
    in C: Mlfqs, Formulas, Narrow, Reading, precedence 21, probes [
        "without set-nice; nice -20, work 4, nice 20, work 92",
        "without set-nice; nice -20, work 4, spawn 1 | 31: work 1",
    ];
    MlfqsEveryThread, "mlfqs-every-thread", "On each fourth tick the priority of every thread is worked out, running or not"
    in C: Mlfqs, Formulas, Contained, Other, precedence 24, probes [
        "work 3, sleep 1, work 3, sleep 1, work 3, sleep 1, work 3, sleep 1",
    ];
    MlfqsFourthTick, "mlfqs-fourth-tick", "Priorities are worked out once every fourth tick, no more and no less often"
    in C: Mlfqs, Formulas, Narrow, Reading, precedence 27, probes ["work 4, work 1, work 1, work 1, work 1, work 8"];
    MlfqsReorders, "mlfqs-reorders", "A ready thread whose priority the MLFQS changes is scheduled by its new priority"
    in C: Mlfqs, Formulas, Narrow, Other, precedence 25, probes [
        "with load-avg mlfqs-every-thread; without set-nice; spawn 1, spawn 2, down 2, down 2, work 80, up 0, yield, work 1 | \
         31: up 2, down 0, up 1, work 24 | 31: nice 5, up 2, down 1, work 1",
    ];
    MlfqsFirstPriority, "mlfqs-first-priority", "Under the MLFQS, the priority that `thread_create` is given is ignored, and the formula gives the first"
    in C: Mlfqs, Formulas, Contained, Other, precedence 14, probes ["with nice-inherited recent-cpu-inherited; spawn 1 | 31: work 1"];
    MlfqsIgnoresSetPriority, "mlfqs-ignores-set-priority", "Under the MLFQS, `thread_set_priority` is ignored"
    in C: Mlfqs, Formulas, Narrow, Reading, precedence 22, probes ["work 4, priority 10, priority 63"];
    MlfqsDoesNotDonate, "mlfqs-does-not-donate", "Under the MLFQS, locks do not change priorities"
    in C: Mlfqs, Formulas, Narrow, Reading, precedence 23, probes [
        "without set-nice; nice 10, work 4, acquire 0, spawn 1, down 0, release 0 | 31: nice 0, work 4, \
         up 0, acquire 0, release 0",
    ];
    SetNice, "set-nice", "`thread_set_nice` sets nice, works out the priority again, and yields if that is no longer the highest"
    in C: Mlfqs, Formulas, Narrow, Other, precedence 26, probes [
        "work 4, nice 5, nice -3, nice 20",
        "work 4, spawn 1, down 0, nice 10, work 1 | 31: work 4, up 0, yield, work 3",
    ];
    NiceInherited, "nice-inherited", "A thread starts with its parent's nice, and the first with 0"
    in C: Mlfqs, Formulas, Contained, Other, precedence 16, probes ["nice 5, spawn 1 | 31: work 1"];
    RecentCpuInherited, "recent-cpu-inherited", "A thread starts with its parent's recent_cpu, and the first with 0"
    in C: Mlfqs, Formulas, Contained, Other, precedence 17, probes ["work 8, spawn 1 | 31: work 1"];
    RecentCpuEachSecond, "recent-cpu-each-second", "Once a second, every thread's recent_cpu becomes 2·load_avg / (2·load_avg + 1) · recent_cpu + nice, whether it runs, is ready or is blocked"
    in C: Mlfqs, Formulas, Narrow, Reading, precedence 28, probes [
        "with load-avg; without mlfqs-formula; work 100, work 100",
        "with load-avg; without mlfqs-formula; work 40, spawn 1, down 0 | 31: work 70, up 0",
        "with load-avg; without mlfqs-formula; nice 5, work 100, nice -20, work 100",
    ];
    Hundredths, "hundredths", "`thread_get_load_avg` and `thread_get_recent_cpu` return 100 times the value, rounded to the nearest integer"
    in C: Mlfqs, Formulas, Contained, Other, precedence 15, probes [
        "with load-avg; without mlfqs-formula; work 100, work 100, work 100",
    ];
    NoPanic, "no-panic", "Correct calls never make the kernel panic, fault or hang"
    in C: Ready, Both, Evident, Soundness, precedence 41, probes [
        "acquire 0, signal 0, broadcast 0, release 0",
        "acquire 0, start 1, priority 50, release 0, start 2 | 33: acquire 1, acquire 0, release 0, \
         release 1 | 60: acquire 1, release 1",
    ];
    // The rules of races have no probes. `hunt/races` puts them at stake.
    NoRace, "no-race", "A timer interrupt may come between any two instructions that run with interrupts on, and does no harm"
    in C: Ready, Both, Evident, Race, precedence 42, probes [];
    NoPriorityRace, "no-priority-race", "Wherever a timer interrupt comes in a call, no donation is lost or outlives its cause, and no lower thread gets ahead"
    in C: Locks, Priorities, Evident, Race, precedence 43, probes [];
    ShortSleeps, "short-sleeps", "`timer_msleep`, `timer_usleep` and `timer_nsleep` work too, for less than a tick as well"
    in C: Sleep, Both, Evident, Interface, precedence 44, probes [
        "style short-sleeps; modelled; sleep 0, sleep -1, sleep 1, sleep 3, sleep 0",
    ];
    HandlerCalls, "handler-calls", "A device's interrupt handler may call `sema_up`, `sema_try_down` and `thread_unblock`"
    in C: Ready, Both, Evident, Interface, precedence 45, probes [
        "style handler; up 0, down 0, start 1, start 2, up 0, yield, up 0 | 40: down 0 | 31: down 0",
        "style handler; spawn 1, down 0 | 20: up 0",
        "style unblock; start 1, start 2, up 0, yield, up 1 | 40: down 0 | 31: down 1",
    ];
    HandlerPreempts, "handler-preempts", "When a handler's `sema_up` wakes a thread of higher priority, that runs as the handler returns"
    in C: Ready, Both, Evident, Interface, precedence 46, probes [
        "style handler; modelled; with unblocking-preempts; start 1, up 0, work 1 | 40: down 0",
    ];
    InterruptsStayOff, "interrupts-stay-off", "Locks, semaphores, `cond_wait` and `thread_yield` may be called with interrupts off, and leave them off"
    in C: Ready, Both, Evident, Interface, precedence 47, probes [
        "style interrupts-off; with interrupts-restored; up 0, down 0, acquire 0, release 0, try 0, release 0, yield",
        "style interrupts-off; with interrupts-restored; acquire 0, start 1, release 0, yield, acquire 0, signal 0, \
         release 0, yield, up 0 | 40: acquire 0, wait 0, release 0, down 0",
    ];
    LocksBeforeStart, "locks-before-start", "A lock can be taken and released before `thread_start`, and interrupts stay off"
    in C: Ready, Both, Evident, Interface, precedence 48, probes ["style before-start; start 1 | 31: work 1"];
    PagesFreed, "pages-freed", "The page of a thread that has exited is freed, and can be used again"
    in C: Ready, Both, Evident, Interface, precedence 49, probes [
        "style few-pages; rounds 20; spawn 1, down 0, yield, spawn 2, down 0, yield | 31: acquire 0, release 0, up 0 | \
         40: sleep 1, up 0",
    ];
    InitSetsFields, "init-sets-fields", "`lock_init`, `sema_init`, `cond_init` and `thread_create` set every field that is read, since memory need not start as zeros"
    in C: Locks, Priorities, Evident, Interface, precedence 50, probes [
        "style garbage; modelled; without donate donation-ends; acquire 0, acquire 1, release 1, priority 20, release 0, \
         up 0, down 0, sleep 1",
        "style garbage; start 1, start 2, up 0, yield | 33: acquire 0, down 0, release 0 | 40: acquire 0, release 0",
        "style garbage; modelled; without donation-ends multiple-donations nested-donation; acquire 0, start 1, start 2, \
         release 0, yield, acquire 0, broadcast 0, release 0, yield, up 0 | 33: acquire 1, acquire 0, release 1, wait 0, \
         release 0, down 0 | 40: acquire 1, release 1, sleep 1",
    ];
}

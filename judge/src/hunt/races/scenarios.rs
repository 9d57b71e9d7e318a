//! The scenarios that are searched for races, written as [probes](crate::hunt::probes) are.
//!
//! No time passes in them unless all threads wait. So a thread in `sleep 1` stays asleep until the
//! preemption, and an equal that is only spawned stays ready until then. Either is the intruder.

use sched_plan::Part;
use sched_scenario::calls::{Call, CallStyle};

use crate::hunt::{plan::Plan, probes};

/// The calls of a scenario that get ticks. The others only set it up, and are searched elsewhere.
#[derive(Clone, Copy)]
pub(super) enum Focus {
    Sleeps,
    /// Creation, the first run, yields and exit.
    Threads,
    /// Locks, semaphores, conditions, and changes of priority or nice.
    Synchronisation,
}

impl Focus {
    pub(super) fn has(self, call: Call) -> bool {
        match call {
            Call::Sleep(_) => matches!(self, Self::Sleeps),
            Call::Start | Call::Spawn(_) | Call::Yield | Call::Exit => {
                matches!(self, Self::Threads)
            }
            _ => matches!(self, Self::Synchronisation),
        }
    }
}

/// A few threads that contend for one thing.
pub(crate) struct Contended {
    pub(crate) part: Part,
    pub(super) focus: Focus,
    style: CallStyle,
    threads: &'static str,
}

impl Contended {
    const fn new(part: Part, focus: Focus, threads: &'static str) -> Self {
        Self {
            part,
            focus,
            style: CallStyle::Plain,
            threads,
        }
    }

    pub(in crate::hunt) fn plan(&self) -> Plan {
        Plan {
            mlfqs: self.part == Part::Mlfqs,
            style: self.style,
            ..probes::plan_of(self.threads).expect("the tests read every scenario")
        }
    }
}

const fn synchronising(part: Part, threads: &'static str) -> Contended {
    Contended::new(part, Focus::Synchronisation, threads)
}

/// Whoever gets the unit keeps it over a yield, so two that both get it are seen.
const ONE_UNIT: &str = "up 0, spawn 1, down 0, yield, up 0 | 31: down 0, yield, up 0";

/// All of them, part by part.
pub(crate) const SCENARIOS: &[Contended] = &[
    // Sleepers join the list while others join it, and while the handler takes them out.
    Contended::new(
        Part::Sleep,
        Focus::Sleeps,
        "spawn 1, spawn 2, sleep 6 | 31: sleep 1, sleep 7 | 31: sleep 5, sleep 1",
    ),
    synchronising(Part::Ready, ONE_UNIT),
    Contended {
        style: CallStyle::TryDown,
        ..synchronising(Part::Ready, ONE_UNIT)
    },
    // A wake-up comes just as its waiter goes to wait, and then two ups come at once.
    synchronising(
        Part::Ready,
        "spawn 1, down 0, spawn 2, up 1, down 1, down 1 | 31: up 0 | 31: up 1",
    ),
    // Two threads wake waiters of one semaphore, while the handler wakes a sleeper.
    synchronising(
        Part::Ready,
        "start 1, start 2, start 3, spawn 4, up 0, down 1 | 31: down 0 | 31: down 0, up 1 | 31: sleep 1 | 31: up 0",
    ),
    // Threads of several priorities join a semaphore's queue and the ready queue.
    synchronising(
        Part::Ready,
        "start 1, start 2, spawn 3, up 0, priority 20, up 0, priority 31, up 0 | 40: down 0, down 0 | 35: sleep 1, down 0 | 25: work 1",
    ),
    synchronising(
        Part::Ready,
        "spawn 1, acquire 0, yield, release 0, try 0, yield, release 0 | 31: try 0, yield, release 0, acquire 0, release 0",
    ),
    // The intruder takes a lock that has just been found free, and keeps it over a yield.
    synchronising(
        Part::Ready,
        "spawn 1, try 0, yield, release 0 | 31: acquire 0, yield, release 0",
    ),
    synchronising(
        Part::Ready,
        "start 1, spawn 2, acquire 0, signal 0, release 0, yield, acquire 0, broadcast 0, release 0 | 31: acquire 0, wait 0, release 0 | \
         31: acquire 0, wait 0, release 0",
    ),
    synchronising(
        Part::Ready,
        "spawn 1, acquire 0, wait 0, release 0 | 31: acquire 0, signal 0, release 0",
    ),
    Contended::new(
        Part::Ready,
        Focus::Threads,
        "spawn 1, spawn 2, yield | 31: spawn 3 | 31: sleep 1 | 31: work 1",
    ),
    Contended::new(
        Part::Ready,
        Focus::Threads,
        "start 1, spawn 2, spawn 3 | 35: sleep 1 | 40: yield | 20: work 1",
    ),
    // A high thread wants the lock just as it is taken or released, and a middle one is ready.
    synchronising(
        Part::Locks,
        "start 1, start 2, acquire 0, release 0, try 0, release 0 | 40: sleep 1, acquire 0, release 0 | 35: sleep 1",
    ),
    // A high thread waits all along, so the holder's priority must not dip below a middle one's.
    synchronising(
        Part::Locks,
        "acquire 0, acquire 1, start 2, start 1, release 1, priority 20, acquire 1, priority 31, release 0, release 1 | \
         40: acquire 0, release 0 | 35: sleep 1",
    ),
    // The holder lets go just as a waiter is about to donate to it.
    synchronising(
        Part::Locks,
        "start 1, acquire 0, release 0 | 40: acquire 0, sleep 1, release 0, priority 20, yield, work 1",
    ),
    // A donor arrives while the holder changes its priority, or releases another lock.
    synchronising(
        Part::Locks,
        "acquire 0, acquire 1, start 1, start 2, priority 20, release 1, priority 31, release 0 | 40: sleep 1, acquire 0, release 0 | \
         35: sleep 1",
    ),
    // A donor arrives while the lock passes from one waiter to the next.
    synchronising(
        Part::Locks,
        "acquire 0, start 3, start 4, start 1, start 2, release 0 | 33: acquire 0, release 0 | 35: acquire 0, release 0 | \
         50: sleep 1, acquire 0, release 0 | 45: sleep 1",
    ),
    // A donor arrives at the end of a chain while its middle begins to wait, and while it comes apart.
    synchronising(
        Part::Locks,
        "acquire 0, start 2, start 3, start 1, release 0 | 33: acquire 1, acquire 0, release 0, release 1 | \
         50: sleep 1, acquire 1, release 1 | 45: sleep 1",
    ),
    // Two donors of one holder, through two locks.
    synchronising(
        Part::Locks,
        "acquire 0, acquire 1, start 2, start 1, release 0, release 1 | 35: acquire 0, release 0 | 40: sleep 1, acquire 1, release 1",
    ),
    // A holder goes to wait for a condition, and is woken again, while a donor arrives.
    synchronising(
        Part::Locks,
        "start 2, start 3, start 1, acquire 0, signal 0, release 0 | 33: acquire 0, wait 0, release 0 | \
         50: sleep 1, acquire 0, release 0 | 45: sleep 1",
    ),
    // The next tick is the 100th, on which the handler goes through all threads. So do later ones, after pages are freed.
    Contended::new(
        Part::Mlfqs,
        Focus::Threads,
        "sleep 99, spawn 1, spawn 2, yield, sleep 9, spawn 3, sleep 9 | 31: spawn 3 | 31: yield | 31: sleep 4",
    ),
    synchronising(
        Part::Mlfqs,
        "sleep 99, spawn 1, spawn 2, nice 5, acquire 0, up 0, nice -5, release 0, sleep 9 | 31: nice 2, down 0 | 31: acquire 0, release 0",
    ),
];

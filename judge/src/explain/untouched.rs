//! Why the kernel as it is handed out passes or fails each case, and keeps each rule or does not.
//!
//! The first violation in a run is often not the reason: every case with a sleep in it begins by busy-waiting.

use sched_plan::Part;
use sched_scenario::builtin::{Builtin, Topic};

use crate::Rule;

const POLLS: &str = "timer_sleep calls thread_yield in a loop until its time has come. So a sleeper is never blocked, and takes its turns on the CPU all the while.";
const ON_TIME: &str = "timer_sleep calls thread_yield in a loop until its time has come. That wastes the CPU, but the sleeper goes on at the right tick, and nothing else is looked at here.";
const NO_WAIT: &str = "The loop in timer_sleep ends at once, since no tick has to pass.";
const FIRST_COME: &str = "The ready list is first come, first served. Nothing looks at priorities, and nothing yields when a higher thread becomes ready.";
const TURNS_SUFFICE: &str = "It asks only that ready threads take turns, which they do.";
const NO_DONATION: &str = "lock_acquire never raises the holder's priority, so the holder keeps its own. Nor does a higher thread get the CPU when it is created or woken.";
const NO_MLFQS: &str = "There is no MLFQS. No priority is ever worked out, thread_set_nice does nothing, and nice, recent_cpu and load_avg all read as 0.";
const SOUND: &str = "Its threads, locks and semaphores are sound as they are. The rule is there so that your changes do not break them.";

/// Why it `passes` the case, or does not.
pub(super) fn of_case(case: &Builtin, passes: bool) -> &'static str {
    match (case.name, case.topic, passes) {
        ("alarm-priority", ..) => {
            "While the ten sleepers busy-wait, they take turns in the ready list, which is first come, first served. When their tick comes they go on in that order, and not by priority. Blocking them is not enough: the ready list must go by priority too."
        }
        ("priority-change" | "priority-preempt", ..) => {
            "thread_create does not yield to a new thread of higher priority, so main goes on before that has run."
        }
        ("priority-fifo", ..) => {
            "thread_set_priority only stores the number. When main lowers its priority it does not yield, so it goes on before the other threads have run."
        }
        ("priority-sema", ..) => {
            "thread_create does not yield, so main makes all its ups before any thread waits. With waiters, sema_up would wake the one that came first, and not yield to it."
        }
        ("priority-condvar", ..) => {
            "thread_create does not yield, so main signals before any thread waits, and those signals are lost. With waiters, cond_signal would wake the one that came first."
        }
        ("mlfqs-load-1" | "mlfqs-load-60" | "mlfqs-load-avg" | "heavy-load", ..) => {
            "Nothing works out the load average, and thread_get_load_avg always returns 0."
        }
        ("mlfqs-recent-1", ..) => {
            "Nothing counts a thread's ticks, and thread_get_recent_cpu always returns 0."
        }
        ("mlfqs-nice-2" | "mlfqs-nice-10", ..) => {
            "thread_set_nice does nothing. So all threads get equal turns, though the nicer ones should get less."
        }
        ("mlfqs-block", ..) => {
            "No priority is ever worked out, and lock_release does not yield. So main goes on before the thread that it has woken, which after its long wait should be the higher."
        }
        (_, Topic::Mlfqs, true) => {
            "All its threads have nice 0, and so should get the same time. Plain turns give them that, with no MLFQS at all."
        }
        (_, Topic::Mlfqs, false) => NO_MLFQS,
        (_, Topic::EmptySleep, _) => NO_WAIT,
        (_, Topic::Sleep, true) => ON_TIME,
        (_, Topic::Sleep, false) => POLLS,
        (_, Topic::Locks, false) => NO_DONATION,
        (.., true) => TURNS_SUFFICE,
        (.., false) => FIRST_COME,
    }
}

/// Whether it keeps a rule of C that is about `part`, and why.
pub(super) fn of_rule(rule: Rule, part: Part) -> (bool, &'static str) {
    match (rule, part) {
        (Rule::SleepLongEnough, _) => (true, ON_TIME),
        (Rule::SleepOfNothing, _) => (true, NO_WAIT),
        (Rule::RoundRobin, _) => (true, TURNS_SUFFICE),
        (Rule::GetPriority, _) => (
            true,
            "It returns the number that thread_create or thread_set_priority has stored.",
        ),
        (
            Rule::NoPanic
            | Rule::NoRace
            | Rule::Synchronisation
            | Rule::InterruptsRestored
            | Rule::HandlerCalls
            | Rule::InterruptsStayOff
            | Rule::LocksBeforeStart
            | Rule::PagesFreed,
            _,
        ) => (true, SOUND),
        (Rule::InitSetsFields, _) => (
            false,
            "It sets the fields that it has, but the scenarios for this rule need a sleep that blocks, and priorities.",
        ),
        (Rule::HighestWaiter | Rule::HighestSignalled, _) => (
            false,
            "sema_up and cond_signal wake the waiter that came first, whatever its priority.",
        ),
        (_, Part::Sleep) => (false, POLLS),
        (_, Part::Locks) => (false, NO_DONATION),
        (_, Part::Mlfqs) => (false, NO_MLFQS),
        _ => (false, FIRST_COME),
    }
}

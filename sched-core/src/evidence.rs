//! What a referee needs to know of a run besides its events. None of it is public API.

use crate::{EnqueueReason, PolicyRole, Priority, ThreadId};

/// How much [`Evidence`] a sink wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Scrutiny {
    /// No evidence is wanted.
    Off,
    /// The policies' answers that lead to no event.
    Decisions,
    /// The policies' answers, and the load average and recent CPU use after each tick.
    Accounting,
}

/// One thing that happened and is no part of the trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Evidence<'a> {
    /// The thread just created has this base priority.
    Born(ThreadId, Priority),
    /// The running thread asked for this base priority, and the ready policy owns priorities.
    PriorityIgnored(Priority),
    /// A thread is being created under a ready policy whose `owns_priorities` is false.
    PrioritiesDisowned,
    /// A preemption check left the running thread on the CPU.
    Kept,
    /// The running thread goes back into the ready queue.
    Requeued(EnqueueReason),
    /// The thread that was just requeued is picked again, which is no switch.
    Repicked,
    /// The clock is about to jump over this many ticks.
    Skipped(u64),
    /// The ready policy has seen a tick, and reports this `load_avg_x100`.
    LoadAvg(i64),
    /// The ready policy reports this `recent_cpu_x100` for this thread.
    RecentCpu(ThreadId, i64),
    /// This method of this policy has allocated.
    Allocated(PolicyRole, &'a str),
    /// In one hook, the lock protocol went deeper and deeper into the stack.
    Recursed,
    /// The crash that follows is no panic, and came about in this method of this policy.
    Stuck(PolicyRole, &'a str),
}

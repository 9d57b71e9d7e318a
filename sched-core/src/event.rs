//! What the scheduler reports. Every trace, metric and picture is derived from these.

use crate::{Evidence, Nice, Object, Priority, Scrutiny, ThreadId, Tick};

/// Receives the events of a run, in order.
pub trait Sink {
    /// Called with interrupts off, so it must not block.
    fn record(&mut self, tick: Tick, event: Event);

    /// How much evidence a referee wants. It must not change during a run.
    #[doc(hidden)]
    #[inline(always)]
    fn scrutiny(&self) -> Scrutiny {
        Scrutiny::Off
    }

    /// Receives that evidence, in order with the events.
    #[doc(hidden)]
    #[inline(always)]
    fn report_evidence(&mut self, _: Tick, _: Evidence<'_>) {}
}

/// A sink that discards every event.
impl Sink for () {
    #[inline]
    fn record(&mut self, _: Tick, _: Event) {}
}

impl<K: Sink + ?Sized> Sink for &mut K {
    #[inline(always)]
    fn record(&mut self, tick: Tick, event: Event) {
        (**self).record(tick, event);
    }

    #[inline(always)]
    fn scrutiny(&self) -> Scrutiny {
        (**self).scrutiny()
    }

    #[inline(always)]
    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        (**self).report_evidence(tick, evidence);
    }
}

/// One thing that happened. Variants may be added; those here keep their fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Event {
    /// A thread is created, and is ready.
    Create {
        /// The new thread.
        thread: ThreadId,
        /// The thread that spawned it, if any.
        parent: Option<ThreadId>,
        /// The new thread's effective priority.
        priority: Priority,
        /// The new thread's niceness.
        nice: Nice,
    },
    /// The CPU changes hands.
    Switch {
        /// Who gets it; `None` is the idle thread.
        to: Option<ThreadId>,
        /// Why the previous thread lost the CPU.
        reason: SwitchReason,
    },
    /// The running thread begins to sleep.
    Sleep {
        /// When the sleep ends.
        until: Tick,
        /// Whether it stays ready and polls the clock.
        polls: bool,
    },
    /// The running thread begins to wait.
    Block {
        /// What for; `None` is an `unblock`.
        on: Option<Object>,
        /// When it gives up.
        until: Option<Tick>,
    },
    /// A sleep or a wait ends.
    Wake {
        /// The thread that wakes.
        thread: ThreadId,
        /// What ended its sleep or its wait.
        cause: WakeCause,
    },
    /// The running thread takes a free lock, or a unit of a semaphore.
    Take(Object),
    /// A lock is released, a semaphore raised, or a condition variable signalled.
    Give(Object),
    /// A condition variable is broadcast.
    Broadcast(Object),
    /// The running thread sets its base priority.
    SetPriority(Priority),
    /// The running thread sets its niceness.
    SetNice(Nice),
    /// An effective priority changes.
    Priority {
        /// The thread whose priority changes.
        thread: ThreadId,
        /// Its effective priority from now on.
        to: Priority,
        /// What made the priority change.
        cause: PriorityCause,
    },
    /// The running thread exits.
    Exit,
    /// The CPU begins a switch that takes time. A `Switch` ends it.
    Switching {
        /// Who will get the CPU.
        to: ThreadId,
        /// The tick at which the switch ends.
        until: Tick,
    },
    /// There are this many CPUs. Only a run on several says so, before all else.
    Cpus(u8),
    /// What follows happens on this CPU, and "the running thread" is the one there.
    OnCpu(u8),
    /// The balancer puts a new or a ready thread in the queue of a CPU.
    Assign {
        /// The thread that is placed or moved.
        thread: ThreadId,
        /// The CPU whose queue it joins.
        to: u8,
    },
    /// The thread that has just begun to run last ran on another CPU.
    Migrate {
        /// The CPU on which the thread ran before.
        from: u8,
        /// The ticks of CPU time that it must spend before it goes on.
        cost: u64,
    },
}

/// Why a thread lost the CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum SwitchReason {
    /// The CPU was idle, and now there is work.
    Idle,
    /// A ready thread outranks the one that ran.
    Preempted,
    /// Its slice is used up.
    SliceEnded,
    /// The thread yielded.
    Yielded,
    /// The thread polls the clock, and its time has not come.
    Polled,
    /// The thread went to sleep.
    Slept,
    /// The thread began to wait for a lock, a semaphore, a condition or an unblock.
    Blocked,
    /// The thread exited.
    Exited,
}

/// What ended a sleep or a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum WakeCause {
    /// The timer interrupt found its sleep due.
    Timer,
    /// The thread polled the clock and found its sleep over. It is running already.
    Polled,
    /// The thread gave up waiting for this object.
    TimedOut(Object),
    /// The thread was handed this lock or a unit of this semaphore, or this condition was signalled.
    Given(Object),
    /// Another thread or a handler unblocked the thread.
    Unblocked,
}

/// Why an effective priority changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum PriorityCause {
    /// The thread set its base priority.
    Base,
    /// A donation came or went.
    Donation,
    /// The ready policy worked it out.
    Policy,
    /// The thread took or released a lock that has a ceiling.
    Ceiling,
}

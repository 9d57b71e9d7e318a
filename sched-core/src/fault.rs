//! Misuse by a thread, and broken promises by a policy.

use core::fmt::{self, Display};

use crate::{Object, State, ThreadId, Tick};

/// Which of the four policies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum PolicyRole {
    /// The [`ReadyQueue`](crate::ReadyQueue).
    Ready,
    /// The [`SleepQueue`](crate::SleepQueue).
    Sleep,
    /// The [`LockProtocol`](crate::LockProtocol).
    Locks,
    /// The [`Balancer`](crate::Balancer).
    Balance,
}

impl Display for PolicyRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ready => "ready",
            Self::Sleep => "sleep",
            Self::Locks => "lock",
            Self::Balance => "balance",
        })
    }
}

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum FaultKind {
    /// The thread released a lock that it does not hold.
    ReleasedUnheld(Object),
    /// The thread acquired a lock that it holds.
    AcquiredTwice(Object),
    /// The thread exited while it held a lock.
    ExitedHolding,
    /// The thread waited on a condition variable without this lock.
    WaitedWithoutLock(Object),
    /// The thread signalled a condition variable without this lock.
    SignalledWithoutLock(Object),
    /// The thread was unblocked, but had not called `block`.
    NotParked,
    /// The ready queue has nobody to run, yet the thread is ready.
    Lost,
    /// The ready queue picked a thread in this state.
    PickedUnready(State),
    /// The sleep queue woke the thread before this tick.
    WokenEarly(Tick),
    /// The sleep queue did not wake the thread at this tick.
    WokenLate(Tick),
    /// The sleep queue woke a thread that it should not hold.
    WokenUnasked,
    /// The core's own records of the thread disagree.
    Inconsistent,
    /// The balancer sent the thread to this CPU, on which it may not run or already is.
    Misplaced(u64),
    /// The balancer moved a thread in this state.
    MovedUnready(State),
    /// The balancer goes on moving threads without end.
    Restless,
}

impl FaultKind {
    /// The policy to blame, if it is not the thread's own doing.
    pub fn policy(self) -> Option<PolicyRole> {
        match self {
            Self::Lost | Self::PickedUnready(_) => Some(PolicyRole::Ready),
            Self::WokenEarly(_) | Self::WokenLate(_) | Self::WokenUnasked => {
                Some(PolicyRole::Sleep)
            }
            Self::Misplaced(_) | Self::MovedUnready(_) | Self::Restless => {
                Some(PolicyRole::Balance)
            }
            _ => None,
        }
    }

    /// The lock that was misused, if the core knows it.
    pub fn lock(self) -> Option<Object> {
        match self {
            Self::ReleasedUnheld(lock)
            | Self::AcquiredTwice(lock)
            | Self::WaitedWithoutLock(lock)
            | Self::SignalledWithoutLock(lock) => Some(lock),
            _ => None,
        }
    }
}

/// The end of a run. After a fault, a scheduler is fit only to be read and dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Fault {
    /// When it was found.
    pub tick: Tick,
    /// The thread concerned.
    pub thread: ThreadId,
    /// What went wrong.
    pub kind: FaultKind,
}

impl Fault {
    /// The message, given what to call the thread, the lock ("lock a") and the policy to blame.
    pub fn explain(
        self,
        thread: impl Display,
        lock: impl Display,
        policy: impl Display,
    ) -> impl Display {
        self.explain_in(|text| text, thread, lock, policy)
    }

    /// [`explain`](Self::explain), with each part of the message put through `translate` before it is filled in.
    #[doc(hidden)]
    pub fn explain_in(
        self,
        translate: fn(&str) -> &str,
        thread: impl Display,
        lock: impl Display,
        policy: impl Display,
    ) -> impl Display {
        Explained {
            fault: self,
            translate,
            thread,
            lock,
            policy,
        }
    }
}

struct Explained<T, L, P> {
    fault: Fault,
    translate: fn(&str) -> &str,
    thread: T,
    lock: L,
    policy: P,
}

impl<T: Display, L: Display, P: Display> Display for Explained<T, L, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (role, (deed, number)) = (self.fault.kind.policy(), self.fault.kind.wording());
        let blame = role.map(|_| "the {role} policy {policy} ");
        let parts = ["at tick {tick}, "].into_iter().chain(blame).chain([deed]);
        let mut pieces = parts.flat_map(|part| (self.translate)(part).split(['{', '}']));
        pieces.try_for_each(|piece| match (piece, role) {
            ("tick", _) => self.fault.tick.fmt(f),
            ("role", Some(role)) => role.fmt(f),
            ("policy", _) => self.policy.fmt(f),
            ("thread", _) => self.thread.fmt(f),
            ("lock", _) => self.lock.fmt(f),
            ("number", _) => number.fmt(f),
            _ => f.write_str(piece),
        })
    }
}

impl FaultKind {
    /// What happened, with gaps in braces, and the number for its gap.
    fn wording(self) -> (&'static str, u64) {
        use FaultKind::*;
        let number = match self {
            WokenEarly(due) | WokenLate(due) => due.0,
            Misplaced(cpu) => cpu,
            _ => 0,
        };
        let deed = match self {
            ReleasedUnheld(_) => "{thread} released {lock}, which it does not hold",
            AcquiredTwice(_) => "{thread} acquired {lock}, which it already holds",
            ExitedHolding => "{thread} exited while holding {lock}; release it first",
            WaitedWithoutLock(_) => "{thread} waited on a condition without holding {lock}",
            SignalledWithoutLock(_) => "{thread} signalled a condition without holding {lock}",
            NotParked => "{thread} was unblocked, but had not blocked itself",
            Lost => "lost {thread}: it is ready, but `pick_next` returned nobody",
            PickedUnready(State::Blocked) => {
                "picked {thread}, which is blocked; was it returned twice?"
            }
            PickedUnready(State::Dying) => {
                "picked {thread}, which has exited; was it returned twice?"
            }
            PickedUnready(_) => "picked {thread}, which is not in its queue",
            WokenEarly(_) => "woke {thread} early: it is due at tick {number}",
            WokenLate(_) => "is late to wake {thread}: it was due at tick {number}",
            WokenUnasked => {
                "woke {thread}, which is not asleep; was it returned twice, or not cancelled?"
            }
            Misplaced(_) => "sent {thread} to CPU {number}, where it may not run or already is",
            MovedUnready(State::Running) => "moved {thread}, which is running",
            MovedUnready(_) => "moved {thread}, which is not ready",
            Restless => "never stops moving threads; the last was {thread}",
            Inconsistent => "the scheduler's records of {thread} disagree",
        };
        (deed, number)
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thread = self.thread.0;
        self.explain(format_args!("thread {thread}"), "a lock", "in use")
            .fmt(f)
    }
}

impl core::error::Error for Fault {}

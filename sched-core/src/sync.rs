//! Locks, semaphores and condition variables.
//!
//! Each is plain data that nothing points to, so it can live anywhere, move, and be forgotten.
//! Its waiters queue in a turnstile that the scheduler lends it. The operations are methods of
//! [`Scheduler`](crate::Scheduler); use an object with one scheduler only.

use core::fmt;

use crate::{Priority, ThreadId, loan::Loan};

/// The number by which events refer to a lock, semaphore or condition variable. Its owner picks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ObjectId(pub u32);

/// The kinds of thing a thread can wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ObjectKind {
    /// A [`Lock`].
    Lock,
    /// A [`Semaphore`].
    Semaphore,
    /// A [`Condvar`].
    Condvar,
}

impl fmt::Display for ObjectKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Lock => "lock",
            Self::Semaphore => "semaphore",
            Self::Condvar => "condition",
        })
    }
}

/// Names a lock, semaphore or condition variable in an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Object {
    /// Whether the object is a lock, a semaphore or a condition variable.
    pub kind: ObjectKind,
    /// Which one of that kind.
    pub id: ObjectId,
}

/// A lock with one holder. It is not recursive, and only locks donate priority.
#[derive(Debug)]
pub struct Lock {
    pub(crate) object: Object,
    pub(crate) loan: Option<Loan>,
    /// The holder's id, and its slot.
    pub(crate) holder: Option<(ThreadId, usize)>,
    pub(crate) ceiling: Priority,
}

impl Lock {
    /// A free lock.
    pub const fn new(id: ObjectId) -> Self {
        let object = Object {
            kind: ObjectKind::Lock,
            id,
        };
        Self {
            object,
            loan: None,
            holder: None,
            ceiling: Priority::MAX,
        }
    }

    /// Sets the priority that its holder has under a ceiling protocol. The default is the highest.
    #[must_use]
    pub const fn with_ceiling(self, ceiling: Priority) -> Self {
        Self { ceiling, ..self }
    }

    /// The thread that holds the lock, if any does.
    #[inline]
    pub fn holder(&self) -> Option<ThreadId> {
        self.holder.map(|(id, _)| id)
    }
}

/// A counting semaphore.
#[derive(Debug)]
pub struct Semaphore {
    pub(crate) object: Object,
    pub(crate) loan: Option<Loan>,
    pub(crate) count: u64,
}

impl Semaphore {
    /// A semaphore with `count` units.
    pub const fn new(id: ObjectId, count: u64) -> Self {
        let object = Object {
            kind: ObjectKind::Semaphore,
            id,
        };
        Self {
            object,
            loan: None,
            count,
        }
    }

    /// The units that can be taken without waiting.
    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }
}

/// A condition variable.
#[derive(Debug)]
pub struct Condvar {
    pub(crate) object: Object,
    pub(crate) loan: Option<Loan>,
}

impl Condvar {
    /// A condition variable that nobody waits on.
    pub const fn new(id: ObjectId) -> Self {
        let object = Object {
            kind: ObjectKind::Condvar,
            id,
        };
        Self { object, loan: None }
    }
}

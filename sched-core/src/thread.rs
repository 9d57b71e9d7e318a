//! Threads: the machine's own control block, and what the core keeps around it.

use alloc::rc::Rc;
use core::{cell::Cell, fmt, ops::Deref};

use intrusive_collections::RBTreeLink;

use crate::{Nice, Priority, Tick, list::Hooks, loan::TurnstileIndex};

/// A machine's own control block: its stack, its saved registers, whatever it needs.
///
/// The hints let a policy see what only the machine knows. They must not change while the thread
/// is ready or blocked, except through the passing of time.
pub trait Thread: 'static {
    /// What messages call the thread.
    fn name(&self) -> impl fmt::Display;

    /// Hint: the ticks of CPU time the thread needs before it next gives up the CPU.
    fn work_ahead(&self, now: Tick) -> Option<u64> {
        let _ = now;
        None
    }

    /// Hint: when the thread's current job must be done.
    fn deadline(&self) -> Option<Tick> {
        None
    }

    /// Hint: the ticks that each of its jobs has, from its release to its deadline.
    fn relative_deadline(&self) -> Option<u64> {
        None
    }

    /// Hint: the ticks from the release of one of its jobs to that of the next.
    fn period(&self) -> Option<u64> {
        None
    }

    /// Hint: the thread's share of the CPU, relative to the others'.
    fn tickets(&self) -> Option<u32> {
        None
    }

    /// Hint: the thread is in no hurry, and should not preempt another when it wakes.
    fn is_batch(&self) -> bool {
        false
    }

    /// Hint: its slice while it is in a real-time class. 0 has no end, as under `SCHED_FIFO`.
    fn real_time_slice(&self) -> u64 {
        0
    }

    /// Its affinity: bit n is set if it may run on CPU n. This never changes.
    fn cpus(&self) -> u64 {
        u64::MAX
    }
}

/// Counts a scheduler's threads from 0 in order of creation. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ThreadId(pub u64);

/// Names a thread where no handle may be kept, such as outside a scheduler's lock. Once the thread
/// has exited, its key names nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadKey {
    pub(crate) id: ThreadId,
    pub(crate) slot: u32,
}

/// Where a thread is in its life. See [`Scheduler`](crate::Scheduler) for the transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum State {
    /// The thread is on a CPU.
    Running,
    /// In the ready queue.
    Ready,
    /// Asleep, or waiting for a lock, a semaphore, a condition variable or an `unblock`.
    Blocked,
    /// The thread has exited; its memory goes with the last handle.
    Dying,
}

/// A thread as policies see it. They can read it; only the core changes it.
// In this order, what a ready queue touches shares a cache line.
#[repr(C)]
pub struct Tcb<T> {
    slot: u32,
    pub(crate) state: Cell<State>,
    pub(crate) base_priority: Cell<Priority>,
    pub(crate) priority: Cell<Priority>,
    pub(crate) nice: Cell<Nice>,
    pub(crate) hooks: Hooks,
    id: ThreadId,
    /// What the ready policy has asked for and the core has yet to apply.
    pub(crate) assigned: Cell<Option<Priority>>,
    /// Whether `due` is in the sleep queue or among the core's own time-outs.
    pub(crate) timed: Cell<bool>,
    pub(crate) timed_out: Cell<bool>,
    /// Whether it waits for an `unblock`.
    pub(crate) parked: Cell<bool>,
    /// The CPU on which it runs, or to whose queue it belongs.
    pub(crate) cpu: Cell<u8>,
    pub(crate) locks_held: Cell<u32>,
    pub(crate) due: Cell<Tick>,
    pub(crate) picked_at: Cell<Tick>,
    /// What it had left of its slice when it was preempted and kept its place; or else 0.
    pub(crate) slice_left: Cell<u64>,
    pub(crate) waits_in: Cell<Option<TurnstileIndex>>,
    /// The head of the chain of locks that it holds and others want.
    pub(crate) contended: Cell<Option<TurnstileIndex>>,
    pub(crate) wait_link: RBTreeLink,
    pub(crate) wait_rank: Cell<i64>,
    pub(crate) wait_turn: Cell<u64>,
    data: T,
}

impl<T> Tcb<T> {
    /// The thread's number. A thread created earlier has a smaller one.
    #[inline]
    pub fn id(&self) -> ThreadId {
        self.id
    }

    /// A small index that no other live thread has. It is reused after the thread exits.
    #[inline]
    pub fn slot(&self) -> usize {
        self.slot as usize
    }

    /// What finds the thread again, and can be kept anywhere.
    #[inline]
    pub fn key(&self) -> ThreadKey {
        ThreadKey {
            id: self.id,
            slot: self.slot,
        }
    }

    /// Running, ready, blocked or dying.
    #[inline]
    pub fn state(&self) -> State {
        self.state.get()
    }

    /// The effective priority: the one to schedule by, donations included.
    #[inline]
    pub fn priority(&self) -> Priority {
        self.priority.get()
    }

    /// The priority the thread asked for.
    #[inline]
    pub fn base_priority(&self) -> Priority {
        self.base_priority.get()
    }

    /// The thread's niceness.
    #[inline]
    pub fn nice(&self) -> Nice {
        self.nice.get()
    }

    /// The machine's own control block.
    #[inline]
    pub fn data(&self) -> &T {
        &self.data
    }
}

impl<T: Thread> Tcb<T> {
    /// Its [tickets](Thread::tickets), or else its effective priority plus one; from 1 to 65,536.
    #[inline]
    pub fn tickets(&self) -> u64 {
        let by_priority = u32::from(self.priority().get()) + 1;
        self.data
            .tickets()
            .unwrap_or(by_priority)
            .clamp(1, 1 << 16)
            .into()
    }
}

/// Two control blocks are equal when they are the same thread.
impl<T> PartialEq for Tcb<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
    }
}

impl<T> Eq for Tcb<T> {}

impl<T: Thread> fmt::Debug for Tcb<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.data.name();
        write!(
            f,
            "{name} ({:?}, priority {})",
            self.state(),
            self.priority()
        )
    }
}

/// A counted handle to a thread. Cloning one is cheap and does not allocate.
///
/// The count is not atomic, so a handle must never leave its scheduler's lock; having interrupts off
/// is not enough. [`SharedScheduler`](crate::SharedScheduler) sees to that. Outside, keep a [`ThreadKey`].
pub struct ThreadRef<T> {
    pub(crate) tcb: Rc<Tcb<T>>,
    /// A copy, so that a policy can look in its tables without waiting for the thread's memory.
    slot: u32,
}

impl<T> ThreadRef<T> {
    /// The same as [`Tcb::slot`].
    #[inline]
    pub fn slot(&self) -> usize {
        self.slot as usize
    }

    #[inline]
    pub(crate) fn wrap(tcb: Rc<Tcb<T>>) -> Self {
        Self {
            slot: tcb.slot,
            tcb,
        }
    }

    pub(crate) fn new(data: T, id: ThreadId, slot: u32, priority: Priority, nice: Nice) -> Self {
        Self::wrap(Rc::new(Tcb {
            hooks: Hooks::default(),
            id,
            slot,
            state: Cell::new(State::Blocked),
            base_priority: Cell::new(priority),
            priority: Cell::new(priority),
            nice: Cell::new(nice),
            assigned: Cell::new(None),
            timed: Cell::new(false),
            timed_out: Cell::new(false),
            parked: Cell::new(false),
            cpu: Cell::new(0),
            due: Cell::new(Tick::NEVER),
            picked_at: Cell::new(Tick::NEVER),
            slice_left: Cell::new(0),
            locks_held: Cell::new(0),
            waits_in: Cell::new(None),
            contended: Cell::new(None),
            wait_link: RBTreeLink::new(),
            wait_rank: Cell::new(0),
            wait_turn: Cell::new(0),
            data,
        }))
    }
}

impl<T> Clone for ThreadRef<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            tcb: Rc::clone(&self.tcb),
            slot: self.slot,
        }
    }
}

impl<T> Deref for ThreadRef<T> {
    type Target = Tcb<T>;

    #[inline]
    fn deref(&self) -> &Tcb<T> {
        &self.tcb
    }
}

impl<T> PartialEq for ThreadRef<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T> Eq for ThreadRef<T> {}

impl<T: Thread> fmt::Debug for ThreadRef<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

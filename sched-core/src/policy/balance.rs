//! Which CPU a thread runs on.

use crate::{
    MAX_CPUS, ReadyQueue, Tcb, Thread, ThreadRef, Tick, ready_lists::ReadyLists,
    thread_table::ThreadTable,
};

/// Spreads threads over the CPUs, each of which has a ready queue of its own.
///
/// All methods run with interrupts off,
/// and only [`place`](Self::place) may allocate. A thread may go only where it
/// [may run](Tcb::may_run_on), and only one that is ready or waking can be moved.
#[allow(unused_variables)]
pub trait Balancer<T: Thread> {
    /// The CPU on which the new `thread` starts.
    fn place(&mut self, thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize;

    /// The CPU whose queue `thread` joins as it wakes. It was last on `previous`. Asked only under [`Layout::Moving`].
    fn select_cpu(&mut self, thread: &ThreadRef<T>, previous: usize, cpus: &Cpus<'_, T>) -> usize {
        previous
    }

    /// CPU `idle` has nothing to run, and some thread is ready elsewhere. Returns one for it to take.
    fn steal(&mut self, idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>> {
        None
    }

    /// A ready thread, and another CPU to move it to. Before each tick passes with a thread ready,
    /// this is called until it returns `None`.
    fn rebalance(&mut self, cpus: &Cpus<'_, T>) -> Option<(ThreadRef<T>, usize)> {
        None
    }

    /// For how many more ticks it would move no thread, if none comes or goes. A machine may jump over
    /// those without asking. With 0 it is asked before every tick.
    fn steady_ticks(&self, now: Tick) -> u64 {
        0
    }

    /// What it needs of the ready queues. Asked once.
    fn layout(&self) -> Layout {
        Layout::Moving
    }
}

/// How the CPUs have their ready queues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Layout {
    /// Each CPU has a queue, and no thread ever moves. Any ready policy will do.
    Fixed,
    /// Each CPU has a queue, and threads move between them.
    Moving,
    /// All CPUs take threads from one queue.
    Shared,
}

/// What a ready policy can do on several CPUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Mobility {
    /// Its threads stay where they are.
    #[default]
    Rooted,
    /// It can hand threads over to another queue.
    Movable,
    /// It can also serve several CPUs from one queue.
    Shareable,
}

impl Mobility {
    /// What `ready` says of itself.
    pub fn of<T: Thread>(ready: &mut (impl ReadyQueue<T> + ?Sized)) -> Self {
        match ready.movable() {
            None => Self::Rooted,
            Some(ready) if ready.can_be_shared() => Self::Shareable,
            Some(_) => Self::Movable,
        }
    }
}

impl Layout {
    /// Why a ready policy with this `mobility` cannot serve the layout, if it cannot.
    #[doc(hidden)]
    pub fn obstacle(self, mobility: Mobility) -> Option<&'static str> {
        match (self, mobility) {
            (Self::Fixed, _) => None,
            (_, Mobility::Rooted) => {
                Some("it is written for one CPU, and cannot hand a thread over to another")
            }
            (Self::Shared, Mobility::Movable) => Some(
                "it keeps its books for one running thread, and so cannot serve several CPUs from one queue",
            ),
            _ => None,
        }
    }
}

/// What a balancer can see. CPUs are numbered from 0.
pub struct Cpus<'a, T> {
    pub(crate) now: Tick,
    pub(crate) ready_lists: &'a ReadyLists,
    pub(crate) thread_table: &'a ThreadTable<T>,
    pub(crate) running: &'a dyn Fn(usize) -> Option<&'a ThreadRef<T>>,
}

impl<'a, T: Thread> Cpus<'a, T> {
    /// The current tick.
    pub fn now(&self) -> Tick {
        self.now
    }

    /// How many CPUs there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.ready_lists.cpus()
    }

    /// The thread on `cpu`; `None` while it idles.
    pub fn running(&self, cpu: usize) -> Option<&'a ThreadRef<T>> {
        (self.running)(cpu)
    }

    /// The threads in the queue of `cpu`, the one that has been there longest first.
    pub fn ready(&self, cpu: usize) -> impl Iterator<Item = &'a ThreadRef<T>> + use<'a, T> {
        let thread_table = self.thread_table;
        self.ready_lists
            .slots(cpu)
            .filter_map(move |slot| thread_table.at(slot))
    }

    /// How many of those may run on CPU `to`, in constant time.
    #[inline]
    pub fn ready_for(&self, cpu: usize, to: usize) -> usize {
        self.ready_lists.count_for(cpu, to)
    }
}

impl<T: Thread> Tcb<T> {
    /// Whether its [affinity](Thread::cpus) lets it run on `cpu`.
    #[inline]
    pub fn may_run_on(&self, cpu: usize) -> bool {
        cpu < MAX_CPUS && self.data().cpus() >> cpu & 1 == 1
    }
}

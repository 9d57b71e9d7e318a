//! Who runs next.

use alloc::vec::Vec;

use crate::{Movable, Priority, Tcb, Thread, ThreadRef, Tick, thread_table::ThreadTable};

/// Holds the threads that could run, and chooses among them.
///
/// Every thread given to [`enqueue`](Self::enqueue) must come out of
/// [`pick_next`](Self::pick_next) exactly once. The running thread and the idle thread are never in
/// the queue. All methods run with interrupts off, and only [`on_create`](Self::on_create) may
/// allocate.
#[allow(unused_variables)]
pub trait ReadyQueue<T: Thread> {
    /// `thread` is ready to run.
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue);

    /// Takes out the thread to run now. `None` only if the queue is empty.
    fn pick_next(&mut self) -> Option<ThreadRef<T>>;

    /// Whether a thread in the queue should take the CPU from `running` before its slice ends.
    /// Asked only while the queue holds somebody.
    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool;

    /// The priority of `thread`, which is in the queue, has just changed from `old`.
    fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority) {}

    /// Orders the waiters of a lock, semaphore or condition variable: the highest rank wakes first,
    /// and the longest waiter among equals. Asked when `thread` begins to wait, and again whenever
    /// its priority changes.
    fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
        0
    }

    /// The ticks that `thread`, just picked, may run; 0 for no end. `configured` is the user's slice.
    fn time_slice(&self, thread: &ThreadRef<T>, configured: u64) -> u64 {
        configured
    }

    /// `thread` is new and about to be enqueued. Reserve its room here.
    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        parent: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
    }

    /// The clock has advanced by one tick, which [`Accounting::running`] used. Nobody has woken yet.
    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {}

    /// The running `thread` has used up its slice, and is about to be enqueued. Asked only of a
    /// policy that [owns priorities](Self::owns_priorities).
    fn on_slice_end(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {}

    /// The running `thread` has set its niceness.
    fn on_nice_change(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {}

    /// The running `thread` stops being runnable: it sleeps, waits or, if its state says so, exits.
    fn on_stop(&mut self, thread: &ThreadRef<T>) {}

    /// Whether the policy works out priorities itself, with [`Accounting::set_priority`]. If so, a
    /// thread's own `set_priority` and donation have no effect.
    fn owns_priorities(&self) -> bool {
        false
    }

    /// Whether it must see every tick. If not, a machine may jump over time in which the queue is
    /// empty, with none of the calls that those ticks would bring.
    fn needs_ticks(&self) -> bool {
        true
    }

    /// For how many more ticks nothing changes but its own accounting, if no thread comes or goes: its
    /// [`outranks`](Self::outranks) keeps its answer, and [`on_tick`](Self::on_tick) would ask for
    /// nothing. A machine may then charge up to that many at once. With 0 it gets every tick.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        0
    }

    /// So many [steady](Self::steady_ticks) ticks have passed, with no call of [`on_tick`](Self::on_tick).
    /// Do what those calls would have done. The next call is of `on_tick`.
    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {}

    /// `Some(self)` if its threads can move between CPUs. Without that it needs the balancer `static`.
    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        None
    }

    /// 100 times the load average, rounded, if the policy keeps one.
    fn load_avg_x100(&self) -> i64 {
        0
    }

    /// 100 times the recent CPU use of `thread`, rounded, if the policy keeps it.
    fn recent_cpu_x100(&self, thread: &ThreadRef<T>) -> i64 {
        0
    }
}

/// The circumstances of an [`enqueue`](ReadyQueue::enqueue).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Enqueue {
    /// The tick at which the thread is enqueued.
    pub now: Tick,
    /// Where the thread comes from.
    pub reason: EnqueueReason,
    /// Whether it is to go ahead of its equals, under [`keep_place`](crate::Conventions::keep_place).
    pub keeps_place: bool,
}

impl Enqueue {
    /// Makes the argument for calling a queue directly, as a test does.
    #[inline]
    pub const fn new(now: Tick, reason: EnqueueReason) -> Self {
        Self {
            now,
            reason,
            keeps_place: false,
        }
    }
}

/// Why a thread enters the ready queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum EnqueueReason {
    /// The thread is new.
    Created,
    /// The thread was blocked.
    Woken,
    /// The thread was running, and was outranked.
    Preempted,
    /// The thread was running, and used up its slice.
    SliceEnded,
    /// The thread was running, and gave way.
    Yielded,
    /// The thread was ready on another CPU.
    Moved,
    /// The thread has just been picked from a queue that CPUs share, for one that will not run it.
    /// It goes back to the very front, as if it had never left.
    PassedOver,
}

impl EnqueueReason {
    /// Whether the thread joins the runnable threads, as against coming off the CPU.
    #[inline]
    pub const fn joins(self) -> bool {
        matches!(self, Self::Created | Self::Woken | Self::Moved)
    }
}

/// What a hook has asked for. It takes effect afterwards, because the core must call back into the
/// policy, one thread at a time, to keep its queue in order.
#[derive(Default)]
pub(crate) struct Requests {
    /// The slots of threads with an `assigned` priority.
    pub(crate) reprioritised: Vec<u32>,
    pub(crate) slice: Option<u64>,
}

/// What a ready policy can see and do while it does its accounting.
pub struct Accounting<'a, T> {
    pub(crate) now: Tick,
    pub(crate) running: Option<&'a ThreadRef<T>>,
    pub(crate) ready_count: usize,
    pub(crate) slice: u64,
    pub(crate) cpu: u8,
    pub(crate) slice_has_ended: bool,
    /// Threads with a higher base priority are another class's, and are not shown.
    pub(crate) highest_shown: Priority,
    pub(crate) thread_table: &'a ThreadTable<T>,
    pub(crate) requests: &'a mut Requests,
}

/// How much of an [`Accounting`] is shown to a policy that has only one class of the threads.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct ClassView {
    /// Whether the running thread is of the class. If not, the CPU seems to idle.
    pub is_running: bool,
    /// How many ready threads the class has.
    pub ready_count: usize,
    /// The highest base priority among the threads that it may go through.
    pub highest_shown: Priority,
}

#[doc(hidden)]
impl<'a, T: Thread> Accounting<'a, T> {
    fn narrowed<'r>(&self, view: ClassView, requests: &'r mut Requests) -> Accounting<'r, T>
    where
        'a: 'r,
    {
        Accounting {
            now: self.now,
            running: self.running.filter(|_| view.is_running),
            ready_count: view.ready_count,
            slice: self.slice,
            cpu: self.cpu,
            slice_has_ended: self.slice_has_ended && view.is_running,
            highest_shown: view.highest_shown,
            thread_table: self.thread_table,
            requests,
        }
    }

    /// Calls a `hook` of one class's policy.
    pub fn tell_class(&mut self, view: ClassView, hook: impl FnOnce(&mut Accounting<'_, T>)) {
        let mut requests = core::mem::take(self.requests);
        hook(&mut self.narrowed(view, &mut requests));
        *self.requests = requests;
    }

    /// The same for a hook that cannot ask for anything.
    pub fn ask_class<R>(&self, view: ClassView, hook: impl FnOnce(&Accounting<'_, T>) -> R) -> R {
        hook(&self.narrowed(view, &mut Requests::default()))
    }
}

impl<'a, T: Thread> Accounting<'a, T> {
    /// The current tick.
    #[inline]
    pub fn now(&self) -> Tick {
        self.now
    }

    /// The thread on the CPU; `None` while it idles.
    #[inline]
    pub fn running(&self) -> Option<&'a ThreadRef<T>> {
        self.running
    }

    /// How many threads are in the ready queue. The running thread is not among them.
    #[inline]
    pub fn ready_count(&self) -> usize {
        self.ready_count
    }

    /// The slice the user configured.
    #[inline]
    pub fn configured_slice(&self) -> u64 {
        self.slice
    }

    /// Whether the running thread has used up its slice.
    #[inline]
    pub fn slice_has_ended(&self) -> bool {
        self.slice_has_ended
    }

    /// Every live thread of this CPU, blocked ones too, in order of creation.
    #[inline]
    pub fn threads(&self) -> impl Iterator<Item = &'a Tcb<T>> + use<'a, T> {
        let (cpu, highest) = (self.cpu, self.highest_shown);
        self.thread_table
            .live
            .iter()
            .filter(move |thread| thread.cpu.get() == cpu && thread.base_priority() <= highest)
    }

    /// The live thread of this CPU that has `slot`.
    pub fn thread_at(&self, slot: usize) -> Option<&'a ThreadRef<T>> {
        self.thread_table
            .at(slot)
            .filter(|thread| thread.cpu.get() == self.cpu)
    }

    /// Sets a thread's effective priority when the hook returns, in the order of these calls.
    /// A thread that has exited is passed over.
    #[inline]
    pub fn set_priority(&mut self, thread: &Tcb<T>, priority: Priority) {
        let pending = thread.assigned.get();
        if pending.unwrap_or(thread.priority()) != priority
            && self.thread_table.handle(thread).is_some()
        {
            thread.assigned.set(Some(priority));
            if pending.is_none() {
                self.requests.reprioritised.push(thread.slot() as u32);
            }
        }
    }

    /// Gives the running thread a fresh slice of `ticks`; 0 for no end.
    #[inline]
    pub fn restart_slice(&mut self, ticks: u64) {
        self.requests.slice = Some(ticks);
    }
}

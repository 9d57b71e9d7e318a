//! The state machine. This file has creation, exit and what can be read; the others have the rest.

mod audit;
mod balancing;
mod cpus;
mod dispatch;
mod jumps;
mod priority;
mod reporting;
mod sharing;
mod timer;
mod turns;
mod waits;

use alloc::boxed::Box;

use crate::{
    Conventions, EnqueueReason, Event, Fault, FaultKind, LockProtocol, Nice, PolicySet, Priority,
    ReadyQueue, Sink, SleepQueue, SwitchReason, Tcb, Thread, ThreadId, ThreadKey, ThreadRef, Tick,
    policy::Requests, slice::Slice, thread_table::ThreadTable, turnstile::Turnstiles,
};
use cpus::Multi;
use reporting::StackProbe;
pub use timer::Poll;
use timer::Timers;

/// What the machine must do now, before it turns interrupts back on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "the scheduler believes that this has happened; the machine must make it so"]
pub enum Decision {
    /// Carry on with whatever was running.
    Continue,
    /// Switch to [`Scheduler::running`], or to the idle thread if that is `None`.
    Switch,
}

/// The result of an operation that may give the CPU to another thread.
pub type Decided = Result<Decision, Fault>;

/// What a thread starts with.
#[derive(Debug)]
pub struct NewThread<T> {
    pub(crate) data: T,
    pub(crate) priority: Priority,
    pub(crate) nice: Option<Nice>,
}

impl<T> NewThread<T> {
    /// A thread with the default priority, and its parent's niceness or else 0.
    pub fn new(data: T) -> Self {
        Self {
            data,
            priority: Priority::DEFAULT,
            nice: None,
        }
    }

    /// Sets its base priority.
    #[must_use]
    pub fn priority(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    /// Gives it a niceness of its own.
    #[must_use]
    pub fn nice(self, nice: Nice) -> Self {
        Self {
            nice: Some(nice),
            ..self
        }
    }

    /// Wraps the control block in another.
    pub fn map<U>(self, wrap: impl FnOnce(T) -> U) -> NewThread<U> {
        NewThread {
            data: wrap(self.data),
            priority: self.priority,
            nice: self.nice,
        }
    }
}

/// The scheduler.
///
/// ```text
///   admit, spawn          picked            exit
///  ──────────────► Ready ───────► Running ───────► Dying
///                   ▲  ▲            │ │
///                   │  └────────────┘ │ sleep_until, acquire,
///                   │  preempt,       │ down, wait, block
///                   │  yield_now      ▼
///                   └───────────── Blocked
///        tick, release, up, signal, broadcast, unblock
/// ```
///
/// The idle thread belongs to the machine and has no [`Tcb`], so no queue can ever hold it.
///
/// Call every method with interrupts off. Those marked "thread context" act for the running thread,
/// and panic if the CPU is idle.
pub struct Scheduler<T: Thread, P: PolicySet<T>, K> {
    // Apart from the rest, so that it can be given the rest to work on.
    protocol: P::Locks,
    cpu: Cpu<T, P, K>,
}

/// With several CPUs, it acts for one at a time, and the others wait in `multi`.
struct Cpu<T: Thread, P: PolicySet<T>, K> {
    now: Tick,
    number: u8,
    multi: Option<Box<Multi<T, P::Ready>>>,
    running: Option<ThreadRef<T>>,
    slice: Slice,
    conventions: Conventions,
    /// A switch that takes time: when it ends, and why it began. `running` is the thread it is to.
    switching: Option<(Tick, SwitchReason)>,
    /// Whether the running thread's pick was not its first on this tick.
    picked_again: bool,
    /// Boxed, so that turning to another CPU moves only a pointer.
    ready: Box<P::Ready>,
    ready_count: usize,
    requests: Requests,
    timers: Timers<T, P::Sleep>,
    turnstiles: Turnstiles<T>,
    thread_table: ThreadTable<T>,
    probe: StackProbe,
    sink: K,
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// An idle scheduler at tick 0. A thread may run for `slice` ticks; 0 for no end.
    pub fn new(policies: P, slice: u64, sink: K) -> Self {
        let (ready, sleep, protocol) = policies.split();
        let cpu = Cpu {
            now: Tick(0),
            number: 0,
            multi: None,
            running: None,
            slice: Slice::new(slice),
            conventions: Conventions::default(),
            switching: None,
            picked_again: false,
            ready: Box::new(ready),
            ready_count: 0,
            requests: Requests::default(),
            timers: Timers::new(sleep),
            turnstiles: Turnstiles::new(),
            thread_table: ThreadTable::new(),
            probe: StackProbe::default(),
            sink,
        };
        Self { protocol, cpu }
    }

    /// Has it follow `conventions`.
    #[must_use]
    pub fn with_conventions(mut self, conventions: Conventions) -> Self {
        debug_assert!(!P::is_plain());
        self.cpu.conventions = conventions;
        self
    }

    /// Whether the CPU is on its way to the running thread, which must not run yet. Only
    /// [`Conventions::switch_ticks`] makes that take time.
    #[inline]
    pub fn is_switching(&self) -> bool {
        self.cpu.is_switching()
    }

    /// Creates a ready thread with no parent, and preempts nobody. It allocates. Any context.
    pub fn admit(&mut self, new: NewThread<T>) -> ThreadRef<T> {
        self.create(new, None)
    }

    /// Creates a child of the running thread, which it may preempt. It allocates. Thread context.
    pub fn spawn(&mut self, new: NewThread<T>) -> Result<(ThreadRef<T>, Decision), Fault> {
        let parent = self.cpu.current().clone();
        let thread = self.create(new, Some(&parent));
        Ok((thread, self.preempt()?))
    }

    /// Ends the running thread. Keep a handle to it until its stack is left. Thread context.
    pub fn exit(&mut self) -> Decided {
        let thread = self.cpu.current();
        if thread.locks_held.get() > 0 {
            return Err(self.cpu.fault(thread, FaultKind::ExitedHolding));
        }
        self.exit_abandoning_locks()
    }

    /// [`exit`](Self::exit), where any lock that the thread holds stays held for ever. C code
    /// written for Pintos does that. Thread context.
    pub fn exit_abandoning_locks(&mut self) -> Decided {
        let cpu = &mut self.cpu;
        let thread = cpu.current().clone();
        cpu.emit(Event::Exit);
        cpu.thread_table.remove(&thread);
        cpu.ready.on_stop(&thread);
        cpu.dispatch(SwitchReason::Exited)
    }

    fn create(&mut self, new: NewThread<T>, parent: Option<&ThreadRef<T>>) -> ThreadRef<T> {
        let cpu = &mut self.cpu;
        let nice = new
            .nice
            .or(parent.map(|parent| parent.nice()))
            .unwrap_or_default();
        let thread = cpu.thread_table.add(new.data, new.priority, nice);
        cpu.turnstiles.reserve_for(cpu.thread_table.len());
        cpu.requests.reprioritised.reserve(cpu.thread_table.len());
        cpu.timers.queue.on_create(&thread);
        self.protocol.on_create(&thread);
        if cpu.multi().is_some() {
            cpu.place(&thread, parent);
        } else {
            let (ready, mut cx) = cpu.accounting();
            ready.on_create(&thread, parent, &mut cx);
        }
        // Its first priority is no change.
        if let Some(priority) = thread.assigned.take() {
            thread.priority.set(priority);
        }
        cpu.emit(Event::Create {
            thread: thread.id(),
            parent: parent.map(|parent| parent.id()),
            priority: thread.priority(),
            nice,
        });
        cpu.report_placement(&thread);
        cpu.report_birth(&thread);
        cpu.apply_requests();
        cpu.make_ready(thread.clone(), EnqueueReason::Created);
        thread
    }

    /// The current tick.
    #[inline]
    pub fn now(&self) -> Tick {
        self.cpu.now
    }

    /// The thread on the CPU; `None` while it idles.
    #[inline]
    pub fn running(&self) -> Option<&ThreadRef<T>> {
        self.cpu.running.as_ref()
    }

    /// Every live thread, in order of creation.
    pub fn threads(&self) -> impl Iterator<Item = &Tcb<T>> {
        self.cpu.thread_table.live.iter()
    }

    /// The thread that `key` names, unless it has exited.
    #[inline]
    pub fn find(&self, key: ThreadKey) -> Option<&ThreadRef<T>> {
        self.cpu.thread_table.find(key)
    }

    /// How many threads are alive.
    #[inline]
    pub fn live_count(&self) -> usize {
        self.cpu.thread_table.len()
    }

    /// The id that the next thread created will have.
    pub fn next_id(&self) -> ThreadId {
        self.cpu.thread_table.next_id()
    }

    /// Whether nothing runs, nothing is ready, and no sleep or time-out is pending.
    #[inline]
    pub fn is_stalled(&self) -> bool {
        self.cpu.running.is_none()
            && self.cpu.ready_count == 0
            && self.cpu.timers.pending == 0
            && self.cpu.multi().is_none_or(|multi| multi.is_at_rest())
    }

    /// The ready policy.
    pub fn ready_queue(&self) -> &P::Ready {
        &self.cpu.ready
    }

    /// Where the events go.
    #[inline]
    pub fn sink(&mut self) -> &mut K {
        &mut self.cpu.sink
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    #[inline(always)]
    fn multi(&self) -> Option<&Multi<T, P::Ready>> {
        self.multi.as_deref().filter(|_| !P::is_plain())
    }

    #[inline(always)]
    fn conventions(&self) -> Conventions {
        match P::is_plain() {
            true => Conventions::default(),
            false => self.conventions,
        }
    }

    #[inline(always)]
    fn is_switching(&self) -> bool {
        !P::is_plain() && self.switching.is_some()
    }

    #[inline]
    #[track_caller]
    fn current(&self) -> &ThreadRef<T> {
        self.running
            .as_ref()
            .expect("this needs a running thread, but the CPU is idle")
    }

    #[inline(always)]
    fn emit(&mut self, event: Event) {
        self.sink.record(self.now, event);
    }

    #[cold]
    fn fault(&self, thread: &Tcb<T>, kind: FaultKind) -> Fault {
        Fault {
            tick: self.now,
            thread: thread.id(),
            kind,
        }
    }
}

//! Threads and hook contexts without a scheduler.

use alloc::{format, string::String};
use core::fmt;

use crate::{
    Accounting, Nice, Priority, ReadyQueue, State, Thread, ThreadRef, Tick, policy::Requests,
    thread_table::ThreadTable,
};

/// A thread that is only a name: `t0`, `t1` and so on.
#[derive(Debug)]
pub struct TestThread {
    pub(super) number: u64,
    pub(super) cpus: u64,
}

impl TestThread {
    pub(super) fn numbered(number: u64) -> Self {
        Self {
            number,
            cpus: u64::MAX,
        }
    }
}

impl fmt::Display for TestThread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t{}", self.number)
    }
}

impl Thread for TestThread {
    fn name(&self) -> impl fmt::Display {
        self
    }

    fn cpus(&self) -> u64 {
        self.cpus
    }
}

pub(super) type Handle = ThreadRef<TestThread>;

pub(super) fn name_of(thread: Option<&Handle>) -> String {
    thread.map_or("nobody".into(), |thread| format!("{}", thread.data()))
}

/// Makes threads and calls hooks, so that a test or a benchmark can work a queue by hand.
pub struct Rig {
    thread_table: ThreadTable<TestThread>,
    requests: Requests,
    now: Tick,
}

impl Rig {
    const SLICE: u64 = 4;

    /// A rig at tick 0 with no threads.
    pub fn new() -> Self {
        Self {
            thread_table: ThreadTable::new(),
            requests: Requests::default(),
            now: Tick(0),
        }
    }

    /// The current tick.
    #[inline]
    pub fn now(&self) -> Tick {
        self.now
    }

    /// A new thread. No policy has heard of it yet.
    pub fn thread(&mut self, priority: Priority, nice: Nice) -> ThreadRef<TestThread> {
        self.thread_table.add(
            TestThread::numbered(self.thread_table.next_id().0),
            priority,
            nice,
        )
    }

    /// Calls `on_create` for `thread`, which then counts as ready and must be enqueued.
    pub fn introduce(
        &mut self,
        queue: &mut (impl ReadyQueue<TestThread> + ?Sized),
        thread: &ThreadRef<TestThread>,
    ) {
        queue.on_create(thread, None, &mut self.accounting(None, 0));
        self.apply_requests(queue, |_| {});
        thread.state.set(State::Ready);
    }

    /// Advances the clock and calls `on_tick` on a queue that holds `queued` threads. Priorities
    /// that it sets take effect.
    #[inline]
    pub fn tick(
        &mut self,
        queue: &mut (impl ReadyQueue<TestThread> + ?Sized),
        running: Option<&ThreadRef<TestThread>>,
        queued: usize,
    ) {
        self.tick_observed(queue, running, queued, |_| {});
    }

    #[inline]
    pub(super) fn tick_observed(
        &mut self,
        queue: &mut (impl ReadyQueue<TestThread> + ?Sized),
        running: Option<&Handle>,
        queued: usize,
        on_move: impl FnMut(&Handle),
    ) {
        self.now = self.now.after(1);
        queue.on_tick(&mut self.accounting(running, queued));
        self.apply_requests(queue, on_move);
    }

    /// Marks a thread as ready, running or blocked. Only ready ones count as in the queue.
    #[inline]
    pub fn set_state(&self, thread: &ThreadRef<TestThread>, state: State) {
        thread.state.set(state);
    }

    #[inline]
    fn accounting<'a>(
        &'a mut self,
        running: Option<&'a Handle>,
        ready_count: usize,
    ) -> Accounting<'a, TestThread> {
        let Self {
            thread_table,
            requests,
            now,
        } = self;
        Accounting {
            now: *now,
            running,
            ready_count,
            slice: Self::SLICE,
            cpu: 0,
            slice_has_ended: false,
            highest_shown: Priority::MAX,
            thread_table,
            requests,
        }
    }

    #[inline]
    fn apply_requests(
        &mut self,
        queue: &mut (impl ReadyQueue<TestThread> + ?Sized),
        mut on_move: impl FnMut(&Handle),
    ) {
        for &slot in &self.requests.reprioritised {
            if let Some(thread) = self.thread_table.at(slot as usize)
                && let Some(priority) = thread.assigned.take()
            {
                let old = thread.priority.replace(priority);
                if old != priority && thread.state() == State::Ready {
                    queue.on_priority_change(thread, old);
                    on_move(thread);
                }
            }
        }
        self.requests.reprioritised.clear();
    }
}

impl Default for Rig {
    fn default() -> Self {
        Self::new()
    }
}

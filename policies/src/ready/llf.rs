use sched_core::{
    Accounting, Enqueue, EnqueueReason, Movable, PerThread, ReadyQueue, Thread, ThreadHeap,
    ThreadRef, Tick, signed_key,
};

/// Least laxity first, also called least slack time. Equals overtake each other at once, so the choice
/// is made afresh only at certain moments. Exercises make it in each unit of time, which is a slice of 1.
///
/// 1. A thread's laxity is the time to its [deadline](Thread::deadline), less its
///    [work ahead](Thread::work_ahead). The least runs, for a slice. Threads with no deadline run last.
/// 2. Among equals with deadlines, the one that was running goes on. Other equals take turns.
/// 3. When a thread joins, any with strictly less laxity than the running one preempts it.
/// 4. The waiter with the least laxity wakes first. Priority, and so donation, plays no part.
/// 5. With `at_zero`, there are no slices. The choice is made when a job ends, or when a thread with less
///    laxity than the running one has none left.
pub struct Llf<T> {
    queue: ThreadHeap<T>,
    /// Whether a thread has joined on this tick.
    has_newcomer: bool,
    /// Under rule 5, the deadline of the job for which each thread was last weighed against the others.
    queued_for: Option<PerThread<Option<Tick>>>,
}

impl<T: Thread> Default for Llf<T> {
    fn default() -> Self {
        Self {
            queue: ThreadHeap::default(),
            has_newcomer: false,
            queued_for: None,
        }
    }
}

impl<T: Thread> Llf<T> {
    /// Turns on rule 5 with 1.
    #[must_use]
    pub fn at_zero(self, on: u64) -> Self {
        Self {
            queued_for: (on > 0).then(PerThread::new),
            ..self
        }
    }
}

/// The last tick at which `thread` could start and still be in time. Unlike its laxity, this does not
/// change while it waits.
fn latest_start<T: Thread>(thread: &ThreadRef<T>, now: Tick) -> i64 {
    let signed = |ticks: u64| i64::try_from(ticks).unwrap_or(i64::MAX);
    let work = signed(thread.data().work_ahead(now).unwrap_or(0));
    thread
        .data()
        .deadline()
        .map_or(i64::MAX, |deadline| signed(deadline.0) - work)
}

impl<T: Thread> ReadyQueue<T> for Llf<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, mut cx: Enqueue) {
        self.has_newcomer |= cx.reason.joins();
        if let Some(queued_for) = &mut self.queued_for {
            queued_for[&thread] = thread.data().deadline();
        }
        let start = latest_start(&thread, cx.now);
        cx.keeps_place |= cx.reason == EnqueueReason::SliceEnded && start < i64::MAX;
        self.queue.enqueue(thread, signed_key(start), cx);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.queue.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
        let is_time_to_choose = match &mut self.queued_for {
            None => self.has_newcomer,
            Some(queued_for) => {
                core::mem::replace(&mut queued_for[running], running.data().deadline())
                    != running.data().deadline()
                    || self.queue.has_below(signed_key(now.after(1).0 as i64))
            }
        };
        is_time_to_choose && self.queue.has_below(signed_key(latest_start(running, now)))
    }

    fn time_slice(&self, _: &ThreadRef<T>, configured: u64) -> u64 {
        if self.queued_for.is_some() {
            0
        } else {
            configured
        }
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
        -latest_start(thread, now)
    }

    fn on_tick(&mut self, _: &mut Accounting<'_, T>) {
        self.has_newcomer = false;
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        _: &mut Accounting<'_, T>,
    ) {
        self.queue.reserve(thread);
        if let Some(queued_for) = &mut self.queued_for {
            queued_for.insert(thread, None);
        }
    }

    fn needs_ticks(&self) -> bool {
        false
    }

    /// Under rule 5, until a thread has no laxity left.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        match (&self.queued_for, cx.running(), self.queue.peek()) {
            (Some(_), Some(_), Some(first)) => latest_start(first, cx.now())
                .saturating_sub_unsigned(cx.now().0 + 1)
                .max(0) as u64,
            _ => u64::MAX,
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Llf<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.queue.remove(thread);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

impl<T> Llf<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        self.queue.take_table(&mut other.queue, cpu);
        core::mem::swap(&mut self.queued_for, &mut other.queued_for);
    }
}

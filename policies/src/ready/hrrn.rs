mod tournament;

use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, PerThread, ReadyQueue, Thread,
    ThreadRef, Tick,
};
use tournament::{Candidate, Tournament};

/// Highest response ratio next. It favours short jobs, and yet a long one cannot starve.
///
/// 1. A thread's ratio is (waiting + work) / work, from the time since it last became ready and its
///    [work ahead](Thread::work_ahead). No work counts as one tick, and no hint as the most.
/// 2. The highest ratio runs, until it stops. Among equals, the one that was created first does.
/// 3. The longest waiter wakes first. Priority, and so donation, plays no part.
pub struct Hrrn<T> {
    candidates: Tournament<T>,
    now: Tick,
    /// Since when each thread has been ready.
    since: PerThread<Tick>,
    /// Where each ready thread is among the candidates.
    places: PerThread<usize>,
}

impl<T: Thread> Default for Hrrn<T> {
    fn default() -> Self {
        Self {
            candidates: Tournament::default(),
            places: PerThread::new(),
            now: Tick(0),
            since: PerThread::new(),
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Hrrn<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        let work = thread.data().work_ahead(cx.now).unwrap_or(u64::MAX).max(1);
        if !matches!(cx.reason, EnqueueReason::Moved | EnqueueReason::PassedOver) {
            self.since[&thread] = cx.now;
        }
        self.now = self.now.max(cx.now);
        let place = &mut self.places[&thread];
        *place = self.candidates.insert(Candidate {
            since: self.since[&thread],
            thread,
            work,
        });
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.candidates.pop(self.now)
    }

    fn outranks(&mut self, _: &ThreadRef<T>, _: Tick) -> bool {
        false
    }

    fn time_slice(&self, _: &ThreadRef<T>, _: u64) -> u64 {
        0
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        _: &mut Accounting<'_, T>,
    ) {
        self.since.insert(thread, Tick(0));
        self.places.insert(thread, 0);
        self.candidates.reserve(thread.slot() + 1);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.now = cx.now();
    }

    fn needs_ticks(&self) -> bool {
        false
    }

    fn steady_ticks(&self, _: &Accounting<'_, T>) -> u64 {
        u64::MAX
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Hrrn<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.candidates.remove(self.places[thread]);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: 0,
            count: self.since[thread].0,
        }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, CarriedState { count: since, .. }: CarriedState) {
        self.since[thread] = Tick(since);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

impl<T: Thread> Hrrn<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, _: u8) {
        core::mem::swap(&mut self.since, &mut other.since);
        core::mem::swap(&mut self.places, &mut other.places);
    }
}

mod line;

use line::Line;
use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, PerThread, Priority, ReadyQueue,
    Tcb, Thread, ThreadRef, Tick,
};

use crate::{catalog::default_of, ready::LISTED};

/// Priority with aging, so that no thread starves.
///
/// 1. A thread's rank is its effective priority, plus one for each `age` ticks that it has waited
///    since it last became ready. It keeps that rank while it runs.
/// 2. The highest rank runs, and preempts a lower one. Among equals, the longest waiter runs.
/// 3. With `keep_age`, a thread that comes off the CPU keeps what it has gained until it blocks.
/// 4. The waiter with the highest effective priority wakes first.
pub struct Aging<T> {
    /// In the order in which they became ready, each with its [origin](Self::origin).
    queue: Line<T>,
    clients: PerThread<Client>,
    now: Tick,
    age: u64,
    keeps_age: bool,
}

#[derive(Clone, Copy, Default)]
struct Client {
    /// What it had gained when it last became ready or was picked, and when that was.
    gained: u64,
    since: Tick,
}

impl<T: Thread> Default for Aging<T> {
    fn default() -> Self {
        Self {
            queue: Line::default(),
            clients: PerThread::new(),
            now: Tick(0),
            age: const { default_of(LISTED, "aging", "age") },
            keeps_age: false,
        }
    }
}

impl<T: Thread> Aging<T> {
    /// Sets the ticks of waiting that gain one step of priority, at least 1.
    #[must_use]
    pub fn age(self, ticks: u64) -> Self {
        Self {
            age: ticks.max(1),
            ..self
        }
    }

    /// Turns on rule 3 with 1.
    #[must_use]
    pub fn keep_age(self, on: u64) -> Self {
        Self {
            keeps_age: on > 0,
            ..self
        }
    }

    fn rank_on_cpu(&self, thread: &Tcb<T>) -> u64 {
        u64::from(thread.priority().get()) + self.clients[thread].gained
    }

    /// The tick at which a ready `thread` would have had rank 0. Unlike its rank, this does not change while it waits.
    fn origin(&self, thread: &Tcb<T>) -> i128 {
        i128::from(self.clients[thread].since.0)
            - i128::from(self.rank_on_cpu(thread)) * i128::from(self.age)
    }

    /// The ticks until a ready thread has a higher rank than `running`. It is not positive if one has.
    fn ticks_to_pass(&self, running: &Tcb<T>, now: Tick) -> Option<i128> {
        Some(
            self.queue.least_key()?
                + i128::from(self.rank_on_cpu(running) + 1) * i128::from(self.age)
                - i128::from(now.0),
        )
    }
}

impl<T: Thread> ReadyQueue<T> for Aging<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        if cx.reason != EnqueueReason::Moved {
            let gained = if self.keeps_age && !cx.reason.joins() {
                self.clients[&thread].gained
            } else {
                0
            };
            self.clients[&thread] = Client {
                gained,
                since: cx.now,
            };
        }
        self.now = self.now.max(cx.now);
        let origin = self.origin(&thread);
        self.queue.push(thread, origin, cx.keeps_place);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        // Those whose origin is only a part of a step later have the same rank.
        let earliest = self.queue.least_key()?;
        let thread = self.queue.take_first_within(
            earliest + (i128::from(self.now.0) - earliest) % i128::from(self.age),
        )?;
        self.clients[&thread].gained += self.now.since(self.clients[&thread].since) / self.age;
        Some(thread)
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        self.ticks_to_pass(running, self.now)
            .is_some_and(|ticks| ticks <= 0)
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, _: Priority) {
        self.queue.set_key(thread, self.origin(thread));
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, _: Tick) -> i64 {
        thread.priority().into()
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        _: &mut Accounting<'_, T>,
    ) {
        self.clients.insert(thread, Client::default());
        self.queue.reserve(thread);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.now = cx.now();
    }

    /// Until the first thread passes the running one. One that has, and is not let preempt, stays ahead.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        let ticks = cx
            .running()
            .and_then(|running| self.ticks_to_pass(running, cx.now()));
        ticks
            .and_then(|ticks| u64::try_from(ticks - 1).ok())
            .unwrap_or(u64::MAX)
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Aging<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.queue.remove(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: self.clients[thread].gained.into(),
            count: self.clients[thread].since.0,
        }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {
        self.clients[thread] = Client {
            gained: state.credit as u64,
            since: Tick(state.count),
        };
    }
}

impl<T: Thread> Aging<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, _: u8) {
        core::mem::swap(&mut self.clients, &mut other.clients);
        self.queue.take_table(&mut other.queue);
    }
}

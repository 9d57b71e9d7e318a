use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, Nice, PerThread, ReadyQueue, Thread,
    ThreadHeap, ThreadRef, Tick, signed_key,
};

/// The virtual length of one tick at weight 1.
const UNIT: i64 = 1 << 36;
const LONGEST_SLICE: u64 = 1_000_000;
const SLICES_PER_LATENCY: i64 = 8;
/// The virtual length of one tick at nice 0.
const PLAIN_STEP: i64 = UNIT / Nice::DEFAULT.weight();

/// The completely fair scheduler of Linux 6.1, without groups or buddies. The slice is its
/// least granularity.
///
/// 1. A thread's virtual runtime grows inversely to its weight, which comes from its nice. The
///    least runs, and equals take turns.
/// 2. The period is the `latency`, or a slice for each runnable thread if that is longer. A thread's
///    turn is its weight's share of the period, in whole ticks and at least a slice.
/// 3. It is preempted when its turn is used up, or when it has run for a slice and is ahead of
///    another by more than a turn at nice 0.
/// 4. The floor is the least runtime of any runnable thread, and never falls. A new thread starts
///    one turn above it, and not below its parent. One that wakes is at most half a latency below it.
/// 5. A thread that joins preempts one that is ahead of it by more than the `wakeup_granularity`, at its own weight. One that
///    is [batch](Thread::is_batch) does not, and a thread that ran alone keeps the CPU to the next tick.
/// 6. The longest waiter wakes first. Priority, and so donation, plays no part.
pub struct Cfs<T> {
    queue: ThreadHeap<T>,
    clients: PerThread<Client>,
    floor: i64,
    /// How many threads are runnable, and their weight.
    count: i64,
    weight: i64,
    /// The ticks that the running thread has had since it was picked.
    ran: i64,
    /// The runtime above which it gives way to a thread that has joined on this tick.
    limit: i64,
    /// Whether all in the queue are batch threads that have joined on this tick; `None` if none has joined.
    only_batch: Option<bool>,
    /// Its own runtime; `None` while nobody runs.
    running: Option<i64>,
    slice: i64,
    latency: Option<i64>,
    wakeup_granularity: Option<i64>,
}

#[derive(Clone, Copy, Default)]
struct Client {
    runtime: i64,
    weight: i64,
    /// The virtual length of one of its ticks.
    step: i64,
}

impl Client {
    fn weigh(&mut self, nice: Nice) {
        self.weight = nice.weight();
        self.step = UNIT / self.weight;
    }
}

impl<T: Thread> Default for Cfs<T> {
    fn default() -> Self {
        Self {
            queue: ThreadHeap::default(),
            clients: PerThread::new(),
            floor: 0,
            count: 0,
            weight: 0,
            ran: 0,
            limit: i64::MAX,
            only_batch: None,
            running: None,
            slice: 1,
            latency: None,
            wakeup_granularity: None,
        }
    }
}

impl<T: Thread> Cfs<T> {
    /// Sets the ticks in which every thread gets a turn. The default, or 0, is eight slices.
    #[must_use]
    pub fn latency(self, ticks: u64) -> Self {
        Self {
            latency: Some(ticks.min(LONGEST_SLICE) as i64).filter(|&ticks| ticks > 0),
            ..self
        }
    }

    /// Sets the ticks by which the running thread must be ahead of one that joins, to give way to it. The default, or 0, is the slice.
    #[must_use]
    pub fn wakeup_granularity(self, ticks: u64) -> Self {
        Self {
            wakeup_granularity: Some(ticks.min(LONGEST_SLICE) as i64).filter(|&ticks| ticks > 0),
            ..self
        }
    }

    fn latency_ticks(&self) -> i64 {
        self.latency.unwrap_or(SLICES_PER_LATENCY * self.slice)
    }

    fn turn(&self, client: &Client) -> i64 {
        let period = self.latency_ticks().max(self.count * self.slice);
        (period * client.weight / self.weight.max(1)).max(self.slice)
    }

    fn raise_floor(&mut self) {
        let queued = self.queue.peek().map(|first| self.clients[first].runtime);
        let least = queued.into_iter().chain(self.running).min();
        self.floor = self.floor.max(least.unwrap_or(self.floor));
    }

    fn join(&mut self, thread: &ThreadRef<T>, is_new: bool) {
        let mut client = self.clients[thread];
        (self.count, self.weight) = (self.count + 1, self.weight + client.weight);
        let offset = if is_new {
            self.turn(&client) * client.step
        } else {
            -self.latency_ticks() * PLAIN_STEP / 2
        };
        client.runtime = client.runtime.max(self.floor + offset);
        let is_batch = thread.data().is_batch();
        self.only_batch = Some(is_batch && self.only_batch.unwrap_or(self.queue.peek().is_none()));
        if !is_batch {
            self.limit = self
                .limit
                .min(client.runtime + self.wakeup_granularity.unwrap_or(self.slice) * client.step);
        }
        self.clients[thread] = client;
    }
}

impl<T: Thread> ReadyQueue<T> for Cfs<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        if cx.reason.joins() {
            self.join(&thread, cx.reason == EnqueueReason::Created);
        }
        let runtime = self.clients[&thread].runtime;
        self.queue.push(thread, signed_key(runtime));
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        let next = self.queue.pop();
        self.running = next.as_ref().map(|next| self.clients[next].runtime);
        (self.ran, self.limit, self.only_batch) = (0, i64::MAX, None);
        self.floor = self.floor.max(self.running.unwrap_or(self.floor));
        next
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        if self.only_batch == Some(true) {
            return false;
        }
        let client = &self.clients[running];
        let turn = self.turn(client);
        self.ran >= turn
            || client.runtime > self.limit
            || (self.ran >= self.slice
                && self
                    .queue
                    .has_below(signed_key(client.runtime - turn * PLAIN_STEP)))
    }

    /// A turn changes as threads come and go, so `outranks` ends it.
    fn time_slice(&self, _: &ThreadRef<T>, _: u64) -> u64 {
        0
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        parent: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.slice = match cx.configured_slice() {
            0 => LONGEST_SLICE,
            ticks => ticks.min(LONGEST_SLICE),
        } as i64;
        let mut client = Client {
            runtime: parent.map_or(0, |parent| self.clients[parent].runtime),
            ..Client::default()
        };
        client.weigh(thread.nice());
        self.clients.insert(thread, client);
        self.queue.reserve(thread);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.on_steady_ticks(1, cx);
    }

    fn on_nice_change(&mut self, thread: &ThreadRef<T>, _: &mut Accounting<'_, T>) {
        let client = &mut self.clients[thread];
        self.weight -= client.weight;
        client.weigh(thread.nice());
        self.weight += client.weight;
    }

    fn on_stop(&mut self, thread: &ThreadRef<T>) {
        (self.count, self.weight) = (self.count - 1, self.weight - self.clients[thread].weight);
    }

    /// An idle tick changes nothing, but one that is used does.
    fn needs_ticks(&self) -> bool {
        self.count > 0
    }

    /// Until the turn is used up, or the running thread is too far ahead.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        let Some(client) = cx.running().map(|running| &self.clients[running]) else {
            return u64::MAX;
        };
        let Some(first) = self.queue.peek() else {
            // Beyond half of the range, virtual time must not grow by jumps.
            return ((i64::MAX / 2 - client.runtime) / client.step).max(0) as u64;
        };
        let turn = self.turn(client);
        let to_ahead = (self.clients[first].runtime + turn * PLAIN_STEP - client.runtime)
            .div_euclid(client.step);
        let ticks = (turn - self.ran - 1).min(to_ahead.max(self.slice - self.ran - 1));
        if client.runtime > i64::MAX / 2 {
            0
        } else {
            ticks.max(0) as u64
        }
    }

    #[inline]
    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        (self.limit, self.only_batch) = (i64::MAX, None);
        if let Some(running) = cx.running() {
            let client = &mut self.clients[running];
            client.runtime += ticks as i64 * client.step;
            (self.ran, self.running) = (self.ran + ticks as i64, Some(client.runtime));
            self.raise_floor();
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Cfs<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.queue.remove(thread);
        self.on_stop(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: (self.clients[thread].runtime - self.floor).into(),
            count: 0,
        }
    }

    fn adopt(
        &mut self,
        thread: &ThreadRef<T>,
        CarriedState {
            credit: above_floor,
            ..
        }: CarriedState,
    ) {
        self.clients[thread].runtime = self.floor + above_floor as i64;
        self.clients[thread].weigh(thread.nice());
    }
}

impl<T> Cfs<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        self.queue.take_table(&mut other.queue, cpu);
        core::mem::swap(&mut self.clients, &mut other.clients);
    }
}

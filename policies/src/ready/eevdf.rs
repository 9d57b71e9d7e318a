use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, PerThread, ReadyQueue, Thread,
    ThreadHeap, ThreadRef, Tick, signed_key,
};

/// The virtual length of one tick at weight 1.
const UNIT: i64 = 1 << 30;
const LONGEST_REQUEST: u64 = 1_000_000;

/// Earliest eligible virtual deadline first (Stoica and Abdel-Wahab, 1995): each busy thread stays
/// within one request of its exact share.
///
/// 1. The weight is Linux's: 1024 at nice 0, and about a fifth less with each step of nice.
/// 2. A thread's virtual runtime grows inversely to its weight. Virtual time is the weighted mean
///    over the runnable threads, and a thread is eligible while it is not ahead of that.
/// 3. A thread asks for `request` ticks at a time. Its deadline is the virtual runtime it will then
///    have. Yielding begins a new request.
/// 4. The eligible thread with the earliest deadline runs, and preempts a later one.
/// 5. A thread's lag is the CPU time that it is owed. One that blocks keeps it, up to two requests
///    either way. It rejoins with a new request, placed as Linux places it: so that it has that lag
///    once its own weight has moved the mean.
/// 6. A change of nice keeps the lag, and what is left of the request.
/// 7. The longest waiter wakes first. Priority, and so donation, plays no part.
///
/// With [`linux`](Self::linux), two rules are those of Linux 6.12:
///
/// 8. A thread is preempted only when it is not eligible, and the one to run has just joined and is
///    not [batch](Thread::is_batch).
/// 9. A thread that yields while it is eligible and not alone is charged the rest of its request. Any other keeps that.
pub struct Eevdf<T> {
    /// The eligible threads, by deadline. Virtual time can step back when a thread leaves, so one
    /// that comes out must be checked again.
    eligible: ThreadHeap<T>,
    /// The threads that are ahead of virtual time, by virtual runtime.
    ahead: ThreadHeap<T>,
    clients: PerThread<Client>,
    clock: VirtualClock,
    request: Option<u64>,
    /// The request in force, in ticks.
    ticks: i32,
    is_as_linux: bool,
    /// Counts the ticks and the picks, so that a thread that has joined since the last is known.
    moment: u32,
}

#[derive(Clone, Copy, Default)]
struct Client {
    /// While it is not runnable, its lag in ticks, times −`UNIT`.
    runtime: i64,
    /// The virtual length of one of its ticks is `step + remainder / weight`, and `carried` is
    /// what those fractions have come to so far.
    step: i32,
    remainder: i32,
    carried: i32,
    weight: i32,
    /// The ticks that are left of its request.
    left: i32,
    /// The moment at which it last joined.
    joined: u32,
}

impl Client {
    fn deadline(&self) -> i64 {
        self.runtime + i64::from(self.left) * i64::from(self.step)
    }
}

/// The weighted mean of the runtimes, exactly: `now + excess / weight`.
#[derive(Default)]
struct VirtualClock {
    now: i64,
    excess: i64,
    weight: i64,
}

impl VirtualClock {
    #[inline]
    fn shift(&mut self, excess: i64) {
        self.excess += excess;
        if self.weight > 0 {
            self.now += self.excess.div_euclid(self.weight);
            self.excess = self.excess.rem_euclid(self.weight);
        }
    }

    /// Adds a runtime to the mean, or with a negative weight takes it out.
    #[inline]
    fn include(&mut self, runtime: i64, weight: i64) {
        self.weight += weight;
        self.shift(weight * (runtime - self.now));
    }
}

impl<T: Thread> Default for Eevdf<T> {
    fn default() -> Self {
        Self {
            eligible: ThreadHeap::default(),
            ahead: ThreadHeap::default(),
            clients: PerThread::new(),
            clock: VirtualClock::default(),
            request: None,
            ticks: 1,
            is_as_linux: false,
            moment: 0,
        }
    }
}

impl<T: Thread> Eevdf<T> {
    /// Sets the ticks that a thread asks for at a time. The default, or 0, is the slice.
    #[must_use]
    pub fn request(self, ticks: u64) -> Self {
        Self {
            request: Some(ticks).filter(|&ticks| ticks > 0),
            ..self
        }
    }

    /// With 1, it preempts and yields as Linux does.
    #[must_use]
    pub fn linux(self, is_on: u64) -> Self {
        Self {
            is_as_linux: is_on > 0,
            ..self
        }
    }

    #[cold]
    fn yield_as_linux(&mut self, thread: &ThreadRef<T>) {
        let client = self.clients[thread];
        if client.runtime <= self.clock.now && self.clock.weight > client.weight.into() {
            self.charge(thread, client.left as u64);
        }
    }

    fn charge(&mut self, running: &ThreadRef<T>, ticks: u64) {
        let client = &mut self.clients[running];
        let fractions = i64::from(client.carried) + ticks as i64 * i64::from(client.remainder);
        let carries = fractions / i64::from(client.weight);
        client.carried = (fractions % i64::from(client.weight)) as i32;
        self.advance(running, ticks as i32, carries);
    }

    fn leave(&mut self, thread: &ThreadRef<T>) {
        let client = &mut self.clients[thread];
        let weight = i64::from(client.weight);
        let lead = weight * (client.runtime - self.clock.now)
            - weight * self.clock.excess / self.clock.weight;
        self.clock.include(client.runtime, -weight);
        client.runtime = lead + i64::from(client.carried);
    }

    fn join(&mut self, thread: &ThreadRef<T>) {
        let client = &mut self.clients[thread];
        let weight = thread.nice().weight() as i32;
        // Joining pulls the mean towards the thread by the second term. Alone, it can have no lag.
        let ahead = match self.clock.weight {
            0 => 0,
            others => client.runtime / i64::from(weight) + client.runtime / others,
        };
        (client.runtime, client.weight, client.carried) = (self.clock.now + ahead, weight, 0);
        client.joined = self.moment;
        (client.step, client.remainder) = (UNIT as i32 / weight, UNIT as i32 % weight);
        self.clock.include(client.runtime, weight.into());
    }

    /// Charges `running` for `ticks`, whose fractions have come to `carries` whole steps of virtual time.
    #[inline]
    fn advance(&mut self, running: &ThreadRef<T>, ticks: i32, carries: i64) {
        let client = &mut self.clients[running];
        let length = i64::from(ticks) * i64::from(client.step) + carries;
        (client.runtime, client.left) = (client.runtime + length, (client.left - ticks).max(0));
        self.clock.shift(length * i64::from(client.weight));
    }

    /// Leaves the earliest eligible deadline at the top of `eligible`.
    fn settle(&mut self) {
        while self
            .ahead
            .min_key()
            .is_some_and(|runtime| runtime <= signed_key(self.clock.now))
            && let Some(thread) = self.ahead.pop()
        {
            self.file(thread);
        }
        while self
            .eligible
            .peek()
            .is_some_and(|top| self.clients[top].runtime > self.clock.now)
            && let Some(thread) = self.eligible.pop()
        {
            self.file(thread);
        }
    }

    fn file(&mut self, thread: ThreadRef<T>) {
        let client = &self.clients[&thread];
        if client.runtime <= self.clock.now {
            self.eligible.push(thread, signed_key(client.deadline()));
        } else {
            self.ahead.push(thread, signed_key(client.runtime));
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Eevdf<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        let is_fresh = match cx.reason {
            EnqueueReason::Yielded if self.is_as_linux => {
                self.yield_as_linux(&thread);
                false
            }
            reason => matches!(
                reason,
                EnqueueReason::Created | EnqueueReason::Woken | EnqueueReason::Yielded
            ),
        };
        if cx.reason.joins() {
            self.join(&thread);
        }
        let client = &mut self.clients[&thread];
        if client.left == 0 || is_fresh {
            client.left = self.ticks;
        }
        self.file(thread);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.settle();
        self.moment = self.moment.wrapping_add(1);
        self.eligible.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        self.settle();
        if self.is_as_linux {
            let may_preempt = |next: &ThreadRef<T>| {
                self.clients[next].joined == self.moment && !next.data().is_batch()
            };
            return self.clients[running].runtime > self.clock.now
                && self.eligible.peek().is_some_and(may_preempt);
        }
        self.eligible
            .min_key()
            .is_some_and(|earliest| earliest < signed_key(self.clients[running].deadline()))
    }

    fn time_slice(&self, thread: &ThreadRef<T>, _: u64) -> u64 {
        self.clients[thread].left as u64
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.ticks = match self.request.unwrap_or(cx.configured_slice()) {
            0 => LONGEST_REQUEST,
            ticks => ticks.min(LONGEST_REQUEST),
        } as i32;
        self.eligible.reserve(thread);
        self.ahead.reserve(thread);
        self.clients.insert(thread, Client::default());
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.moment = self.moment.wrapping_add(1);
        if let Some(running) = cx.running() {
            let client = &mut self.clients[running];
            client.carried += client.remainder;
            let carry = i32::from(client.carried >= client.weight);
            client.carried -= carry * client.weight;
            self.advance(running, 1, carry.into());
        }
    }

    fn on_nice_change(&mut self, thread: &ThreadRef<T>, _: &mut Accounting<'_, T>) {
        if i64::from(self.clients[thread].weight) != thread.nice().weight() {
            self.leave(thread);
            self.join(thread);
        }
    }

    fn on_stop(&mut self, thread: &ThreadRef<T>) {
        self.leave(thread);
        let (client, limit) = (&mut self.clients[thread], 2 * UNIT * i64::from(self.ticks));
        client.runtime = client.runtime.clamp(-limit, limit);
    }

    /// An idle tick changes nothing, but one that is used does.
    fn needs_ticks(&self) -> bool {
        self.clock.weight > 0
    }

    /// Until another thread becomes eligible, or the fractions carry the running one's deadline past another.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        let Some(client) = cx.running().map(|running| &self.clients[running]) else {
            return u64::MAX;
        };
        let is_unsettled = self
            .eligible
            .peek()
            .is_some_and(|top| self.clients[top].runtime > self.clock.now);
        // Beyond half of the range, virtual time must not grow by jumps.
        if is_unsettled || client.runtime > i64::MAX / 2 {
            return 0;
        }
        let carried = i128::from(client.carried);
        let to_eligible = self.ahead.peek().map_or(i128::MAX, |next| {
            let gap = i128::from(self.clients[next].runtime - self.clock.now)
                * i128::from(self.clock.weight);
            (gap - i128::from(self.clock.excess) - carried - 1) >> UNIT.ilog2()
        });
        let margin = self.eligible.peek().map_or(i64::MAX, |top| {
            self.clients[top].deadline() - client.deadline()
        });
        // Each tick carries at most one.
        let to_passed = match client.remainder {
            _ if margin >= client.left.into() => i128::MAX,
            0 if margin >= 0 => i128::MAX,
            remainder => {
                ((i128::from(margin) + 1) * i128::from(client.weight) - carried - 1)
                    / i128::from(remainder.max(1))
            }
        };
        to_eligible
            .min(to_passed)
            .min(i128::from(client.left) - 1)
            .max(0) as u64
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            self.charge(running, ticks);
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Eevdf<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.eligible.remove(thread);
        self.ahead.remove(thread);
        self.leave(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: self.clients[thread].runtime.into(),
            count: self.clients[thread].left as u64,
        }
    }

    fn adopt(
        &mut self,
        thread: &ThreadRef<T>,
        CarriedState {
            credit: lead,
            count: left,
        }: CarriedState,
    ) {
        (self.clients[thread].runtime, self.clients[thread].left) = (lead as i64, left as i32);
    }
}

impl<T> Eevdf<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        self.eligible.take_table(&mut other.eligible, cpu);
        self.ahead.take_table(&mut other.ahead, cpu);
        core::mem::swap(&mut self.clients, &mut other.clients);
    }
}

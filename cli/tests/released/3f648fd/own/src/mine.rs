use sched_core::{
    Accounting, CarriedState, Enqueue, Movable, Nice, PerThread, ReadyQueue, Thread, ThreadHeap, ThreadRef, Tick,
};

/// The margin unless another is set.
pub(crate) const MARGIN: u64 = 2;

/// The thread with the least virtual runtime runs, until it is more than a margin ahead of another.
pub struct Mine<T> {
    queue: ThreadHeap<T>,
    runtimes: PerThread<u64>,
    /// The least runtime of any runnable thread. Nobody joins below it, so sleeping earns no credit.
    floor: u64,
    margin: u64,
}

/// The virtual length of one tick, which is shorter for a thread with more weight.
fn step(nice: Nice) -> u64 {
    (1 << 24) / nice.weight() as u64
}

impl<T: Thread> Default for Mine<T> {
    fn default() -> Self {
        Self { queue: ThreadHeap::default(), runtimes: PerThread::new(), floor: 0, margin: MARGIN }
    }
}

impl<T: Thread> Mine<T> {
    /// Sets the margin, in ticks at nice 0.
    pub fn margin(self, margin: u64) -> Self {
        Self { margin, ..self }
    }
}

impl<T: Thread> ReadyQueue<T> for Mine<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, _: Enqueue) {
        let runtime = self.runtimes[&thread].max(self.floor);
        self.runtimes[&thread] = runtime;
        self.queue.push(thread, runtime);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.queue.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, _: Tick) -> bool {
        let margin = self.margin * step(Nice::DEFAULT);
        self.queue.has_below(self.runtimes[running].saturating_sub(margin))
    }

    /// There are no slices: `outranks` ends each turn.
    fn time_slice(&self, _: &ThreadRef<T>, _: u64) -> u64 {
        0
    }

    fn on_create(&mut self, thread: &ThreadRef<T>, _: Option<&ThreadRef<T>>, _: &mut Accounting<'_, T>) {
        self.queue.reserve(thread);
        self.runtimes.insert(thread, 0);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            self.runtimes[running] += step(running.nice());
            let least = self.runtimes[running].min(self.queue.min_key().unwrap_or(u64::MAX));
            self.floor = self.floor.max(least);
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

/// Each CPU has a floor of its own, so a thread takes along how far above that it is.
impl<T: Thread> Movable<T> for Mine<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.queue.remove(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState { credit: 0, count: self.runtimes[thread].saturating_sub(self.floor) }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {
        self.runtimes[thread] = self.floor + state.count;
    }
}

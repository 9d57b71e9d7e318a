//! What is done to each queue. `schedlab bench` compiles this file too, so it stands alone.

use std::hint::black_box;

use criterion::{BenchmarkGroup, BenchmarkId, measurement::WallTime};
use fastrand::Rng;
use sched_core::{
    Enqueue, EnqueueReason, Nice, Priority, ReadyQueue, SleepQueue, ThreadRef, Tick,
    conformance::{Rig, TestThread},
};

/// How many priorities and nice values the mixed workloads have.
pub const CLASSES: usize = 8;

/// Where a measurement goes.
pub type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// Fills `queue` with `size` threads, whose priorities and nice values take `classes` values.
pub fn fill(
    queue: &mut (impl ReadyQueue<TestThread> + ?Sized),
    size: usize,
    classes: usize,
) -> Rig {
    let mut rig = Rig::new();
    for index in 0..size {
        let class = (index * classes / size) as i64;
        let thread = rig.thread(Priority::clamped(31 - class), Nice::clamped(class));
        rig.introduce(queue, &thread);
        queue.enqueue(thread, Enqueue::new(Tick(0), EnqueueReason::Created));
    }
    rig
}

/// One turn of a ready queue. The queue is opaque each time, so nothing is hoisted out of the loop.
#[inline(always)]
pub fn pick_and_requeue(queue: &mut (impl ReadyQueue<TestThread> + ?Sized)) {
    let queue = black_box(queue);
    let thread = queue.pick_next().expect("the queue is full");
    queue.enqueue(thread, Enqueue::new(Tick(0), EnqueueReason::SliceEnded));
}

/// Picks a thread, charges it a tick, checks for preemption, and puts it back.
pub fn tick_and_requeue(
    group: &mut Group<'_>,
    name: &str,
    size: usize,
    classes: usize,
    mut queue: impl ReadyQueue<TestThread>,
) {
    let mut rig = fill(&mut queue, size, classes);
    group.bench_function(BenchmarkId::new(name, size), |bencher| {
        bencher.iter(|| {
            let queue = black_box(&mut queue);
            let thread = queue.pick_next().expect("the queue is full");
            rig.set_state(&thread, sched_core::State::Running);
            rig.tick(queue, Some(&thread), size - 1);
            black_box(queue.outranks(&thread, rig.now()));
            rig.set_state(&thread, sched_core::State::Ready);
            queue.enqueue(thread, Enqueue::new(rig.now(), EnqueueReason::SliceEnded));
        })
    });
}

/// Sleeps last up to twice as many ticks as there are sleepers, so about one wakes on each tick.
pub struct SleepLengths(Rng, u64);

impl SleepLengths {
    /// Also returns the sleepers in order of waking, so that filling a sorted list is quick.
    pub fn new(size: usize) -> (Self, Vec<(Tick, ThreadRef<TestThread>)>, Rig) {
        let (mut lengths, mut rig) = (Self(Rng::with_seed(1), 2 * size as u64), Rig::new());
        let mut sleepers: Vec<_> = (0..size)
            .map(|_| {
                (
                    lengths.next(Tick(0)),
                    rig.thread(Priority::DEFAULT, Nice::DEFAULT),
                )
            })
            .collect();
        sleepers.sort_by_key(|&(due, _)| due);
        (lengths, sleepers, rig)
    }

    /// When the next sleep is due.
    #[inline]
    pub fn next(&mut self, now: Tick) -> Tick {
        now.after(1 + (self.0.u64(..) & (self.1 - 1)))
    }
}

/// Wakes a sleeper, and puts it back to sleep. It goes straight to the next deadline, unless the queue must see `EVERY_TICK`.
pub fn wake_and_sleep<const EVERY_TICK: bool>(
    group: &mut Group<'_>,
    name: &str,
    size: usize,
    mut queue: impl SleepQueue<TestThread>,
) {
    let (mut lengths, sleepers, _rig) = SleepLengths::new(size);
    let mut now = Tick(0);
    for (due, thread) in sleepers {
        queue.on_create(&thread);
        queue.insert(thread, due, now);
    }
    group.bench_function(BenchmarkId::new(name, size), |bencher| {
        bencher.iter(|| {
            let queue = black_box(&mut queue);
            loop {
                if !EVERY_TICK {
                    now = queue.next_due(now);
                }
                if let Some(thread) = queue.pop_due(now) {
                    break queue.insert(thread, lengths.next(now), now);
                }
                if EVERY_TICK {
                    now = now.after(1);
                    queue.on_tick(now);
                }
            }
        })
    });
}

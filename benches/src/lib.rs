//! The workloads that several benchmarks share.

use std::{hint::black_box, time::Duration};

use criterion::Criterion;
use sched_core::{
    Enqueue, EnqueueReason, Nice, Priority, ReadyQueue, Tick,
    conformance::{Rig, TestThread},
};
use sched_scenario::Scenario;

/// The numbers of threads at which each queue is measured.
pub const SIZES: [usize; 3] = [16, 1_024, 65_536];
/// The threads of the simulator's benchmark.
pub const LOOPING_THREADS: u64 = 100;
/// How often each of them works and sleeps. Each round is one switch.
pub const LOOPING_ROUNDS: u64 = 50_000;

/// Short runs, since there are many of them.
pub fn criterion() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(2_000)
}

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

/// The file of `threads` threads that each `work 1` and `sleep 3`, `rounds` times.
pub fn looping_file(threads: u64, rounds: u64) -> String {
    format!(
        "[[thread]]\nname = 't'\ncount = {threads}\nsteps = '''\nrepeat {rounds}\nwork 1\nsleep 3\nend\n'''\n"
    )
}

/// That file, compiled.
pub fn looping(threads: u64, rounds: u64) -> Scenario {
    Scenario::parse("looping", &looping_file(threads, rounds)).expect("the file is right")
}

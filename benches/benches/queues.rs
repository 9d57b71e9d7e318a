//! Every queue at three sizes, beside axsched's schedulers and the standard library's heap.

use std::{cmp::Reverse, collections::BinaryHeap, hint::black_box, sync::Arc};

use axsched::{BaseScheduler, CFSTask, CFScheduler, FifoScheduler, FifoTask, RRScheduler, RRTask};
use criterion::{BenchmarkId, Criterion};
use sched_benches::{
    CLASSES, Group, SIZES, SleepLengths, fill, pick_and_requeue, tick_and_requeue, wake_and_sleep,
};
use sched_core::{
    Lock, LockProtocol, ObjectId, ReadyQueue, Scheduler, Tick,
    axsched::{AxScheduler, AxTask},
    conformance::TestThread,
};
use sched_policies::{locks, ready, sleep};
use sched_scenario::{Interpreter, Next, Script};

fn requeue<Q: ReadyQueue<TestThread> + Default>(
    group: &mut Group<'_>,
    name: &str,
    size: usize,
    classes: usize,
) {
    let mut queue = Q::default();
    let _rig = fill(&mut queue, size, classes);
    group.bench_function(BenchmarkId::new(name, size), |bencher| {
        bencher.iter(|| pick_and_requeue(&mut queue))
    });
}

fn peer<S: BaseScheduler, const TICKS: bool>(
    group: &mut Group<'_>,
    name: &str,
    size: usize,
    mut scheduler: S,
    task: impl Fn(usize) -> S::SchedItem,
) {
    (0..size).for_each(|index| scheduler.add_task(task(index)));
    group.bench_function(BenchmarkId::new(name, size), |bencher| {
        bencher.iter(|| {
            let scheduler = black_box(&mut scheduler);
            let task = scheduler.pick_next_task().expect("the queue is full");
            if TICKS {
                black_box(scheduler.task_tick(&task));
            }
            scheduler.put_prev_task(task, false);
        })
    });
}

fn ready_queues(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("requeue");
    for size in SIZES {
        peer::<_, false>(
            &mut group,
            "axsched-fifo",
            size,
            FifoScheduler::new(),
            |id| Arc::new(FifoTask::new(id)),
        );
        peer::<_, false>(
            &mut group,
            "fifo-as-axsched",
            size,
            AxScheduler::<_, _, 5, _>::local(ready::Fifo::default()),
            |id| Arc::new(AxTask::new(id)),
        );
        requeue::<ready::Fifo<_>>(&mut group, "fifo", size, 1);
        requeue::<ready::Bitmap<_>>(&mut group, "bitmap", size, 1);
        requeue::<ready::PriorityList<_>>(&mut group, "priority", size, 1);
        requeue::<ready::Bitmap<_>>(&mut group, "bitmap-mixed", size, CLASSES);
        requeue::<ready::PriorityList<_>>(&mut group, "priority-mixed", size, CLASSES);
        requeue::<ready::Srtf<_>>(&mut group, "srtf", size, 1);
        requeue::<ready::Edf<_>>(&mut group, "edf", size, 1);
        requeue::<ready::Rm<_>>(&mut group, "rm", size, 1);
        requeue::<ready::Fcfs<_>>(&mut group, "fcfs", size, 1);
        requeue::<ready::Sjf<_>>(&mut group, "sjf", size, 1);
        requeue::<ready::Aging<_>>(&mut group, "aging", size, 1);
        requeue::<ready::Mlq<_>>(&mut group, "mlq", size, 1);
        requeue::<ready::Ljf<_>>(&mut group, "ljf", size, 1);
        requeue::<ready::Lifo<_>>(&mut group, "lifo", size, 1);
        requeue::<ready::Vrr<_>>(&mut group, "vrr", size, 1);
        requeue::<ready::Rms<_>>(&mut group, "rms", size, 1);
        requeue::<ready::Lrtf<_>>(&mut group, "lrtf", size, 1);
        requeue::<ready::Llf<_>>(&mut group, "llf", size, 1);
        requeue::<ready::Hrrn<_>>(&mut group, "hrrn", size, 1);
    }
    group.finish();
    let mut group = criterion.benchmark_group("tick");
    for size in SIZES {
        peer::<_, true>(&mut group, "axsched-cfs", size, CFScheduler::new(), |id| {
            Arc::new(CFSTask::new(id))
        });
        tick_and_requeue(
            &mut group,
            "eevdf",
            size,
            1,
            ready::Eevdf::default().request(1),
        );
        peer::<_, true>(
            &mut group,
            "axsched-cfs-mixed",
            size,
            CFScheduler::new(),
            |id| {
                let task = Arc::new(CFSTask::new(id));
                CFScheduler::new().set_priority(&task, (id * CLASSES / size) as isize);
                task
            },
        );
        tick_and_requeue(
            &mut group,
            "eevdf-mixed",
            size,
            CLASSES,
            ready::Eevdf::default().request(1),
        );
        peer::<_, true>(
            &mut group,
            "axsched-rr",
            size,
            RRScheduler::<usize, 4>::new(),
            |id| Arc::new(RRTask::new(id)),
        );
        peer::<_, true>(
            &mut group,
            "cfs-as-axsched",
            size,
            AxScheduler::<_, _, 5, _>::local(ready::Cfs::default()),
            |id| Arc::new(AxTask::new(id)),
        );
        tick_and_requeue(&mut group, "cfs", size, 1, ready::Cfs::default());
        tick_and_requeue(
            &mut group,
            "cfs-mixed",
            size,
            CLASSES,
            ready::Cfs::default(),
        );
        tick_and_requeue(&mut group, "lottery", size, 1, ready::Lottery::default());
        tick_and_requeue(&mut group, "stride", size, 1, ready::Stride::default());
        tick_and_requeue(&mut group, "mlfq", size, 1, ready::Mlfq::default());
        tick_and_requeue(&mut group, "mlfqs", size, 1, ready::Mlfqs::default());
    }
    group.finish();
}

/// The peer keeps equal deadlines in order too, but cannot cancel.
fn binary_heap(group: &mut Group<'_>, size: usize) {
    let (mut lengths, sleepers, _rig) = SleepLengths::new(size);
    let mut turns = 0_u64..;
    let mut heap: BinaryHeap<Reverse<(Tick, u64, usize)>> = sleepers
        .iter()
        .zip(&mut turns)
        .map(|((due, thread), turn)| Reverse((*due, turn, thread.slot())))
        .collect();
    let mut turn = turns.start;
    group.bench_function(BenchmarkId::new("binary-heap", size), |bencher| {
        bencher.iter(|| {
            let heap = black_box(&mut heap);
            let Reverse((now, _, thread)) = heap.pop().expect("the heap is full");
            turn += 1;
            heap.push(Reverse((lengths.next(now), turn, thread)));
        })
    });
}

fn sleep_queues(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sleep");
    for size in SIZES {
        binary_heap(&mut group, size);
        wake_and_sleep::<false>(&mut group, "heap", size, sleep::Heap::default());
        wake_and_sleep::<false>(&mut group, "wheel", size, sleep::Wheel::default());
        wake_and_sleep::<false>(
            &mut group,
            "sorted-list",
            size,
            sleep::SortedList::default(),
        );
        wake_and_sleep::<true>(&mut group, "countdown", size, sleep::Countdown::default());
    }
    group.finish();
}

/// A lock is taken and released by a thread that is alone.
fn lock_protocols(criterion: &mut Criterion) {
    fn measure(group: &mut Group<'_>, name: &str, protocol: impl LockProtocol<Script>) {
        let scenario = sched_benches::looping(1, 1);
        let mut interpreter = Interpreter::new(scenario.program().clone());
        let mut scheduler = Scheduler::new(
            (ready::Bitmap::default(), sleep::Heap::default(), protocol),
            0,
            (),
        );
        while interpreter.step(&mut scheduler) == Next::Create {
            let _ = interpreter.create(&mut scheduler, interpreter.new_thread(Tick(0)));
        }
        let mut lock = Lock::new(ObjectId(0));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                (
                    scheduler.acquire(&mut lock, None),
                    scheduler.release(black_box(&mut lock)),
                )
            })
        });
    }
    let mut group = criterion.benchmark_group("lock");
    measure(&mut group, "plain", locks::Plain::default());
    measure(&mut group, "inherit", locks::Inherit::default());
    measure(&mut group, "ceiling", locks::Ceiling::default());
    group.finish();
}

fn main() {
    let mut criterion = sched_benches::criterion().configure_from_args();
    ready_queues(&mut criterion);
    sleep_queues(&mut criterion);
    lock_protocols(&mut criterion);
}

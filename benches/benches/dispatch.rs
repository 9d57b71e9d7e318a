//! The same policies called statically, through `enum_dispatch`, and through `dyn`.

use std::hint::black_box;

use sched_benches::{LOOPING_THREADS, fill, looping, pick_and_requeue};
use sched_core::{ReadyQueue, conformance::TestThread};
use sched_policies::{
    AnyReady, Selection,
    custom::{CUSTOM, Custom},
    locks::Inherit,
    ready::Bitmap,
    sleep::Heap,
};

const QUEUED: usize = 1_024;

fn main() {
    let mut criterion = sched_benches::criterion().configure_from_args();

    let mut group = criterion.benchmark_group("dispatch-queue");
    let mut fixed = Bitmap::default();
    let mut chosen = AnyReady::from(Bitmap::default());
    let mut boxed: Box<dyn ReadyQueue<TestThread>> = Box::new(Bitmap::default());
    let _rigs = [
        fill(&mut fixed, QUEUED, 1),
        fill(&mut chosen, QUEUED, 1),
        fill(&mut *boxed, QUEUED, 1),
    ];
    group.bench_function("static", |bencher| {
        bencher.iter(|| pick_and_requeue(&mut fixed))
    });
    group.bench_function("enum", |bencher| {
        bencher.iter(|| pick_and_requeue(&mut chosen))
    });
    group.bench_function("dyn", |bencher| {
        bencher.iter(|| pick_and_requeue(&mut *boxed))
    });
    group.finish();

    let mut group = criterion.benchmark_group("dispatch-scenario");
    let scenario = looping(LOOPING_THREADS, 200);
    let program = scenario.program();
    group.bench_function("static", |bencher| {
        bencher.iter(|| {
            sched_sim::run(
                program,
                black_box((Bitmap::default(), Heap::default(), Inherit::default())),
                4,
                (),
            )
        })
    });
    // Each call goes through the enum and the watchdog's bookkeeping as well, as a student's does.
    let watched = Custom::new::<Bitmap<_>, Bitmap<_>, Heap<_>, Inherit<_>>();
    // So it is in the kernel when instructions are counted.
    let unwatched = Custom::new::<Bitmap<_>, Bitmap<_>, Heap<_>, Inherit<_>>().unwatched();
    let own = Selection::default()
        .ready(CUSTOM)
        .sleep(CUSTOM)
        .locks(CUSTOM);
    let selections = [
        ("enum", Selection::default().ready("bitmap"), &watched),
        ("dyn", own.clone(), &watched),
        ("unwatched", own, &unwatched),
    ];
    for (name, selection, custom) in selections {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                sched_sim::run(
                    program,
                    black_box(
                        selection
                            .build_with(Some(custom))
                            .expect("these policies exist"),
                    ),
                    4,
                    (),
                )
            })
        });
    }
    group.finish();
}

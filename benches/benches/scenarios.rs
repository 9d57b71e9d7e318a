//! Whole runs of the `schedlab` binary that `SCHEDLAB` names, from its start to its exit.

mod command;

use std::{env, fs, path::Path};

use command::{grade, program, schedlab, scratch};
use criterion::SamplingMode;
use sched_benches::{Group, LOOPING_ROUNDS, LOOPING_THREADS, looping_file};

/// A copy of the lab's solution that no other is like, so that none is found in a cache.
fn submission(folder: &str, number: usize) -> String {
    let solution = Path::new(env!("CARGO_MANIFEST_DIR")).join("../cli/tests/solution");
    let write = |part: &str| {
        let text = fs::read_to_string(solution.join(part)).expect("the solution is there");
        scratch(
            &format!("{folder}/s{number}/src/{part}"),
            &format!("{text}// {number}\n"),
        )
    };
    let [last, ..] = ["sleep.rs", "ready.rs", "locks.rs", "mlfqs.rs"].map(write);
    last.trim_end_matches("/src/sleep.rs").into()
}

fn main() {
    if let Some(size) = env::var("SCHEDLAB_CLASS")
        .ok()
        .and_then(|size| size.parse().ok())
    {
        let class: Vec<String> = (0..size)
            .map(|number| submission("class", number))
            .collect();
        let took = grade(&program(), "thorough", &class);
        return println!("`thorough` on {size} submissions: {took:.0} s");
    }
    let mut criterion = sched_benches::criterion()
        .sample_size(10)
        .configure_from_args();
    let mut group = criterion.benchmark_group("command");
    group.sampling_mode(SamplingMode::Flat);
    runs(&mut group);
    group.bench_function("suite-sim", |bencher| bencher.iter(|| schedlab(&["check"])));
    group.bench_function("suite-qemu", |bencher| {
        // The kernel is built outside the measurement.
        schedlab(&["run", "alarm-zero", "--machine", "qemu"]);
        bencher.iter(|| schedlab(&["check", "--machine", "qemu"]))
    });
    group.bench_function("hunt", |bencher| {
        let solution = submission("hunted", 0);
        schedlab(&["check", "alarm-zero", "--policy", &solution]);
        bencher.iter(|| schedlab(&["hunt", "--policy", &solution]))
    });
    group.finish();
}

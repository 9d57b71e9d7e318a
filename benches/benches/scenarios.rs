//! Whole runs of the `schedlab` binary that `SCHEDLAB` names, from its start to its exit.

mod command;

use std::{env, fs, path::Path};

use command::{grade, program, schedlab, scratch};
use criterion::SamplingMode;
use sched_benches::{Group, LOOPING_ROUNDS, LOOPING_THREADS, looping_file};

fn runs(group: &mut Group<'_>) {
    let mut summary = |name: &str, file: &str, flags: &str| {
        let path = scratch(name, file);
        let arguments: Vec<&str> = ["run", &path, "--format", "summary"]
            .into_iter()
            .chain(flags.split_whitespace())
            .collect();
        group.bench_function(name, |bencher| bencher.iter(|| schedlab(&arguments)));
    };
    let usual = "--ready bitmap --sleep heap";
    summary(
        "looping",
        &looping_file(LOOPING_THREADS, LOOPING_ROUNDS),
        usual,
    );
    for threads in [10_000, 100_000] {
        summary(
            &format!("threads-{threads}"),
            &looping_file(threads, 10),
            usual,
        );
    }
    for (name, flags) in [
        ("default", ""),
        ("mlfq", "--ready mlfq"),
        ("mlfqs", "--ready mlfqs"),
    ] {
        for threads in [3_000, 30_000] {
            summary(
                &format!("crowd-{name}-{threads}"),
                &(looping_file(threads, 10) + "priority = 'i % 64'"),
                flags,
            );
        }
    }
    // Each CPU has 25 threads, and both runs have as many switches.
    for cpus in [4, 64] {
        summary(
            &format!("cpus-{cpus}"),
            &looping_file(25 * cpus, 25_600 / cpus),
            &format!("--cpus {cpus}"),
        );
    }
}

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

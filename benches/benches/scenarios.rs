//! Whole runs of the `schedlab` binary that `SCHEDLAB` names, from its start to its exit.

use std::{
    env, fs,
    path::Path,
    process::{Command, Stdio},
};

use criterion::SamplingMode;
use sched_benches::{LOOPING_ROUNDS, LOOPING_THREADS, looping_file};

fn schedlab(arguments: &[&str]) {
    let program =
        env::var_os("SCHEDLAB").expect("SCHEDLAB names the binary; scripts/bench sets it");
    let status = Command::new(program)
        .args(arguments)
        .stdout(Stdio::null())
        .status()
        .expect("the binary runs");
    assert!(status.success(), "schedlab {arguments:?} failed");
}

fn main() {
    let mut criterion = sched_benches::criterion()
        .sample_size(10)
        .configure_from_args();
    let mut group = criterion.benchmark_group("command");
    group.sampling_mode(SamplingMode::Flat);
    for (name, threads, rounds) in [
        ("looping", LOOPING_THREADS, LOOPING_ROUNDS),
        ("threads-10000", 10_000, 10),
        ("threads-100000", 100_000, 10),
    ] {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::write(&path, looping_file(threads, rounds)).expect("the scratch folder is writable");
        let arguments = [
            "run",
            &path.to_string_lossy(),
            "--ready",
            "bitmap",
            "--sleep",
            "heap",
            "--format",
            "summary",
        ];
        group.bench_function(name, |bencher| bencher.iter(|| schedlab(&arguments)));
    }
    group.bench_function("suite-sim", |bencher| bencher.iter(|| schedlab(&["check"])));
    group.bench_function("suite-qemu", |bencher| {
        // The kernel is built outside the measurement.
        schedlab(&["run", "alarm-zero", "--machine", "qemu"]);
        bencher.iter(|| schedlab(&["check", "--machine", "qemu"]))
    });
    group.finish();
}

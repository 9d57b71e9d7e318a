//! Running the command that a benchmark times.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

/// The binary that is measured.
pub(crate) fn program() -> PathBuf {
    env::var_os("SCHEDLAB")
        .expect("SCHEDLAB names the binary; scripts/bench sets it")
        .into()
}

/// Runs `program`, which must succeed, and returns the seconds that it took.
pub(crate) fn timed(program: &Path, arguments: &[&str]) -> f64 {
    let began = Instant::now();
    let status = Command::new(program)
        .args(arguments)
        .stdout(Stdio::null())
        .status()
        .expect("the binary runs");
    assert!(status.success(), "schedlab {arguments:?} failed");
    began.elapsed().as_secs_f64()
}

pub(crate) fn schedlab(arguments: &[&str]) {
    timed(&program(), arguments);
}

/// Writes a file for the benchmarks, and returns its path.
pub(crate) fn scratch(name: &str, text: &str) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(path.parent().expect("it is in a folder"))
        .and_then(|()| fs::write(&path, text))
        .expect("the scratch folder is writable");
    path.to_string_lossy().into()
}

/// The seconds that `program` takes to grade `submissions`, with nothing kept from before.
pub(crate) fn grade(program: &Path, rubric: &str, submissions: &[String]) -> f64 {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("grades");
    let _ = fs::remove_dir_all(&out);
    let (out, reviews) = (out.to_string_lossy(), scratch("reviews.toml", ""));
    let mut arguments = vec![
        "grade",
        "--rubric",
        rubric,
        "--out",
        &out,
        "--reviews",
        &reviews,
    ];
    arguments.extend(submissions.iter().map(String::as_str));
    timed(program, &arguments)
}

//! Criterion around a user's policies and the stock ones. It is built when it is first wanted, so
//! that nobody else waits for it.

use std::{
    fs::{self, File},
    path::PathBuf,
};

use sched_core::PolicyRole;
use sched_plan::{
    OwnCrate,
    names::{Policy, ROLES},
};
use tempfile::TempDir;

use super::{
    cache::{self, BuildFolder, Section},
    cargo, sources,
    toolchain::Toolchain,
    write_files,
};
use crate::{
    Files, Limits, MEGABYTE, Result, Submission, TimeLimit, process::READABLE, starter, tell,
};

const LIMITS: Limits = Limits {
    time: Some(TimeLimit::Cpu(60)),
    memory: Some(4096 * MEGABYTE),
    ..super::LIMITS
};

/// A program that times queues.
pub struct Benchmarks {
    folder: TempDir,
    _lock: File,
}

fn manifests(submission: &Submission, own: OwnCrate) -> Files {
    let features: Vec<&str> = ROLES
        .into_iter()
        .flat_map(Policy::stock)
        .map(Policy::name)
        .collect();
    let harness = format!(
        "[package]\nname = 'bench'\nedition = '2024'\n[workspace]\n[profile.release]\npanic = 'abort'\ncodegen-units = 1\n\
         [dependencies]\ncriterion = {{ version = '0.8', default-features = false }}\nfastrand = {{ version = '2', default-features = false }}\n\
         own = {{ path = 'lab', package = 'lab' }}\nsched-core = {{ path = '../sched-core', features = ['conformance'] }}\n\
         sched-policies = {{ path = '../policies', default-features = false, features = {features:?} }}\n"
    );
    let exported = [
        (!own.is_bare, "lab"),
        (!own.declared.is_empty(), "declared"),
    ];
    let exported: Vec<&str> = exported
        .into_iter()
        .filter_map(|(is_there, name)| is_there.then_some(name))
        .collect();
    let harness = format!("{harness}[features]\ndefault = {exported:?}\nlab = []\ndeclared = []\n");
    let lab = format!(
        "[package]\nname = 'lab'\nedition = '2024'\n[dependencies]\nsched-core = {{ path = '../../sched-core' }}\n\
         sched-policies = {{ path = '../../policies', default-features = false }}\n{}",
        submission
            .manifest
            .as_ref()
            .map_or("", |manifest| &manifest.dependencies)
    );
    Files::from([
        ("Cargo.toml".into(), harness.into()),
        (
            "src/main.rs".into(),
            include_str!("../../harness/bench.rs").into(),
        ),
        ("lab/Cargo.toml".into(), lab.into()),
    ])
}

impl Benchmarks {
    /// Builds it, around a crate that is known to compile if there is one.
    pub fn build(own: Option<(&Submission, OwnCrate)>) -> Result<Self> {
        let starter = starter::untouched();
        let (submission, own) = own.unwrap_or((&starter, OwnCrate::default()));
        let toolchain = Toolchain::for_host(&cache::neutral_folder()?)?;
        let build_folder = BuildFolder::enter("bench")?;
        let root = build_folder.folder.join("harness");
        write_files(&build_folder.folder, &sources::all()?)?;
        write_files(&root, &manifests(submission, own))?;
        fs::copy(
            build_folder.folder.join("Cargo.lock"),
            root.join("Cargo.lock"),
        )?;
        let _ = fs::remove_dir_all(root.join("lab/src"));
        let mut files = submission.files.clone();
        files.remove("Cargo.toml");
        write_files(&root.join("lab"), &files)?;
        tell("building the benchmarks (the first time takes a minute)");
        let host = toolchain.host();
        cargo::run(
            cargo::build(&toolchain, &root)?
                .env("RUSTFLAGS", "--cap-lints=allow")
                .args(["--target", host]),
        )?;
        // A copy, since the next build may come while this one is at work.
        let (folder, _lock) = cache::draft(Section::Images)?;
        let built = Self { folder, _lock };
        fs::copy(
            root.join("target").join(host).join("release/bench"),
            built.program(),
        )?;
        Ok(built)
    }

    fn program(&self) -> PathBuf {
        self.folder.path().join("bench")
    }

    /// The median time of one operation in nanoseconds, or `None` for a sleep policy that has no
    /// queue. The inner error is the policy's.
    pub fn measure(
        &self,
        role: PolicyRole,
        name: &str,
        size: usize,
    ) -> Result<std::result::Result<Option<f64>, String>> {
        let results = crate::scratch_folder()?;
        let mut command = LIMITS.command(self.program(), None)?;
        command
            .args([&role.to_string(), name, &size.to_string()])
            .env("CRITERION_HOME", results.path())
            .env("RUST_BACKTRACE", "0");
        let (exit, printed) = LIMITS.run_quietly(&mut command, READABLE)?;
        if exit.code() != Some(0) {
            let panic = printed
                .split_once("panicked at ")
                .map(|(_, rest)| rest.lines().take(2).collect::<Vec<&str>>().join(" "));
            return Ok(Err(
                panic.map_or(exit.to_string(), |panic| format!("panics at {panic}"))
            ));
        }
        let estimates = fs::read(
            results
                .path()
                .join(format!("queue/queue/{size}/new/estimates.json")),
        )
        .unwrap_or_default();
        let estimates: serde_json::Value = serde_json::from_slice(&estimates).unwrap_or_default();
        Ok(Ok(estimates["median"]["point_estimate"].as_f64()))
    }
}

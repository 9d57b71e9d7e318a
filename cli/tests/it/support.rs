//! Runs the binary as a user would, in a folder of its own outside the checkout.

#![allow(dead_code)]

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_schedlab");
pub(crate) const MACHINES: [&str; 2] = ["sim", "qemu"];

pub(crate) fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap()
        .into()
}

/// Whether the long tests are to try all their cases, and not a sample.
pub(crate) fn tries_everything() -> bool {
    std::env::var_os("SCHEDLAB_TEST_ALL").is_some()
}

/// One file of the solution.
pub(crate) fn solved(name: &str) -> String {
    fs::read_to_string(checkout().join("cli/tests/solution").join(name)).unwrap()
}

pub(crate) fn zip<N: AsRef<str>, C: AsRef<[u8]>>(files: &[(N, C)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, contents) in files {
        zip.start_file(name.as_ref(), zip::write::SimpleFileOptions::default())
            .unwrap();
        std::io::Write::write_all(&mut zip, contents.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(
            began.elapsed() < Duration::from_secs(60),
            "still not so: {what}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub(crate) struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub(crate) struct Done {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Done {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(
            self.status, status,
            "stdout:\n{:.4000}\nstderr:\n{:.4000}",
            self.out, self.err
        );
        self
    }

    /// On either stream.
    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "no `{text}` in:\n{:.4000}\n{:.4000}",
            self.out,
            self.err
        );
        self
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// The cases that `check` gave this verdict.
    pub(crate) fn cases(&self, verdict: &str) -> Vec<&str> {
        self.out
            .lines()
            .filter_map(|line| line.strip_prefix(verdict)?.strip_prefix(" tests/threads/"))
            .collect()
    }
}

impl Desk {
    pub(crate) fn new() -> Self {
        // The space and the comma are there to trip up any careless quoting.
        Self(
            tempfile::Builder::new()
                .prefix("schedlab desk,")
                .tempdir()
                .unwrap(),
        )
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub(crate) fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "no `{old}` in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// `program`, with this folder as its own and the tests' cache.
    pub(crate) fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        let own = Path::new(BINARY).parent().unwrap().to_owned();
        let path = std::env::join_paths(
            [own]
                .into_iter()
                .chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
        )
        .unwrap();
        command.current_dir(self.0.path()).env("PATH", path).env(
            "SCHEDLAB_CACHE",
            Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"),
        );
        command.env(
            "CARGO_TARGET_DIR",
            Path::new(env!("CARGO_TARGET_TMPDIR")).join("student"),
        );
        command
            .env("LC_MESSAGES", "C")
            .env_remove("LC_ALL")
            .env_remove("SCHEDLAB_SRC")
            .env_remove("COLUMNS")
            .env_remove("NO_COLOR")
            .env_remove("CC");
        command
    }

    /// `line` is split at spaces.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(line.split_whitespace());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Done {
        Done::of(&mut self.command(line))
    }

    pub(crate) fn shell(&self, script: &str) -> Done {
        Done::of(self.program("bash").args(["-c", script]))
    }

    /// An executable script in `bin`, and a `PATH` that finds it first.
    pub(crate) fn shim(&self, name: &str, script: &str) -> String {
        self.write(&format!("bin/{name}"), format!("#!/bin/bash\n{script}\n"));
        self.shell(&format!("chmod +x bin/{name}")).exits(0);
        format!(
            "{}:{}",
            self.path("bin").display(),
            std::env::var("PATH").unwrap()
        )
    }

    /// The rows of a CSV file, the header included.
    pub(crate) fn table(&self, name: &str) -> Vec<Vec<String>> {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).from_path(self.path(name));
        reader.unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// Each student of `grades` with their score, as `name=score`.
    pub(crate) fn scores(&self) -> Vec<String> {
        let rows = self.table("grades/class.csv").into_iter().skip(1);
        rows.map(|row| format!("{}={}", row[0], row[1])).collect()
    }

    /// Writes `quick.toml`, a rubric of one case: the solution gets 10, and the starter 0.
    pub(crate) fn with_quick_rubric() -> Self {
        let desk = Self::new();
        desk.write("quick.toml", "title = 'Lab 1'\n[[section]]\nname = 'Sleep'\nweight = 10\ncases = [{ name = 'sleep-idles', points = 1 }]\n");
        desk
    }

    /// A crate with the whole lab done.
    pub(crate) fn solution(&self, folder: &str) {
        Done::of(self.command("new").arg(self.path(folder))).exits(0);
        for file in fs::read_dir(checkout().join("cli/tests/solution"))
            .unwrap()
            .flatten()
        {
            fs::copy(
                file.path(),
                self.path(folder).join("src").join(file.file_name()),
            )
            .unwrap();
        }
    }
}

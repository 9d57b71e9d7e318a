//! One call of `rustc` against our libraries, and whose fault it is if that fails.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use sched_locale::tr;
use serde::Deserialize;

use super::{
    Libraries, Linker, Target, Toolchain,
    linker::EXECUTABLE,
    step::{installation_of, keep_to},
};
use crate::{
    Error, Limits, Result,
    process::{Exit, READABLE, Sandbox, require_room, tool_folders},
};

/// The file that has the entry of an image.
pub(super) const MAIN: &str = "harness.rs";
/// What [`Rustc::linking`] makes for a kernel.
pub(super) const KERNEL_OBJECT: &str = "kernel.o";

/// A message in JSON takes many times the room of its text.
const MOST_JSON: usize = 64 * READABLE;
/// What the tools say of code that is too large or too deep, with no place to point at.
const EXCESSES: [&str; 5] = [
    "too big for the",
    "relocation truncated",
    "out of range",
    "overflowed its stack",
    "reached the recursion limit",
];

/// Why the user's code cannot be built.
#[derive(Clone, Debug, Default)]
pub struct Refusal {
    /// What the user is told.
    pub message: String,
    /// The files that the errors point at. There are none if the compiler ran into a limit.
    pub files: Vec<String>,
    /// The codes of the errors, which for a lint is its name.
    pub(super) codes: Vec<String>,
}

impl Refusal {
    pub(super) fn introduced(self, opening: impl std::fmt::Display) -> Self {
        Self {
            message: format!("{opening}:\n{}", self.message),
            ..self
        }
    }
}

#[derive(Deserialize)]
struct Diagnostic {
    level: String,
    rendered: String,
    code: Option<Code>,
    spans: Vec<Span>,
}

#[derive(Deserialize)]
struct Code {
    code: String,
}

#[derive(Deserialize)]
struct Span {
    file_name: String,
}

/// Which files a sandboxed compiler may open.
#[derive(Clone, Copy)]
pub(super) enum FileAccess {
    /// The toolchain's, and those in its own folder.
    Own,
    /// Any, because a run with less has shown that the sources name no others.
    All,
}

pub(super) struct Rustc {
    pub(super) command: Command,
    limits: Limits,
    folder: PathBuf,
}

fn prefixed(prefix: &str, path: &Path) -> OsString {
    [prefix.as_ref(), path.as_os_str()].into_iter().collect()
}

impl Rustc {
    /// A call that compiles a student's crate in `folder`, with no `std` to be found.
    pub(super) fn compiling(
        libraries: &Libraries,
        folder: &Path,
        limits: Limits,
        files: FileAccess,
    ) -> Result<Self> {
        let mut rustc = Self::new(libraries, folder, limits, Vec::new(), files)?;
        rustc.command.arg("--sysroot").arg(&libraries.folder);
        rustc.command.args(libraries.externs("sched_core")?);
        Ok(rustc)
    }

    /// A call that links the code `main` with the libraries, in `folder`. It makes an executable for the
    /// host, and for a kernel an object file that keeps all that C code could call.
    pub(super) fn linking(
        libraries: &Libraries,
        folder: &Path,
        limits: Limits,
        main: &str,
    ) -> Result<Self> {
        fs::write(folder.join(MAIN), main)?;
        let for_kernel = (libraries.target != Target::Host)
            .then(|| Linker::find_for(libraries.target.architecture()))
            .transpose()?;
        let linker = for_kernel
            .as_ref()
            .map_or_else(Toolchain::host_linker, |linker| Ok(linker.program.clone()))?;
        let mut rustc = Self::new(
            libraries,
            folder,
            limits,
            installation_of(&linker)?,
            FileAccess::Own,
        )?;
        let command = rustc
            .command
            .args(libraries.externs(libraries.machine_crate())?);
        command.arg(prefixed("-Clinker=", &linker)).arg(MAIN);
        let Some(linker) = for_kernel else {
            command.args(["-Cstrip=symbols", "-o", EXECUTABLE]);
            return Ok(rustc);
        };
        let kept = libraries
            .c_names()?
            .into_iter()
            .map(|name| format!("-Clink-arg=--undefined={name}"));
        command.arg(format!("-Clinker-flavor={}", linker.flavour()));
        command
            .args(["-Clink-arg=--relocatable", "-o", KERNEL_OBJECT])
            .args(kept);
        command.arg("--sysroot").arg(&libraries.folder);
        Ok(rustc)
    }

    fn new(
        libraries: &Libraries,
        folder: &Path,
        limits: Limits,
        mut readable: Vec<PathBuf>,
        files: FileAccess,
    ) -> Result<Self> {
        readable.extend(tool_folders(&libraries.toolchain.sysroot));
        readable.push(libraries.folder.clone());
        let sandbox = match files {
            FileAccess::Own => Sandbox::for_compiler(folder, readable),
            FileAccess::All => Sandbox::for_compiler(folder, readable).with_all_files(),
        };
        let mut command = limits.command(libraries.toolchain.rustc(), Some(sandbox))?;
        keep_to(folder, &mut command);
        // Each thread's own arena would count against the limit on address space.
        command.env("MALLOC_ARENA_MAX", "1");
        command.args(["--edition=2024", "--error-format=json", "-Awarnings"]);
        command.args(["-Cpanic=abort", "-Coverflow-checks=on", "-Ccodegen-units=1"]);
        command
            .arg("-L")
            .arg(prefixed("dependency=", &libraries.folder.join("deps")));
        if libraries.target == Target::Host {
            command.arg("-Copt-level=1");
        } else {
            command.env("RUSTC_BOOTSTRAP", "1");
            command.args([
                "-Zunstable-options",
                "-Zallow-features=",
                "-Copt-level=2",
                "-Cdebuginfo=1",
            ]);
            command.arg("--target").arg(libraries.target_file());
        }
        Ok(Self {
            command,
            limits,
            folder: folder.into(),
        })
    }

    /// The inner error is the code's: a message points into it, or it is too much for a limit. Any
    /// other failure is the host's.
    pub(super) fn run(mut self) -> Result<std::result::Result<(), Refusal>> {
        let (exit, printed) = self.limits.run_quietly(&mut self.command, MOST_JSON)?;
        if exit.code() == Some(0) {
            return Ok(Ok(()));
        }
        let mut refusal = Refusal::default();
        for line in printed.lines() {
            match serde_json::from_str::<Diagnostic>(line) {
                Ok(diagnostic) => refusal.add(diagnostic),
                Err(_) => refusal.message += &format!("{line}\n"),
            }
        }
        let message = refusal.message.trim_end();
        let is_excessive = EXCESSES.iter().any(|excess| message.contains(excess))
            || (self.limits.bound_memory()
                && ["memory allocation of", "LLVM ERROR: out of memory"]
                    .iter()
                    .any(|sign| message.contains(sign)));
        refusal.message = match message.floor_char_boundary(READABLE) {
            end if end < message.len() => tr!("{}\n(the rest is left out)", &message[..end]),
            _ => message.into(),
        };
        match exit {
            Exit::OutOfTime(_) | Exit::TooMuchOutput(_) => {
                refusal.message = tr!("{}\nthe compiler {exit}", refusal.message)
                    .trim_start()
                    .into();
                refusal.files.clear();
                Ok(Err(refusal))
            }
            _ if !exit.is_killed()
                && (is_excessive || (exit.code() == Some(1) && !refusal.files.is_empty())) =>
            {
                require_room(&self.folder).map(|()| Err(refusal))
            }
            _ => Err(Error::Missing(tr!(
                "the compiler or the linker fails on this machine; it {exit}\n{}{}",
                refusal.message,
                self.limits.sandbox_hint()
            ))),
        }
    }
}

impl Refusal {
    fn add(&mut self, diagnostic: Diagnostic) {
        self.message += &diagnostic.rendered;
        if diagnostic.level == "error" && !diagnostic.spans.is_empty() {
            self.files
                .extend(diagnostic.spans.into_iter().map(|span| span.file_name));
            self.codes
                .push(diagnostic.code.map(|code| code.code).unwrap_or_default());
        }
    }
}

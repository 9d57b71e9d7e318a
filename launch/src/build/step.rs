//! Running a C compiler or a linker, and finding whose fault it is if that fails.
//!
//! Such a tool ends in the same way on a full disk as on a wrong program. So a failure counts against
//! the code only on evidence: the tool was not killed, the disk has room, the tool works on other
//! input, and the failure comes a second time.

use std::{
    env, fmt, fs,
    path::{Path, PathBuf},
    process::Command,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use sched_locale::{tr, tr_str, tr_write, translated};

use crate::{
    Error, Limits, Result, TimeLimit,
    process::{Exit, READABLE, Sandbox, require_room, tool_folders},
};

/// Why a tool does not accept some code.
pub(super) enum Rejection {
    /// What the tool says of it.
    Said(String),
    /// The code is too much for a limit, so there is no use in trying it in another way.
    OverLimit(Exit),
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Said(printed) => f.write_str(printed),
            Self::OverLimit(exit) => tr_write!(f, "the build {exit}"),
        }
    }
}

pub(super) type Outcome<T> = std::result::Result<T, Rejection>;

/// What a tool is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    /// The code in question.
    Real,
    /// Code that is known to be right.
    Control,
}

/// The calls of tools that make up one build. They share its folder and its CPU time.
pub(super) struct Steps {
    pub(super) folder: PathBuf,
    pub(super) limits: Limits,
    spent: Mutex<Duration>,
}

/// Has a compiler work in `folder`, with none of the user's settings and no cache of its own.
pub(super) fn keep_to(folder: &Path, command: &mut Command) {
    command.current_dir(folder).env_clear();
    command.envs(env::var_os("PATH").map(|path| ("PATH", path)));
    command.envs(["TMPDIR", "HOME", "CCACHE_DIR"].map(|name| (name, folder)));
    command
        .env("CCACHE_DISABLE", "1")
        .env("CCACHE_CONFIGPATH", "/dev/null");
}

/// What the tool `program` must be able to read of its own installation, and of the system's tools.
pub(super) fn installation_of(program: &Path) -> Result<Vec<PathBuf>> {
    let installed = [program.into(), program.canonicalize()?];
    let prefixes = installed
        .iter()
        .filter_map(|program| program.parent()?.parent());
    let tools = prefixes
        .chain(["/", "/usr", "/usr/local"].map(Path::new))
        .flat_map(tool_folders);
    Ok(tools.chain(installed.clone()).collect())
}

impl Steps {
    pub(super) fn new(folder: &Path, limits: Limits) -> Self {
        Self {
            folder: folder.into(),
            limits,
            spent: Mutex::default(),
        }
    }

    /// Runs `program` with the arguments that `fill` gives it. In a sandbox it can read `readable` too.
    /// An error is this machine's.
    pub(super) fn run(
        &self,
        program: &Path,
        readable: &[&Path],
        fill: impl Fn(&mut Command, Input),
    ) -> Result<Outcome<()>> {
        let mut allowed = installation_of(program)?;
        allowed.extend(readable.iter().map(PathBuf::from));
        let sandbox = Sandbox::for_compiler(&self.folder, allowed);
        let call = |input: Input| self.call(program, &sandbox, |command| fill(command, input));
        let first = match call(Input::Real)? {
            Err(Rejection::Said(first)) => first,
            settled => return Ok(settled),
        };
        require_room(&self.folder)?;
        match call(Input::Control)? {
            Ok(()) => call(Input::Real),
            Err(Rejection::Said(control)) => Err(self.host_failure(
                program,
                &translated("fails"),
                &format!("{control}\n{first}"),
            )),
            over_limit => Ok(over_limit),
        }
    }

    fn call(
        &self,
        program: &Path,
        sandbox: &Sandbox,
        fill: impl FnOnce(&mut Command),
    ) -> Result<Outcome<()>> {
        let spent = || self.spent.lock().unwrap_or_else(PoisonError::into_inner);
        let mut limits = self.limits;
        if let Some(whole @ TimeLimit::Cpu(seconds)) = limits.time {
            match seconds.saturating_sub(spent().as_secs()) {
                0 => return Ok(Err(Rejection::OverLimit(Exit::OutOfTime(whole)))),
                left => limits.time = Some(TimeLimit::Cpu(left)),
            }
        }
        let mut command = limits.command(program, Some(sandbox.clone()))?;
        fill(&mut command);
        let (exit, printed, used) = limits.run_and_time(&mut command, READABLE)?;
        *spent() += used;
        Ok(match limits.explain(exit.seen_through_shell()) {
            exit if exit.code() == Some(0) => Ok(()),
            exit if exit.is_killed() => return Err(self.host_failure(program, &exit, &printed)),
            Exit::OutOfTime(left) => Err(Rejection::OverLimit(Exit::OutOfTime(
                self.limits.time.unwrap_or(left),
            ))),
            exit @ Exit::TooMuchOutput(_) => Err(Rejection::OverLimit(exit)),
            exit if printed.is_empty() => {
                Err(Rejection::Said(format!("{} {exit}", program.display())))
            }
            _ => Err(Rejection::Said(printed)),
        })
    }

    /// The error for a tool that does not work, whatever it is given.
    pub(super) fn host_failure(
        &self,
        program: &Path,
        how: &dyn fmt::Display,
        printed: &str,
    ) -> Error {
        let message = tr!("on this machine {} {how}\n{printed}", program.display());
        Error::Missing(format!(
            "{}{}",
            message.trim_end(),
            self.limits.sandbox_hint()
        ))
    }

    /// The file that `program` has reported to have written.
    pub(super) fn output_of(&self, program: &Path, file: &Path) -> Result<Vec<u8>> {
        let written = fs::read(file)
            .ok()
            .filter(|bytes| object::File::parse(&**bytes).is_ok());
        written.ok_or_else(|| {
            self.host_failure(
                program,
                &tr_str!("reports success, but has written no whole file"),
                "",
            )
        })
    }
}

//! Other programs, run under limits and never left behind.

mod capture;
mod child;
mod cleanup;
mod exit;
mod group;
mod sandbox;
mod scratch;

use std::{
    env,
    ffi::OsStr,
    io,
    process::{self, Command},
    thread,
    time::{Duration, Instant},
};

pub(crate) use capture::{Capture, READABLE, input};
pub use cleanup::finish_cleanup;
pub(crate) use exit::Exit;
pub use exit::{MEGABYTE, TimeLimit};
use group::ProcessGroup;
use rustix::process::{Resource, Signal, getrlimit};
pub use sandbox::sandbox_gap;
pub(crate) use sandbox::{Sandbox, forbids_moving_files, tool_folders};
use sched_locale::{tr, tr_str};
pub use scratch::scratch_folder;
pub(crate) use scratch::{ROOM, require_room};

use crate::{Error, Result};

/// A longer gap between two looks at a child means that the host was asleep or stopped.
const LONGEST_GAP: Duration = Duration::from_millis(250);

/// If this process was started to confine a program or to clean up, does that and does not return.
pub(crate) fn serve_if_asked() {
    let mut arguments = env::args_os().skip(1);
    match (arguments.next(), arguments.next()) {
        (Some(flag), Some(restrictions)) if flag == child::FLAG => {
            child::serve(&restrictions, arguments)
        }
        (Some(flag), Some(prefix)) if flag == cleanup::FLAG => {
            cleanup::serve(&prefix.to_string_lossy())
        }
        _ => {}
    }
}

/// What a program may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// How long it may take.
    pub time: Option<TimeLimit>,
    /// Address space, in bytes.
    pub memory: Option<u64>,
    /// The size of any one file it writes, in bytes.
    pub output: Option<u64>,
    /// Whether to keep it on one CPU. QEMU's two threads wake each other far faster there.
    pub pinned: bool,
    /// Whether a student's code and its compiler are kept from the rest of the host, where they can be.
    pub sandboxed: bool,
}

/// `wanted`, unless the host's own `ulimit` is lower: reaching that says nothing about the program.
fn own_limit(resource: Resource, wanted: Option<u64>) -> Option<u64> {
    wanted.filter(|&wanted| {
        getrlimit(resource)
            .current
            .is_none_or(|inherited| inherited >= wanted)
    })
}

impl Limits {
    /// The limits for a run that somebody is waiting for.
    pub fn attended(time: TimeLimit) -> Self {
        Self {
            time: Some(time),
            output: Some(1024 * MEGABYTE),
            ..Self::default()
        }
    }

    fn cpu_seconds(self) -> Option<u64> {
        self.time.map(|time| match time {
            TimeLimit::Cpu(seconds) => seconds,
            // For grandchildren, such as a linker, which the clock on the wall does not stop.
            TimeLimit::Wall(seconds) => 4 * seconds + 10,
        })
    }

    /// What to add to the report of a failure that the sandbox may have caused.
    pub(crate) fn sandbox_hint(self) -> &'static str {
        match self.sandboxed && sandbox_gap().is_none() {
            true => {
                tr_str!(
                    "\nThe sandbox may be the cause. SCHEDLAB_SANDBOX=off grades without it; do that in a container."
                )
            }
            false => "",
        }
    }

    /// Whether running out of memory is the program's own doing.
    pub(crate) fn bound_memory(self) -> bool {
        own_limit(Resource::As, self.memory).is_some()
    }

    fn starter(self, sandbox: Option<Sandbox>) -> io::Result<Command> {
        let restrictions = child::Restrictions {
            parent: process::id(),
            cpu: self.pinned.then(child::platform::choose_cpu).flatten(),
            cpu_seconds: self.cpu_seconds(),
            memory: self.memory,
            output: self.output,
            sandbox,
        };
        let mut command = Command::new(env::current_exe()?);
        command
            .args([child::FLAG, &serde_json::to_string(&restrictions)?])
            .stdin(process::Stdio::null());
        Ok(command)
    }

    /// A command for `program`, to be given to [`run`](Self::run). It is put in `sandbox` if these
    /// limits ask for that.
    pub(crate) fn command(
        self,
        program: impl AsRef<OsStr>,
        sandbox: Option<Sandbox>,
    ) -> io::Result<Command> {
        let mut command =
            self.starter(sandbox.filter(|_| self.sandboxed && sandbox_gap().is_none()))?;
        command.arg(program);
        Ok(command)
    }

    /// Runs `command` to its end, calling `poll` as it goes and once afterwards.
    pub(crate) fn run(
        self,
        command: &mut Command,
        poll: impl FnMut() -> io::Result<()>,
    ) -> Result<Exit> {
        self.supervise(command, poll).map(|(exit, _)| exit)
    }

    /// [`run`](Self::run), which also gives the CPU time that was used.
    fn supervise(
        self,
        command: &mut Command,
        mut poll: impl FnMut() -> io::Result<()>,
    ) -> Result<(Exit, Duration)> {
        let cannot_start =
            |error: io::Error| Error::Missing(tr!("cannot start a process: {error}"));
        let mut group = ProcessGroup::start(command).map_err(cannot_start)?;
        let (mut awake, mut last_look) = (Duration::ZERO, Instant::now());
        let overrun = loop {
            match (group.has_ended()?, self.time, awake.as_secs()) {
                (true, ..) => break None,
                (_, Some(time @ TimeLimit::Wall(seconds)), awake) if awake >= seconds => {
                    break Some(time);
                }
                (_, Some(TimeLimit::Cpu(seconds)), awake) if awake >= 30 * seconds + 600 => {
                    return Err(Error::Missing(tr!(
                        "a process has had under {seconds} s of CPU time in {awake} s; this machine is overloaded"
                    )));
                }
                _ => poll()?,
            }
            thread::sleep(
                (awake / 20).clamp(Duration::from_micros(200), Duration::from_millis(10)),
            );
            awake += last_look.elapsed().min(LONGEST_GAP);
            last_look = Instant::now();
        };
        let (status, used) = group.end()?;
        poll()?;
        if !capture::is_in_memory() {
            require_room(&env::temp_dir())?;
        }
        Ok((
            overrun.map_or(self.explain(Exit::Status(status)), Exit::OutOfTime),
            used,
        ))
    }

    /// Tells a limit of ours from any other end.
    pub(crate) fn explain(self, exit: Exit) -> Exit {
        if exit.is_signal(Signal::XFSZ)
            && let Some(bytes) = own_limit(Resource::Fsize, self.output)
        {
            Exit::TooMuchOutput(bytes)
        } else if exit.is_signal(Signal::XCPU)
            && let Some(seconds) = own_limit(Resource::Cpu, self.cpu_seconds())
        {
            Exit::OutOfTime(TimeLimit::Cpu(seconds))
        } else {
            exit
        }
    }

    /// Runs `command`, and returns the first `most` bytes that it printed too.
    pub(crate) fn run_quietly(self, command: &mut Command, most: usize) -> Result<(Exit, String)> {
        self.run_and_time(command, most)
            .map(|(exit, printed, _)| (exit, printed))
    }

    /// [`run_quietly`](Self::run_quietly), which also gives the CPU time that was used.
    pub(crate) fn run_and_time(
        self,
        command: &mut Command,
        most: usize,
    ) -> Result<(Exit, String, Duration)> {
        let mut printed = Capture::new()?;
        let (exit, used) = self.supervise(
            command.stdout(printed.handle()?).stderr(printed.handle()?),
            || Ok(()),
        )?;
        Ok((exit, printed.text(most)?, used))
    }
}

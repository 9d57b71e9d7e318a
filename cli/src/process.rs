//! Other programs, run under limits and never left behind.
//!
//! A child is started through this same binary, which sets the limits on itself and then becomes
//! the program; that needs no unsafe code between fork and exec. A child writes to files that have
//! no name, and those are read as they grow. So it never waits for a reader, and nothing is left
//! to clean up.

use std::{
    env,
    ffi::{OsStr, OsString},
    fs::File,
    io::{self, Seek, Write},
    os::unix::{
        fs::FileExt,
        process::{CommandExt, ExitStatusExt},
    },
    process::{self, Child, Command, ExitStatus},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};

const CONFINE: &str = "--confine-and-run";
pub(crate) const MEGABYTE: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub(crate) seconds: Option<u64>,
    /// Address space, in bytes.
    pub(crate) memory: Option<u64>,
    /// The size of any one file it writes, in bytes.
    pub(crate) output: Option<u64>,
    /// Whether to keep it on one CPU. QEMU's two threads wake each other far faster there.
    pub(crate) pinned: bool,
}

/// If this process was started by [`Limits::command`], becomes the program that was asked for.
pub(crate) fn confine_if_asked() {
    let mut arguments = env::args_os().skip(1);
    if arguments.next().is_none_or(|first| first != CONFINE) {
        return;
    }
    let mut number = || -> Option<u64> { arguments.next()?.to_str()?.parse().ok() };
    let (parent, cpu) = (number(), number());
    for (resource, limit) in [
        (Resource::Cpu, number()),
        (Resource::As, number()),
        (Resource::Fsize, number()),
        (Resource::Core, Some(0)),
    ] {
        if let Some(limit) =
            limit.map(|limit| limit.min(getrlimit(resource).current.unwrap_or(u64::MAX)))
        {
            let _ = setrlimit(
                resource,
                Rlimit {
                    current: Some(limit),
                    maximum: Some(limit),
                },
            );
        }
    }
    platform::bind(cpu);
    // A parent that died before that took effect has sent no signal.
    if parent == Some(std::os::unix::process::parent_id().into())
        && let Some(program) = arguments.next()
    {
        let error = Command::new(&program).args(arguments).exec();
        let _ = writeln!(io::stderr(), "cannot run {}: {error}", program.display());
    }
    process::exit(127)
}

#[cfg(target_os = "linux")]
mod platform {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    /// Dies with the parent, however that dies, and stays on `cpu`.
    pub(super) fn bind(cpu: Option<u64>) {
        let _ = rustix::process::set_parent_process_death_signal(Some(super::Signal::KILL));
        if let Some(cpu) = cpu
            .map(|cpu| cpu as usize)
            .filter(|&cpu| cpu < CpuSet::MAX_CPU)
        {
            let mut only = CpuSet::new();
            only.set(cpu);
            let _ = sched_setaffinity(None, &only);
        }
    }

    /// A CPU of its own for each worker, or else the one that this thread is on.
    pub(super) fn choose_cpu() -> Option<u64> {
        let allowed = sched_getaffinity(None).ok()?;
        let mut cpus = (0..CpuSet::MAX_CPU)
            .filter(|&cpu| allowed.is_set(cpu))
            .cycle();
        rayon::current_thread_index()
            .map_or(Some(sched_getcpu()), |worker| cpus.nth(worker))
            .map(|cpu| cpu as u64)
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    pub(super) fn bind(_: Option<u64>) {}

    pub(super) fn choose_cpu() -> Option<u64> {
        None
    }
}

/// A file with no name, which a child writes and this process reads.
pub(crate) struct Capture {
    file: File,
    read: u64,
}

impl Capture {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self {
            file: tempfile::tempfile()?,
            read: 0,
        })
    }

    pub(crate) fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Passes on what has been written since last time.
    pub(crate) fn drain(&mut self, mut receive: impl FnMut(&[u8])) -> io::Result<()> {
        let mut chunk = [0; 1 << 15];
        let end = self.file.metadata()?.len();
        while self.read < end {
            let length = self.file.read_at(&mut chunk, self.read)?;
            self.read = if length == 0 {
                end
            } else {
                self.read + length as u64
            };
            receive(&chunk[..length]);
        }
        Ok(())
    }

    /// The first 16 kB that have not been read, as text.
    pub(crate) fn text(&mut self) -> io::Result<String> {
        let mut bytes = vec![0; 16 << 10];
        let length = self.file.read_at(&mut bytes, self.read)?;
        let cut = if length == bytes.len() {
            "\n(the rest is left out)"
        } else {
            ""
        };
        Ok(format!(
            "{}{cut}",
            String::from_utf8_lossy(&bytes[..length]).trim_end()
        ))
    }
}

/// A file with no name that holds `bytes`.
pub(crate) fn input(bytes: &[u8]) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    file.rewind()?;
    Ok(file)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Status(ExitStatus),
    OutOfTime(u64),
    TooMuchOutput(u64),
}

impl Exit {
    pub(crate) fn code(self) -> Option<i32> {
        match self {
            Self::Status(status) => status.code(),
            _ => None,
        }
    }
}

impl std::fmt::Display for Exit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Status(status) => write!(f, "ended with {status}"),
            Self::OutOfTime(seconds) => write!(f, "timed out after {seconds} s"),
            Self::TooMuchOutput(bytes) => {
                write!(f, "wrote more than the limit of {} MB", bytes / MEGABYTE)
            }
        }
    }
}

struct KilledOnDrop(Child);

impl Drop for KilledOnDrop {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Limits {
    /// A command for `program`, to be given to [`run`](Self::run).
    pub(crate) fn command(self, program: impl AsRef<OsStr>) -> io::Result<Command> {
        let cpu = platform::choose_cpu().filter(|_| self.pinned);
        // The CPU limit is for grandchildren, such as a linker, which the clock below does not stop.
        let cpu_seconds = self.seconds.map(|seconds| 4 * seconds + 10);
        let numbers = [
            Some(process::id().into()),
            cpu,
            cpu_seconds,
            self.memory,
            self.output,
        ];
        let mut command = Command::new(env::current_exe()?);
        command.arg(CONFINE).args(numbers.map(|number| {
            number.map_or(OsString::from("none"), |number| number.to_string().into())
        }));
        command.arg(program).stdin(process::Stdio::null());
        Ok(command)
    }

    /// Runs `command` to its end, calling `poll` as it goes and once afterwards.
    pub(crate) fn run(
        self,
        command: &mut Command,
        mut poll: impl FnMut() -> io::Result<()>,
    ) -> io::Result<Exit> {
        let began = Instant::now();
        let mut child = KilledOnDrop(command.spawn()?);
        let exit = loop {
            match (child.0.try_wait()?, self.seconds, self.output) {
                (Some(status), _, Some(bytes))
                    if status.signal() == Some(Signal::XFSZ.as_raw()) =>
                {
                    break Exit::TooMuchOutput(bytes);
                }
                (Some(status), ..) => break Exit::Status(status),
                (None, Some(seconds), _) if began.elapsed().as_secs() >= seconds => {
                    break Exit::OutOfTime(seconds);
                }
                _ => poll()?,
            }
            thread::sleep(
                (began.elapsed() / 20).clamp(Duration::from_micros(200), Duration::from_millis(10)),
            );
        };
        drop(child);
        poll().map(|()| exit)
    }

    /// Runs `command`, and returns all that it printed if it fails.
    pub(crate) fn run_quietly(self, command: &mut Command) -> io::Result<Result<(), String>> {
        let mut printed = Capture::new()?;
        let exit = self.run(
            command.stdout(printed.handle()?).stderr(printed.handle()?),
            || Ok(()),
        )?;
        Ok(match exit.code() {
            Some(0) => Ok(()),
            Some(_) => Err(printed.text()?),
            None => Err(format!("{}\nthe compiler {exit}", printed.text()?)
                .trim_start()
                .into()),
        })
    }
}

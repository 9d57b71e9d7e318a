//! Booting a kernel image.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::symlink,
    path::{self, Path, PathBuf},
    process::Command,
    slice,
    sync::OnceLock,
};

use rustix::process::Signal;
use sched_scenario::{
    Note, Recorder,
    wire::{Decoder, Job, KERNEL_CPUS, Report, Request},
};

use crate::{
    Error, Result,
    build::tool_folders,
    process::{Capture, Exit, Limits, READABLE, Sandbox, TimeLimit},
    tell,
    tools::Tool,
};

const PROGRAM: &str = "qemu-system-i386";
/// What the kernel's two ways of powering off come to.
const POWERED_OFF: i32 = 33;
const FAILED: i32 = 35;

/// How guest time passes.
#[derive(Clone, Copy)]
pub enum Clock {
    /// An instruction takes 2^n ns, and halting takes no time, so every run is the same.
    Instructions(u8),
    /// Guest time passes as it does on the host, so runs differ.
    Host,
}

/// QEMU, and how to start it.
#[derive(Clone)]
pub struct Qemu {
    program: PathBuf,
    clock: Clock,
    memory_mb: u64,
    gdb: Option<u16>,
    limits: Limits,
}

/// How a boot ended.
pub struct Booted {
    /// Whether the kernel powered off with nothing wrong.
    pub success: bool,
    /// The kernel's own counts.
    pub report: Option<Report>,
    /// Why the host had to end the run, if it did.
    pub stopped: Option<String>,
}

impl Qemu {
    /// Finds QEMU. With a `gdb` port, it waits there for a debugger and has no time limit.
    pub fn find(clock: Clock, memory_mb: u64, limits: Limits, gdb: Option<u16>) -> Result<Self> {
        let limits = Limits {
            pinned: true,
            time: limits.time.filter(|_| gdb.is_none()),
            ..limits
        };
        Ok(Self {
            program: Self::program()?,
            clock,
            memory_mb,
            gdb,
            limits,
        })
    }

    pub(crate) fn program() -> Result<PathBuf> {
        let missing = |_| {
            Error::Missing(format!(
                "{PROGRAM} is not on the PATH; {}",
                Tool::Qemu.advice()
            ))
        };
        Ok(path::absolute(which::which(PROGRAM).map_err(missing)?)?)
    }

    pub(crate) fn has_debugger(&self) -> bool {
        self.gdb.is_some()
    }

    /// What QEMU must read: its programs, libraries and firmware. It may be started by a script, so
    /// it is asked where the firmware is, and the rest is taken to lie beside that.
    fn installation(&self) -> io::Result<Vec<PathBuf>> {
        let answer = Command::new(&self.program)
            .args(["-L", "help"])
            .output()?
            .stdout;
        let mut readable: Vec<PathBuf> = String::from_utf8_lossy(&answer)
            .lines()
            .filter_map(|line| Path::new(line).canonicalize().ok())
            .collect();
        let shares = readable
            .iter()
            .filter_map(|folder| folder.parent().filter(|above| above.ends_with("share")));
        let prefixes = shares.filter_map(Path::parent).chain([Path::new("/usr")]);
        let roots = prefixes
            .flat_map(|prefix| {
                [
                    Some(prefix),
                    prefix.parent().filter(|_| prefix.ends_with("usr")),
                ]
            })
            .flatten();
        let tools: Vec<PathBuf> = roots.flat_map(tool_folders).collect();
        readable.extend(tools.into_iter().chain([self.program.canonicalize()?]));
        Ok(readable)
    }

    /// A sandbox in which QEMU can read its installation and `image`, and write only in `folder`.
    fn sandbox(&self, folder: &Path, image: &Path) -> Option<Sandbox> {
        static INSTALLATION: OnceLock<Option<Vec<PathBuf>>> = OnceLock::new();
        let try_out = || -> Result<Option<Vec<PathBuf>>> {
            let readable = self.installation()?;
            let mut command = self.limits.command(
                &self.program,
                Some(Sandbox::for_compiler(folder, readable.clone())),
            )?;
            let (exit, _) = self.limits.run_quietly(command.arg("-version"), READABLE)?;
            Ok((exit.code() == Some(0)).then_some(readable))
        };
        let find = || {
            try_out().ok().flatten().or_else(|| {
                tell("warning: this QEMU cannot start in the sandbox, so it is not confined");
                None
            })
        };
        let readable = self
            .limits
            .sandboxed
            .then(|| INSTALLATION.get_or_init(find))?
            .as_ref()?;
        Some(Sandbox::for_compiler(
            folder,
            [readable, &[image.into()][..]].concat(),
        ))
    }

    /// QEMU opens the kernel and the module twice, which `/dev/fd` does not allow on every Unix, and
    /// it splits a path at a comma or a space. So it starts in `folder`, and is given plain names.
    fn command(&self, folder: &Path, image: &Path, requests: &[Request]) -> io::Result<Command> {
        symlink(path::absolute(image)?, folder.join("kernel"))?;
        let encoded: Vec<u8> = requests.iter().flat_map(Request::encode).collect();
        fs::write(folder.join("request"), encoded)?;
        let cpus = requests[0].policies.cpus;
        let is_parallel = cpus > 1 && matches!(self.clock, Clock::Host);
        let mut command = Limits {
            pinned: !is_parallel,
            ..self.limits
        }
        .command(&self.program, self.sandbox(folder, image))?;
        command
            .current_dir(folder)
            .args([
                "-nodefaults",
                "-no-user-config",
                "-display",
                "none",
                "-no-reboot",
            ])
            .args(["-smp", &cpus.to_string()])
            .args([
                "-accel",
                if is_parallel {
                    "tcg,thread=multi"
                } else {
                    "tcg"
                },
                "-m",
                &self.memory_mb.to_string(),
            ])
            .args(["-device", "isa-debug-exit,iobase=0xf4,iosize=4"])
            .args(["-debugcon", "file:frames", "-serial", "file:console"])
            .args(["-initrd", "request", "-kernel", "kernel"]);
        if let Clock::Instructions(shift) = self.clock {
            command.args([
                "-icount",
                &format!("shift={shift},sleep=off"),
                "-rtc",
                "clock=vm",
            ]);
        }
        if let Some(port) = self.gdb {
            command.args(["-S", "-gdb", &format!("tcp:127.0.0.1:{port}")]);
            tell(format_args!(
                "waiting for a debugger: {}",
                crate::debugger::command_to_attach(image, port)
            ));
        }
        Ok(command)
    }

    /// Runs QEMU to its end, and says how that came about, and why if it was not the kernel's own doing.
    fn run(
        &self,
        image: &Path,
        requests: &[Request],
        frames: &mut dyn FnMut(&[u8]),
        console: &mut dyn FnMut(&[u8]),
    ) -> Result<(Exit, Option<String>)> {
        let request = &requests[0];
        if request.policies.cpus > KERNEL_CPUS {
            return Err(Error::Input(format!(
                "the kernel has at most {KERNEL_CPUS} CPUs; the simulator has more"
            )));
        }
        let folder = tempfile::Builder::new().prefix("schedlab-boot").tempdir()?;
        let capture = |name: &str| File::create_new(folder.path().join(name)).map(Capture::of);
        let (mut sent, mut serial, mut complaints) =
            (capture("frames")?, capture("console")?, Capture::new()?);
        let mut command = self.command(folder.path(), image, requests)?;
        let mut folder = Some(folder);

        let exit = self.limits.run(
            command
                .stdout(complaints.handle()?)
                .stderr(complaints.handle()?),
            || {
                serial.drain(&mut *console)?;
                sent.drain(|bytes| {
                    // The kernel is running, so the names can go. A kill then leaves nothing behind.
                    folder = None;
                    frames(bytes);
                })
            },
        )?;
        let complaints = complaints.text(READABLE)?;
        let stopped = match (exit, exit.code()) {
            (_, Some(POWERED_OFF | FAILED)) => None,
            (_, Some(0)) if !complaints.contains("terminating on signal") => {
                Some("the machine reset itself, or the debugger ended it".into())
            }
            // C code can make QEMU exit with any odd status, or abort, but only once the kernel runs.
            (Exit::Status(_), _)
                if folder.is_none()
                    && matches!(request.job, Job::Pintos { .. })
                    && !exit.is_signal(Signal::KILL)
                    && exit.code() != Some(0) =>
            {
                Some(format!("QEMU {exit}"))
            }
            (Exit::Status(_), _) => {
                return Err(Error::Missing(format!(
                    "QEMU {exit}: {complaints}{}",
                    self.limits.sandbox_hint()
                )));
            }
            (Exit::OutOfTime(TimeLimit::Wall(_)), _) => {
                Some(format!("QEMU {exit}; --timeout allows more"))
            }
            _ => Some(format!("QEMU {exit}")),
        };
        Ok((exit, stopped))
    }

    /// Boots `image` with one request or more, and gives all that the kernel sends, and why it was stopped if it was.
    pub(crate) fn boot_for_bytes(
        &self,
        image: &Path,
        requests: &[Request],
    ) -> Result<(Vec<u8>, Option<String>)> {
        let mut sent = Vec::new();
        let (_, stopped) = self.run(
            image,
            requests,
            &mut |bytes| sent.extend_from_slice(bytes),
            &mut |_| {},
        )?;
        Ok((sent, stopped))
    }

    /// Boots `image` with `request`. The recorder always hears an ending.
    pub fn boot(
        &self,
        image: &Path,
        request: &Request,
        recorder: &mut dyn Recorder,
        console: &mut dyn FnMut(&[u8]),
    ) -> Result<Booted> {
        let mut decoder = Decoder::default();
        let (exit, stopped) = self.run(
            image,
            slice::from_ref(request),
            &mut |bytes| decoder.feed(bytes, recorder),
            console,
        )?;
        // Unlike C code, a scenario cannot garble or cut short what the kernel sends. A full disk can.
        if stopped.is_none()
            && !decoder.ended
            && matches!(request.job, Job::Trace(_) | Job::Measure(_))
        {
            return Err(io::Error::other("QEMU could not write all the kernel's events").into());
        }
        let stopped = decoder
            .damage
            .map(|damaged| format!("the kernel's events cannot be read: {damaged}"))
            .or(stopped);
        if !decoder.ended {
            let cause = stopped
                .as_deref()
                .unwrap_or("the kernel powered off too early");
            recorder.note(decoder.clock, Note::Crash(cause));
        }
        Ok(Booted {
            success: exit.code() == Some(POWERED_OFF) && stopped.is_none(),
            report: decoder.report,
            stopped,
        })
    }
}

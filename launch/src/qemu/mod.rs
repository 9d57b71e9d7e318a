//! Booting a kernel image.

mod installation;

use std::{
    fmt,
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::symlink,
    path::{self, Path},
    process::Command,
    slice,
};

use installation::Installation;
use sched_locale::{tr, tr_str};
use sched_scenario::{
    Note, Recorder,
    wire::{Decoder, Job, KERNEL_CPUS, Report, Request},
};

use crate::{
    Architecture, Error, Result,
    process::{Capture, Exit, Limits, READABLE, require_room},
    scratch_folder, tell,
};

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
    installation: &'static Installation,
    clock: Clock,
    memory_mb: u64,
    gdb: Option<u16>,
    limits: Limits,
}

/// Why QEMU has ended without the kernel powering off.
pub(crate) enum Stop {
    Reset,
    Crash(Exit),
    Limit(Exit),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reset => f.write_str(tr_str!(
                "the machine reset itself, or the debugger ended it"
            )),
            Self::Crash(exit) | Self::Limit(exit) => write!(f, "QEMU {exit}"),
        }
    }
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
            installation: Installation::find(Architecture::I386)?,
            clock,
            memory_mb,
            gdb,
            limits,
        })
    }

    /// The same, for a kernel of this `architecture`.
    pub(crate) fn emulating(self, architecture: Architecture) -> Result<Self> {
        Ok(Self {
            installation: Installation::find(architecture)?,
            ..self
        })
    }

    pub(crate) fn has_debugger(&self) -> bool {
        self.gdb.is_some()
    }

    /// QEMU opens the kernel and the module twice, which `/dev/fd` does not allow on every Unix, and
    /// it splits a path at a comma or a space. So it starts in `folder`, and is given plain names.
    fn command(&self, folder: &Path, image: &Path, requests: &[Request]) -> io::Result<Command> {
        symlink(path::absolute(image)?, folder.join("kernel"))?;
        let encoded: Vec<u8> = requests.iter().flat_map(Request::encode).collect();
        fs::write(folder.join("request"), encoded)?;
        let (qemu, cpus) = (self.installation, requests[0].policies.cpus);
        let is_parallel = cpus > 1 && matches!(self.clock, Clock::Host);
        let mut command = Limits {
            pinned: !is_parallel,
            ..self.limits
        }
        .command(&qemu.program, qemu.sandbox(self.limits, folder, image))?;
        command
            .current_dir(folder)
            .args(["-nodefaults", "-display", "none", "-no-reboot"])
            .args(qemu.has("-no-user-config").then_some("-no-user-config"))
            .args(["-smp", &cpus.to_string(), "-m", &self.memory_mb.to_string()])
            .args(match (qemu.has("-accel"), is_parallel) {
                (true, true) => ["-accel", "tcg,thread=multi"],
                (true, false) => ["-accel", "tcg"],
                (false, _) => ["-machine", "accel=tcg"],
            })
            .args(["-device", "isa-debug-exit,iobase=0xf4,iosize=4"])
            .args(["-debugcon", "stdio", "-serial", "file:console"])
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
            tell(tr!(
                "waiting for a debugger: {}",
                crate::debugger::command_to_attach(image, port, &requests[0].job)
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
    ) -> Result<(Exit, Option<Stop>)> {
        let request = &requests[0];
        if request.policies.cpus > KERNEL_CPUS {
            return Err(Error::Input(tr!(
                "the kernel has at most {KERNEL_CPUS} CPUs; the simulator has more"
            )));
        }
        let folder = scratch_folder()?;
        let mut serial = Capture::of(File::create_new(folder.path().join("console"))?);
        let (mut sent, mut complaints) = (Capture::new()?, Capture::new()?);
        let mut command = self.command(folder.path(), image, requests)?;
        let (mut has_started, mut has_printed) = (false, false);
        let exit = self.limits.run(
            command.stdout(sent.handle()?).stderr(complaints.handle()?),
            || {
                serial.drain(|bytes| {
                    has_printed = true;
                    console(bytes);
                })?;
                sent.drain(|bytes| {
                    has_started = true;
                    frames(bytes);
                })
            },
        )?;
        // QEMU drops what it cannot write to the console's file, and does not say so.
        if has_printed
            && File::options()
                .append(true)
                .open(folder.path().join("console"))?
                .write_all(&[0; 4096])
                .is_err()
        {
            require_room(folder.path())?;
        }
        let complaints = complaints.text(READABLE)?;
        let stopped = match (exit, exit.code()) {
            (_, Some(POWERED_OFF | FAILED)) if has_started => None,
            // QEMU exits with 0 both on a reset and when it is told to end, and has only these words for the latter.
            (_, Some(0))
                if (has_started || self.has_debugger())
                    && !complaints.contains("terminating on signal") =>
            {
                Some(Stop::Reset)
            }
            // C code can make QEMU exit with any odd status, or abort, but only once the kernel runs.
            (Exit::Status(_), code)
                if has_started
                    && matches!(request.job, Job::Pintos { .. })
                    && !exit.seen_through_shell().is_killed()
                    && code != Some(0) =>
            {
                Some(Stop::Crash(exit))
            }
            (Exit::Status(_), _) => {
                return Err(Error::Missing(format!(
                    "QEMU {exit}: {complaints}{}",
                    self.limits.sandbox_hint()
                )));
            }
            _ => Some(Stop::Limit(exit)),
        };
        Ok((exit, stopped))
    }

    /// Boots `image` with one request or more, and gives all that the kernel sends, and why it was stopped if it was.
    pub(crate) fn boot_for_bytes(
        &self,
        image: &Path,
        requests: &[Request],
    ) -> Result<(Vec<u8>, Option<Stop>)> {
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
            return Err(
                io::Error::other(tr_str!("QEMU could not write all the kernel's events")).into(),
            );
        }
        let stopped = stopped.map(|stop| match stop {
            Stop::Limit(Exit::OutOfTime(_)) if !self.limits.sandboxed => {
                tr!("{stop}; --timeout allows more")
            }
            _ => stop.to_string(),
        });
        let stopped = decoder
            .damage
            .map(|damaged| tr!("the kernel's events cannot be read: {damaged}"))
            .or(stopped);
        if !decoder.ended {
            let cause = stopped
                .as_deref()
                .unwrap_or(tr_str!("the kernel powered off too early"));
            recorder.note(decoder.clock, Note::Crash(cause));
        }
        Ok(Booted {
            success: exit.code() == Some(POWERED_OFF) && stopped.is_none(),
            report: decoder.report,
            stopped,
        })
    }
}

//! Booting a kernel image.

use std::path::{Path, PathBuf};

use command_fds::{CommandFdExt, FdMapping};
use sched_scenario::{
    Note, Recorder,
    wire::{Decoder, Order, Report},
};

use crate::{
    error::{Error, Result},
    output,
    process::{self, Capture, Exit, Limits},
};

const PROGRAM: &str = "qemu-system-i386";
/// What the kernel's two ways of powering off come to.
const POWERED_OFF: i32 = 33;
const FAILED: i32 = 35;

/// How guest time passes.
#[derive(Clone, Copy)]
pub(crate) enum Clock {
    /// An instruction takes 2^n ns, and halting takes no time, so every run is the same.
    Instructions(u8),
    Host,
}

pub(crate) struct Qemu {
    pub(crate) program: PathBuf,
    pub(crate) clock: Clock,
    pub(crate) memory_mb: u64,
    pub(crate) gdb: Option<u16>,
    pub(crate) limits: Limits,
}

pub(crate) struct Booted {
    /// Whether the kernel powered off with nothing wrong.
    pub(crate) success: bool,
    pub(crate) report: Option<Report>,
    /// Why the host had to end the run, if it did.
    pub(crate) stopped: Option<String>,
}

pub(crate) fn find() -> Result<PathBuf> {
    which::which(PROGRAM).map_err(|_| {
        Error::Missing(format!(
            "{PROGRAM} is not on the PATH; install it with `sudo apt-get install qemu-system-x86` \
             (Fedora: `sudo dnf install qemu-system-x86`; macOS: `brew install qemu`), or run `scripts/setup` in a checkout"
        ))
    })
}

impl Qemu {
    /// Boots `image` with `order`. The recorder always hears an ending.
    pub(crate) fn boot(
        &self,
        image: &Path,
        order: &Order,
        recorder: &mut dyn Recorder,
        console: &mut dyn FnMut(&[u8]),
    ) -> Result<Booted> {
        let limits = Limits {
            pinned: true,
            seconds: self.limits.seconds.filter(|_| self.gdb.is_none()),
            ..self.limits
        };
        let (mut frames, mut serial, mut complaints) =
            (Capture::new()?, Capture::new()?, Capture::new()?);
        let mut command = limits.command(&self.program)?;
        command.args([
            "-nodefaults",
            "-no-user-config",
            "-display",
            "none",
            "-no-reboot",
            "-accel",
            "tcg",
            "-m",
            &self.memory_mb.to_string(),
        ]);
        command.args([
            "-device",
            "isa-debug-exit,iobase=0xf4,iosize=4",
            "-debugcon",
            "file:/dev/fd/3",
            "-serial",
            "file:/dev/fd/4",
        ]);
        // By descriptor, since QEMU would split a path at a comma or a space.
        command.args(["-initrd", "/dev/fd/5", "-kernel", "/dev/fd/6"]);
        let files = [
            frames.handle()?,
            serial.handle()?,
            process::input(&order.encode())?,
            std::fs::File::open(image)?,
        ];
        let mappings = files
            .into_iter()
            .zip(3..)
            .map(|(file, child_fd)| FdMapping {
                parent_fd: file.into(),
                child_fd,
            });
        command
            .fd_mappings(mappings.collect())
            .map_err(std::io::Error::other)?;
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
            output::report(format_args!(
                "waiting for a debugger: gdb '{}' -ex 'target remote 127.0.0.1:{port}'",
                image.display()
            ));
        }
        let mut decoder = Decoder::default();

        let exit = limits.run(
            command
                .stdout(complaints.handle()?)
                .stderr(complaints.handle()?),
            || {
                serial.drain(&mut *console)?;
                frames.drain(|bytes| decoder.feed(bytes, recorder))
            },
        )?;
        let stopped = match (exit, exit.code(), decoder.damage) {
            (_, _, Some(damaged)) => Some(format!("the kernel's events cannot be read: {damaged}")),
            (_, Some(POWERED_OFF | FAILED), _) => None,
            (_, Some(0), _) => Some("the machine reset itself, or the debugger ended it".into()),
            (Exit::Status(_), Some(_), _) => {
                return Err(Error::Missing(format!(
                    "QEMU {exit}: {}",
                    complaints.text()?
                )));
            }
            (Exit::OutOfTime(_), ..) => Some(format!("QEMU {exit}; --timeout allows more")),
            _ => Some(format!("QEMU {exit}")),
        };
        if !decoder.ended {
            recorder.note(
                decoder.clock,
                Note::Crash(
                    stopped
                        .as_deref()
                        .unwrap_or("the kernel powered off too early"),
                ),
            );
        }
        Ok(Booted {
            success: exit.code() == Some(POWERED_OFF) && stopped.is_none(),
            report: decoder.report,
            stopped,
        })
    }
}

//! The QEMU of this machine: where it is, which options it takes, and what it reads.

use std::{
    io,
    path::{self, Path, PathBuf},
    process::Command,
    sync::OnceLock,
};

use sched_locale::{tr, tr_str};

use crate::{
    Architecture, Error, Limits, Result,
    process::{READABLE, Sandbox, tool_folders},
    tell,
    tools::Tool,
};

/// The second boots an i386 kernel too, and is the one that a course with a 64-bit Pintos has.
const PROGRAMS: [&str; 2] = ["qemu-system-i386", "qemu-system-x86_64"];

pub(super) struct Installation {
    pub(super) program: PathBuf,
    /// What `-help` prints.
    help: String,
    /// What it must read, if it can start in a sandbox.
    readable: OnceLock<Option<Vec<PathBuf>>>,
}

impl Installation {
    pub(super) fn find(architecture: Architecture) -> Result<&'static Self> {
        static FOUND: [OnceLock<Installation>; 2] = [const { OnceLock::new() }; _];
        let (known, names) = match architecture {
            Architecture::I386 => (&FOUND[0], &PROGRAMS[..]),
            Architecture::X86_64 => (&FOUND[1], &PROGRAMS[1..]),
        };
        if let Some(found) = known.get() {
            return Ok(found);
        }
        let program = names
            .iter()
            .find_map(|name| which::which(name).ok())
            .ok_or_else(|| {
                Error::Missing(tr!(
                    "{} is not on the PATH; {}",
                    names[0],
                    Tool::Qemu.advice()
                ))
            })?;
        let (program, limits) = (path::absolute(program)?, Limits::default());
        let (exit, help) =
            limits.run_quietly(limits.command(&program, None)?.arg("-help"), 16 * READABLE)?;
        if exit.code() != Some(0) {
            return Err(Error::Missing(format!(
                "`{} -help` {exit}: {help}",
                program.display()
            )));
        }
        let found = Self {
            program,
            help,
            readable: OnceLock::new(),
        };
        // Without this, a halted kernel waits in real time, and no two runs are the same.
        if !found
            .usage_of("-icount")
            .is_some_and(|usage| usage.contains("sleep="))
        {
            return Err(Error::Missing(tr!(
                "{} is too old, since its -icount has no `sleep`; schedlab needs QEMU 2.5 or later",
                found.program.display()
            )));
        }
        Ok(known.get_or_init(|| found))
    }

    fn usage_of(&self, option: &str) -> Option<&str> {
        self.help
            .lines()
            .find(|line| line.split(' ').next() == Some(option))
    }

    pub(super) fn has(&self, option: &str) -> bool {
        self.usage_of(option).is_some()
    }

    /// Its programs, libraries and firmware. It may be started by a script, so it is asked where the
    /// firmware is, and the rest is taken to lie beside that.
    fn files(&self) -> io::Result<Vec<PathBuf>> {
        // An old QEMU takes `help` for a folder and starts a machine. The kernel that is none stops it.
        let question = [
            "-L",
            "help",
            "-nodefaults",
            "-display",
            "none",
            "-kernel",
            "/dev/null/none",
        ];
        let answer = Command::new(&self.program).args(question).output()?.stdout;
        let program = self.program.canonicalize()?;
        let prefixes = [
            program.parent().and_then(Path::parent),
            Some(Path::new("/usr")),
        ];
        let usual = prefixes
            .into_iter()
            .flatten()
            .flat_map(|prefix| ["share/qemu", "share/seabios"].map(|folder| prefix.join(folder)));
        let answer = String::from_utf8_lossy(&answer);
        let mut readable: Vec<PathBuf> = answer
            .lines()
            .map(PathBuf::from)
            .chain(usual)
            .filter_map(|folder| folder.canonicalize().ok())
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
        readable.extend(tools.into_iter().chain([program]));
        Ok(readable)
    }

    /// A sandbox in which QEMU can read its installation and `image`, and write only in `folder`.
    pub(super) fn sandbox(&self, limits: Limits, folder: &Path, image: &Path) -> Option<Sandbox> {
        let try_out = || -> Result<Option<Vec<PathBuf>>> {
            let readable = self.files()?;
            let mut command = limits.command(
                &self.program,
                Some(Sandbox::for_compiler(folder, readable.clone())),
            )?;
            let (exit, _) = limits.run_quietly(command.arg("-version"), READABLE)?;
            Ok((exit.code() == Some(0)).then_some(readable))
        };
        // A second try keeps one killed call from lifting the sandbox.
        let find = || {
            (0..2).find_map(|_| try_out().ok().flatten()).or_else(|| {
                tell(tr_str!(
                    "warning: this QEMU cannot start in the sandbox, so it is not confined"
                ));
                None
            })
        };
        let readable = limits
            .sandboxed
            .then(|| self.readable.get_or_init(find))?
            .as_ref()?;
        Some(Sandbox::for_compiler(
            folder,
            [readable, &[image.into()][..]].concat(),
        ))
    }
}

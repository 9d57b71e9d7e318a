//! Giving a simulator or a kernel to gdb.

use std::{
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
    process::Command,
};

use sched_locale::{tr, tr_str};
use sched_scenario::{
    Note, Recorder,
    wire::{Decoder, Job, Request},
};

use crate::{Error, Result, quoted, tell, tools::Tool};

/// The script that has gdb show a thread as the trace does.
const PRINTERS: &str = "printers.py";
/// The kernel passes that label just before a preemption, as if the solution's next instruction had called it.
const GO_TO_PREEMPTION: &str = " -ex 'break *a_tick_comes' -ex continue -ex up";

pub(crate) fn find() -> Result<PathBuf> {
    which::which("gdb")
        .map_err(|_| Error::Missing(tr!("gdb is not on the PATH; {}", Tool::Gdb.advice())))
}

pub(crate) fn put_printers_in(folder: &Path) -> io::Result<()> {
    fs::write(
        folder.join(PRINTERS),
        include_str!("../harness/printers.py"),
    )
}

/// The arguments that give gdb `image`, with the sources and the printers that lie beside it.
fn arguments_for(image: &Path) -> Vec<OsString> {
    let folder = image.parent().unwrap_or(image);
    let mut arguments: Vec<OsString> = vec![image.into(), "-directory".into(), folder.into()];
    if folder.join(PRINTERS).exists() {
        arguments.extend(["-x".into(), folder.join(PRINTERS).into()]);
    }
    arguments
}

/// The line for a shell that debugs the kernel `image`, which waits on `port` to do `job`.
pub(crate) fn command_to_attach(image: &Path, port: u16, job: &Job) -> String {
    let is_preempted = matches!(job, Job::Pintos { programs, .. } if programs.iter().any(|program| !program.preemptions.is_empty()));
    let words: Vec<String> = arguments_for(image)
        .iter()
        .map(|word| quoted(word.as_ref()))
        .collect();
    format!(
        "gdb {} -ex 'target remote 127.0.0.1:{port}'{}",
        words.join(" "),
        if is_preempted { GO_TO_PREEMPTION } else { "" }
    )
}

/// Gives the terminal to gdb, and afterwards replays the last run in it to `recorder`.
pub(crate) fn simulate(
    program: &Path,
    request: Request,
    recorder: &mut dyn Recorder,
) -> Result<()> {
    let gdb = find()?;
    let folder = crate::scratch_folder()?;
    fs::write(
        folder.path().join("request"),
        Request {
            patience_ms: 0,
            ..request
        }
        .encode(),
    )?;
    tell(tr_str!(
        "in gdb, try `break src/ready.rs:30`, `run`, `print *self` and `info locals`; the trace follows when you quit"
    ));
    // Ctrl-C is for gdb.
    let interrupts = signal_hook::flag::register(
        signal_hook::consts::SIGINT,
        std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false)),
    )?;
    Command::new(gdb)
        .current_dir(folder.path())
        .args([
            "-quiet",
            "-iex",
            "set auto-load off",
            "-ex",
            "set args < request > frames",
        ])
        .args(arguments_for(program))
        .status()?;
    signal_hook::low_level::unregister(interrupts);
    let mut decoder = Decoder::default();
    decoder.feed(
        &fs::read(folder.path().join("frames")).unwrap_or_default(),
        recorder,
    );
    if !decoder.ended {
        recorder.note(
            decoder.clock,
            Note::Crash(tr_str!("the debugger ended the run")),
        );
    }
    Ok(())
}

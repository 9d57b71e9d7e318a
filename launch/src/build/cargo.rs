//! Calling cargo, untouched by the user's settings.

use std::{
    env,
    io::IsTerminal,
    path::Path,
    process::{Command, Stdio},
};

use sched_locale::tr;

use super::toolchain::Toolchain;
use crate::{
    Error, Result,
    process::{Capture, Limits, READABLE},
    tools::Tool,
};

fn cargo(toolchain: &Toolchain, root: &Path) -> Result<Command> {
    let mut command = Limits::default().command(toolchain.cargo(), None)?;
    forget_outer_build(&mut command);
    // The user's `build.build-dir` would put most of the libraries elsewhere.
    command
        .current_dir(root)
        .env("RUSTC", toolchain.rustc())
        .env("CARGO_BUILD_BUILD_DIR", root.join("target"));
    Ok(command)
}

/// A release build of the crate in `root`, into its own `target`.
pub(super) fn build(toolchain: &Toolchain, root: &Path) -> Result<Command> {
    let mut command = cargo(toolchain, root)?;
    command.args([
        "build",
        "--release",
        "--message-format=json-render-diagnostics",
        "--target-dir",
        "target",
    ]);
    Ok(command)
}

/// A description of the packages that the crate in `root` has been built from.
pub(super) fn metadata(toolchain: &Toolchain, root: &Path) -> Result<Command> {
    let mut command = cargo(toolchain, root)?;
    command.args([
        "metadata",
        "--quiet",
        "--format-version=1",
        "--filter-platform",
        toolchain.host(),
    ]);
    Ok(command)
}

/// Runs `command`, with cargo's own progress on a terminal, and returns its messages. The inner error
/// is what it has said of a failure, unless the terminal has shown that.
pub(super) fn try_run(command: &mut Command) -> Result<std::result::Result<Vec<u8>, String>> {
    let (mut messages, mut log, mut json) = (Capture::new()?, Capture::new()?, Vec::new());
    let progress = if std::io::stderr().is_terminal() {
        Stdio::inherit()
    } else {
        log.handle()?.into()
    };
    let exit = Limits::default()
        .run(command.stdout(messages.handle()?).stderr(progress), || {
            messages.drain(|bytes| json.extend(bytes))
        })?;
    Ok(match exit.code() {
        Some(0) => Ok(json),
        _ => Err(format!("cargo {exit}\n{}", log.text(READABLE)?)),
    })
}

/// [`try_run`], for a build of our own code, which can fail only for what this machine lacks.
pub(super) fn run(command: &mut Command) -> Result<Vec<u8>> {
    try_run(command)?.map_err(|log| {
        Error::Missing(tr!(
            "the first build needs the crate registry, and a linker ({}); {log}",
            Tool::HostCompiler.advice()
        ))
    })
}

/// schedlab may itself be running under cargo, whose settings are not meant for this build.
fn forget_outer_build(command: &mut Command) {
    const PREFIXES: [&str; 8] = [
        "RUSTC",
        "RUSTFLAGS",
        "CARGO_ENCODED",
        "CARGO_BUILD",
        "CARGO_TARGET",
        "CARGO_PROFILE",
        "CARGO_MAKEFLAGS",
        "LD_LIBRARY_PATH",
    ];
    for (name, _) in env::vars_os().filter(|(name, _)| {
        PREFIXES
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
    }) {
        command.env_remove(name);
    }
}

//! Compiling C code for the kernel, with the system's compiler.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use rayon::prelude::*;

use super::{BUILD_LIMITS, Sdk};
use crate::error::{Error, Result};

const FLAGS: [&str; 17] = [
    "-m32",
    "-march=i686",
    "-msoft-float",
    "-mno-sse",
    "-mno-mmx",
    "-std=gnu11",
    "-O1",
    "-g",
    "-nostdinc",
    "-ffreestanding",
    "-fno-pic",
    "-fcommon",
    "-fno-stack-protector",
    "-fcf-protection=none",
    "-fno-asynchronous-unwind-tables",
    // A large frame must touch the guard page, not step over it.
    "-fstack-clash-protection",
    "-Werror=implicit-function-declaration",
];

/// `CC`, or else the first of the usual names.
fn compiler() -> Result<PathBuf> {
    let chosen = env::var("CC").ok().filter(|name| !name.is_empty());
    let names = chosen
        .as_deref()
        .map_or(vec!["cc", "gcc", "clang"], |name| vec![name]);
    names.iter().find_map(|name| which::which(name).ok()).ok_or_else(|| {
        Error::Missing(format!("there is no C compiler ({}); install one with `sudo apt-get install gcc`, or name one in CC", names.join(", ")))
    })
}

/// The object code of `files` and of the C runtime. `sdk` is asked for only once a compiler is found.
pub(crate) fn compile_c(
    files: &[PathBuf],
    include: &[PathBuf],
    sdk: impl FnOnce() -> Result<Sdk>,
) -> Result<(Vec<Vec<u8>>, Sdk)> {
    for path in files.iter().chain(include) {
        fs::metadata(path).map_err(|error| Error::file("read", path, error))?;
    }
    let compiler = compiler()?;
    let answer = Command::new(&compiler)
        .args(["-m32", "-print-file-name=include"])
        .output()
        .ok()
        .filter(|answer| answer.status.success());
    let cannot = || {
        Error::Missing(format!(
            "the C compiler {} cannot compile for i386; name one that can in CC",
            compiler.display()
        ))
    };
    let own_headers =
        PathBuf::from(String::from_utf8_lossy(&answer.ok_or_else(cannot)?.stdout).trim_end());
    let sdk = sdk()?;
    let mut runtime: Vec<PathBuf> = fs::read_dir(sdk.folder.join("c/runtime"))?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    runtime.sort();
    let compile = |file: &PathBuf| -> Result<Vec<u8>> {
        let object = tempfile::NamedTempFile::new()?;
        let mut command = BUILD_LIMITS.command(&compiler)?;
        // Our headers come first, so that a Pintos tree given for its tests does not supply its own.
        command
            .args(FLAGS)
            .arg("-I")
            .arg(sdk.folder.join("c/include"));
        for folder in include {
            command.arg("-I").arg(as_operand(folder));
        }
        command
            .arg("-isystem")
            .arg(&own_headers)
            .args(["-c", "-x", "c"])
            .arg(as_operand(file))
            .arg("-o")
            .arg(object.path());
        BUILD_LIMITS.run_quietly(&mut command)?.map_err(|printed| {
            let lacking = printed.contains("implicit-function-declaration");
            let hint = if lacking {
                ", since it calls a function that the kernel's headers do not declare"
            } else {
                ""
            };
            Error::Input(format!(
                "{} does not compile{hint}:\n{printed}",
                file.display()
            ))
        })?;
        Ok(fs::read(object.path())?)
    };
    let objects = files
        .par_iter()
        .chain(&runtime)
        .map(compile)
        .collect::<Vec<Result<Vec<u8>>>>();
    Ok((objects.into_iter().collect::<Result<_>>()?, sdk))
}

/// A path that the compiler cannot take for an option or a response file.
fn as_operand(path: &Path) -> PathBuf {
    if path.to_string_lossy().starts_with(['-', '@']) {
        Path::new(".").join(path)
    } else {
        path.into()
    }
}

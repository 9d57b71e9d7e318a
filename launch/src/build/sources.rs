//! schedlab's own sources: those built into this binary, or those that `SCHEDLAB_SRC` names.

use std::{env, fs, io, path::Path};

use sched_locale::tr;

use super::tree;
use crate::{Error, Files, Result};

// `PARTS` names the files and folders of a checkout that are needed, and `EMBEDDED` has their files.
include!(concat!(env!("OUT_DIR"), "/sources.rs"));
const VARIABLE: &str = "SCHEDLAB_SRC";

/// The core's `src`, as it was built into this binary.
pub(crate) fn core() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    EMBEDDED
        .iter()
        .copied()
        .filter(|(name, _)| name.starts_with("sched-core/src/"))
}

pub(crate) fn all() -> Result<Files> {
    let Some(root) = env::var_os(VARIABLE) else {
        return Ok(EMBEDDED
            .iter()
            .map(|&(name, bytes)| (name.into(), bytes.into()))
            .collect());
    };
    let root = Path::new(&root);
    if !PARTS.iter().all(|part| root.join(part).exists()) {
        return Err(Error::Missing(tr!(
            "{VARIABLE} is {}, which is not a checkout of schedlab",
            root.display()
        )));
    }
    let files = PARTS
        .iter()
        .flat_map(|part| tree::files_of(part, &root.join(part)));
    files
        .map(|(name, path)| {
            Ok((
                name,
                fs::read(&path).map_err(|error| Error::file("read", &path, error))?,
            ))
        })
        .collect()
}

/// The kernel's linker script and its C files, named from the kernel's own folder.
pub(crate) fn of_kernel() -> Result<Files> {
    let files = all()?.into_iter().filter_map(|(name, contents)| {
        let name = name.strip_prefix("kernel-i386/")?;
        (name.starts_with("c/") || name == "link.ld").then(|| (name.into(), contents))
    });
    Ok(files.collect())
}

/// Leaves files that are already right untouched, so that cargo does not build them again.
pub fn write_files(root: &Path, files: &Files) -> io::Result<()> {
    for (name, contents) in files {
        let path = root.join(name);
        if fs::read(&path).ok().as_ref() != Some(contents) {
            fs::create_dir_all(path.parent().unwrap_or(root))?;
            fs::write(path, contents)?;
        }
    }
    Ok(())
}

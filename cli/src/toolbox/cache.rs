//! The folder in which builds are kept. It can be deleted at any time.

use std::{
    env, fs,
    path::{Path, PathBuf},
    time::SystemTime,
};

use sha2::{Digest, Sha256};

use super::Files;
use crate::error::Result;

/// A hash of everything that goes into some result.
#[derive(Clone, Default)]
pub(crate) struct Key(Sha256);

impl Key {
    pub(crate) fn and(mut self, part: impl AsRef<[u8]>) -> Self {
        self.0.update(part.as_ref().len().to_le_bytes());
        self.0.update(part);
        self
    }

    pub(crate) fn and_files(self, files: &Files) -> Self {
        files
            .iter()
            .fold(self, |key, (name, contents)| key.and(name).and(contents))
    }

    pub(crate) fn hex(self) -> String {
        format!("{:x}", self.0.finalize())[..32].into()
    }
}

/// A folder of the cache, made if need be.
pub(super) fn folder(name: &str) -> Result<PathBuf> {
    let variable = |name: &str| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let shared = || variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let root = variable("SCHEDLAB_CACHE").or_else(|| Some(shared()?.join("schedlab")));
    let root = root.ok_or_else(|| std::io::Error::other("there is no home folder"))?;
    let folder = std::path::absolute(root.join(name))?;
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// The entry `key` of `shelf`, which `make` fills if it is new. It appears whole or not at all.
pub(super) fn entry(
    shelf: &str,
    keep: usize,
    key: &str,
    make: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let shelf = folder(shelf)?;
    let entry = shelf.join(key);
    if entry.exists() {
        let _ = fs::File::open(&entry).and_then(|folder| folder.set_modified(SystemTime::now()));
        return Ok(entry);
    }
    let draft = tempfile::tempdir_in(&shelf)?;
    make(draft.path())?;
    // Another schedlab may have got there first, with the same result.
    fs::rename(draft.path(), &entry)
        .or_else(|error| if entry.exists() { Ok(()) } else { Err(error) })?;
    prune(&shelf, keep);
    Ok(entry)
}

/// Removes all but the `keep` entries used last, sparing any that may still be in use.
fn prune(shelf: &Path, keep: usize) {
    const IN_USE_SECONDS: u64 = 3600;
    let entries = fs::read_dir(shelf).into_iter().flatten().flatten();
    let mut by_age: Vec<(u64, PathBuf)> = entries
        .filter_map(|entry| {
            Some((
                entry
                    .metadata()
                    .ok()?
                    .modified()
                    .ok()?
                    .elapsed()
                    .ok()?
                    .as_secs(),
                entry.path(),
            ))
        })
        .collect();
    by_age.sort();
    for (_, path) in by_age
        .into_iter()
        .skip(keep)
        .filter(|&(age, _)| age > IN_USE_SECONDS)
    {
        let _ = fs::remove_dir_all(path);
    }
}

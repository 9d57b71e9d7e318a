//! What the cache holds, and removing some of it.

use std::{
    collections::BTreeMap,
    env,
    fs::{self, File, Metadata, TryLockError},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use sched_locale::tr;
use walkdir::WalkDir;

use super::{BUILD_FOLDERS, DRAFT, Key, PUBLISHING, Section, VERSIONS, lock_of, root, version};
use crate::{Error, MEGABYTE, Result};

const LIMIT: &str = "SCHEDLAB_CACHE_MB";
const USUAL_LIMIT_MB: u64 = 1024;

/// The bytes that the cache may take.
pub(super) fn limit() -> Result<u64> {
    let Some(text) = env::var_os(LIMIT).filter(|text| !text.is_empty()) else {
        return Ok(USUAL_LIMIT_MB * MEGABYTE);
    };
    let megabytes: Option<u64> = text.to_str().and_then(|text| text.trim().parse().ok());
    megabytes
        .map(|megabytes| megabytes.saturating_mul(MEGABYTE))
        .ok_or_else(|| {
            Error::Input(tr!(
                "{LIMIT} is `{}`, which is not a whole number of megabytes",
                text.display()
            ))
        })
}

/// The version of schedlab to which some builds in the cache belong.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    /// The running schedlab, with the name of its folder.
    Own(String),
    /// Another version, with the name of its folder.
    Other(String),
    /// The early releases, which all built in the top folder of the cache.
    Unversioned,
}

/// An entry or a build folder, which is removed as a whole.
struct Item {
    usage: Usage,
    folder: PathBuf,
    /// What is locked while it is in use.
    lock: PathBuf,
    bytes: u64,
    last_use: SystemTime,
    /// Whether it takes a minute to make again, and not a second.
    is_costly: bool,
}

/// All that the cache holds. Anything in its folder that schedlab has not made is left out.
pub struct Inventory {
    /// The cache's folder.
    pub root: PathBuf,
    /// The bytes that it may take.
    pub limit: u64,
    items: Vec<Item>,
}

fn folders_in(parent: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    let children = fs::read_dir(parent).into_iter().flatten().flatten();
    children
        .filter(|child| child.file_type().is_ok_and(|kind| kind.is_dir()))
        .filter_map(|child| Some((child.file_name().into_string().ok()?, child.path())))
}

/// A file that has several links counts towards each of their folders in part.
fn bytes_in(folder: &Path) -> u64 {
    let files = WalkDir::new(folder).into_iter().flatten();
    let files = files.filter_map(|file| file.metadata().ok().filter(Metadata::is_file));
    files.map(|file| file.len() / file.nlink().max(1)).sum()
}

impl Inventory {
    /// Looks through the cache.
    pub fn take() -> Result<Self> {
        let (root, own) = (root()?, version()?);
        let mut inventory = Self {
            root: root.clone(),
            limit: limit()?,
            items: Vec::new(),
        };
        for (name, folder) in folders_in(&root.join(VERSIONS)) {
            inventory.add(
                &folder,
                &if name == own {
                    Usage::Own(name)
                } else {
                    Usage::Other(name)
                },
            );
        }
        if root.join(BUILD_FOLDERS).join(PUBLISHING).exists() {
            inventory.add(&root, &Usage::Unversioned);
        }
        Ok(inventory)
    }

    fn add(&mut self, version: &Path, usage: &Usage) {
        let is_entry = |name: &str| {
            name.starts_with(DRAFT)
                || (name.len() == Key::DIGITS
                    && name.bytes().all(|digit| digit.is_ascii_hexdigit()))
        };
        let entries = Section::ALL.into_iter().flat_map(|section| {
            folders_in(&version.join(section.name()))
                .filter(|(name, _)| is_entry(name))
                .map(move |(_, folder)| (folder.clone(), folder, section == Section::Libraries))
        });
        let build_folders = folders_in(&version.join(BUILD_FOLDERS))
            .map(|(_, folder)| (lock_of(&folder), folder, true))
            .filter(|(lock, ..)| lock.exists());
        self.items.extend(
            entries
                .chain(build_folders)
                .filter_map(|(lock, folder, is_costly)| {
                    Some(Item {
                        usage: usage.clone(),
                        bytes: bytes_in(&folder),
                        last_use: folder.metadata().ok()?.modified().ok()?,
                        folder,
                        lock,
                        is_costly,
                    })
                }),
        );
    }

    /// The bytes that each version takes.
    pub fn by_version(&self) -> BTreeMap<&Usage, u64> {
        let mut totals = BTreeMap::new();
        for item in &self.items {
            *totals.entry(&item.usage).or_default() += item.bytes;
        }
        totals
    }

    /// The bytes that all take together.
    pub fn bytes(&self) -> u64 {
        self.items.iter().map(|item| item.bytes).sum()
    }

    /// Removes what was used longest ago until at most `bytes` are left, or all that is left is in
    /// use. This version's libraries and build folders go last.
    pub fn shrink_to(&mut self, bytes: u64) {
        self.items.sort_by_key(|item| {
            (
                item.is_costly && matches!(item.usage, Usage::Own(_)),
                item.last_use,
            )
        });
        let mut next = 0;
        while next < self.items.len() && self.bytes() > bytes {
            if !self.items[next].remove() {
                next += 1;
            } else if self.items.remove(next).is_costly {
                // The files that it shared now count in full elsewhere.
                let costly = self.items.iter_mut().filter(|item| item.is_costly);
                costly.for_each(|item| item.bytes = bytes_in(&item.folder));
            }
        }
    }
}

impl Item {
    /// Deletes its folder unless that is in use, and says whether it did.
    fn remove(&self) -> bool {
        // NFS locks a file only for a writer, and a folder cannot be opened for writing.
        let opened = File::options()
            .write(true)
            .open(&self.lock)
            .or_else(|_| File::open(&self.lock));
        opened.is_ok_and(|lock| {
            !matches!(lock.try_lock(), Err(TryLockError::WouldBlock))
                && fs::remove_dir_all(&self.folder).is_ok()
        })
    }
}

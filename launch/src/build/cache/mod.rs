//! The folder in which builds are kept. It can be deleted at any time.
//!
//! Each version of schedlab has a folder of its own in `versions`. That has *sections* of finished
//! entries, and in `build` the *build folders* in which cargo works. A process holds a lock on whatever it
//! is using, and only what nobody holds is removed to make room.

mod inventory;
mod key;

use std::{
    collections::VecDeque,
    env,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, OnceLock, PoisonError},
    time::SystemTime,
};

pub use inventory::{Inventory, Usage};
pub use key::Key;
use sched_locale::tr_str;
use tempfile::TempDir;
use walkdir::{DirEntry, WalkDir};

use super::sources;
use crate::Result;

/// The file in each entry that lists the others, with their sizes.
const MANIFEST: &str = ".contents";
const VERSIONS: &str = "versions";
const BUILD_FOLDERS: &str = "build";
/// The file in `BUILD_FOLDERS` that is locked while an entry is put on its section.
const PUBLISHING: &str = "cache.lock";
/// How the name of an entry begins until it is finished.
const DRAFT: &str = ".tmp";

/// A kind of entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Libraries,
    Images,
    Objects,
}

impl Section {
    const ALL: [Self; 3] = [Self::Libraries, Self::Images, Self::Objects];

    fn name(self) -> &'static str {
        match self {
            Self::Libraries => "libraries",
            Self::Images => "images",
            Self::Objects => "objects",
        }
    }

    /// Keeps `entry` from being removed, until this process has gone on to several later ones.
    fn hold(self, entry: &Path, lock: File) {
        const MOST: usize = 8;
        static HELD: Mutex<[VecDeque<(PathBuf, File)>; 3]> =
            Mutex::new([const { VecDeque::new() }; _]);
        let held = &mut HELD.lock().unwrap_or_else(PoisonError::into_inner)[self as usize];
        held.retain(|(path, _)| path != entry);
        held.push_front((entry.into(), lock));
        held.truncate(MOST);
    }
}

fn root() -> io::Result<PathBuf> {
    let variable = |name: &str| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let shared = || variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let root = variable("SCHEDLAB_CACHE").or_else(|| Some(shared()?.join("schedlab")));
    root.ok_or_else(|| io::Error::other(tr_str!("there is no home folder")))
}

/// The name of this version's folder. Two builds can have one version number and different sources.
pub(super) fn version() -> Result<&'static str> {
    static VERSION: OnceLock<String> = OnceLock::new();
    if let Some(version) = VERSION.get() {
        return Ok(version);
    }
    let hash = Key::default().and_files(&sources::all()?).hex();
    Ok(VERSION.get_or_init(|| format!("{}-{}", env!("CARGO_PKG_VERSION"), &hash[..16])))
}

fn folder(name: &str) -> Result<PathBuf> {
    let folder = root()?.join(VERSIONS).join(version()?).join(name);
    fs::create_dir_all(&folder)?;
    // Cargo reports paths with the links in them resolved, and they are compared with this one.
    Ok(folder.canonicalize()?)
}

/// A folder that lies in no project of the user's.
pub(super) fn neutral_folder() -> Result<PathBuf> {
    folder(BUILD_FOLDERS)
}

/// A folder with the kernel's linker script and its C files.
pub(super) fn kernel_sources() -> Result<PathBuf> {
    entry(
        Section::Libraries,
        &Key::default().and(version()?).hex(),
        |draft| Ok(sources::write_files(draft, &sources::of_kernel()?)?),
    )
}

/// A folder for cargo to work in, which nobody else uses while this lives.
pub(super) struct BuildFolder {
    pub(super) folder: PathBuf,
    _lock: File,
}

fn lock_of(build_folder: &Path) -> PathBuf {
    build_folder.with_added_extension("lock")
}

impl BuildFolder {
    /// Waits for its turn at the build folder called `name`, whose folder need not exist yet.
    pub(super) fn enter(name: &str) -> Result<Self> {
        let folder = folder(BUILD_FOLDERS)?.join(name);
        let lock = File::create(lock_of(&folder))?;
        lock.lock()?;
        mark_as_used(&folder);
        Ok(Self {
            folder,
            _lock: lock,
        })
    }
}

fn mark_as_used(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.set_modified(SystemTime::now()));
}

/// Opens `folder`, and says that it is in use. A file system without such locks leaves it unguarded.
fn share(folder: &Path) -> io::Result<File> {
    let lock = File::open(folder)?;
    let _ = lock.lock_shared();
    Ok(lock)
}

/// An empty folder on `section`, which is guarded while the file is open.
pub(super) fn draft(section: Section) -> Result<(TempDir, File)> {
    let draft = TempDir::with_prefix_in(DRAFT, folder(section.name())?)?;
    let lock = share(draft.path())?;
    Ok((draft, lock))
}

fn contents(entry: &Path) -> String {
    let files = WalkDir::new(entry)
        .sort_by_file_name()
        .into_iter()
        .flatten();
    let files = files.filter(|file| file.file_type().is_file() && file.file_name() != MANIFEST);
    let line = |file: DirEntry| {
        let name = file.path().strip_prefix(entry).ok()?;
        Some(format!(
            "{} {}\n",
            file.metadata().ok()?.len(),
            name.display()
        ))
    };
    files.filter_map(line).collect()
}

/// The entry `key` of `section`, if it is as it was made. A crash or a cleaner of old files can leave half of one.
pub(super) fn find(section: Section, key: &str) -> Result<Option<PathBuf>> {
    let entry = folder(section.name())?.join(key);
    let is_whole = |_: &File| {
        fs::read_to_string(entry.join(MANIFEST)).is_ok_and(|sealed| sealed == contents(&entry))
    };
    Ok(share(&entry).ok().filter(is_whole).map(|lock| {
        mark_as_used(&entry);
        section.hold(&entry, lock);
        entry
    }))
}

/// The entry `key` of `section`, which `make` fills unless it is whole. It appears whole or not at all.
pub(super) fn entry(
    section: Section,
    key: &str,
    make: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    if let Some(entry) = find(section, key)? {
        return Ok(entry);
    }
    let limit = inventory::limit()?;
    let (draft, lock) = draft(section)?;
    make(draft.path())?;
    fs::write(draft.path().join(MANIFEST), contents(draft.path()))?;
    let turn = File::create(folder(BUILD_FOLDERS)?.join(PUBLISHING))?;
    turn.lock()?;
    // Another schedlab may have got there first, with the same result.
    if let Some(entry) = find(section, key)? {
        return Ok(entry);
    }
    let entry = folder(section.name())?.join(key);
    let _ = fs::remove_dir_all(&entry);
    fs::rename(draft.path(), &entry)?;
    section.hold(&entry, lock);
    // An object is tiny, and an image always follows.
    if section != Section::Objects {
        Inventory::take()?.shrink_to(limit);
    }
    Ok(entry)
}

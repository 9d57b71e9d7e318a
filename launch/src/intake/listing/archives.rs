//! The entries of each kind of archive.

use std::{
    io::Read,
    sync::{Arc, Mutex, PoisonError},
};

use sched_locale::tr;
use sched_workloads::text::decode_name;
use sevenz_rust2::{ArchiveEntry, ArchiveReader, EntryDecision, Password};
use zip::ZipArchive;

use super::{
    Content, Entry, LARGEST_ARCHIVE, LARGEST_REPORT, MOST_SOURCE, MOST_UNPACKED, Obstacle, Stream,
    archive_stem, check_count, damaged, is_clutter, over_limit, report_stem,
};

/// What a tar or 7z file may make us read past.
const LONGEST_STREAM: u64 = 2 << 30;
/// The memory that unpacking a 7z archive may take. Its highest setting needs a quarter of this.
const MOST_MEMORY_KB: usize = 256 << 10;

/// An entry's name in an archive as a path; `None` for clutter.
fn tidy_path(archive: &str, raw: &[u8]) -> Result<Option<String>, Obstacle> {
    let name = decode_name(raw);
    let parts: Vec<&str> = name
        .split(['/', '\\'])
        .filter(|part| !["", "."].contains(part))
        .collect();
    if parts.contains(&"..") {
        return Err(Obstacle::Unclear(tr!(
            "{archive} has an entry that leaves its folder: {name}"
        )));
    }
    Ok((!parts.is_empty() && !parts.iter().any(|part| is_clutter(part))).then(|| parts.join("/")))
}

pub(super) fn list_zip(name: &str, stream: Box<dyn Stream>) -> Result<Vec<Entry>, Obstacle> {
    let archive = ZipArchive::new(stream).map_err(|error| damaged(name, error))?;
    let shared = Arc::new(Mutex::new(archive));
    let archive = shared.lock().unwrap_or_else(PoisonError::into_inner);
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let file = archive
            .by_index_data(index)
            .map_err(|error| damaged(name, error))?;
        let Some(path) =
            tidy_path(name, file.name_raw())?.filter(|_| !file.name_raw().ends_with(b"/"))
        else {
            continue;
        };
        let modified = file
            .last_modified()
            .map(|time| i64::from(time.datepart()) << 16 | i64::from(time.timepart()));
        let content = if file.is_symlink() {
            Content::Link
        } else {
            Content::Zipped(shared.clone(), index)
        };
        entries.push(Entry::new(path, modified.unwrap_or(0), content));
    }
    Ok(entries)
}

/// The `size` bytes of the `file` at `path` in the archive `name`, if it is small enough to be of use.
fn unpacked(
    name: &str,
    path: &str,
    size: u64,
    file: &mut dyn Read,
    room: &mut u64,
) -> Result<Content, Obstacle> {
    let most = match (archive_stem(path), report_stem(path)) {
        (Some(_), _) => LARGEST_ARCHIVE,
        (_, Some(_)) => LARGEST_REPORT,
        _ => MOST_SOURCE,
    };
    if size > most {
        return Ok(Content::Unreadable(tr!(
            "it is over the limit of {} MiB",
            most >> 20
        )));
    }
    *room = room
        .checked_sub(size)
        .ok_or_else(|| over_limit(name, MOST_UNPACKED))?;
    let mut bytes = Vec::new();
    file.take(size)
        .read_to_end(&mut bytes)
        .map_err(|error| damaged(name, error))?;
    Ok(Content::Unpacked(bytes.into()))
}

/// A 7z archive is mostly one stream, and so is read as a tar file is.
pub(super) fn list_7z(
    name: &str,
    stream: Box<dyn Stream>,
    room: &mut u64,
) -> Result<Vec<Entry>, Obstacle> {
    let mut archive =
        ArchiveReader::new_with_memory_limit(stream, Password::empty(), MOST_MEMORY_KB)
            .map_err(|error| damaged(name, error))?;
    archive.set_thread_count(1);
    if archive
        .archive()
        .files
        .iter()
        .fold(0_u64, |sum, file| sum.saturating_add(file.size))
        > LONGEST_STREAM
    {
        return Err(over_limit(name, LONGEST_STREAM));
    }
    let (mut entries, mut outcome) = (Vec::new(), Ok(()));
    let mut add = |file: &ArchiveEntry, bytes: &mut dyn Read| {
        if let Some(path) = tidy_path(name, file.name.as_bytes())?.filter(|_| !file.is_directory) {
            let content = unpacked(name, &path, file.size, bytes, room)?;
            entries.push(Entry::new(
                path,
                u64::from(file.last_modified_date) as i64,
                content,
            ));
        }
        check_count(&entries)
    };
    let read = archive.for_each_entries_with_decision(|file, bytes| {
        outcome = add(file, bytes);
        Ok(if outcome.is_ok() {
            EntryDecision::Continue
        } else {
            EntryDecision::Stop
        })
    });
    outcome
        .and(read.map_err(|error| damaged(name, error)))
        .map(|()| entries)
}

/// A tar file can be read only from its start, so all that may be needed is kept.
pub(super) fn list_tar(
    name: &str,
    stream: impl Read,
    room: &mut u64,
) -> Result<Vec<Entry>, Obstacle> {
    let mut archive = tar::Archive::new(stream.take(LONGEST_STREAM));
    let mut entries = Vec::new();
    for file in archive.entries().map_err(|error| damaged(name, error))? {
        let mut file = file.map_err(|error| damaged(name, error))?;
        if file.raw_file_position().saturating_add(file.size()) > LONGEST_STREAM {
            return Err(over_limit(name, LONGEST_STREAM));
        }
        let kind = file.header().entry_type();
        let Some(path) = tidy_path(name, &file.path_bytes())?
            .filter(|_| kind.is_file() || kind.is_symlink() || kind.is_hard_link())
        else {
            continue;
        };
        let content = match kind.is_file() {
            true => unpacked(name, &path, file.size(), &mut file, room)?,
            false => Content::Link,
        };
        entries.push(Entry::new(
            path,
            file.header().mtime().unwrap_or(0) as i64,
            content,
        ));
        check_count(&entries)?;
    }
    Ok(entries)
}

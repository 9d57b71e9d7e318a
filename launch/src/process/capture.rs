//! A child writes to files that have no name, and those are read as they grow. So it never waits
//! for a reader, and nothing is left to clean up. On Linux they lie in memory, so a full disk cannot
//! drop a part of them.

use std::{
    fs::File,
    io::{self, Seek, Write},
    os::unix::fs::FileExt,
    sync::OnceLock,
};

use sched_locale::tr_str;

use super::MEGABYTE;

/// As much of a program's messages as anybody reads.
pub(crate) const READABLE: usize = 16 << 10;

#[cfg(target_os = "linux")]
mod platform {
    use std::fs::File;

    use rustix::fs::{FallocateFlags, MemfdFlags, fallocate, memfd_create};

    pub(super) fn file_in_memory() -> Option<File> {
        memfd_create("schedlab", MemfdFlags::CLOEXEC)
            .ok()
            .map(File::from)
    }

    /// Gives back the room of the first `length` bytes.
    pub(super) fn discard(file: &File, length: u64) {
        let _ = fallocate(
            file,
            FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
            0,
            length,
        );
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::fs::File;

    pub(super) fn file_in_memory() -> Option<File> {
        None
    }

    pub(super) fn discard(_: &File, _: u64) {}
}

/// Whether these files lie in memory, and not in the temporary folder.
pub(super) fn is_in_memory() -> bool {
    static IS: OnceLock<bool> = OnceLock::new();
    *IS.get_or_init(|| platform::file_in_memory().is_some())
}

fn nameless_file() -> io::Result<File> {
    match is_in_memory() {
        true => platform::file_in_memory()
            .ok_or_else(|| io::Error::other(tr_str!("no more files can be opened"))),
        false => tempfile::tempfile(),
    }
}

/// A file that a child writes and this process reads.
pub(crate) struct Capture {
    file: File,
    read: u64,
}

impl Capture {
    pub(crate) fn new() -> io::Result<Self> {
        nameless_file().map(Self::of)
    }

    pub(crate) fn of(file: File) -> Self {
        Self { file, read: 0 }
    }

    pub(crate) fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Passes on what has been written since last time.
    pub(crate) fn drain(&mut self, mut receive: impl FnMut(&[u8])) -> io::Result<()> {
        let mut chunk = [0; 1 << 15];
        let (start, end) = (self.read, self.file.metadata()?.len());
        while self.read < end {
            let length = self.file.read_at(&mut chunk, self.read)?;
            self.read = if length == 0 {
                end
            } else {
                self.read + length as u64
            };
            receive(&chunk[..length]);
        }
        if start / MEGABYTE < end / MEGABYTE {
            platform::discard(&self.file, end / MEGABYTE * MEGABYTE);
        }
        Ok(())
    }

    /// The first `most` bytes that have not been read, as text.
    pub(crate) fn text(&mut self, most: usize) -> io::Result<String> {
        let unread = self.file.metadata()?.len().saturating_sub(self.read);
        let mut bytes = vec![0; most.min(unread as usize)];
        self.file.read_exact_at(&mut bytes, self.read)?;
        let cut = if unread > most as u64 {
            tr_str!("\n(the rest is left out)")
        } else {
            ""
        };
        Ok(format!(
            "{}{cut}",
            String::from_utf8_lossy(&bytes).trim_end()
        ))
    }
}

/// A file with no name that holds `bytes`.
pub(crate) fn input(bytes: &[u8]) -> io::Result<File> {
    let mut file = nameless_file()?;
    file.write_all(bytes)?;
    file.rewind()?;
    Ok(file)
}

//! Temporary folders, and whether a disk has room.

use std::{
    io::{self, Write},
    path::Path,
};

use sched_locale::tr;
use tempfile::TempDir;

use super::{MEGABYTE, cleanup};
use crate::{Error, Result};

/// The free space below which no failure is taken for the fault of the user's code.
pub(crate) const ROOM: u64 = 32 * MEGABYTE;

/// An empty folder, which is removed even if this process is killed.
pub fn scratch_folder() -> io::Result<TempDir> {
    cleanup::start()?;
    TempDir::with_prefix(cleanup::scratch_prefix())
}

/// Fails unless [`ROOM`] more bytes fit in `folder`. It writes them, since a quota shows in no count of free blocks.
pub(crate) fn require_room(folder: &Path) -> Result<()> {
    let write = || -> io::Result<()> {
        // Files of 1 MB pass any limit on the size of one file that leaves a compiler working.
        let (mut files, block) = (Vec::new(), vec![0xa5; MEGABYTE as usize]);
        for _ in 0..ROOM / MEGABYTE {
            let mut file = tempfile::tempfile_in(folder)?;
            file.write_all(&block)?;
            files.push(file);
        }
        Ok(())
    };
    write().map_err(|error| {
        Error::Missing(tr!("there is no room for {} MB in {}: {error}; free some, or set TMPDIR and SCHEDLAB_CACHE to other folders",
            ROOM / MEGABYTE,
            folder.display()
        ))
    })
}

//! The files that follow the program in the one-file schedlab.
//!
//! They are a zip archive, which is read from its end, and which the system's loader ignores.

use std::{
    env,
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    path::Path,
};

use sched_locale::tr;
use zip::{ZipArchive, ZipWriter, write::SimpleFileOptions};

use crate::{Error, Files, Result};

/// The archive's comment, and so the last bytes of a program that has one.
const MARK: &str = "schedlab's kernels";

/// Puts `files` at the end of `program`.
pub(super) fn append(program: &Path, files: &Files) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, contents) in files {
            archive.start_file(
                name,
                SimpleFileOptions::default().compression_level(Some(9)),
            )?;
            archive.write_all(contents)?;
        }
        archive.set_comment(MARK)?;
        File::options()
            .append(true)
            .open(program)?
            .write_all(archive.finish()?.get_ref())
    };
    write().map_err(|error| Error::file("write", program, error))
}

/// The files in `folder` of this program's own archive, if it has any.
pub(super) fn files_under(folder: &str) -> Result<Option<Files>> {
    let read = || -> io::Result<Files> {
        let (mut program, mut ending, mut files) =
            (File::open(env::current_exe()?)?, Vec::new(), Files::new());
        program.seek(SeekFrom::End(-(MARK.len() as i64)))?;
        program.read_to_end(&mut ending)?;
        if ending != MARK.as_bytes() {
            return Ok(files);
        }
        let mut archive = ZipArchive::new(program)?;
        for index in 0..archive.len() {
            let mut file = archive.by_index(index)?;
            let name = file
                .name()?
                .strip_prefix(folder)
                .and_then(|name| Some(name.strip_prefix('/')?.to_owned()));
            if let Some(name) = name {
                file.read_to_end(files.entry(name).or_default())?;
            }
        }
        Ok(files)
    };
    let files = read().map_err(|error| {
        Error::Missing(tr!(
            "cannot read the kernels in schedlab's own file: {error}; install it again"
        ))
    })?;
    Ok(Some(files).filter(|files| !files.is_empty()))
}

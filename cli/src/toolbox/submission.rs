//! A student's crate, of which only the Rust sources are taken.

use std::{fs::File, io::Read, path::Path};

use walkdir::WalkDir;

use super::Files;

const MAX_BYTES: u64 = 1 << 20;
const MAX_ENTRIES: usize = 1_000;

#[derive(Clone)]
pub(crate) struct Submission {
    /// Each name begins with `src/`.
    pub(crate) files: Files,
}

impl Submission {
    /// Reads `folder/src/**/*.rs`. Links are not followed: they could lead to anybody's files.
    pub(crate) fn read(folder: &Path) -> Result<Self, String> {
        if !folder.join("src/lib.rs").is_file() {
            return Err(format!(
                "{} has no src/lib.rs; `schedlab new` makes a policy crate",
                folder.display()
            ));
        }
        let (mut files, mut room) = (Files::new(), MAX_BYTES);
        for (count, entry) in WalkDir::new(folder.join("src"))
            .follow_root_links(false)
            .into_iter()
            .enumerate()
        {
            let entry = entry.map_err(|error| format!("cannot read the submission: {error}"))?;
            let name = entry
                .path()
                .strip_prefix(folder)
                .unwrap_or(entry.path())
                .to_string_lossy();
            // Editors leave hidden links and files beside the real ones.
            let is_source =
                name.ends_with(".rs") && !entry.file_name().to_string_lossy().starts_with('.');
            if count >= MAX_ENTRIES {
                return Err(format!(
                    "src holds more than the limit of {MAX_ENTRIES} files"
                ));
            } else if entry.path_is_symlink() && (is_source || entry.depth() == 0) {
                return Err(format!(
                    "{name} is a symbolic link, and those are not followed"
                ));
            } else if is_source && entry.file_type().is_file() {
                let mut contents = Vec::new();
                let read = File::open(entry.path())
                    .and_then(|file| file.take(room + 1).read_to_end(&mut contents));
                let length = read.map_err(|error| format!("cannot read {name}: {error}"))?;
                room = room.checked_sub(length as u64).ok_or(format!(
                    "the sources are over the limit of {} kB",
                    MAX_BYTES >> 10
                ))?;
                files.insert(name.into(), contents);
            }
        }
        Ok(Self { files })
    }

    /// Where `fn method` stands: in `likely_file` if it has one, or else in any file.
    pub(crate) fn place_of(&self, likely_file: &str, method: &str) -> Option<String> {
        let mut files = self
            .files
            .iter()
            .filter(|(name, _)| *name == likely_file)
            .chain(&self.files);
        files.find_map(|(name, contents)| {
            let line = String::from_utf8_lossy(contents)
                .lines()
                .position(|line| line.contains(&format!("fn {method}(")))?;
            Some(format!("{name}:{}", line + 1))
        })
    }
}

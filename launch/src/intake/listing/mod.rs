//! The files of a folder or an archive. An archive is never unpacked onto the disk, so no entry
//! can leave its folder.

mod archives;

use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek},
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use flate2::read::MultiGzDecoder;
use sched_locale::{tr, tr_str};
use sched_workloads::text::decode_name;
use walkdir::WalkDir;
use zip::ZipArchive;

use self::archives::{list_7z, list_tar, list_zip};
use super::Obstacle;

/// The bytes of one submission's sources.
pub(crate) const MOST_SOURCE: u64 = 1 << 20;
/// The limits of one submission: its files, leaving out build products; one archive in it; all
/// that is unpacked from them; and archives in archives.
const MOST_ENTRIES: usize = 10_000;
const LARGEST_ARCHIVE: u64 = 256 << 20;
const MOST_UNPACKED: u64 = 512 << 20;
const DEEPEST_NESTING: u32 = 3;

/// Folders that tools make. Any whose name begins with a dot is left out too.
const CLUTTER: [&str; 5] = [
    "__MACOSX",
    "target",
    "Thumbs.db",
    "desktop.ini",
    "$RECYCLE.BIN",
];
const READABLE_ARCHIVES: [&str; 5] = [".zip", ".tar.gz", ".tgz", ".tar", ".7z"];
const OTHER_ARCHIVES: [&str; 6] = [".rar", ".tar.xz", ".tar.bz2", ".tar.zst", ".xz", ".gz"];

const REPORT_ENDINGS: [&str; 4] = ["pdf", "docx", "doc", "odt"];
/// The bytes of one report.
pub const LARGEST_REPORT: u64 = 64 << 20;

trait Stream: Read + Seek + Send {}

impl<S: Read + Seek + Send> Stream for S {}

/// A file, not yet read.
#[derive(Clone)]
pub struct Entry {
    /// With `/` between its parts, from the top of the listing.
    pub path: String,
    /// When it was last changed, in a unit that is the same only within its listing.
    pub modified: i64,
    /// Its name where the user can see it, which stays when `path` is changed.
    given_name: String,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Disk(PathBuf),
    Zipped(Arc<Mutex<ZipArchive<Box<dyn Stream>>>>, usize),
    Unpacked(Arc<[u8]>),
    /// A symbolic link, which is never followed.
    Link,
    /// Why the file cannot be read. That matters only if it is needed.
    Unreadable(String),
}

fn is_clutter(name: &str) -> bool {
    name.starts_with('.') || CLUTTER.contains(&name)
}

/// `name` without the ending of an archive; `None` if it has none.
pub fn archive_stem(name: &str) -> Option<&str> {
    let mut endings = READABLE_ARCHIVES.iter().chain(&OTHER_ARCHIVES);
    endings.find_map(|ending| {
        let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
        end.eq_ignore_ascii_case(ending).then_some(stem)
    })
}

/// `name` without its ending, and that ending, if it is a PDF or a Word file other than Pintos's own manual.
pub fn report_stem(name: &str) -> Option<(&str, &'static str)> {
    let (stem, ending) = name.rsplit_once('.')?;
    let ending = REPORT_ENDINGS
        .into_iter()
        .find(|own| own.eq_ignore_ascii_case(ending))?;
    // A name that begins with `~$` is the lock file of a document that is open in Word.
    (!stem.eq_ignore_ascii_case("pintos") && !stem.starts_with("~$")).then_some((stem, ending))
}

/// The reports among `entries`, or if there is none, those in their archives.
pub fn reports_among(entries: &[Entry]) -> Vec<Entry> {
    let reports = |entries: &[Entry]| -> Vec<Entry> {
        entries
            .iter()
            .filter(|entry| report_stem(entry.name()).is_some())
            .cloned()
            .collect()
    };
    let loose = reports(entries);
    match loose.is_empty() {
        true => expand(entries.into()).map_or(loose, |(files, _)| reports(&files)),
        false => loose,
    }
}

fn over_limit(name: &str, bytes: u64) -> Obstacle {
    Obstacle::Unclear(tr!("{name} is over the limit of {} MiB", bytes >> 20))
}

fn damaged(name: &str, error: impl std::fmt::Display) -> Obstacle {
    Obstacle::Unclear(tr!(
        "{name} cannot be unpacked: {error}; ask for it again as a plain zip"
    ))
}

impl Entry {
    fn new(path: String, modified: i64, content: Content) -> Self {
        let given_name = path.rsplit('/').next().unwrap_or_default().into();
        Self {
            path,
            modified,
            given_name,
            content,
        }
    }

    /// Whether it is an archive of a kind that schedlab cannot open, going by its name.
    pub fn is_foreign_archive(&self) -> bool {
        let name = self.name().to_lowercase();
        archive_stem(&name).is_some()
            && !READABLE_ARCHIVES
                .iter()
                .any(|ending| name.ends_with(ending))
    }

    /// The file at `path`, which the user has named.
    pub fn on_disk(path: &Path) -> Self {
        let name = decode_name(path.file_name().unwrap_or_default().as_bytes());
        Self::new(name, 0, Content::Disk(path.into()))
    }

    /// The last part of its path.
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// Whether it is a symbolic link.
    pub fn is_link(&self) -> bool {
        matches!(self.content, Content::Link)
    }

    /// Its bytes, if there are at most `most`.
    pub fn read(&self, most: u64) -> Result<Vec<u8>, Obstacle> {
        let refuse = |why: &str| {
            Err(Obstacle::Unclear(tr!(
                "{} cannot be read: {why}",
                self.path
            )))
        };
        let mut bytes = Vec::new();
        match &self.content {
            Content::Disk(path) => {
                let read =
                    File::open(path).and_then(|file| file.take(most + 1).read_to_end(&mut bytes));
                read.map_err(|error| Obstacle::unreadable(path, &error))?;
            }
            Content::Zipped(archive, index) => {
                let mut archive = archive.lock().unwrap_or_else(PoisonError::into_inner);
                let file = archive
                    .by_index(*index)
                    .map_err(|error| damaged(&self.path, error))?;
                file.take(most + 1)
                    .read_to_end(&mut bytes)
                    .map_err(|error| damaged(&self.path, error))?;
            }
            Content::Unpacked(unpacked) => bytes = unpacked.to_vec(),
            Content::Link => {
                return refuse(tr_str!("it is a symbolic link, and those are not followed"));
            }
            Content::Unreadable(why) => return refuse(why),
        }
        if bytes.len() as u64 > most {
            Err(over_limit(&self.path, most))
        } else {
            Ok(bytes)
        }
    }

    /// Its entries. What kind of archive it is goes by its first bytes, since people rename them.
    fn unpack(&self, room: &mut u64) -> Result<Vec<Self>, Obstacle> {
        let name = &self.path;
        let mut stream: Box<dyn Stream> = match &self.content {
            Content::Disk(path) => Box::new(BufReader::new(
                File::open(path).map_err(|error| Obstacle::unreadable(path, &error))?,
            )),
            _ => {
                let bytes = self.read(LARGEST_ARCHIVE)?;
                *room = room
                    .checked_sub(bytes.len() as u64)
                    .ok_or_else(|| over_limit(name, MOST_UNPACKED))?;
                Box::new(Cursor::new(bytes))
            }
        };
        let mut start = Vec::new();
        stream
            .by_ref()
            .take(512)
            .read_to_end(&mut start)
            .and_then(|_| stream.rewind())
            .map_err(|error| damaged(name, error))?;
        match &start[..] {
            [b'P', b'K', ..] => list_zip(name, stream),
            [0x1f, 0x8b, ..] => list_tar(name, MultiGzDecoder::new(stream), room),
            [b'7', b'z', 0xbc, 0xaf, ..] => list_7z(name, stream, room),
            _ if start.get(257..262) == Some(b"ustar") => list_tar(name, stream, room),
            _ => {
                let kind = match &start[..] {
                    [b'R', b'a', b'r', b'!', ..] => {
                        tr_str!("a rar archive, which schedlab cannot open")
                    }
                    _ => tr_str!("neither a zip, a 7z nor a tar.gz"),
                };
                let (given, folder) = (
                    &self.given_name,
                    archive_stem(&self.given_name).unwrap_or("FOLDER"),
                );
                Err(Obstacle::Unclear(tr!(
                    "{given} is {kind}; unpack it into a folder called `{folder}` beside it (`7z x` reads rar, and its -o names the folder), or ask for a zip"
                )))
            }
        }
    }
}

/// Links are not followed: they could lead to anybody's files.
fn list_folder(folder: &Path) -> Result<Vec<Entry>, Obstacle> {
    let walk = WalkDir::new(folder)
        .min_depth(1)
        .sort_by_file_name()
        .into_iter();
    let mut entries = Vec::new();
    for file in walk.filter_entry(|file| !is_clutter(&file.file_name().to_string_lossy())) {
        let file = file.map_err(|error| {
            Obstacle::unreadable(
                error.path().unwrap_or(folder).to_owned().as_path(),
                &io::Error::from(error),
            )
        })?;
        let content = match file.file_type() {
            kind if kind.is_symlink() => Content::Link,
            kind if kind.is_file() => Content::Disk(file.path().into()),
            _ => continue,
        };
        let parts = file
            .path()
            .strip_prefix(folder)
            .unwrap_or(file.path())
            .iter();
        // Some tools unpack a zip from Windows with its backslashes left in the names.
        let parts: Vec<String> = parts
            .map(|part| decode_name(part.as_bytes()).replace('\\', "/"))
            .collect();
        let modified = file.metadata().map_or(0, |metadata| metadata.mtime());
        entries.push(Entry::new(parts.join("/"), modified, content));
    }
    Ok(entries)
}

fn check_count(entries: &[Entry]) -> Result<(), Obstacle> {
    match entries.len() {
        ..=MOST_ENTRIES => Ok(()),
        _ => Err(Obstacle::Unclear(tr!(
            "the submission holds more than the limit of {MOST_ENTRIES} files"
        ))),
    }
}

/// `entries` with each archive among them opened as a folder of its name, and why any could not be.
pub(crate) fn expand(mut entries: Vec<Entry>) -> Result<(Vec<Entry>, Vec<Obstacle>), Obstacle> {
    let (mut files, mut obstacles, mut room) = (Vec::new(), Vec::new(), MOST_UNPACKED);
    for depth in 0.. {
        let archives: Vec<Entry> = entries
            .extract_if(.., |entry| archive_stem(entry.name()).is_some())
            .collect();
        files.append(&mut entries);
        check_count(&files)?;
        if archives.is_empty() {
            break;
        }
        for archive in archives {
            let inner = match depth {
                ..DEEPEST_NESTING => archive.unpack(&mut room),
                _ => Err(Obstacle::Unclear(tr!(
                    "{} is over the limit of {DEEPEST_NESTING} archives inside one another",
                    archive.path
                ))),
            };
            match inner {
                Ok(inner) => entries.extend(inner.into_iter().map(|entry| Entry {
                    path: format!("{}/{}", archive.path, entry.path),
                    ..entry
                })),
                Err(obstacle) => obstacles.push(obstacle),
            }
            check_count(&entries)?;
        }
    }
    Ok((files, obstacles))
}

/// The entries of a folder, or of an archive that the user has named.
pub fn list(path: &Path) -> Result<Vec<Entry>, Obstacle> {
    if path.is_dir() {
        list_folder(path)
    } else {
        Entry::on_disk(path).unpack(&mut MOST_UNPACKED.clone())
    }
}

/// The entries of a folder, or else the one file at `path`, still packed.
pub fn at(path: &Path) -> Result<Vec<Entry>, Obstacle> {
    if path.is_dir() {
        list_folder(path)
    } else {
        Ok(vec![Entry::on_disk(path)])
    }
}

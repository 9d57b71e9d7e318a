//! From what students hand in to their sources.

mod download;
mod gradescope;
mod identity;
mod layouts;

use std::{collections::HashSet, path::Path};

pub(crate) use download::read_class;
pub(crate) use gradescope::read_arrival;
pub(crate) use identity::{IdKind, Identity};
pub(crate) use layouts::pattern;
pub(crate) use sched_launch::intake::Obstacle;
use sched_launch::intake::listing::{self, Entry};
use sched_launch::{Error, Result};

use crate::{
    late::Arrival,
    work::{Sought, Sources},
};

#[derive(Clone, Default)]
struct Attempt {
    origin: String,
    /// Its version by its name, and then when it was last changed.
    order: (u64, i64),
    arrival: Arrival,
    entries: Vec<Entry>,
}

/// All that one student has handed in, not yet read.
pub(crate) struct HandIn {
    pub(crate) identity: Identity,
    /// For one that was named by itself: who it would be in a download, if its name fits a layout.
    pub(crate) in_download: Option<Identity>,
    /// Its attempts, the latest first. There is at least one.
    attempts: Vec<Attempt>,
    /// Whether those may be parts of one, such as `devices.zip` and `threads.zip`.
    has_parts: bool,
    /// The reports that lie beside them.
    reports: Vec<Entry>,
}

/// The attempt that counts.
pub(crate) struct Received {
    pub(crate) origin: String,
    pub(crate) arrival: Arrival,
    pub(crate) note: Option<String>,
    pub(crate) work: std::result::Result<Sources, Obstacle>,
}

impl HandIn {
    fn new(identity: Identity, mut attempts: Vec<Attempt>) -> Self {
        attempts.sort_by_key(|attempt| std::cmp::Reverse(attempt.order));
        Self {
            identity,
            attempts,
            in_download: None,
            has_parts: false,
            reports: Vec::new(),
        }
    }

    fn plain(name: &str, origin: String, entries: Vec<Entry>) -> Self {
        let identity = Identity {
            full_name: name.into(),
            ..Identity::default()
        };
        Self::new(
            identity,
            vec![Attempt {
                origin,
                entries,
                ..Attempt::default()
            }],
        )
    }

    /// The folder or archive at `path`, which gives the student their name.
    pub(crate) fn at(path: &Path) -> Result<Self> {
        let whole = path
            .canonicalize()
            .map_err(|error| Error::file("read", path, error))?;
        let named = Entry::on_disk(if path.file_name().is_some() {
            path
        } else {
            &whole
        });
        let origin = path.to_string_lossy().trim_end_matches('/').to_owned();
        let name = listing::archive_stem(named.name()).filter(|_| !whole.is_dir());
        Ok(Self {
            in_download: layouts::read(named.name()).map(|label| label.identity),
            ..Self::plain(name.unwrap_or(named.name()), origin, listing::at(path)?)
        })
    }

    pub(crate) fn origin(&self) -> &str {
        &self.attempts[0].origin
    }

    /// Says when all of it came in.
    pub(crate) fn arrive(&mut self, arrival: Arrival) {
        self.attempts
            .iter_mut()
            .for_each(|attempt| attempt.arrival = arrival);
    }

    /// Whether it is nothing but reports, which may belong with code from another download.
    pub(crate) fn has_only_reports(&self) -> bool {
        let mut entries = self
            .attempts
            .iter()
            .flat_map(|attempt| &attempt.entries)
            .peekable();
        entries.peek().is_some()
            && entries.all(|entry| listing::report_stem(entry.name()).is_some())
    }

    /// The reports in its latest attempt that has any, and those beside it.
    pub(crate) fn reports(&self) -> Vec<Entry> {
        let within = self
            .attempts
            .iter()
            .map(|attempt| listing::reports_among(&attempt.entries));
        let wanted = if self.has_only_reports() {
            usize::MAX
        } else {
            1
        };
        within
            .filter(|reports| !reports.is_empty())
            .take(wanted)
            .flatten()
            .chain(self.reports.iter().cloned())
            .collect()
    }

    /// All its attempts as one, if they are parts that fit together. Of two files with one name, the later counts.
    fn joined(&self, sought: Sought<'_>) -> Option<Received> {
        let mut entries: Vec<Entry> = self
            .attempts
            .iter()
            .filter(|_| self.has_parts)
            .flat_map(|attempt| attempt.entries.clone())
            .collect();
        let mut paths = HashSet::new();
        entries.retain(|entry| paths.insert(entry.path.clone()));
        Some(Received {
            work: Ok(sought.find(&entries).ok()?),
            origin: self.origin().into(),
            arrival: self.attempts[0].arrival,
            note: None,
        })
    }

    /// Reads the latest attempt that has any code.
    pub(crate) fn receive(&self, sought: Sought<'_>) -> Received {
        if let Some(joined) = self.joined(sought) {
            return joined;
        }
        let mut read = self
            .attempts
            .iter()
            .map(|attempt| (attempt, sought.find(&attempt.entries)));
        let with_code = read.find(|(_, work)| !matches!(work, Err(Obstacle::NoCode)));
        let (attempt, mut work) = with_code.unwrap_or((&self.attempts[0], Err(Obstacle::NoCode)));
        let mut as_late = self
            .attempts
            .iter()
            .filter(|other| other.order == attempt.order && !std::ptr::eq(*other, attempt));
        let differs = |other: &&Attempt| {
            sought
                .find(&other.entries)
                .is_ok_and(|other| !work.as_ref().is_ok_and(|own| own.files == other.files))
        };
        if let Some(other) = as_late.find(differs) {
            work = Err(Obstacle::Unclear(format!(
                "{} and {} differ, and nothing says which is later; remove one",
                attempt.origin, other.origin
            )));
        }
        let count = self.attempts.len();
        Received {
            origin: attempt.origin.clone(),
            arrival: attempt.arrival,
            note: (count > 1 && !self.has_only_reports())
                .then(|| format!("of {count} attempts, the latest with code in it counts")),
            work,
        }
    }
}

/// Whether `path` is what a tool left among the students' folders, or a file that is no archive.
pub(crate) fn is_stray(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name == "__MACOSX" || (path.is_file() && listing::archive_stem(&name).is_none())
}

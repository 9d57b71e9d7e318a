//! A solution in C, as students of a Pintos course hand it in: finding it, and running test programs on it.

mod backtrace;
mod flavour;
mod history;
mod kernel;
mod list_checks;
mod locate;
pub mod own_test;
pub(crate) mod syntax;
mod untouched;

use std::{
    collections::BTreeSet,
    env,
    path::{Path, PathBuf},
};

pub use backtrace::{LineStart, Place, Symbols};
pub use flavour::{Flavour, Section};
pub use history::{End, History, Preemption};
pub use kernel::Kernel;
pub use list_checks::ListFault;
pub use locate::{Found, locate};
use sched_locale::tr;
use syntax::CFile;

use crate::{
    Error, Files, Result,
    intake::{Obstacle, listing},
    tell,
};

/// The files in which the lab is done.
pub const LAB_FILES: [&str; 3] = ["threads/thread.c", "threads/synch.c", "devices/timer.c"];
/// The folders of the projects that follow the lab. Their headers are read, and their code never runs.
pub(crate) const LATER_PROJECTS: [&str; 3] = ["userprog/", "vm/", "filesys/"];

/// The sources of a solution.
#[derive(Clone)]
pub struct Solution {
    /// Named as in Pintos's `src`: [`LAB_FILES`], headers, and any other C that they may need.
    pub files: Files,
    /// The course's Pintos that they are for.
    pub flavour: &'static Flavour,
}

impl From<Files> for Solution {
    fn from(files: Files) -> Self {
        Self {
            flavour: Flavour::of(&files),
            files,
        }
    }
}

impl Solution {
    /// The solution in the folder or archive at `path`, found just as grading finds it. What it
    /// lacks comes from the course's tree at `base`. With no `flavour`, its files tell that.
    pub fn read(
        path: &Path,
        base: Option<&Path>,
        flavour: Option<&'static Flavour>,
    ) -> Result<Self> {
        let base = base.map(Self::read_base).transpose()?;
        let found = Self::find(path, base.as_ref(), flavour)?;
        found
            .remarks
            .iter()
            .for_each(|remark| tell(tr!("note: {}: {remark}", path.display())));
        Ok(found.solution)
    }

    /// The course's own tree at `path`, as it was handed out.
    pub fn read_base(path: &Path) -> Result<Self> {
        Ok(Self::find(path, None, None)?.solution)
    }

    fn find(path: &Path, base: Option<&Self>, flavour: Option<&'static Flavour>) -> Result<Found> {
        path.metadata()
            .map_err(|error| Error::file("read", path, error))?;
        listing::at(path)
            .and_then(|entries| locate(entries, base, flavour))
            .map_err(|obstacle| {
                Error::Input(match obstacle {
                    Obstacle::NoCode => tr!(
                        "{} has no thread.c, synch.c or timer.c of Pintos",
                        path.display()
                    ),
                    Obstacle::Unclear(why) => format!("{}: {why}", path.display()),
                })
            })
    }

    /// The C files that are compiled only if they define something that is needed.
    pub(crate) fn further_sources(&self) -> impl Iterator<Item = &str> {
        let is_further = |file: &&str| {
            file.ends_with(".c")
                && !LAB_FILES.contains(file)
                && !["threads/init.c", own_test::WRAPPER].contains(file)
                && !file.starts_with("tests/")
                && !LATER_PROJECTS.iter().any(|folder| file.starts_with(folder))
        };
        self.files.keys().map(String::as_str).filter(is_further)
    }

    pub(crate) fn text(&self, file: &str) -> &str {
        self.files
            .get(file)
            .and_then(|text| str::from_utf8(text).ok())
            .unwrap_or_default()
    }

    /// Whether `file` has one of `names` anywhere.
    pub(crate) fn mentions_any(&self, file: &str, names: &BTreeSet<&str>) -> bool {
        words(self.text(file)).any(|word| names.contains(word))
    }

    /// Whether `file` has one of `names` outside all functions, where a definition would stand.
    pub(crate) fn may_define(&self, file: &str, names: &BTreeSet<&str>) -> bool {
        self.mentions_any(file, names)
            && !CFile::parse(self.text(file))
                .outer_names()
                .is_disjoint(names)
    }

    /// The number of the first line of `file` that has `word`: within the definition of `function`, if there is one.
    pub(crate) fn line_of(&self, file: &str, function: &str, word: &str) -> Option<usize> {
        let parsed = CFile::parse(self.text(file));
        let definition = parsed
            .functions()
            .find(|&(name, _)| name == function)
            .and_then(|(_, body)| body.parent());
        let mut nodes = syntax::descendants(definition.unwrap_or(parsed.root()));
        Some(
            nodes
                .find(|&node| parsed.text(node) == word)
                .or(definition)?
                .start_position()
                .row
                + 1,
        )
    }

    /// The code on one line of one of its files.
    pub fn quote(&self, file: &str, line: u32) -> Option<&str> {
        Some(
            self.text(file)
                .lines()
                .nth(line.checked_sub(1)? as usize)?
                .trim(),
        )
    }
}

/// The names and numbers in C code.
fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
}

/// The nearest Pintos tree around the current folder, as a path from here.
pub fn enclosing_tree() -> Option<PathBuf> {
    let here = env::current_dir().ok()?;
    let is_tree = |root: &Path| LAB_FILES.iter().all(|file| root.join(file).is_file());
    here.ancestors().enumerate().find_map(|(depth, folder)| {
        let up: PathBuf = if depth == 0 {
            ".".into()
        } else {
            vec![".."; depth].iter().collect()
        };
        is_tree(folder)
            .then(|| up.clone())
            .or_else(|| is_tree(&folder.join("src")).then(|| up.join("src")))
    })
}

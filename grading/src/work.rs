//! The two kinds of work that are graded.

use sched_launch::{
    Files, Submission,
    intake::{self, Obstacle, listing::Entry},
    pintos::{self, Solution},
};
use sched_locale::{tr, tr_str};
use serde::{Deserialize, Serialize};

/// What a rubric grades.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Language {
    /// A policy crate.
    #[default]
    Rust,
    /// The files of a Pintos tree.
    C,
}

/// What a student has written.
pub enum Work {
    /// A policy crate.
    Rust(Submission),
    /// The files of a Pintos tree.
    C(Solution),
}

/// The sources that were found among a student's files, and each guess that was made.
pub(crate) struct Sources {
    pub(crate) files: Files,
    pub(crate) remarks: Vec<String>,
}

/// What is looked for among a student's files.
#[derive(Clone, Copy)]
pub(crate) struct Sought<'a> {
    pub(crate) language: Language,
    /// The course's own Pintos tree.
    pub(crate) base: Option<&'a Solution>,
}

impl Work {
    /// The work whose sources are these `files`.
    pub(crate) fn of(files: Files) -> Self {
        match Language::of_files(&files) {
            Language::Rust => Self::Rust(files.into()),
            Language::C => Self::C(files.into()),
        }
    }
}

impl Language {
    pub(crate) fn is_rust(&self) -> bool {
        *self == Self::Rust
    }

    pub(crate) fn of(work: &Work) -> Self {
        match work {
            Work::Rust(_) => Self::Rust,
            Work::C(_) => Self::C,
        }
    }

    /// The language of sources that have been kept. No crate has Pintos's files among its sources.
    pub(crate) fn of_files(files: &Files) -> Self {
        if files.contains_key(pintos::LAB_FILES[0]) {
            Self::C
        } else {
            Self::Rust
        }
    }

    /// What a hand-in with no code lacks.
    pub(crate) fn lack(self) -> String {
        match self {
            Self::Rust => Obstacle::NoCode.to_string(),
            Self::C => tr!("it has no thread.c, synch.c or timer.c"),
        }
    }

    /// Why a rubric for this language cannot grade work in the other.
    pub(crate) fn mismatch(self) -> &'static str {
        match self {
            Self::Rust => {
                tr_str!(
                    "it is a Pintos tree in C, and the rubric is for crates in Rust; `--rubric pintos` grades it"
                )
            }
            Self::C => tr_str!("it is a crate in Rust, and the rubric is for Pintos trees in C"),
        }
    }
}

impl Sought<'_> {
    fn find_in(self, language: Language, entries: &[Entry]) -> Result<Sources, Obstacle> {
        match language {
            Language::Rust => intake::locate(entries.into()).map(|found| Sources {
                files: found.submission.files,
                remarks: found.remarks,
            }),
            Language::C => pintos::locate(entries.into(), self.base, None).map(|found| Sources {
                files: found.solution.files,
                remarks: found.remarks,
            }),
        }
    }

    /// The sources among `entries`. Work in the other language is not taken for no work.
    pub(crate) fn find(self, entries: &[Entry]) -> Result<Sources, Obstacle> {
        let other = if self.language.is_rust() {
            Language::C
        } else {
            Language::Rust
        };
        match self.find_in(self.language, entries) {
            Err(Obstacle::NoCode) if self.find_in(other, entries).is_ok() => {
                Err(Obstacle::Unclear(self.language.mismatch().into()))
            }
            found => found,
        }
    }
}

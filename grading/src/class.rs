//! All that is known of a class: `class.json`.

use std::path::PathBuf;

use sched_locale::{Locale, tr};
use serde::{Deserialize, Serialize};

use crate::{
    Verdict,
    intake::{Identity, Obstacle},
    late::Arrival,
    roster::Roster,
    rubric::Rubric,
};

pub(crate) const FORMAT: u64 = 1;
/// The folder of the students' reports, within the grades folder.
pub(crate) const REPORTS: &str = "reports";

/// The marks of a class, kept so that they can be scored again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Class {
    pub(crate) format: u64,
    pub(crate) rubric: Rubric,
    pub(crate) reviews_path: PathBuf,
    /// In order of name.
    pub(crate) students: Vec<Student>,
    /// The rubric's file, or the name of a built-in one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) rubric_path: Option<PathBuf>,
    /// Work that this machine failed to grade, by student. The next grading tries it again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pending: Vec<Record>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) roster: Option<Roster>,
    /// A second list of the students, which says what team each is in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) teams: Option<Roster>,
    /// The gradebook's name for the assignment, if that is not the rubric's title.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) assignment: Option<String>,
    /// The hash under which the course's own Pintos tree is kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) base: Option<String>,
    /// The language of the feedback pages, if one was chosen. All else in the folder is English.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) locale: Option<Locale>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Student {
    pub(crate) name: String,
    pub(crate) marks: Marks,
    /// The same marks in the language of the feedback pages, unless that is English or they have no words.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) translated: Option<Marks>,
    /// What they handed in. Folders from the first release do not have this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) record: Option<Record>,
}

/// What a student handed in.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) identity: Identity,
    /// Where it came from, as a whole path.
    pub(crate) origin: PathBuf,
    pub(crate) arrival: Arrival,
    pub(crate) note: Option<String>,
    /// Each part that came from the starter, and each source file that was not used.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) remarks: Vec<String>,
    /// The same in the language of the feedback pages, unless that is English.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) translated_remarks: Vec<String>,
    /// The hash under which its sources are kept.
    pub(crate) sources: Result<String, Obstacle>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) reports: Vec<Report>,
}

/// A PDF or a Word file that a student handed in.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// What the student called it.
    pub(crate) name: String,
    /// The name of its copy, in the folder of reports.
    pub(crate) file: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Marks {
    /// Why nothing could be run, if so.
    pub(crate) build_error: Option<String>,
    /// One for each item of the rubric.
    pub(crate) verdicts: Vec<Verdict>,
    /// The compiler's message, if some parts could be run without the others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) partial_build_error: Option<String>,
    /// Why there is no verdict, if the fault may be ours and a person must look.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) doubt: Option<Obstacle>,
    /// Each guess that was made in building it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) remarks: Vec<String>,
}

impl Class {
    /// The language of the feedback pages, unless that is English.
    pub(crate) fn other_locale(&self) -> Option<Locale> {
        self.locale.filter(|&locale| locale != Locale::English)
    }

    /// The class with its translations in place of the English.
    pub(crate) fn translated(&self) -> Self {
        let mut class = self.clone();
        for student in &mut class.students {
            if let Some(marks) = student.translated.take() {
                student.marks = marks;
            }
            for record in student
                .record
                .iter_mut()
                .filter(|record| !record.translated_remarks.is_empty())
            {
                record.remarks = std::mem::take(&mut record.translated_remarks);
            }
        }
        class
    }
}

impl Marks {
    /// Whether anything in them is in words.
    pub(crate) fn has_words(&self) -> bool {
        !self.remarks.is_empty()
            || self
                .verdicts
                .iter()
                .any(|verdict| !verdict.explanation().is_empty())
    }

    /// Whether `other` differs from them in its words at most.
    pub(crate) fn scores_like(&self, other: &Self) -> bool {
        let facts = |verdict: &Verdict| {
            let words_apart = Verdict {
                unmet: Vec::new(),
                divergence: None,
                violation: None,
                ..verdict.clone()
            };
            (verdict.passed(), verdict.violation.is_some(), words_apart)
        };
        self.doubt.is_some() == other.doubt.is_some()
            && self
                .verdicts
                .iter()
                .map(facts)
                .eq(other.verdicts.iter().map(facts))
    }

    pub(crate) fn nothing_passes(problem: String, items: usize) -> Self {
        Self {
            build_error: Some(problem),
            verdicts: vec![Verdict::failure(tr!("the submission could not be built")); items],
            ..Self::default()
        }
    }

    pub(crate) fn withheld(reason: &str, items: usize) -> Self {
        Self {
            doubt: Some(Obstacle::Unclear(reason.into())),
            ..Self::nothing_passes(tr!("not graded: {reason}"), items)
        }
    }

    /// The rules that the hunts have found broken.
    pub(crate) fn hunted(&self) -> Vec<&sched_judge::Cause> {
        self.verdicts
            .iter()
            .flat_map(|verdict| &verdict.found)
            .collect()
    }

    /// What the compiler, or whatever came before it, had against the submission.
    pub(crate) fn complaint(&self) -> Option<&str> {
        self.build_error
            .as_deref()
            .or(self.partial_build_error.as_deref())
    }
}

impl Student {
    pub(crate) fn identity(&self) -> Identity {
        let by_name = || Identity {
            full_name: self.name.clone(),
            ..Identity::default()
        };
        self.record
            .as_ref()
            .map_or_else(by_name, |record| record.identity.clone())
    }

    pub(crate) fn reports(&self) -> &[Report] {
        self.record.as_ref().map_or(&[], |record| &record.reports)
    }

    /// What they should know of how their files were used.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let of_files = self.record.iter().flat_map(|record| &record.remarks);
        of_files.chain(&self.marks.remarks).cloned().collect()
    }

    /// Why their work could not be read, if it could not.
    pub(crate) fn obstacle(&self) -> Option<&Obstacle> {
        self.record
            .as_ref()?
            .sources
            .as_ref()
            .err()
            .or(self.marks.doubt.as_ref())
    }

    /// Whether a person must look at what was handed in before it can have a score.
    pub(crate) fn is_held(&self) -> bool {
        matches!(self.obstacle(), Some(Obstacle::Unclear(_)))
    }
}

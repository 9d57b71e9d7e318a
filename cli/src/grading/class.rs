//! All the marks of one grading, kept so that `review` can score them again.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{examiner::Marks, rubric::Rubric};
use crate::{
    error::{Error, Result},
    output::write_atomically,
    toolbox::Key,
};

const FILE: &str = "class.json";
const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Class {
    format: u64,
    pub(crate) rubric: Rubric,
    pub(crate) reviews_path: PathBuf,
    pub(crate) students: Vec<Student>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Student {
    pub(crate) name: String,
    pub(crate) marks: Marks,
}

/// One trace that passes a case but is not the reference's, and everybody who has it.
pub(crate) struct Difference<'a> {
    pub(crate) case: &'a str,
    pub(crate) digest: &'a str,
    pub(crate) divergence: &'a str,
    pub(crate) students: Vec<&'a str>,
}

impl Difference<'_> {
    /// A short name for it on the command line.
    pub(crate) fn id(&self) -> String {
        Key::default().and(self.case).and(self.digest).hex()[..10].into()
    }
}

impl Class {
    pub(crate) fn new(rubric: Rubric, reviews_path: &Path, students: Vec<Student>) -> Self {
        Self {
            format: FORMAT,
            rubric,
            reviews_path: std::path::absolute(reviews_path).unwrap_or(reviews_path.into()),
            students,
        }
    }

    pub(crate) fn save(&self, out: &Path) -> Result<()> {
        let path = out.join(FILE);
        write_atomically(
            &path,
            serde_json::to_vec_pretty(self).map_err(|error| Error::file("write", &path, error))?,
        )
    }

    pub(crate) fn load(out: &Path) -> Result<Self> {
        let path = out.join(FILE);
        let unreadable = |problem: String| {
            Error::file(
                "read",
                &path,
                format_args!("{problem}; `schedlab grade` writes it"),
            )
        };
        let bytes = fs::read(&path).map_err(|error| unreadable(error.to_string()))?;
        let class: Self =
            serde_json::from_slice(&bytes).map_err(|error| unreadable(error.to_string()))?;
        if class.format == FORMAT {
            Ok(class)
        } else {
            Err(unreadable(format!(
                "it has format {}, not {FORMAT}",
                class.format
            )))
        }
    }

    /// In the rubric's order.
    pub(crate) fn differences(&self) -> Vec<Difference<'_>> {
        let mut differences: BTreeMap<(usize, &str), Difference<'_>> = BTreeMap::new();
        for student in &self.students {
            for (position, (item, verdict)) in self
                .rubric
                .items
                .iter()
                .zip(&student.marks.verdicts)
                .enumerate()
            {
                if let (Some(digest), Some(divergence)) = (&verdict.digest, &verdict.divergence) {
                    let first = || Difference {
                        case: &item.name,
                        digest,
                        divergence,
                        students: Vec::new(),
                    };
                    differences
                        .entry((position, digest))
                        .or_insert_with(first)
                        .students
                        .push(&student.name);
                }
            }
        }
        differences.into_values().collect()
    }
}

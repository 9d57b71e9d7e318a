//! Who a submission says that it is from.

use sched_workloads::text::squashed;
use serde::{Deserialize, Serialize};

/// The bytes of a student's name, which becomes that of a folder.
const LONGEST_NAME: usize = 200;

/// What kind of number or word an id is. One kind is never compared with another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum IdKind {
    /// Canvas's own number for a user.
    Canvas,
    /// Moodle's number for a participant in one assignment.
    Moodle,
    /// The code that Canvas shows in place of a student while grading is anonymous. No roster has it.
    Anonymous,
    /// A student number, a user name or an address.
    #[default]
    School,
}

/// Who a student is, as far as the download says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// Its ids, all of one kind. The first is the one that reports show.
    pub(crate) ids: Vec<String>,
    pub(crate) kind: IdKind,
    pub(crate) full_name: String,
    /// The name of its file or folder, if the student chose that. It may name more people.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) written: String,
    /// Whether the id may not be a student's: it may be a Moodle group's, or part of a Canvas name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_id_unsure: bool,
}

impl Identity {
    pub(crate) fn id(&self) -> &str {
        self.ids.first().map_or("", String::as_str)
    }

    /// What is the same in all of one student's work. Letter case is not, on some disks.
    pub(crate) fn key(&self) -> String {
        match self.id() {
            "" => self.student_name().to_lowercase(),
            // A student can mistype this kind of id, and must not then take a classmate's place.
            id if self.kind == IdKind::School => {
                format!("{}/{}", id.to_lowercase(), squashed(&self.full_name))
            }
            id => format!("{:?}/{}", self.kind, id.to_lowercase()),
        }
    }

    /// `ID_NAME`, as a folder can be called. It depends on nobody else.
    pub(crate) fn student_name(&self) -> String {
        let parts: Vec<&str> = [self.id(), &self.full_name]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect();
        let name = parts
            .join("_")
            .replace(|c: char| c == '/' || c.is_control(), "-");
        match &name[..name.floor_char_boundary(LONGEST_NAME)] {
            dots @ ("" | "." | "..") => format!("_{dots}"),
            name => name.into(),
        }
    }
}

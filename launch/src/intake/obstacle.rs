//! Why what was handed in gives nothing to build.

use std::{fmt, io, path::Path};

use sched_locale::{tr, tr_str};
use serde::{Deserialize, Serialize};

use crate::Error;

/// Why there is no crate to grade.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    /// There is no Rust in it, which is worth nothing.
    NoCode,
    /// There may be work in it, and a person must look.
    Unclear(String),
}

impl Obstacle {
    pub(super) fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::Unclear(tr!("cannot read {}: {error}", path.display()))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCode => f.write_str(tr_str!(
                "it has no src/lib.rs, and no other Rust file of the lab"
            )),
            Self::Unclear(why) => f.write_str(why),
        }
    }
}

impl From<Obstacle> for Error {
    fn from(obstacle: Obstacle) -> Self {
        Self::Input(obstacle.to_string())
    }
}

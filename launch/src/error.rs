//! What can go wrong, sorted by exit status.

use std::{fmt, io, path::Path};

use sched_locale::{tr, tr_write, translated};
use sched_scenario::Diagnostic;

/// A value, or why there is none.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a command could not do its work.
#[derive(Debug)]
pub enum Error {
    /// Bad usage or input.
    Input(String),
    /// Bad input, shown in its place.
    Diagnostic(Diagnostic),
    /// Something is missing from the machine, or does not work there.
    Missing(String),
}

impl Error {
    /// What the command exits with.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) | Self::Diagnostic(_) => 2,
            Self::Missing(_) => 3,
        }
    }

    /// `message`, and the nearest of the `valid` words or else `otherwise`.
    pub fn unknown<'a>(
        message: &str,
        word: &str,
        valid: impl IntoIterator<Item = &'a str>,
        otherwise: &str,
    ) -> Self {
        sched_plan::Error::unknown(message, word, valid, otherwise).into()
    }

    /// A file that the user named cannot be used.
    pub fn file(action: &str, path: &Path, error: impl fmt::Display) -> Self {
        Self::Input(tr!(
            "cannot {} {}: {error}",
            translated(action),
            path.display()
        ))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Missing(message) => tr_write!(f, "error: {message}"),
            Self::Diagnostic(diagnostic) => {
                sched_plan::Error::Diagnostic(diagnostic.clone()).fmt(f)
            }
        }
    }
}

impl From<sched_plan::Error> for Error {
    fn from(error: sched_plan::Error) -> Self {
        match error {
            sched_plan::Error::Diagnostic(diagnostic) => Self::Diagnostic(diagnostic),
            other => Self::Input(other.message()),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Diagnostic(diagnostic)
    }
}

/// For schedlab's own scratch files. Those that the user names go through [`Error::file`].
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Missing(tr!(
            "cannot use the cache or the temporary folder: {error}; SCHEDLAB_CACHE and TMPDIR move them"
        ))
    }
}

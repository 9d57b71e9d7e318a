//! What can be wrong with a request or a workload.

use std::fmt;

use sched_locale::{tr, tr_write};
use sched_scenario::{Diagnostic, nearest};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a request cannot be carried out. It prints as a message for the user.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A mistake that is described in words alone.
    Input(String),
    /// A policy does not suit the workload as that has been read. A comparison of all leaves it out.
    Unsuitable(String),
    /// A mistake in a scenario file, shown in its line.
    Diagnostic(Diagnostic),
}

impl Error {
    /// What is wrong, without the word "error" before it.
    #[doc(hidden)]
    pub fn message(self) -> String {
        match self {
            Self::Input(message) | Self::Unsuitable(message) => message,
            Self::Diagnostic(diagnostic) => diagnostic.to_string(),
        }
    }

    /// `message` about an unknown `word`, with the nearest of the `valid` ones or else `otherwise`.
    #[doc(hidden)]
    pub fn unknown<'a>(
        message: &str,
        word: &str,
        valid: impl IntoIterator<Item = &'a str>,
        otherwise: &str,
    ) -> Self {
        let help = nearest(word, valid)
            .map_or(otherwise.into(), |nearest| tr!("did you mean `{nearest}`?"));
        Self::Input(format!("{message}; {help}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Unsuitable(message) => tr_write!(f, "error: {message}"),
            Self::Diagnostic(diagnostic) => match diagnostic.bare() {
                (None, message) => tr_write!(f, "error: {message}"),
                _ => diagnostic.fmt(f),
            },
        }
    }
}

impl std::error::Error for Error {}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Diagnostic(diagnostic)
    }
}

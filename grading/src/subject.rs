//! What a decision in a review is about.

use std::fmt;

use sched_judge::Cause;
use sched_launch::build::Key;
use sched_plan::names::normalise;

/// What a decision is about.
#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Trace { case: String, digest: String },
    Cause(Cause),
}

impl Subject {
    pub(crate) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Trace { case, digest },
                Self::Trace {
                    case: other_case,
                    digest: other,
                },
            ) => digest == other && normalise(case) == normalise(other_case),
            (Self::Cause(cause), Self::Cause(other)) => cause == other,
            _ => false,
        }
    }

    /// A short name for it on the command line.
    pub(crate) fn id(&self) -> String {
        let key = match self {
            Self::Trace { case, digest } => Key::default().and(case).and(digest),
            Self::Cause(cause) => Key::default().and(cause.key()),
        };
        key.hex()[..10].into()
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Trace { case, .. } => case,
            Self::Cause(cause) => cause.key(),
        })
    }
}

//! What came of one case or one hunt, in the form in which marks are kept.

use sched_locale::tr_str;
use serde::{Deserialize, Serialize};

use crate::Rule;

/// Why a run fails, or differs from the reference. It is stored as its [key](Self::key).
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Cause {
    /// The run breaks this rule.
    Broken(Rule),
    /// The MLFQS rounds in a lawful way of its own.
    Rounding,
    /// The rules leave a choice, and the policy has made another than the reference.
    FreeChoice,
    /// A key that this release does not know. It is kept as it is.
    Unknown(String),
}

impl Cause {
    /// Its name in stored marks and review files, which never changes.
    pub fn key(&self) -> &str {
        match self {
            Self::Broken(rule) => rule.key(),
            Self::Rounding => "rounding",
            Self::FreeChoice => "free-choice",
            Self::Unknown(key) => key,
        }
    }

    /// The cause as a sentence, with no full stop.
    pub fn words(&self) -> &str {
        match self {
            Self::Broken(rule) => rule.words(),
            Self::Rounding => tr_str!("No rule is broken: the MLFQS rounds in its own way"),
            Self::FreeChoice => tr_str!("No rule is broken: the rules leave a choice"),
            Self::Unknown(key) => key,
        }
    }
}

impl From<String> for Cause {
    fn from(key: String) -> Self {
        let mut known = Rule::ALL
            .iter()
            .map(|&rule| Self::Broken(rule))
            .chain([Self::Rounding, Self::FreeChoice]);
        known
            .find(|cause| cause.key() == key)
            .unwrap_or(Self::Unknown(key))
    }
}

impl From<Cause> for String {
    fn from(cause: Cause) -> Self {
        cause.key().into()
    }
}

/// What came of one case or one hunt.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The expectations that broke. With none, the case passes.
    pub unmet: Vec<String>,
    /// Where the trace leaves the reference, if it does and that was looked at.
    pub divergence: Option<String>,
    /// The hash of a trace that passes, and yet differs or breaks a rule.
    pub digest: Option<String>,
    /// Why it fails or differs, if the referee can tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// The violation of the rule that `cause` names, in words.
    #[serde(rename = "breach", default, skip_serializing_if = "Option::is_none")]
    pub violation: Option<String>,
    /// For a hunt, each rule that it found broken, in the order of `unmet`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub found: Vec<Cause>,
    /// For a rule of C that could be shown neither kept nor broken, that rule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_judged: Option<Cause>,
}

impl Verdict {
    /// A verdict that fails for this one reason.
    pub fn failure(cause: String) -> Self {
        Self {
            unmet: vec![cause],
            ..Self::default()
        }
    }

    /// Whether every expectation holds.
    pub fn passed(&self) -> bool {
        self.unmet.is_empty()
    }

    /// Whether it differs from the reference only as the rules allow.
    pub fn is_lawful(&self) -> bool {
        matches!(self.cause, Some(Cause::Rounding | Cause::FreeChoice))
    }

    /// Whether there is nothing to hold against it.
    pub fn is_clean(&self) -> bool {
        self.passed() && (self.digest.is_none() || self.is_lawful())
    }

    /// The first thing that was not as expected, in a line.
    pub fn headline(&self) -> &str {
        let first = self.unmet.first().and_then(|unmet| unmet.lines().next());
        first.unwrap_or_default().trim_end_matches(':')
    }

    /// The broken rule in a line, or else the headline.
    pub fn summary(&self) -> &str {
        self.violation
            .as_ref()
            .and_then(|violation| violation.lines().next())
            .unwrap_or(self.headline())
    }

    /// All that there is to say; nothing if it passes as the reference does.
    pub fn explanation(&self) -> String {
        let lawful = self
            .cause
            .as_ref()
            .filter(|_| self.is_lawful())
            .map(|cause| format!("{}.", cause.words()));
        let parts = self
            .violation
            .iter()
            .chain(&self.unmet)
            .chain(&lawful)
            .chain(&self.divergence);
        parts.cloned().collect::<Vec<String>>().join("\n")
    }
}

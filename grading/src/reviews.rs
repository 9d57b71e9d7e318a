//! The instructor's decisions, in a TOML file fit for git. Comments added by hand are kept.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use sched_launch::{Error, Result};
use sched_locale::tr_str;
use sched_plan::names::normalise;
use sched_scenario::{Mistake, Setting, Source};
use serde::{Deserialize, Deserializer, de::Error as _};
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, value};

use crate::{Verdict, files, subject::Subject};

const NEW_FILE: &str =
    "# Decisions from `schedlab review`. `trace` is the SHA-256 of the text trace.\nformat = 1\n";

/// What an instructor makes of a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ruling {
    /// It is as good as the reference.
    Accept,
    /// It is worse than the reference.
    Reject,
}

impl<'de> Deserialize<'de> for Ruling {
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        match normalise(&String::deserialize(input)?).as_str() {
            "accept" => Ok(Self::Accept),
            "reject" => Ok(Self::Reject),
            other => Err(D::Error::unknown_variant(other, &["accept", "reject"])),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DecisionTable {
    case: Option<String>,
    trace: Option<Setting<String>>,
    cause: Option<Setting<String>>,
    verdict: Ruling,
    #[serde(default)]
    comment: String,
}

#[derive(Clone)]
pub(crate) struct Decision {
    subject: Subject,
    pub(crate) verdict: Ruling,
    comment: String,
}

impl DecisionTable {
    fn read(self, earlier: &[Decision]) -> std::result::Result<Decision, Mistake> {
        let span = self
            .trace
            .iter()
            .chain(&self.cause)
            .next()
            .map_or(0..0, |key| key.span.clone());
        let refuse = |message: &str| Err(Mistake::new(span.clone(), message));
        let subject = match (&self.case, &self.trace, &self.cause) {
            (Some(case), Some(trace), None) => match normalise(&trace.value) {
                digest if digest.len() == 64 && digest.chars().all(|c| c.is_ascii_hexdigit()) => {
                    Subject::Trace {
                        case: case.trim().into(),
                        digest,
                    }
                }
                _ => return refuse("`trace` must be a SHA-256 of 64 hex digits"),
            },
            (None, None, Some(cause)) => Subject::Cause(normalise(&cause.value).into()),
            _ => return refuse("a decision has either a `case` and a `trace`, or a `cause`"),
        };
        if earlier
            .iter()
            .any(|earlier| earlier.verdict != self.verdict && earlier.subject.is(&subject))
        {
            return refuse("this is both accepted and rejected; delete one of its decisions");
        }
        Ok(Decision {
            subject,
            verdict: self.verdict,
            comment: self.comment,
        })
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.verdict == Ruling::Accept {
            tr_str!("accepted")
        } else {
            tr_str!("rejected")
        })?;
        if self.comment.trim().is_empty() {
            Ok(())
        } else {
            write!(f, ": {}", self.comment.trim())
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Checked by `Source::parse_toml`.
    #[serde(rename = "format")]
    _format: Option<u64>,
    #[serde(default)]
    decision: Vec<DecisionTable>,
}

/// A file of decisions.
pub struct Reviews {
    path: PathBuf,
    text: String,
    decisions: Vec<Decision>,
}

impl Reviews {
    /// A file that does not exist holds no decisions.
    pub fn read(path: &Path) -> Result<Self> {
        let source = if path.exists() {
            Source::read(path)?
        } else {
            Source::decode("", b"")?
        };
        let mut decisions: Vec<Decision> = Vec::new();
        for table in source.parse_toml::<File>()?.decision {
            decisions.push(
                table
                    .read(&decisions)
                    .map_err(|mistake| source.explain(&mistake))?,
            );
        }
        let text = if source.text().trim().is_empty() {
            NEW_FILE
        } else {
            source.text()
        };
        Ok(Self {
            path: path.into(),
            text: text.into(),
            decisions,
        })
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its text, if it has any decision.
    pub(crate) fn contents(&self) -> Option<&str> {
        (!self.decisions.is_empty()).then_some(&self.text)
    }

    pub(crate) fn on(&self, subject: &Subject) -> Option<&Decision> {
        self.decisions
            .iter()
            .find(|decision| decision.subject.is(subject))
    }

    /// The decision on this very trace, or else on its cause.
    pub(crate) fn find(&self, case: &str, verdict: &Verdict) -> Option<&Decision> {
        let trace = Subject::Trace {
            case: case.into(),
            digest: verdict.digest.clone()?,
        };
        self.on(&trace)
            .or_else(|| self.on(&Subject::Cause(verdict.cause.clone()?)))
    }

    /// Records a decision, in place of any earlier one on `subject`, and saves the file.
    pub(crate) fn decide(
        &mut self,
        subject: &Subject,
        verdict: Ruling,
        comment: &str,
    ) -> Result<()> {
        self.update(|_| {
            Ok(vec![Decision {
                subject: subject.clone(),
                verdict,
                comment: comment.into(),
            }])
        })
    }

    /// Adds the decisions of `other`, or none of them if the two files disagree.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.update(|own| {
            let disputed = other.decisions.iter().filter_map(|theirs| {
                let ours = own
                    .on(&theirs.subject)
                    .filter(|ours| ours.verdict != theirs.verdict)?;
                Some(format!(
                    "\n  {} {} is {ours} in the first, and {theirs} in the second",
                    ours.subject.id(),
                    ours.subject
                ))
            });
            match disputed.collect::<String>() {
                none if none.is_empty() => Ok(other
                    .decisions
                    .iter()
                    .filter(|theirs| own.on(&theirs.subject).is_none())
                    .cloned()
                    .collect()),
                disputed => Err(Error::Input(format!(
                    "{} and {} disagree; change one of them, and merge again:{disputed}",
                    own.path.display(),
                    other.path.display()
                ))),
            }
        })
    }

    /// Saves what `additions` returns, given the file as it is once nobody else is writing it.
    fn update(&mut self, additions: impl FnOnce(&Self) -> Result<Vec<Decision>>) -> Result<()> {
        let _turn = files::lock(&self.path, None)?;
        *self = Self::read(&self.path)?;
        let unwritable = |problem: &dyn fmt::Display| Error::file("update", &self.path, problem);
        let mut document: DocumentMut = self.text.parse().map_err(|error| unwritable(&error))?;
        let tables = document
            .entry("decision")
            .or_insert(Item::ArrayOfTables(ArrayOfTables::new()));
        let tables = tables
            .as_array_of_tables_mut()
            .ok_or_else(|| unwritable(&"write each decision as a [[decision]] table"))?;
        let mut subjects: Vec<Subject> = self
            .decisions
            .iter()
            .map(|decision| decision.subject.clone())
            .collect();
        for decision in additions(self)? {
            if !subjects.iter().any(|subject| subject.is(&decision.subject)) {
                tables.push(Table::new());
                subjects.push(decision.subject.clone());
            }
            let about_it = tables
                .iter_mut()
                .zip(&subjects)
                .filter(|(_, subject)| subject.is(&decision.subject));
            about_it.for_each(|(table, _)| decision.write(table));
        }
        tables
            .iter_mut()
            .zip(&subjects)
            .for_each(|(table, subject)| show_id(table, &subject.id()));
        files::replace(&self.path, document.to_string())?;
        *self = Self::read(&self.path)?;
        Ok(())
    }
}

impl Decision {
    fn write(&self, table: &mut Table) {
        match &self.subject {
            Subject::Trace { case, digest } => {
                (table["case"], table["trace"]) = (value(case), value(digest))
            }
            Subject::Cause(cause) => table["cause"] = value(cause.key()),
        }
        table["verdict"] = value(if self.verdict == Ruling::Accept {
            "accept"
        } else {
            "reject"
        });
        table["comment"] = value(&self.comment);
    }
}

/// As a comment, so that an earlier schedlab can still read the file.
fn show_id(table: &mut Table, id: &str) {
    let suffix = table
        .decor()
        .suffix()
        .and_then(|suffix| suffix.as_str())
        .unwrap_or_default()
        .to_owned();
    if !suffix.contains(id) {
        table.decor_mut().set_suffix(format!("{suffix} # {id}"));
    }
}

//! The instructor's decisions, in a TOML file fit for git. Comments added by hand are kept.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use sched_scenario::{Mistake, Setting, Source};
use serde::{Deserialize, Deserializer, de::Error as _};
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, value};

use super::class::Difference;
use crate::{
    choice::normalise,
    error::{Error, Result},
    output::write_atomically,
};

const NEW_FILE: &str =
    "# Decisions from `schedlab review`. `trace` is the SHA-256 of the text trace.\nformat = 1\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ruling {
    Accept,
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
pub(crate) struct Decision {
    case: String,
    trace: Setting<String>,
    pub(crate) verdict: Ruling,
    #[serde(default)]
    comment: String,
}

impl Decision {
    fn is_about(&self, case: &str, digest: &str) -> bool {
        self.trace.value.trim().eq_ignore_ascii_case(digest.trim())
            && normalise(&self.case) == normalise(case)
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.verdict == Ruling::Accept {
            "accepted"
        } else {
            "rejected"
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
    decision: Vec<Decision>,
}

pub(crate) struct Reviews {
    path: PathBuf,
    source: Source,
    decisions: Vec<Decision>,
}

impl Reviews {
    /// A file that does not exist holds no decisions.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let source = if path.exists() {
            Source::read(path)?
        } else {
            Source::decode("", NEW_FILE.as_bytes())?
        };
        let File {
            decision: decisions,
            ..
        } = source.parse_toml()?;
        for (position, decision) in decisions.iter().enumerate() {
            let digest = decision.trace.value.trim();
            let refuse = |message: &str| {
                Err(source
                    .explain(&Mistake::new(decision.trace.span.clone(), message))
                    .into())
            };
            if digest.len() != 64 || !digest.chars().all(|c| c.is_ascii_hexdigit()) {
                return refuse("`trace` must be a SHA-256 of 64 hex digits");
            } else if decisions[..position].iter().any(|earlier| {
                earlier.verdict != decision.verdict && earlier.is_about(&decision.case, digest)
            }) {
                return refuse(
                    "this trace is both accepted and rejected; delete one of its decisions",
                );
            }
        }
        Ok(Self {
            path: path.into(),
            source,
            decisions,
        })
    }

    pub(crate) fn find(&self, case: &str, digest: &str) -> Option<&Decision> {
        self.decisions
            .iter()
            .find(|decision| decision.is_about(case, digest))
    }

    /// Records a decision, in place of any earlier one, and saves the file.
    pub(crate) fn decide(
        &mut self,
        difference: &Difference<'_>,
        ruling: Ruling,
        comment: &str,
    ) -> Result<()> {
        // Somebody else may have added to it meanwhile.
        *self = Self::read(&self.path)?;
        let unwritable = |problem: &dyn fmt::Display| Error::file("update", &self.path, problem);
        let mut document: DocumentMut = self
            .source
            .text()
            .parse()
            .map_err(|error| unwritable(&error))?;
        let tables = document
            .entry("decision")
            .or_insert(Item::ArrayOfTables(ArrayOfTables::new()));
        let tables = tables
            .as_array_of_tables_mut()
            .ok_or_else(|| unwritable(&"write each decision as a [[decision]] table"))?;
        let fill_in = |table: &mut Table| {
            table["case"] = value(difference.case);
            table["trace"] = value(difference.digest);
            table["verdict"] = value(if ruling == Ruling::Accept {
                "accept"
            } else {
                "reject"
            });
            table["comment"] = value(comment);
        };
        if self.find(difference.case, difference.digest).is_some() {
            let earlier = tables
                .iter_mut()
                .zip(&self.decisions)
                .filter(|(_, decision)| decision.is_about(difference.case, difference.digest));
            earlier.for_each(|(table, _)| fill_in(table));
        } else {
            let mut table = Table::new();
            fill_in(&mut table);
            tables.push(table);
        }
        write_atomically(&self.path, document.to_string())?;
        *self = Self::read(&self.path)?;
        Ok(())
    }
}

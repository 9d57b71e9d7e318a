//! The tables of a rubric's file, as they are written.

use std::{collections::BTreeMap, path::PathBuf};

use sched_launch::Part;
use sched_scenario::Setting;
use serde::Deserialize;

use super::Allowance;
use crate::work::Language;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    /// Checked by `Source::parse_toml`.
    #[serde(rename = "format")]
    _format: Option<u64>,
    pub(super) title: Option<String>,
    #[serde(default)]
    pub(super) language: Language,
    pub(super) seed: Option<u64>,
    /// For C, the runs of the hunt in each part.
    pub(super) runs: Option<Setting<std::num::NonZeroU32>>,
    /// For C, the parts that are due.
    pub(super) parts: Option<Setting<Vec<Part>>>,
    pub(super) late: Option<LateTable>,
    #[serde(default)]
    pub(super) by_hand: Vec<ByHandTable>,
    #[serde(default)]
    pub(super) review: CreditTable,
    #[serde(default)]
    pub(super) limits: Allowance,
    #[serde(default)]
    pub(super) rules: BTreeMap<String, Setting<Price>>,
    pub(super) section: Vec<SectionTable>,
}

/// What breaking a rule costs.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected the points that the rule costs, or \"waived\""
)]
pub(super) enum Price {
    Points(f64),
    Word(Waived),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Waived {
    Waived,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CreditTable {
    pub(super) undecided: Option<Setting<f64>>,
    pub(super) accepted: Option<Setting<f64>>,
    pub(super) rejected: Option<Setting<f64>>,
    #[serde(default)]
    pub(super) referee: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LateTable {
    pub(super) due: Option<Setting<String>>,
    #[serde(default)]
    pub(super) grace_minutes: u32,
    pub(super) per_day: Setting<f64>,
    pub(super) at_most: Option<Setting<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ByHandTable {
    pub(super) name: Setting<String>,
    pub(super) points: Setting<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SectionTable {
    pub(super) name: Setting<String>,
    pub(super) weight: Setting<f64>,
    pub(super) part: Option<Part>,
    pub(super) cases: Vec<CaseTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CaseTable {
    pub(super) name: Option<Setting<String>>,
    pub(super) file: Option<Setting<PathBuf>>,
    pub(super) tick_growth: Option<Setting<f64>>,
    pub(super) hunt: Option<Part>,
    pub(super) rule: Option<Setting<String>>,
    pub(super) seed: Option<u64>,
    pub(super) runs: Option<std::num::NonZeroU32>,
    pub(super) part: Option<Part>,
    pub(super) points: Setting<f64>,
    #[serde(default)]
    pub(super) hidden: bool,
}

//! The keys of a scenario file.

use std::{collections::BTreeMap, fmt, ops::Range, prelude::rust_2024::*};

use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

use super::expect::Expect;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    /// Checked by `Source::parse_toml`.
    #[serde(rename = "format")]
    _format: Option<u64>,
    pub(super) title: Option<String>,
    #[serde(default)]
    pub(super) policy: Settings,
    #[serde(default)]
    pub(super) limits: Limits,
    #[serde(default)]
    pub(super) semaphores: BTreeMap<String, Spanned<u64>>,
    #[serde(default)]
    pub(super) ceilings: BTreeMap<String, Spanned<i64>>,
    #[serde(default)]
    pub(super) thread: Vec<ThreadTable>,
    #[serde(default)]
    pub(super) expect: Expect,
}

/// A value from the file, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting<V> {
    /// The value.
    pub value: V,
    /// Its bytes in the [`Source`](crate::Source).
    pub span: Range<usize>,
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Setting<V> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let spanned = Spanned::<V>::deserialize(input)?;
        Ok(Self {
            span: spanned.span(),
            value: spanned.into_inner(),
        })
    }
}

/// The `[policy]` table, as written.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The ready policy.
    pub ready: Option<Setting<String>>,
    /// The sleep policy.
    pub sleep: Option<Setting<String>>,
    /// The lock protocol.
    pub locks: Option<Setting<String>>,
    /// How many CPUs there are.
    pub cpus: Option<Setting<u64>>,
    /// The balancer.
    pub balance: Option<Setting<String>>,
    /// The slice, in ticks.
    pub slice: Option<u64>,
    /// The name of a set of conventions.
    pub conventions: Option<Setting<String>>,
    /// Parameters of the policies.
    #[serde(default)]
    pub params: BTreeMap<String, Setting<u64>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Limits {
    pub(super) ticks: Option<u64>,
    pub(super) duration: Option<u64>,
    pub(super) steps_per_tick: Option<Spanned<u64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ThreadTable {
    pub(super) name: Spanned<String>,
    pub(super) count: Option<Spanned<i64>>,
    pub(super) priority: Option<Spanned<Number>>,
    pub(super) nice: Option<Spanned<Number>>,
    pub(super) start: Option<Spanned<Number>>,
    pub(super) tickets: Option<Spanned<Number>>,
    pub(super) period: Option<Spanned<Number>>,
    pub(super) deadline: Option<Spanned<Number>>,
    pub(super) jobs: Option<Spanned<Number>>,
    pub(super) cpus: Option<Spanned<Vec<Spanned<i64>>>>,
    pub(super) batch: Option<bool>,
    pub(super) real_time_slice: Option<u64>,
    pub(super) steps: Option<Spanned<String>>,
}

/// An integer, or arithmetic in quotes.
pub(super) enum Number {
    Integer(i64),
    Text(String),
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Number;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a whole number, or arithmetic in quotes")
            }

            fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
                Ok(Number::Integer(value))
            }

            fn visit_str<E>(self, text: &str) -> Result<Number, E> {
                Ok(Number::Text(text.into()))
            }
        }

        input.deserialize_any(Visitor)
    }
}

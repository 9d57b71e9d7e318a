//! The parameters of a run: the policies' own, and the conventions of books and standards.

use sched_core::declared::Unit;
use sched_locale::{tr, tr_str};
use sched_policies::{CONVENTIONS, Param, SelectError, policies};
use sched_scenario::{Mistake, Scenario};

use crate::{
    OwnCrate,
    error::{Error, Result},
    names::{Policy, ROLES, normalise},
};

/// A name, a summary, and the values of the parameters that make up the set.
pub type ConventionSet = (&'static str, &'static str, &'static [(&'static str, u64)]);

/// What a book or a standard does, as parameters.
pub const CONVENTION_SETS: [ConventionSet; 5] = [
    (
        "posix",
        "a preempted thread keeps its place and the rest of its slice",
        &[("keep_place", 1)],
    ),
    (
        "ostep",
        "mlfq as in mlfq.py of Operating Systems: Three Easy Pieces",
        &[("strict_order", 1), ("growth", 1), ("boost", 0)],
    ),
    (
        "stallings",
        "mlfq as Stallings's feedback, with one slice for all levels",
        &[
            ("lone_stays", 1),
            ("whole_slices", 1),
            ("levels", 64),
            ("boost", 0),
            ("growth", 1),
        ],
    ),
    (
        "stallings-doubling",
        "the same, with a slice that doubles from level to level",
        &[
            ("lone_stays", 1),
            ("whole_slices", 1),
            ("levels", 64),
            ("boost", 0),
            ("growth", 2),
        ],
    ),
    (
        "chinese",
        "mlfq as in Chinese courses: a preempted thread goes to the back of its level with a fresh slice",
        &[("fresh_slice", 1), ("boost", 0), ("growth", 2)],
    ),
];

fn convention_set(name: &str) -> Option<impl Iterator<Item = (String, u64)>> {
    let (_, _, params) = CONVENTION_SETS
        .iter()
        .find(|(known, ..)| *known == normalise(name))?;
    Some(
        params
            .iter()
            .filter(|(name, _)| Param::named(name).is_some())
            .map(|&(name, value)| (name.into(), value)),
    )
}

/// The parameters that a request can set. Policies may share the name of one, and then each gets its value.
pub(crate) struct Known<'a> {
    /// The policies of the run, if they have been chosen. Their ranges are the ones that count.
    pub(crate) chosen: &'a [Policy],
    pub(crate) crates: Vec<OwnCrate>,
}

impl Known<'_> {
    fn of_chosen(&self) -> impl Iterator<Item = &'static Param> + Clone {
        self.chosen.iter().flat_map(|policy| policy.params())
    }

    fn all(&self) -> impl Iterator<Item = &'static Param> + Clone {
        let declared = self
            .crates
            .iter()
            .flat_map(|own| own.declared)
            .map(|declared| &declared.info);
        let listed = declared.chain(ROLES.into_iter().flat_map(policies));
        self.of_chosen()
            .chain(listed.flat_map(|policy| policy.params))
            .chain(CONVENTIONS)
    }

    fn names(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.all().map(|param| param.name)
    }

    /// Whether the parameter called `name` is a length of time.
    pub(crate) fn is_time(&self, name: &str) -> bool {
        let name = normalise(name);
        self.all()
            .find(|param| param.is_set_by(&name))
            .is_some_and(|param| param.unit == Unit::Ticks)
    }

    fn check(&self, name: &str, value: u64) -> std::result::Result<(), SelectError> {
        let is_meant = |param: &&Param| param.is_set_by(name);
        let first = self
            .all()
            .find(is_meant)
            .ok_or_else(|| SelectError::UnknownParam(name.into()))?;
        [first]
            .into_iter()
            .chain(self.of_chosen().filter(is_meant))
            .try_for_each(|param| param.check(name, value))
    }

    /// Whether a machine has to be told of `name`. One with only stock policies would refuse a crate's.
    pub(crate) fn matters(&self, name: &str) -> bool {
        self.of_chosen()
            .chain(CONVENTIONS)
            .any(|param| param.is_set_by(name))
    }
}

fn unknown_set(name: &str) -> String {
    tr!("no set of conventions is called `{name}`")
}

/// The parameters that `scenario` sets. Those of its conventions are left out unless `with_set`.
pub(crate) fn written(
    scenario: &Scenario,
    with_set: bool,
    known: &Known<'_>,
) -> Result<Vec<(String, u64)>> {
    let (mut params, explain) = (Vec::new(), |mistake: Mistake| {
        scenario.source().explain(&mistake)
    });
    if let Some(set) = scenario
        .settings()
        .conventions
        .as_ref()
        .filter(|_| with_set)
    {
        let mistake = Mistake::new(set.span.clone(), unknown_set(&set.value));
        let names = CONVENTION_SETS.map(|(name, ..)| name);
        params.extend(
            convention_set(&set.value)
                .ok_or_else(|| explain(mistake.suggest(&set.value, names)))?,
        );
    }
    for (name, setting) in &scenario.settings().params {
        let name = normalise(name);
        known.check(&name, setting.value).map_err(|error| {
            let mistake = Mistake::new(setting.span.clone(), error.to_string());
            explain(match error {
                SelectError::UnknownParam(_) => mistake.suggest(&name, known.names()),
                _ => mistake,
            })
        })?;
        params.push((name, setting.value));
    }
    Ok(params)
}

/// The parameters of the set of conventions that the user has named.
pub(crate) fn of_set(name: &str) -> Result<impl Iterator<Item = (String, u64)>> {
    let names = CONVENTION_SETS.map(|(name, ..)| name);
    let listed = tr!("there are {}", names.join(", "));
    convention_set(name).ok_or_else(|| Error::unknown(&unknown_set(name), name, names, &listed))
}

/// A parameter that the user has set, with its name and its range checked.
pub(crate) fn checked(name: &str, value: u64, known: &Known<'_>) -> Result<(String, u64)> {
    let name = normalise(name);
    match known.check(&name, value) {
        Ok(()) => Ok((name, value)),
        Err(error @ SelectError::UnknownParam(_)) => Err(Error::unknown(
            &error.to_string(),
            &name,
            known.names(),
            tr_str!("`schedlab list` shows them"),
        )),
        Err(error) => Err(Error::Input(error.to_string())),
    }
}

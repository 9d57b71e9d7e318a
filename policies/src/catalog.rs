//! The policies in this build by name, with their parameters.

use alloc::{
    string::{String, ToString},
    vec::Vec,
};
use core::fmt;

use sched_core::{
    Claim, Conventions, PolicyChoice, PolicyRole, Priority, Thread,
    declared::{Description, Unit, value_of},
};

use crate::{AnyLocks, AnyPolicies, AnyReady, AnySleep, Classes, balance, locks, ready, sleep};

/// A policy that this build contains.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PolicyInfo {
    /// Its name, which is also that of its feature.
    pub name: &'static str,
    /// What it does, in a line.
    pub summary: &'static str,
    /// What can be set.
    pub params: &'static [Param],
    /// What schedlab's other crates need to know of it.
    #[doc(hidden)]
    pub properties: &'static [Property],
}

/// Something that is true of a policy, and that decides how it is set up, judged or timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// The schedule depends on the priorities that threads are given.
    UsesPriorities,
    /// The time slice has no effect on the schedule.
    IgnoresSlice,
    /// Textbooks run the policy with no time slice, unless an exercise gives one.
    UnslicedInTextbooks,
    /// Textbooks have it choose afresh in each unit of time.
    UnitSliceInTextbooks,
    /// In textbooks, a thread that it preempts stays ahead of later equals.
    KeepsPlaceInTextbooks,
    /// Threads run in the order in which they became ready, so there are no ties.
    TakesTurns,
    /// A thread that is picked runs until it stops.
    NeverPreempts,
    /// The distances between priorities matter to it, and not only their order.
    CountsPriorities,
    /// It has a queue for each priority, whose policies `--queues` names.
    HasQueues,
    /// The shortest relative deadline always runs, so response-time analysis applies.
    FixedByDeadline,
    /// The shortest period always runs, so that analysis applies too.
    FixedByPeriod,
    /// The earliest deadline always runs.
    EarliestDeadline,
    /// Of those that are ready, the one that became so first runs.
    FirstIn,
    /// The one that became ready last runs.
    LastIn,
    /// The least work ahead runs.
    LeastWork,
    /// The most work ahead runs.
    MostWork,
    /// The highest response ratio runs.
    ResponseRatio,
    /// The least laxity runs.
    LeastLaxity,
    /// A thread's priority stands for its level in a feedback queue.
    HasLevels,
    /// It keeps the lab's rules for priority scheduling.
    StrictPriority,
    /// It keeps the lab's rules for the 4.4BSD scheduler.
    BsdFormulas,
    /// It keeps the lab's rules for priority donation.
    Donates,
    /// Locks have no effect on priorities under it.
    NeverDonates,
    /// It keeps the lab's rules for work stealing.
    Steals,
    /// It chooses a CPU for each thread that wakes.
    SelectsCpu,
    /// Sleepers stay ready under it, so it has no queue to time.
    Polls,
    /// `schedlab bench` holds the other policies of its kind against it.
    Yardstick,
    /// It makes the [`Claim`] of this name.
    BoundedWaiting,
    /// It makes the [`Claim`] of this name.
    SharesByNice,
    /// It makes the [`Claim`] of this name.
    SharesByTickets,
}

/// A crate's policy as a row of the table. Its texts are never freed, like those of the other rows.
#[doc(hidden)]
impl From<Description> for PolicyInfo {
    fn from(description: Description) -> Self {
        let params = description.params.into_iter().map(|param| Param {
            name: param.name.leak(),
            summary: match param.default {
                Some(default) => alloc::format!("{} (default {default})", param.summary).leak(),
                None => param.summary.leak(),
            },
            min: *param.range.start(),
            max: *param.range.end(),
            unit: param.unit,
            default: param.default,
        });
        let claims = description.claims.iter().filter_map(|claim| match claim {
            Claim::BoundedWaiting => Some(Property::BoundedWaiting),
            Claim::SharesByNice => Some(Property::SharesByNice),
            Claim::SharesByTickets => Some(Property::SharesByTickets),
            _ => None,
        });
        Self {
            name: description.name.leak(),
            summary: description.summary.leak(),
            params: params.collect::<Vec<Param>>().leak(),
            // Nothing says that it does not use priorities, so their order must not be guessed.
            properties: claims
                .chain([Property::UsesPriorities])
                .collect::<Vec<Property>>()
                .leak(),
        }
    }
}

/// A number that tunes a policy.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Param {
    /// Its name. Policies that have a parameter of one name all get its value.
    pub name: &'static str,
    /// What it sets, and its default.
    pub summary: &'static str,
    /// The smallest value allowed.
    pub min: u64,
    /// The largest value allowed.
    pub max: u64,
    /// Whether it is a length of time.
    #[doc(hidden)]
    pub unit: Unit,
    /// Its value when it is not set, unless that depends on other settings.
    #[doc(hidden)]
    pub default: Option<u64>,
}

/// The parameters that are no policy's own. Each is 0 unless it is set.
#[doc(hidden)]
#[rustfmt::skip]
pub const CONVENTIONS: &[Param] = &[
    convention("no_preempt", Unit::Number, 1, "1: a thread that is picked runs until it stops"),
    convention("keep_place", Unit::Number, 1, "1: a preempted thread keeps its place and the rest of its slice"),
    convention("switch", Unit::Ticks, 1_000_000, "ticks that a switch from one thread to another takes"),
    convention("idle_switch", Unit::Number, 1, "1: a switch from an idle CPU takes them too"),
    convention("migration", Unit::Ticks, 1_000_000, "ticks of CPU that a thread spends when it next runs on another CPU"),
    convention("real_time", Unit::Number, 63, "threads with at least this priority are a real-time class, above the ready policy; 0 for none"),
];

const fn convention(name: &'static str, unit: Unit, max: u64, summary: &'static str) -> Param {
    Param {
        name,
        summary,
        min: 0,
        max,
        unit,
        default: None,
    }
}

/// The default that the table gives `param` of `policy`, among the `listed` ones of its kind. It
/// is for constants, where a name that is missing fails to compile.
#[cfg_attr(not(feature = "all"), allow(dead_code))]
pub(crate) const fn default_of(listed: &[PolicyInfo], policy: &str, param: &str) -> u64 {
    let (mut row, mut column) = (0, 0);
    while !listed[row].name.eq_ignore_ascii_case(policy) {
        row += 1;
    }
    while !listed[row].params[column].name.eq_ignore_ascii_case(param) {
        column += 1;
    }
    listed[row].params[column]
        .default
        .expect("the table gives a default")
}

/// Other names for stock policies.
const ALIASES: [(&str, &str); 2] = [("rr", "fifo"), ("dm", "rm")];

/// The name under which the policy that is also called `name` is listed.
#[doc(hidden)]
pub fn listed_name(name: &str) -> &str {
    ALIASES
        .iter()
        .find(|(alias, _)| *alias == name)
        .map_or(name, |(_, listed)| listed)
}

/// `slice2` as `slice` and 2.
pub(crate) fn numbered(name: &str) -> Option<(&str, u8)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((
        stem,
        name[stem.len()..]
            .parse()
            .ok()
            .filter(|&number| number < 64)?,
    ))
}

impl Param {
    /// The parameter that `name` sets.
    #[doc(hidden)]
    pub fn named(name: &str) -> Option<&'static Self> {
        let own = [ready::LISTED, sleep::LISTED, locks::LISTED, balance::LISTED]
            .into_iter()
            .flatten()
            .flat_map(|policy| policy.params);
        own.chain(CONVENTIONS).find(|param| param.is_set_by(name))
    }

    /// Whether `name` is its name, or that of another in its numbered family.
    #[doc(hidden)]
    pub fn is_set_by(&self, name: &str) -> bool {
        let stem = |name| numbered(name).map(|(stem, _)| stem);
        self.name == name || (stem(name).is_some() && stem(name) == stem(self.name))
    }

    /// Checks that `value`, which is given as `name`, is in its range.
    #[doc(hidden)]
    pub fn check(&self, name: &str, value: u64) -> Result<(), SelectError> {
        let is_in_range = (self.min..=self.max).contains(&value);
        is_in_range
            .then_some(())
            .ok_or_else(|| SelectError::OutOfRange(name.into(), self.min, self.max))
    }
}

/// The policies of one kind in this build, the default first.
pub fn policies(role: PolicyRole) -> &'static [PolicyInfo] {
    match role {
        PolicyRole::Ready => ready::LISTED,
        PolicyRole::Sleep => sleep::LISTED,
        PolicyRole::Locks => locks::LISTED,
        PolicyRole::Balance => balance::LISTED,
        _ => &[],
    }
}

/// The policy used when none is named: `priority`, `heap` and `inherit`, if the build has them.
pub fn default_policy(role: PolicyRole) -> &'static str {
    policies(role).first().map_or("", |policy| policy.name)
}

/// Why a [`Selection`] cannot be built.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SelectError {
    /// This build has no policy of that kind and name.
    UnknownPolicy(PolicyRole, String),
    /// No policy in this build has that parameter.
    UnknownParam(String),
    /// The parameter must lie between these two values.
    OutOfRange(String, u64, u64),
}

impl fmt::Display for SelectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownPolicy(role, name) => {
                write!(f, "this build has no {role} policy `{name}`")
            }
            Self::UnknownParam(name) => write!(f, "no policy has a parameter `{name}`"),
            Self::OutOfRange(name, min, max) => write!(f, "`{name}` must be from {min} to {max}"),
        }
    }
}

impl core::error::Error for SelectError {}

/// Policies and parameters by name. What is not named is the build's default.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    pub(crate) ready: String,
    pub(crate) sleep: String,
    pub(crate) locks: String,
    pub(crate) params: Vec<(String, u64)>,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            ready: default_policy(PolicyRole::Ready).into(),
            sleep: default_policy(PolicyRole::Sleep).into(),
            locks: default_policy(PolicyRole::Locks).into(),
            params: Vec::new(),
        }
    }
}

#[doc(hidden)]
impl From<&PolicyChoice> for Selection {
    fn from(choice: &PolicyChoice) -> Self {
        // `bitmap` gives the schedule of the default policy, and in constant time.
        let has_twin =
            cfg!(feature = "bitmap") && choice.ready_is_default && choice.ready == "priority";
        Self::new(
            if has_twin { "bitmap" } else { &choice.ready },
            &choice.sleep,
            &choice.locks,
            &choice.params,
        )
    }
}

impl Selection {
    /// Names everything at once.
    pub fn new(ready: &str, sleep: &str, locks: &str, params: &[(String, u64)]) -> Self {
        Self {
            ready: ready.into(),
            sleep: sleep.into(),
            locks: locks.into(),
            params: params.into(),
        }
    }

    /// Names the ready policy.
    #[must_use]
    pub fn ready(self, name: &str) -> Self {
        Self {
            ready: name.into(),
            ..self
        }
    }

    /// Names the sleep policy.
    #[must_use]
    pub fn sleep(self, name: &str) -> Self {
        Self {
            sleep: name.into(),
            ..self
        }
    }

    /// Names the lock protocol.
    #[must_use]
    pub fn locks(self, name: &str) -> Self {
        Self {
            locks: name.into(),
            ..self
        }
    }

    /// Sets a parameter. One that belongs to a policy not selected is checked and then ignored.
    #[must_use]
    pub fn param(mut self, name: &str, value: u64) -> Self {
        self.params.push((name.into(), value));
        self
    }

    /// Checks a parameter's name and range.
    pub fn check_param(name: &str, value: u64) -> Result<(), SelectError> {
        Param::named(name)
            .ok_or_else(|| SelectError::UnknownParam(name.to_string()))?
            .check(name, value)
    }

    /// 0 if it is not set.
    pub(crate) fn value_of(&self, wanted: &str) -> u64 {
        value_of(&self.params, wanted).unwrap_or(0)
    }

    /// The conventions that its parameters ask for.
    pub fn conventions(&self) -> Conventions {
        let value = |wanted: &str| self.value_of(wanted);
        let mut conventions = Conventions::default();
        (conventions.no_preempt, conventions.keep_place) =
            (value("no_preempt") > 0, value("keep_place") > 0);
        (conventions.switch_ticks, conventions.idle_switch_costs) =
            (value("switch"), value("idle_switch") > 0);
        conventions
    }

    /// Makes the ready, sleep and lock policies that it names.
    pub fn build<T: Thread>(&self) -> Result<AnyPolicies<T>, SelectError> {
        self.check_params(|_| false)?;
        self.build_around((None, None, None))
    }

    /// Checks the parameters, but for those that are somebody else's.
    pub(crate) fn check_params(
        &self,
        is_foreign: impl Fn(&str) -> bool,
    ) -> Result<(), SelectError> {
        let mut own = self.params.iter().filter(|(name, _)| !is_foreign(name));
        own.try_for_each(|(name, value)| Self::check_param(name, *value))
    }

    /// Makes those policies that are not given.
    #[allow(clippy::type_complexity)]
    pub(crate) fn build_around<T: Thread>(
        &self,
        (ready, sleep, locks): (
            Option<AnyReady<T>>,
            Option<AnySleep<T>>,
            Option<AnyLocks<T>>,
        ),
    ) -> Result<AnyPolicies<T>, SelectError> {
        let unknown =
            |role: PolicyRole, name: &String| SelectError::UnknownPolicy(role, name.clone());
        let mut ready = ready
            .or_else(|| AnyReady::named(listed_name(&self.ready), &self.params))
            .ok_or_else(|| unknown(PolicyRole::Ready, &self.ready))?;
        if let floor @ 1.. = self.value_of("real_time") {
            let strict = ["bitmap", "priority"]
                .into_iter()
                .find_map(|name| AnyReady::named(name, &[]));
            let strict = strict.ok_or_else(|| unknown(PolicyRole::Ready, &"priority".into()))?;
            ready = Classes::new(Priority::clamped(floor as i64), strict, ready).into();
        }
        Ok((
            ready,
            sleep
                .or_else(|| AnySleep::named(&self.sleep, &self.params))
                .ok_or_else(|| unknown(PolicyRole::Sleep, &self.sleep))?,
            locks
                .or_else(|| AnyLocks::named(&self.locks, &self.params))
                .ok_or_else(|| unknown(PolicyRole::Locks, &self.locks))?,
        ))
    }
}

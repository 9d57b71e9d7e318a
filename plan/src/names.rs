//! From the name of a policy to the policy.

use sched_core::PolicyRole;
use sched_locale::{tr, tr_str};
use sched_policies::{
    Param, PolicyInfo, Property, SelectError,
    custom::{CUSTOM, CUSTOM_MLFQS},
    listed_name, policies,
};
use sched_scenario::{Mistake, Scenario};

use crate::{
    Declared, OwnCrate, Part,
    error::{Error, Result},
};

/// The kinds of policy.
pub const ROLES: [PolicyRole; 4] = [
    PolicyRole::Ready,
    PolicyRole::Sleep,
    PolicyRole::Locks,
    PolicyRole::Balance,
];

/// A name as it is looked up.
pub fn normalise(name: &str) -> String {
    name.trim().to_lowercase()
}

/// A policy that a run can use.
#[derive(Clone, Copy, Debug)]
pub enum Policy {
    /// One of this build's own.
    Stock(&'static PolicyInfo),
    /// The one in this part of the user's crate.
    Own(Part),
    /// One that the user's crate declares.
    Declared(&'static Declared),
}

impl Policy {
    /// The stock policies of one kind, the default first.
    pub fn stock(role: PolicyRole) -> impl Iterator<Item = Self> + Clone {
        policies(role).iter().map(Self::Stock)
    }

    /// The policies of one kind that a lab crate can have, the usual one first.
    fn lab_parts(role: PolicyRole) -> impl Iterator<Item = Self> + Clone {
        let parts = Part::ALL.into_iter().chain([Part::Balance]);
        parts.filter(move |part| part.role() == role).map(Self::Own)
    }

    /// The stock policy that is used when none is named.
    pub fn usual(role: PolicyRole) -> Self {
        Self::Stock(&policies(role)[0])
    }

    /// The name by which flags and machines select it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stock(info) | Self::Declared(Declared { info, .. }) => info.name,
            Self::Own(Part::Mlfqs) => CUSTOM_MLFQS,
            Self::Own(_) => CUSTOM,
        }
    }

    /// Whether it is one of this build's own, and not a crate's.
    pub fn is_stock(self) -> bool {
        matches!(self, Self::Stock(_))
    }

    /// What can be set.
    pub fn params(self) -> &'static [Param] {
        match self {
            Self::Stock(info) | Self::Declared(Declared { info, .. }) => info.params,
            Self::Own(_) => &[],
        }
    }

    /// The part of the lab that it is, if it is one.
    pub fn part(self) -> Option<Part> {
        match self {
            Self::Stock(_) | Self::Declared(_) => None,
            Self::Own(part) => Some(part),
        }
    }

    /// Whether its row of the table has `property`, or its part of the lab asks for that.
    pub fn has(self, property: Property) -> bool {
        let properties: &[Property] = match self {
            Self::Stock(info) | Self::Declared(Declared { info, .. }) => info.properties,
            Self::Own(Part::Sleep) => &[],
            Self::Own(Part::Ready) => &[Property::UsesPriorities, Property::StrictPriority],
            Self::Own(Part::Locks) => &[Property::Donates],
            Self::Own(Part::Mlfqs) => &[Property::BsdFormulas],
            Self::Own(Part::Balance) => &[Property::Steals],
        };
        properties.contains(&property)
    }

    /// The policy that the user calls `word`. It may be one of their `own` crate's.
    pub fn named(role: PolicyRole, word: &str, own: Option<OwnCrate>) -> Result<Self> {
        let name = normalise(word);
        let is_meant = |policy: &Self| policy.name() == listed_name(&name);
        let valid =
            Self::stock(role).chain(own.into_iter().flat_map(move |own| own.policies(role)));
        if let Some(policy) = valid.clone().find(is_meant) {
            return Ok(policy);
        } else if let Some(Self::Own(part)) = Self::lab_parts(role).find(is_meant) {
            let missing = own.and_then(|own| own.require(part).err());
            return Err(Error::Input(
                missing.unwrap_or_else(|| tr!("the policy `{name}` needs --policy DIR")),
            ));
        }
        let valid: Vec<&str> = valid.map(Self::name).collect();
        let listed = format!(
            "{} {}",
            if own.is_some() {
                tr_str!("there are")
            } else {
                tr_str!("this build has")
            },
            valid.join(", ")
        );
        Err(Error::unknown(
            &tr!("unknown {role} policy `{word}`"),
            word,
            valid,
            &listed,
        ))
    }

    /// The policy of one kind that `scenario` asks for, if it names one.
    pub(crate) fn written(
        role: PolicyRole,
        scenario: &Scenario,
        own: Option<OwnCrate>,
    ) -> Result<Option<Self>> {
        let settings = scenario.settings();
        let by_role = [
            &settings.ready,
            &settings.sleep,
            &settings.locks,
            &settings.balance,
        ];
        let Some(setting) = by_role[role as usize] else {
            return Ok(None);
        };
        // A file can ask for a declared policy, but the lab's parts stand in for stock ones.
        match Self::named(
            role,
            &setting.value,
            own.map(|own| OwnCrate {
                is_bare: true,
                ..own
            }),
        ) {
            Ok(policy) => Ok(Some(policy)),
            // A build with one policy of a kind has made the choice already, as a flag would.
            Err(_) if policies(role).len() == 1 => Ok(Some(Self::usual(role))),
            Err(_) => {
                let unknown = SelectError::UnknownPolicy(role, setting.value.clone());
                let mistake = Mistake::new(setting.span.clone(), unknown.to_string())
                    .suggest(&setting.value, Self::stock(role).map(Self::name));
                Err(scenario.source().explain(&mistake).into())
            }
        }
    }
}

impl OwnCrate {
    /// Its policies of one kind, the usual one first.
    pub fn policies(self, role: PolicyRole) -> impl Iterator<Item = Policy> + Clone {
        let parts = Part::ALL
            .into_iter()
            .chain([Part::Balance])
            .filter(move |part| part.role() == role && self.require(*part).is_ok());
        let declared = self
            .declared
            .iter()
            .filter(move |declared| declared.role == role);
        parts.map(Policy::Own).chain(declared.map(Policy::Declared))
    }
}

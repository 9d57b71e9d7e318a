//! One side of a comparison: a policy with settings of its own, as in `rr:slice=2`.

use sched_locale::tr;
use sched_scenario::units::Amount;

use crate::{
    Error, Request,
    error::Result,
    names::{ROLES, normalise},
};

/// The name of the policy of `side`.
pub fn policy_of(side: &str) -> &str {
    side.split(':').next().unwrap_or(side)
}

/// Each setting of `side`, as its name and its value.
fn settings(side: &str) -> impl Iterator<Item = (String, Option<&str>)> {
    side.split(':')
        .skip(1)
        .map(|setting| match setting.split_once('=') {
            Some((name, value)) => (normalise(name), Some(value.trim())),
            None => (normalise(setting), None),
        })
}

/// What a column of `side` is headed.
pub(super) fn label(side: &str) -> String {
    let policy = policy_of(side);
    normalise(policy) + &side[policy.len()..]
}

/// The most decimals that a number in `side` has.
pub(crate) fn decimals(side: &str) -> u32 {
    let numbers = settings(side).filter_map(|(_, value)| value?.parse::<Amount>().ok());
    numbers.map(|number| number.decimals).max().unwrap_or(0)
}

/// `request` with the settings of `side`, which beat its own.
pub fn with_settings(mut request: Request, side: &str) -> Result<Request> {
    for (name, value) in settings(side) {
        let refuse = |why: String| Error::Input(tr!("in `{side}`: {why}"));
        let value = value.ok_or_else(|| refuse(tr!("`{name}` needs a value, as in `{name}=1`")))?;
        let amount = || value.parse::<Amount>().map_err(refuse);
        let role = ROLES[1..]
            .iter()
            .find(|role| role.to_string() == name.trim_end_matches('s'));
        match (&*name, role) {
            (_, Some(&role)) => request = request.policy(role, value),
            ("conventions", _) => request.conventions = Some(value.into()),
            ("cpus", _) => {
                request.cpus = Some(
                    value
                        .parse()
                        .map_err(|_| refuse(tr!("expected a whole number")))?,
                )
            }
            ("slice", _) => request.slice = Some(amount()?),
            _ => request.params.push((name, amount()?)),
        }
    }
    Ok(request)
}

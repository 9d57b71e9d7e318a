//! What a hunt in Rust tries: the scenarios that it gets, and the rules that it is held to.

use sched_core::{Layout, PolicyRole};
use sched_launch::{Machine, Result};
use sched_plan::{OwnCrate, Part, Policies, Request, names::Policy};
use sched_scenario::Scenario;

use super::{
    generate::{for_any_policy, generate},
    plan::Plan,
};
use crate::referee::{Claims, Rulebook};

/// A search for what no policy may do, and for violations of what this one claims.
#[derive(Clone, Copy, Debug)]
pub struct PolicyHunt {
    /// The kind of the policy.
    pub role: PolicyRole,
    /// The policy that is tried.
    pub policy: Policy,
    /// The user's crate, if there is one.
    pub own: Option<OwnCrate>,
    /// The seed that decides the scenarios.
    pub seed: u64,
    /// How many scenarios there are.
    pub runs: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Subject {
    /// A part of the lab, by the lab's rules.
    Part(Part),
    /// Any policy, by what all must keep and by what it claims.
    Policy(PolicyHunt),
}

impl Subject {
    pub(super) fn generate(self, seed: u64, index: u64) -> Plan {
        match self {
            Self::Part(part) => generate(part, seed, index),
            Self::Policy(hunt) => for_any_policy(
                hunt.role,
                Claims::of(hunt.policy) != Claims::default(),
                seed,
                index,
            ),
        }
    }

    /// The policies under which `plan` runs on `machine`, with stock ones beside the subject.
    pub(super) fn set_up(
        self,
        plan: &Plan,
        scenario: &Scenario,
        machine: &Machine,
    ) -> Result<(Policies, Rulebook)> {
        match self {
            Self::Part(part) => {
                let policies = match machine.own_crate() {
                    Some(_) => Request::trying(Some(part), scenario)?,
                    None => Request::default().for_scenario(scenario)?,
                };
                let rules = Rulebook {
                    mlfqs: plan.mlfqs,
                    donation: true,
                    slice: policies.slice,
                    stealing: plan.cpus > 1,
                    claims: None,
                };
                Ok((policies, rules))
            }
            Self::Policy(PolicyHunt {
                role, policy, own, ..
            }) => {
                let mut request = Request::default().policy(role, policy.name());
                (request.own, request.only_named) = (own, true);
                // A ready policy whose threads cannot move still runs on several CPUs, if nothing moves them.
                let policies = request.for_scenario(scenario).or_else(|error| match role {
                    PolicyRole::Ready => request.with_layout(Layout::Fixed).for_scenario(scenario),
                    _ => Err(error),
                })?;
                let rules = Rulebook::general(&policies);
                Ok((policies, rules))
            }
        }
    }
}

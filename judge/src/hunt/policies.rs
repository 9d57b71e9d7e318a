//! Hunting in any one policy, with stock policies for the other kinds.

use rayon::prelude::*;
use sched_core::PolicyRole;
use sched_launch::{Limits, Machine, Result, Submission};
use sched_plan::{OwnCrate, names::Policy};

use super::{
    Finding,
    hunter::{Hunter, TIME},
    subject::Subject,
};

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

impl PolicyHunt {
    /// What each of `hunts` finds, where `submission` is their crate. `progress` hears of each run.
    pub fn search(
        hunts: &[Self],
        submission: Option<&Submission>,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Vec<Vec<Finding>>> {
        let machine = Machine::cached_simulator(submission, Limits::attended(TIME))?;
        let search = |&hunt: &Self| {
            Hunter::new(Subject::Policy(hunt), &machine).find_all(hunt.seed, hunt.runs, progress)
        };
        hunts.par_iter().with_max_len(1).map(search).collect()
    }
}

//! Hunting in any one policy, with stock policies for the other kinds.

use rayon::prelude::*;
use sched_launch::{Limits, Machine, Result, Submission};

use super::{
    Finding,
    hunter::{Hunter, TIME},
    subject::{PolicyHunt, Subject},
};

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

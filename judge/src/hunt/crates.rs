//! Hunting in one part of a policy crate, with stock policies for the others.

use rayon::prelude::*;
use sched_launch::{Error, Limits, Machine, Result, Submission, starter};
use sched_plan::Part;

use super::{
    Finding, Hunt,
    hunter::{Hunter, TIME},
    subject::Subject,
};

impl Hunt {
    /// Hunts on `machine`, telling `progress` of each run. It gives a finding for each rule broken.
    pub fn run(self, machine: &Machine, progress: &dyn Fn()) -> Result<Vec<Finding>> {
        Hunter::new(Subject::Part(self.part), machine).find_all(self.seed, self.runs, progress)
    }

    /// Whether it finds nothing on `machine`. That is quicker to tell than what it finds.
    pub fn is_passed_by(self, machine: &Machine) -> Result<bool> {
        Hunter::new(Subject::Part(self.part), machine).finds_nothing(self.seed, self.runs)
    }
}

/// `submission` with the stock `Ready` in place of its own, for a second try at the MLFQS.
///
/// A crate's `Mlfqs` queues through its `Ready`. A wrong `Ready` should not count against both, and
/// older starters did not pass `on_create` on to it, which breaks one that is right.
pub fn with_stock_ready(submission: &Submission) -> Result<Submission> {
    starter::with_stand_ins(submission, &[Part::Ready])
}

/// What `hunts` find in `submission`, or in the stock policies. `progress` hears of each run.
pub fn search(
    submission: Option<&Submission>,
    hunts: &[Hunt],
    progress: &(dyn Fn() + Sync),
) -> Result<Vec<Vec<Finding>>> {
    let build = |submission: Option<&Submission>| {
        Machine::cached_simulator(submission, Limits::attended(TIME))
    };
    let machine = build(submission)?;
    // The MLFQS takes longest, and should start first.
    let findings = hunts.par_iter().rev().with_max_len(1).map(|hunt| {
        let findings = hunt.run(&machine, progress)?;
        let suspect = submission.filter(|_| hunt.part == Part::Mlfqs && !findings.is_empty());
        match suspect
            .map(with_stock_ready)
            .transpose()?
            .map(|replaced| build(Some(&replaced)))
        {
            // An `Mlfqs` that needs its own `Ready` has to answer for it.
            None | Some(Err(Error::Input(_))) => Ok(findings),
            Some(machine) => hunt.run(&machine?, &|| {}),
        }
    });
    Ok(findings
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .rev()
        .collect())
}

//! From plans to test programs for a solution in C, and to their runs.

use sched_launch::{Result, pintos::Kernel};
use sched_scenario::{
    Scenario,
    calls::{TestProgram, Unrolled},
};

use super::plan::{Plan, Step};
use crate::pintos::{Origin, Trial};

/// A run that kills the machine costs a new boot. The rest of a batch is left out after so many.
pub(super) const MOST_BOOTS: usize = 4;

/// A plan, ready to run.
pub(super) struct Candidate {
    pub(super) plan: Plan,
    pub(super) scenario: Scenario,
    pub(super) unrolled: Unrolled,
}

impl Candidate {
    /// `None` unless one thread creates all the others, and each uses its locks properly.
    pub(super) fn of(mut plan: Plan) -> Option<Self> {
        let (first, others) = plan.threads.split_first_mut()?;
        first.start = Some(0);
        let spawns_first = |steps: &[Step]| steps.contains(&Step::Spawn(0));
        if first.copies > 1
            || others
                .iter()
                .any(|own| own.start.is_some() || spawns_first(&own.steps))
        {
            return None;
        }
        let scenario = plan.scenario().ok()?;
        let mut unrolled = Unrolled::of(scenario.program(), plan.mlfqs).ok()?;
        (unrolled.program.jitter, unrolled.program.style) = (plan.jitter, plan.style);
        Some(Self {
            plan,
            scenario,
            unrolled,
        })
    }
}

/// Runs `programs` until the machine has been killed a few times.
pub(super) fn run_trials(
    kernel: &Kernel,
    programs: impl Iterator<Item = (Origin, TestProgram)>,
) -> Result<Vec<Trial>> {
    let (origins, programs): (Vec<Origin>, Vec<TestProgram>) = programs.unzip();
    let histories = match origins.first() {
        Some(Origin::Probe(_) | Origin::BuiltIn(_)) => {
            kernel.run_remembering(&programs, MOST_BOOTS)?
        }
        _ => kernel.run_within(&programs, MOST_BOOTS)?,
    };
    let trials = origins.into_iter().zip(programs).zip(histories);
    Ok(trials
        .map(|((origin, program), history)| Trial {
            origin,
            program,
            history,
        })
        .collect())
}

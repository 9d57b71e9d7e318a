//! The simulator with the stock policies. Its functions are not generic, so that the large
//! scheduler is compiled here once, and not again in each crate that runs it.

use sched_core::PolicyChoice;
use sched_policies::{SelectError, Selection, assemble};
use sched_scenario::{Program, Recorder};
use sched_trace::Run;

/// Runs `program` to any recorder.
pub fn run(
    program: &Program,
    choice: &PolicyChoice,
    recorder: &mut dyn Recorder,
) -> Result<(), SelectError> {
    crate::run_on(
        program,
        assemble(choice, &Selection::build, None, recorder)?,
    );
    Ok(())
}

/// Runs `program` for the totals alone, which is quicker because the recorder is inlined.
pub fn add_up(
    program: &Program,
    choice: &PolicyChoice,
    run: &mut Run<'_>,
) -> Result<(), SelectError> {
    crate::run_on(program, assemble(choice, &Selection::build, None, run)?);
    Ok(())
}

//! `schedlab term`.

use sched_launch::Result;

use crate::{
    args::Term,
    output::{self, Status},
};

pub(super) fn term(arguments: &Term) -> Result<Status> {
    output::print(sched_grading::join_term(
        &arguments.folders,
        &arguments.weights,
        &arguments.out,
    )?);
    output::report(format_args!(
        "The gradebook is {}.",
        arguments.out.display()
    ));
    Ok(Status::Success)
}

//! `schedlab doctor`.

use sched_launch::{Error, Result, doctor, sandbox_gap};

use crate::output::{self, Status};

pub(super) fn doctor() -> Result<Status> {
    let mut lacks: Vec<String> = Vec::new();
    for ability in doctor::abilities() {
        let verdict = if ability.lacks.is_empty() {
            "yes"
        } else {
            "no"
        };
        output::print(format_args!("{verdict:4} {}", ability.job));
        output::flush();
        for lack in ability.lacks {
            if !lacks.contains(&lack) {
                lacks.push(lack);
            }
        }
    }
    // No package mends this one, so it does not count as missing.
    match sandbox_gap() {
        None => output::print("yes  A sandbox for the code that is graded"),
        Some(gap) => output::print(format_args!(
            "no   A sandbox for the code that is graded: {gap}"
        )),
    }
    if lacks.is_empty() {
        output::print("Nothing is missing.");
        return Ok(Status::Success);
    }
    Err(Error::Missing(format!(
        "for the rest:\n- {}",
        lacks.join("\n- ")
    )))
}

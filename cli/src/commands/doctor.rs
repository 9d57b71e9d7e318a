//! `schedlab doctor`.

use sched_launch::{Error, Result, doctor, sandbox_gap};
use sched_locale::{tr, tr_str};

use crate::output::{self, Status};

pub(super) fn doctor() -> Result<Status> {
    let mut lacks: Vec<String> = Vec::new();
    for ability in doctor::abilities() {
        let verdict = if ability.lacks.is_empty() {
            tr_str!("yes ")
        } else {
            tr_str!("no  ")
        };
        output::print(format_args!("{verdict} {}", ability.job));
        output::flush();
        for lack in ability.lacks {
            if !lacks.contains(&lack) {
                lacks.push(lack);
            }
        }
    }
    // No package fixes this one, so it does not count as missing.
    match sandbox_gap() {
        None => output::print(tr_str!("yes  A sandbox for the code that is graded")),
        Some(gap) => output::print(tr!("no   A sandbox for the code that is graded: {gap}")),
    }
    if lacks.is_empty() {
        output::print(tr_str!("Nothing is missing."));
        return Ok(Status::Success);
    }
    Err(Error::Missing(tr!(
        "for the rest:\n- {}",
        lacks.join("\n- ")
    )))
}

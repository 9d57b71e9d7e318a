//! `mlfqs-nice-10` begins on a whole second here, and in Pintos on whichever tick booting ends.
//! The shares of the CPU depend on that, so a solution near the limit can pass here and fail there.

use sched_launch::{Result, pintos::Kernel};
use sched_scenario::{Scenario, builtin};

use super::{CaseJudge, wording};

const CASE: &str = "mlfqs-nice-10";
/// The ticks on which its threads begin and stop working.
const WORK: [u64; 2] = [500, 3_500];
/// Pintos boots in about 20 ticks under QEMU. Priorities change on every fourth, so four in a row are tried.
const DELAYS: [u64; 4] = [20, 21, 22, 23];

/// A note if `mlfqs-nice-10` is among the cases that have `passed`, and fails when it begins as late as in Pintos.
pub fn note_on_late_start(kernel: &Kernel, passed: &[&str]) -> Result<Option<String>> {
    let Some(case) = builtin::find(CASE).filter(|_| passed.contains(&CASE)) else {
        return Ok(None);
    };
    let on_time = case.scenario();
    let delayed = |delay: u64| {
        let shift = |text: String, tick: &u64| {
            text.replace(&format!("until {tick}"), &format!("until {}", tick + delay))
        };
        let text = WORK.iter().fold(on_time.source().text().into(), shift);
        Ok(Scenario::parse(CASE, &text)?)
    };
    let cases: Vec<Scenario> = DELAYS.into_iter().map(delayed).collect::<Result<_>>()?;
    let verdicts = CaseJudge::new(kernel).verdicts(&Vec::from_iter(&cases))?;
    let mut delays = DELAYS.into_iter().zip(verdicts);
    let failing = delays.find(|(_, verdict)| !verdict.passed());
    Ok(failing.map(|(delay, _)| wording::fails_if_late(CASE, delay)))
}

//! The rubric item for cost: a tick with nobody due must not grow with the number of sleepers.

use sched_launch::{Machine, Part, Result};
use sched_locale::tr;
use sched_plan::Request;
use sched_scenario::Scenario;

use crate::Verdict;

const FEW: u64 = 10;
const MANY: u64 = 500;
/// The run is cut off here, before anybody wakes.
const TICKS: u64 = 50;

pub(super) fn judge(kernel: &Machine, part: Option<Part>, max_growth: f64) -> Result<Verdict> {
    let mut costs = Vec::new();
    for sleepers in [FEW, MANY] {
        let text = format!(
            "limits.ticks = {TICKS}\n[[thread]]\nname = 't'\ncount = {sleepers}\nsteps = 'sleep 1000 + i * 37 % 101'"
        );
        let scenario = Scenario::parse("tick-cost", &text)?;
        match kernel.measure(scenario.program(), &Request::trying(part, &scenario)?)? {
            // Each sleeper runs once, and then the idle thread does.
            Some(report) if report.switches.times > sleepers + 1 => {
                return Ok(Verdict::failure(tr!(
                    "the sleepers poll the clock, so the CPU never idles"
                )));
            }
            Some(report) if report.ticks.times == TICKS => costs.push(report.ticks.mean()),
            _ => {
                return Ok(Verdict::failure(tr!(
                    "the kernel does not get through {TICKS} ticks with {sleepers} sleepers"
                )));
            }
        }
    }
    let (few, many) = (costs[0], costs[1]);
    if many as f64 <= few as f64 * max_growth {
        return Ok(Verdict::default());
    }
    Ok(Verdict::failure(tr!(
        "a tick with nobody due takes {few} instructions with {FEW} sleepers and {many} with {MANY}, and may grow {max_growth} times at most: does it visit every sleeper?"
    )))
}

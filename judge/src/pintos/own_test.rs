//! Running a test that is written in C. Only its output is judged, as in Pintos.

use sched_core::TICKS_PER_SECOND;
use sched_launch::{
    Result,
    pintos::{
        End, Kernel,
        own_test::{Expected, OwnTest},
    },
};
use sched_scenario::{
    Scenario,
    calls::{CallStyle, EndReason, TestProgram},
};

use super::{Record, message::OutputFault, unroll, wording};
use crate::Verdict;

/// The time-outs of Pintos's own tests, in seconds.
const TIMEOUT: u64 = 60;
const TIMEOUT_UNDER_MLFQS: u64 = 480;

fn program_for(test: &OwnTest) -> Result<TestProgram> {
    let policy = if test.is_for_mlfqs {
        "[policy]\nready = 'mlfqs'\n"
    } else {
        ""
    };
    let scenario = Scenario::parse(
        &test.name,
        &format!("{policy}[[thread]]\nname = 'main'\nsteps = 'yield'\n"),
    )?;
    Ok(TestProgram {
        style: CallStyle::OwnTest,
        shows_printing: true,
        last_tick: TICKS_PER_SECOND
            * if test.is_for_mlfqs {
                TIMEOUT_UNDER_MLFQS
            } else {
                TIMEOUT
            },
        ..unroll(&scenario)?.program
    })
}

/// Where `lines` part from the nearest of `outputs`, unless they are one of those.
fn difference(lines: &[&str], outputs: &[Vec<String>]) -> Option<OutputFault> {
    let shared = |output: &&Vec<String>| {
        output
            .iter()
            .zip(lines)
            .take_while(|(wanted, line)| wanted == *line)
            .count()
    };
    let nearest = outputs
        .iter()
        .max_by_key(shared)
        .filter(|_| outputs.iter().all(|output| output != lines))?;
    let at = shared(&nearest);
    Some(OutputFault::Differs {
        line: at + 1,
        wanted: nearest.get(at).cloned(),
        printed: lines.get(at).map(|&line| line.into()),
    })
}

/// The verdict of `test` on the solution of `kernel`. The inner error is why there is none.
pub fn judge_own_test(
    kernel: &Kernel,
    test: &OwnTest,
) -> Result<std::result::Result<Verdict, String>> {
    let (kernel, program) = match kernel.with_test(test)? {
        Ok(kernel) => (kernel, program_for(test)?),
        Err(reason) => return Ok(Err(reason)),
    };
    let history = kernel.run(std::slice::from_ref(&program))?.remove(0);
    let printed: String = history.printed.iter().map(|(_, piece)| &**piece).collect();
    let said = |words: &str| format!("({}) {words}", test.name);
    // What the solution prints as it boots, and its other threads after the end, is no part of the test.
    let mut lines: Vec<&str> = printed
        .lines()
        .map(str::trim_end)
        .skip_while(|line| *line != said("begin"))
        .collect();
    let end = lines.iter().position(|line| *line == said("end"));
    lines.truncate(end.map_or(usize::MAX, |end| end + 1));
    let failure = lines
        .iter()
        .find_map(|line| line.strip_prefix(&said("FAIL: ")));
    let fault = match (
        failure,
        Record::of(&program, &history).crash_facts(),
        &test.expected,
    ) {
        (Some(words), ..) => Some(OutputFault::Fails(words.into())),
        (_, Some(crash), _) if end.is_none() => Some(OutputFault::Crash(crash)),
        _ if history.end == End::Reported(EndReason::LastTick) && end.is_none() => {
            Some(OutputFault::TimesOut(program.last_tick / TICKS_PER_SECOND))
        }
        (.., Expected::OneOf(outputs)) => difference(&lines, outputs),
        (.., Expected::Pass) => {
            (end.is_none() || !lines.contains(&&*said("PASS"))).then_some(OutputFault::NoPass)
        }
    };
    Ok(Ok(fault.map_or_else(Verdict::default, |fault| {
        Verdict::failure(wording::output_fault(&fault, &lines))
    })))
}

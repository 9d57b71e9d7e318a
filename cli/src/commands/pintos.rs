//! What `check`, `hunt` and `run` do with a solution in C.

use std::path::Path;

use rayon::prelude::*;
use sched_judge::{
    Verdict,
    hunt::{self, Hunt},
    pintos::{self, Record},
};
use sched_launch::{
    Error, Limits, Part, Result, TimeLimit,
    pintos::{History, Kernel, Solution},
};
use sched_scenario::{
    Recorder, Scenario,
    builtin::{Builtin, Topic},
    calls::Unrolled,
};

use crate::{
    args::PintosFlags,
    output::{self, quoted},
    presentation::Runner,
};

/// The CPU seconds that one boot may take, where no flag says.
pub(super) const TIMEOUT: u64 = 120;

/// The kernel with `solution` in it, if that starts.
pub(super) fn kernel(solution: Solution, timeout: u64) -> Result<Kernel> {
    let kernel = Kernel::cached(
        solution,
        Kernel::qemu(Limits::attended(TimeLimit::Cpu(timeout)), None)?,
    )?;
    match pintos::failure_to_start(&kernel)? {
        Some(reason) => Err(Error::Input(format!("there is no verdict, since {reason}"))),
        None => Ok(kernel),
    }
}

/// The hunts for one `part`, or for all.
pub(super) fn hunts(part: Option<Part>, seed: u64, runs: Option<u64>) -> Result<Vec<Hunt>> {
    if part == Some(Part::Balance) {
        return Err(Error::Input(
            "Pintos has one CPU, and so no part `balance`".into(),
        ));
    }
    let parts = Part::ALL
        .into_iter()
        .filter(|&own| part.is_none_or(|part| part == own));
    Ok(parts
        .map(|part| Hunt {
            part,
            seed,
            runs: runs.unwrap_or(hunt::pintos::RUNS),
        })
        .collect())
}

/// The verdict on each of `cases`. The long ones have a boot each, so that they run side by side.
pub(super) fn judge(kernel: &Kernel, cases: &[(&Builtin, Scenario)]) -> Result<Vec<Verdict>> {
    let scenarios: Vec<&Scenario> = cases.iter().map(|(_, scenario)| scenario).collect();
    let (short, long) = scenarios.split_at(
        cases
            .iter()
            .take_while(|(builtin, _)| builtin.topic != Topic::Mlfqs)
            .count(),
    );
    let boots: Vec<&[&Scenario]> = [short].into_iter().chain(long.chunks(1)).collect();
    let verdicts = boots
        .par_iter()
        .with_max_len(1)
        .map(|cases| pintos::judge_cases(kernel, cases));
    Ok(verdicts.collect::<Result<Vec<Vec<Verdict>>>>()?.concat())
}

/// Prints what `hunts` find, saves the scenarios, and says whether there was none.
pub(super) fn search(
    kernel: &Kernel,
    hunts: &[Hunt],
    flags: &PintosFlags,
    save: Option<&Path>,
) -> Result<bool> {
    let bar = output::progress(hunts.iter().map(|hunt| hunt.runs as usize).sum(), "hunting");
    let findings = hunt::pintos::search(kernel, hunts, &|runs| bar.inc(runs));
    bar.finish_and_clear();
    let mut findings = findings?;
    // A rule of a part that is not hunted in is shown with the first that is.
    let mut by_part: Vec<Vec<_>> = hunts
        .iter()
        .map(|hunt| {
            findings
                .extract_if(.., |finding| {
                    pintos::part_of(finding.rule) == Some(hunt.part)
                })
                .collect()
        })
        .collect();
    by_part[0].append(&mut findings);
    let options = [("--pintos", &flags.pintos), ("--base", &flags.base)]
        .map(|(flag, path)| Some(format!(" {flag} {}", quoted(path.as_ref()?))));
    crate::findings::show_all(
        &crate::findings::names_of(hunts),
        &by_part,
        &options.into_iter().flatten().collect::<String>(),
        save,
    )
}

/// One run of a scenario, which can be told any number of times.
pub(super) struct RecordedRun {
    kernel: Kernel,
    unrolled: Unrolled,
    history: History,
}

impl RecordedRun {
    pub(super) fn of(kernel: Kernel, unrolled: Unrolled) -> Result<Self> {
        let history = kernel
            .run(std::slice::from_ref(&unrolled.program))?
            .remove(0);
        Ok(Self {
            kernel,
            unrolled,
            history,
        })
    }

    fn record(&self) -> Record<'_> {
        Record::of(&self.unrolled.program, &self.history)
    }

    /// Each rule that it is seen to break, in words.
    pub(super) fn violations(&self, scenario: &Scenario) -> Vec<String> {
        let record = self.record();
        record
            .diagnoses()
            .iter()
            .map(|diagnosis| record.explain(diagnosis, scenario, &self.unrolled, &self.kernel))
            .collect()
    }
}

impl Runner for RecordedRun {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<()> {
        let record = self.record();
        record.write_trace(&self.unrolled, &record.crash(&self.kernel), recorder);
        Ok(())
    }
}

//! What `check`, `hunt` and `run` do with a solution in C.

use std::{
    collections::BTreeMap,
    mem,
    path::Path,
    sync::{Mutex, PoisonError},
};

use indicatif::ProgressBar;
use rayon::prelude::*;
use sched_judge::{
    Verdict, cases,
    hunt::{
        self, Finding, Hunt,
        pintos::{Observer, Report},
    },
    pintos::{self, CaseJudge, Outcome, Record, Ruling},
};
use sched_launch::{
    Error, Limits, Part, Result, TimeLimit,
    pintos::{Flavour, History, Kernel, Solution},
};
use sched_locale::{tr, tr_str, translated};
use sched_scenario::{
    Recorder, Scenario,
    builtin::{Builtin, Topic},
    calls::Unrolled,
};

use crate::{
    args::{self, PintosFlags},
    findings::Printer,
    output::{self, quoted},
    presentation::Runner,
};

/// The CPU seconds that one boot may take, where no flag says.
const TIMEOUT: u64 = 120;

/// Later findings get a few lines each: fixing these often changes them.
const FINDINGS_IN_FULL: usize = 2;

/// The kernel with `solution` in it, if that starts.
pub(super) fn kernel(solution: Solution, timeout: u64) -> Result<Kernel> {
    let kernel = Kernel::cached(
        solution,
        Kernel::qemu(Limits::attended(TimeLimit::Cpu(timeout)), None)?,
        false,
    )?;
    match pintos::failure_to_start(&kernel)? {
        Some(reason) => Err(Error::Input(tr!("there is no verdict, since {reason}"))),
        None => Ok(kernel),
    }
}

/// Why a part of the lab is passed over unless it is asked for.
#[derive(Clone, Copy)]
pub(super) enum LeftOut {
    NotSet(&'static Flavour),
    /// This function of it is as it was handed out.
    NotBegun(&'static str),
}

impl LeftOut {
    pub(super) fn line(self, part: Part) -> String {
        let number = part.number();
        match self {
            Self::NotSet(flavour) => tr!(
                "Part {number} ({part}) is not set in {} Pintos.",
                translated(&flavour.title)
            ),
            Self::NotBegun(function) => tr!(
                "Part {number} ({part}) is not begun: {function} is as it was handed out. `--part {part}` judges it all the same."
            ),
        }
    }
}

/// The parts that the course of `solution` does not set, and those that it has not begun.
pub(super) fn parts_left_out(solution: &Solution) -> Vec<(Part, LeftOut)> {
    let (set, untouched) = (
        cases::parts_among(&solution.flavour.cases()),
        solution.parts_not_begun(),
    );
    let why = |part: Part| match set.contains(&part) {
        true => untouched
            .iter()
            .find(|&&(own, _)| own == part)
            .map(|&(_, function)| LeftOut::NotBegun(function)),
        false => Some(LeftOut::NotSet(solution.flavour)),
    };
    Part::ALL
        .into_iter()
        .filter_map(|part| Some((part, why(part)?)))
        .collect()
}

/// `schedlab hunt`, which says whether every part passes that it is asked for, or that the course sets.
pub(super) fn hunt(solution: Solution, arguments: &args::Hunt) -> Result<bool> {
    let left_out = if arguments.part.is_none() {
        parts_left_out(&solution)
    } else {
        Vec::new()
    };
    let parts: Vec<Part> = match arguments.part {
        Some(part) => vec![part],
        None => Part::ALL
            .into_iter()
            .filter(|part| left_out.iter().all(|(own, _)| own != part))
            .collect(),
    };
    let (hunts, kernel) = (
        hunts(&parts, arguments.seed, arguments.runs)?,
        kernel(solution, TIMEOUT)?,
    );
    let passes =
        !hunts.is_empty() && search(&kernel, &hunts, &arguments.c, arguments.save.as_deref())?;
    left_out
        .iter()
        .for_each(|(part, why)| output::print(why.line(*part)));
    Ok(passes
        && left_out
            .iter()
            .all(|(_, why)| matches!(why, LeftOut::NotSet(_))))
}

/// The hunts for these `parts`.
pub(super) fn hunts(parts: &[Part], seed: u64, runs: Option<u64>) -> Result<Vec<Hunt>> {
    if parts.contains(&Part::Balance) {
        return Err(Error::Input(tr!(
            "Pintos has one CPU, and so no part `balance`"
        )));
    }
    Ok(parts
        .iter()
        .copied()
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
    let judge = CaseJudge::new(kernel);
    let verdicts = boots
        .par_iter()
        .with_max_len(1)
        .map(|cases| judge.verdicts(cases));
    Ok(verdicts.collect::<Result<Vec<Vec<Verdict>>>>()?.concat())
}

/// Shows a search as it goes.
struct Display<'a> {
    bar: ProgressBar,
    parts: &'a [Part],
    saves: bool,
    /// With the first failure to save a finding.
    printer: Mutex<(Printer<'a>, Result<()>)>,
}

impl Observer for Display<'_> {
    fn advance(&self, runs: u64) {
        self.bar.inc(runs);
    }

    fn scenarios_wanted(&self) -> usize {
        if self.saves {
            usize::MAX
        } else {
            FINDINGS_IN_FULL
        }
    }

    fn found(&self, finding: &Finding) {
        // A rule of a part that is not hunted in is shown with the first that is.
        let part = pintos::part_of(finding.rule)
            .filter(|part| self.parts.contains(part))
            .unwrap_or(self.parts[0]);
        let (printer, result) = &mut *self.printer.lock().unwrap_or_else(PoisonError::into_inner);
        self.bar.suspend(|| {
            *result = mem::replace(result, Ok(())).and(printer.show(&part.to_string(), finding));
            output::flush();
        });
    }
}

/// Prints what `hunts` find as they find it, saves the scenarios, sums up, and says whether every part passes.
pub(super) fn search(
    kernel: &Kernel,
    hunts: &[Hunt],
    flags: &PintosFlags,
    save: Option<&Path>,
) -> Result<bool> {
    let options = [("--pintos", &flags.pintos), ("--base", &flags.base)]
        .map(|(flag, path)| Some(format!(" {flag} {}", quoted(path.as_ref()?))));
    let (options, parts): (String, Vec<Part>) = (
        options
            .into_iter()
            .flatten()
            .chain(
                flags
                    .flavour
                    .map(|flavour| format!(" --flavour {}", flavour.name)),
            )
            .collect(),
        hunts.iter().map(|hunt| hunt.part).collect(),
    );
    let display = Display {
        bar: output::progress(
            hunts.iter().map(|hunt| hunt.runs as usize).sum(),
            tr_str!("hunting"),
        ),
        parts: &parts,
        saves: save.is_some(),
        printer: Mutex::new((Printer::for_c(&options, save, FINDINGS_IN_FULL), Ok(()))),
    };
    let report = hunt::pintos::search(
        kernel,
        hunts,
        &pintos::rules().collect::<Vec<_>>(),
        &display,
    );
    display.bar.finish_and_clear();
    let report = report?;
    display
        .printer
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .1?;
    if let Some(note) = pintos::note_on_lists(kernel)? {
        output::print(tr!("note: {note}"));
    }
    report
        .coverage
        .iter()
        .map(pintos::coverage)
        .for_each(output::print);
    for (hunt, &runs) in hunts.iter().zip(&report.judged_runs) {
        output::print(summary_of(hunt.part, runs, &report, &parts));
    }
    if let [first, ..] = &report.findings[..] {
        let count = report.findings.len();
        let (plural, more) = (
            if count == 1 { "" } else { "s" },
            count > FINDINGS_IN_FULL && save.is_none(),
        );
        output::print(tr!(
            "{count} finding{plural}. Fix `{}` first, and then hunt again.{}",
            first.rule.key(),
            if more {
                tr_str!(" `--save found.toml` saves the scenario of each.")
            } else {
                ""
            }
        ));
    }
    Ok(report.findings.is_empty()
        && parts
            .iter()
            .all(|&part| report.assessment.passes(part, &parts)))
}

/// What is known of the rules of `part`, of whose generated scenarios so many `runs` were judged.
fn summary_of(part: Part, runs: u64, report: &Report, parts: &[Part]) -> String {
    let own = pintos::rules().filter(|&rule| pintos::part_of(rule) == Some(part));
    let (mut kept, mut broken, mut not_judged) =
        (0, Vec::new(), BTreeMap::<String, Vec<&str>>::new());
    for rule in own {
        match report.assessment.outcome(rule, parts) {
            Outcome::Kept => kept += 1,
            Outcome::Broken => broken.push(rule.key()),
            Outcome::NotJudged(obstacle) => not_judged
                .entry(pintos::because(obstacle))
                .or_default()
                .push(rule.key()),
        }
    }
    if report.assessment.passes(part, parts) {
        return tr!(
            "pass {part}: no rule is broken in {runs} runs, and each of its {kept} rules was put to the test"
        );
    }
    let mut text = tr!(
        "fail {part}: {kept} of its {} rules are kept",
        kept + broken.len() + not_judged.values().map(Vec::len).sum::<usize>()
    );
    if broken.is_empty() && not_judged.is_empty() {
        text += tr_str!(", but a finding above shows in its runs");
    } else if !broken.is_empty() {
        text += &tr!("\n  broken: {}", broken.join(", "));
    }
    not_judged.iter().fold(text, |text, (because, rules)| {
        tr!("{text}\n  not judged, {because}: {}", rules.join(", "))
    })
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
        pintos::note_on_preemptions(&unrolled.program, &history)
            .into_iter()
            .for_each(output::report);
        Ok(Self {
            kernel,
            unrolled,
            history,
        })
    }

    fn record(&self) -> Record<'_> {
        Record::of(&self.unrolled.program, &self.history)
    }

    /// What the referee says of it.
    pub(super) fn ruling(&self, scenario: &Scenario) -> Result<Ruling> {
        CaseJudge::new(&self.kernel).rule_on(scenario, &self.unrolled, &self.history)
    }
}

impl Runner for RecordedRun {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<()> {
        let record = self.record();
        record.write_trace(&self.unrolled, &record.crash(), recorder);
        Ok(())
    }
}

//! `schedlab check`.

use std::{env, path::Path, thread, time::Duration};

use rayon::prelude::*;
use sched_judge::{Case, Depth, Verdict, cases, hunt::Hunt, pintos::judge_own_test};
use sched_launch::{
    Error, Result, Submission,
    intake::{CASE_PREFIX, listing},
    pintos::{Flavour, Solution, own_test::OwnTest},
    starter,
};
use sched_locale::{tr, tr_str, translated};
use sched_plan::{Part, Policies, Request};
use sched_scenario::{
    Scenario,
    builtin::{self, Builtin},
};

use super::{hunt, pintos};
use crate::{
    args::Check,
    output::{self, Status, indent},
    setup::only_crate,
};

/// Later failures get a line each: they often have the same cause.
const EXPLAINED_IN_FULL: usize = 3;
const BETWEEN_LOOKS: Duration = Duration::from_millis(300);
const PATIENT_LOOKS: u64 = 3;

pub(super) fn check(arguments: &Check) -> Result<Status> {
    if !arguments.watch {
        return check_once(arguments);
    }
    // A path from the root still leads to the files when their folder has been replaced.
    let here = env::current_dir()?;
    // Only what would be compiled counts as a change.
    let base = arguments
        .c
        .base
        .as_deref()
        .map(Solution::read_base)
        .transpose()?;
    let read = || match (&arguments.c.pintos, &arguments.policies.settings.policy) {
        (Some(tree), _) => Some(
            sched_launch::pintos::locate(
                listing::at(tree).ok()?,
                base.as_ref(),
                arguments.c.flavour,
            )
            .ok()?
            .solution
            .files,
        ),
        (None, policy) => Some(
            sched_launch::intake::locate(listing::at(policy.first()?).ok()?)
                .ok()?
                .submission
                .files,
        ),
    };
    let look = || {
        let _ = env::set_current_dir(&here);
        read()
    };
    let mut checked = Some(match arguments.c.solution()? {
        Some(solution) => select_in_c(arguments, solution.flavour).map(|_| solution.files)?,
        None => {
            let files = own_crate(arguments, "--watch")?.files;
            select(arguments).map(|_| files)?
        }
    });
    loop {
        if let Err(error) = check_once(arguments) {
            output::report(error);
        }
        output::report(tr_str!("\nwaiting for a change; Ctrl-C ends this"));
        let (mut latest, mut failed_looks) = (checked.clone(), 0);
        // An editor that saves may take a file away for a moment. If it stays away, the check says why it cannot run.
        while latest == checked || (latest.is_none() && failed_looks < PATIENT_LOOKS) {
            thread::sleep(BETWEEN_LOOKS);
            latest = look();
            failed_looks = if latest.is_none() {
                failed_looks + 1
            } else {
                0
            };
        }
        checked = latest;
    }
}

fn own_crate(arguments: &Check, flag: &str) -> Result<Submission> {
    let submission = arguments.policies.settings.submission()?;
    submission.ok_or(Error::Input(tr!(
        "{flag} needs a policy crate: run it inside one, or give --policy DIR"
    )))
}

fn check_once(arguments: &Check) -> Result<Status> {
    let solution = arguments.c.solution()?;
    if let Some(rubric) = &arguments.rubric {
        return preview(arguments, solution, rubric);
    } else if !arguments.test.is_empty() {
        return check_own_tests(arguments, solution);
    } else if let Some(solution) = solution {
        return check_solution(arguments, solution);
    } else if let Some(part) = arguments.part {
        return check_part(arguments, part);
    }
    let (request, submission) = arguments.policies.request()?;
    let cases = select(arguments)?.into_iter().map(|builtin| {
        let scenario = builtin.scenario();
        Ok((
            request.for_scenario(&scenario)?,
            Case::new(builtin.name, scenario, &request)?,
        ))
    });
    let cases: Vec<(Policies, Case)> = cases.collect::<Result<_>>()?;
    // Somebody who asks for the whole suite in the lab's crate wants to know how far they are.
    let lab = submission
        .as_ref()
        .filter(|own| own.may_be_lab() && arguments.pattern.is_none() && !arguments.verbose);
    let not_begun: Vec<Part> = Part::ALL
        .into_iter()
        .filter(|&part| lab.is_some_and(|own| starter::is_untouched(own, part)))
        .collect();
    let failed = run_cases(arguments, submission.as_ref(), &cases, &not_begun)?;
    let status = conclude(failed.len(), cases.len());
    if lab.is_some() {
        point_to_next_part(&not_begun, &failed);
    }
    Ok(status)
}

fn part_of(case: &str) -> Option<Part> {
    cases::part_of(builtin::find(case)?)
}

fn point_to_next_part(not_begun: &[Part], failed: &[&str]) {
    let failing = failed.iter().filter_map(|case| part_of(case));
    let Some(next) = failing.chain(not_begun.iter().copied()).min() else {
        return;
    };
    let (number, file) = (next.number(), next.file());
    output::report(if not_begun.contains(&next) {
        tr!(
            "\nNext: part {number}. {file} is still as it was handed out, and its comments say what to make of it."
        )
    } else {
        tr!("\nNext: part {number}, in {file}.")
    });
    output::report(tr!(
        "`schedlab check --part {number}` explains what is wrong there, and says when it is done."
    ));
}

fn conclude(failed: usize, all: usize) -> Status {
    match failed {
        0 => output::print(tr!("All {all} tests passed.")),
        _ => output::print(tr!("{failed} of {all} tests failed.")),
    }
    Status::of(failed == 0)
}

/// The cases on a solution in C, and for one part its hunt too.
fn check_solution(arguments: &Check, solution: Solution) -> Result<Status> {
    if arguments.policies.are_chosen() || arguments.extra {
        return Err(Error::Input(tr!(
            "a solution in C is checked by the 27 cases as they are, so --extra and the flags for policies do not go with --pintos"
        )));
    }
    let hunts = arguments
        .part
        .map(|part| pintos::hunts(&[part], Hunt::SEED, None))
        .transpose()?;
    let selected = select_in_c(arguments, solution.flavour)?.into_iter();
    let cases: Vec<(&Builtin, Scenario)> = selected
        .map(|builtin| (builtin, builtin.scenario()))
        .collect();
    let is_whole_suite =
        arguments.pattern.is_none() && arguments.part.is_none() && !arguments.verbose;
    let left_out = if is_whole_suite {
        pintos::parts_left_out(&solution)
    } else {
        Vec::new()
    };
    let kernel = pintos::kernel(solution, arguments.machine.limits.timeout)?;
    let verdicts = cases.iter().zip(pintos::judge(&kernel, &cases)?);
    let failed = show_verdicts(
        verdicts.map(|((builtin, scenario), verdict)| (builtin.name, scenario, verdict)),
        arguments.verbose,
        &left_out
            .iter()
            .map(|&(part, _)| part)
            .collect::<Vec<Part>>(),
    );
    let names = cases.iter().map(|(builtin, _)| builtin.name);
    let passed: Vec<&str> = names.filter(|name| !failed.contains(name)).collect();
    if let Some(note) = sched_judge::pintos::note_on_late_start(&kernel, &passed)? {
        output::report(tr!("note: {note}"));
    }
    let failed = failed.len();
    let Some((part, hunts)) = arguments.part.zip(hunts) else {
        let status = conclude(failed, cases.len());
        left_out
            .iter()
            .for_each(|(part, why)| output::report(why.line(*part)));
        return Ok(status);
    };
    let is_done = failed == 0 && pintos::search(&kernel, &hunts, &arguments.c, None)?;
    output::print(tr!(
        "Part {} ({part}) is {}.",
        part.number(),
        if is_done {
            tr_str!("done")
        } else {
            tr_str!("not done yet")
        }
    ));
    Ok(Status::of(is_done))
}

fn check_own_tests(arguments: &Check, solution: Option<Solution>) -> Result<Status> {
    let solution = solution.ok_or(Error::Input(tr!(
        "--test needs a Pintos tree: run it inside one, or give --pintos PATH"
    )))?;
    let tests = arguments
        .test
        .iter()
        .map(|path| OwnTest::read(path))
        .collect::<Result<Vec<OwnTest>>>()?;
    let (kernel, mut failed) = (
        pintos::kernel(solution, arguments.machine.limits.timeout)?,
        0,
    );
    for test in &tests {
        let verdict = judge_own_test(&kernel, test)?.map_err(|reason| {
            Error::Input(tr!("there is no verdict on {}, since {reason}", test.name))
        })?;
        show_result(&test.name, &verdict);
        if !verdict.passed() {
            output::report(indent(&verdict.explanation()));
            failed += 1;
        }
    }
    Ok(conclude(failed, tests.len()))
}

#[cfg(feature = "grading")]
fn preview(arguments: &Check, solution: Option<Solution>, rubric: &Path) -> Result<Status> {
    let work = match solution {
        Some(solution) => sched_grading::Work::C(solution),
        None => sched_grading::Work::Rust(own_crate(arguments, "--rubric")?),
    };
    let (feedback, is_full) = sched_grading::preview(
        work,
        rubric,
        arguments.machine.machine.into(),
        arguments.verbose,
    )?;
    output::print(feedback);
    Ok(Status::of(is_full))
}

#[cfg(not(feature = "grading"))]
fn preview(_: &Check, _: Option<Solution>, _: &Path) -> Result<Status> {
    Err(Error::Missing(tr!(
        "--rubric needs a schedlab that is built with the feature `grading`"
    )))
}

/// The part's cases and, once they pass, its hunt.
fn check_part(arguments: &Check, part: Part) -> Result<Status> {
    let submission = own_crate(arguments, "--part")?;
    sched_launch::build::Image::describe(&submission)?
        .require(part)
        .map_err(Error::Input)?;
    // A donation is of no use unless the ready queue acts on it.
    let parts = if part == Part::Locks {
        vec![Part::Ready, part]
    } else {
        vec![part]
    };
    let cases = parts.iter().flat_map(|&part| {
        cases::of_part(part).map(move |builtin| {
            let case = Case::new(builtin.name, builtin.scenario(), &Request::default())?;
            Ok((Request::trying(Some(part), &case.scenario)?, case))
        })
    });
    let hunts: Vec<Hunt> = parts.iter().copied().map(Hunt::usual).collect();
    let is_done = run_cases(
        arguments,
        Some(&submission),
        &cases.collect::<Result<Vec<_>>>()?,
        &[],
    )?
    .is_empty()
        && hunt::search(
            Some(&submission),
            &hunts,
            only_crate(&arguments.policies.settings.policy)?,
            None,
        )?;
    output::print(tr!(
        "Part {} ({}) is {}.",
        part.number(),
        part.file(),
        if is_done {
            tr_str!("done")
        } else {
            tr_str!("not done yet")
        }
    ));
    Ok(Status::of(is_done))
}

/// Prints a line for each, and says which fail.
fn run_cases<'a>(
    arguments: &Check,
    submission: Option<&Submission>,
    cases: &'a [(Policies, Case)],
    not_begun: &[Part],
) -> Result<Vec<&'a str>> {
    let mut machine = arguments.machine.prepare(submission, None)?.hurried();
    let depth = if arguments.verbose {
        Depth::Trace
    } else {
        Depth::Expectations
    };
    let bar = output::progress(cases.len(), tr_str!("checking"));
    machine.run_in_batches(
        cases
            .iter()
            .map(|(policies, case)| (case.scenario.program(), policies)),
    )?;
    // The long cases are at the end, and should start first.
    let mut verdicts: Vec<(usize, Result<Verdict>)> = cases
        .iter()
        .enumerate()
        .rev()
        .par_bridge()
        .map(|(index, (policies, case))| (index, case.judge(&machine, policies, depth)))
        .inspect(|_| bar.inc(1))
        .collect();
    bar.finish_and_clear();
    verdicts.sort_by_key(|&(index, _)| index);
    let verdicts = cases
        .iter()
        .zip(verdicts)
        .map(|((_, case), (_, verdict))| Ok((&*case.name, &case.scenario, verdict?)));
    Ok(show_verdicts(
        verdicts.collect::<Result<Vec<_>>>()?,
        arguments.verbose,
        not_begun,
    ))
}

/// Prints Pintos's own line for a test.
fn show_result(name: &str, verdict: &Verdict) {
    output::print(format_args!(
        "{} {CASE_PREFIX}{name}",
        if verdict.passed() { "pass" } else { "FAIL" }
    ));
}

/// Prints Pintos's line for each case, and says which fail. It explains those, unless their part is `not_begun`.
fn show_verdicts<'a>(
    verdicts: impl IntoIterator<Item = (&'a str, &'a Scenario, Verdict)>,
    is_verbose: bool,
    not_begun: &[Part],
) -> Vec<&'a str> {
    let (mut failed, mut explained) = (Vec::new(), 0);
    for (name, scenario, verdict) in verdicts {
        show_result(name, &verdict);
        failed.extend((!verdict.passed()).then_some(name));
        if part_of(name).is_some_and(|part| not_begun.contains(&part)) {
            continue;
        }
        explained += usize::from(!verdict.passed());
        if !verdict.passed() && explained > EXPLAINED_IN_FULL && !is_verbose {
            output::report(indent(verdict.summary()));
        } else if !verdict.explanation().is_empty() {
            output::report(indent(&tr!(
                "{}.\n{}",
                translated(scenario.title().unwrap_or_default()),
                verdict.explanation()
            )));
        }
    }
    if explained > EXPLAINED_IN_FULL && !is_verbose {
        output::report(tr_str!(
            "To have a failure explained in full, check that case alone or add --verbose."
        ));
    }
    failed
}

fn select(arguments: &Check) -> Result<Vec<&'static Builtin>> {
    cases::select(
        arguments.pattern.as_deref().unwrap_or_default(),
        arguments.extra,
    )
}

/// The course's own cases. For a part that it does not set, they are the lab's.
fn select_in_c(arguments: &Check, flavour: &Flavour) -> Result<Vec<&'static Builtin>> {
    let mut own = flavour.cases();
    let Some(part) = arguments.part else {
        return cases::select_among(own, arguments.pattern.as_deref().unwrap_or_default());
    };
    own.retain(|case| cases::part_in_c(case) == part);
    Ok(if own.is_empty() {
        cases::of_pintos(part).collect()
    } else {
        own
    })
}

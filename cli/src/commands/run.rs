//! `schedlab run`.

use std::io::{self, IsTerminal};

use sched_core::Tick;
use sched_judge::{
    pintos::Ruling,
    referee::{Referee, Rulebook},
};
use sched_launch::{
    Error, Machine, Result,
    pintos::{Kernel, Solution},
};
use sched_locale::{tr, tr_str};
use sched_plan::{Analysis, Policies};
use sched_scenario::{
    Recorder, Scenario,
    expect::Outcome,
    wire::{Remarks, Report},
};
use sched_trace::{Run, unmet_expectations};

use super::pintos::RecordedRun;
use crate::{
    args::{self, MachineName, TraceFormat},
    output::{self, Status, Stdout},
    presentation::{Presentation, Runner},
    ticker,
};

struct ScenarioRunner<'a> {
    machine: &'a Machine,
    scenario: &'a Scenario,
    policies: &'a Policies,
    remarks: Remarks,
    report: Option<Report>,
}

impl Runner for ScenarioRunner<'_> {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<()> {
        self.report = self.machine.run_remarking(
            self.scenario.program(),
            self.policies,
            self.remarks,
            recorder,
        )?;
        Ok(())
    }

    fn run_for_totals(&mut self, run: &mut Run<'_>) -> Result<()> {
        self.report = self
            .machine
            .run_for_totals(self.scenario.program(), self.policies, run)?;
        Ok(())
    }
}

pub(super) fn run(arguments: &args::Run) -> Result<Status> {
    let (mut request, submission) = arguments.policies.request()?;
    let workload = arguments.workload.load(&mut request)?;
    let (scenario, units) = (workload.scenario(), workload.units);
    let policies = request.for_one_run(&workload)?;
    request.idle_params(&policies).for_each(output::report);
    let narrows = arguments.calls || arguments.from.is_some() || arguments.to.is_some();
    let format = arguments
        .format
        .unwrap_or(if workload.is_table && !narrows {
            TraceFormat::Answer
        } else {
            TraceFormat::Text
        });
    let (from, to) = (
        Tick(arguments.from.unwrap_or(0)),
        arguments.to.map_or(Tick::NEVER, Tick),
    );
    if narrows && !format.has_lines() {
        return Err(Error::Input(tr!(
            "--calls, --from and --to are for the formats text and json"
        )));
    } else if from > to {
        return Err(Error::Input(tr!("--from {from} is after --to {to}")));
    }
    let presentation = Presentation {
        format,
        units,
        ticks: from..=to,
        title: workload.title(),
        colour: output::wants_colour(),
        analysis: if format == TraceFormat::Answer {
            Analysis::of(&workload, &policies)
        } else {
            Analysis::default()
        },
    };
    // An exercise is not meant for the tree that the user happens to be in.
    let is_exercise = workload.is_table && arguments.c.is_in_tree;
    if let Some(solution) = (!is_exercise)
        .then(|| arguments.c.solution())
        .transpose()?
        .flatten()
    {
        return run_solution(arguments, solution, scenario, &policies, &presentation);
    } else if arguments.seed.is_some()
        || !arguments.tick_at.is_empty()
        || arguments.call_style.is_some()
    {
        return Err(Error::Input(tr!(
            "--seed, --tick-at and --call-style are for a solution in C: give --pintos PATH"
        )));
    }
    let rules = arguments.referee.then(|| {
        Rulebook::of(&policies).unwrap_or_else(|| {
            output::report(tr_str!("note: these are not the lab's policies, so the referee holds them only to what all must keep, and to their claims"));
            Rulebook::general(&policies)
        })
    });
    let (flags, gdb) = (&arguments.machine, arguments.debugger.gdb);
    let machine = match (&submission, flags.machine, gdb) {
        (None, MachineName::Sim, None) if arguments.calls => {
            Machine::stock_with_calls(flags.limits.of_cpu_time())?
        }
        _ => flags.prepare(submission.as_ref(), gdb)?,
    };
    let mut runner = ScenarioRunner {
        machine: &machine,
        scenario,
        policies: &policies,
        remarks: Remarks {
            logs: machine.may_log() && format.has_lines(),
            calls: arguments.calls,
            from,
            to,
        },
        report: None,
    };
    if matches!(format, TraceFormat::Answer | TraceFormat::Steps) {
        let (policy, conventions) = request.heading(&workload, &policies);
        output::print(format_args!("# {}: {policy}", workload.title()));
        if !conventions.is_empty() {
            output::print(format_args!("# {}", conventions.join("; ")));
        }
    }
    let mut run = policies.new_run(Some(scenario));
    // A trace that streams to the terminal is its own progress, and gdb has the terminal to itself.
    let is_silent =
        arguments.debugger.gdb.is_none() && !(format.has_lines() && io::stdout().is_terminal());
    if is_silent {
        ticker::start(&mut run);
    }
    let run = presentation.write(run, &mut runner, Stdout)?;
    if let Some(report) = runner.report.filter(|_| arguments.verbose) {
        output::report(tr!(
            "kernel: {} bytes of heap at the peak; {} preemptions on return from the timer interrupt",
            report.peak_heap_bytes,
            report.preemptions
        ));
    }
    let is_as_expected = report_ending(&run, scenario, format);
    let Some(rules) = rules else {
        return Ok(Status::of(is_as_expected));
    };
    let mut referee = Referee::new(policies.new_run(Some(scenario)), rules);
    machine.run(scenario.program(), &policies, &mut referee)?;
    let violations: Vec<String> = referee
        .violations()
        .iter()
        .map(|violation| referee.explain(violation))
        .collect();
    Ok(Status::of(report_violations(&violations) && is_as_expected))
}

fn run_solution(
    arguments: &args::Run,
    solution: Solution,
    scenario: &Scenario,
    policies: &Policies,
    presentation: &Presentation<'_>,
) -> Result<Status> {
    if arguments.calls {
        return Err(Error::Input(tr!(
            "--calls is for policies in Rust; what a solution in C prints is shown in its trace"
        )));
    }
    let scenario = &sched_judge::pintos::adapted(scenario)?;
    let mut unrolled = sched_judge::pintos::unroll_for(scenario, policies)?;
    let program = &mut unrolled.program;
    (program.jitter, program.shows_printing) = (arguments.seed, presentation.format.has_lines());
    (program.preemptions, program.style) = (
        arguments.tick_at.clone(),
        arguments.call_style.unwrap_or_default(),
    );
    program.preemptions.sort();
    let is_unoptimised = arguments.debugger.gdb.is_some() && !program.has_extra_ticks();
    let qemu = Kernel::qemu(
        arguments.machine.limits.of_cpu_time(),
        arguments.debugger.gdb,
    )?;
    let mut recorded = RecordedRun::of(Kernel::cached(solution, qemu, is_unoptimised)?, unrolled)?;
    let run = presentation.write(Run::new(scenario), &mut recorded, Stdout)?;
    let is_as_expected = report_ending(&run, scenario, presentation.format);
    let Some(Ruling { violations, gap }) = arguments
        .referee
        .then(|| recorded.ruling(scenario))
        .transpose()?
    else {
        return Ok(Status::of(is_as_expected));
    };
    let violations: Vec<String> = violations
        .into_iter()
        .map(|(_, explanation)| explanation)
        .collect();
    let is_kept = report_violations(&violations);
    gap.into_iter().for_each(output::report);
    Ok(Status::of(is_kept && is_as_expected))
}

/// Reports what the output does not show of how `run` has ended, and says whether that is as expected.
fn report_ending(run: &Run<'_>, scenario: &Scenario, format: TraceFormat) -> bool {
    let unmet = unmet_expectations(run);
    for expectation in &unmet {
        output::report(format_args!("{}: {expectation}", scenario.source().name()));
    }
    if unmet.is_empty() && run.outcome() != Outcome::Finished && format != TraceFormat::Text {
        output::report(run.ending());
    }
    unmet.is_empty()
}

/// Reports the referee's verdict, and says whether no rule is broken.
fn report_violations(violations: &[String]) -> bool {
    violations.iter().for_each(output::report);
    if violations.is_empty() {
        output::report(tr_str!("the referee finds no rule broken"));
    }
    violations.is_empty()
}

//! `schedlab explain`.

use sched_judge::{explain::Subject, pintos};
use sched_launch::{Error, Machine, Result};
use sched_locale::{tr, tr_str};
use sched_plan::{Policies, Request};
use sched_scenario::{Recorder, Scenario, calls::CallStyle};
use sched_trace::{Comparison, Run, Timeline, Viewed, html_page};

use super::pintos::{RecordedRun, kernel};
use crate::{
    args::Explain,
    output::{self, Status},
    presentation::Runner,
};

fn drawn<'s>(
    run: Run<'s>,
    runner: impl FnOnce(&mut dyn Recorder) -> Result<()>,
) -> Result<(Run<'s>, Timeline)> {
    let mut viewed = Viewed::new(run, Timeline::default());
    runner(&mut viewed)?;
    Ok(viewed.finish())
}

fn drawn_on<'s>(
    machine: &Machine,
    scenario: &'s Scenario,
    policies: &Policies,
) -> Result<(Run<'s>, Timeline)> {
    drawn(policies.new_run(Some(scenario)), |recorder| {
        machine
            .run(scenario.program(), policies, recorder)
            .map(drop)
    })
}

/// A page with the right run of `scenario`, and below it that of the user's solution if there is one.
fn chart(
    arguments: &Explain,
    title: &str,
    scenario: &Scenario,
    style: CallStyle,
) -> Result<String> {
    let solution = arguments.c.solution()?;
    let scenario = &if solution.is_some() {
        pintos::adapted(scenario)?
    } else {
        scenario.clone()
    };
    let mut runs = vec![(
        tr_str!("right"),
        drawn_on(
            &Machine::STOCK,
            scenario,
            &Request::default().for_scenario(scenario)?,
        )?,
    )];
    if let Some(solution) = solution {
        let mut unrolled = pintos::unroll(scenario)?;
        unrolled.program.style = style;
        let mut recorded = RecordedRun::of(
            kernel(solution, arguments.machine.limits.timeout)?,
            unrolled,
        )?;
        runs.push((
            tr_str!("yours"),
            drawn(Run::new(scenario), |recorder| recorded.run(recorder))?,
        ));
    } else if arguments.policies.are_chosen() {
        let (request, submission) = arguments.policies.request()?;
        let machine = arguments.machine.prepare(submission.as_ref(), None)?;
        runs.push((
            tr_str!("yours"),
            drawn_on(&machine, scenario, &request.for_scenario(scenario)?)?,
        ));
    }
    let mut figures = Comparison::default();
    runs.iter()
        .for_each(|(label, (run, _))| figures.push_run(label, run, None));
    let charts: Vec<(&str, &Run<'_>, &Timeline)> = runs
        .iter()
        .map(|(label, (run, timeline))| (*label, run, timeline))
        .collect();
    Ok(html_page(title, &figures, &charts))
}

pub(super) fn explain(arguments: &Explain) -> Result<Status> {
    let subject = Subject::named(&arguments.name)?;
    output::print(match subject.example() {
        _ if !arguments.chart => subject.explanation()?,
        Some((scenario, style)) => chart(arguments, subject.name(), &scenario, style)?,
        None => {
            return Err(Error::Input(tr!(
                "`{}` has no scenario of its own to draw; a hunt finds one that breaks it",
                subject.name()
            )));
        }
    });
    Ok(Status::Success)
}

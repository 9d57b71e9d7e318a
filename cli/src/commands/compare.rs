//! `schedlab compare`.

use std::io::Write;

use rayon::prelude::*;
use sched_launch::{Machine, Result};
use sched_locale::tr_str;
use sched_plan::{
    OwnCrate, Policies, Workload,
    compare::{Entry, Lists},
};
use sched_scenario::{Scenario, wire::Report};
use sched_trace::{Comparison, Cost, Run, Timeline, Viewed, curves_page, gantts, html_page, table};

use crate::{
    args::{Compare, ComparisonFormat},
    output::{self, Status, Stdout},
    setup::{crate_name, read_crates},
};

struct Contender<'s> {
    line: String,
    label: String,
    run: Run<'s>,
    timeline: Timeline,
    cost: Option<Cost>,
    other_seeds: Vec<Run<'s>>,
}

pub(super) fn compare(arguments: &Compare) -> Result<Status> {
    let (mut request, crates) = (
        arguments.settings.stock_request(),
        read_crates(&arguments.settings.policy)?,
    );
    request.rivals = crates.iter().map(|&(_, own)| own).collect();
    let names = arguments
        .settings
        .policy
        .iter()
        .map(|path| crate_name(path));
    let named: Vec<(String, OwnCrate)> = names.zip(request.rivals.iter().copied()).collect();
    request.other_ready = arguments.ready.clone();
    let workload = arguments.workload.load(&mut request)?;
    let lists = Lists {
        names: [
            &arguments.ready,
            &arguments.sleep,
            &arguments.locks,
            &arguments.balance,
        ]
        .map(Clone::clone),
        cpus: arguments.cpus.iter().copied().map(usize::from).collect(),
        sweeps: arguments.sweep.clone(),
    };
    let (scenario, (entries, notes)) = (
        workload.scenario(),
        lists.entries(&request, &named, &workload)?,
    );
    notes.iter().for_each(output::report);
    // The first crate's machine has the stock policies too.
    let prepare = |position: usize| {
        arguments
            .machine
            .prepare(crates.get(position).map(|(submission, _)| submission), None)
    };
    let machines: Vec<Machine> = (0..crates.len().max(1))
        .map(prepare)
        .collect::<Result<_>>()?;
    let draws = arguments.format == ComparisonFormat::Gantt
        || (arguments.format == ComparisonFormat::Html && arguments.sweep.is_empty());
    let bar = output::progress(entries.len(), tr_str!("comparing"));
    let contenders = entries.into_par_iter().map(|entry| {
        contend(
            &machines[entry.own.unwrap_or(0)],
            scenario,
            entry,
            draws,
            arguments.seeds,
        )
    });
    let contenders: Result<Vec<Contender<'_>>> = contenders.inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();
    let contenders = contenders?;
    show(arguments, &workload, &contenders)?;
    // What is said and when is meant to differ here, so only the outcome is held against a run.
    let odd = contenders.iter().filter_map(|contender| {
        let mut runs = [&contender.run].into_iter().chain(&contender.other_seeds);
        let run = runs.find(|run| run.outcome() != scenario.expect().outcome)?;
        Some(format!("{}: {}", contender.label, run.ending()))
    });
    let odd: Vec<String> = odd.collect();
    odd.iter().for_each(output::report);
    Ok(Status::of(odd.is_empty()))
}

fn contend<'s>(
    machine: &Machine,
    scenario: &'s Scenario,
    Entry {
        line,
        label,
        ref policies,
        ..
    }: Entry,
    draws: bool,
    seeds: u64,
) -> Result<Contender<'s>> {
    let mut run = policies.new_run(Some(scenario));
    let mut timeline = Timeline::default();
    if draws {
        let mut viewed = Viewed::new(run, timeline);
        machine.run(scenario.program(), policies, &mut viewed)?;
        (run, timeline) = viewed.finish();
    } else {
        machine.run_for_totals(scenario.program(), policies, &mut run)?;
    }
    let again = |policies: Policies| {
        let mut run = policies.new_run(Some(scenario));
        machine
            .run_for_totals(scenario.program(), &policies, &mut run)
            .map(|_| run)
    };
    Ok(Contender {
        other_seeds: policies
            .under_other_seeds(seeds)
            .map(again)
            .collect::<Result<_>>()?,
        line,
        label,
        run,
        timeline,
        cost: machine.measure(scenario.program(), policies)?.map(cost),
    })
}

fn cost(report: Report) -> Cost {
    let mut cost = Cost::default();
    (cost.per_tick, cost.per_switch) = (report.ticks.mean(), report.switches.mean());
    (cost.longest_interrupts_off, cost.longest_creation) =
        (report.longest_masked, report.longest_creation);
    cost
}

fn show(arguments: &Compare, workload: &Workload, contenders: &[Contender<'_>]) -> Result<()> {
    let mut comparison = Comparison::in_units(workload.units);
    for contender in contenders {
        comparison.push_run(&contender.label, &contender.run, contender.cost);
        comparison.push_seeds(&contender.other_seeds);
    }
    if let Some(sweep) = arguments.sweep.first()
        && matches!(
            arguments.format,
            ComparisonFormat::Text | ComparisonFormat::Html
        )
    {
        let lines: Vec<&str> = contenders
            .iter()
            .step_by(sweep.count())
            .map(|contender| &*contender.line)
            .collect();
        let (charts, tables) = sweep.results(&lines, &comparison);
        let tables = tables + &comparison.caveats().join("\n");
        match arguments.format {
            ComparisonFormat::Text => {
                output::print(format_args!("# {}\n{tables}", workload.title()))
            }
            _ => Stdout.write_all(curves_page(workload.title(), &charts, &tables).as_bytes())?,
        }
        return Ok(());
    }
    match arguments.format {
        ComparisonFormat::Text => output::print(format_args!(
            "# {}\n{}\n{}",
            workload.title(),
            table(&comparison.informative_rows(), 1),
            comparison.winners()
        )),
        ComparisonFormat::Json => comparison.write_json(Stdout)?,
        ComparisonFormat::Csv => comparison.write_csv(Stdout)?,
        ComparisonFormat::Gantt => {
            let runs: Vec<_> = contenders
                .iter()
                .map(|contender| (&contender.run, &contender.timeline))
                .collect();
            for (contender, chart) in
                contenders
                    .iter()
                    .zip(gantts(&runs, output::width(), output::wants_colour()))
            {
                output::print(format_args!("# {}", contender.label));
                Stdout.write_all(chart.as_bytes())?;
            }
        }
        ComparisonFormat::Html => {
            let runs: Vec<_> = contenders
                .iter()
                .map(|contender| {
                    (
                        contender.label.as_str(),
                        &contender.run,
                        &contender.timeline,
                    )
                })
                .collect();
            Stdout.write_all(html_page(workload.title(), &comparison, &runs).as_bytes())?;
        }
    }
    Ok(())
}

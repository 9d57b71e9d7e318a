//! Running what a link asks for, and gathering all that the page shows of it.

use sched_core::{PolicyRole, Tick};
use sched_locale::{Locale, tr, translated};
use sched_plan::{
    Analysis, Error, Policies, Workload,
    compare::{SEEDS, side::policy_of},
    names::{ROLES, normalise},
};
use sched_policies::listed_name;
use sched_scenario::expect::Outcome;
use sched_trace::{
    Answer, Comparison, Item, Run, Steps, Text, Timeline, View, Viewed, csv_cell, list,
    picture_data, unmet_expectations,
};
use sched_workloads::process_table::{Problem, ProcessTable};
use serde_json::{Value, json};

use crate::link::Link;

// `index.html` states these two limits.
/// A run with more events has no chart, Gantt line or trace, which would take too much memory.
const MOST_EVENTS: usize = 100_000;
/// The rows of a grid or an answer that are shown.
const MOST_ROWS: usize = 200;

/// A scenario is told by its trace, and a table by its steps.
enum Account {
    Trace(Text<Vec<u8>>),
    Steps(Steps),
}

/// All the views of one run.
struct Views {
    events: usize,
    answer: Answer,
    timeline: Timeline,
    trace: Account,
}

impl View for Views {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        self.events = self.events.saturating_add(1);
        if self.events <= MOST_EVENTS {
            self.answer.see(run, tick, item);
            self.timeline.see(run, tick, item);
            match &mut self.trace {
                Account::Trace(trace) => trace.see(run, tick, item),
                Account::Steps(steps) => steps.see(run, tick, item),
            }
        }
    }
}

/// One run that has been run.
struct FinishedRun<'w> {
    label: String,
    run: Run<'w>,
    /// `None` if it had too many events.
    timeline: Option<Timeline>,
    /// The answer's table, in full.
    rows: Vec<Vec<String>>,
    shown: Value,
}

fn run_once<'w>(
    link: &Link<'_>,
    workload: &'w Workload,
    label: String,
    policies: &Policies,
) -> Result<FinishedRun<'w>, Error> {
    let (scenario, units) = (workload.scenario(), workload.units);
    let views = Views {
        events: 0,
        answer: Answer::default(),
        timeline: Timeline::default(),
        trace: if workload.is_table {
            Account::Steps(Steps::default())
        } else {
            Account::Trace(Text::new(Vec::new()))
        },
    };
    let mut viewed = Viewed::new(policies.new_run(Some(scenario)), views);
    sched_sim::stock::run(scenario.program(), &policies.choice(), &mut viewed)
        .map_err(|error| Error::Input(error.to_string()))?;
    let (
        run,
        Views {
            events,
            answer,
            timeline,
            trace,
        },
    ) = viewed.finish();
    let (is_whole, analysis) = (events <= MOST_EVENTS, Analysis::of(workload, policies));
    let (rows, (policy, conventions)) = (
        Answer::rows(&run, units, &analysis.responses),
        link.request.heading(workload, policies),
    );
    let mut remarks = if is_whole {
        answer.remarks(&run)
    } else {
        Answer::default().remarks(&run)
    };
    remarks.extend(analysis.lines);
    remarks.extend((run.outcome() != Outcome::Finished).then(|| run.ending()));
    // In a comparison, what is said and when is meant to differ.
    if !link.is_comparison() {
        remarks.extend(unmet_expectations(&run));
    }
    let is_shown = |&(position, _): &(usize, &Vec<String>)| {
        position <= MOST_ROWS || position + 1 == rows.len()
    };
    let shown = json!({
        "policy": if link.lists.names[1..].iter().any(|names| names.len() > 1) { format!("{label}: {policy}") } else { policy },
        "slice": units.length(policies.slice),
        "conventions": conventions.join("; "),
        "remarks": remarks,
        // Where all happens on tick 0, the table would be of zeros.
        "rows": (run.metrics().ticks > 0).then(|| rows.iter().enumerate().filter(is_shown).map(|(_, row)| row).collect::<Vec<&Vec<String>>>()),
        "rowsLeftOut": rows.len().saturating_sub(MOST_ROWS + 2),
        "gantt": is_whole.then(|| answer.gantt_lines(&run, units)),
        "trace": is_whole.then(|| match trace {
            Account::Trace(trace) => String::from_utf8_lossy(&trace.finish().unwrap_or_default()).into_owned(),
            Account::Steps(steps) => steps.text(&run),
        }),
    });
    Ok(FinishedRun {
        label,
        run,
        timeline: is_whole.then_some(timeline),
        rows,
        shown,
    })
}

/// The answer of a single run, or else the comparison of them all.
fn csv(finished: &[FinishedRun<'_>], comparison: &Comparison) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    if let [only] = finished {
        let mut writer = csv::Writer::from_writer(&mut bytes);
        for row in &only.rows {
            let name = csv_cell(&row[0]);
            writer.write_record(
                [&*name]
                    .into_iter()
                    .chain(row[1..].iter().map(String::as_str)),
            )?;
        }
        writer.flush()?;
    } else if Locale::current() != Locale::English {
        let mut writer = csv::Writer::from_writer(&mut bytes);
        for row in comparison.informative_rows() {
            writer.write_record(row.iter().map(|cell| {
                if cell == "-" {
                    cell.clone()
                } else {
                    csv_cell(cell).into_owned()
                }
            }))?;
        }
        writer.flush()?;
    } else {
        comparison.write_csv(&mut bytes)?;
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Adds to `reply` as it goes, so that the page learns what it can even of a run that is refused.
fn fill(reply: &mut Value, pairs: &[(String, String)]) -> Result<(), Error> {
    let link = Link::read(pairs)?;
    let (columns, options) = (&link.request.columns, &link.request.table);
    let sides = link.lists.names[PolicyRole::Ready as usize].iter();
    reply["ready"] = sides
        .map(|side| listed_name(&normalise(policy_of(side))).to_owned())
        .collect();
    reply["command"] = link.command().into();
    reply["cells"] = json!(
        ProcessTable::cells(link.text, columns, options).filter(|rows| rows.len() <= MOST_ROWS + 1)
    );
    let workload = link
        .request
        .load(link.file, link.text.as_bytes())
        .inspect_err(|error| {
            let problem =
                ProcessTable::parse(link.file, link.text, columns, options).and_then(Result::err);
            // A scenario may look like a table with a mistake, and its own mistake has a position.
            let is_of_table =
                matches!(error, Error::Diagnostic(diagnostic) if diagnostic.bare().0.is_none());
            if let Some(Problem {
                column, message, ..
            }) = problem.filter(|_| is_of_table)
            {
                (reply["column"], reply["cellError"]) =
                    (column.into(), tr!("error: {message}").into());
            }
        })?;
    if !workload.is_table {
        reply["cells"] = Value::Null;
    }
    reply["workload"] = json!({ "isTable": workload.is_table, "hasRanks": workload.has_ranks(), "hasIo": workload.has_io, "title": workload.scenario().title().filter(|_| !workload.is_table).map(translated) });
    reply["notes"] = workload.notes().into();
    let runs: Vec<(String, Policies)> = if link.is_comparison() {
        let (entries, notes) = link.lists.entries(&link.request, &[], &workload)?;
        reply["notes"] = [workload.notes(), &notes].concat().into();
        entries
            .into_iter()
            .map(|entry| (entry.label, entry.policies))
            .collect()
    } else {
        vec![(String::new(), link.request.for_one_run(&workload)?)]
    };
    if let Some((_, first)) = runs.first() {
        let [ready, sleep, locks, balance] = ROLES.map(|role| first.get(role).name());
        reply["used"] = json!({ "ready": ready, "sleep": sleep, "locks": locks, "balance": balance, "cpus": first.cpus, "slice": workload.units.length(first.slice) });
    }
    let finished = runs
        .iter()
        .map(|(label, policies)| run_once(&link, &workload, label.clone(), policies));
    let finished: Vec<FinishedRun<'_>> = finished.collect::<Result<_, _>>()?;
    let mut comparison = Comparison::in_units(workload.units);
    for (one, (_, policies)) in finished.iter().zip(&runs) {
        comparison.push_run(&one.label, &one.run, None);
        let others = policies
            .under_other_seeds(if runs.len() > 1 { SEEDS } else { 1 })
            .map(|policies| {
                let mut run = policies.new_run(Some(workload.scenario()));
                sched_sim::stock::add_up(
                    workload.scenario().program(),
                    &policies.choice(),
                    &mut run,
                )
                .map(|_| run)
            });
        comparison.push_seeds(
            &others
                .collect::<Result<Vec<Run<'_>>, _>>()
                .map_err(|error| Error::Input(error.to_string()))?,
        );
    }
    let waits = finished.iter().filter_map(|one| {
        Some(tr!(
            "{} under `{}`",
            workload.units.length(one.run.metrics().lock_wait?.max),
            one.label
        ))
    });
    if link.lists.names[PolicyRole::Locks as usize].len() > 1 {
        reply["lesson"] = tr!("The longest wait for a lock is {}.", list(waits, ", ")).into();
    }
    let drawn: Vec<(&str, &Run<'_>, &Timeline)> = finished
        .iter()
        .filter_map(|one| Some((&*one.label, &one.run, one.timeline.as_ref()?)))
        .collect();
    reply["picture"] = json!(picture_data(&comparison, &drawn));
    reply["csv"] = json!(csv(&finished, &comparison).ok());
    reply["answers"] = finished.into_iter().map(|one| one.shown).collect();
    Ok(())
}

/// What the page shows for the link with these keys and values. `Reply` of `state.js` describes it.
pub(crate) fn of(pairs: &[(String, String)]) -> Value {
    let mut reply = json!({ "notes": [] });
    if let Err(error) = fill(&mut reply, pairs) {
        reply["error"] = error.to_string().into();
        if let Error::Diagnostic(diagnostic) = error {
            reply["line"] = diagnostic.line().into();
        }
    }
    reply
}

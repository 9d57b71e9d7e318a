//! One self-contained page. All that users wrote reaches it as JSON, and is shown only as text.

use std::collections::BTreeMap;

use sched_core::{Object, ThreadId};
use sched_locale::{Locale, translated};
use serde::Serialize;
use serde_json::{Value, json};

use super::timeline::{Activity, Timeline};
use crate::{Comparison, Run};

#[derive(Serialize)]
struct Page<'a, P> {
    title: &'a str,
    words: &'static [(&'static str, &'static str)],
    #[serde(flatten)]
    picture: P,
}

// `lanes.js` describes these three.
#[derive(Serialize)]
struct Picture<'a> {
    table: Vec<Vec<String>>,
    /// By row, the runs that are best on it.
    best: Vec<Vec<usize>>,
    caveats: Vec<String>,
    runs: Vec<Chart<'a>>,
    units: Value,
    /// Whether the runs are of a table, whose priorities are renumbered for the run and would mislead.
    #[serde(rename = "isTable")]
    is_table: bool,
}

#[derive(Serialize)]
struct Chart<'a> {
    label: &'a str,
    ending: String,
    ticks: &'a [u64],
    lines: &'a [String],
    lanes: Vec<Lane>,
    objects: Vec<Value>,
}

#[derive(Serialize)]
struct Lane {
    name: String,
    states: Vec<usize>,
    priorities: Vec<usize>,
    cpus: Vec<usize>,
    said: Vec<Value>,
    misses: Vec<u64>,
}

/// A page with the figures of `comparison` and a chart for each of `runs`, given with their labels.
pub fn html_page(
    title: &str,
    comparison: &Comparison,
    runs: &[(&str, &Run<'_>, &Timeline)],
) -> String {
    let page = Page {
        title,
        words: Locale::current().words(),
        picture: picture_data(comparison, runs),
    };
    // With no `<` in it, the data cannot close its script element.
    let data = serde_json::to_string(&page)
        .unwrap_or_default()
        .replace('<', "\\u003c");
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        script = one_script(&[
            include_str!("dom.js"),
            include_str!("lanes.js"),
            include_str!("cpu-rows.js"),
            include_str!("stepper.js"),
            include_str!("chart.js")
        ]),
        latencies = comparison.latency_chart().draw().into_string(),
        language = Locale::current().tag(),
        hint = translated(
            "Hold Ctrl and scroll over a chart to zoom, drag to pan, point for details. A number above a bar is the priority of its thread."
        ),
        data = data
    )
}

/// JavaScript `modules` as one script, since a page that is opened from a file can import none. Each
/// must come after those that it imports, by lines of their own. `scripts/site` joins them likewise.
fn one_script(modules: &[&str]) -> String {
    let lines = modules
        .iter()
        .flat_map(|module| module.split_inclusive('\n'));
    let lines = lines.filter(|line| !line.starts_with("import "));
    lines
        .map(|line| line.trim_start_matches("export "))
        .collect()
}

/// What `present` of `chart.js` takes: the figures of `comparison`, and a chart for each of `runs`.
pub fn picture_data<'a>(
    comparison: &Comparison,
    runs: &[(&'a str, &Run<'_>, &'a Timeline)],
) -> impl Serialize + use<'a> {
    let (is_table, first) = runs.first().map_or((false, 0), |(_, run, _)| {
        (run.exercise().is_some(), run.first_tick())
    });
    let runs: Vec<Chart<'a>> = runs
        .iter()
        .map(|&(label, run, timeline)| chart_data(label, run, timeline))
        .collect();
    let units = comparison.units();
    let clock = units
        .clock
        .map(|clock| json!({ "unitSeconds": clock.unit_seconds, "wraps": clock.wraps }));
    let units = json!({ "decimals": units.decimals, "clock": clock, "origin": units.origin, "first": first });
    let (table, best) = comparison.marked_rows(false).into_iter().unzip();
    Picture {
        table,
        best,
        caveats: if runs.len() > 1 {
            comparison.caveats()
        } else {
            Vec::new()
        },
        runs,
        units,
        is_table,
    }
}

/// Lists are flat, `[step, value, step, value, …]`, to keep a long run small.
fn chart_data<'a>(label: &'a str, run: &Run<'_>, timeline: &'a Timeline) -> Chart<'a> {
    const FIRST_OBJECT: usize = 6;
    let order = run.in_file_order();
    let lane_of: BTreeMap<ThreadId, i64> = order.iter().copied().zip(0..).collect();
    let mut objects: BTreeMap<Object, usize> = BTreeMap::new();
    let mut code = |activity: Activity| match activity {
        Activity::Gone => 0,
        Activity::Running => 1,
        Activity::Ready => 2,
        Activity::Asleep => 3,
        Activity::Polling => 4,
        Activity::Waiting(None) => 5,
        Activity::Waiting(Some(object)) => {
            let next = objects.len();
            FIRST_OBJECT + *objects.entry(object).or_insert(next)
        }
    };
    let lanes = order
        .iter()
        .filter_map(|&id| Some((id, timeline.lane(id)?)))
        .map(|(id, lane)| {
            let flat = |pairs: &[(usize, u8)]| {
                pairs
                    .iter()
                    .flat_map(|&(step, value)| [step, value.into()])
                    .collect()
            };
            Lane {
                name: run.name(id).to_string(),
                states: lane
                    .activities
                    .iter()
                    .flat_map(|&(step, activity)| [step, code(activity)])
                    .collect(),
                priorities: flat(&lane.priorities),
                cpus: flat(&lane.cpus),
                misses: lane.misses.clone(),
                said: lane
                    .said
                    .iter()
                    .flat_map(|(step, text)| [json!(step), json!(text)])
                    .collect(),
            }
        });
    let lanes: Vec<Lane> = lanes.collect();
    let mut waited_for = vec![Value::Null; objects.len()];
    for (object, position) in objects {
        let holders = timeline.holders.get(&object).into_iter().flatten();
        let holders = holders.flat_map(|&(step, holder)| {
            [
                step as i64,
                holder
                    .and_then(|id| lane_of.get(&id).copied())
                    .unwrap_or(-1),
            ]
        });
        waited_for[position] = json!({ "name": run.object(object).to_string(), "holders": holders.collect::<Vec<i64>>() });
    }
    Chart {
        label,
        ending: run.ending_in_own_terms(),
        ticks: &timeline.ticks,
        lines: &timeline.lines,
        lanes,
        objects: waited_for,
    }
}

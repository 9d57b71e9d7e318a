//! The core, the policies and the interpreter together, in virtual time.

mod allocation;
mod balancers;
mod classes;
mod conventions;
mod corrections;
mod cpus;
mod critical;
mod distrust;
mod expectations;
mod jumps;
mod metrics;
mod models;
mod outcomes;
mod promises;
mod properties;
mod random;
mod rules;
mod shortcuts;
mod textbook;
mod wake_idle;

use sched_core::{Conventions, Event, PolicySet, Scheduler};
use sched_scenario::{Program, Scenario, Script};
use sched_sim::Selection;
use sched_trace::{Item, Metrics, Recording, Run, Text, Viewed, unmet_expectations};

/// A `[[thread]]`, with its keys and its steps separated by semicolons.
fn thread(name: &str, keys: &str, steps: &str) -> String {
    let lines = |text: &str| text.replace("; ", "\n");
    format!(
        "[[thread]]\nname = '{name}'\n{}\nsteps = '''\n{}'''\n",
        lines(keys),
        lines(steps)
    )
}

struct Simulated {
    said: Vec<String>,
    ending: String,
    metrics: Metrics,
    unmet: Vec<String>,
    text: String,
    recording: Recording,
}

impl Simulated {
    /// The id of the thread that has the CPU in each tick.
    fn cpu(&self) -> Vec<Option<u64>> {
        let (mut cpu, mut running) = (Vec::new(), None);
        for (tick, item) in self.recording.items() {
            cpu.resize(tick.0 as usize, running);
            if let Item::Event(Event::Switch { to, .. }) = item {
                running = to.map(|id| id.0);
            }
        }
        cpu
    }

    /// The same, as a digit for each tick and a dot when idle.
    fn chart(&self) -> String {
        self.cpu()
            .iter()
            .map(|id| id.map_or(".".into(), |id| id.to_string()))
            .collect()
    }
}

fn simulate_with(policies: impl PolicySet<Script>, slice: u64, parts: &[String]) -> Simulated {
    play_under(Conventions::default(), policies, slice, parts)
}

fn play_under(
    conventions: Conventions,
    policies: impl PolicySet<Script>,
    slice: u64,
    parts: &[String],
) -> Simulated {
    watch(parts, |program, viewed| {
        sched_sim::run_on(
            program,
            Scheduler::new(policies, slice, viewed).with_conventions(conventions),
        )
    })
}

fn watch(parts: &[String], run: impl FnOnce(&Program, &mut Viewed<'_, Recording>)) -> Simulated {
    let scenario = Scenario::parse("test", &parts.concat()).unwrap();
    let mut viewed = Viewed::new(Run::new(&scenario).keeping_said(), Recording::default());
    run(scenario.program(), &mut viewed);
    let (run, recording) = viewed.finish();
    let mut text = Viewed::new(Run::new(&scenario), Text::new(Vec::new()));
    recording.replay(&mut text);
    Simulated {
        said: run.said().iter().map(ToString::to_string).collect(),
        ending: run.ending(),
        metrics: run.metrics(),
        unmet: unmet_expectations(&run),
        text: String::from_utf8(text.finish().1.finish().unwrap()).unwrap(),
        recording,
    }
}

/// `flags` is such as `ready=mlfq slice=2 boost=50`.
fn simulate(flags: &str, parts: &[String]) -> Simulated {
    let (selection, slice) = select(flags);
    play_under(
        selection.conventions(),
        selection.build().unwrap(),
        slice,
        parts,
    )
}

fn select(flags: &str) -> (Selection, u64) {
    let (mut selection, mut slice) = (Selection::default(), 4);
    for (name, value) in flags
        .split_whitespace()
        .map(|flag| flag.split_once('=').unwrap())
    {
        match name {
            "ready" => selection = selection.ready(value),
            "sleep" => selection = selection.sleep(value),
            "locks" => selection = selection.locks(value),
            "slice" => slice = value.parse().unwrap(),
            _ => selection = selection.param(name, value.parse().unwrap()),
        }
    }
    (selection, slice)
}

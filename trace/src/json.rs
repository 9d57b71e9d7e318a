//! A run as one JSON object, written as it goes. Fields may be added; none changes or goes.

use std::io::{self, Write};

use sched_core::{Event, Object, SwitchReason, Tick, WakeCause};
use sched_scenario::Note;
use serde::Serialize;

use crate::{
    Item, Run, View,
    line::{place, predicate, subject},
    unmet_expectations,
};

/// Writes the JSON form of a run. The run must be [keeping what is said](Run::keeping_said).
#[derive(Debug)]
pub struct Json<W> {
    output: io::Result<W>,
    events: u64,
}

#[derive(Default, Serialize)]
struct JsonEvent {
    tick: u64,
    /// Null for the idle thread.
    thread: Option<String>,
    kind: &'static str,
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    cpu: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from_cpu: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    object: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nice: Option<i64>,
}

#[derive(Serialize)]
struct JsonThread {
    name: String,
    start: u64,
    first_run: Option<u64>,
    finish: Option<u64>,
    cpu: u64,
    work: u64,
    waiting: u64,
    wakes: u64,
    wake_latency_mean: Option<f64>,
    wake_latency_max: Option<u64>,
}

const OPENING: &[u8] = b"{\"format\":1,\"events\":[";

impl<W: Write> Json<W> {
    /// Writes to `output`.
    pub fn new(mut output: W) -> Self {
        Self {
            output: output.write_all(OPENING).map(|()| output),
            events: 0,
        }
    }

    /// Writes the rest of the object, and gives back the output.
    pub fn finish(self, run: &Run<'_>) -> io::Result<W> {
        let mut output = self.output?;
        output.write_all(b"\n],\n\"threads\":[")?;
        for (position, id) in run.in_file_order().into_iter().enumerate() {
            let thread = &run.threads[id.0 as usize];
            let thread = JsonThread {
                name: run.name(id).to_string(),
                start: thread.start.0,
                first_run: thread.first_run(),
                finish: thread.finish(),
                cpu: thread.cpu(),
                work: thread.work,
                waiting: thread.waiting,
                wakes: thread.latencies.count,
                wake_latency_mean: thread.latencies.mean(),
                wake_latency_max: thread.latencies.mean().map(|_| thread.latencies.max),
            };
            element(&mut output, position == 0, &thread)?;
        }
        output.write_all(b"\n]")?;
        field(&mut output, "said", &run.said())?;
        field(
            &mut output,
            "title",
            &run.scenario.and_then(|scenario| scenario.title()),
        )?;
        field(&mut output, "outcome", &run.outcome().name())?;
        field(&mut output, "message", &run.ending())?;
        field(&mut output, "ticks", &run.now.0)?;
        field(&mut output, "idle_ticks", &run.idle_ticks())?;
        field(&mut output, "metrics", &run.metrics())?;
        field(&mut output, "unmet", &unmet_expectations(run))?;
        output.write_all(b"}\n")?;
        Ok(output)
    }
}

pub(crate) fn element(
    output: &mut impl Write,
    is_first: bool,
    value: &impl Serialize,
) -> io::Result<()> {
    output.write_all(if is_first { b"\n" } else { b",\n" })?;
    Ok(serde_json::to_writer(output, value)?)
}

fn field(output: &mut impl Write, name: &str, value: &impl Serialize) -> io::Result<()> {
    write!(output, ",\n\"{name}\":")?;
    Ok(serde_json::to_writer(output, value)?)
}

fn switch_reason(reason: SwitchReason) -> &'static str {
    match reason {
        SwitchReason::Idle => "idle",
        SwitchReason::Preempted => "preempted",
        SwitchReason::SliceEnded => "slice",
        SwitchReason::Yielded => "yielded",
        SwitchReason::Polled => "polled",
        SwitchReason::Slept => "slept",
        SwitchReason::Blocked => "blocked",
        SwitchReason::Exited => "exited",
        _ => "other",
    }
}

fn details(run: &Run<'_>, item: Item<'_>) -> JsonEvent {
    let named = |object: Object| Some(run.object(object).to_string());
    let mut json = JsonEvent::default();
    match item {
        Item::Event(Event::Create { priority, nice, .. }) => {
            (json.priority, json.nice) = (Some(priority.into()), Some(nice.into()))
        }
        Item::Event(Event::Switch { reason, .. }) => json.reason = Some(switch_reason(reason)),
        Item::Event(Event::Sleep { until, .. } | Event::Switching { until, .. })
        | Item::Note(Note::JobDone(until)) => json.until = Some(until.0),
        Item::Event(Event::Block { on, until }) => {
            (json.object, json.until) = (on.and_then(named), until.map(|until| until.0))
        }
        Item::Event(Event::Wake { cause, .. }) => {
            (json.reason, json.object) = match cause {
                WakeCause::Timer => (Some("timer"), None),
                WakeCause::Polled => (Some("polled"), None),
                WakeCause::TimedOut(object) => (Some("timeout"), named(object)),
                WakeCause::Given(object) => (Some("given"), named(object)),
                _ => (Some("unblocked"), None),
            }
        }
        Item::Event(Event::Take(object) | Event::Give(object) | Event::Broadcast(object)) => {
            json.object = named(object)
        }
        Item::Event(Event::SetPriority(to) | Event::Priority { to, .. }) => {
            json.priority = Some(to.into())
        }
        Item::Event(Event::Migrate { from, .. }) => json.from_cpu = Some(from),
        Item::Event(Event::Assign { thread, .. }) => {
            json.from_cpu = run.thread(thread).and_then(|thread| thread.on_cpu)
        }
        Item::Event(Event::SetNice(nice)) => json.nice = Some(nice.into()),
        _ => {}
    }
    json
}

impl<W: Write> View for Json<W> {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        let (Ok(output), Some((thread, kind))) = (&mut self.output, subject(run, item)) else {
            return;
        };
        let event = JsonEvent {
            tick: tick.0,
            thread: thread.map(|id| run.name(id).to_string()),
            kind,
            cpu: place(run, item).filter(|_| run.has_several_cpus()),
            text: predicate(run, tick, item).to_string().trim_start().into(),
            ..details(run, item)
        };
        self.events += 1;
        if let Err(error) = element(output, self.events == 1, &event) {
            self.output = Err(error);
        }
    }
}

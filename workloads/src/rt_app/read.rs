//! From the JSON to tasks, phases and events. Times are in microseconds.

use std::collections::BTreeSet;

use crate::json::{Kind, Problem, Value};

const LONGEST: i64 = 1 << 50;
const MOST_INSTANCES: i64 = 10_000;
/// A key is the first of these that it begins with, since rt-app's own files number their keys.
const EVENTS: [&str; 17] = [
    "lock", "unlock", "wait", "signal", "broad", "sync", "sleep", "runtime", "run", "timer",
    "suspend", "resume", "yield", "barrier", "fork", "sem_post", "sem_wait",
];
const PROPERTIES: [&str; 4] = ["loop", "cpus", "priority", "policy"];
/// They set up rt-app's own measuring, and say nothing of the workload.
const OF_THE_TOOL: [&str; 8] = [
    "calibration",
    "lock_pages",
    "logdir",
    "log_basename",
    "log_size",
    "ftrace",
    "gnuplot",
    "cumulative_slack",
];

pub(super) enum Event {
    /// The step of a scenario that takes this time.
    Timed(&'static str, u64),
    Timer {
        name: String,
        period: u64,
        is_absolute: bool,
    },
    /// One of `EVENTS`, and what it is about.
    On(&'static str, String),
    Wait {
        condition: String,
        mutex: String,
        signals: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Fair,
    Fifo,
    RoundRobin,
}

pub(super) struct Phase {
    /// How often it repeats; `None` for ever.
    pub(super) rounds: Option<i64>,
    pub(super) priority: Option<i64>,
    pub(super) events: Vec<Event>,
}

pub(super) struct Task {
    pub(super) name: String,
    pub(super) line: u64,
    pub(super) is_batch: bool,
    pub(super) instances: i64,
    pub(super) delay: u64,
    pub(super) class: Class,
    /// Under the fair class, its nice.
    pub(super) priority: i64,
    pub(super) cpus: Option<Vec<i64>>,
    pub(super) rounds: Option<i64>,
    pub(super) phases: Vec<Phase>,
}

#[derive(Default)]
pub(super) struct Workload {
    pub(super) tasks: Vec<Task>,
    pub(super) duration: Option<u64>,
    pub(super) inherits: bool,
    /// The keys that have no meaning here.
    pub(super) unused: BTreeSet<String>,
}

fn time(value: &Value) -> Result<u64, Problem> {
    Ok(value.integer(0, LONGEST)? as u64)
}

fn rounds(object: &Value, otherwise: Option<i64>) -> Result<Option<i64>, Problem> {
    let count = object
        .get("loop")
        .map(|count| count.integer(-1, LONGEST))
        .transpose()?;
    Ok(count.map_or(otherwise, |count| (count >= 0).then_some(count)))
}

fn class(policy: &Value) -> Result<Class, Problem> {
    match policy.text()? {
        "SCHED_OTHER" | "SCHED_BATCH" => Ok(Class::Fair),
        "SCHED_FIFO" => Ok(Class::Fifo),
        "SCHED_RR" => Ok(Class::RoundRobin),
        other => policy.problem(format!(
            "schedlab has no `{other}`, only SCHED_OTHER, SCHED_BATCH, SCHED_FIFO and SCHED_RR"
        )),
    }
}

fn priority(object: &Value, class: Class) -> Result<Option<i64>, Problem> {
    let (least, most) = if class == Class::Fair {
        (-20, 19)
    } else {
        (1, 99)
    };
    object
        .get("priority")
        .map(|value| value.integer(least, most))
        .transpose()
}

fn cpus(object: &Value) -> Result<Option<Vec<i64>>, Problem> {
    let read = |list: &Value| match &list.kind {
        Kind::List(cpus) if !cpus.is_empty() => cpus.iter().map(|cpu| cpu.integer(0, 63)).collect(),
        _ => list.problem("expected a list of CPUs, such as [0, 2]"),
    };
    object.get("cpus").map(read).transpose()
}

fn event(kind: &'static str, value: &Value, task: &str) -> Result<Event, Problem> {
    let field = |key: &str| {
        value.get(key).map_or_else(
            || value.problem(format!("`{kind}` needs an object with `{key}`")),
            Ok,
        )
    };
    Ok(match kind {
        "run" => Event::Timed("work", time(value)?),
        "runtime" => Event::Timed("work_for", time(value)?),
        "sleep" => Event::Timed("sleep", time(value)?),
        "timer" => Event::Timer {
            name: value.get("ref").map_or(Ok("unknown"), Value::text)?.into(),
            period: time(field("period")?)?,
            is_absolute: value.get("mode").map(Value::text).transpose()? == Some("absolute"),
        },
        "wait" | "sync" => Event::Wait {
            condition: field("ref")?.text()?.into(),
            mutex: field("mutex")?.text()?.into(),
            signals: kind == "sync",
        },
        "yield" | "suspend" => Event::On(kind, task.into()),
        _ => Event::On(kind, value.text()?.into()),
    })
}

impl Workload {
    /// Whether the timer `name` of `task` keeps its beat. One event that says so decides for all that use it.
    pub(super) fn is_absolute(&self, name: &str, task: &Task) -> bool {
        let users = self
            .tasks
            .iter()
            .filter(|other| !name.starts_with("unique") || other.name == task.name);
        users.flat_map(Task::events).any(|event| matches!(event, Event::Timer { name: own, is_absolute: true, .. } if own == name))
    }

    pub(super) fn read(file: &Value) -> Result<Self, Problem> {
        let (mut workload, mut default_policy) = (Self::default(), None);
        for (key, value) in file
            .get("global")
            .map(Value::entries)
            .transpose()?
            .unwrap_or_default()
        {
            match key.as_str() {
                "duration" => match value.kind {
                    Kind::Number(seconds) if seconds > 0.0 && seconds < 1.0e9 => {
                        workload.duration = Some((seconds * 1e6).round().max(1.0) as u64)
                    }
                    Kind::Number(-1.0 | 0.0) => workload.duration = None,
                    _ => return value.problem("expected a number of seconds, or -1"),
                },
                "default_policy" => default_policy = class(value).map(|_| Some(value))?,
                "pi_enabled" => workload.inherits = matches!(value.kind, Kind::Flag(true)),
                _ if OF_THE_TOOL.contains(&key.as_str()) => {}
                _ => drop(workload.unused.insert(key.clone())),
            }
        }
        let others = file
            .entries()?
            .iter()
            .filter(|(key, _)| !["global", "tasks"].contains(&key.as_str()));
        workload.unused.extend(others.map(|(key, _)| key.clone()));
        for (name, task) in file
            .get("tasks")
            .map(Value::entries)
            .transpose()?
            .unwrap_or_default()
        {
            if workload.tasks.iter().any(|other| other.name == *name) {
                return task.problem(format!("two tasks are called `{name}`"));
            }
            let task = workload.task(name, task, default_policy, file)?;
            workload.tasks.push(task);
        }
        let meets = |task: &&Task| {
            task.events()
                .any(|event| matches!(event, Event::On("barrier", _)))
        };
        if let Some(task) = workload.tasks.iter().filter(meets).find(|task| {
            workload
                .tasks
                .iter()
                .any(|parent| parent.does("fork", &task.name))
        }) {
            return file.problem(format!(
                "schedlab lacks barriers for a task that is forked, such as `{}`",
                task.name
            ));
        }
        match workload.tasks.iter().any(|task| task.instances > 0) {
            true => Ok(workload),
            false => file
                .problem("there are no `tasks` to run; is this only a part of an rt-app workload?"),
        }
    }

    fn task(
        &mut self,
        name: &str,
        object: &Value,
        default_policy: Option<&Value>,
        file: &Value,
    ) -> Result<Task, Problem> {
        const OWN: [&str; 3] = ["instance", "delay", "phases"];
        if let Some(old) = object.get("exec").or(object.get("lock_order")) {
            return old.problem("schedlab lacks rt-app's older grammar, with `exec` and `lock_order`; write `run` and `timer` events");
        }
        // A policy that the first phase gives holds from the start.
        let first_phase = object
            .get("phases")
            .and_then(|phases| phases.entries().ok()?.first())
            .map(|(_, phase)| phase)
            .filter(|phase| phase.get("policy").is_some());
        let settings = first_phase.unwrap_or(object);
        let policy = settings.get("policy").or(default_policy);
        let class = policy.map_or(Ok(Class::Fair), class)?;
        let mut task = Task {
            line: object.line as u64,
            is_batch: policy.map(Value::text).transpose()? == Some("SCHED_BATCH"),
            name: name.into(),
            instances: object
                .get("instance")
                .map_or(Ok(1), |count| count.integer(0, MOST_INSTANCES))?,
            delay: object.get("delay").map_or(Ok(0), time)?,
            class,
            priority: priority(settings, class)?.unwrap_or(if class == Class::Fair {
                0
            } else {
                10
            }),
            cpus: cpus(object)?,
            rounds: rounds(object, None)?,
            phases: Vec::new(),
        };
        let Some(phases) = object.get("phases") else {
            task.phases = vec![Phase {
                rounds: Some(1),
                priority: None,
                events: self.events(object, name, &OWN, file)?,
            }];
            return Ok(task);
        };
        let beside = object
            .entries()?
            .iter()
            .map(|(key, _)| key)
            .filter(|key| !OWN.contains(&key.as_str()) && !PROPERTIES.contains(&key.as_str()));
        self.unused.extend(beside.cloned());
        let own_cpus = task.cpus.clone();
        for (_, phase) in phases.entries()? {
            let cpus = cpus(phase)?.or(own_cpus.clone());
            if !task.phases.is_empty() && cpus != task.cpus {
                return phase
                    .problem("schedlab lacks an affinity that changes from phase to phase");
            } else if phase
                .get("policy")
                .map(self::class)
                .transpose()?
                .is_some_and(|own| own != class)
            {
                return phase.problem("schedlab lacks a policy that changes from phase to phase");
            }
            task.cpus = cpus;
            task.phases.push(Phase {
                rounds: rounds(phase, Some(1))?,
                priority: priority(phase, class)?,
                events: self.events(phase, name, &[], file)?,
            });
        }
        Ok(task)
    }

    fn events(
        &mut self,
        object: &Value,
        task: &str,
        known: &[&str],
        file: &Value,
    ) -> Result<Vec<Event>, Problem> {
        let mut events = Vec::new();
        for (key, value) in object.entries()? {
            match EVENTS.into_iter().find(|kind| key.starts_with(kind)) {
                Some("fork")
                    if file
                        .get("tasks")
                        .and_then(|tasks| tasks.get(value.text().ok()?))
                        .is_none() =>
                {
                    return value.problem("this `fork` names no task");
                }
                Some(kind) => events.push(event(kind, value, task)?),
                None if known.contains(&key.as_str()) || PROPERTIES.contains(&key.as_str()) => {}
                None => drop(self.unused.insert(key.clone())),
            }
        }
        Ok(events)
    }
}

impl Task {
    pub(super) fn events(&self) -> impl Iterator<Item = &Event> {
        self.phases.iter().flat_map(|phase| &phase.events)
    }

    pub(super) fn does(&self, kind: &str, to: &str) -> bool {
        self.events()
            .any(|event| matches!(event, Event::On(own, name) if *own == kind && name == to))
    }
}

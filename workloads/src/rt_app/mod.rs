//! A workload of rt-app, Linux's tool for imitating programs, as a scenario.

mod read;

use std::{cell::Cell, collections::BTreeSet};

use read::{Class, Event, Task, Workload};

use sched_scenario::Scenario;

use crate::{draft::Draft, json, process_table::divisor};

const FOR_EVER: i64 = 1 << 62;
/// In microseconds, like the rest: the longest tick that is chosen, and how long an endless workload runs.
const LONGEST_TICK: u64 = 1_000;
const ENDLESS: u64 = 10_000_000;
/// Linux's slice for SCHED_RR.
const ROUND_ROBIN_SLICE: u64 = 100_000;

pub struct Translation {
    pub scenario: Scenario,
    /// Whether it has real-time tasks, which Linux runs from one queue in effect.
    pub is_real_time: bool,
    /// If it has tasks of the fair class, the microseconds that a tick stands for.
    pub fair_tick: Option<u64>,
    pub warnings: Vec<String>,
}

/// Whether `text` is meant as an rt-app workload, and not as a process table in JSON.
pub fn is_meant(text: &str) -> bool {
    let has_tasks = |file: json::Value| {
        file.get("tasks")
            .map_or(file.get("global").is_some(), |tasks| {
                tasks.entries().is_ok()
            })
    };
    json::is_meant(text) && json::parse(text).map_or(text.contains("\"tasks\""), has_tasks)
}

/// `tick` is in microseconds. By default it is the longest that all times are multiples of.
pub fn translate(file: &str, text: &str, tick: Option<u64>) -> Result<Translation, String> {
    let workload = json::parse(text)
        .and_then(|json| Workload::read(&json))
        .map_err(|(line, problem)| format!("{file}:{line}: {problem}"))?;
    let times = workload
        .tasks
        .iter()
        .flat_map(Task::events)
        .filter_map(|event| match event {
            Event::Timed(_, time) | Event::Timer { period: time, .. } => Some(*time),
            _ => None,
        });
    let exact = times
        .chain(workload.tasks.iter().map(|task| task.delay))
        .fold(LONGEST_TICK, divisor);
    let real_time = workload
        .tasks
        .iter()
        .filter(|task| task.class != Class::Fair);
    let priorities = real_time.flat_map(|task| {
        task.phases
            .iter()
            .filter_map(|phase| phase.priority)
            .chain([task.priority])
    });
    let writer = Writer {
        workload: &workload,
        tick: tick.unwrap_or(exact).max(1),
        priorities: priorities.collect(),
        has_rounded: Cell::new(false),
    };
    if writer.priorities.len() > 63 {
        return Err(format!(
            "{file} has over 63 different real-time priorities, and there are only so many levels"
        ));
    }
    let mut draft = Draft::default();
    writer.settings(&mut draft);
    writer.threads(&mut draft);
    Ok(Translation {
        scenario: draft.compile(file)?,
        is_real_time: !writer.priorities.is_empty(),
        fair_tick: writer.has(Class::Fair).then_some(writer.tick),
        warnings: writer.warnings(exact),
    })
}

/// `name` with no sign that means something in a step.
fn plain(name: &str) -> String {
    let safe = |c: char| {
        if c.is_alphanumeric() || "._-".contains(c) {
            c.to_string()
        } else {
            format!("%{:02x}", u32::from(c))
        }
    };
    if name.is_empty() {
        "%".into()
    } else {
        name.chars().map(safe).collect()
    }
}

struct Writer<'a> {
    workload: &'a Workload,
    tick: u64,
    /// The real-time ones. Each gets a level above that of the fair class, which is 0.
    priorities: BTreeSet<i64>,
    has_rounded: Cell<bool>,
}

impl Writer<'_> {
    fn ticks(&self, time: u64) -> u64 {
        self.has_rounded
            .update(|so_far| so_far || !time.is_multiple_of(self.tick));
        ((time + self.tick / 2) / self.tick).max(time.min(1))
    }

    fn has(&self, class: Class) -> bool {
        self.workload.tasks.iter().any(|task| task.class == class)
    }

    /// Whether its tasks are under more than one of Linux's policies.
    fn has_classes(&self) -> bool {
        self.workload
            .tasks
            .windows(2)
            .any(|pair| pair[0].class != pair[1].class)
    }

    fn round_robin_slice(&self) -> u64 {
        (ROUND_ROBIN_SLICE / self.tick).max(1)
    }

    fn is_cut_short(&self) -> bool {
        let is_endless = |task: &Task| {
            task.rounds.is_none() || task.phases.iter().any(|phase| phase.rounds.is_none())
        };
        self.workload.duration.is_none() && self.workload.tasks.iter().any(is_endless)
    }

    fn is_forked(&self, task: &Task) -> bool {
        self.workload
            .tasks
            .iter()
            .any(|parent| parent.does("fork", &task.name))
    }

    fn warnings(&self, exact: u64) -> Vec<String> {
        let unused: Vec<String> = self
            .workload
            .unused
            .iter()
            .map(|key| format!("`{key}`"))
            .collect();
        let has_own_timer = |task: &Task| {
            task.events().any(
                |event| matches!(event, Event::Timer { name, .. } if name.starts_with("unique")),
            )
        };
        let all = [
            (
                !unused.is_empty(),
                format!(
                    "these have no meaning here, and are left out: {}",
                    unused.join(", ")
                ),
            ),
            (
                self.has_rounded.get(),
                format!(
                    "times are rounded to ticks of {} us; `--tick {exact}us` keeps them exact",
                    self.tick
                ),
            ),
            (
                self.workload
                    .duration
                    .is_some_and(|time| time % 1_000_000 > 0),
                "rt-app itself takes only a `duration` of whole seconds".into(),
            ),
            (
                self.is_cut_short(),
                format!(
                    "it never ends and has no `duration`, so it runs for {} s",
                    ENDLESS / 1_000_000
                ),
            ),
            (
                self.workload
                    .tasks
                    .iter()
                    .any(|task| self.is_forked(task) && has_own_timer(task)),
                "the forks of one task share its `unique` timers".into(),
            ),
        ];
        all.into_iter()
            .filter_map(|(applies, warning)| applies.then_some(warning))
            .collect()
    }

    fn settings(&self, draft: &mut Draft) {
        let cpus = self
            .workload
            .tasks
            .iter()
            .flat_map(|task| &task.cpus)
            .flatten()
            .max()
            .map_or(1, |last| last + 1);
        let locks = if self.workload.inherits {
            "inherit"
        } else {
            "plain"
        };
        let duration = self
            .workload
            .duration
            .or(self.is_cut_short().then_some(ENDLESS));
        draft.text(
            "title",
            &format!("An rt-app workload; a tick is {} us", self.tick),
        );
        // The fair class's slice depends on the number of CPUs, which is not known here.
        let is_round_robin = self.has(Class::RoundRobin) && !self.has_classes();
        draft
            .table("policy")
            .text("locks", locks)
            .number("cpus", cpus);
        draft.number(
            "slice",
            if is_round_robin {
                self.round_robin_slice()
            } else {
                0
            },
        );
        if self.has(Class::Fair) {
            draft.text("ready", "cfs");
        }
        if !self.priorities.is_empty() {
            draft.text("conventions", "posix");
        }
        if self.has_classes() {
            draft.table("policy.params").number("real_time", 1);
        }
        draft
            .table("limits")
            .optional("duration", duration.map(|time| self.ticks(time)));
    }

    fn level(&self, priority: i64) -> usize {
        self.priorities.range(..=priority).count()
    }

    fn threads(&self, draft: &mut Draft) {
        let tasks = &self.workload.tasks;
        let mut threads: Vec<(String, &Task, Option<u64>)> = Vec::new();
        for task in tasks {
            let name = |copy: i64| {
                if task.instances == 1 {
                    plain(&task.name)
                } else {
                    format!("{}/{copy}", plain(&task.name))
                }
            };
            threads.extend(
                (0..task.instances).map(|copy| (name(copy), task, Some(self.ticks(task.delay)))),
            );
        }
        let started = threads.len();
        threads.extend(
            tasks
                .iter()
                .filter(|task| self.is_forked(task))
                .map(|task| (format!("{}/fork", plain(&task.name)), task, None)),
        );
        for (name, task, start) in &threads {
            let party = |barrier: &str| -> Vec<&str> {
                let members = threads[..started]
                    .iter()
                    .filter(|(_, task, _)| task.does("barrier", barrier));
                members.map(|(name, ..)| name.as_str()).collect()
            };
            let (priority, nice) = if task.class == Class::Fair {
                (0, task.priority)
            } else {
                (self.level(task.priority), 0)
            };
            draft.comes_from(task.line);
            draft.thread(name).optional("cpus", task.cpus.as_ref());
            match start {
                Some(tick) => draft.number("start", tick),
                None => draft.text("start", "spawn"),
            };
            draft
                .number("priority", priority)
                .number("nice", nice)
                .optional("batch", task.is_batch.then_some(true))
                .optional(
                    "real_time_slice",
                    (task.class == Class::RoundRobin).then(|| self.round_robin_slice()),
                );
            // A fork's delay counts from the start of the run, as that of any task does.
            let delay = (start.is_none() && task.delay > 0)
                .then(|| format!("sleep_until {}", self.ticks(task.delay)));
            draft.steps(
                &delay
                    .into_iter()
                    .chain(self.steps(name, task, &party))
                    .collect::<Vec<String>>(),
            );
        }
    }

    /// `party` gives the threads that meet at a barrier.
    fn steps<'n>(
        &self,
        thread: &str,
        task: &Task,
        party: &dyn Fn(&str) -> Vec<&'n str>,
    ) -> Vec<String> {
        let (mut steps, mut held) = (
            vec![format!("repeat {}", task.rounds.unwrap_or(FOR_EVER))],
            Vec::new(),
        );
        for phase in &task.phases {
            steps.extend(phase.priority.map(|priority| match task.class {
                Class::Fair => format!("set_nice {priority}"),
                _ => format!("set_priority {}", self.level(priority)),
            }));
            steps.push(format!("repeat {}", phase.rounds.unwrap_or(FOR_EVER)));
            steps.extend(
                phase
                    .events
                    .iter()
                    .map(|event| self.step(thread, task, event, &mut held, party)),
            );
            steps.push("end".into());
        }
        steps.push("end".into());
        steps
    }

    fn step<'n>(
        &self,
        thread: &str,
        task: &Task,
        event: &Event,
        held: &mut Vec<String>,
        party: &dyn Fn(&str) -> Vec<&'n str>,
    ) -> String {
        let holding =
            |lock: &str, held: &[String], steps: String| match held.iter().any(|own| own == lock) {
                true => steps,
                false => format!("acquire {lock}\n{steps}\nrelease {lock}"),
            };
        let (kind, name, written) = match event {
            Event::Timed(step, time) => return format!("{step} {}", self.ticks(*time)),
            Event::Timer { name, period, .. } => {
                let owner = if name.starts_with("unique") {
                    thread
                } else {
                    ""
                };
                return format!(
                    "{} {owner}/{} {}",
                    if self.workload.is_absolute(name, task) {
                        "fixed_period"
                    } else {
                        "period"
                    },
                    plain(name),
                    self.ticks(*period)
                );
            }
            Event::Wait {
                condition,
                mutex,
                signals,
            } => {
                let (condition, mutex) = (plain(condition), plain(mutex));
                let signal = if *signals {
                    format!("signal {condition} {mutex}\n")
                } else {
                    String::new()
                };
                return holding(&mutex, held, format!("{signal}wait {condition} {mutex}"));
            }
            Event::On(kind, name) => (*kind, plain(name), name),
        };
        // A signal here needs some lock, and in rt-app none.
        let any_lock = held.last().cloned().unwrap_or(format!("{thread}/own"));
        match kind {
            "lock" => {
                held.push(name.clone());
                format!("acquire {name}")
            }
            "unlock" => {
                held.retain(|own| *own != name);
                format!("release {name}")
            }
            "signal" => holding(&any_lock, held, format!("signal {name} {any_lock}")),
            "broad" => holding(&any_lock, held, format!("broadcast {name} {any_lock}")),
            "suspend" => holding(&name, held, format!("wait {name} {name}")),
            "resume" => holding(&name, held, format!("broadcast {name} {name}")),
            "sem_post" => format!("up {name}"),
            "sem_wait" => format!("down {name}"),
            "fork" => format!("spawn {name}/fork"),
            // The first of the party waits for all the others, and then lets each of them go.
            "barrier" => match party(written).split_first() {
                Some((&first, others)) if first == thread => others.iter().fold(
                    format!("repeat {}\ndown {name}/all\nend", others.len()),
                    |steps, other| steps + &format!("\nup {name}/{other}/go"),
                ),
                _ => format!("up {name}/all\ndown {name}/{thread}/go"),
            },
            _ => "yield".into(),
        }
    }
}

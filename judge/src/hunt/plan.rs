//! A scenario as the hunt makes and shrinks it, and as a file.

use std::fmt::{self, Display};

use sched_scenario::{Diagnostic, Scenario, calls::CallStyle, expect::Outcome};
use sched_workloads::draft::Draft;

use crate::Rule;

/// Locks, semaphores and conditions are numbered, and threads go by their position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Work(i64),
    Sleep(i64),
    SleepUntil(i64),
    Yield,
    Spawn(usize),
    /// A lock, and a time-out or 0.
    Acquire(u32, i64),
    /// If the lock is taken, the steps up to its release are skipped.
    TryAcquire(u32),
    Release(u32),
    /// Each copy of a thread takes the lock whose number is this much above its own index.
    AcquireOwn(u32),
    Down(u32, i64),
    Up(u32),
    /// Each lock has one condition.
    Wait(u32, i64),
    Signal(u32),
    Broadcast(u32),
    SetPriority(i64),
    SetNice(i64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct PlannedThread {
    pub(super) priority: i64,
    /// Its nice, or `None` to inherit that of its parent.
    pub(super) nice: Option<i64>,
    /// The tick at which it arrives, or `None` if it is spawned.
    pub(super) start: Option<i64>,
    /// A bit for each CPU that it may not use.
    pub(super) barred: u64,
    /// How many such threads there are. Only one can be spawned.
    pub(super) copies: i64,
    /// How often it takes its steps.
    pub(super) rounds: i64,
    pub(super) steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Plan {
    pub(super) mlfqs: bool,
    pub(super) cpus: i64,
    pub(super) slice: i64,
    /// The tick at which the run ends, if threads are to sleep for longer than it can last.
    pub(super) duration: Option<i64>,
    /// For a solution in C, the seed of ticks that come in the middle of calls.
    pub(super) jitter: Option<u64>,
    /// For a solution in C, how its functions are called.
    pub(super) style: CallStyle,
    pub(super) threads: Vec<PlannedThread>,
}

pub(super) const DEFAULT_PRIORITY: i64 = 31;
pub(super) const DEFAULT_SLICE: i64 = 4;

impl PlannedThread {
    pub(super) fn new(priority: i64, start: i64, steps: Vec<Step>) -> Self {
        Self {
            priority,
            nice: None,
            start: Some(start),
            barred: 0,
            copies: 1,
            rounds: 1,
            steps,
        }
    }

    pub(super) fn spawns(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Spawn(_)))
    }
}

impl Plan {
    pub(super) fn new(threads: Vec<PlannedThread>) -> Self {
        Self {
            mlfqs: false,
            cpus: 1,
            slice: DEFAULT_SLICE,
            duration: None,
            jitter: None,
            style: CallStyle::Plain,
            threads,
        }
    }

    /// Roughly what it costs to run, where a short-lived thread costs 1.
    pub(super) fn cost(&self) -> i64 {
        const TICKS_PER_THREAD: i64 = 128;
        let ticks = |step: &Step| match *step {
            Step::Work(ticks) => ticks,
            _ => 1,
        };
        let cost = |thread: &PlannedThread| {
            let ticks = thread.rounds * thread.steps.iter().map(ticks).sum::<i64>();
            thread.copies * (1 + ticks / TICKS_PER_THREAD)
        };
        self.threads.iter().map(cost).sum()
    }
}

impl Step {
    /// The lock that it names.
    pub(super) fn lock(self) -> Option<u32> {
        match self {
            Self::Acquire(lock, _)
            | Self::TryAcquire(lock)
            | Self::Release(lock)
            | Self::Wait(lock, _)
            | Self::Signal(lock)
            | Self::Broadcast(lock) => Some(lock),
            _ => None,
        }
    }

    /// Its number, and the simplest value for that.
    pub(super) fn number(&mut self) -> Option<(&mut i64, i64)> {
        match self {
            Self::Work(ticks) | Self::Sleep(ticks) | Self::SleepUntil(ticks) => Some((ticks, 1)),
            Self::Acquire(_, value)
            | Self::Down(_, value)
            | Self::Wait(_, value)
            | Self::SetNice(value) => Some((value, 0)),
            Self::SetPriority(priority) => Some((priority, DEFAULT_PRIORITY)),
            _ => None,
        }
    }
}

fn thread_name(position: usize) -> impl Display {
    fmt::from_fn(move |f| match position {
        0..26 => write!(f, "{}", char::from(b'a' + position as u8)),
        _ => write!(f, "t{position}"),
    })
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let timeout = |ticks: i64| {
            fmt::from_fn(move |f| {
                if ticks > 0 {
                    write!(f, " timeout {ticks}")
                } else {
                    Ok(())
                }
            })
        };
        match *self {
            Self::Work(ticks) => write!(f, "work {ticks}"),
            Self::Sleep(ticks) => write!(f, "sleep {ticks}"),
            Self::SleepUntil(tick) => write!(f, "sleep_until {tick}"),
            Self::Yield => f.write_str("yield"),
            Self::Spawn(child) => write!(f, "spawn {}", thread_name(child)),
            Self::Acquire(lock, ticks) => write!(f, "acquire L{lock}{}", timeout(ticks)),
            Self::TryAcquire(lock) => write!(f, "try_acquire L{lock}"),
            Self::Release(lock) => write!(f, "release L{lock}"),
            Self::AcquireOwn(0) => f.write_str("acquire L{i}"),
            Self::AcquireOwn(above) => write!(f, "acquire L{{i+{above}}}"),
            Self::Down(semaphore, ticks) => write!(f, "down S{semaphore}{}", timeout(ticks)),
            Self::Up(semaphore) => write!(f, "up S{semaphore}"),
            Self::Wait(lock, ticks) => write!(f, "wait C{lock} L{lock}{}", timeout(ticks)),
            Self::Signal(lock) => write!(f, "signal C{lock} L{lock}"),
            Self::Broadcast(lock) => write!(f, "broadcast C{lock} L{lock}"),
            Self::SetPriority(priority) => write!(f, "set_priority {priority}"),
            Self::SetNice(nice) => write!(f, "set_nice {nice}"),
        }
    }
}

impl Plan {
    /// The plan as a compiled scenario.
    pub(super) fn scenario(&self) -> Result<Scenario, Diagnostic> {
        let mut draft = Draft::default();
        self.write(&mut draft);
        Scenario::parse("hunted", &draft.finish())
    }

    /// The file that shows a violation of `rule`, and that a right solution runs to `outcome`.
    pub(super) fn as_finding(&self, rule: Rule, outcome: Outcome) -> String {
        let mut draft = Draft::default();
        self.write(draft.text("title", &format!("Found by a hunt: {}", rule.key())));
        if outcome == Outcome::Deadlock {
            draft.table("expect").text("outcome", outcome.name());
        }
        draft.finish()
    }

    /// Adds the tables of its scenario file to `draft`, with all defaults left out.
    fn write(&self, draft: &mut Draft) {
        let unless = |value: i64, default: i64| (value != default).then_some(value);
        if self.mlfqs || self.cpus > 1 || self.slice != DEFAULT_SLICE {
            draft.table("policy").optional("cpus", unless(self.cpus, 1));
            if self.mlfqs {
                draft.text("ready", "mlfqs");
            }
            draft.optional("slice", unless(self.slice, DEFAULT_SLICE));
        }
        if let Some(duration) = self.duration {
            draft.table("limits").number("duration", duration);
        }
        for (position, thread) in self.threads.iter().enumerate() {
            let joint = if thread.copies == 1 { "" } else { "_" };
            let allowed: Vec<i64> = (0..self.cpus)
                .filter(|cpu| thread.barred >> cpu & 1 == 0)
                .collect();
            let is_bound = (1..self.cpus).contains(&(allowed.len() as i64));
            draft
                .thread(&format!("{}{joint}", thread_name(position)))
                .optional("count", unless(thread.copies, 1))
                .optional("priority", unless(thread.priority, DEFAULT_PRIORITY))
                .optional("nice", thread.nice)
                .optional("cpus", is_bound.then_some(allowed));
            match thread.start {
                Some(tick) => draft.optional("start", unless(tick, 0)),
                None => draft.text("start", "spawn"),
            };
            let mut steps: Vec<String> = thread.steps.iter().map(Step::to_string).collect();
            if thread.rounds > 1 && !steps.is_empty() {
                steps.iter_mut().for_each(|step| step.insert_str(0, "  "));
                steps.insert(0, format!("repeat {}", thread.rounds));
                steps.push("end".into());
            }
            draft.steps(&steps);
        }
    }
}

//! A scenario compiled for the interpreter: no names to look up, no text to parse.

use alloc::{string::String, sync::Arc, vec::Vec};
use core::{fmt, ops::RangeInclusive};

use sched_core::{Nice, Priority, Tick};
use serde::{Deserialize, Serialize};

use crate::{Problem, expr::Expr};

/// The most threads that a file may declare, and that may be alive at once.
pub(crate) const MAX_THREADS: u32 = 2_000_000;
/// The most locks, semaphores and condition variables, of each kind.
pub(crate) const MAX_OBJECTS: u32 = 1_000_000;
/// How deep loops may nest.
pub(crate) const MAX_DEPTH: usize = 32;

// The values that the numbers in steps may have.
pub(crate) const NATURAL: RangeInclusive<i64> = 0..=i64::MAX;
pub(crate) const POSITIVE: RangeInclusive<i64> = 1..=i64::MAX;
pub(crate) const PRIORITIES: RangeInclusive<i64> =
    Priority::MIN.get() as i64..=Priority::MAX.get() as i64;
pub(crate) const NICES: RangeInclusive<i64> = Nice::MIN.get() as i64..=Nice::MAX.get() as i64;

/// The threads of a scenario and their steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub(crate) groups: Vec<Arc<Group>>,
    /// When which thread arrives, in order.
    pub(crate) arrivals: Vec<(Tick, u32)>,
    pub(crate) semaphores: Vec<u64>,
    /// The ceiling of each lock.
    pub(crate) locks: Vec<Priority>,
    pub(crate) condvars: u32,
    pub(crate) timers: u32,
    /// No thread runs before this tick, as in an exercise whose processes have already waited.
    pub(crate) first_pick: Tick,
    /// A limit on the threads that are in the system at once.
    pub(crate) admission: Option<Admission>,
    pub(crate) last_tick: Tick,
    /// Whether the run is meant to last until then, so that reaching it is no limit.
    pub(crate) has_duration: bool,
    pub(crate) steps_per_tick: u64,
}

/// How many threads may have been admitted and not exited, and which of those that wait is next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Admission {
    /// At least 1.
    pub places: u32,
    /// One for each thread. The least goes first, and among equals the earlier arrival.
    pub keys: Vec<u64>,
}

/// One `[[thread]]`: `count` threads, with the indices from `first` on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub(crate) name: Text,
    pub(crate) first: u32,
    pub(crate) count: u32,
    pub(crate) priority: Expr,
    pub(crate) nice: Option<Expr>,
    pub(crate) tickets: Option<Expr>,
    /// Counted from a job's release.
    pub(crate) deadline: Option<Expr>,
    /// The CPUs on which the threads may run, a bit for each.
    pub(crate) cpus: u64,
    pub(crate) is_batch: bool,
    pub(crate) real_time_slice: u64,
    pub(crate) depth: u8,
    pub(crate) steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub(crate) op: Op,
    pub(crate) line: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[repr(u8)]
pub(crate) enum Op {
    Work(Expr),
    WorkUntil(Expr),
    Sleep(Expr),
    SleepUntil(Expr),
    WorkFor(Expr),
    /// Sleeps until `timer` is next due.
    Period {
        timer: Name,
        ticks: Expr,
        /// Whether the timer keeps its beat after it has been missed.
        is_fixed: bool,
    },
    /// Sleeps until `device` has served those before it, and then this thread for `ticks`. A timer says when it is next free.
    Io {
        device: Name,
        ticks: Expr,
    },
    Yield,
    Spawn(Name),
    Acquire {
        lock: Name,
        timeout: Option<Expr>,
    },
    TryAcquire(Name),
    Release(Name),
    Down {
        semaphore: Name,
        timeout: Option<Expr>,
    },
    Up(Name),
    Wait {
        condvar: Name,
        lock: Name,
        timeout: Option<Expr>,
    },
    Signal {
        condvar: Name,
        lock: Name,
        all: bool,
    },
    SetPriority(Expr),
    SetNice(Expr),
    Say(Text),
    /// `level` counts enclosing loops, and `after` is the step that follows the `End`.
    Repeat {
        count: Expr,
        level: u8,
        after: u32,
        releases: bool,
    },
    End {
        level: u8,
        body: u32,
    },
    /// Closes the body of the outermost loop, which counts jobs.
    EndJob {
        period: Expr,
    },
}

/// The index of a thread, lock, semaphore or condition variable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Name {
    Fixed(u32),
    /// A name with arithmetic in it, worked out beforehand for all values of its variables.
    Table(alloc::boxed::Box<NameTable>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct NameTable {
    pub(crate) variables: Vec<u8>,
    /// For each of `indices`, the values of `variables`; in ascending order.
    pub(crate) keys: Vec<u32>,
    pub(crate) indices: Vec<u32>,
}

impl Name {
    #[inline]
    pub(crate) fn resolve(&self, variable: &impl Fn(u8) -> i64) -> Result<u32, Problem> {
        match self {
            Self::Fixed(index) => Ok(*index),
            Self::Table(table) => table.find(variable).ok_or(Problem::Malformed),
        }
    }
}

impl NameTable {
    fn find(&self, variable: &dyn Fn(u8) -> i64) -> Option<u32> {
        let (mut low, mut high) = (0, self.indices.len());
        while low < high {
            let middle = low.midpoint(high);
            let key = self.keys.chunks(self.variables.len().max(1)).nth(middle)?;
            let wanted = self.variables.iter().map(|&index| variable(index));
            match key.iter().map(|&value| i64::from(value)).cmp(wanted) {
                core::cmp::Ordering::Less => low = middle + 1,
                core::cmp::Ordering::Greater => high = middle,
                core::cmp::Ordering::Equal => return Some(self.indices[middle]),
            }
        }
        None
    }
}

/// Text with values to fill in.
pub(crate) type Text = Vec<Piece>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Piece {
    Literal(String),
    Value(Expr),
    Reading(Reading),
}

/// What `say` can read from the scheduler.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Reading {
    Priority,
    Nice,
    Now,
    LoadAvg,
    RecentCpu,
}

impl Group {
    pub(crate) fn name_of(&self, copy: u32) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            self.name.iter().try_for_each(|piece| match piece {
                Piece::Literal(text) => f.write_str(text),
                Piece::Value(value) => write!(f, "{}", value.for_copy(copy).unwrap_or_default()),
                Piece::Reading(_) => Ok(()),
            })
        })
    }
}

impl Program {
    /// The priority with which the thread at `index` starts.
    #[doc(hidden)]
    pub fn priority(&self, index: u32) -> Option<i64> {
        let (group, copy) = self.thread(index)?;
        group.priority.for_copy(copy).ok()
    }

    /// Whether any thread is given tickets of its own.
    #[doc(hidden)]
    pub fn has_tickets(&self) -> bool {
        self.groups.iter().any(|group| group.tickets.is_some())
    }

    /// The group of the thread at `index` in file order, and which copy it is.
    pub(crate) fn thread(&self, index: u32) -> Option<(&Arc<Group>, u32)> {
        let position = self
            .groups
            .partition_point(|group| group.first <= index)
            .checked_sub(1)?;
        let group = &self.groups[position];
        let copy = index
            .checked_sub(group.first)
            .filter(|&copy| copy < group.count)?;
        Some((group, copy))
    }

    /// How many threads the file declares, copies included.
    pub fn thread_count(&self) -> u32 {
        self.groups
            .last()
            .map_or(0, |group| group.first.saturating_add(group.count))
    }

    /// The name of the thread at `index` in file order.
    pub fn thread_name(&self, index: u32) -> Option<impl fmt::Display> {
        self.thread(index).map(|(group, copy)| group.name_of(copy))
    }

    /// For each `[[thread]]`, the index of its first thread and its affinity.
    #[doc(hidden)]
    pub fn affinities(&self) -> impl Iterator<Item = (u32, u64)> {
        self.groups.iter().map(|group| (group.first, group.cpus))
    }

    /// The affinity of the thread at `index`.
    #[doc(hidden)]
    pub fn affinity(&self, index: u32) -> u64 {
        self.thread(index).map_or(u64::MAX, |(group, _)| group.cpus)
    }

    /// How many jobs the thread at `index` has, their period, and their relative deadline.
    #[doc(hidden)]
    pub fn jobs(&self, index: u32) -> Option<[u64; 3]> {
        let (group, copy) = self.thread(index)?;
        group.jobs(copy)
    }

    /// Whether the sizes that the interpreter allocates by are sane. It checks the rest as it goes.
    pub(crate) fn is_bounded(&self) -> bool {
        self.condvars.max(self.timers) <= MAX_OBJECTS
            && self
                .groups
                .iter()
                .all(|group| usize::from(group.depth) <= MAX_DEPTH + 1)
    }
}

impl Group {
    /// The number of jobs of one `copy`, its period and its relative deadline, if it has deadlines.
    pub(crate) fn jobs(&self, copy: u32) -> Option<[u64; 3]> {
        let value = |expr: &Expr| u64::try_from(expr.for_copy(copy).ok()?).ok();
        match &self.steps[..] {
            [
                Step {
                    op: Op::Repeat { count, .. },
                    ..
                },
                ..,
                Step {
                    op: Op::EndJob { period },
                    ..
                },
                _,
            ] => Some([
                value(count)?,
                value(period)?,
                value(self.deadline.as_ref()?)?,
            ]),
            _ => None,
        }
    }
}

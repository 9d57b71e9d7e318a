//! The state of a run: its threads, what they hold, and its totals.

mod cpus;
mod events;

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, atomic::AtomicU64},
};

use sched_core::{Object, ObjectKind, ThreadId, Tick};
use sched_locale::tr_str;
use sched_scenario::{Ending, Scenario, expect::Outcome};
use serde::Serialize;

use self::cpus::Cpus;
use crate::{Criterion, histogram::Histogram, thread_record::ThreadRecord};

/// What a thread said in one `say` step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Said {
    /// The tick at which it was said.
    pub tick: u64,
    /// The name of the thread that said it.
    pub thread: String,
    /// The text, with its values filled in.
    pub text: String,
}

impl fmt::Display for Said {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.thread, self.text)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum End {
    Ended(Ending),
    Crashed(String),
}

/// Follows a run. Its memory grows with the number of threads, not with the length of the run.
#[derive(Clone, Debug)]
pub struct Run<'s> {
    pub(crate) scenario: Option<&'s Scenario>,
    /// What messages call the ready, sleep and lock policies.
    pub(crate) policy_names: [String; 3],
    pub(crate) threads: Vec<ThreadRecord>,
    given_names: Vec<String>,
    /// By index in file order, how often it has started.
    starts: Vec<u32>,
    pub(crate) running: Option<ThreadId>,
    pub(crate) cpus: Cpus,
    pub(crate) balancer_name: String,
    pub(crate) criterion: Option<Criterion>,
    pub(crate) holders: HashMap<Object, ThreadId>,
    pub(crate) now: Tick,
    pub(crate) end: Option<End>,
    keeps_said: bool,
    said: Vec<Said>,
    /// Sleeps that ended, if the scenario expects any.
    pub(crate) wakes: Option<Vec<(ThreadId, Tick)>>,
    pub(crate) switches: u64,
    shared_clock: Option<Arc<AtomicU64>>,
    /// When the switch under way began, if it takes time, and the ticks that such switches have taken.
    pub(crate) switch_began: Option<Tick>,
    pub(crate) switch_ticks: u64,
    pub(crate) jobs: u64,
    pub(crate) misses: u64,
    pub(crate) latencies: Histogram,
    pub(crate) lock_waits: Histogram,
}

impl<'s> Run<'s> {
    /// A run of `scenario` that has not begun.
    pub fn new(scenario: &'s Scenario) -> Self {
        let expect = scenario.expect();
        Self {
            scenario: Some(scenario),
            keeps_said: expect.said.is_some()
                || expect.rounds.is_some()
                || !expect.order.is_empty()
                || !expect.numbers.is_empty(),
            wakes: (!expect.woke.is_empty()).then(Vec::new),
            starts: vec![0; scenario.program().thread_count() as usize],
            ..Self::without_scenario()
        }
    }

    /// A run whose threads are in no file, such as those of C code.
    pub fn without_scenario() -> Self {
        Self {
            scenario: None,
            policy_names: ["in use"; 3].map(String::from),
            threads: Vec::new(),
            given_names: Vec::new(),
            starts: Vec::new(),
            running: None,
            cpus: Cpus::default(),
            balancer_name: "in use".into(),
            criterion: None,
            holders: HashMap::new(),
            now: Tick(0),
            end: None,
            keeps_said: false,
            said: Vec::new(),
            wakes: None,
            switches: 0,
            shared_clock: None,
            switch_began: None,
            switch_ticks: 0,
            jobs: 0,
            misses: 0,
            latencies: Histogram::default(),
            lock_waits: Histogram::default(),
        }
    }

    /// Sets what a fault's message calls the policies.
    #[must_use]
    pub fn naming_policies(self, ready: &str, sleep: &str, locks: &str) -> Self {
        Self {
            policy_names: [ready, sleep, locks].map(String::from),
            ..self
        }
    }

    /// Sets what a fault's message calls the balancer.
    #[doc(hidden)]
    #[must_use]
    pub fn naming_balancer(self, balancer_name: String) -> Self {
        Self {
            balancer_name,
            ..self
        }
    }

    /// Sets what the ready policy goes by, so that its picks can be explained.
    #[doc(hidden)]
    #[must_use]
    pub fn going_by(self, criterion: Option<Criterion>) -> Self {
        Self { criterion, ..self }
    }

    /// Keeps all that is said, which otherwise happens only if an expectation needs it.
    #[must_use]
    pub fn keeping_said(self) -> Self {
        Self {
            keeps_said: true,
            ..self
        }
    }

    /// A copy of the clock that another thread can read. It lags by up to 256 switches.
    #[doc(hidden)]
    pub fn share_clock(&mut self) -> Arc<AtomicU64> {
        self.shared_clock.get_or_insert_default().clone()
    }

    pub(crate) fn restart(&self) -> Self {
        Self {
            policy_names: self.policy_names.clone(),
            balancer_name: self.balancer_name.clone(),
            ..self.scenario.map_or_else(Self::without_scenario, Self::new)
        }
    }

    /// How it ended. A run that has not is a fault.
    pub fn outcome(&self) -> Outcome {
        match self.end {
            Some(End::Ended(Ending::Finished)) => Outcome::Finished,
            Some(End::Ended(Ending::Deadlock)) => Outcome::Deadlock,
            Some(End::Ended(Ending::Limit(_))) => Outcome::Limit,
            _ => Outcome::Fault,
        }
    }

    /// Whether a policy panicked or never returned, or the machine stopped it.
    #[doc(hidden)]
    pub fn has_crashed(&self) -> bool {
        matches!(self.end, Some(End::Crashed(_)))
    }

    /// The scenario that it is a run of.
    #[doc(hidden)]
    pub fn scenario(&self) -> Option<&'s Scenario> {
        self.scenario
    }

    /// What was said, if it was kept.
    pub fn said(&self) -> &[Said] {
        &self.said
    }

    #[inline]
    pub(crate) fn thread(&self, id: ThreadId) -> Option<&ThreadRecord> {
        self.threads.get(usize::try_from(id.0).ok()?)
    }

    #[inline]
    pub(crate) fn thread_mut(&mut self, id: Option<ThreadId>) -> Option<&mut ThreadRecord> {
        self.threads.get_mut(usize::try_from(id?.0).ok()?)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = (ThreadId, &ThreadRecord)> {
        (0..).map(ThreadId).zip(&self.threads)
    }

    /// The threads in file order; several starts of one follow each other.
    pub(crate) fn in_file_order(&self) -> Vec<ThreadId> {
        let mut ids: Vec<ThreadId> = self.ids().map(|(id, _)| id).collect();
        ids.sort_by_key(|id| self.threads[id.0 as usize].index);
        ids
    }

    /// A thread's name; `None` is the idle thread.
    #[doc(hidden)]
    pub fn name(&self, id: impl Into<Option<ThreadId>>) -> impl fmt::Display {
        let id = id.into();
        fmt::from_fn(move |f| {
            let Some(id) = id else {
                return f.write_str(tr_str!("(idle)"));
            };
            let Some(thread) = self.thread(id) else {
                return write!(f, "(thread {})", id.0);
            };
            match self
                .scenario
                .and_then(|scenario| scenario.program().thread_name(thread.index))
            {
                Some(name) => write!(f, "{name}")?,
                None => f.write_str(
                    self.given_names
                        .get((thread.index as usize).wrapping_sub(self.starts.len()))
                        .map_or("?", String::as_str),
                )?,
            }
            if thread.instance > 0 {
                write!(f, "#{}", u64::from(thread.instance) + 1)
            } else {
                Ok(())
            }
        })
    }

    /// "lock a", "semaphore s" or "condition c".
    #[doc(hidden)]
    pub fn object(&self, object: Object) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            match object.kind {
                ObjectKind::Lock => f.write_str(tr_str!("lock"))?,
                ObjectKind::Semaphore => f.write_str(tr_str!("semaphore"))?,
                _ => f.write_str(tr_str!("condition"))?,
            }
            match self
                .scenario
                .and_then(|scenario| scenario.object_name(object))
            {
                Some(name) => write!(f, " {name}"),
                None => write!(f, " {}", object.id.0),
            }
        })
    }
}

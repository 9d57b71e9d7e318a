//! What is run: a scenario, or a process table or an rt-app workload made into one.

use sched_locale::translated;
use sched_scenario::{Scenario, units::Units};
use sched_workloads::process_table::{Horizon, Urgent};

/// Threads and what they do, as [`Request::load`](crate::Request::load) has read them.
#[derive(Clone, Debug)]
pub struct Workload {
    pub(crate) scenario: Scenario,
    /// What the user should know about how it was read, a line each.
    pub(crate) notes: Vec<String>,
    /// How ticks stand to the times that the user wrote.
    #[doc(hidden)]
    pub units: Units,
    /// Whether it was a process table.
    #[doc(hidden)]
    pub is_table: bool,
    /// Whether it is a table with priorities, and the user has not said which end is urgent.
    pub(crate) has_unordered_priorities: bool,
    /// Which end of a table's priorities is urgent, if they differ.
    pub(crate) urgent: Option<Urgent>,
    /// Whether only the order of a table's priorities has been kept, and not their distances.
    pub(crate) has_lost_gaps: bool,
    /// Whether it is a table with bursts of I/O.
    #[doc(hidden)]
    pub has_io: bool,
    pub(crate) has_periods: bool,
    /// For a table whose processes all have a period and no I/O, the work of a job of each.
    pub(crate) periodic_work: Vec<u64>,
    /// For a periodic table, when its releases stop.
    pub(crate) horizon: Option<Horizon>,
    /// Whether several CPUs are to share one queue, unless the user says otherwise.
    pub(crate) prefers_one_queue: bool,
    /// For an rt-app workload with tasks of the fair class, the microseconds that a tick stands for.
    pub(crate) fair_tick: Option<u64>,
}

impl From<Scenario> for Workload {
    fn from(scenario: Scenario) -> Self {
        Self {
            scenario,
            notes: Vec::new(),
            units: Units::default(),
            is_table: false,
            has_unordered_priorities: false,
            urgent: None,
            has_lost_gaps: false,
            has_io: false,
            has_periods: false,
            periodic_work: Vec::new(),
            horizon: None,
            prefers_one_queue: false,
            fair_tick: None,
        }
    }
}

impl Workload {
    /// The scenario that it is, or that it was made into.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// What was guessed or left out in reading it, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether it is a table whose priorities differ.
    #[doc(hidden)]
    pub fn has_ranks(&self) -> bool {
        self.has_unordered_priorities || self.urgent.is_some()
    }

    /// Its own title, or else the name of its file.
    pub fn title(&self) -> &str {
        let own = self.scenario.title().filter(|_| !self.is_table);
        own.map(translated).unwrap_or(self.scenario.source().name())
    }
}

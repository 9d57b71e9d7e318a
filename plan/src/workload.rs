//! What is run: a scenario, or a process table or an rt-app workload made into one.

use sched_locale::{tr, tr_str, translated};
use sched_scenario::{Diagnostic, Scenario, Source, units::Units};
use sched_workloads::{
    process_table::{Devices, Horizon, ProcessTable, Urgent},
    rt_app, text,
};

use crate::{
    Request,
    error::{Error, Result},
};

/// Threads and what they do, as [`Request::load`](crate::Request::load) has read them.
#[derive(Clone, Debug)]
pub struct Workload {
    scenario: Scenario,
    /// What the user should know about how it was read, a line each.
    notes: Vec<String>,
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

/// Whether `text` is meant as a scenario, however wrong it is.
fn is_toml(text: &str) -> bool {
    text.lines().any(|line| {
        line.trim_start().starts_with("[[thread")
            || ["[policy]", "[limits]", "[expect]"].contains(&line.trim())
    })
}

impl Workload {
    /// Reads it by its content. A table is read in ticks fine enough for its own times, and for
    /// others that have `decimals`.
    pub(crate) fn read(name: &str, bytes: &[u8], request: &Request, decimals: u32) -> Result<Self> {
        let refuse = |message: &str| Err(Error::Input(message.into()));
        let source = Source::decode(name, bytes);
        if let Ok(source) = &source
            && rt_app::is_meant(source.text())
        {
            let translation =
                rt_app::translate(name, source.text(), request.tick).map_err(Error::Input)?;
            let notes = translation
                .warnings
                .iter()
                .map(|warning| tr!("warning: {name}: {warning}"))
                .collect();
            return Ok(Self {
                notes,
                prefers_one_queue: translation.is_real_time,
                fair_tick: translation.fair_tick,
                ..translation.scenario.into()
            });
        } else if request.tick.is_some() {
            return refuse(tr_str!("--tick is for a workload in rt-app's JSON"));
        }
        let error = match source.and_then(Scenario::compile) {
            Ok(_) if request.urgent.is_some() => {
                return refuse(tr_str!(
                    "--urgent is for a process table; in a scenario the higher priority always runs first"
                ));
            }
            Ok(_) if !request.columns.is_empty() => {
                return refuse(tr_str!(
                    "--columns is for a process table, and this is a scenario"
                ));
            }
            Ok(_)
                if request.table.devices != Devices::Unlimited
                    || request.table.in_memory.is_some() =>
            {
                return refuse(tr_str!(
                    "--io and --in-memory are for a process table, and this is a scenario"
                ));
            }
            Ok(scenario) => return Ok(scenario.into()),
            Err(error) if is_toml(&text::decode(bytes)) => return Err(error.into()),
            Err(error) => error,
        };
        let is_named_toml = name.to_lowercase().ends_with(".toml");
        let (text, guess) = match text::decode_sheet(
            name,
            bytes,
            request.encoding.as_deref(),
            request.sheet.as_deref(),
        ) {
            Err(_) if is_named_toml => return Err(error.into()),
            decoded => decoded.map_err(Error::Input)?,
        };
        match ProcessTable::parse(name, &text, &request.columns, &request.table) {
            Some(Ok(table)) => Self::of_table(&table, guess, request, decimals),
            Some(Err(problem)) if !(is_named_toml && text.contains('=')) => {
                Err(Diagnostic::in_line(name, problem.line, &problem.message).into())
            }
            _ if is_named_toml || text.contains('=') => Err(error.into()),
            _ => refuse(&tr!(
                "cannot read {name}: it is no scenario, and no line is a header such as `process, arrival, burst`"
            )),
        }
    }

    fn of_table(
        table: &ProcessTable,
        guess: Option<String>,
        request: &Request,
        decimals: u32,
    ) -> Result<Self> {
        let (units, keeps_gaps) = (table.units(decimals), request.counts_priorities());
        let urgent = request.urgent.or(table.has_queues.then_some(Urgent::Low));
        Ok(Self {
            scenario: table
                .scenario(units, urgent, keeps_gaps, &request.table)
                .map_err(Error::Input)?,
            notes: guess
                .iter()
                .chain(&table.notes)
                .map(|note| tr!("note: {note}"))
                .collect(),
            units,
            is_table: true,
            has_unordered_priorities: urgent.is_none() && table.has_priorities(),
            urgent: urgent.filter(|_| table.has_priorities()),
            has_lost_gaps: table.has_priorities() && !keeps_gaps,
            has_io: table.has_io(),
            has_periods: table.has_periods(),
            periodic_work: table.periodic_work(units).unwrap_or_default(),
            horizon: table.horizon(units),
            prefers_one_queue: true,
            fair_tick: None,
        })
    }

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

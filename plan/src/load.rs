//! Reading a workload, whose kind is told by its content.

use sched_locale::{tr, tr_str};
use sched_scenario::{Diagnostic, Scenario, Source};
use sched_workloads::{
    process_table::{Devices, ProcessTable, Urgent},
    rt_app, text,
};

use crate::{
    Request, Workload,
    compare::side,
    error::{Error, Result},
};

impl Request {
    /// Reads a scenario, a process table or an rt-app workload. Messages call it `name`.
    pub fn load(&self, name: &str, bytes: &[u8]) -> Result<Workload> {
        let known = self.known(&[]);
        let times = self.params.iter().filter(|(name, _)| known.is_time(name));
        let decimals = times
            .map(|&(_, time)| time)
            .chain(self.slice)
            .chain(self.queues.iter().filter_map(|queue| queue.quantum))
            .map(|time| time.decimals)
            .chain(self.other_ready.iter().map(|own| side::decimals(own)))
            .max();
        Workload::read(name, bytes, self, decimals.unwrap_or(0))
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
    fn read(name: &str, bytes: &[u8], request: &Request, decimals: u32) -> Result<Self> {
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
}

//! The levels of a multilevel queue as an exercise lists them, from the top.

use std::{collections::BTreeSet, fmt, str::FromStr};

use sched_locale::{tr, tr_str};
use sched_scenario::{
    Scenario,
    units::{Amount, Units},
};

use crate::error::{Error, Result};

/// By the values of the parameter `order`.
const ORDERS: [&str; 4] = ["rr", "fcfs", "sjf", "srtf"];

/// One level of `--queues`, such as `rr:2` or `fcfs`.
#[derive(Clone, Copy, Debug)]
pub struct Queue {
    order: usize,
    pub(crate) quantum: Option<Amount>,
}

impl FromStr for Queue {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (name, quantum) = text
            .split_once([':', '='])
            .map_or((text, None), |(name, quantum)| (name, Some(quantum)));
        let order = ORDERS
            .iter()
            .position(|order| order.eq_ignore_ascii_case(name.trim()))
            .filter(|&order| order == 0 || quantum.is_none());
        Ok(Self {
            order: order.ok_or(tr_str!("expected rr, rr:QUANTUM, fcfs, sjf or srtf"))?,
            quantum: quantum.map(str::parse).transpose()?,
        })
    }
}

impl Queue {
    /// The level as it is written, with its quantum in `units`.
    pub(crate) fn shown(self, units: Units) -> impl fmt::Display {
        let quantum = self.quantum.and_then(|quantum| units.ticks(quantum));
        format!(
            "{}{}",
            ORDERS[self.order],
            quantum.map_or(String::new(), |ticks| format!(":{}", units.length(ticks)))
        )
    }
}

/// The parameters that give `queues` to the priorities of `scenario`, from the highest.
pub(crate) fn params(
    queues: &[Queue],
    scenario: Option<&Scenario>,
    units: Units,
) -> Result<Vec<(String, u64)>> {
    let Some(program) = scenario
        .map(Scenario::program)
        .filter(|_| !queues.is_empty())
    else {
        return Ok(Vec::new());
    };
    let priorities: BTreeSet<i64> = (0..program.thread_count())
        .filter_map(|index| program.priority(index))
        .collect();
    if priorities.len() != queues.len() {
        return Err(Error::Input(tr!(
            "--queues has {} levels, and the threads have {} different priorities; give one for each, from the top. A table may need --urgent",
            queues.len(),
            priorities.len()
        )));
    }
    let mut params = Vec::new();
    for (priority, queue) in priorities.iter().rev().zip(queues) {
        params.push((format!("order{priority}"), queue.order as u64));
        if let Some(quantum) = queue.quantum {
            let ticks = units.ticks(quantum).ok_or(Error::Input(tr!(
                "a quantum of --queues must be a whole number of ticks"
            )))?;
            params.push((format!("quantum{priority}"), ticks));
        }
    }
    Ok(params)
}

//! A textbook's table of processes, as a scenario.

mod columns;
mod cutting;
mod json;
mod layout;
mod meaning;
mod reader;

use std::collections::BTreeSet;

use columns::Column;
use sched_locale::{tr, tr_str};
use sched_scenario::units::{Amount, Units};

use layout::Grid;

use sched_scenario::Scenario;

use crate::draft::Draft;

/// A line of the file, and what is wrong there.
type Problem = (u64, String);

/// In one hyperperiod, if the table does not say how many.
const MOST_JOBS: u64 = 1_000_000;
const PRIORITY_LEVELS: usize = 64;

/// Which end of a table's priorities runs first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgent {
    /// A smaller number runs first.
    Low,
    /// A larger number runs first.
    High,
}

/// A spell on the CPU, or of waiting for I/O.
#[derive(Clone, Copy)]
struct Burst {
    is_io: bool,
    length: Amount,
}

struct Process {
    line: u64,
    name: String,
    arrival: Amount,
    /// The time that it has waited before time 0.
    waited: Amount,
    bursts: Vec<Burst>,
    period: Option<Amount>,
    /// The deadline, and whether it counts from the release and not from time 0.
    deadline: Option<(Amount, bool)>,
    priority: Option<i64>,
    /// The keys that go into the scenario as they are.
    others: Vec<(&'static str, i64)>,
}

pub struct ProcessTable {
    file: String,
    processes: Vec<Process>,
    is_clock: bool,
    /// Whether its priorities are the numbers of queues, which books count from the top.
    pub has_queues: bool,
    /// What the user should know about how it was read.
    pub notes: Vec<String>,
}

impl ProcessTable {
    /// The table in `text`, or `None` if that is nothing like one. Messages call it `file`. With
    /// `headings`, those name the columns, and any header of its own is passed over.
    pub fn parse(
        file: &str,
        text: &str,
        headings: &[String],
    ) -> Option<Result<Self, sched_scenario::Diagnostic>> {
        let located =
            |(line, problem): Problem| sched_scenario::Diagnostic::in_line(file, line, &problem);
        let found = Self::find(file, text, headings)?;
        Some(
            found
                .and_then(|(grid, notes)| Self::read(file, &grid, notes))
                .map_err(located),
        )
    }

    /// The header and the rows of the table in `text`, each with its line, even if they have mistakes.
    pub fn cells(text: &str, headings: &[String]) -> Option<Vec<(u64, Vec<String>)>> {
        let (grid, _) = Self::find("", text, headings)?.ok()?;
        Some(
            [grid.header]
                .into_iter()
                .chain(grid.rows)
                .map(|row| (row.line, row.cells))
                .collect(),
        )
    }

    /// The cells of the table, and notes on what else the text has.
    fn find(
        file: &str,
        text: &str,
        headings: &[String],
    ) -> Option<Result<(Grid, Vec<String>), Problem>> {
        let after = |grid: &Grid| {
            grid.trailing.map(|line| tr!("the table ends before line {line} of {file}, and the text from there on is not read"))
        };
        if crate::json::is_meant(text) {
            let read = |json: crate::json::Value| {
                let (mut grid, beside) = json::grid(&json)?;
                if headings.len() == grid.header.cells.len() {
                    grid.header.cells = headings.into();
                }
                Ok((grid, beside.iter().map(|key| tr!("`{key}` of {file} is not used; flags such as --ready and --slice set up the run")).collect()))
            };
            return Some(
                crate::json::parse(text)
                    .map_err(|(line, problem)| (line as u64, problem))
                    .and_then(read),
            );
        } else if !headings.is_empty() {
            return Some(
                Grid::with_headings(text, headings)
                    .map(|grid| (after(&grid).into_iter().collect(), grid))
                    .map(|(notes, grid)| (grid, notes)),
            );
        }
        let Some((grid, another)) = Grid::find(text) else {
            let advice = tr_str!(
                "no line is a header. Add one, or name the columns, as with --columns name,arrival,burst"
            );
            return Grid::lacks_only_a_header(text).then(|| Err((1, advice.into())));
        };
        let another = another.map(|line| {
            tr!(
                "{file} has another table on line {line}; only the one on line {} is read",
                grid.header.line
            )
        });
        let notes = another.or(after(&grid)).into_iter().collect();
        Some(Ok((grid, notes)))
    }

    /// The units in which all its times, and any with up to `decimals` decimals, are whole ticks.
    pub fn units(&self, decimals: u32) -> Units {
        let times = self.processes.iter().flat_map(|own| {
            let optional = own
                .period
                .into_iter()
                .chain(own.deadline.map(|(time, _)| time));
            own.bursts
                .iter()
                .map(|burst| burst.length)
                .chain([own.arrival, own.waited])
                .chain(optional)
        });
        let units = Units {
            decimals: times.map(|time| time.decimals).fold(decimals, u32::max),
            is_clock: self.is_clock,
            origin: 0,
        };
        let longest_wait = self
            .processes
            .iter()
            .filter_map(|own| units.ticks(own.waited))
            .max();
        Units {
            origin: longest_wait.unwrap_or(0),
            ..units
        }
    }

    /// Whether any process waits for I/O.
    pub fn has_io(&self) -> bool {
        self.processes
            .iter()
            .flat_map(|own| &own.bursts)
            .any(|burst| burst.is_io)
    }

    /// The work of each process's job, if all have a period and no I/O.
    pub fn periodic_work(&self, units: Units) -> Option<Vec<u64>> {
        let work = |own: &Process| match own.bursts[..] {
            [only] => own.period.and(units.ticks(only.length)),
            _ => None,
        };
        self.processes.iter().map(work).collect()
    }

    /// Whether its priorities lie so close together that [`scenario`](Self::scenario) can keep their distances.
    fn has_close_priorities(&self) -> bool {
        let priorities = self.priorities();
        priorities
            .first()
            .zip(priorities.last())
            .is_none_or(|(least, most)| most.abs_diff(*least) < PRIORITY_LEVELS as u64)
    }

    fn priorities(&self) -> BTreeSet<i64> {
        self.processes
            .iter()
            .filter_map(|process| process.priority)
            .collect()
    }

    /// Whether its processes differ in priority.
    pub fn has_priorities(&self) -> bool {
        self.priorities().len() > 1
    }

    /// The scenario that it comes to. With no `urgent` end, its priorities are left out. Unless it
    /// `keeps_gaps`, only their order is kept.
    pub fn scenario(
        &self,
        units: Units,
        urgent: Option<Urgent>,
        keeps_gaps: bool,
    ) -> Result<Scenario, String> {
        if keeps_gaps && !self.has_close_priorities() {
            return Err(tr!(
                "the priorities of {} are over 63 apart, which is too far for a policy that counts them",
                self.file
            ));
        }
        let priorities: Vec<i64> = self.priorities().into_iter().collect();
        if urgent.is_some() && priorities.len() > PRIORITY_LEVELS {
            return Err(tr!(
                "{} has {} different priorities, and there are only {PRIORITY_LEVELS} levels",
                self.file,
                priorities.len()
            ));
        }
        let level = |priority: i64, urgent: Urgent| match (
            urgent,
            priorities.partition_point(|&other| other < priority),
        ) {
            (Urgent::Low, _) if keeps_gaps => {
                (priorities[priorities.len() - 1] - priority) as usize
            }
            (Urgent::High, _)
                if priorities
                    .iter()
                    .all(|other| (0..PRIORITY_LEVELS as i64).contains(other)) =>
            {
                priority as usize
            }
            (Urgent::High, _) if keeps_gaps => (priority - priorities[0]) as usize,
            (Urgent::High, rank) => rank,
            (Urgent::Low, rank) => priorities.len() - 1 - rank,
        };
        let periods = self
            .processes
            .iter()
            .filter_map(|process| units.ticks(process.period?));
        let hyperperiod = periods
            .filter(|&period| period > 0)
            .try_fold(1, |multiple: u64, period| {
                multiple.checked_mul(period / divisor(multiple, period))
            });
        let mut draft = Draft::default();
        if units.decimals > 0 {
            draft.text(
                "title",
                &format!("A tick is {} of the unit of the table", units.length(1)),
            );
        }
        let mut margins = Vec::new();
        for process in &self.processes {
            draft.comes_from(process.line);
            let written = process.write(&mut draft, units, hyperperiod);
            margins.push(
                written.map_err(|problem| format!("{}:{}: {problem}", self.file, process.line))?,
            );
            draft.optional(
                "priority",
                process
                    .priority
                    .zip(urgent)
                    .map(|(priority, urgent)| level(priority, urgent)),
            );
        }
        Ok(draft
            .compile(&self.file)?
            .for_exercise(units.origin, margins))
    }
}

/// The greatest common divisor of two numbers.
pub(crate) fn divisor(one: u64, other: u64) -> u64 {
    if other == 0 {
        one
    } else {
        divisor(other, one % other)
    }
}

impl Process {
    /// Adds its thread to `draft`. It returns the I/O before its first burst of CPU and after its
    /// last, which are not steps: a thread would need the CPU to begin the one and to end the other.
    fn write(
        &self,
        draft: &mut Draft,
        units: Units,
        hyperperiod: Option<u64>,
    ) -> Result<[u64; 2], &'static str> {
        let ticks = |time: Amount| {
            units
                .ticks(time)
                .filter(|&ticks| ticks <= i64::MAX as u64)
                .ok_or(tr_str!("a time is too large"))
        };
        let first = self
            .bursts
            .iter()
            .position(|burst| !burst.is_io)
            .unwrap_or(0);
        let last = self
            .bursts
            .iter()
            .rposition(|burst| !burst.is_io)
            .unwrap_or(0);
        let total = |bursts: &[Burst]| {
            bursts.iter().try_fold(0_u64, |sum, burst| {
                Ok::<u64, &str>(sum.saturating_add(ticks(burst.length)?))
            })
        };
        let margins = [
            total(&self.bursts[..first])?,
            total(&self.bursts[last + 1..])?,
        ];
        if margins != [0, 0] && (self.period.is_some() || self.deadline.is_some()) {
            return Err(tr_str!(
                "a process with a period or a deadline must begin and end with a burst of CPU"
            ));
        }
        let start = ticks(self.arrival)?
            .saturating_add(units.origin - ticks(self.waited)?)
            .saturating_add(margins[0]);
        draft.thread(&self.name).number("start", start);
        let has_jobs = self.others.iter().any(|&(key, _)| key == "jobs");
        let period = self.period.map(ticks).transpose()?;
        match period {
            Some(0) => return Err(tr_str!("a period must be more than 0")),
            Some(period) if !has_jobs => {
                let jobs = hyperperiod
                    .map(|ticks| ticks / period)
                    .filter(|&jobs| jobs <= MOST_JOBS);
                let too_many =
                    tr_str!("the periods take over a million jobs to repeat; add a column `jobs`");
                draft.number("jobs", jobs.ok_or(too_many)?);
            }
            None if has_jobs => return Err(tr_str!("`jobs` needs a period")),
            _ => {}
        }
        if let Some((deadline, is_relative)) = self.deadline {
            match (ticks(deadline)? + if is_relative { 0 } else { units.origin })
                .saturating_sub(if is_relative { 0 } else { start })
            {
                0 => return Err(tr_str!("the deadline is not after the arrival")),
                relative => draft.number("deadline", relative),
            };
        }
        for (key, value) in &self.others {
            draft.number(key, value);
        }
        let step = |burst: &Burst| {
            Ok(format!(
                "{} {}",
                if burst.is_io { "sleep" } else { "work" },
                ticks(burst.length)?
            ))
        };
        let steps: Result<Vec<String>, &str> = self.bursts[first..=last].iter().map(step).collect();
        draft.optional("period", period).steps(&steps?);
        Ok(margins)
    }
}

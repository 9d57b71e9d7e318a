//! A textbook's table of processes, as a scenario.

mod columns;
mod cutting;
mod json;
mod layout;
mod meaning;
mod reader;
mod times;
mod vocabulary;
mod writing;

use std::{collections::BTreeSet, num::NonZeroU32, str::FromStr};

use columns::Column;
use layout::Grid;
use sched_locale::{tr, tr_str};
use sched_scenario::units::{Amount, Clock, Units};
pub use writing::Horizon;

/// What is wrong with a table, and where.
#[derive(Clone, Debug)]
pub struct Problem {
    pub line: u64,
    /// The position of the cell in its row, if it is about one.
    pub column: Option<usize>,
    pub message: String,
}

impl Problem {
    fn in_line(line: u64, message: String) -> Self {
        Self {
            line,
            column: None,
            message,
        }
    }
}

/// How a table is to be read and run, besides the policies.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether it is CSV with the header on its first line and a process on each other, so that nothing is to be guessed.
    pub is_as_it_is: bool,
    pub devices: Devices,
    /// How many processes may be in memory at once.
    pub in_memory: Option<NonZeroU32>,
    pub admit_first: AdmitFirst,
    /// Whether advice is to name the controls of the page, and not flags.
    pub is_for_page: bool,
}

/// What the bursts of I/O are done by. A device serves one at a time, first come first served.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Devices {
    #[default]
    Unlimited,
    One,
    /// One for the columns of each heading.
    ByHeading,
}

/// Which of the processes that wait for memory gets it next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AdmitFirst {
    #[default]
    Earliest,
    Shortest,
    MostUrgent,
}

impl FromStr for Devices {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match &*word.to_lowercase() {
            "unlimited" => Ok(Self::Unlimited),
            "one" | "1" => Ok(Self::One),
            "by-heading" => Ok(Self::ByHeading),
            _ => Err(tr_str!("expected unlimited, one or by-heading")),
        }
    }
}

impl FromStr for AdmitFirst {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match &*word.to_lowercase() {
            "fcfs" => Ok(Self::Earliest),
            "sjf" => Ok(Self::Shortest),
            "priority" => Ok(Self::MostUrgent),
            _ => Err(tr_str!("expected fcfs, sjf or priority")),
        }
    }
}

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
    /// For I/O, the position of its column.
    device: Option<usize>,
    length: Amount,
}

struct Process {
    line: u64,
    name: String,
    arrival: Amount,
    /// The time that it has waited before time 0.
    waited: Amount,
    jitter: Amount,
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
    headings: Vec<String>,
    processes: Vec<Process>,
    clock: Option<Clock>,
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
        options: &Options,
    ) -> Option<Result<Self, Problem>> {
        let found = Self::find(file, text, headings, options)?;
        Some(found.and_then(|(grid, notes)| Self::read(file, &grid, options, notes)))
    }

    /// The header and the rows of the table in `text`, each with its line, even if they have mistakes.
    pub fn cells(
        text: &str,
        headings: &[String],
        options: &Options,
    ) -> Option<Vec<(u64, Vec<String>)>> {
        let (grid, _) = Self::find("", text, headings, options)?.ok()?;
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
        options: &Options,
    ) -> Option<Result<(Grid, Vec<String>), Problem>> {
        let after = |grid: &Grid| {
            grid.trailing.map(|line| tr!("the table ends before line {line} of {file}, and the text from there on is not read"))
        };
        if options.is_as_it_is && headings.is_empty() {
            return Some(Ok((Grid::as_it_is(text), Vec::new())));
        } else if crate::json::is_meant(text) {
            let read = |json: crate::json::Value| {
                let (mut grid, beside) = json::grid(&json)?;
                if headings.len() == grid.header.cells.len() {
                    grid.header.cells = headings.into();
                }
                Ok((grid, beside.iter().map(|key| tr!("`{key}` of {file} is not used; flags such as --ready and --slice set up the run")).collect()))
            };
            let parsed = crate::json::parse(text).map_err(|(line, problem)| (line as u64, problem));
            return Some(
                parsed
                    .and_then(read)
                    .map_err(|(line, message)| Problem::in_line(line, message)),
            );
        } else if !headings.is_empty() {
            return Some(Grid::with_headings(text, headings).map(|grid| {
                let above = grid
                    .has_settings_above
                    .then(|| tr!("what stands above the processes in {file} is not read"));
                let notes = above.into_iter().chain(after(&grid)).collect();
                (grid, notes)
            }));
        }
        let Some((grid, another)) = Grid::find(text) else {
            let advice = match options.is_for_page {
                true => tr!("no line is a header. Add one, such as `process, arrival, burst`"),
                false => tr!(
                    "no line is a header. Add one, or name the columns, as with --columns name,arrival,burst"
                ),
            };
            return Grid::lacks_only_a_header(text).then(|| Err(Problem::in_line(1, advice)));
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
                .chain([own.arrival, own.waited, own.jitter])
                .chain(optional)
        });
        let units = Units {
            decimals: times.map(|time| time.decimals).fold(decimals, u32::max),
            clock: self.clock,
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
            .any(|burst| burst.device.is_some())
    }

    pub fn has_periods(&self) -> bool {
        self.processes.iter().any(|own| own.period.is_some())
    }

    /// The work of each process's job, if all have a period and no I/O.
    pub fn periodic_work(&self, units: Units) -> Option<Vec<u64>> {
        let work = |own: &Process| match own.bursts[..] {
            [only] => own.period.and(units.ticks(only.length)),
            _ => None,
        };
        self.processes.iter().map(work).collect()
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
    fn has_jobs(&self) -> bool {
        self.others.iter().any(|&(key, _)| key == "jobs")
    }
}

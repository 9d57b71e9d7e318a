//! From the processes of a table to a scenario.

use sched_locale::{tr, tr_str};
use sched_scenario::{
    Admission, Exercise, Scenario,
    units::{Amount, Units},
};

use super::{AdmitFirst, Burst, Devices, Options, Process, ProcessTable, Urgent, divisor};
use crate::{draft::Draft, text::squashed};

/// The jobs of one process for which releases go on until the schedule repeats.
const MOST_JOBS: u64 = 1_000_000;
const PRIORITY_LEVELS: usize = 64;

/// When periodic releases stop.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    pub tick: u64,
    /// Whether the schedule repeats from then on, so that a deadline which is not missed before never is.
    pub is_whole: bool,
}

fn ticks(units: Units, time: Amount) -> Result<u64, &'static str> {
    units
        .ticks(time)
        .filter(|&ticks| ticks <= i64::MAX as u64)
        .ok_or(tr_str!("a time is too large"))
}

impl ProcessTable {
    /// Whether its priorities lie so close together that [`scenario`](Self::scenario) can keep their distances.
    fn has_close_priorities(&self) -> bool {
        let priorities = self.priorities();
        priorities
            .first()
            .zip(priorities.last())
            .is_none_or(|(least, most)| most.abs_diff(*least) < PRIORITY_LEVELS as u64)
    }

    /// When releases stop, if some process has a period and no number of jobs.
    ///
    /// That is after one hyperperiod, or with offsets after the largest and two (Leung and Merrill, 1980). If that is too far
    /// off, it is after twice the longest period.
    pub fn horizon(&self, units: Units) -> Option<Horizon> {
        let periodic = self.processes.iter().filter_map(|own| {
            Some((
                units.ticks(own.arrival)?,
                units.ticks(own.period?).filter(|&period| period > 0)?,
            ))
        });
        let (offsets, periods): (Vec<u64>, Vec<u64>) = periodic
            .filter(|_| {
                self.processes
                    .iter()
                    .any(|own| own.period.is_some() && !own.has_jobs())
            })
            .unzip();
        let (first, last) = (*offsets.iter().min()?, *offsets.iter().max()?);
        let (shortest, longest) = (*periods.iter().min()?, *periods.iter().max()?);
        let hyperperiod = periods.iter().try_fold(1, |multiple: u64, &period| {
            multiple.checked_mul(period / divisor(multiple, period))
        });
        let span = hyperperiod
            .filter(|ticks| ticks / shortest <= MOST_JOBS)
            .and_then(|ticks| ticks.checked_mul(if first == last { 1 } else { 2 }));
        Some(Horizon {
            tick: last.saturating_add(
                span.unwrap_or(
                    longest
                        .saturating_mul(2)
                        .min(shortest.saturating_mul(MOST_JOBS)),
                ),
            ),
            is_whole: span.is_some(),
        })
    }

    /// The scenario that it comes to. With no `urgent` end, its priorities are left out. Unless it
    /// `keeps_gaps`, only their order is kept.
    pub fn scenario(
        &self,
        units: Units,
        urgent: Option<Urgent>,
        keeps_gaps: bool,
        options: &Options,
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
        let mut draft = Draft::default();
        if units.decimals > 0 {
            draft.text(
                "title",
                &format!("A tick is {} of the unit of the table", units.length(1)),
            );
        }
        let (horizon, mut processes, mut keys) = (self.horizon(units), Vec::new(), Vec::new());
        for process in &self.processes {
            draft.comes_from(process.line);
            let written = self.write(process, &mut draft, units, horizon, options);
            let written =
                written.map_err(|problem| format!("{}:{}: {problem}", self.file, process.line))?;
            let level = process
                .priority
                .zip(urgent)
                .map(|(priority, urgent)| level(priority, urgent));
            draft.optional("priority", level);
            keys.push(match options.admit_first {
                AdmitFirst::Earliest => 0,
                AdmitFirst::Shortest => written
                    .bursts
                    .iter()
                    .fold(0, |sum: u64, &burst| sum.saturating_add(burst)),
                AdmitFirst::MostUrgent => (PRIORITY_LEVELS - level.unwrap_or(0)) as u64,
            });
            processes.push(written);
        }
        let admission = options.in_memory.map(|places| Admission {
            places: places.get(),
            keys,
        });
        Ok(draft
            .compile(&self.file)?
            .for_exercise(Exercise { units, processes }, admission))
    }

    fn step(&self, burst: &Burst, units: Units, devices: Devices) -> Result<String, &'static str> {
        let length = ticks(units, burst.length)?;
        Ok(match (burst.device, devices) {
            (None, _) => format!("work {length}"),
            (Some(_), Devices::Unlimited) => format!("sleep {length}"),
            (Some(_), Devices::One) => format!("io device {length}"),
            (Some(column), Devices::ByHeading) => {
                let first = self
                    .headings
                    .iter()
                    .position(|heading| squashed(heading) == squashed(&self.headings[column]));
                format!("io device{} {length}", first.unwrap_or(column))
            }
        })
    }

    /// Adds the thread of `process` to `draft`. The I/O before its first burst of CPU and after its last are no steps: a thread
    /// would need the CPU to begin the one and to end the other.
    fn write(
        &self,
        process: &Process,
        draft: &mut Draft,
        units: Units,
        horizon: Option<Horizon>,
        options: &Options,
    ) -> Result<sched_scenario::Process, &'static str> {
        let (bursts, ticks) = (&process.bursts, |time: Amount| ticks(units, time));
        let is_cpu = |burst: &Burst| burst.device.is_none();
        let (first, last) = (
            bursts.iter().position(is_cpu).unwrap_or(0),
            bursts.iter().rposition(is_cpu).unwrap_or(0),
        );
        let total = |bursts: &[Burst]| {
            bursts.iter().try_fold(0_u64, |sum, burst| {
                Ok::<u64, &str>(sum.saturating_add(ticks(burst.length)?))
            })
        };
        let margins = [total(&bursts[..first])?, total(&bursts[last + 1..])?];
        let has_deadline = process.period.is_some() || process.deadline.is_some();
        if margins != [0, 0] && has_deadline {
            return Err(tr_str!(
                "a process with a period or a deadline must begin and end with a burst of CPU"
            ));
        } else if margins != [0, 0]
            && (options.devices != Devices::Unlimited || options.in_memory.is_some())
        {
            return Err(tr_str!(
                "where I/O queues or memory is limited, a process must begin and end with a burst of CPU"
            ));
        } else if has_deadline && options.in_memory.is_some() {
            return Err(tr_str!(
                "where memory is limited, a process can have no period or deadline"
            ));
        }
        let arrival = ticks(process.arrival)?.saturating_add(units.origin - ticks(process.waited)?);
        let start = arrival.saturating_add(margins[0]);
        draft.thread(&process.name).number("start", start);
        let period = process.period.map(ticks).transpose()?;
        match (period, horizon) {
            (Some(0), _) => return Err(tr_str!("a period must be more than 0")),
            (Some(period), Some(horizon)) if !process.has_jobs() => {
                draft.number(
                    "jobs",
                    (horizon.tick - ticks(process.arrival)?).div_ceil(period),
                );
            }
            (None, _) if process.has_jobs() => return Err(tr_str!("`jobs` needs a period")),
            _ => {}
        }
        if let Some((deadline, is_relative)) = process.deadline {
            let relative = if is_relative {
                ticks(deadline)?
            } else {
                (ticks(deadline)? + units.origin).saturating_sub(start)
            };
            if relative == 0 {
                return Err(tr_str!("the deadline is not after the arrival"));
            }
            draft.number("deadline", relative);
        }
        for (key, value) in &process.others {
            draft.number(key, value);
        }
        let steps = bursts[first..=last]
            .iter()
            .map(|burst| self.step(burst, units, options.devices));
        draft
            .optional("period", period)
            .steps(&steps.collect::<Result<Vec<String>, &str>>()?);
        Ok(sched_scenario::Process {
            arrival,
            margins,
            bursts: bursts
                .iter()
                .filter(|burst| is_cpu(burst))
                .map(|burst| ticks(burst.length))
                .collect::<Result<_, _>>()?,
            priority: process.priority,
            jitter: ticks(process.jitter)?,
        })
    }
}

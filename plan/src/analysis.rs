//! What theory says of independent periodic tasks on one CPU: utilisation bounds and response times.

use sched_core::PolicyRole;
use sched_locale::tr;
use sched_policies::Property;
use sched_scenario::units::rounded;

use crate::{Policies, Workload};

/// The steps that the analysis of one task may take. Its busy period can be as long as the hyperperiod.
const MOST_STEPS: u32 = 1_000_000;
/// Utilisations that differ by less are taken to be equal.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy)]
struct Task {
    work: u64,
    period: u64,
    deadline: u64,
    jitter: u64,
    /// Under fixed priorities, the lower runs first.
    rank: i128,
}

/// The analysis of a periodic table.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// The utilisation and the bound that applies, a line each.
    pub lines: Vec<String>,
    /// Under fixed priorities, each task's worst response if all are released together.
    pub responses: Vec<String>,
}

fn utilisation<'a>(tasks: impl IntoIterator<Item = &'a Task>) -> f64 {
    tasks
        .into_iter()
        .map(|task| task.work as f64 / task.period as f64)
        .sum()
}

/// The worst response of `task` beside those that may run before it (Joseph and Pandya, 1986). Where
/// a job can outlast its period, each job of the busy period is tried (Lehoczky, 1990). It counts
/// from when the job would have been released but for its jitter (Tindell, Burns and Wellings, 1994).
fn worst_response(task: &Task, before: &[&Task]) -> Option<u64> {
    let (mut worst, mut finish, mut jobs) = (0, task.work, 1_u64);
    for _ in 0..MOST_STEPS {
        let interference = before.iter().try_fold(0_u64, |sum, other| {
            sum.checked_add(
                finish
                    .checked_add(other.jitter)?
                    .div_ceil(other.period)
                    .checked_mul(other.work)?,
            )
        })?;
        let demand = jobs.checked_mul(task.work)?.checked_add(interference)?;
        if std::mem::replace(&mut finish, demand) == demand {
            let since_first = finish.checked_add(task.jitter)?;
            worst = worst.max(since_first - (jobs - 1) * task.period);
            if since_first <= jobs.saturating_mul(task.period) {
                return Some(worst);
            }
            jobs += 1;
        }
    }
    None
}

/// The utilisation up to which no deadline is missed, and where that comes from.
fn bound(tasks: &[Task], is_fixed: bool) -> Option<(f64, String)> {
    let pairs = || {
        tasks
            .iter()
            .flat_map(|one| tasks.iter().map(move |other| (one, other)))
    };
    let is_monotonic =
        pairs().all(|(one, other)| one.period >= other.period || one.rank < other.rank);
    let count = tasks.len() as f64;
    if tasks.iter().any(|task| task.deadline < task.period) || (is_fixed && !is_monotonic) {
        None
    } else if !is_fixed {
        Some((1.0, tr!("for the earliest deadline")))
    } else if pairs()
        .all(|(one, other)| one.period > other.period || other.period % one.period == 0)
    {
        Some((1.0, tr!("for harmonic periods")))
    } else {
        Some((
            count * (2_f64.powf(1.0 / count) - 1.0),
            tr!("of Liu and Layland for {count} tasks"),
        ))
    }
}

impl Analysis {
    /// The analysis of `workload` under `policies`. It is empty unless that is a table of periodic tasks with no I/O.
    pub fn of(workload: &Workload, policies: &Policies) -> Self {
        const MOST_TASKS: u32 = 200;
        let (program, ready, conventions) = (
            workload.scenario().program(),
            policies.get(PolicyRole::Ready),
            policies.conventions(),
        );
        let task = |index: u32| {
            let [_, period, deadline] = program.jobs(index)?;
            let rank = if ready.has(Property::FixedByDeadline) {
                deadline.into()
            } else if ready.has(Property::FixedByPeriod) {
                period.into()
            } else {
                (-program.priority(index)?).into()
            };
            Some(Task {
                work: *workload.periodic_work.get(index as usize)?,
                period,
                deadline,
                jitter: workload
                    .scenario()
                    .exercise()?
                    .processes
                    .get(index as usize)?
                    .jitter,
                rank,
            })
        };
        let (units, mut analysis) = (workload.units, Self::default());
        let cut_short = workload.horizon.filter(|horizon| !horizon.is_whole);
        analysis.lines.extend(cut_short.map(|horizon| tr!("releases stop at {}, long before the schedule repeats, so a later miss is not counted", units.moment(horizon.tick))));
        let has_jitter = workload
            .scenario()
            .exercise()
            .is_some_and(|exercise| exercise.processes.iter().any(|own| own.jitter > 0));
        analysis.lines.extend(
            has_jitter.then(|| tr!("the run has no jitter, and only the analysis counts it")),
        );
        let goes_by_rate =
            ready.has(Property::FixedByDeadline) || ready.has(Property::FixedByPeriod);
        if goes_by_rate && workload.is_table && !workload.has_periods {
            analysis
                .lines
                .push(tr!("no process has a period, so each runs once"));
        }
        let Some(tasks) = (0..program.thread_count())
            .map(task)
            .collect::<Option<Vec<Task>>>()
        else {
            return analysis;
        };
        let total = utilisation(&tasks);
        analysis
            .lines
            .push(tr!("utilisation: {}", rounded(total, 3)));
        let is_fixed = goes_by_rate || ready.has(Property::StrictPriority);
        let is_ideal = policies.cpus == 1
            && !conventions.no_preempt
            && conventions.switch_ticks == 0
            && !policies.has_classes();
        if !is_ideal
            || program.thread_count() > MOST_TASKS
            || !(is_fixed || ready.has(Property::EarliestDeadline))
        {
            return analysis;
        }
        analysis.lines.push(match bound(&tasks, is_fixed) {
            _ if total > 1.0 + TOLERANCE => tr!("bound: over 1, so deadlines are missed in the end under any policy"),
            _ if has_jitter => tr!("bound: none applies, since there is jitter"),
            Some((most, source)) if total <= most + TOLERANCE => tr!("bound: {} {source}, so no deadline is missed", rounded(most, 3)),
            Some((most, source)) => tr!("bound: {} {source}, which does not decide it", rounded(most, 3)),
            None => tr!("bound: none applies, since a deadline is short of its period or the priorities are not by rate"),
        });
        for (index, task) in (0..).zip(&tasks).filter(|_| is_fixed) {
            let before: Vec<&Task> = tasks
                .iter()
                .filter(|other| !std::ptr::eq(*other, task) && other.rank <= task.rank)
                .collect();
            let is_bounded = utilisation(before.iter().copied().chain([task])) <= 1.0 + TOLERANCE;
            let worst = is_bounded.then(|| worst_response(task, &before));
            analysis.responses.push(match worst {
                None => tr!("unbounded"),
                Some(None) => "-".into(),
                Some(Some(ticks)) if task.jitter > 0 => format!(
                    "{}+{}={}",
                    units.length(ticks - task.jitter),
                    units.length(task.jitter),
                    units.length(ticks)
                ),
                Some(Some(ticks)) => units.length(ticks),
            });
            if let Some((ticks, name)) = worst
                .flatten()
                .filter(|&ticks| ticks > task.deadline)
                .zip(program.thread_name(index))
            {
                analysis.lines.push(tr!(
                    "by analysis, {} may take {}, which is over its deadline of {}",
                    name,
                    units.length(ticks),
                    units.length(task.deadline)
                ));
            }
        }
        analysis
    }
}

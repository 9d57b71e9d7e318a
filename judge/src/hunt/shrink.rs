//! The plans that are one step simpler than a given one, the boldest steps first.

use std::ops::Range;

use sched_launch::Result;

use super::plan::{DEFAULT_PRIORITY, DEFAULT_SLICE, Plan, PlannedThread, Step};

/// The ways to simplify, each tried until it helps no more.
const PASSES: [fn(&Plan) -> Vec<Plan>; 8] = [
    alike_threads,
    fewer_copies,
    fewer_threads,
    super::spread::simpler,
    fewer_locks,
    fewer_steps,
    merged_threads,
    smaller_numbers,
];
/// More threads than this are a crowd.
const FEW: usize = 6;

/// The [effort](Plan::effort) of all the simpler plans that are tried for one finding.
const BUDGET: i64 = 80_000;

/// The smallest plan that can be reached from `plan` and still shows its fault. `first_showing`
/// tries plans in turn, and gives the first that shows the fault, with its position among them.
pub(super) fn smallest(
    mut plan: Plan,
    mut first_showing: impl FnMut(&mut dyn Iterator<Item = Plan>) -> Result<Option<(usize, Plan)>>,
) -> Result<Plan> {
    let mut budget = BUDGET;
    loop {
        let before = plan.clone();
        for pass in PASSES {
            // What came before a success has just failed, so the pass goes on from there.
            let mut skipped = 0;
            loop {
                let mut simpler = pass(&plan).into_iter().skip(skipped).take_while(|simpler| {
                    budget -= simpler.cost();
                    budget > 0
                });
                let Some((position, showing)) = first_showing(&mut simpler)? else {
                    break;
                };
                (plan, skipped) = (showing, skipped + position);
            }
        }
        if plan == before {
            return Ok(plan);
        }
    }
}

/// Stretches of `0..length`: the halves, the quarters, and so on down to each one alone.
fn stretches(length: usize) -> impl Iterator<Item = Range<usize>> {
    let sizes = std::iter::successors(Some(length.div_ceil(2).max(1)), |&size| {
        (size > 1).then(|| size.div_ceil(2))
    });
    sizes.flat_map(move |size| {
        (0..length)
            .step_by(size)
            .map(move |start| start..length.min(start + size))
    })
}

fn changed(plan: &Plan, change: impl FnOnce(&mut Plan)) -> Plan {
    let mut plan = plan.clone();
    change(&mut plan);
    plan
}

pub(super) fn remove_threads(plan: &mut Plan, gone: Range<usize>) {
    plan.threads.drain(gone.clone());
    for thread in &mut plan.threads {
        thread
            .steps
            .retain(|step| !matches!(step, Step::Spawn(child) if gone.contains(child)));
        for step in &mut thread.steps {
            if let Step::Spawn(child) = step
                && *child >= gone.end
            {
                *child -= gone.len();
            }
        }
    }
}

fn fewer_threads(plan: &Plan) -> Vec<Plan> {
    let stretches = stretches(plan.threads.len()).filter(|gone| gone.len() < plan.threads.len());
    stretches
        .map(|gone| changed(plan, |plan| remove_threads(plan, gone)))
        .collect()
}

/// A fault that takes a crowd seldom cares who is in it, and copies of one thread are short to read.
fn alike_threads(plan: &Plan) -> Vec<Plan> {
    const TRIED: usize = 8;
    if plan.threads.len() <= FEW {
        return Vec::new();
    }
    let models = plan.threads.iter().filter(|thread| !thread.spawns());
    let crowd_of = |model: &PlannedThread| {
        let many_sleepers = PlannedThread {
            copies: plan.threads.iter().map(|thread| thread.copies).sum(),
            start: model.start.or(Some(0)),
            ..model.clone()
        };
        changed(plan, |plan| plan.threads = vec![many_sleepers])
    };
    models.take(TRIED).map(crowd_of).collect()
}

/// An `acquire` can go only along with its `release`.
fn fewer_locks(plan: &Plan) -> Vec<Plan> {
    let mut plans = Vec::new();
    for (position, thread) in plan.threads.iter().enumerate() {
        for (first, step) in thread.steps.iter().enumerate() {
            let (Step::Acquire(lock, _) | Step::TryAcquire(lock)) = *step else {
                continue;
            };
            let length = thread.steps[first..]
                .iter()
                .position(|&step| step == Step::Release(lock));
            let held = first..=first + length.unwrap_or(0);
            let kept = thread
                .steps
                .iter()
                .enumerate()
                .filter(|(place, step)| !held.contains(place) || step.lock() != Some(lock));
            plans.push(changed(plan, |plan| {
                plan.threads[position].steps = kept.map(|(_, &step)| step).collect()
            }));
        }
    }
    plans
}

fn fewer_steps(plan: &Plan) -> Vec<Plan> {
    let threads = plan.threads.iter().enumerate();
    let cuts = threads.flat_map(|(position, thread)| {
        stretches(thread.steps.len()).map(move |gone| (position, gone))
    });
    cuts.map(|(position, gone)| {
        changed(plan, |plan| drop(plan.threads[position].steps.drain(gone)))
    })
    .collect()
}

/// One thread can often do the work of two, and a spawned one can often just arrive.
fn merged_threads(plan: &Plan) -> Vec<Plan> {
    let count = if plan.threads.len() <= FEW {
        plan.threads.len()
    } else {
        0
    };
    let pairs = (0..count).flat_map(|kept| (0..count).map(move |gone| (kept, gone)));
    let merged = pairs
        .filter(|&(kept, gone)| kept != gone && !plan.threads[gone].spawns())
        .map(|(kept, gone)| {
            changed(plan, |merged| {
                merged.threads[kept].steps.extend(&plan.threads[gone].steps);
                remove_threads(merged, gone..gone + 1);
            })
        });
    let spawned =
        (0..plan.threads.len()).filter(|&position| plan.threads[position].start.is_none());
    let arriving = spawned.map(|position| {
        changed(plan, |plan| {
            plan.threads[position].start = Some(0);
            plan.threads
                .iter_mut()
                .for_each(|thread| thread.steps.retain(|&step| step != Step::Spawn(position)));
        })
    });
    merged.chain(arriving).collect()
}

/// Some numbers of a plan, each with its simplest value.
type Numbers<'a> = Vec<(&'a mut i64, i64)>;

/// The plans in which one of the `numbers` is at its simplest, or half-way there, or a quarter, and so on.
fn nearer_simplest(plan: &Plan, numbers: fn(&mut Plan) -> Numbers<'_>) -> Vec<Plan> {
    let mut plans = Vec::new();
    for (position, (&mut value, simplest)) in numbers(&mut plan.clone()).into_iter().enumerate() {
        let mut distance = value - simplest;
        while distance != 0 {
            plans.push(changed(plan, |plan| {
                *numbers(plan)[position].0 = value - distance
            }));
            distance /= 2;
        }
    }
    plans
}

fn fewer_copies(plan: &Plan) -> Vec<Plan> {
    nearer_simplest(plan, |plan| {
        let threads = plan.threads.iter_mut();
        threads
            .flat_map(|thread| [(&mut thread.copies, 1), (&mut thread.rounds, 1)])
            .collect()
    })
}

fn numbers(plan: &mut Plan) -> Numbers<'_> {
    let mut numbers = Vec::from_iter(plan.duration.as_mut().map(|duration| (duration, 1)));
    for thread in &mut plan.threads {
        numbers.push((&mut thread.priority, DEFAULT_PRIORITY));
        numbers.extend(
            thread
                .start
                .iter_mut()
                .chain(&mut thread.nice)
                .map(|value| (value, 0)),
        );
        numbers.extend(thread.steps.iter_mut().filter_map(Step::number));
    }
    numbers
}

fn smaller_numbers(plan: &Plan) -> Vec<Plan> {
    let earliest = plan
        .threads
        .iter()
        .filter_map(|thread| thread.start)
        .min()
        .unwrap_or(0);
    let mut plans = vec![changed(plan, |plan| plan.slice = DEFAULT_SLICE)];
    // Whole seconds keep each thread's place among the MLFQS's updates.
    for shift in [earliest, earliest / 100 * 100] {
        plans.push(changed(plan, |plan| {
            for thread in &mut plan.threads {
                thread.start = thread.start.map(|start| start - shift);
                for step in &mut thread.steps {
                    if let Step::SleepUntil(tick) = step {
                        *tick = (*tick - shift).max(1);
                    }
                }
            }
        }));
    }
    for position in 0..plan.threads.len() {
        plans.push(changed(plan, |plan| plan.threads[position].nice = None));
    }
    plans.extend(nearer_simplest(plan, numbers));
    plans.retain(|simpler| simpler != plan);
    plans
}

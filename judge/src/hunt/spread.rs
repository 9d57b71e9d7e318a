//! Scenarios for the balancer, made from those for one CPU.

use fastrand::Rng;

use super::plan::{Plan, PlannedThread, Step};

const MOST_THREADS: usize = 40;

/// `plan` on several CPUs, with some threads that only work, so that queues grow unevenly.
pub(super) fn on_several_cpus(mut plan: Plan, mut rng: Rng) -> Plan {
    plan.cpus = [2, 2, 3, 3, 3, 4, 5, 9][rng.u32(..8) as usize];
    for _ in 0..rng
        .i64(0..3 * plan.cpus)
        .min(MOST_THREADS.saturating_sub(plan.threads.len()) as i64)
    {
        plan.threads.push(PlannedThread::new(
            rng.i64(30..33),
            rng.i64(0..3),
            vec![Step::Work(rng.i64(1..9))],
        ));
    }
    let bound = rng.u32(..4);
    for thread in &mut plan.threads {
        if rng.u32(..4) < bound {
            thread.barred = rng.u64(..1 << plan.cpus);
        }
    }
    plan
}

/// The plans with a CPU fewer, or a thread that may run anywhere.
pub(super) fn simpler(plan: &Plan) -> Vec<Plan> {
    let fewer = (plan.cpus > 2).then(|| Plan {
        cpus: plan.cpus - 1,
        ..plan.clone()
    });
    let bound = plan
        .threads
        .iter()
        .enumerate()
        .filter(|(_, thread)| thread.barred != 0);
    let freed = bound.map(|(position, _)| {
        let mut plan = plan.clone();
        plan.threads[position].barred = 0;
        plan
    });
    fewer.into_iter().chain(freed).collect()
}

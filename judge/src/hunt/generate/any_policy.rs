//! Scenarios for a policy that is not the lab's: those of all the parts, and long ones for its claims.

use fastrand::Rng;
use sched_core::PolicyRole;
use sched_plan::Part;

use super::{generate, rng_of};
use crate::{
    hunt::plan::{DEFAULT_PRIORITY, Plan, PlannedThread, Step},
    referee::claims::{NICES, PRIORITIES},
};

/// Long enough for a drift of one tick in twenty to pass the claims' bounds.
const LENGTH: i64 = 8_000;

/// The scenario of run `index` of a hunt in a policy of this `role`.
pub(in crate::hunt) fn for_any_policy(
    role: PolicyRole,
    has_claims: bool,
    seed: u64,
    index: u64,
) -> Plan {
    let parts: &[Part] = match role {
        PolicyRole::Sleep => &[Part::Sleep],
        PolicyRole::Locks => &[Part::Locks],
        PolicyRole::Balance => &[Part::Balance],
        _ => &[
            Part::Ready,
            Part::Balance,
            Part::Locks,
            Part::Mlfqs,
            Part::Sleep,
        ],
    };
    if has_claims && index % 16 == 15 {
        return competing_threads(rng_of(Part::Ready, seed, index));
    }
    let count = parts.len() as u64;
    Plan {
        mlfqs: false,
        ..generate(parts[(index % count) as usize], seed, index / count)
    }
}

/// Threads that never rest, threads that nap, and threads that do one after the other or come late.
fn competing_threads(mut rng: Rng) -> Plan {
    let has_weights = rng.bool();
    let mut threads = vec![PlannedThread::new(
        DEFAULT_PRIORITY,
        0,
        vec![Step::Work(LENGTH)],
    )];
    for _ in 0..rng.u32(2..=5) {
        let start = if rng.bool() {
            0
        } else {
            rng.i64(0..LENGTH * 3 / 4)
        };
        let (burst, nap) = (rng.i64(1..=5), rng.i64(1..=5));
        let (steps, rounds) = match rng.u32(..5) {
            0 | 1 => (vec![Step::Work(LENGTH)], 1),
            2 => (vec![Step::Work(burst), Step::Sleep(nap)], LENGTH),
            3 => (
                vec![
                    Step::Work(burst),
                    Step::Sleep(rng.i64(1..LENGTH / 2)),
                    Step::Work(LENGTH),
                ],
                1,
            ),
            _ => (
                vec![Step::Work(burst * 200), Step::Sleep(nap * 100)],
                LENGTH,
            ),
        };
        threads.push(PlannedThread {
            rounds,
            ..PlannedThread::new(DEFAULT_PRIORITY, start, steps)
        });
    }
    for thread in threads.iter_mut().filter(|_| has_weights) {
        (thread.nice, thread.priority) = (Some(rng.i64(NICES)), rng.i64(PRIORITIES));
    }
    Plan {
        duration: Some(LENGTH),
        ..Plan::new(threads)
    }
}

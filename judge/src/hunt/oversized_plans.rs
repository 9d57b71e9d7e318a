//! The few scenarios of a hunt that are too big or too long for a limit that a policy has made up:
//! a table of 1,024, a counter of 16 bits, a chain cut off at 1,000, or threads that age.
//!
//! They ask little of each call, so that a right but slow policy gets through them too.

use fastrand::Rng;
use sched_plan::Part;

use super::plan::{Plan, PlannedThread, Step};

const MANY: i64 = 1_100;
/// A number of ticks that does not fit in 16 bits.
const LONG: i64 = 66_000;

/// The oversized plan of `part` that has this `number`, if it has so many.
pub(super) fn oversized(part: Part, number: u64, mut rng: Rng) -> Option<Plan> {
    let (low, high) = (rng.i64(0..=30), rng.i64(32..=63));
    let many = MANY + rng.i64(0..100);
    let many_sleepers = |priority: i64, steps: Vec<Step>| PlannedThread {
        copies: many,
        ..PlannedThread::new(priority, 0, steps)
    };
    Some(match (part, number) {
        (Part::Sleep | Part::Ready, 0) => Plan::new(vec![
            many_sleepers(low, vec![Step::Sleep(2)]),
            PlannedThread::new(high, 2, vec![Step::Sleep(1)]),
        ]),
        (Part::Sleep, 1) => Plan::new(vec![PlannedThread {
            copies: 33,
            rounds: LONG / 33,
            ..PlannedThread::new(low, 0, vec![Step::Sleep(1)])
        }]),
        (Part::Sleep, 2) => Plan::new(vec![PlannedThread::new(
            low,
            0,
            vec![Step::Sleep(4 * LONG)],
        )]),
        (Part::Ready, 1) => starving(low, high, 1, LONG),
        (Part::Ready, 2) => starving(low, high, 0, LONG / 2),
        (Part::Ready, 3) => starving(low, high, rng.i64(257..=400), 2_000),
        (Part::Locks, 0) => {
            // Each link holds its own lock and wants that of the next. The last waits for ever.
            let link = vec![
                Step::AcquireOwn(0),
                Step::Sleep(1),
                Step::AcquireOwn(1),
                Step::Down(0, 0),
            ];
            Plan::new(vec![many_sleepers(low, link), donor(high)])
        }
        (Part::Locks, 1) => {
            let waiter = vec![Step::Acquire(0, 0), Step::Down(0, 0)];
            Plan::new(vec![many_sleepers(low, waiter), donor(high)])
        }
        // With no slice, one thread runs on while the load rises, and so its recent_cpu does too.
        (Part::Mlfqs, 0) => {
            let nice = |nice: i64, thread: PlannedThread| PlannedThread {
                nice: Some(nice),
                ..thread
            };
            Plan {
                mlfqs: true,
                slice: 0,
                duration: Some(1_700),
                ..Plan::new(vec![
                    nice(20, many_sleepers(low, vec![Step::Work(2_000)])),
                    nice(-20, PlannedThread::new(low, 0, vec![Step::Sleep(2_000)])),
                ])
            }
        }
        (Part::Mlfqs, 1) => Plan {
            mlfqs: true,
            ..Plan::new(vec![PlannedThread {
                copies: 2,
                ..PlannedThread::new(low, 65_536 - low, vec![Step::Work(150)])
            }])
        },
        _ => return None,
    })
}

/// A thread that comes for lock 0 once the others wait, and gives up again.
fn donor(priority: i64) -> PlannedThread {
    PlannedThread::new(priority, 2, vec![Step::Acquire(0, 1), Step::Release(0)])
}

/// Three equals work for `ticks` in all, while one low thread is ready and another waits. At last a
/// thread that is only just higher joins that waiter, and must be woken first.
fn starving(low: i64, high: i64, slice: i64, ticks: i64) -> Plan {
    let waiter =
        |priority: i64, start: i64| PlannedThread::new(priority, start, vec![Step::Down(0, 0)]);
    let threads = vec![
        waiter(low, 0),
        PlannedThread {
            copies: 3,
            ..PlannedThread::new(high, 1, vec![Step::Work(ticks / 3)])
        },
        PlannedThread::new(low, 1, vec![Step::Up(0), Step::Up(0)]),
        waiter(low + 1, ticks),
    ];
    Plan {
        slice,
        ..Plan::new(threads)
    }
}

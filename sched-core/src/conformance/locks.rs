//! A lock protocol, in a real scheduler, against the definition of effective priority.

use alloc::{format, string::String, vec::Vec};

use fastrand::Rng;

use super::{
    Failure, TestThread, search,
    stand_ins::{PlainReadyQueue, PlainSleepQueue},
};
use crate::{Decision, Lock, LockProtocol, NewThread, ObjectId, Priority, Scheduler, State};

/// What a lock protocol promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Donates {
    /// The effective priority is always the base priority.
    Never,
    /// It is the highest of the base priority and the effective priorities of the thread's waiters.
    ThroughChains,
}

const LOCKS: usize = 4;

#[derive(Clone, Copy)]
enum Op {
    Create(Priority),
    Acquire(usize, Option<u64>),
    Release(usize),
    SetPriority(Priority),
    Yield,
    Tick,
}

fn generate(rng: &mut Rng) -> Op {
    let priority = Priority::clamped(rng.i64(0..7) * 10);
    let lock = rng.usize(..LOCKS);
    match rng.u8(..14) {
        0..2 => Op::Create(priority),
        2..5 => Op::Acquire(lock, None),
        5..7 => Op::Acquire(lock, Some(rng.u64(1..4))),
        7..9 => Op::Release(lock),
        9 => Op::SetPriority(priority),
        10..12 => Op::Yield,
        _ => Op::Tick,
    }
}

/// Checks every thread's effective priority after each operation on the protocols from `make`.
/// The sequences include deadlocks, so a protocol that follows a cycle for ever will hang here.
pub fn check_lock_protocol<L: LockProtocol<TestThread>>(
    make: impl Fn() -> L,
    donates: Donates,
) -> Result<(), Failure> {
    check(&make, donates).map_err(|mut failure| {
        if donates == Donates::Never && check(&make, Donates::ThroughChains).is_ok() {
            failure.problem += "\n  The protocol keeps `Donates::ThroughChains`, and the test asks for `Donates::Never`. In the lab, set `DONATES` in tests/contracts.rs.";
        }
        failure
    })
}

fn check<L: LockProtocol<TestThread>>(
    make: &impl Fn() -> L,
    donates: Donates,
) -> Result<(), Failure> {
    search(generate, |ops, steps| {
        let mut trial = Trial {
            scheduler: Scheduler::new(
                (
                    PlainReadyQueue::default(),
                    PlainSleepQueue::default(),
                    make(),
                ),
                0,
                (),
            ),
            locks: core::array::from_fn(|index| Lock::new(ObjectId(index as u32))),
            wanted: Vec::new(),
            steps,
        };
        ops.iter().try_for_each(|&op| {
            trial.apply(op).map_err(|fault| format!("{fault}"))?;
            trial.check(donates)
        })
    })
}

struct Trial<'a, L: LockProtocol<TestThread>> {
    scheduler: Scheduler<TestThread, (PlainReadyQueue, PlainSleepQueue, L), ()>,
    locks: [Lock; LOCKS],
    /// By thread id, the lock it asked for last.
    wanted: Vec<usize>,
    steps: &'a mut Vec<String>,
}

impl<L: LockProtocol<TestThread>> Trial<'_, L> {
    fn apply(&mut self, op: Op) -> Result<(), crate::Fault> {
        let Self {
            scheduler,
            locks,
            wanted,
            steps,
        } = self;
        let running = scheduler.running().map(|thread| thread.id());
        let _: Decision = match (op, running) {
            (Op::Create(priority), _) => {
                steps.push(format!(
                    "t{} is created with priority {priority}",
                    wanted.len()
                ));
                scheduler.admit(
                    NewThread::new(TestThread::numbered(wanted.len() as u64)).priority(priority),
                );
                wanted.push(0);
                scheduler.preempt()?
            }
            (Op::Tick, _) => {
                scheduler.tick()?;
                steps.push(format!("tick {}", scheduler.now()));
                scheduler.preempt()?
            }
            (Op::Acquire(lock, timeout), Some(me)) if locks[lock].holder() != running => {
                let patience = timeout
                    .map(|ticks| format!(", time-out {ticks}"))
                    .unwrap_or_default();
                steps.push(format!("t{} asks for lock {lock}{patience}", me.0));
                wanted[me.0 as usize] = lock;
                scheduler.acquire(&mut locks[lock], timeout)?
            }
            (Op::Release(lock), Some(me)) if locks[lock].holder() == running => {
                steps.push(format!("t{} releases lock {lock}", me.0));
                scheduler.release(&mut locks[lock])?
            }
            (Op::SetPriority(priority), Some(me)) => {
                steps.push(format!("t{} sets its base priority to {priority}", me.0));
                scheduler.set_priority(priority)?
            }
            (Op::Yield, Some(me)) => {
                steps.push(format!("t{} yields", me.0));
                scheduler.yield_now()?
            }
            _ => Decision::Continue,
        };
        scheduler.audit()
    }

    fn check(&self, donates: Donates) -> Result<(), String> {
        let threads: Vec<_> = self.scheduler.threads().collect();
        let mut expected: Vec<Priority> = threads
            .iter()
            .map(|thread| thread.base_priority())
            .collect();
        let donors = threads
            .iter()
            .zip(&self.wanted)
            .filter(|(thread, _)| thread.state() == State::Blocked);
        for (waiter, &lock) in donors.filter(|_| donates == Donates::ThroughChains) {
            if let Some(holder) = self.locks[lock].holder() {
                expected[holder.0 as usize] = expected[holder.0 as usize].max(waiter.priority());
            }
        }
        match threads
            .iter()
            .zip(expected)
            .find(|(thread, due)| thread.priority() != *due)
        {
            Some((thread, due)) => Err(format!(
                "{} has priority {}, expected {due}",
                thread.data(),
                thread.priority()
            )),
            None => Ok(()),
        }
    }
}

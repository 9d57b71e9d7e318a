//! Checks a policy against its trait's contract, from the author's own tests.
//!
//! Each check runs a few hundred seeded sequences of operations. If one fails, it is shrunk until
//! no operation can be left out, and the [`Failure`] lists those that remain.

mod cpus;
mod locks;
mod ready;
mod rig;
mod sleep;
mod stand_ins;

use alloc::{string::String, vec::Vec};
use core::fmt;

use fastrand::Rng;

pub use cpus::{check_balancer, check_moving};
pub use locks::{Donates, check_lock_protocol};
pub use ready::{Order, check_ready_queue};
pub use rig::{Rig, TestThread};
pub use sleep::check_sleep_queue;

const SEEDS: u64 = 300;
const OPERATIONS: usize = 120;

/// A short sequence of operations on which a policy breaks its contract.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The seed of the sequence it was shrunk from.
    pub seed: u64,
    /// What was done, in order.
    pub steps: Vec<String>,
    /// What was wrong after the last step.
    pub problem: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "the policy breaks its contract (seed {}):", self.seed)?;
        for (index, step) in self.steps.iter().enumerate() {
            writeln!(f, "  {}. {step}", index + 1)?;
        }
        write!(f, "  {}", self.problem)
    }
}

/// The same as `Display`, so that `unwrap` prints something readable.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for Failure {}

/// Looks for a sequence that `trial` rejects. An operation that does not apply must be passed over,
/// so that every part of a sequence is a sequence too.
fn search<Op: Copy>(
    generate: impl Fn(&mut Rng) -> Op,
    trial: impl Fn(&[Op], &mut Vec<String>) -> Result<(), String>,
) -> Result<(), Failure> {
    for seed in 0..SEEDS {
        let attempt = |ops: &[Op]| {
            let mut steps = Vec::new();
            trial(ops, &mut steps).err().map(|problem| Failure {
                seed,
                steps,
                problem,
            })
        };
        let mut rng = Rng::with_seed(seed);
        let ops: Vec<Op> = (0..OPERATIONS).map(|_| generate(&mut rng)).collect();
        if let Some(failure) = attempt(&ops) {
            return Err(shrink(ops, failure, attempt));
        }
    }
    Ok(())
}

fn shrink<Op: Copy>(
    mut ops: Vec<Op>,
    mut failure: Failure,
    attempt: impl Fn(&[Op]) -> Option<Failure>,
) -> Failure {
    loop {
        let before = ops.len();
        for width in [32, 8, 3, 2, 1] {
            let mut start = 0;
            while start + width <= ops.len() {
                let shorter = [&ops[..start], &ops[start + width..]].concat();
                match attempt(&shorter) {
                    Some(found) => (ops, failure) = (shorter, found),
                    None => start += 1,
                }
            }
        }
        if ops.len() == before {
            return failure;
        }
    }
}

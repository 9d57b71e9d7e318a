//! A sleep queue against a plain vector.

use alloc::{format, string::String, vec::Vec};

use fastrand::Rng;

use super::{
    Failure, Rig, TestThread,
    rig::{Handle, name_of},
    search,
};
use crate::{Nice, Priority, SleepQueue, Tick};

#[derive(Clone, Copy)]
enum Op {
    Sleep(u64),
    Cancel(usize),
    Tick,
    /// Goes to `next_due`, as a machine does when it is idle.
    Jump,
}

fn generate(rng: &mut Rng) -> Op {
    match rng.u8(..12) {
        0..4 => Op::Sleep(rng.u64(1..6)),
        4 => {
            let magnitude = rng.u32(4..44);
            Op::Sleep((1 << magnitude) + rng.u64(..3))
        }
        5 => Op::Cancel(rng.usize(..8)),
        6..8 => Op::Jump,
        _ => Op::Tick,
    }
}

/// Checks that the queues from `make` wake each thread once, on its tick and in order, unless it
/// is cancelled. A queue that does not [block](SleepQueue::blocks) must never wake anybody.
pub fn check_sleep_queue<Q: SleepQueue<TestThread>>(make: impl Fn() -> Q) -> Result<(), Failure> {
    search(generate, |ops, steps| {
        let mut trial = Trial {
            queue: make(),
            rig: Rig::new(),
            now: Tick(0),
            asleep: Vec::new(),
            awake: Vec::new(),
            steps,
        };
        ops.iter().try_for_each(|&op| trial.apply(op))
    })
}

struct Trial<'a, Q> {
    queue: Q,
    rig: Rig,
    now: Tick,
    asleep: Vec<(Tick, Handle)>,
    awake: Vec<Handle>,
    steps: &'a mut Vec<String>,
}

impl<Q: SleepQueue<TestThread>> Trial<'_, Q> {
    fn apply(&mut self, op: Op) -> Result<(), String> {
        match op {
            Op::Sleep(ticks) if self.queue.blocks() => {
                let thread = self.awake.pop().unwrap_or_else(|| {
                    let thread = self.rig.thread(Priority::DEFAULT, Nice::DEFAULT);
                    self.queue.on_create(&thread);
                    thread
                });
                let due = self.now.after(ticks);
                self.steps
                    .push(format!("insert({}), due at tick {due}", thread.data()));
                self.asleep.push((due, thread.clone()));
                self.queue.insert(thread, due, self.now);
            }
            Op::Cancel(index) if !self.asleep.is_empty() => {
                let (_, thread) = self.asleep.remove(index % self.asleep.len());
                self.steps.push(format!("cancel({})", thread.data()));
                self.queue.cancel(&thread);
                self.awake.push(thread);
            }
            Op::Tick => self.tick(self.now.after(1))?,
            Op::Jump => {
                if let Some(first) = self.asleep.iter().map(|&(due, _)| due).min() {
                    let claimed = self.queue.next_due(self.now);
                    if claimed > first {
                        return Err(format!(
                            "next_due() returns {claimed}, but somebody is due at {first}"
                        ));
                    }
                    self.tick(claimed.max(self.now.after(1)))?;
                }
            }
            Op::Sleep(_) | Op::Cancel(_) => {}
        }
        Ok(())
    }

    fn tick(&mut self, now: Tick) -> Result<(), String> {
        self.now = now;
        self.steps.push(format!("tick {now}"));
        self.queue.on_tick(now);
        loop {
            let first_due = self.asleep.iter().position(|&(due, _)| due == now);
            let expected = first_due.map(|index| self.asleep.remove(index).1);
            let woken = self.queue.pop_due(now);
            if woken != expected {
                let (woken, expected) = (name_of(woken.as_ref()), name_of(expected.as_ref()));
                return Err(format!("pop_due() returns {woken}, expected {expected}"));
            }
            let Some(thread) = woken else { return Ok(()) };
            self.awake.push(thread);
        }
    }
}

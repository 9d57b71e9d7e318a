//! A ready queue against a plain vector.

use alloc::{format, string::String, vec::Vec};
use core::cmp::Reverse;

use fastrand::Rng;

use super::{
    Failure, Rig, TestThread,
    rig::{Handle, name_of},
    search,
};
use crate::{Enqueue, EnqueueReason, Nice, Priority, ReadyQueue, State};

/// The order that a ready queue promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// None: only that each thread comes out exactly once.
    Any,
    /// First in, first out, with no preemption; waiters likewise.
    Fifo,
    /// The highest priority runs, preempts and wakes first; equals take turns.
    Priority,
}

#[derive(Clone, Copy)]
enum Op {
    Create(Priority),
    Pick,
    Block,
    Wake(usize),
    Reprioritise(usize, Priority),
    Tick,
}

fn generate(rng: &mut Rng) -> Op {
    let priority = Priority::clamped([0, 10, 31, 31, 32, 63][rng.usize(..6)]);
    match rng.u8(..12) {
        0..2 => Op::Create(priority),
        2..5 => Op::Pick,
        5 => Op::Block,
        6 => Op::Wake(rng.usize(..8)),
        7..9 => Op::Reprioritise(rng.usize(..8), priority),
        _ => Op::Tick,
    }
}

/// Checks that the queues from `make` lose and repeat no thread, and keep `order`.
pub fn check_ready_queue<Q: ReadyQueue<TestThread>>(
    make: impl Fn() -> Q,
    order: Order,
) -> Result<(), Failure> {
    check(&make, order).map_err(|mut failure| {
        if order == Order::Fifo && check(&make, Order::Priority).is_ok() {
            failure.problem += "\n  The queue keeps `Order::Priority`, and the test asks for `Order::Fifo`. In the lab, set `ORDER` in tests/contracts.rs.";
        }
        failure
    })
}

fn check<Q: ReadyQueue<TestThread>>(make: &impl Fn() -> Q, order: Order) -> Result<(), Failure> {
    search(generate, |ops, steps| {
        let mut trial = Trial {
            queue: make(),
            order,
            rig: Rig::new(),
            queued: Vec::new(),
            running: None,
            blocked: Vec::new(),
            steps,
        };
        for &op in ops {
            trial.apply(op)?;
            trial.check_ranking()?;
        }
        while trial.running.is_some() || !trial.queued.is_empty() {
            trial.apply(if trial.running.is_some() {
                Op::Block
            } else {
                Op::Pick
            })?;
        }
        Ok(())
    })
}

struct Trial<'a, Q> {
    queue: Q,
    order: Order,
    rig: Rig,
    /// In the order in which they reached their present priority.
    queued: Vec<Handle>,
    running: Option<Handle>,
    blocked: Vec<Handle>,
    steps: &'a mut Vec<String>,
}

fn move_to_back(queued: &mut Vec<Handle>, thread: &Handle, order: Order) {
    if order == Order::Priority {
        queued.retain(|other| other != thread);
        queued.push(thread.clone());
    }
}

impl<Q: ReadyQueue<TestThread>> Trial<'_, Q> {
    fn apply(&mut self, op: Op) -> Result<(), String> {
        match op {
            Op::Create(priority) => {
                let thread = self.rig.thread(priority, Nice::DEFAULT);
                self.rig.introduce(&mut self.queue, &thread);
                self.enqueue(thread, EnqueueReason::Created);
            }
            Op::Pick => {
                if let Some(thread) = self.running.take() {
                    self.enqueue(thread, EnqueueReason::Yielded);
                }
                self.pick()?;
            }
            Op::Block => {
                if let Some(thread) = self.running.take() {
                    self.steps.push(format!("{} blocks", thread.data()));
                    thread.state.set(State::Blocked);
                    self.queue.on_stop(&thread);
                    self.blocked.push(thread);
                    self.pick()?;
                }
            }
            Op::Wake(index) if !self.blocked.is_empty() => {
                let thread = self.blocked.remove(index % self.blocked.len());
                self.enqueue(thread, EnqueueReason::Woken);
            }
            Op::Reprioritise(index, new)
                if !self.queued.is_empty() && !self.queue.owns_priorities() =>
            {
                let thread = self.queued[index % self.queued.len()].clone();
                let old = thread.priority.replace(new);
                if old != new {
                    self.steps.push(format!(
                        "on_priority_change({}), from {old} to {new}",
                        thread.data()
                    ));
                    self.queue.on_priority_change(&thread, old);
                    move_to_back(&mut self.queued, &thread, self.order);
                }
            }
            Op::Tick => {
                self.steps.push("on_tick".into());
                let Self {
                    queue,
                    rig,
                    running,
                    queued,
                    order,
                    ..
                } = self;
                let count = queued.len();
                rig.tick_observed(queue, running.as_ref(), count, |moved| {
                    move_to_back(queued, moved, *order)
                });
            }
            Op::Wake(_) | Op::Reprioritise(..) => {}
        }
        Ok(())
    }

    fn enqueue(&mut self, thread: Handle, reason: EnqueueReason) {
        self.steps.push(format!(
            "enqueue({}), {reason:?}, priority {}",
            thread.data(),
            thread.priority()
        ));
        thread.state.set(State::Ready);
        self.queued.push(thread.clone());
        self.queue
            .enqueue(thread, Enqueue::new(self.rig.now(), reason));
    }

    fn pick(&mut self) -> Result<(), String> {
        let picked = self.queue.pick_next();
        self.steps
            .push(format!("pick_next() returns {}", name_of(picked.as_ref())));
        let expected = match self.order {
            Order::Priority => self
                .queued
                .iter()
                .min_by_key(|thread| Reverse(thread.priority())),
            Order::Any if picked.as_ref().is_some_and(|t| self.queued.contains(t)) => {
                picked.as_ref()
            }
            Order::Any | Order::Fifo => self.queued.first(),
        };
        if picked.as_ref() != expected {
            return Err(format!("expected {}", name_of(expected)));
        }
        if let Some(thread) = &picked {
            thread.state.set(State::Running);
            self.queued.retain(|other| other != thread);
        }
        self.running = picked;
        Ok(())
    }

    fn check_ranking(&mut self) -> Result<(), String> {
        let (Some(running), Some(best)) = (
            &self.running,
            self.queued.iter().max_by_key(|t| t.priority()),
        ) else {
            return Ok(());
        };
        let now = self.rig.now();
        let outranks = self.queue.outranks(running, now);
        let ranks = self
            .queue
            .waiter_rank(best, now)
            .cmp(&self.queue.waiter_rank(running, now));
        let expected = match self.order {
            Order::Any => return Ok(()),
            Order::Fifo => core::cmp::Ordering::Equal,
            Order::Priority => best.priority().cmp(&running.priority()),
        };
        if outranks != expected.is_gt() {
            Err(format!(
                "outranks({running:?}) returns {outranks} while the queue holds {best:?}"
            ))
        } else if ranks != expected {
            Err(format!(
                "waiter_rank of {best:?} against {running:?} is {ranks:?}, expected {expected:?}"
            ))
        } else {
            Ok(())
        }
    }
}

//! Moving threads and balancing them, in a real scheduler with three CPUs, whose own checks find the faults.

use alloc::{boxed::Box, format, rc::Rc, string::String, vec::Vec};
use core::cell::Cell;

use fastrand::Rng;

use super::{
    Failure, TestThread,
    rig::{Handle, name_of},
    search,
    stand_ins::{NoDonation, PlainReadyQueue, PlainSleepQueue},
};
use crate::{
    Balancer, Cpus, Fault, Layout, Mobility, NewThread, Nice, Priority, ReadyQueue, Scheduler,
    State, ThreadKey,
};

const CPUS: usize = 3;

#[derive(Clone, Copy)]
enum Op {
    Create(Priority, Nice, u64),
    Tick,
    Yield(usize),
    Sleep(usize, u64),
    Exit(usize),
    /// Moves the nth ready thread on by so many CPUs.
    Move(usize, usize),
}

fn generate(rng: &mut Rng) -> Op {
    let cpu = rng.usize(..CPUS);
    match rng.u8(..16) {
        0..4 => {
            let affinity = if rng.bool() {
                u64::MAX
            } else {
                rng.u64(1..1 << CPUS)
            };
            Op::Create(
                Priority::clamped(rng.i64(30..33)),
                Nice::clamped(rng.i64(-1..=1) * 5),
                affinity,
            )
        }
        4..9 => Op::Tick,
        9 => Op::Yield(cpu),
        10..12 => Op::Sleep(cpu, rng.u64(1..4)),
        12 => Op::Exit(cpu),
        _ => Op::Move(rng.usize(..8), rng.usize(1..CPUS)),
    }
}

/// The move that the next call of `rebalance` is to make.
type Order = Rc<Cell<Option<(ThreadKey, usize)>>>;

/// A balancer that moves threads only as it is told.
struct ScriptedBalancer(Order);

impl Balancer<TestThread> for ScriptedBalancer {
    fn place(&mut self, thread: &Handle, _: &Cpus<'_, TestThread>) -> usize {
        thread.data().cpus.trailing_zeros() as usize
    }

    fn rebalance(&mut self, cpus: &Cpus<'_, TestThread>) -> Option<(Handle, usize)> {
        let (key, to) = self.0.take()?;
        Some((cpus.thread_table.find(key)?.clone(), to))
    }
}

/// A balancer that has all CPUs share one queue.
struct OneQueue;

impl Balancer<TestThread> for OneQueue {
    fn place(&mut self, _: &Handle, _: &Cpus<'_, TestThread>) -> usize {
        0
    }

    fn layout(&self) -> Layout {
        Layout::Shared
    }
}

/// Checks that the queues from `make` lose and repeat no thread as threads move between them, nor
/// when CPUs share one, if it says that they can.
pub fn check_moving<Q: ReadyQueue<TestThread>>(make: impl Fn() -> Q) -> Result<(), Failure> {
    search(generate, |ops, steps| {
        let mobility = Mobility::of(&mut make());
        if mobility == Mobility::Shareable {
            steps.push("all CPUs share one queue".into());
            trial(&make, Box::new(OneQueue), None, ops, steps)?;
            steps.clear();
        } else if mobility == Mobility::Rooted {
            return Err(
                "`movable` returns `None`; implement `Movable`, and return `Some(self)`".into(),
            );
        }
        let order = Order::default();
        trial(
            &make,
            Box::new(ScriptedBalancer(order.clone())),
            Some(order),
            ops,
            steps,
        )
    })
}

/// Checks that the balancers from `make` put threads only where they may run, move only ready ones,
/// and come to an end of moving.
pub fn check_balancer<B: Balancer<TestThread> + 'static>(
    make: impl Fn() -> B,
) -> Result<(), Failure> {
    search(generate, |ops, steps| {
        trial(
            &PlainReadyQueue::default,
            Box::new(make()),
            None,
            ops,
            steps,
        )
    })
}

fn trial<Q: ReadyQueue<TestThread>>(
    make: &impl Fn() -> Q,
    balancer: Box<dyn Balancer<TestThread>>,
    order: Option<Order>,
    ops: &[Op],
    steps: &mut Vec<String>,
) -> Result<(), String> {
    let scheduler = Scheduler::new((make(), PlainSleepQueue::default(), NoDonation), 2, ());
    let scheduler = scheduler.with_cpus((1..CPUS).map(|_| make()).collect(), balancer, 0);
    let mut trial = Trial {
        scheduler,
        order,
        steps,
    };
    let result = ops
        .iter()
        .try_for_each(|&op| trial.apply(op))
        .and_then(|()| trial.drain());
    result.map_err(|fault| {
        format!(
            "{}",
            fault.explain(format_args!("t{}", fault.thread.0), "a lock", "under test")
        )
    })
}

struct Trial<'a, Q: ReadyQueue<TestThread>> {
    scheduler: Scheduler<TestThread, (Q, PlainSleepQueue, NoDonation), ()>,
    order: Option<Order>,
    steps: &'a mut Vec<String>,
}

impl<Q: ReadyQueue<TestThread>> Trial<'_, Q> {
    fn apply(&mut self, op: Op) -> Result<(), Fault> {
        let Self {
            scheduler, steps, ..
        } = self;
        match op {
            Op::Create(priority, nice, cpus) => {
                let thread = TestThread {
                    number: scheduler.next_id().0,
                    cpus,
                };
                let allowed: Vec<usize> = (0..CPUS).filter(|cpu| cpus >> cpu & 1 == 1).collect();
                steps.push(format!("{thread} is created with priority {priority} and nice {nice}, for CPUs {allowed:?}"));
                scheduler.admit(NewThread::new(thread).priority(priority).nice(nice));
            }
            Op::Tick => {
                steps.push("a tick passes".into());
                scheduler.turn_to(0);
                scheduler.tick()?;
            }
            Op::Yield(cpu) | Op::Sleep(cpu, _) | Op::Exit(cpu)
                if scheduler.running_on(cpu).is_some() =>
            {
                scheduler.turn_to(cpu);
                let (what, name) = (format!("on CPU {cpu}"), name_of(scheduler.running()));
                let (verb, decided) = match op {
                    Op::Sleep(_, ticks) => (
                        "sleeps",
                        scheduler.sleep_until(scheduler.now().after(ticks)),
                    ),
                    Op::Exit(_) => ("exits", scheduler.exit()),
                    _ => ("yields", scheduler.yield_now()),
                };
                steps.push(format!("{name} {verb} {what}"));
                let _ = decided?;
            }
            Op::Move(nth, distance) => {
                let ready = scheduler
                    .threads()
                    .filter(|thread| thread.state() == State::Ready);
                if let Some((order, thread)) = self.order.as_ref().zip(ready.take(nth + 1).last()) {
                    let (from, to) = (
                        thread.cpu.get(),
                        (usize::from(thread.cpu.get()) + distance) % CPUS,
                    );
                    if thread.may_run_on(to) {
                        steps.push(format!(
                            "{} moves from CPU {from} to CPU {to}",
                            thread.data()
                        ));
                        order.set(Some((thread.key(), to)));
                    }
                }
            }
            _ => {}
        }
        scheduler.rebalance()?;
        for cpu in 0..CPUS {
            scheduler.turn_to(cpu);
            let _ = scheduler.preempt()?;
        }
        scheduler.audit()
    }

    /// Has every thread exit, which shows any that a queue has lost or kept.
    fn drain(&mut self) -> Result<(), Fault> {
        while self.scheduler.live_count() > 0 {
            let busy = (0..CPUS).find(|&cpu| self.scheduler.running_on(cpu).is_some());
            self.apply(busy.map_or(Op::Tick, Op::Exit))?;
        }
        Ok(())
    }
}

//! Drives the core and the stock policies as another kernel would: with a thread type of its own,
//! and neither the simulator nor scenarios.
//!
//! The "context switch" here is a change of `on_cpu`, and a thread is a small state machine.

use std::{cell::Cell, fmt::Display};

use sched_core::{
    Decided, Decision, Fault, Lock, NewThread, ObjectId, Priority, Scheduler, Thread, ThreadRef,
};
use sched_policies::{locks::Inherit, ready::Bitmap, sleep::Heap};

#[derive(Clone, Copy)]
enum Instruction {
    Compute,
    Nap(u64),
    Lock,
    Unlock,
}

/// This kernel's control block.
struct Task {
    name: &'static str,
    code: &'static [Instruction],
    counter: Cell<usize>,
}

impl Thread for Task {
    fn name(&self) -> impl Display {
        self.name
    }
}

type Policies = (Bitmap<Task>, Heap<Task>, Inherit<Task>);

struct Kernel {
    scheduler: Scheduler<Task, Policies, ()>,
    on_cpu: Option<ThreadRef<Task>>,
    bus: Lock,
    /// Who used each tick, and at which priority.
    log: Vec<String>,
}

impl Kernel {
    fn timer_interrupt(&mut self) -> Decided {
        self.log
            .push(self.on_cpu.as_ref().map_or("idle".into(), |task| {
                format!("{}@{}", task.data().name, task.priority())
            }));
        self.scheduler.tick()?;
        self.scheduler.preempt()
    }

    fn execute(&mut self) -> Decided {
        let Some(task) = self.on_cpu.as_ref().map(|task| task.data()) else {
            return self.timer_interrupt();
        };
        match task.code.get(task.counter.replace(task.counter.get() + 1)) {
            Some(Instruction::Compute) => self.timer_interrupt(),
            Some(&Instruction::Nap(ticks)) => self
                .scheduler
                .sleep_until(self.scheduler.now().after(ticks)),
            Some(Instruction::Lock) => self.scheduler.acquire(&mut self.bus, None),
            Some(Instruction::Unlock) => self.scheduler.release(&mut self.bus),
            None => self.scheduler.exit(),
        }
    }

    fn act(&mut self, decision: Decision) {
        if decision == Decision::Switch {
            self.on_cpu = self.scheduler.running().cloned();
        }
    }
}

fn run() -> Result<String, Fault> {
    use Instruction::{Compute, Lock as Take, Nap, Unlock};
    let mut scheduler = Scheduler::new(Policies::default(), 4, ());
    let tasks: [(&str, i64, &[Instruction]); 3] = [
        ("logger", 10, &[Take, Compute, Compute, Compute, Unlock]),
        ("radio", 30, &[Nap(1), Compute, Nap(2), Compute]),
        ("control", 50, &[Nap(1), Take, Compute, Unlock]),
    ];
    for (name, priority, code) in tasks {
        scheduler.admit(
            NewThread::new(Task {
                name,
                code,
                counter: Cell::new(0),
            })
            .priority(Priority::clamped(priority)),
        );
    }
    let mut decision = scheduler.preempt()?;
    let mut kernel = Kernel {
        scheduler,
        on_cpu: None,
        bus: Lock::new(ObjectId(0)),
        log: Vec::new(),
    };
    while kernel.scheduler.live_count() > 0 {
        kernel.act(decision);
        decision = kernel.execute()?;
    }
    Ok(kernel.log.join(" "))
}

fn main() -> Result<(), Fault> {
    println!("{}", run()?);
    Ok(())
}

#[test]
fn the_lock_holder_runs_at_its_waiters_priority() {
    assert_eq!(
        run().unwrap(),
        "logger@10 logger@50 logger@50 control@50 radio@30 idle idle radio@30"
    );
}

//! Scenarios for a solution in C: the usual ones as far as Pintos has their steps, and chains of hand-offs.
//!
//! In Pintos one thread runs first and creates the others, and nothing has a time-out. No plan here
//! has locks that are taken in a circle, since the assignment says nothing of donation in a deadlock.

use sched_plan::Part;

use super::{Generator, rng_of};
use crate::hunt::plan::{DEFAULT_PRIORITY, DEFAULT_SLICE, Plan, PlannedThread, Step};

/// The kernel goes through every tick, so no plan is to have many more than this.
const LONGEST: i64 = 1_500;
/// Sleeps from this length on are not meant to end within the run.
const ENDLESS: i64 = 1 << 20;
const LONGEST_SLEEP: i64 = 1 << 30;

#[derive(Clone, Copy)]
enum Action {
    Acquire,
    Try,
    Release,
    Down,
    Up,
    Wait,
    Signal,
    SetPriority,
    SetNice,
    Yield,
    Work,
    Sleep,
}

/// How often each move is drawn in a chain of hand-offs for the sleep, ready, locks and MLFQS parts.
const WEIGHTS: [(Action, [u32; 4]); 12] = [
    (Action::Acquire, [0, 2, 10, 3]),
    (Action::Try, [0, 1, 3, 0]),
    (Action::Release, [0, 2, 5, 2]),
    (Action::Down, [1, 4, 2, 1]),
    (Action::Up, [1, 5, 2, 1]),
    (Action::Wait, [0, 3, 1, 0]),
    (Action::Signal, [0, 4, 2, 0]),
    (Action::SetPriority, [0, 3, 3, 1]),
    (Action::SetNice, [0, 0, 0, 5]),
    (Action::Yield, [1, 2, 1, 1]),
    (Action::Work, [2, 1, 0, 6]),
    (Action::Sleep, [8, 0, 0, 2]),
];

/// The scenario of run `index` of a hunt in a solution in C. It is the same on every host.
pub(in crate::hunt) fn for_pintos(part: Part, seed: u64, index: u64) -> Plan {
    let mut rng = rng_of(part, seed, index);
    loop {
        let mut generator = Generator::new(part, rng.fork());
        if part == Part::Sleep {
            // That part is done before there are priorities.
            generator.priorities = vec![DEFAULT_PRIORITY];
        }
        let mut plan = match (part, index % 8) {
            (Part::Sleep | Part::Ready | Part::Locks, 7) if index % 32 == 7 => generator.race(),
            (Part::Ready | Part::Locks, 3) | (Part::Mlfqs, 5) => {
                Plan::new(generator.waiters_in_one_queue())
            }
            (Part::Sleep, 0 | 4)
            | (Part::Ready | Part::Mlfqs, 0..=2 | 4)
            | (Part::Locks, 0..=2 | 4 | 5) => Plan::new(generator.handoffs(false)),
            // The usual shapes go by the index too.
            _ => generator.plan(rng.u64(..1_000)).with_one_first_thread(part),
        };
        plan.mlfqs = part == Part::Mlfqs;
        if !plan.has_circle() && plan.ticks() <= LONGEST * if index % 100 == 13 { 8 } else { 1 } {
            return plan;
        }
    }
}

impl Generator {
    /// Threads that hand the CPU to each other by their calls alone. With no sleeps, a mistake in the
    /// timer cannot hide one in the locks.
    fn handoffs(&mut self, with_time: bool) -> Vec<PlannedThread> {
        let mut actions = vec![if self.part == Part::Sleep {
            Action::Sleep
        } else {
            Action::Acquire
        }];
        for (kind, weights) in WEIGHTS {
            let weight = weights[self.part as usize]
                + 2 * u32::from(with_time && matches!(kind, Action::Work | Action::Sleep));
            if !self.one_in(3) {
                actions.extend((0..weight).map(|_| kind));
            }
        }
        self.locks = self.one_of(&[1, 2, 2, 3]);
        self.span = self.span.min(if self.part == Part::Mlfqs { 60 } else { 3 });
        let mut threads: Vec<PlannedThread> = Vec::new();
        let mut priority = self.one_of(&[DEFAULT_PRIORITY, 10]);
        for position in 0..self.rng.u32(2..=6) as usize {
            let count = self.rng.u32(1..=if position == 0 { 9 } else { 6 });
            let steps = self.actions(&actions, count, None);
            // A thread that is higher than its creator runs at once, until it has to wait.
            priority = match self.part {
                Part::Sleep => DEFAULT_PRIORITY,
                _ if position == 0 => priority,
                _ => self
                    .one_of(&[
                        priority + 4,
                        priority + 2,
                        priority + 1,
                        priority,
                        priority - 3,
                    ])
                    .clamp(0, 63),
            };
            self.priorities.extend([priority, (priority + 5).min(63)]);
            threads.push(PlannedThread {
                start: (position == 0).then_some(0),
                ..PlannedThread::new(priority, 0, steps)
            });
            if position > 0 {
                let parent = if self.one_in(3) {
                    self.below(position)
                } else {
                    0
                };
                let steps = &threads[parent].steps;
                let earliest = steps
                    .iter()
                    .rposition(|step| matches!(step, Step::Spawn(_)))
                    .map_or(0, |last| last + 1);
                let room = steps.len() + 1 - earliest;
                let place = earliest + self.below(room).min(self.below(room));
                threads[parent].steps.insert(place, Step::Spawn(position));
            }
        }
        threads
    }

    /// Locks are taken in the order of their numbers, so they form no circle. `outer` is held throughout.
    fn actions(&mut self, actions: &[Action], count: u32, outer: Option<u32>) -> Vec<Step> {
        let (mut steps, mut held): (Vec<Step>, Vec<u32>) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let highest = held.last().copied().or(outer);
            let next = highest.map_or(0, |highest| highest + 1);
            let free = (next < self.locks).then(|| self.rng.u32(next..self.locks));
            match (self.one_of(actions), free) {
                (Action::Acquire, Some(lock)) => {
                    held.push(lock);
                    steps.push(Step::Acquire(lock, 0));
                }
                (Action::Try, Some(lock)) => {
                    // A failure skips to the release, so what lies between must nest.
                    let count = self.rng.u32(..=count.min(4));
                    let inside = self.actions(actions, count, Some(lock));
                    steps.extend(
                        [Step::TryAcquire(lock)]
                            .into_iter()
                            .chain(inside)
                            .chain([Step::Release(lock)]),
                    );
                }
                (Action::Acquire | Action::Try | Action::Release, _) if !held.is_empty() => {
                    steps.push(Step::Release(held.remove(self.below(held.len()))))
                }
                (kind @ (Action::Wait | Action::Signal), _) => {
                    let lock = highest.unwrap_or(self.locks - 1);
                    let step = if matches!(kind, Action::Wait) {
                        Step::Wait(lock, 0)
                    } else {
                        self.one_of(&[
                            Step::Signal(lock),
                            Step::Signal(lock),
                            Step::Broadcast(lock),
                        ])
                    };
                    steps.extend(if highest.is_none() {
                        vec![Step::Acquire(lock, 0), step, Step::Release(lock)]
                    } else {
                        vec![step]
                    });
                }
                (Action::Down, _) => steps.push(Step::Down(0, 0)),
                (Action::Up, _) => steps.push(Step::Up(0)),
                (Action::SetPriority, _) => steps.push(Step::SetPriority(self.priority())),
                (Action::SetNice, _) => steps.push(Step::SetNice(self.nice())),
                (Action::Work, _) => steps.push(Step::Work(self.length())),
                (Action::Sleep, _) if self.part == Part::Sleep && self.one_in(12) => {
                    steps.push(Step::Sleep(self.one_of(&[0, -1, -100])))
                }
                (Action::Sleep, _) => steps.push(Step::Sleep(self.length())),
                _ => steps.push(Step::Yield),
            }
        }
        steps.extend(std::iter::from_fn(|| {
            (!held.is_empty()).then(|| Step::Release(held.remove(self.below(held.len()))))
        }));
        steps
    }

    /// Threads gather in one queue, some get donations there, and the first thread lets them out one by one.
    fn waiters_in_one_queue(&mut self) -> Vec<PlannedThread> {
        const SHARED: u32 = 9;
        let inside = |step: Step| vec![Step::Acquire(SHARED, 0), step, Step::Release(SHARED)];
        let (join, serve) = match self.rng.u32(..4) {
            0 => (vec![Step::Down(0, 0)], vec![Step::Up(0)]),
            1 => (inside(Step::Down(0, 0)), vec![Step::Up(0)]),
            _ => (inside(Step::Wait(SHARED, 0)), inside(Step::Signal(SHARED))),
        };
        let (count, has_donors) = (self.rng.u32(2..=4), self.part != Part::Ready);
        let mut scripts: Vec<Vec<Step>> = (0..count)
            .map(|own| {
                if has_donors {
                    [&[Step::Acquire(own, 0)], &join[..], &[Step::Release(own)]].concat()
                } else {
                    join.clone()
                }
            })
            .collect();
        for _ in 0..if has_donors { self.rng.u32(..3) } else { 0 } {
            let lock = self.rng.u32(..count);
            scripts.push(vec![Step::Acquire(lock, 0), Step::Release(lock)]);
        }
        let [low, high] = if self.part == Part::Mlfqs {
            [Step::SetNice(20), Step::SetNice(0)]
        } else {
            [Step::SetPriority(0), Step::SetPriority(63)]
        };
        let mut first: Vec<Step> = (1..=scripts.len())
            .flat_map(|child| {
                if self.part == Part::Mlfqs {
                    vec![Step::Spawn(child), Step::Sleep(1)]
                } else {
                    vec![Step::Spawn(child)]
                }
            })
            .collect();
        let is_high = self.one_in(2);
        for _ in 0..count {
            first.extend(if is_high {
                [&[high], &serve[..], &[low]].concat()
            } else {
                serve.clone()
            });
        }
        let others = scripts.into_iter().map(|steps| PlannedThread {
            start: None,
            nice: (self.part == Part::Mlfqs).then(|| self.rng.i64(0..=10)),
            ..PlannedThread::new(self.rng.i64(28..=34), 0, steps)
        });
        [PlannedThread::new(0, 0, first)]
            .into_iter()
            .chain(others)
            .collect()
    }

    /// A chain of hand-offs whose threads go round several times, under ticks that come anywhere.
    fn race(&mut self) -> Plan {
        let mut threads = self.handoffs(true);
        for thread in &mut threads {
            // Most waits for a signal or a unit would end the run early.
            thread.steps.retain(|step| {
                !matches!(step, Step::Sleep(..=0))
                    && (!matches!(step, Step::Down(..) | Step::Wait(..)) || self.one_in(2))
            });
            thread.rounds = if thread.spawns() {
                1
            } else {
                self.rng.i64(1..=4)
            };
        }
        Plan {
            jitter: Some(self.rng.u64(..1_000)),
            ..Plan::new(threads)
        }
    }
}

impl Plan {
    /// The plan with no time-outs, and with a first thread that creates each other one when it would have arrived.
    fn with_one_first_thread(mut self, part: Part) -> Self {
        for step in self.threads.iter_mut().flat_map(|thread| &mut thread.steps) {
            *step = match *step {
                Step::Acquire(lock, timeout) if timeout % 3 == 1 && part != Part::Sleep => {
                    Step::TryAcquire(lock)
                }
                Step::Acquire(lock, _) => Step::Acquire(lock, 0),
                Step::Down(_, ticks @ 1..) if ticks % 2 == 0 || part == Part::Sleep => {
                    Step::Sleep(ticks.min(LONGEST_SLEEP))
                }
                Step::Down(semaphore, _) => Step::Down(semaphore, 0),
                Step::Wait(_, ticks @ 1..) if part == Part::Sleep => {
                    Step::Sleep(ticks.min(LONGEST_SLEEP))
                }
                Step::Wait(lock, _) => Step::Wait(lock, 0),
                // The assignment says not to worry about overflow, and courses prescribe an `int`.
                Step::Sleep(ticks) => Step::Sleep(ticks.clamp(-LONGEST_SLEEP, LONGEST_SLEEP)),
                Step::SleepUntil(tick) => Step::SleepUntil(tick.min(LONGEST_SLEEP)),
                Step::Spawn(child) => Step::Spawn(child + 1),
                Step::SetNice(_) if part != Part::Mlfqs => Step::Yield,
                other => other,
            };
        }
        let mut arrivals: Vec<(i64, usize)> = self
            .threads
            .iter_mut()
            .zip(1..)
            .filter_map(|(thread, position)| Some((thread.start.take()?, position)))
            .collect();
        arrivals.sort_unstable();
        let (mut steps, mut now) = (Vec::new(), 0);
        for (tick, position) in arrivals {
            steps.extend(
                (std::mem::replace(&mut now, tick) < tick).then_some(Step::SleepUntil(tick)),
            );
            steps.push(Step::Spawn(position));
        }
        let priority = if matches!(part, Part::Ready | Part::Locks) {
            63
        } else {
            DEFAULT_PRIORITY
        };
        self.threads
            .insert(0, PlannedThread::new(priority, 0, steps));
        for thread in self.threads.iter_mut().filter(|_| part != Part::Mlfqs) {
            thread.nice = None;
        }
        Self {
            slice: DEFAULT_SLICE,
            ..self
        }
    }

    /// Whether threads could each hold a lock that the next waits for.
    fn has_circle(&self) -> bool {
        let mut order: Vec<(u32, u32)> = Vec::new();
        for thread in &self.threads {
            let mut held: Vec<u32> = Vec::new();
            for &step in &thread.steps {
                if let Step::Acquire(lock, _) | Step::Wait(lock, _) = step {
                    order.extend(
                        held.iter()
                            .filter(|&&other| other != lock)
                            .map(|&other| (other, lock)),
                    );
                }
                match step {
                    Step::Acquire(lock, _) | Step::TryAcquire(lock) => held.push(lock),
                    Step::Release(lock) => held.retain(|&other| other != lock),
                    _ => {}
                }
            }
        }
        // What is left when the pairs that lead nowhere are taken away, one round after another, is a circle.
        loop {
            let before = order.clone();
            order.retain(|&(_, then)| before.iter().any(|&(first, _)| first == then));
            if order.len() == before.len() {
                return !order.is_empty();
            }
        }
    }

    /// A bound on how long it lasts.
    fn ticks(&self) -> i64 {
        let steps = || {
            self.threads
                .iter()
                .map(|thread| thread.steps.iter().copied())
        };
        let work = steps().flatten().map(|step| {
            if let Step::Work(ticks) = step {
                ticks
            } else {
                0
            }
        });
        let rest = |step: Step| {
            if let Step::Sleep(ticks @ ..ENDLESS) | Step::SleepUntil(ticks) = step {
                ticks
            } else {
                0
            }
        };
        work.sum::<i64>()
            + steps()
                .map(|steps| steps.map(rest).sum())
                .max()
                .unwrap_or(0)
    }
}

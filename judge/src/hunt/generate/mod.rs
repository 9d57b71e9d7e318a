//! Scenarios that reach the corners of one part of the lab.
//!
//! Each scenario draws its own few priorities, lengths and kinds of step. Few values make ties and
//! races common, and leaving kinds out lets the others pile up.

mod any_policy;
mod pintos;
mod shapes;

pub(super) use any_policy::for_any_policy;
pub(super) use pintos::for_pintos;

use fastrand::Rng;
use sched_plan::Part;

use super::{
    oversized_plans::oversized,
    plan::{DEFAULT_SLICE, Plan, Step},
    spread::on_several_cpus,
};

/// Where a clock or a length kept in too few bits, or a wheel with too few spokes, goes wrong.
const EDGES: [i64; 8] = [64, 100, 128, 256, 1_024, 4_096, 32_768, 65_536];
/// Lengths of sleep that overflow narrow integers. A run that has one ends long before it is over.
const FAR_EDGES: [i64; 6] = [1 << 20, 1 << 24, 1 << 31, 1 << 32, 1 << 48, 1 << 62];
/// The oversized plans come from this run on, when the faults that a small scenario shows have mostly been
/// found, and again after each `BETWEEN_GIANTS`.
const FIRST_GIANT: u64 = 490;
const BETWEEN_GIANTS: u64 = 2_000;

#[derive(Clone, Copy)]
enum Kind {
    Work,
    Sleep,
    Yield,
    Acquire,
    TimedAcquire,
    Release,
    Down,
    Up,
    Condition,
    SetPriority,
    SetNice,
}

/// How often each kind is drawn for the sleep, ready, locks and MLFQS parts.
const WEIGHTS: [(Kind, [u32; 4]); 11] = [
    (Kind::Work, [2, 5, 3, 8]),
    (Kind::Sleep, [6, 2, 4, 4]),
    (Kind::Yield, [1, 2, 1, 1]),
    (Kind::Acquire, [1, 3, 8, 2]),
    (Kind::TimedAcquire, [2, 1, 4, 1]),
    (Kind::Release, [1, 1, 2, 1]),
    (Kind::Down, [5, 2, 1, 1]),
    (Kind::Up, [5, 2, 1, 1]),
    (Kind::Condition, [2, 2, 1, 1]),
    (Kind::SetPriority, [0, 2, 2, 1]),
    (Kind::SetNice, [0, 1, 0, 3]),
];

struct Generator {
    rng: Rng,
    part: Part,
    kinds: Vec<Kind>,
    priorities: Vec<i64>,
    nices: Vec<i64>,
    /// The longest that most spells of work and sleep are.
    span: i64,
    /// One of the `EDGES`, near which some sleeps end instead.
    edge: Option<i64>,
    /// The tick at which the first threads arrive.
    epoch: i64,
    locks: u32,
}

fn rng_of(part: Part, seed: u64, index: u64) -> Rng {
    let run = Rng::with_seed(index * 4 + part as u64).u64(..);
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ run)
}

/// The scenario of run `index` of a hunt. It is the same on every host.
pub(super) fn generate(part: Part, seed: u64, index: u64) -> Plan {
    let rng = |part: Part| rng_of(part, seed, index);
    if part == Part::Balance {
        return on_several_cpus(
            Generator::new(Part::Ready, rng(Part::Ready)).plan(index),
            Rng::with_seed(seed ^ index << 20),
        );
    }
    let number = (index % BETWEEN_GIANTS).checked_sub(FIRST_GIANT);
    number
        .and_then(|number| oversized(part, number, rng(part)))
        .unwrap_or_else(|| Generator::new(part, rng(part)).plan(index))
}

impl Generator {
    fn new(part: Part, rng: Rng) -> Self {
        let mut generator = Self {
            rng,
            part,
            kinds: Vec::new(),
            priorities: Vec::new(),
            nices: Vec::new(),
            span: 1,
            edge: None,
            epoch: 0,
            locks: 1,
        };
        generator.kinds.push(if part == Part::Sleep {
            Kind::Sleep
        } else {
            Kind::Work
        });
        for (kind, weights) in WEIGHTS {
            if !generator.one_in(4) {
                generator
                    .kinds
                    .extend((0..weights[part as usize]).map(|_| kind));
            }
        }
        for _ in 0..generator
            .rng
            .u32(1..=if part == Part::Locks { 7 } else { 5 })
        {
            let (priority, nice) = (generator.rng.i64(0..=63), generator.rng.i64(-20..=20));
            let priority = generator.one_of(&[
                priority, priority, priority, priority, 0, 1, 30, 31, 32, 62, 63,
            ]);
            let nice = generator.one_of(&[nice, nice, nice / 5, nice / 5, 0, 0, -20, 20]);
            // Neighbours tell `>` from a test that is off by one.
            let neighbour = generator
                .priorities
                .last()
                .copied()
                .filter(|_| generator.one_in(5));
            generator
                .priorities
                .push(neighbour.map_or(priority, |other| other ^ 1));
            generator.nices.push(nice);
        }
        generator.locks = generator.rng.u32(1..=4);
        generator.span = match part {
            Part::Mlfqs => generator.one_of(&[6, 12, 40, 110, 110, 250]),
            _ => generator.one_of(&[2, 3, 5, 5, 9, 20]),
        };
        // Going through so many ticks takes time, so the later edges are rare.
        let edge = generator.one_of(&EDGES).min(generator.one_of(&EDGES));
        match (part, generator.rng.u32(..240)) {
            // The MLFQS reports on every tick, so it goes so far only in a oversized plan.
            (Part::Sleep | Part::Ready | Part::Locks, 0) => {
                generator.epoch = 65_536 - generator.rng.i64(1..=2 * generator.span)
            }
            (Part::Sleep, 1..24) => generator.edge = Some(edge),
            (Part::Sleep, 24..40) => {
                generator.epoch = edge - generator.rng.i64(1..=2 * generator.span)
            }
            (Part::Mlfqs, 1..100) => {
                generator.epoch = (100 - generator.rng.i64(0..=2 * generator.span)).max(0)
            }
            _ => {}
        }
        generator
    }

    fn plan(mut self, index: u64) -> Plan {
        let mut duration = None;
        let threads = match (self.part, index % 100) {
            (Part::Locks, 7) => self.chain(30..=70),
            (Part::Locks, turn) if turn % 5 == 1 => self.chain(2..=6),
            (Part::Ready, turn) if turn % 20 == 1 => self.chain(2..=4),
            (Part::Ready | Part::Locks, turn) if turn % 5 == 2 => self.contention(2..=6),
            (Part::Ready, turn) if turn % 5 == 3 => self.queue(),
            (Part::Locks | Part::Mlfqs, turn) if turn % 10 == 3 => self.queue(),
            (Part::Sleep, 19 | 69) => self.many_sleepers(10..=80),
            (Part::Sleep, turn) if turn % 20 == 15 => {
                self.edge = Some(self.one_of(&FAR_EDGES));
                duration = Some(self.epoch + 12 * self.span);
                self.mixed_steps(1..=5, 4)
            }
            (Part::Locks, 58) => self.contention(20..=70),
            (Part::Mlfqs, turn) if turn % 50 == 9 => self.long_run(),
            (_, 99) if index % 1_000 == 99 => self.many_sleepers(260..=300),
            (_, 49 | 99) => self.mixed_steps(34..=80, 3),
            (_, turn) if turn % 10 == 4 => self.mixed_steps(6..=18, 4),
            _ => self.mixed_steps(1..=5, 8),
        };
        Plan {
            mlfqs: self.part == Part::Mlfqs,
            slice: self.one_of(&[DEFAULT_SLICE, DEFAULT_SLICE, DEFAULT_SLICE, 0, 1, 2, 3, 7]),
            duration,
            ..Plan::new(threads)
        }
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    /// `usize` differs between hosts, and so would the draw.
    fn below(&mut self, count: usize) -> usize {
        self.rng.u32(..count as u32) as usize
    }

    fn one_of<V: Copy>(&mut self, values: &[V]) -> V {
        values[self.below(values.len())]
    }

    fn priority(&mut self) -> i64 {
        self.one_of(&self.priorities.clone())
    }

    fn nice(&mut self) -> i64 {
        self.one_of(&self.nices.clone())
    }

    fn length(&mut self) -> i64 {
        self.rng.i64(1..=self.span)
    }

    fn wait(&mut self) -> i64 {
        match self.edge {
            Some(edge) if self.rng.u32(..3) == 0 => edge + self.rng.i64(-1..=self.span),
            _ => self.length(),
        }
    }

    fn timeout(&mut self) -> i64 {
        if self.part == Part::Sleep || self.one_in(2) {
            self.wait()
        } else {
            0
        }
    }

    /// About `count` steps that leave no lock held. `outer` are held throughout.
    fn steps(&mut self, count: u32, outer: &[u32]) -> Vec<Step> {
        let (mut steps, mut held): (Vec<Step>, Vec<u32>) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let (lock, semaphore) = (
                self.rng.u32(..self.locks),
                self.rng.u32(..self.locks.div_ceil(3)),
            );
            let is_held = held.contains(&lock) || outer.contains(&lock);
            let drawn = self.below(self.kinds.len());
            let kind = self.kinds[drawn];
            match kind {
                Kind::Work => steps.push(Step::Work(self.length())),
                Kind::Sleep if self.one_in(3) => steps.push(Step::SleepUntil(
                    self.epoch + self.span * self.rng.i64(1..=3),
                )),
                Kind::Sleep => steps.push(Step::Sleep(self.wait())),
                Kind::Yield => steps.push(Step::Yield),
                Kind::Acquire if !is_held => {
                    held.push(lock);
                    steps.push(Step::Acquire(lock, 0));
                }
                // A time-out skips to the release, so what lies between must nest.
                Kind::TimedAcquire if !is_held => {
                    steps.push(Step::Acquire(lock, self.wait()));
                    let inside = self.rng.u32(..=count / 2);
                    steps.extend(self.steps(inside, &[outer, &held, &[lock]].concat()));
                    steps.push(Step::Release(lock));
                }
                Kind::Release if !held.is_empty() => {
                    steps.push(Step::Release(held.remove(self.below(held.len()))))
                }
                Kind::Down => steps.push(Step::Down(semaphore, self.timeout())),
                Kind::Up => steps.push(Step::Up(semaphore)),
                Kind::Condition => {
                    let wait = Step::Wait(lock, self.timeout());
                    let step =
                        self.one_of(&[wait, wait, Step::Signal(lock), Step::Broadcast(lock)]);
                    match is_held {
                        true => steps.push(step),
                        false => steps.extend([Step::Acquire(lock, 0), step, Step::Release(lock)]),
                    }
                }
                Kind::SetPriority => steps.push(Step::SetPriority(self.priority())),
                Kind::SetNice => steps.push(Step::SetNice(self.nice())),
                Kind::Acquire | Kind::TimedAcquire | Kind::Release => {
                    steps.push(Step::Sleep(self.length()))
                }
            }
        }
        self.release_all(held, &mut steps);
        steps
    }

    /// Releases the `held` locks in any order, and sometimes with work between them.
    fn release_all(&mut self, mut held: Vec<u32>, steps: &mut Vec<Step>) {
        while !held.is_empty() {
            steps.push(Step::Release(held.remove(self.below(held.len()))));
            if self.one_in(4) {
                steps.push(Step::Work(self.length()));
            }
        }
    }
}

//! The ways in which the threads of a scenario are set against each other.

use std::ops::RangeInclusive;

use sched_plan::Part;

use super::Generator;
use crate::hunt::plan::{DEFAULT_PRIORITY, PlannedThread, Step};

impl Generator {
    /// Threads that take any steps, some of them spawned by others.
    pub(super) fn mixed_steps(
        &mut self,
        count: RangeInclusive<u32>,
        most_steps: u32,
    ) -> Vec<PlannedThread> {
        let (spread, spawns) = (self.one_of(&[0, 1, 1, 3]) * self.span, self.one_in(2));
        let mut threads: Vec<PlannedThread> = Vec::new();
        for position in 0..self.rng.u32(count) as usize {
            let (count, start) = (
                self.rng.u32(1..=most_steps),
                self.epoch + self.rng.i64(0..=spread),
            );
            let mut thread = PlannedThread::new(self.priority(), start, self.steps(count, &[]));
            thread.nice = (self.part != Part::Sleep
                && self.one_in(if self.part == Part::Mlfqs { 2 } else { 6 }))
            .then(|| self.nice());
            if spawns && (1..8).contains(&position) && self.one_in(2) {
                thread.start = None;
                for _ in 0..self.one_of(&[1, 1, 2]) {
                    let parent = self.below(position);
                    let place = self.below(threads[parent].steps.len() + 1);
                    threads[parent].steps.insert(place, Step::Spawn(position));
                }
            }
            threads.push(thread);
        }
        threads
    }

    /// Each link holds its own lock and wants that of the one before. Donors come and go, and the
    /// first link may close the cycle.
    pub(super) fn chain(&mut self, length: RangeInclusive<u32>) -> Vec<PlannedThread> {
        let (length, span) = (self.rng.u32(length), self.span);
        // Links that are all low pass a donation the whole way.
        let is_low = length > 6 || self.one_in(2);
        let mut threads: Vec<PlannedThread> = Vec::new();
        for link in 0..length {
            let closes = link == 0 && length <= 6 && self.one_in(3);
            let wanted = link.checked_sub(1).or(closes.then_some(length - 1));
            let mut steps = vec![Step::Acquire(link, 0), Step::Sleep(self.rng.i64(1..=2))];
            let timeout = if length <= 6 && self.one_in(3) {
                self.rng.i64(1..=4 * span)
            } else {
                0
            };
            steps.extend(wanted.map(|lock| Step::Acquire(lock, timeout)));
            steps.push(self.one_of(&[
                Step::Sleep(4 * span),
                Step::Work(4 * span),
                Step::Down(0, 4 * span),
            ]));
            if self.one_in(4) {
                steps.push(Step::SetPriority(self.priority()));
            }
            steps.extend(wanted.map(Step::Release));
            steps.push(Step::Release(link));
            let priority = if is_low {
                self.rng.i64(0..=4)
            } else {
                self.priority()
            };
            threads.push(PlannedThread::new(priority, self.epoch, steps));
        }
        for donor in 0..self.rng.u32(1..=3) {
            let lock = if donor == 0 {
                length - 1
            } else {
                self.rng.u32(..length)
            };
            let steps = vec![Step::Acquire(lock, self.timeout()), Step::Release(lock)];
            threads.push(PlannedThread::new(
                self.rng.i64(5..=63),
                self.epoch + 2 + self.rng.i64(0..=span),
                steps,
            ));
        }
        threads
    }

    /// One thread holds several locks while many others come to want them.
    pub(super) fn contention(&mut self, waiters: RangeInclusive<u32>) -> Vec<PlannedThread> {
        let waiters = self.rng.u32(waiters);
        self.locks = if waiters > 6 {
            self.one_of(&[1, 12, waiters])
        } else {
            self.locks
        };
        let all: Vec<u32> = (0..self.locks).collect();
        let mut steps: Vec<Step> = all.iter().map(|&lock| Step::Acquire(lock, 0)).collect();
        steps.push(self.one_of(&[Step::Sleep(self.span + 1), Step::Work(self.span + 1)]));
        steps.extend(self.steps(2, &all));
        self.release_all(all, &mut steps);
        let mut threads = vec![PlannedThread::new(
            self.priority() / self.rng.i64(1..=4),
            self.epoch,
            steps,
        )];
        for _ in 0..waiters {
            let lock = self.rng.u32(..self.locks);
            let mut steps = vec![Step::Acquire(lock, self.timeout() * self.rng.i64(0..=2))];
            let inside = self.rng.u32(..3);
            steps.extend(self.steps(inside, &[lock]));
            steps.push(Step::Release(lock));
            let priority = if waiters > 6 {
                self.rng.i64(0..=63)
            } else {
                self.priority()
            };
            threads.push(PlannedThread::new(
                priority,
                self.epoch + self.length(),
                steps,
            ));
        }
        threads
    }

    /// Threads that wait in one queue, the ready queue included, while donations move them about in it.
    pub(super) fn queue(&mut self) -> Vec<PlannedThread> {
        const SHARED: u32 = 9;
        let (count, span) = (self.rng.u32(2..=5), self.span);
        let inside = |step: Step| vec![Step::Acquire(SHARED, 0), step, Step::Release(SHARED)];
        let (join, serve) = match self.rng.u32(..5) {
            0 => (vec![Step::Down(0, 0)], vec![Step::Up(0)]),
            1 => (
                inside(Step::Wait(SHARED, 0)),
                inside(self.one_of(&[Step::Signal(SHARED), Step::Broadcast(SHARED)])),
            ),
            2 => (inside(Step::Work(1)), Vec::new()),
            _ => (
                vec![Step::Sleep(1), Step::Work(2 * span)],
                vec![Step::Work(span)],
            ),
        };
        let mut server = match serve.is_empty() {
            true => inside(Step::Sleep(3 * span)),
            false => vec![Step::Sleep(self.rng.i64(1..=3 * span))],
        };
        server.extend(serve.repeat(count as usize));
        let mut threads = vec![PlannedThread::new(self.priority(), self.epoch, server)];
        for own in 0..count {
            let steps = [&[Step::Acquire(own, 0)], &join[..], &[Step::Release(own)]].concat();
            threads.push(PlannedThread::new(
                self.priority() / self.rng.i64(1..=2),
                self.epoch + self.rng.i64(0..=span),
                steps,
            ));
        }
        for _ in 0..self.rng.u32(1..=3) {
            let lock = self.rng.u32(..count);
            let steps = vec![Step::Acquire(lock, self.timeout()), Step::Release(lock)];
            threads.push(PlannedThread::new(
                self.priority(),
                self.epoch + self.rng.i64(1..=2 * span),
                steps,
            ));
        }
        threads
    }

    /// More threads asleep, due and ready at once than a fixed table has room for.
    pub(super) fn many_sleepers(&mut self, count: RangeInclusive<u32>) -> Vec<PlannedThread> {
        let (count, spread) = (self.rng.u32(count), self.one_of(&[0, 1, self.span]));
        let thread = |generator: &mut Self| {
            let steps = vec![
                Step::Sleep(2 + generator.rng.i64(0..=spread)),
                Step::Work(1),
            ];
            PlannedThread::new(generator.priority(), generator.epoch, steps)
        };
        (0..count).map(|_| thread(self)).collect()
    }

    /// Long spells of work and rest, in which the load average rises high and falls again.
    pub(super) fn long_run(&mut self) -> Vec<PlannedThread> {
        let count = self.one_of(&[1, 2, 3, 6, 12, 40]);
        let each = self.one_of(&[600, 2_000, 7_000]) / count;
        let thread = |generator: &mut Self| {
            let rest = Step::Sleep(generator.one_of(&[1, 150, 900, 3_000]));
            let steps = vec![Step::Work(each), rest, Step::Work(generator.length())];
            PlannedThread {
                nice: Some(generator.nice()),
                ..PlannedThread::new(DEFAULT_PRIORITY, 0, steps)
            }
        };
        (0..count).map(|_| thread(self)).collect()
    }
}

//! The feedback queue by rules 1 to 5, and as a plain loop over ticks in the order of rule 10.

use std::collections::VecDeque;

use fastrand::Rng;
use sched_core::Tick;

use super::{Handle, Model, id, judge};
use crate::{simulate, thread};

const LOWEST: u32 = 2;

struct Mlfq {
    /// By thread, its level and the ticks that it has used there.
    threads: Vec<(u32, u64)>,
    slice: u64,
    allotment: u64,
    boost: u64,
}

impl Mlfq {
    fn level(&self, thread: &Handle) -> u32 {
        self.threads[id(thread)].0
    }
}

impl Model for Mlfq {
    fn choices(&mut self, queue: &[Handle], _: Tick) -> Vec<usize> {
        queue
            .iter()
            .min_by_key(|thread| self.level(thread))
            .map(id)
            .into_iter()
            .collect()
    }

    fn outranks(&mut self, queue: &[Handle], running: &Handle, _: Tick) -> Option<bool> {
        Some(
            queue
                .iter()
                .any(|thread| self.level(thread) < self.level(running)),
        )
    }

    fn slice(&self, thread: &Handle, _: u64) -> u64 {
        let (level, used) = self.threads[id(thread)];
        let slice = self.slice << level;
        if level == LOWEST {
            slice
        } else {
            slice.min(slice * self.allotment - used)
        }
    }

    fn requeues(&mut self, _: &Handle) -> bool {
        true
    }

    fn created(&mut self, _: &Handle, _: Option<&Handle>) {
        self.threads.push((0, 0));
    }

    fn ticked(&mut self, _: &[Handle], running: Option<&Handle>, now: Tick) {
        if let Some(running) = running {
            let (level, used) = &mut self.threads[id(running)];
            *used += 1;
            if *level < LOWEST && *used == (self.slice << *level) * self.allotment {
                (*level, *used) = (*level + 1, 0);
            }
        }
        if now.0.is_multiple_of(self.boost) {
            self.threads.fill((0, 0));
        }
    }
}

#[test]
fn the_highest_level_runs() {
    for (allotment, boost) in [(1, 100), (2, 13), (3, 0)] {
        let model = |slice| Mlfq {
            threads: Vec::new(),
            slice,
            allotment,
            boost,
        };
        judge(
            &format!("ready=mlfq allotment={allotment} boost={boost}"),
            model,
        );
    }
}

#[derive(Clone, Copy, Default)]
struct Job {
    start: u64,
    work: u64,
    /// It naps after each burst.
    burst: u64,
    done: u64,
    level: usize,
    used: u64,
    wakes: Option<u64>,
}

const NAP: u64 = 3;

fn strict_chart(mut jobs: Vec<Job>, slices: [u64; 3], boost: u64, bumps: bool) -> String {
    let (mut levels, mut chart) = ([const { VecDeque::<usize>::new() }; 3], String::new());
    let mut nappers: Vec<usize> = Vec::new();
    for now in 0.. {
        if jobs.iter().all(|job| job.done == job.work) {
            break;
        }
        if now % boost == 0 {
            let lower: Vec<usize> = levels[1..]
                .iter_mut()
                .rev()
                .flat_map(std::mem::take)
                .collect();
            levels[0].extend(lower);
            jobs.iter_mut()
                .for_each(|job| (job.level, job.used) = (0, 0));
        }
        levels[0].extend((0..jobs.len()).filter(|&index| jobs[index].start == now));
        for index in nappers.extract_if(.., |index| jobs[*index].wakes == Some(now)) {
            let level = &mut levels[jobs[index].level];
            level.insert(if bumps { 0 } else { level.len() }, index);
        }
        let Some(index) = levels.iter_mut().find_map(VecDeque::pop_front) else {
            chart.push('.');
            continue;
        };
        chart += &index.to_string();
        let job = &mut jobs[index];
        (job.done, job.used) = (job.done + 1, job.used + 1);
        let slice_ends = job.used == slices[job.level];
        if slice_ends {
            (job.level, job.used) = (2.min(job.level + 1), 0);
        }
        if job.done == job.work {
        } else if job.done.is_multiple_of(job.burst) {
            job.wakes = Some(now + 1 + NAP);
            nappers.push(index);
        } else if slice_ends {
            levels[job.level].push_back(index);
        } else {
            levels[job.level].push_front(index);
        }
    }
    chart
}

#[test]
fn strict_order_is_that_of_a_plain_loop_over_ticks() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut jobs: Vec<Job> = (0..4)
            .map(|_| Job {
                start: rng.u64(..12),
                work: rng.u64(1..40),
                burst: rng.u64(2..15),
                ..Job::default()
            })
            .collect();
        jobs.sort_by_key(|job| job.start);
        let (slices, boost, bumps) = ([(); 3].map(|()| rng.u64(1..7)), rng.u64(5..40), rng.bool());
        let written = |(index, job): (usize, &Job)| {
            let naps = (job.work - 1) / job.burst;
            let steps = format!(
                "repeat {naps}; work {}; sleep {NAP}; end; work {}",
                job.burst,
                job.work - naps * job.burst
            );
            thread(
                &format!("t{index}"),
                &format!("start = {}", job.start),
                &steps,
            )
        };
        let scenario: Vec<String> = jobs.iter().enumerate().map(written).collect();
        let [top, middle, bottom] = slices;
        let flags = format!(
            "ready=mlfq strict_order=1 slice0={top} slice1={middle} slice2={bottom} boost={boost} io_bump={}",
            u8::from(bumps)
        );
        assert_eq!(
            simulate(&flags, &scenario).chart(),
            strict_chart(jobs, slices, boost, bumps),
            "seed {seed}"
        );
    }
}

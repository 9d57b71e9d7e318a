//! The multilevel queue and the feedback queue of Chinese courses, as plain loops over ticks.

use std::collections::VecDeque;

use fastrand::Rng;

use crate::{simulate, thread};

#[derive(Clone, Copy)]
struct Job {
    start: u64,
    work: u64,
    /// 0 is the top.
    level: usize,
}

fn jobs(rng: &mut Rng) -> (Vec<Job>, Vec<String>) {
    let mut jobs: Vec<Job> = (0..6)
        .map(|_| Job {
            start: rng.u64(..25),
            work: rng.u64(1..12),
            level: rng.usize(..3),
        })
        .collect();
    jobs.sort_by_key(|job| job.start);
    let written = |(index, job): (usize, &Job)| {
        thread(
            &format!("t{index}"),
            &format!("start = {}; priority = {}", job.start, 2 - job.level),
            &format!("work {}", job.work),
        )
    };
    let scenario = jobs.iter().enumerate().map(written).collect();
    (jobs, scenario)
}

/// `orders` are numbered as the parameter is. With `demotes`, the end of a slice leads a level down.
fn chart(mut jobs: Vec<Job>, orders: [u64; 3], slices: [u64; 3], demotes: bool) -> String {
    let (mut levels, mut chart) = ([const { VecDeque::<usize>::new() }; 3], String::new());
    // The running job, and what it has used of its slice.
    let mut running: Option<(usize, u64)> = None;
    let mut has_begun = vec![false; jobs.len()];
    for now in 0.. {
        if jobs.iter().all(|job| job.work == 0) {
            break;
        }
        (0..jobs.len())
            .filter(|&index| jobs[index].start == now)
            .for_each(|index| levels[jobs[index].level].push_back(index));
        if let Some((index, used)) = running {
            let Job { level, work, .. } = jobs[index];
            let is_outranked = levels[..level].iter().any(|queue| !queue.is_empty())
                || (orders[level] == 3
                    && levels[level].iter().any(|&other| jobs[other].work < work));
            if orders[level] == 0 && (used == slices[level] || is_outranked) {
                jobs[index].level = 2.min(level + usize::from(demotes && used == slices[level]));
                levels[jobs[index].level].push_back(index);
                running = None;
            } else if is_outranked {
                levels[level].push_front(index);
                running = None;
            }
        }
        if running.is_none()
            && let Some(level) = levels.iter().position(|queue| !queue.is_empty())
        {
            let key = |&position: &usize| match (orders[level], levels[level][position]) {
                (2, index) if !has_begun[index] => jobs[index].work,
                (3, index) => jobs[index].work,
                _ => 0,
            };
            let position = (0..levels[level].len()).min_by_key(key).unwrap();
            running = levels[level].remove(position).map(|index| (index, 0));
        }
        chart += &running.map_or(".".into(), |(index, _)| index.to_string());
        running = running.and_then(|(index, used)| {
            (jobs[index].work, has_begun[index]) = (jobs[index].work - 1, true);
            (jobs[index].work > 0).then_some((index, used + 1))
        });
    }
    chart
}

#[test]
fn each_level_follows_its_own_policy() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let ((jobs, scenario), orders, slices) = (
            jobs(rng),
            [(); 3].map(|()| rng.u64(..4)),
            [(); 3].map(|()| rng.u64(1..5)),
        );
        let flags: String = (0..3)
            .map(|level| {
                format!(
                    " order{0}={1} quantum{0}={2}",
                    2 - level,
                    orders[level],
                    slices[level]
                )
            })
            .collect();
        assert_eq!(
            simulate(&format!("ready=mlq{flags}"), &scenario).chart(),
            chart(jobs, orders, slices, false),
            "seed {seed}"
        );
    }
}

#[test]
fn a_preempted_thread_goes_to_the_back_of_its_level_with_a_fresh_slice() {
    for seed in 0..300 {
        let (mut jobs, scenario) = jobs(&mut Rng::with_seed(seed));
        jobs.iter_mut().for_each(|job| job.level = 0);
        assert_eq!(
            simulate("ready=mlfq slice=1 boost=0 fresh_slice=1", &scenario).chart(),
            chart(jobs, [0; 3], [1, 2, 4], true),
            "seed {seed}"
        );
    }
}

//! What each policy promises, against seeded threads that try to get more.

use fastrand::Rng;
use sched_core::{Event, ObjectKind};
use sched_trace::Item;

use crate::{Simulated, simulate, thread};

const END: usize = 3000;

/// One round of each way to game a policy, for a thread whose nice is `nice`.
fn tricks(rng: &mut Rng, nice: i8) -> [String; 7] {
    let (burst, nap) = (rng.u8(1..6), rng.u8(1..4));
    [
        format!("work {burst}"),
        format!("work {burst}; sleep {nap}"),
        format!("work {burst}; yield"),
        format!("work {burst}; set_nice {nice}"),
        format!("work {burst}; set_nice 20; set_nice {nice}"),
        format!("work {burst}; set_priority 0; set_priority 40"),
        format!("work {burst}; acquire l timeout {nap}; release l"),
    ]
}

/// Thread 0 is a hog that holds `l`, the last thread runs `round` from `start`, and all others are hogs.
fn contest(flags: &str, hogs: usize, keys: &str, round: &str) -> Simulated {
    simulate(
        flags,
        &[
            format!("limits.ticks = {END}\n"),
            thread("holder", "priority = 40", "acquire l; work 100000"),
            thread(
                "hog",
                &format!("priority = 40; count = {}", hogs - 1),
                "work 100000",
            ),
            thread(
                "gamer",
                &format!("priority = 40; {keys}"),
                &format!("repeat 100000; {round}; end"),
            ),
        ],
    )
}

fn ticks_of(run: &Simulated, thread: usize) -> f64 {
    run.cpu()
        .iter()
        .filter(|&&id| id == Some(thread as u64))
        .count() as f64
}

#[test]
fn no_trick_earns_more_than_a_fair_share() {
    for (ready, seed) in ["stride", "eevdf", "cfs", "lottery"]
        .into_iter()
        .flat_map(|ready| (0..25).map(move |seed| (ready, seed)))
    {
        let mut rng = Rng::with_seed(seed);
        let (hogs, slice, start, nice) = (
            rng.usize(2..9),
            rng.u8(1..6),
            rng.usize(300..1500),
            rng.i8(-12..=5),
        );
        // Linux's table is within 1% of these weights.
        let (weight, error) = match ready {
            "eevdf" => (0.8_f64.powi(nice.into()), 0.001),
            "cfs" => (0.8_f64.powi(nice.into()), 0.02),
            _ => (1.0, 0.0),
        };
        let fair = (END - start) as f64 * weight / (weight + hogs as f64);
        let slack = error * fair
            + match ready {
                "lottery" => 4.0 * (fair * f64::from(slice)).sqrt(),
                // A latency for the gamer, whose turns are longer by its weight.
                "cfs" => 8.0 * f64::from(slice) * weight.max(1.0),
                _ => 2.0 * f64::from(slice) + 1.0,
            };
        for (index, round) in tricks(&mut rng, nice).iter().enumerate() {
            let run = contest(
                &format!("ready={ready} slice={slice}"),
                hogs,
                &format!("start = {start}; nice = {nice}"),
                round,
            );
            let got = ticks_of(&run, hogs);
            let place = format!("{ready}, seed {seed}, {round}: {got} against {fair}");
            assert!(got <= fair + slack, "{place}");
            assert!(![0, 3].contains(&index) || got >= fair - slack, "{place}");
        }
    }
}

#[test]
fn mlfq_starves_nobody_and_no_trick_stays_on_top() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (hogs, slice, boost) = (rng.usize(2..5), rng.usize(1..11), rng.usize(1..40));
        for round in tricks(&mut rng, 0) {
            let cpu = contest(
                &format!("ready=mlfq slice={slice} boost={boost}"),
                hogs,
                "start = 20",
                &round,
            )
            .cpu();
            // One boost brings a hog to the top, where each of the others has at most two slices.
            let patience = boost + 4 * slice + 2 * slice * (hogs + 1);
            for hog in 0..hogs as u64 {
                assert!(
                    cpu.split(|&id| id == Some(hog))
                        .all(|wait| wait.len() <= patience),
                    "seed {seed}, {round}"
                );
            }
            let run = contest(
                &format!("ready=mlfq slice={slice} boost=0"),
                hogs,
                "start = 200",
                &round,
            );
            let fair = (END - 200) as f64 / (hogs + 1) as f64;
            assert!(
                ticks_of(&run, hogs) <= fair + 11.0 * slice as f64,
                "seed {seed}, {round}"
            );
        }
    }
}

#[test]
fn a_stream_of_short_jobs_starves_a_long_one_under_sjf_but_not_under_hrrn() {
    for long in [5, 17, 40] {
        let jobs = [
            thread("short", "count = 2", "repeat 200; work 2; yield; end"),
            thread("long", "start = 1", &format!("work {long}")),
        ];
        let began = |flags| simulate(flags, &jobs).chart().find('2').unwrap();
        // A short job has waited 2 for work of 2, so the long one must wait for longer than its work.
        assert!((long..=long + 3).contains(&began("ready=hrrn")), "{long}");
        assert_eq!(began("ready=sjf"), 800);
    }
}

#[test]
fn sjf_gives_the_least_mean_turnaround_of_jobs_that_arrive_together() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let mut works: Vec<u64> = (0..4).map(|_| rng.u64(1..20)).collect();
        let jobs: Vec<String> = works
            .iter()
            .enumerate()
            .map(|(index, work)| thread(&format!("t{index}"), "", &format!("work {work}")))
            .collect();
        let total_in_a_random_order = |_| {
            rng.shuffle(&mut works);
            works
                .iter()
                .zip([4, 3, 2, 1])
                .map(|(work, waiting)| work * waiting)
                .sum::<u64>()
        };
        let least = (0..500).map(total_in_a_random_order).min().unwrap();
        assert_eq!(
            simulate("ready=sjf", &jobs)
                .metrics
                .turnaround
                .unwrap()
                .mean,
            least as f64 / 4.0
        );
    }
}

#[test]
fn rm_misses_exactly_when_response_time_analysis_says_so() {
    let mut verdicts = [0; 2];
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let tasks = [rng.u64(4..8), rng.u64(8..14), rng.u64(14..30)]
            .map(|period| (period, rng.u64(1..=period / 2)));
        // A job fits if there is a time by its deadline at which all work released so far is done.
        let fits = |last: usize| {
            (1..=tasks[last].0).any(|time| {
                tasks[..=last]
                    .iter()
                    .map(|(period, work)| time.div_ceil(*period) * work)
                    .sum::<u64>()
                    <= time
            })
        };
        let is_schedulable = (0..3).all(fits);
        let load: f64 = tasks
            .iter()
            .map(|&(period, work)| work as f64 / period as f64)
            .sum();
        assert!(is_schedulable || load > 3.0 * (2_f64.cbrt() - 1.0));
        let threads: Vec<String> = tasks
            .iter()
            .rev()
            .map(|(period, work)| {
                thread(
                    &format!("t{period}"),
                    &format!("period = {period}; jobs = 20"),
                    &format!("work {work}"),
                )
            })
            .collect();
        assert_eq!(
            simulate("ready=rm", &threads).metrics.missed_deadlines == 0,
            is_schedulable,
            "{tasks:?}"
        );
        verdicts[usize::from(is_schedulable)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 40), "{verdicts:?}");
}

#[test]
fn under_the_ceiling_a_holder_has_the_ceiling_and_nobody_waits_for_a_lock() {
    let mut deadlocks_otherwise = 0;
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut ceilings = [0; 3];
        let mut users = Vec::new();
        let threads: Vec<String> = (0..5).map(|index| {
            let (priority, outer) = (10 * rng.u8(1..6), rng.usize(..3));
            let inner = (outer + rng.usize(1..3)) % 3;
            [outer, inner].iter().for_each(|&lock| ceilings[lock] = priority.max(ceilings[lock]));
            users.push((priority, outer, inner));
            let say = "say {priority}";
            let steps = format!("acquire l{outer}; {say}; work 3; acquire l{inner}; {say}; work 2; release l{outer}; {say}; work 1; release l{inner}; {say}");
            thread(&format!("t{index}"), &format!("priority = {priority}; start = {}", rng.u8(..12)), &steps)
        }).collect();
        let run = simulate("locks=ceiling slice=0 keep_place=1", &threads);
        for (index, &(base, outer, inner)) in users.iter().enumerate() {
            let said = run
                .said
                .iter()
                .filter_map(|line| line.strip_prefix(&format!("t{index}: ")));
            let right = [
                ceilings[outer],
                ceilings[outer].max(ceilings[inner]),
                ceilings[inner],
                base,
            ];
            assert_eq!(
                said.map(|text| text.parse().unwrap()).collect::<Vec<u8>>(),
                right,
                "seed {seed}"
            );
        }
        let waits = |(_, item)| matches!(item, Item::Event(Event::Block { on: Some(object), .. }) if object.kind == ObjectKind::Lock);
        assert!(!run.recording.items().any(waits), "seed {seed}");
        deadlocks_otherwise +=
            u32::from(simulate("locks=inherit slice=0", &threads).metrics.outcome == "deadlock");
    }
    assert!(deadlocks_otherwise > 10, "{deadlocks_otherwise}");
}

#[test]
fn a_ceiling_in_the_file_takes_the_place_of_the_highest_user() {
    let parts = [
        "ceilings.l = 50\n".into(),
        thread(
            "t",
            "priority = 10",
            "acquire l; say {priority}; release l; say {priority}",
        ),
    ];
    assert_eq!(simulate("locks=ceiling", &parts).said, ["t: 50", "t: 10"]);
}

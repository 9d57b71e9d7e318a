//! Each policy against its numbered rules, and the property that its source states.

use fastrand::Rng;

use crate::{simulate, thread};

/// The waiters, which arrive in this order, in the order in which they are woken.
fn wake_order(flags: &str, waiters: [(&str, &str); 2]) -> String {
    let waiter = |index: usize| {
        let (keys, steps) = waiters[index];
        thread(
            &format!("w{index}"),
            &format!("start = {}; {keys}", 10 * index),
            &steps.replace("WAIT", "down s; say up"),
        )
    };
    let run = simulate(
        flags,
        &[
            thread("main", "start = 30", "up s; sleep 30; up s"),
            waiter(0),
            waiter(1),
        ],
    );
    run.said.concat().replace(": up", "")
}

#[test]
fn turnaround_is_that_of_the_textbook() {
    for (short_start, first_come, shortest) in [(0, 110.0, 50.0), (10, 103.33, 50.0)] {
        let jobs = [
            thread("long", "", "work 100"),
            thread(
                "short",
                &format!("count = 2; start = {short_start}"),
                "work 10",
            ),
        ];
        let mean = |flags| {
            (simulate(flags, &jobs).metrics.turnaround.unwrap().mean * 100.0).round() / 100.0
        };
        assert_eq!(
            (mean("ready=fifo slice=0"), mean("ready=srtf")),
            (first_come, shortest)
        );
    }
}

#[test]
fn no_policy_beats_srtf_on_mean_turnaround() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let job = |index| {
            thread(
                &format!("t{index}"),
                &format!("start = {}; priority = {}", rng.u8(..30), rng.u8(..64)),
                &format!("work {}", rng.u8(1..25)),
            )
        };
        let jobs: Vec<String> = (0..6).map(job).collect();
        let mean = |ready| {
            simulate(&format!("ready={ready}"), &jobs)
                .metrics
                .turnaround
                .unwrap()
                .mean
        };
        for other in [
            "fifo", "priority", "mlfq", "mlfqs", "stride", "eevdf", "edf", "sjf", "hrrn", "cfs",
            "lottery",
        ] {
            assert!(mean("srtf") <= mean(other), "seed {seed}, {other}");
        }
    }
}

#[test]
fn srtf_is_told_the_whole_burst_and_preempts_only_for_less() {
    let chart = |first: &str, second: &str| {
        simulate(
            "ready=srtf",
            &[thread("a", "", first), thread("b", "start = 1", second)],
        )
        .chart()
    };
    assert_eq!(chart("work 6", "work 5"), "00000011111");
    assert_eq!(
        chart(
            "repeat 3; repeat 2; work 1; end; end",
            "work 2; say x; work 2"
        ),
        "0111100000"
    );
    assert_eq!(chart("work 2; yield; work 5", "work 3"), "0011100000");
    assert_eq!(
        wake_order("ready=srtf", [("", "WAIT; work 9"), ("", "WAIT; work 2")]),
        "w1w0"
    );
}

#[test]
fn mlfq_demotes_and_lengthens_the_slice() {
    let busy = [thread("t", "count = 2", "work 12")];
    assert_eq!(
        simulate("ready=mlfq slice=1", &busy).chart(),
        "010011000011110000111101"
    );
    assert_eq!(
        simulate("ready=mlfq slice=1 allotment=2 levels=2 growth=5", &busy).chart(),
        "010100000111110000011111"
    );
}

#[test]
fn mlfq_puts_a_newcomer_on_top() {
    let threads = [
        thread("old", "", "work 12"),
        thread("new", "start = 8", "work 1"),
    ];
    assert_eq!(
        simulate("ready=mlfq slice=2", &threads).chart(),
        "0000000010000"
    );
    assert_eq!(
        wake_order("ready=mlfq", [("", "work 5; WAIT"), ("", "WAIT")]),
        "w1w0"
    );
}

#[test]
fn mlfq_cannot_be_gamed_by_giving_up_the_cpu_early() {
    let gamer = thread(
        "gamer",
        "",
        "set_priority 0; repeat 3; work 3; say {priority}; sleep 1; end",
    );
    assert_eq!(
        simulate("ready=mlfq", &[gamer]).said,
        ["gamer: 63", "gamer: 62", "gamer: 62"]
    );
}

#[test]
fn mlfq_boost_ends_starvation_and_grants_a_full_slice() {
    let threads = [
        thread("long", "", "work 8; say {now}"),
        thread("short", "count = 40; start = '4 + 4*i'", "work 4"),
    ];
    assert_eq!(simulate("ready=mlfq boost=0", &threads).said, ["long: 168"]);
    assert_eq!(simulate("ready=mlfq boost=20", &threads).said, ["long: 24"]);
    // Thread 1 is three ticks into its slice at the boost, and still gets four more.
    assert_eq!(
        &simulate("ready=mlfq boost=7", &[thread("t", "count = 2", "work 20")]).chart()[..12],
        "000011111110"
    );
}

#[test]
fn stride_keeps_any_two_threads_within_one_slice_of_their_ratio() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let tickets: Vec<f64> = (0..5).map(|_| f64::from(rng.u16(1..200))).collect();
        let threads: Vec<String> = tickets
            .iter()
            .enumerate()
            .map(|(id, count)| {
                thread(
                    &format!("t{id}"),
                    &format!("tickets = {count}"),
                    "work_until 1000",
                )
            })
            .collect();
        let mut used = [0.0; 5];
        for id in simulate("ready=stride slice=1", &threads).cpu() {
            used[id.unwrap() as usize] += 1.0;
            for (a, b) in (0..5).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let ideal = (used[a] + used[b]) * tickets[a] / (tickets[a] + tickets[b]);
                assert!(
                    (used[a] - ideal).abs() <= 1.0,
                    "seed {seed}: {used:?} for {tickets:?}"
                );
            }
        }
    }
}

#[test]
fn a_sleeper_saves_up_no_credit_under_the_share_policies() {
    for ready in ["stride", "eevdf"] {
        let threads = [
            thread("busy", "", "work_until 1100"),
            thread("sleeper", "", "sleep 1000; work_until 1100"),
        ];
        let after = &simulate(&format!("ready={ready}"), &threads).chart()[1000..1100];
        assert!(
            (46..=54).contains(&after.matches('1').count()),
            "{ready}: {after}"
        );
        assert_eq!(
            wake_order(
                &format!("ready={ready}"),
                [
                    ("priority = 0; nice = 9", "WAIT"),
                    ("priority = 63", "WAIT")
                ]
            ),
            "w0w1"
        );
    }
}

#[test]
fn stride_takes_tickets_from_the_effective_priority() {
    let threads = [
        thread(
            "holder",
            "priority = 9",
            "acquire a; work_until 600; release a",
        ),
        thread("other", "priority = 9", "work_until 600"),
        thread(
            "waiter",
            "priority = 29; start = 200",
            "acquire a; release a",
        ),
    ];
    let chart = simulate("ready=stride slice=1", &threads).chart();
    assert_eq!(
        (
            chart[..200].matches('0').count(),
            chart[300..500].matches('0').count()
        ),
        (100, 150)
    );
}

#[test]
fn eevdf_keeps_each_thread_within_one_request_of_its_share() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let request = rng.u8(1..7);
        let nices: Vec<i32> = (0..6).map(|_| rng.i32(-10..=10)).collect();
        let weights: Vec<f64> = nices
            .iter()
            .map(|&nice| crate::models::WEIGHTS[(nice + 20) as usize] as f64)
            .collect();
        let threads: Vec<String> = nices
            .iter()
            .enumerate()
            .map(|(id, nice)| {
                thread(
                    &format!("t{id}"),
                    &format!("nice = {nice}"),
                    "work_until 2000",
                )
            })
            .collect();
        let mut used = [0.0; 6];
        for (elapsed, id) in
            (1..).zip(simulate(&format!("ready=eevdf request={request}"), &threads).cpu())
        {
            used[id.unwrap() as usize] += 1.0;
            for (used, weight) in used.iter().zip(&weights) {
                let lag = f64::from(elapsed) * weight / weights.iter().sum::<f64>() - used;
                assert!(
                    lag.abs() <= f64::from(request) + 0.01,
                    "seed {seed}: lag {lag} at {elapsed}"
                );
            }
        }
    }
}

#[test]
fn eevdf_preempts_for_an_earlier_deadline_and_follows_nice() {
    assert_eq!(
        simulate(
            "ready=eevdf",
            &[
                thread("a", "", "work 4"),
                thread("b", "nice = -10; start = 1", "work 2")
            ]
        )
        .chart(),
        "011000"
    );
    assert_eq!(
        simulate(
            "ready=eevdf",
            &[
                thread("a", "", "work 1; yield; work 1"),
                thread("b", "", "work 1")
            ]
        )
        .chart(),
        "010"
    );
    let chart = simulate(
        "ready=eevdf",
        &[
            thread("a", "", "set_nice 5; work_until 1000"),
            thread("b", "", "work_until 1000"),
        ],
    )
    .chart();
    assert!(
        (243..=251).contains(&chart.matches('0').count()),
        "336 of 1360 is 24.7%: {chart}"
    );
}

#[test]
fn edf_misses_a_deadline_exactly_when_the_set_needs_more_than_the_cpu() {
    let mut seen = [0, 0];
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let tasks: Vec<(u32, u32)> = (0..3)
            .map(|_| [4, 5, 6, 8, 10, 12, 15][rng.usize(..7)])
            .map(|period| (period, 1 + (period + seed as u32) % (period / 2)))
            .collect();
        let demand: u32 = tasks.iter().map(|(period, work)| 120 / period * work).sum();
        let task = |(id, (period, work)): (usize, &(u32, u32))| {
            thread(
                &format!("t{id}"),
                &format!("period = {period}; jobs = {}", 120 / period),
                &format!("work {work}"),
            )
        };
        let misses = simulate(
            "ready=edf",
            &tasks.iter().enumerate().map(task).collect::<Vec<_>>(),
        )
        .metrics
        .missed_deadlines;
        assert_eq!(misses > 0, demand > 120, "{tasks:?}");
        seen[usize::from(misses > 0)] += 1;
    }
    assert!(seen[0] > 20 && seen[1] > 20, "{seen:?}");
}

#[test]
fn edf_runs_threads_without_a_deadline_last() {
    let threads = [
        thread("free", "priority = 63", "work 3"),
        thread("due", "start = 1; deadline = 2", "work 2"),
    ];
    let run = simulate("ready=edf", &threads);
    assert_eq!(
        (
            run.chart().as_str(),
            run.metrics.jobs,
            run.metrics.missed_deadlines
        ),
        ("01100", 1, 0)
    );
    assert_eq!(simulate("", &threads).metrics.missed_deadlines, 1);
    assert_eq!(
        wake_order(
            "ready=edf",
            [("deadline = 90", "WAIT"), ("deadline = 50", "WAIT")]
        ),
        "w1w0"
    );
}

#[test]
fn mlfqs_follows_its_formulas() {
    let steps = "say {priority}; work 3; say {recent_cpu} {priority}; work 1; say {priority}; set_priority 0; set_nice 3; say {priority}; \
                 work 96; say {load_avg} {recent_cpu} {priority}; spawn child";
    let threads = [
        thread("t", "priority = 5", steps),
        thread("child", "start = 'spawn'", "say {nice} {recent_cpu}"),
    ];
    // After 1 s the load is 1/60, so recent_cpu is 100/31 + 3.
    assert_eq!(
        simulate("ready=mlfqs", &threads).said,
        [
            "t: 63",
            "t: 3.00 63",
            "t: 62",
            "t: 56",
            "t: 0.02 6.22 55",
            "child: 3 6.22"
        ]
    );
    assert_eq!(
        simulate(
            "ready=mlfqs",
            &[thread(
                "t",
                "nice = -2",
                "sleep 100; say {recent_cpu} {priority}"
            )]
        )
        .said,
        ["t: -2.00 63"]
    );
}

#[test]
fn mlfqs_takes_no_donation() {
    let threads = [
        thread(
            "holder",
            "nice = 10",
            "acquire a; sleep 2; say {priority}; release a",
        ),
        thread("waiter", "start = 1", "acquire a; release a"),
    ];
    assert_eq!(simulate("ready=mlfqs", &threads).said, ["holder: 43"]);
}

#[test]
fn mlfqs_does_not_overflow_at_a_load_of_a_hundred_thousand() {
    let crowd = thread("t", "count = 150000; nice = 20", "work_until 7001");
    let run = simulate(
        "ready=mlfqs",
        &[
            thread("main", "nice = -20", "sleep 7000; say {load_avg}"),
            crowd,
        ],
    );
    let load: f64 = run.said[0]["main: ".len()..].parse().unwrap();
    assert!(
        (load - 150_000.0 * (1.0 - (59.0_f64 / 60.0).powi(70))).abs() < 1.0 && load > 100_000.0,
        "{load}"
    );
}

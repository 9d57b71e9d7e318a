//! rt-app's workloads, sweeps, and `bench`.

use serde_json::Value;

use crate::support::{Desk, Done};

fn play(json: &str, flags: &str) -> Done {
    let desk = Desk::new();
    desk.write("w.json", json);
    desk.run(&format!("run w.json --format json {flags}"))
}

/// The ticks at which `thread` does something of that kind.
fn ticks(run: &Value, thread: &str, kind: &str) -> Vec<u64> {
    let events = run["events"].as_array().unwrap().iter();
    events
        .filter(|event| event["thread"] == thread && event["kind"] == kind)
        .map(|event| event["tick"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_chain_of_tasks_loads_the_cpu_by_the_sum_of_its_runs() {
    let workload = r#"{ /* 700 + 300 + 1000 us in every 10 ms */
        "tasks": {
            "beat": { "delay": 1000, "resume": "first", "timer": { "ref": "tick", "period": 10000 }, },
            "first": { "priority": -5, "suspend", "run": 700, "lock": "m", "signal": "c", "unlock": "m", "run": 300, "mem": 4096 },
            "second": { "lock": "m", "wait": { "ref": "c", "mutex": "m" }, "unlock": "m", "run0": 1000, "iorun": 1 } // and so on
        },
        "global": { "duration": 1, "calibration": "CPU0" } }"#;
    for (flags, length) in [
        ("", 10_000),
        ("--tick 50us", 20_000),
        ("--ready fifo --machine qemu", 10_000),
    ] {
        let run = play(workload, flags)
            .exits(0)
            .says("left out: `iorun`, `mem`")
            .json();
        assert_eq!(
            (run["ticks"].as_u64(), run["metrics"]["idle_share"].as_f64()),
            (Some(length), Some(0.8)),
            "{flags}"
        );
    }
    play(workload, "--tick 1ms")
        .exits(0)
        .says("times are rounded");
}

#[test]
fn a_timer_that_is_missed_starts_afresh_unless_it_is_absolute() {
    for (mode, wakes) in [("relative", [20, 70, 90]), ("absolute", [20, 80, 100])] {
        let phase = |run: u32, rounds: u32| {
            format!(
                r#"{{ "loop": {rounds}, "run": {run}000, "timer": {{ "ref": "unique", "period": 20000, "mode": "{mode}" }} }}"#
            )
        };
        let workload = format!(
            r#"{{ "tasks": {{ "t": {{ "instance": 2, "loop": 1, "phases": {{ "a": {}, "b": {}, "c": {} }} }} }} }}"#,
            phase(10, 1),
            phase(30, 1),
            phase(10, 4)
        );
        let run = play(&workload, "--cpus 2").exits(0).json();
        assert_eq!(
            [
                &ticks(&run, "t/0", "wake")[..3],
                &ticks(&run, "t/1", "wake")[..3]
            ],
            [wakes; 2],
            "{mode}"
        );
    }
}

#[test]
fn barriers_forks_affinity_and_real_time_priorities_work() {
    let meeting = r#"{ "tasks": {
        "quick": { "instance": 2, "loop": 3, "sleep": 1000, "barrier": "all of us" },
        "slow": { "loop": 3, "cpus": [2], "runtime": 5000, "barrier": "all of us", "fork": "child" },
        "child": { "instance": 0, "loop": 1, "sem_post": "s" },
        "last": { "loop": 3, "sem_wait": "s", "yield": "" } } }"#;
    let run = play(meeting, "").exits(0).json();
    assert_eq!(
        ["quick/0", "quick/1", "slow", "last"].map(|thread| ticks(&run, thread, "exit")),
        [[15]; 4]
    );
    assert_eq!(
        run["metrics"]["cpu_busy"],
        serde_json::json!([0.0, 0.0, 1.0])
    );
    let ranked = r#"{ "global": { "default_policy": "SCHED_FIFO" }, "tasks": {
        "low": { "loop": 1, "priority": 80, "run": 5000 }, "high": { "loop": 1, "priority": 99, "delay": 1000, "run": 2000 } } }"#;
    let run = play(ranked, "").exits(0).json();
    assert_eq!(
        ["high", "low"].map(|thread| ticks(&run, thread, "exit")),
        [[3], [7]]
    );
}

#[test]
fn what_cannot_be_run_is_named_with_its_line() {
    for (task, message) in [
        (
            r#""policy": "SCHED_DEADLINE""#,
            "w.json:2: schedlab has no `SCHED_DEADLINE`",
        ),
        (
            r#""phases": { "a": { "cpus": [0] }, "b": { "cpus": [1] } }"#,
            "an affinity that changes",
        ),
        (r#""exec": 5"#, "older grammar"),
        (r#""run": -1"#, "w.json:2: expected a whole number"),
        (r#""run": 1 "run": 2"#, "w.json:2: expected `,` or `}`"),
        (r#""timer": 5"#, "needs an object with `period`"),
        (r#""fork": "nobody""#, "names no task"),
        (&format!(r#""x": {}"#, "[".repeat(100_000)), "nest deeper"),
        ("/* no end", "no `*/`"),
    ] {
        play(&format!("{{ \"tasks\": {{ \"t\": {{\n{task} }} }} }}"), "")
            .exits(2)
            .says(message);
    }
    play(r#"{ "tasks": { "t": { "run": 1000 } } }"#, "")
        .exits(0)
        .says("so it runs for 10 s");
    Desk::new()
        .run("run convoy --tick 1ms")
        .exits(2)
        .says("rt-app");
}

#[test]
fn a_sweep_gives_a_table_and_a_curve_for_each_figure() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "title = '<b>'\n[[thread]]\nname = 't'\ncount = 4\nsteps = 'work 12'",
    );
    let has_rows = |line: &str, rows: &str| {
        let words = desk
            .run(line)
            .exits(0)
            .out
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        assert!(words.contains(rows), "{words}");
    };
    // The four wait for 0, 1, 2 and 3 slices before they first run.
    has_rows(
        "compare s.toml --ready fifo,fcfs --sweep slice=2..6:2",
        "response mean: slice fifo fcfs 2 3.00 18.00 4 6.00 18.00 6 9.00 18.00",
    );
    has_rows(
        "compare s.toml --ready fifo --sweep cpus=1,2,4",
        "ticks: cpus fifo 1 48 2 24 4 12",
    );
    has_rows(
        "compare s.toml --ready fcfs --sweep switch=0..1",
        "ticks: switch fcfs 0 48 1 51",
    );
    let page = desk
        .run("compare s.toml --ready fifo,fcfs --sweep slice=2..6:2 --format html")
        .says("fifo at 4: 6</title>")
        .says("<polyline");
    assert!(!page.out.contains("<b>"));
    for (range, message) in [
        ("slice=3..1", "such as"),
        ("slice=0..99999999999", "give a step"),
        ("cpus=0..2", "1 to 64"),
        ("bost=1..2", "boost"),
    ] {
        desk.run(&format!("compare s.toml --sweep {range}"))
            .exits(2)
            .says(message);
    }
}

#[test]
fn bench_reports_each_queue_and_survives_one_that_fails() {
    let desk = Desk::new();
    desk.solution("lab");
    let done = desk.run("bench --policy lab --ready bitmap").exits(0);
    let rows: Vec<Vec<&str>> = done
        .out
        .lines()
        .filter(|line| line.starts_with("ready"))
        .map(|line| line.split_whitespace().collect())
        .collect();
    assert_eq!(
        (rows.len(), rows[0][1], rows[1][1], rows[1][7]),
        (2, "custom", "bitmap", "1.00")
    );
    assert!(
        rows.iter()
            .flat_map(|row| &row[2..8])
            .all(|figure| figure.parse::<f64>().unwrap() > 0.0)
    );
    assert_eq!(desk.read("bench.html").matches("<polyline").count(), 2);
    desk.run("new starter").exits(0);
    desk.edit(
        "starter/src/ready.rs",
        "self.threads.pop_front()",
        "panic!(\"on purpose\")",
    );
    desk.run("bench --policy starter --ready custom --sleep custom")
        .exits(1)
        .says("on purpose")
        .says("it polls");
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_run_shows_its_progress_on_a_terminal() {
    let desk = Desk::new();
    desk.write("s.toml", "[[thread]]\nname = 't'\ncount = 2\nsteps = \"repeat 100000000\\nrepeat 9\\nyield\\nend\\nwork 1\\nend\"");
    let watch = "TERM=xterm script -qfec 'echo $$ > pid; exec schedlab run s.toml --format summary' screen > /dev/null &
        until grep -qs 'running: tick [1-9]' screen; do kill -0 $! || exit 1; sleep 0.1; done; kill $(cat pid)";
    desk.shell(watch).exits(0);
}

#[test]
fn a_real_time_task_runs_above_the_fair_ones_which_keep_their_slice() {
    let workload = r#"{ "tasks": { "hog": { "instance": 2, "run": 1000000 },
        "beat": { "policy": "SCHED_FIFO", "priority": 10, "delay": 5000, "run": 1000, "sleep": 9000 } }, "global": { "duration": 1 } }"#;
    for flags in ["", "--ready cfs", "--ready eevdf --param linux=1"] {
        let run = play(workload, flags).exits(0).json();
        assert_eq!(
            ticks(&run, "beat", "switch"),
            (5..1000).step_by(10).collect::<Vec<u64>>(),
            "{flags}"
        );
        assert!(ticks(&run, "hog/1", "switch")[0] <= 3, "{flags}");
        assert_eq!(
            play(workload, &format!("{flags} --machine qemu")).json()["events"],
            run["events"]
        );
    }
}

#[test]
fn the_fair_class_has_linux_settings_for_the_number_of_cpus() {
    // `sched_latency` is 6 ms times 1 + log2 of the CPUs, and two equals have half of it each.
    let hogs = r#"{ "tasks": { "hog": { "instance": 2, "cpus": [0], "run": 1000000 } }, "global": { "duration": 1 } }"#;
    for (cpus, turn) in [(1, 3), (2, 6), (4, 9), (16, 12)] {
        let run = play(hogs, &format!("--cpus {cpus}")).exits(0).json();
        let [first, second] = ["hog/0", "hog/1"].map(|hog| ticks(&run, hog, "switch"));
        assert_eq!(first[9].abs_diff(second[9]), turn, "{cpus}");
    }
    let naps = r#"{ "tasks": { "hog": { "run": 1000000 }, "nap": { "run": 1850, "sleep": 850 } }, "global": { "duration": 1 } }"#;
    let under = |flags: &str| play(naps, flags).exits(0).json()["events"].clone();
    // A tick is 50 us.
    assert!(
        under("") == under("--param wakeup_granularity=20")
            && under("") != under("--param wakeup_granularity=15")
    );
}

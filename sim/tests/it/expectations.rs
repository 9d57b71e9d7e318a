//! Each kind of expectation holds where it should, and fails where it should.

use sched_scenario::{Scenario, builtin};
use sched_sim::Selection;
use sched_trace::{Json, Run, Viewed};
use serde_json::json;

use crate::{simulate, thread};

fn workload() -> String {
    thread("a", "deadline = 5", "work 6; say x -1.5; sleep 4; say x 2")
        + &thread("b", "", "work 2; say y")
}

#[test]
fn each_kind_can_hold_and_can_fail() {
    for (holds, fails, complaint) in [
        (
            "outcome = 'Finished'",
            "outcome = 'deadlock'",
            "expected the outcome `deadlock`, got finished",
        ),
        (
            "said = ['b: y', 'a: x -1.5', 'a: x 2']",
            "said = ['b: y', 'a: x -1.5']",
            "differs at line 3",
        ),
        (
            "order = [['b: *', 'a: x *']]",
            "order = [['a: x 2', 'b: y']]",
            "expected `a: x 2` before `b: y`",
        ),
        (
            "order = [['b: y']]",
            "order = [['c: *']]",
            "expected `c: *` to be said",
        ),
        (
            "rounds = { size = 2, count = 1 }",
            "rounds = { size = 1, count = 2 }",
            "expected round 2 to go b, got a",
        ),
        (
            "rounds = { size = 1, count = 1 }",
            "rounds = { size = 3, count = 1 }",
            "each thread once in round 1",
        ),
        (
            "woke.a = [12]",
            "woke.a = [11]",
            "expected a to wake at [11], got [12]",
        ),
        (
            "woke.b = []",
            "woke.c = []",
            "expected a thread `c` to start",
        ),
        (
            "work = { threads.'*' = 4, within = 2 }",
            "work = { threads.'*' = 4, within = 1 }",
            "expected a to get 4 ± 1 ticks of work, got 6",
        ),
        (
            "share.threads.b = 0.25",
            "share.threads.z = 0.25",
            "expected a thread like `z`",
        ),
        (
            "idle = { min = 0.33, max = 0.34 }",
            "idle.max = 0.3",
            "the idle share to be at most 0.3, got 0.333",
        ),
        (
            "misses = 1",
            "misses = 0",
            "expected 0 missed deadlines, got 1",
        ),
        (
            "numbers = [{ line = 'a: * {}', near = [-1.5, 2], rising = true }]",
            "numbers = [{ line = 'a: x {}', near = [1.5, 2] }]",
            "expected 1.5 ± 0",
        ),
        (
            "numbers = [{ line = 'a: x {}', count = 2, max = 2 }]",
            "numbers = [{ line = 'a: x {}', min = 0 }]",
            "at least 0, got -1.5",
        ),
        (
            "numbers = [{ line = '*: x {}' }]",
            "numbers = [{ line = 'b: {}' }]",
            "expected a line like `b: {}`",
        ),
    ] {
        let unmet = |expect| simulate("", &[workload(), format!("[expect]\n{expect}")]).unmet;
        assert_eq!(unmet(holds), [""; 0], "{holds}");
        assert!(
            unmet(fails).concat().contains(complaint),
            "{fails}: {:?}",
            unmet(fails)
        );
    }
}

#[test]
fn a_formula_notices_a_wrong_load() {
    let case = builtin::find("mlfqs-load-60").unwrap().text;
    assert!(simulate("ready=mlfqs", &[case.into()]).unmet.is_empty());
    assert!(
        simulate("ready=mlfqs", &[case.replace("repeat 60", "repeat 53")]).unmet[0]
            .contains("± 3.5")
    );
}

#[test]
fn a_number_that_is_said_late_is_held_to_the_time_that_it_stands_for() {
    // With one thread the load is 1 − (59/60)^t: 0.033 after 2 s, and 0.635 after 60 s.
    let unmet = |work: u32, every: &str| {
        let steps = thread("main", "", &format!("work {work}; say load {{load_avg}}"));
        let formula = format!("formula = {{ of = 'load_avg', ready = '1'{every} }}");
        simulate(
            "ready=mlfqs",
            &[
                steps,
                format!("[[expect.numbers]]\nline = 'main: load {{}}'\n{formula}\nwithin = 0.02\n"),
            ],
        )
        .unmet
    };
    assert!(unmet(6000, "").is_empty() && unmet(200, ", every = 200").is_empty());
    assert!(unmet(6000, ", every = 200")[0].contains("0.033 ± 0.02 at tick 200"));
}

#[test]
fn json_has_its_promised_fields() {
    let text = [
        thread("late", "start = 2", "say \"hi\"; down s"),
        thread("first", "", "work 3"),
        thread("never", "start = 'spawn'", ""),
    ]
    .concat();
    let scenario = Scenario::parse("test", &text).unwrap();
    let mut viewed = Viewed::new(Run::new(&scenario).keeping_said(), Json::new(Vec::new()));
    sched_sim::run(
        scenario.program(),
        Selection::default().build().unwrap(),
        4,
        &mut viewed,
    );
    let (run, output) = viewed.finish();
    let json: serde_json::Value = serde_json::from_slice(&output.finish(&run).unwrap()).unwrap();
    assert_eq!(
        [
            &json["format"],
            &json["outcome"],
            &json["ticks"],
            &json["idle_ticks"]
        ],
        [&json!(1), &json!("deadlock"), &json!(3), &json!(0)]
    );
    assert_eq!(
        json["said"],
        json!([{ "tick": 3, "thread": "late", "text": "\"hi\"" }])
    );
    assert_eq!(
        json["threads"],
        json!([
            { "name": "late", "start": 2, "first_run": 3, "finish": null, "cpu": 0, "work": 0, "waiting": 1,
              "wakes": 0, "wake_latency_mean": null, "wake_latency_max": null },
            { "name": "first", "start": 0, "first_run": 0, "finish": 3, "cpu": 3, "work": 3, "waiting": 0,
              "wakes": 0, "wake_latency_mean": null, "wake_latency_max": null },
        ])
    );
    assert_eq!(
        json["events"][4],
        json!({ "tick": 3, "thread": "late", "kind": "switch", "reason": "exited", "text": "runs (first exited)" })
    );
}

#[test]
fn metrics_are_those_worked_out_by_hand() {
    // a runs 0-4, b 4-6, a 6-8, and a wakes at 12 on an idle CPU.
    let metrics = simulate("", &[workload()]).metrics;
    let spreads = [
        metrics.response,
        metrics.waiting,
        metrics.turnaround,
        metrics.wake_latency,
    ]
    .map(|spread| spread.map(|it| (it.mean, it.p95, it.max)).unwrap());
    assert_eq!(
        spreads,
        [(2.0, 4, 4), (3.0, 4, 4), (9.0, 12, 12), (0.0, 0, 0)]
    );
    let served: [f64; 2] = [6.0 / 8.0, 2.0 / 6.0];
    assert_eq!(
        metrics.fairness,
        Some((served[0] + served[1]).powi(2) / (2.0 * (served[0].powi(2) + served[1].powi(2))))
    );
    assert_eq!((metrics.switches, metrics.idle_ticks), (6, 4));
    let tail = simulate("ready=fifo", &[thread("t", "count = 100", "work 1")])
        .metrics
        .response
        .unwrap();
    assert_eq!((tail.p95, tail.max), (94, 99));
}

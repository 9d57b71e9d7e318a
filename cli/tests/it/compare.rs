//! `schedlab compare`, and that each example teaches what it says.

use serde_json::Value;

use crate::support::Desk;

fn column(line: &str, pointer: &str) -> Vec<f64> {
    let json = Desk::new()
        .run(&format!("compare {line} --format json"))
        .exits(0)
        .json();
    json["runs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|run| run.pointer(pointer).and_then(Value::as_f64).unwrap())
        .collect()
}

#[test]
fn each_example_shows_its_lesson() {
    assert_eq!(
        column("convoy --ready fifo,srtf", "/turnaround/mean"),
        [110.0, 50.0]
    );
    assert_eq!(
        column("periodic --ready edf,priority", "/missed_deadlines"),
        [0.0, 2.0]
    );
    let starved = column(
        "starvation --ready priority,mlfq,stride,eevdf",
        "/response/max",
    );
    assert!(
        starved[0] == 120.0 && starved[1..].iter().all(|&response| response <= 20.0),
        "{starved:?}"
    );
    let latency = column(
        "interactive --ready fifo,mlfq,mlfqs,eevdf,srtf",
        "/wake_latency/mean",
    );
    assert!(
        latency[1..].iter().all(|&better| better < latency[0]),
        "{latency:?}"
    );
    assert_eq!(
        column("inversion --locks plain,inherit", "/lock_wait/max"),
        [48.0, 8.0]
    );
    Desk::new()
        .run("compare convoy --ready fifo,srtf")
        .says("best turnaround mean:  srtf");
}

#[test]
fn the_kernel_shows_why_countdown_loses_and_counts_the_same_twice() {
    let line = "compare sleepers --sleep countdown,heap --machine qemu --format json";
    let [first, second] = [line, line].map(|line| Desk::new().run(line).exits(0).json());
    assert_eq!(first, second);
    let costs = |run: usize| {
        ["per_tick", "per_switch", "longest_interrupts_off"]
            .map(|name| first["runs"][run]["instructions"][name].as_u64().unwrap())
    };
    let (countdown, heap) = (costs(0), costs(1));
    assert!(
        countdown[0] > 5 * heap[0] && countdown[2] > 2 * heap[2] && heap[1] > 100,
        "{countdown:?} against {heap:?}"
    );
}

#[test]
fn lists_multiply_and_csv_has_a_line_for_each() {
    let csv = Desk::new()
        .run("compare convoy --ready fifo,srtf --sleep heap --locks plain,inherit --format csv")
        .exits(0)
        .out;
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows.iter().map(|row| row[0]).collect::<Vec<_>>(),
        [
            "label",
            "fifo/plain",
            "fifo/inherit",
            "srtf/plain",
            "srtf/inherit"
        ]
    );
    let turnaround = rows[0]
        .iter()
        .position(|&name| name == "turnaround_mean")
        .unwrap();
    assert_eq!(
        [rows[1][turnaround], rows[3][turnaround]],
        ["110.00", "50.00"]
    );
}

#[test]
fn a_run_that_goes_wrong_is_named() {
    Desk::new()
        .run("compare deadlock --ready fifo,srtf")
        .exits(1)
        .says("srtf: finished");
}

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

const HOG: &str = "limits.duration = 1000\n[[thread]]\nname = 'hog'\npriority = 40\nstart = 1\nsteps = 'work 2000'\n\
    [[thread]]\nname = 'sleeper'\nsteps = \"sleep 10\\nwork 1\"\n";

/// The cells after `name`, in the first line of `text` that begins with it.
#[track_caller]
fn row<'a>(text: &'a str, name: &str) -> Vec<&'a str> {
    let rest = text
        .lines()
        .find_map(|line| line.strip_prefix(&format!("{name}  ")))
        .unwrap_or_else(|| panic!("no `{name}` in:\n{text}"));
    rest.split("  ")
        .map(str::trim)
        .filter(|cell| !cell.is_empty())
        .collect()
}

#[test]
fn a_policy_that_starves_a_sleeper_is_not_the_best() {
    let desk = Desk::new();
    desk.write("hog.toml", HOG);
    let done = desk
        .run("compare hog.toml --ready priority,fifo")
        .exits(0)
        .says("Threads were left at the end");
    // Round robin's slices end at 5, 9 and 13.
    assert_eq!(row(&done.out, "wake latency max"), ["990", "3"]);
    assert_eq!(
        row(&done.out, "wake latency of sleeper"),
        ["990.00, max 990", "3.00, max 3"]
    );
    assert_eq!(row(&done.out, "best wake latency mean:"), ["fifo"]);
    desk.run("compare hog.toml --ready priority,fifo --format html")
        .says("waited at least so long")
        .says("priority at 990: 100");
}

#[test]
fn less_work_and_a_deadlock_are_said_before_any_winner() {
    let desk = Desk::new();
    desk.write("hog.toml", HOG.replace("sleep 10\\nwork 1", "work 500"));
    desk.run("compare hog.toml --ready fifo --cpus 1,2")
        .exits(0)
        .says("different amounts of work, from 1000 to 1499");
    let locker = |name: &str, first: &str, second: &str| {
        format!(
            "[[thread]]\nname = '{name}'\nsteps = \"acquire {first}\\nwork 5\\nacquire {second}\\nrelease a\\nrelease b\"\n"
        )
    };
    desk.write(
        "locks.toml",
        format!(
            "limits.duration = 99\n{}{}",
            locker("x", "a", "b"),
            locker("y", "b", "a")
        ),
    );
    let done = desk
        .run("compare locks.toml --ready fifo,fcfs")
        .exits(1)
        .says("do not compete: fifo (deadlock)");
    assert!(!done.out.contains("\nbest "), "{}", done.out);
}

#[test]
fn a_lottery_is_run_under_several_seeds_unless_one_is_chosen() {
    let desk = Desk::new();
    let each = column("interactive --ready lottery --sweep seed=1..4", "/switches");
    let (least, most) = (
        each.iter().copied().fold(f64::MAX, f64::min),
        each.iter().copied().fold(0.0, f64::max),
    );
    let done = desk
        .run("compare interactive --ready lottery,fcfs --seeds 4")
        .exits(0)
        .says("lottery (4 seeds)");
    assert_eq!(
        row(&done.out, "switches")[0],
        format!(
            "{:.1} ({least} to {most})",
            (each.iter().sum::<f64>() * 2.5).round() / 10.0
        )
    );
    assert!(
        !desk
            .run("compare convoy --ready lottery,fcfs --param seed=3")
            .out
            .contains("seeds")
    );
}

#[test]
fn each_side_has_its_own_settings() {
    let desk = Desk::new();
    desk.write(
        "t.csv",
        "process,arrival,burst,priority\nA,0,5,2\nB,1,3,1\n",
    );
    // A 0-1.5, B to 3, A to 4.5, B to 6, A to 8; A 0-5, B to 8; A 0-1, B to 4, A to 8.
    let done = desk
        .run("compare t.csv --urgent low --ready rr:slice=1.5,priority:no_preempt=1,priority")
        .exits(0);
    assert_eq!(
        row(&done.out, "turnaround mean"),
        ["6.500", "6.000", "5.500"]
    );
    let sides = column(
        "moving-costs --balance steal --ready cfs,fifo:balance=global",
        "/migrations",
    );
    assert_eq!(
        sides[1..],
        column(
            "moving-costs --cpus 2 --ready fifo --balance global",
            "/migrations"
        )
    );
    desk.run("compare convoy --ready rr:slice,fcfs")
        .exits(2)
        .says("`slice` needs a value");
    desk.run("compare convoy --ready mlfq:boots=1,fcfs")
        .exits(2)
        .says("did you mean `boost`");
}

#[test]
fn a_sweep_can_have_two_settings_and_shows_the_tails() {
    let done = Desk::new()
        .run("compare interactive --ready mlfq --sweep slice=1,9 --sweep levels=1,3")
        .exits(0);
    let table = done.out.split_once("wake latency p95:\n").unwrap().1;
    assert_eq!(row(table, "slice"), ["mlfq/levels=1", "mlfq/levels=3"]);
    let alone = |levels: u8| {
        column(
            &format!("interactive --ready mlfq --slice 9 --param levels={levels}"),
            "/wake_latency/p95",
        )[0]
        .to_string()
    };
    assert_eq!(row(table, "    9"), [alone(1), alone(3)]);
}

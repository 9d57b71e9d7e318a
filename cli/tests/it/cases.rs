//! The files in `cli/tests/cases`, each of which stands for a kind of input that was once misread.

use crate::{
    exercises::column,
    support::{Desk, Done, MACHINES, checkout},
};

pub(crate) fn run(file: &str, flags: &str) -> Done {
    Done::of(
        Desk::new()
            .command(&format!("run {flags}"))
            .arg(checkout().join("cli/tests/cases").join(file)),
    )
}

#[test]
fn the_tables_give_their_answers() {
    for file in [
        "aligned.txt",
        "commented-header.txt",
        "array.json",
        "longer-headings.md",
        "named-like-totals.csv",
    ] {
        assert_eq!(
            column(run(&format!("tables/{file}"), "--ready sjf"), "finish"),
            "6 9 7",
            "{file}"
        );
    }
    run("tables/no-header.txt", "--ready sjf")
        .exits(2)
        .says("--columns");
    for (file, flags, heading, values) in [
        (
            "no-header.txt",
            "--ready sjf --columns name,arrival,burst",
            "finish",
            "6 9 7",
        ),
        (
            "already-waited.csv",
            "--urgent high --no-preempt",
            "turnaround",
            "41 17 27",
        ),
        (
            "already-waited.csv",
            "--urgent high --no-preempt",
            "arrival",
            "-20 -8 -11",
        ),
        ("with-io.csv", "--ready fcfs", "finish", "11 9"),
        (
            "sjf-two-cpus.csv",
            "--ready sjf --cpus 2",
            "waiting",
            "10 0 16 0",
        ),
        (
            "cycles.csv",
            "--ready fcfs",
            "finish",
            "4000000000000 7000000000000",
        ),
    ] {
        assert_eq!(
            column(run(&format!("tables/{file}"), flags), heading),
            values,
            "{file}"
        );
    }
    run("tables/priority-tie.csv", "--urgent low").says("0 [A] 2 [C] 3 [A] 5 [B] 9");
    run("tables/srtf-tie.csv", "--ready srtf").says("0 [A] 1 [C] 2 [A] 6 [B] 10");
}

#[test]
fn the_scenarios_meet_their_expectations_on_both_machines() {
    for machine in MACHINES {
        run(
            "pinned-arrival-pushes-a-lesser.toml",
            &format!("--machine {machine}"),
        )
        .exits(0);
        run(
            "stride-newcomer-starves-spinner.toml",
            &format!("--machine {machine} --format summary"),
        )
        .exits(0);
    }
}

/// The last of these values are from `fair.c` of Linux 6.1. The others are what rt-app itself does.
#[test]
fn the_rt_app_files_run_as_on_linux() {
    let answer = |file: &str, flags: &str| {
        run(
            &format!("rt-app/{file}.json"),
            &format!("--format answer {flags}"),
        )
        .exits(0)
    };
    for (file, flags, finish) in [
        ("phase-policy", "", "3"),
        ("suspend", "", "3 2"),
        ("timer-mode", "", "30"),
        ("timer-noref", "", "20"),
        ("fork-delay", "", "0 6"),
        ("fifo-two-cpus", "--cpus 2", "20 50 15"),
    ] {
        assert_eq!(column(answer(file, flags), "finish"), finish, "{file}");
    }
    answer("fractional-duration", "")
        .says("[idle] 100\n")
        .says("only a `duration` of whole seconds");
    // `b` wakes at 5. A batch task preempts nobody as it wakes, so it waits for the next tick.
    answer("batch", "").says("0 [hog] 6 [b] 7 [hog] 21");
    // A new task starts one slice behind, and the second's slice is the shorter, so it goes first.
    answer("cfs-slice", "").says("0 [b] 3 [a] 6 [b] 9 [a] 12");
    answer("cfs-slice", "--tick 10us").says("[a] 600 [b] 900 [a] 1200");
    let chart = answer("cfs-min-turn", "").out;
    let words: Vec<&str> = chart.lines().last().unwrap().split(' ').collect();
    let first = words.iter().position(|word| *word == "[b]").unwrap();
    assert_eq!(
        words[first + 1].parse::<u64>().unwrap() - words[first - 1].parse::<u64>().unwrap(),
        75
    );
}

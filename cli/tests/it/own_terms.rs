//! An exercise is read as it is printed, and answered in its own terms. Each answer is worked out by hand.

use crate::{
    cases::run,
    exercises::{FIVE, column, solve},
    support::Desk,
};

#[test]
fn each_kind_of_table_gives_its_schedule() {
    for (file, flags, gantt) in [
        (
            "waited-with-units.csv",
            "--urgent high --no-preempt",
            "0 [B] 6 [C] 9 [A] 13",
        ),
        (
            "last-io-is-idle.csv",
            "--ready fcfs",
            "0 [A] 4 [B] 6 [idle] 10",
        ),
        (
            "clock-and-hours.txt",
            "--ready fcfs",
            "9:00 [A] 10:30 [B] 11:00 [C] 11:15",
        ),
        (
            "portuguese.md",
            "--urgent high",
            "0 [u1] 2 [u2] 5 [u3] 7 [u1] 11",
        ),
        (
            "german.md",
            "--ready srtf",
            "0 [P1] 1 [P2] 4 [P1] 5 [P3] 7 [P1] 12",
        ),
        ("spanish-io.md", "--ready fcfs", "0 [P1] 3 [P2] 8 [P1] 10"),
        (
            "korean-service.md",
            "--ready srtf",
            "0 [A] 2 [B] 4 [A] 8 [C] 15",
        ),
        (
            "units-required.csv",
            "--ready rr --slice 2",
            "0 [P1] 2 [P2] 4 [P1] 6 [P2] 7",
        ),
        (
            "hours-and-minutes.csv",
            "--ready hrrn",
            "7:00 [A] 8:00 [C] 8:10 [B] 8:55",
        ),
        (
            "clock-with-seconds.csv",
            "--ready srtf",
            "0:00:00 [A] 0:00:04 [B] 0:00:07 [A] 0:00:15",
        ),
        (
            "priority-with-remark.csv",
            "--urgent high",
            "0 [A] 1 [B] 3 [C] 6 [A] 10",
        ),
        (
            "one-line-array.tex",
            "--ready sjf",
            "0 [J2] 3 [J3] 8 [J1] 17",
        ),
        (
            "bursts-in-a-cell.tsv",
            "--ready fcfs",
            "0 [A] 2 [B] 6 [A] 7 [B] 9",
        ),
        (
            "settings-above.txt",
            "--ready rr --slice 2 --columns name,arrival,burst",
            "0 [A] 2 [B] 4 [C] 5 [A] 7 [B] 8",
        ),
        (
            "one-device.csv",
            "--ready fcfs --io one",
            "0 [A] 1 [B] 3 [idle] 6 [A] 7 [idle] 10 [B] 11",
        ),
        (
            "two-in-memory.csv",
            "--urgent low --in-memory 2 --admit sjf",
            "0 [A] 1 [B] 4 [A] 9 [C] 13 [D] 15",
        ),
        (
            "feedback-then-sjf.csv",
            "--ready mlfq --conventions chinese --param levels=2 --param slice0=4 --param order1=2",
            "0 [A] 4 [B] 11 [A] 19",
        ),
        (
            "zero-laxity.csv",
            "--ready llf --param at_zero=1",
            "0 [A] 2 [B] 8 [A] 12 [B] 13",
        ),
        ("lifo.csv", "--ready lifo", "0 [A] 4 [C] 6 [B] 9"),
        (
            "virtual-rr.csv",
            "--ready vrr --slice 3",
            "0 [A] 1 [B] 4 [A] 6 [C] 9 [B] 12",
        ),
        (
            "expired-goes-first.csv",
            "--ready rr --slice 2 --param expired_first=1",
            "0 [A] 2 [B] 4 [A] 5 [C] 7",
        ),
    ] {
        run(&format!("tables/{file}"), flags).exits(0).says(gantt);
    }
}

#[test]
fn each_kind_of_table_gives_its_times() {
    for (file, flags, heading, values) in [
        (
            "waited-with-units.csv",
            "--urgent high --no-preempt",
            "turnaround",
            "22 8 14",
        ),
        (
            "clock-and-hours.txt",
            "--ready fcfs",
            "turnaround",
            "1.50 1.50 1.25",
        ),
        (
            "hours-and-minutes.csv",
            "--ready hrrn",
            "turnaround",
            "60 105 30",
        ),
        (
            "clock-with-seconds.csv",
            "--ready srtf",
            "turnaround",
            "15 3",
        ),
        (
            "two-in-memory.csv",
            "--urgent low --in-memory 2 --admit sjf",
            "turnaround",
            "9 3 11 12",
        ),
        (
            "feedback-then-sjf.csv",
            "--ready mlfq --conventions chinese --param levels=2 --param slice0=4 --param order1=2",
            "waiting",
            "7 4",
        ),
    ] {
        assert_eq!(
            column(run(&format!("tables/{file}"), flags), heading),
            values,
            "{file}"
        );
    }
    run(
        "tables/last-io-is-idle.csv",
        "--ready fcfs --format summary",
    )
    .says("0.400");
    run("tables/thousands-point.csv", "--ready sjf")
        .exits(2)
        .says("`2.500`");
    run(
        "tables/settings-above.txt",
        "--ready fcfs --columns name,arrival,burst",
    )
    .says("note:");
    run("tables/ranked-once.csv", "--ready hrrn")
        .says("B 4.00")
        .says("A 1.20")
        .says("C 1.50");
}

#[test]
fn periodic_tasks_have_their_worst_responses_and_their_misses() {
    for (file, ready, title, simulated, analysed, misses) in [
        (
            "deadline-equals-period.csv",
            "rm",
            "rate monotonic",
            "2 8",
            "2 8",
            true,
        ),
        (
            "offset-hides-a-miss.csv",
            "rm",
            "rate monotonic",
            "2 7",
            "2 7",
            true,
        ),
        (
            "rate-not-deadline.csv",
            "rms",
            "rate monotonic",
            "2 4",
            "2 4",
            true,
        ),
        (
            "rate-not-deadline.csv",
            "rm",
            "deadline monotonic",
            "4 2",
            "4 2",
            false,
        ),
        (
            "tasks-named-a-to-d.csv",
            "rm",
            "rate monotonic",
            "1 3 7 9",
            "1 3 7 9",
            false,
        ),
        (
            "long-hyperperiod.csv",
            "rm",
            "rate monotonic",
            "2 5 9 14 20",
            "2 5 9 14 20",
            false,
        ),
        (
            "jitter.csv",
            "rm",
            "rate monotonic",
            "2 5",
            "2+2=4 7",
            false,
        ),
    ] {
        let out = run(&format!("tables/{file}"), &format!("--ready {ready}"))
            .exits(0)
            .says(title)
            .out;
        let rows = out
            .lines()
            .skip_while(|line| !line.starts_with("thread"))
            .skip(1)
            .take_while(|line| !line.starts_with("mean"));
        let from_end = |place: usize| {
            rows.clone()
                .map(|row| row.split_whitespace().nth_back(place).unwrap())
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!([from_end(1), from_end(0)], [simulated, analysed], "{out}");
        assert_eq!(out.contains("misses"), misses, "{out}");
    }
}

#[test]
fn what_is_no_process_is_not_read_as_one_and_no_process_is_dropped() {
    for caption in ["Figure 5.2", "Quantum 4", "Tabla 3", "图 3.1"] {
        let done = solve(format!("job burst\nA 3\nB 2\n{caption}\n"), "--ready fcfs");
        assert_eq!(column(done.says("note:"), "finish"), "3 5", "{caption}");
    }
    let choices = "| job | burst |\n|---|---|\n| A | 3 |\n| B | 2 |\n\n1. 2\n2. 3\n";
    assert_eq!(column(solve(choices, "--ready fcfs"), "finish"), "3 5");
    solve("job,arrival,burst\nA,0,3\nB\nC,1,2\n", "--ready fcfs")
        .exits(2)
        .says("table.csv:3");
}

#[test]
fn clock_times_keep_their_units_and_pass_midnight() {
    for heading in ["运行时间(时)", "运行时间(小时)"] {
        solve(
            format!("作业,提交时间,{heading}\nA,8:00,2\nB,8:30,1"),
            "--ready fcfs",
        )
        .says("8:00 [A] 10:00 [B] 11:00");
    }
    solve(
        "job,arrival,burst\nA,23:30,25\nB,23:50,30\nC,0:10,5",
        "--ready fcfs",
    )
    .says("23:30 [A] 23:55 [B] 0:25 [C] 0:30");
}

#[test]
fn a_run_of_too_many_slices_is_refused_at_once() {
    let table = "job,burst\nA,1000000000\nB,1000000000";
    solve(table, "--ready rr").exits(2).says("slice");
    assert_eq!(
        column(solve(table, "--ready fcfs"), "finish"),
        "1000000000 2000000000"
    );
}

#[test]
fn the_columns_that_an_error_advises_can_be_given() {
    for table in [
        "Job,Hazir,Sure\nA,0,3\nB,1,2",
        "Job,Arrival,Xyzzy\nA,0,3\nB,1,2",
        "| 프로세스 | 도착 시간 | 모르는 말 |\n|---|---|---|\n| A | 0 | 3 |\n| B | 1 | 2 |",
        "Job A B\nArrival 0 1\nXyzzy 3 2",
        "| Job | Arrival | Xyzzy |\n|---|---|---|\n| A | 0 | 3 |\n| C | 1 | 2 |",
        "A 0 3\nB 1 2",
    ] {
        let error = solve(table, "--ready fcfs").exits(2).err;
        let advice = error
            .split("--columns ")
            .nth(1)
            .expect(&error)
            .split(['`', ' ', '\n'])
            .next()
            .unwrap();
        assert_eq!(
            column(
                solve(table, &format!("--ready fcfs --columns {advice}")),
                "finish"
            ),
            "3 5",
            "{error}"
        );
    }
}

#[test]
fn headings_and_steps_show_no_inner_value() {
    solve(FIVE, "--ready rr --slice 2").says("rr, slice 2: round robin");
    solve(FIVE, "--ready sjf --format steps").says("E has the shortest burst, 2, of C 4, D 5, E 2");
    solve(
        "job,burst,priority\nA,10,3\nB,1,1\nC,2,4\nD,1,5\nE,5,2",
        "--urgent low --format steps",
    )
    .says("B       arrives, priority 1");
    solve("job,cpu,io,cpu\nA,1.5,2,0.5", "--ready fcfs --format steps")
        .says("until 3.5")
        .says("4.0");
    let desk = Desk::new();
    desk.write("table.csv", "job,arrival,burst\nA,8:00,30");
    let summary = desk
        .run("run table.csv --ready fcfs --format summary")
        .exits(0)
        .out;
    assert!(
        !summary.contains("480") && !summary.contains("510"),
        "{summary}"
    );
}

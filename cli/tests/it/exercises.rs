//! Textbook exercises, typed as they are printed.

use crate::support::{Desk, Done};

/// Stallings, *Operating Systems: Internals and Design Principles*, the example of chapter 9.
pub(crate) const FIVE: &str =
    "Process,Arrival Time,Service Time\nA,0,3\nB,2,6\nC,4,4\nD,6,5\nE,8,2\n";

pub(crate) fn solve(table: impl AsRef<[u8]>, flags: &str) -> Done {
    let desk = Desk::new();
    desk.write("table.csv", table);
    desk.run(&format!("run table.csv {flags}"))
}

/// One column of the answer, without the means.
pub(crate) fn column(done: Done, heading: &str) -> String {
    let out = done.exits(0).out;
    let mut rows = out
        .lines()
        .skip_while(|line| !line.starts_with("thread"))
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    let position = rows
        .next()
        .unwrap()
        .iter()
        .position(|own| *own == heading)
        .unwrap();
    let cells: Vec<&str> = rows
        .take_while(|row| row[0] != "mean")
        .map(|row| row[position])
        .collect();
    cells.join(" ")
}

#[test]
fn the_five_processes_finish_as_stallings_prints() {
    for (flags, finish) in [
        ("fcfs", "3 9 13 18 20"),
        ("rr --slice 1", "4 18 17 20 15"),
        ("rr --slice 4", "3 17 11 20 19"),
        ("sjf", "3 9 15 20 11"),
        ("srtf --no-preempt", "3 9 15 20 11"),
        ("srtf", "3 15 8 20 10"),
        ("hrrn", "3 9 13 20 15"),
        ("mlfq --slice 1 --conventions stallings", "4 20 16 19 11"),
        (
            "mlfq --slice 1 --conventions stallings-doubling",
            "4 17 18 20 14",
        ),
    ] {
        assert_eq!(
            column(solve(FIVE, &format!("--ready {flags}")), "finish"),
            finish,
            "{flags}"
        );
    }
}

#[test]
fn the_answer_has_the_means_and_a_gantt_line() {
    let done = solve(FIVE, "--ready sjf").says("0 [A] 3 [B] 9 [E] 11 [C] 15 [D] 20");
    let means = done
        .out
        .lines()
        .find(|line| line.starts_with("mean"))
        .unwrap();
    assert_eq!(
        means.split_whitespace().collect::<Vec<_>>(),
        ["mean", "7.60", "3.60", "3.60", "1.84"]
    );
    Desk::new()
        .run("run inversion --format answer")
        .exits(0)
        .says("normalised");
}

#[test]
fn a_table_reads_alike_however_it_is_saved() {
    let chinese = FIVE.replace(
        "Process,Arrival Time,Service Time",
        "表 3-1\n进程,到达时间,服务时间",
    );
    let utf16 = format!(
        "\u{feff}{}",
        chinese.replace(',', "\t").replace('\n', "\r\n")
    );
    let markdown: String = FIVE
        .replacen('\n', "\n---,---:,:-:\n", 1)
        .lines()
        .map(|line| format!("| {} |\n", line.replace(',', " | ")))
        .collect();
    for table in [
        FIVE.replace(',', ";").into_bytes(),
        format!("Exercise 9.2\n\n{markdown}").into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::GBK.encode(&chinese).0.into_owned(),
        b"PID,A,B,C,D,E\narrival (ms),0,2,4,6,8\nburst (ms),3,6,4,5,2\n".to_vec(),
        b"job,burst,arrival\nA,3,0\nB,6,2\nC,4,4\nD,5,6\nE,2,8\ntotal,20,\n".to_vec(),
    ] {
        let shown = String::from_utf8_lossy(&table).into_owned();
        assert_eq!(
            column(solve(table, "--ready sjf"), "finish"),
            "3 9 15 20 11",
            "{shown}"
        );
    }
}

#[test]
fn results_come_back_in_the_units_of_the_table() {
    let decimals = "job;arrival;burst\nA;0,0;8\nB;0,4;4\nC;1,0;1\n";
    assert_eq!(
        column(solve(decimals, "--ready sjf"), "turnaround"),
        "8.0 12.6 8.0"
    );
    let halves = "job,burst\nA,1\nB,1\n";
    assert_eq!(
        column(solve(halves, "--ready rr --slice 0.5"), "finish"),
        "1.5 2.0"
    );
    let clock = "作业,提交时间,运行时间\n甲,8:00,120\n乙,8:50,50\n";
    assert_eq!(
        column(solve(clock, "--ready fcfs"), "finish"),
        "10:00 10:50"
    );
}

#[test]
fn priorities_need_a_direction_when_they_matter() {
    let table = "process,burst,priority\nA,10,300\nB,1,-1\nC,2,400\n";
    solve(table, "").exits(2).says("--urgent");
    assert_eq!(column(solve(table, "--urgent low"), "finish"), "11 1 13");
    assert_eq!(column(solve(table, "--urgent high"), "finish"), "12 13 2");
    assert_eq!(column(solve(table, "--ready fcfs"), "finish"), "10 11 13");
}

#[test]
fn ties_go_to_the_earlier_arrival_and_then_to_the_order_of_the_file() {
    let table = "job,arrival,burst\nlate,2,3\nfirst,0,5\nearly,1,3\ntwin,1,3\n";
    for ready in ["fcfs", "sjf", "hrrn"] {
        solve(table, &format!("--ready {ready}")).says("0 [first] 5 [early] 8 [twin] 11 [late] 14");
    }
}

#[test]
fn periodic_tasks_show_their_worst_response() {
    // By response-time analysis: 1, then 2 + 1, then 3 + 3 * 1 + 2 * 2.
    let done = solve("task,wcet,period\nT1,1,4\nT2,2,6\nT3,3,12\n", "--ready rm")
        .says("missed deadlines: 0")
        .says("utilisation: 0.833")
        .says("bound: 0.780 of Liu and Layland for 3 tasks, which does not decide it");
    let last_two = |done: Done| {
        let rows = done.out.lines().filter(|line| line.starts_with('T'));
        rows.map(|row| row.split_whitespace().skip(8).collect::<Vec<_>>().join("="))
            .collect::<Vec<_>>()
    };
    assert_eq!(last_two(done), ["1=1", "3=3", "10=10"]);
    // Lehoczky's example, in which the fifth job is the slowest.
    assert_eq!(
        last_two(solve(
            "Task,C,T,D\nT1,26,70,70\nT2,62,100,118\n",
            "--ready rm"
        )),
        ["26=26", "118=118"]
    );
    solve("Task,C,T\nT1,1,2\nT2,2,4\n", "--ready rm")
        .says("bound: 1.000 for harmonic periods, so no deadline");
    solve("Task,C,T\nT1,2,5\nT2,4,7\n", "--ready edf")
        .says("bound: 1.000 for the earliest deadline, so no deadline");
    solve("Task,C,T\nT1,3,5\nT2,4,7\n", "--ready rm")
        .says("unbounded")
        .says("bound: over 1");
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    for (table, message) in [
        (
            "job,arrival\nA,1\n",
            "table.csv:1: no column is the CPU time",
        ),
        ("job,burst\nA,1\nB,x\n", "table.csv:3: "),
        ("job,burst\nA,1\nB,-2\n", "table.csv:3: "),
        ("job,burst\nA,1\nA,2\n", "table.csv:3: `A` is on line 2 too"),
        ("job,burst\nA,1,5\n", "table.csv:2: this row has more cells"),
        ("job,arrival,burst\nA,1 s,5 ms\nB,2,1", "give each its unit"),
        ("job,burst\n", "no processes"),
        (
            "job,burst,period\nA,1,0\n",
            "table.csv:2: a period must be more than 0",
        ),
    ] {
        solve(table, "--ready fcfs").exits(2).says(message);
    }
}

#[test]
fn the_further_policies_give_the_answers_of_their_exercises() {
    for (table, flags, line) in [
        (
            "job,arrival,burst\nA,0,2\nB,1,3\nC,1,5\n",
            "--ready ljf",
            "0 [A] 2 [C] 7 [B] 10",
        ),
        // GATE 2006, where the turnarounds are 12, 13 and 14.
        (
            "job,burst\nP0,2\nP1,4\nP2,8\n",
            "--ready lrtf",
            "0 [P2] 4 [P1] 5 [P2] 6 [P1] 7 [P2] 8 [P0] 9 [P1] 10 [P2] 11 [P0] 12 [P1] 13 [P2] 14",
        ),
        // The laxities begin at 4 and 2, are equal at 2, and A's is the less at 3.
        (
            "job,burst,deadline\nA,1,5\nB,4,6\n",
            "--ready llf",
            "0 [B] 3 [A] 4 [B] 5",
        ),
        // B is five steps below, so it passes A after six times two ticks.
        (
            "job,burst,priority\nA,20,1\nB,2,6\n",
            "--ready aging --urgent low --param age=2",
            "0 [A] 12 [B] 14 [A] 22",
        ),
        (
            "job,arrival,burst,queue\nA,0,4,1\nB,0,3,1\nC,0,8,2\nD,10,5,1\n",
            "--ready mlq --queues rr:2,fcfs",
            "0 [A] 2 [B] 4 [A] 6 [B] 7 [C] 10 [D] 15 [C] 20",
        ),
        (
            "job,arrival,burst\nA,0,8\nB,2,1\nC,4,1\n",
            "--ready mlfq --slice 1 --conventions chinese",
            "0 [A] 2 [B] 3 [A] 4 [C] 5 [A] 10",
        ),
    ] {
        solve(table, flags).exits(0).says(line);
    }
    solve("job,burst,queue\nA,1,1\nB,1,2\n", "--ready mlq --queues rr")
        .exits(2)
        .says("give one for each");
    solve(FIVE, "--ready sjf --queues rr")
        .exits(2)
        .says("add --ready mlq");
}

#[test]
fn the_heading_states_the_conventions_and_a_half_is_rounded_up() {
    solve(
        "job,burst,priority\nA,1,2\nB,1,1\n",
        "--urgent low --cpus 2",
    )
    .says("the smallest priority runs first; a preempted process stays ahead of its equals")
    .says("2 CPUs share one queue");
    solve(
        FIVE,
        "--ready mlfq --conventions chinese --param switch=0.5",
    )
    .says("boost=0.0")
    .says("fresh_slice=1")
    .says("switch=0.5");
    solve(FIVE, "--ready cfs --cpus 2").says("2 CPUs have a queue each, balanced by steal");
    // They finish at 1 to 7 and at 17, which makes 45 in all.
    solve("burst\n1\n1\n1\n1\n1\n1\n1\n10\n", "--ready fcfs").says(" 5.63 ");
}

//! Process tables as people have them.

use crate::{
    exercises::{FIVE, column, solve},
    support::{Desk, zip},
};

/// A workbook with one sheet of these rows.
pub(crate) fn xlsx(rows: &str) -> Vec<u8> {
    workbook(&[("One", rows)])
}

/// A workbook of sheets with these names and rows.
pub(crate) fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!(
            "<Relationship Id='{id}' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}' Target='{target}'/>"
        )
    };
    let (mut names, mut relations, mut files) = (String::new(), String::new(), Vec::new());
    for (number, (name, rows)) in (1..).zip(sheets) {
        let rows: String = rows
            .lines()
            .map(|row| {
                format!(
                    "<row>{}</row>",
                    row.split(',').map(cell).collect::<String>()
                )
            })
            .collect();
        names += &format!("<sheet name='{name}' sheetId='{number}' r:id='{name}'/>");
        relations += &relation(name, "worksheet", &format!("worksheets/{name}.xml"));
        files.push((
            format!("xl/worksheets/{name}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let book = relation("book", "officeDocument", "xl/workbook.xml");
    files.extend([
        (
            "_rels/.rels".into(),
            format!("<Relationships>{book}</Relationships>"),
        ),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='r'><sheets>{names}</sheets></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
    ]);
    zip(&files)
}

#[test]
fn a_table_is_known_by_its_content_in_any_layout() {
    let texts = [
        "Process ID Arrival Time Burst Time\nA 0 6\nB 1 2\nC 2 1",
        "Process AT BT\nA 0 ms 6 ms\nB 1 ms 2 ms\nC 2 ms 1 ms",
        "Consider these processes, with arrival time, and burst time in ms:\n\nProcess  Arrival (ms)  Burst (ms)\n-------  -----  -----\nA  0  6\nB  1  2\nC  2  1\n\nWith a quantum of 2, what is the mean wait?\n(A) 4 (B) 5",
        "+---+---+---+\n| PID | Arrival | Burst |\n+===+===+===+\n| A | 0 | 6 |\n+---+---+---+\n| B | 1 | 2 |\n+---+---+---+\n| C | 2 | 1 |\n+---+---+---+",
        "Process\n\nArrival Time\n\nBurst Time\n\nA\n\n0\n\n6\n\nB\n\n1\n\n2\n\nC\n\n2\n\n1\n\nWhat is the mean wait?",
        "job  arrival  burst  finish  turnaround\nA  0  6  6  6\nB  1  2  9  8\nC  2  1  7  5\nmean  7.3  6.3",
        "Job,Arrival,Burst\nA,0,6\nB,1,2\nC,2,1\nAverage,1,3",
        "┌───┬───┬───┐\n│ PID │ Arrival │ Burst │\n├───┼───┼───┤\n│ A │ 0 │ 6 │\n│ B │ 1 │ 2 │\n│ C │ 2 │ 1 │\n└───┴───┴───┘",
        "/*\nProcess AT BT\nA 0 6\nB 1 2\nC 2 1\n*/",
        "Exercise 1,,\nJob,Arrival,Burst\nA,0,6\nB,1,2\nC,2,1",
        "Job,A,B,C\nArrival,0,1,2\nBurst,6,2,1",
        "Process      A B C\nArrival Time 0 1 2\nBurst Time   6 2 1",
        "Job & Arrival & Burst \\\\ \\hline\nA & 0 & 6 \\\\\nB & 1 & 2 \\\\\nC & 2 & 1 \\\\",
        ",pid,arrival,burst\n0,A,0E+00,6E+00\n1,B,1e0,2.0\n2,C,20e-1,1",
        "S.No,Process,Arrival,Burst,Completion Time,Waiting Time\n1,A,0,6,6,0\n2,B,1,2,9,6\n3,C,2,1,7,4\n,Average,,,,3.33",
        r#"{"quantum": 2, "processes": [{"id": "A", "arrivalTime": 0, "burstTime": 6}, {"id": "B", "arrivalTime": 1, "burstTime": 2}, {"id": "C", "arrivalTime": 2, "burstTime": 1}]}"#,
        r#"{"A": {"at": 0, "bt": 6}, "B": {"at": 1, "bt": 2}, "C": {"at": 2, "bt": 1}}"#,
        r#"{"arrival": [0, 1, 2], "burst": [6, 2, 1]}"#,
    ];
    for table in texts
        .map(|text| text.as_bytes().to_vec())
        .into_iter()
        .chain([xlsx("Exercise 1\nJob,Arrival,Burst\nA,0,6\nB,1,2\nC,2,1")])
    {
        for name in ["table", "table.json", "table.csv"] {
            let desk = Desk::new();
            desk.write(name, &table);
            assert_eq!(
                column(desk.run(&format!("run {name} --ready sjf")), "finish"),
                "6 9 7",
                "{}",
                String::from_utf8_lossy(&table)
            );
        }
    }
    let desk = Desk::new();
    desk.write("five", FIVE);
    assert_eq!(
        column(desk.shell("schedlab run - --ready sjf < five"), "finish"),
        "3 9 15 20 11"
    );
}

#[test]
fn nothing_that_could_change_the_answer_is_dropped() {
    let table = "job,when,burst\nA,3,2\nB,0,2\n";
    solve(table, "--ready fcfs")
        .exits(2)
        .says("table.csv:1: the column `when` has numbers")
        .says("--columns name,-,burst");
    assert_eq!(
        column(
            solve(table, "--ready fcfs --columns job,arrival,burst"),
            "finish"
        ),
        "5 2"
    );
    assert_eq!(
        column(
            solve(table, "--ready fcfs --columns name,-,burst"),
            "finish"
        ),
        "2 4"
    );
    solve("job,burst\nA,1\nB,2\nTotal,3\n", "--ready fcfs")
        .says("line 4 of table.csv is taken to sum up");
    assert_eq!(
        column(
            solve("job,burst\nA,1\nB,2\nTotal,4\n", "--ready fcfs"),
            "finish"
        ),
        "1 3 7"
    );
    // These waiting times are the answer under first come first served, and not time already waited.
    assert_eq!(
        column(
            solve(
                "job,burst,waiting time\nA,24,0\nB,3,24\nC,3,27\n",
                "--ready fcfs"
            ),
            "turnaround"
        ),
        "24 27 30"
    );
    solve(
        format!("{FIVE}\nAnd now:\n\njob,burst\nX,1\n"),
        "--ready fcfs",
    )
    .says("another table on line 10");
    solve("2\n1 0 6\n2 1 2\n3 2 1\n", "--columns name,arrival,burst")
        .says("what stands above the processes in table.csv is not read");
    solve("4 2\n1 0 6\n2 1 2\n", "--columns name,arrival,burst")
        .exits(2)
        .says("table.csv:1: this line is not");
    solve("Job Arrival Burst\nA 0 6\nB 2\n", "--ready fcfs")
        .exits(2)
        .says("table.csv:3: ");
}

#[test]
fn io_before_the_first_burst_and_after_the_last_needs_no_cpu() {
    // GATE 2006: the CPU idles for 5 of the 47 ticks.
    let done = solve(
        "Process,I/O,CPU,I/O\nP1,2,7,1\nP2,4,14,2\nP3,6,21,3\n",
        "--ready srtf",
    )
    .says("0 [idle] 2 [P1] 9 [P2] 23 [P3] 44");
    assert_eq!(column(done, "turnaround"), "10 25 47");
    for bursts in [
        ["3, 4, 2", "2, 1, 3"],
        ["CPU(3) IO(4) CPU(2)", "cpu 2 io 1 cpu 3"],
    ] {
        let table = format!("job;arrival;bursts\nA;0;{}\nB;1;{}\n", bursts[0], bursts[1]);
        assert_eq!(column(solve(table, "--ready fcfs"), "finish"), "11 9");
    }
}

#[test]
fn an_error_never_shows_the_scenario_that_a_file_is_made_into() {
    let desk = Desk::new();
    desk.write("names.csv", "job,burst\nA,1\n\"B\u{7}\",1\n");
    desk.write("locks.json", "{\"tasks\": {\n\"a\": {\"loop\": 1, \"run\": 1},\n\"b\": {\"instance\": 10000, \"cpus\": [70]}}}");
    for (file, place) in [
        ("names.csv", "names.csv:3: "),
        ("locks.json", "locks.json:3: "),
    ] {
        let refused = desk.run(&format!("run {file}")).exits(2).says(place);
        assert!(
            !refused.err.contains(" = ") && !refused.err.contains("[[thread]]"),
            "{}",
            refused.err
        );
    }
}

#[test]
fn a_roster_may_be_a_workbook() {
    let desk = Desk::with_quick_rubric();
    desk.solution("class/20230001");
    desk.write("roster.xlsx", xlsx("学号,姓名\n20230001,甲\n20230002,乙"));
    desk.run("grade --class class --roster roster.xlsx --rubric quick.toml")
        .exits(0);
    let class = desk.read("grades/class.csv");
    assert!(
        class
            .lines()
            .any(|line| line.starts_with("20230001") && line.contains("10.00"))
            && class.contains('乙'),
        "{class}"
    );
}

//! Rosters in, gradebooks out, and what an instructor changes between the two.

use crate::support::{Desk, solved};

fn graded(students: &[&str]) -> Desk {
    let desk = Desk::with_quick_rubric();
    for student in students {
        desk.write(&format!("class/{student}"), solved("sleep.rs"));
    }
    desk.run("grade --class class --rubric quick.toml").exits(0);
    desk
}

fn lines(desk: &Desk, name: &str) -> Vec<String> {
    desk.read(&format!("grades/{name}"))
        .lines()
        .map(String::from)
        .collect()
}

#[test]
fn canvas_gets_its_own_ids_and_column_back() {
    let desk = graded(&["doejane_101_1_sleep.rs"]);
    desk.write(
        "roster.csv",
        "Student,ID,SIS User ID,SIS Login ID,Section,Lab 0 (7),Lab 1 (8),Final Score\n,,,,,Manual Posting,,\n    Points Possible,,,,,5.00,20.00,(read only)\n\
         \"Roe, Richard\",102,101,rr,B,4,,80\n\"Doe, Jane\",101,0071,jd,A,5,,100\n\"Student, Test\",9,,x,A,,,\n",
    );
    desk.run("grade --roster roster.csv")
        .exits(0)
        .says("Handed in nothing (1):\n  102_Roe, Richard");
    let expected = [
        "Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (8)",
        "Points Possible,,,,,20.00",
        "\"Doe, Jane\",101,0071,jd,A,20.00",
        "\"Roe, Richard\",102,101,rr,B,0.00",
    ];
    assert_eq!(lines(&desk, "canvas.csv"), expected);
    assert_eq!(
        desk.scores(),
        ["101_doejane=10.00", "102_Roe, Richard=0.00"]
    );

    // The roster is remembered. An unknown submission may be the absent student's, so that gets no 0.
    desk.write("class/roerichard_555_2_sleep.rs", solved("sleep.rs"));
    desk.run("grade --class class").exits(0).says(
        "Match nobody on the roster, and are left out of the gradebooks (1):\n  555_roerichard",
    );
    assert_eq!(lines(&desk, "canvas.csv")[2..], [expected[2]]);
}

#[test]
fn moodle_takes_its_worksheet_or_its_gradebook() {
    let desk = graded(&["Jane Doe_41_assignsubmission_file_/sleep.rs"]);
    desk.write(
        "quick.toml",
        desk.read("quick.toml") + "[late]\nper_day = 0.25\n",
    );
    desk.write(
        "worksheet.csv",
        "\u{feff}Identifier,\"Full name\",\"Email address\",Status,Grade,\"Maximum Grade\",\"Last modified (grade)\"\n\
         \"Participant 41\",\"Jane Doe\",jd@example.edu,\"Submitted for grading - 1 day 2 hours late\",,100.00,-\n",
    );
    desk.run("grade --roster worksheet.csv").exits(0);
    assert_eq!(
        lines(&desk, "moodle.csv"),
        [
            "Identifier,Full name,Grade,Last modified (grade)",
            "Participant 41,Jane Doe,50.00,-"
        ]
    );

    // A participant's number is not an ID number, so here the name decides.
    desk.write("gradebook.csv", "First name,Last name,ID number,Email address\nRichard,Roe,41,rr@example.edu\nJane,Doe,77,jd@example.edu\n");
    desk.run("grade --roster gradebook.csv").exits(0);
    assert_eq!(
        lines(&desk, "moodle.csv"),
        [
            "Full name,ID number,Username,Email address,Lab 1",
            "Jane Doe,77,,jd@example.edu,10.00",
            "Richard Roe,41,,rr@example.edu,0.00"
        ]
    );
}

#[test]
fn a_roster_is_read_as_spreadsheets_save_it_and_excel_gets_the_names_back() {
    let desk = graded(&["0230001_张三/sleep.rs"]);
    let plain = "学号,姓名\n0230001,张三\n0230002,李四\n";
    let utf16 = format!("\u{feff}{}", plain.replace(',', "\t").replace('\n', "\r\n"));
    for roster in [
        plain.as_bytes().to_vec(),
        encoding_rs::GBK.encode(plain).0.into(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "sep=;\n操作系统 2026;;\n\n序号;学号;姓名\n1;230001;张三\n;;\n2;=\"0230002\";李四\n合计;2;\n".into(),
    ] {
        desk.write("roster.csv", roster);
        desk.run("grade --roster roster.csv").exits(0);
        assert_eq!(desk.scores(), ["0230001_张三=10.00", "0230002_李四=0.00"]);
    }
    assert!(
        desk.read("grades/excel.csv")
            .starts_with("\u{feff}student,id,name,score,")
            && desk.read("grades/class.csv").starts_with("student,score,")
    );
    assert!(lines(&desk, "excel.csv")[1].starts_with("0230001_张三,0230001,张三,10.00,"));

    for (roster, message) in [
        (
            "学号,姓名\n2.30001E+11,张三\n",
            "roster.csv:2: a spreadsheet has rounded the id",
        ),
        (
            "id,name\n1,a\n\n1,b\n",
            "roster.csv:4: the id 1 is on line 2 too",
        ),
        ("1,a\n2,b\n", "no line is a header"),
        ("PK\x03\x04", "save it as CSV"),
    ] {
        desk.write("roster.csv", roster);
        desk.run("grade --roster roster.csv").exits(2).says(message);
    }
}

#[test]
fn overrides_need_a_reason_and_survive_regrading() {
    let desk = graded(&[
        "a_LATE_1_1_sleep.rs",
        "b_LATE_2_2_sleep.rs",
        "c_3_3_sleep.rs",
    ]);
    desk.write(
        "quick.toml",
        desk.read("quick.toml") + "[late]\nper_day = 0.2\n",
    );
    let overrides = "[[override]]\nstudent = '1_a'\ndays_late = 0\nreason = 'ill'\n[[override]]\nstudent = '2'\nadjust = -1.5\nreason = 'no <report>'\n\
                     [[override]]\nstudent = '3_c'\nscore = 0\nreason = 'copied'\n";
    desk.write("grades/overrides.toml", overrides);
    for line in ["grade", "grade --class class", "review"] {
        desk.run(line).exits(0);
        assert_eq!(desk.scores(), ["1_a=10.00", "2_b=6.50", "3_c=0.00"]);
    }
    assert!(
        desk.read("grades/students/2_b/feedback.html")
            .contains("The score is changed by -1.5: no &lt;report&gt;")
    );
    for (old, new, message) in [
        ("'ill'", "' '", "needs a `reason`"),
        ("'3_c'", "'3_d'", "did you mean `3_c`?"),
    ] {
        desk.write("grades/overrides.toml", overrides.replace(old, new));
        desk.run("grade")
            .exits(2)
            .says(message)
            .says("overrides.toml:");
    }
}

#[test]
fn the_class_page_has_the_distribution_and_the_rules_broken_most() {
    let desk = graded(&["right/sleep.rs", "also/sleep.rs"]);
    desk.write("class/<b>roken/sleep.rs", "not Rust");
    desk.shell(
        "schedlab new class/polls && schedlab new class/too && schedlab grade --class class",
    )
    .exits(0)
    .says("Did not build (1):\n  <b>roken");
    let page = desk.read("grades/class.html");
    for (label, count) in [
        ("9 and above", 2),
        ("0 to under 1", 3),
        ("A sleeper leaves the CPU alone until it is due", 2),
    ] {
        assert!(
            page.contains(&format!(
                "<td>{label}</td><td class=\"number\">{count}</td>"
            )),
            "{label}: {page}"
        );
    }
    assert!(
        !page.contains("<b>roken") && page.contains("href=\"students/%3Cb%3Eroken/feedback.html\"")
    );
}

const CANVAS: &str = "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (7),Threads (8)\nPoints Possible,,,,,5,20\n\
    A,1,,,S,,\nB,2,,,S,,15\nC,3,,,S,,EX\nD,4,,,S,,EX\nE,5,,,S,,\nF,6,,,S,,12\nG,7,,,S,,9\n";

#[test]
fn canvas_is_asked_for_its_assignment_and_no_standing_grade_is_wiped() {
    let desk = graded(&["a_1_1_sleep.rs", "d_4_4_sleep.rs", "f_6_6_lab.rar"]);
    desk.write("class/g_7_7_report.pdf", "%PDF");
    desk.write("roster.csv", CANVAS);
    let done = desk.run("grade --class class --roster roster.csv").exits(0);
    let done = done
        .says("with --assignment which of these it is for (2):\n  Quiz (7)\n  Threads (8)")
        .says("Handed in no code (1):\n  7_g");
    assert!(!desk.path("grades/canvas.csv").exists() && !done.out.contains("Did not build"));
    desk.run("grade --assignment Thread")
        .exits(2)
        .says("Quiz (7), Threads (8)");
    for line in [
        "grade --assignment threads",
        "grade --assignment 8",
        "grade",
    ] {
        desk.run(line)
            .exits(0)
            .says("Keep the grade that the gradebook has (4)");
        assert_eq!(
            lines(&desk, "canvas.csv")[1..],
            ["Points Possible,,,,,20", "A,1,,,S,20.00", "E,5,,,S,0.00"]
        );
    }
}

#[test]
fn a_worksheet_in_another_language_comes_back_with_its_own_headings() {
    let desk = graded(&["Jane Doe_41_assignsubmission_file/sleep.rs"]);
    for (header, row, expected) in [
        (
            "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung,Bewertung kann geändert werden,Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung),Feedback als Kommentar",
            "Teilnehmer/in41,Jane Doe,jd@example.edu,Zur Bewertung abgegeben,,\"50,00\",Ja,\"Montag, 2. März 2026, 10:37\",-,",
            [
                "ID,Vollständiger Name,Bewertung,Zuletzt geändert (Bewertung)",
                "Teilnehmer/in41,Jane Doe,50.00,-",
            ],
        ),
        (
            "标识符,全名,电子邮件,状态,成绩,最高成绩,可以更改成绩,最后修改（提交）,最后修改（评分）",
            "参与者 41,Jane Doe,jd@example.edu,已提交,,20.00,是,-,-",
            [
                "标识符,全名,成绩,最后修改（评分）",
                "参与者 41,Jane Doe,20.00,-",
            ],
        ),
    ] {
        desk.write("worksheet.csv", format!("{header}\n{row}\n"));
        desk.run("grade --roster worksheet.csv").exits(0);
        assert_eq!(lines(&desk, "moodle.csv"), expected);
    }
}

#[test]
fn lateness_that_costs_nothing_and_a_score_over_the_maximum_are_pointed_out() {
    let desk = graded(&["a_LATE_1_1_sleep.rs"]);
    desk.write(
        "grades/overrides.toml",
        "[[override]]\nstudent = '1'\nadjust = 50\nreason = 'slip'\n",
    );
    desk.run("grade")
        .exits(0)
        .says("NOT PENALISED, because the rubric has no [late] (1):\n  1_a")
        .says("more than the maximum (1):\n  1_a: 60 of 10");
}

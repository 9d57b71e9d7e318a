//! A course with four hand-ins, from the first to the term's marks.

use crate::{
    c_solutions::{Files, edited, mistakes, solution, write_tree},
    support::{Desk, checkout, solved, zip},
};

const RUBRICS: [&str; 4] = ["sleep", "priority", "donation", "mlfqs"];
/// What is still as it was handed out before each of the first three hand-ins is done.
const NOT_YET: [&[&str]; 3] = [
    &["yields until it is due"],
    &[
        "does not yield to a new thread",
        "does not yield after lowering itself",
        "lets a woken sleeper wait for the slice",
    ],
    &[
        "does not yield after an up",
        "does not yield after a release",
        "does not yield after a signal",
        "wakes the first waiter of a semaphore",
        "signals the first waiter",
        "never donates",
    ],
];
const NO_MLFQS: &str = "#include \"threads/thread.h\"\nint bsd_priority(struct thread *thread) { return thread->base; }\nvoid bsd_tick(int64_t now) {}\n\
    void thread_set_nice(int nice) {}\nint thread_get_nice(void) { return 0; }\n\
    int thread_get_recent_cpu(void) { return 0; }\nint thread_get_load_avg(void) { return 0; }\n";

/// A solution in C in which the first `done` hand-ins are done.
fn after(done: usize) -> Files {
    let (all, left) = (mistakes(), NOT_YET[done.min(3)..].concat());
    let left: Vec<_> = left
        .iter()
        .map(|it| all.iter().find(|mistake| mistake.it == *it).expect(it))
        .collect();
    let mut files = solution(&[], &left).unwrap();
    files.extend((done < 4).then(|| ("threads/bsd.c".into(), NO_MLFQS.into())));
    files
}

/// One that does what Pintos does as it is handed out.
pub(crate) fn untouched() -> Files {
    let mistake = mistakes()
        .into_iter()
        .find(|mistake| mistake.it == "has a ready queue in order of arrival")
        .unwrap();
    edited(after(0), mistake.edits.into_iter()).unwrap()
}

fn zipped(files: &Files, more: &[(&str, &str)]) -> Vec<u8> {
    let files = files
        .iter()
        .map(|(name, text)| (format!("pintos/src/{}", name.display()), &**text));
    zip(&files
        .chain(more.iter().map(|&(name, text)| (name.into(), text)))
        .collect::<Vec<_>>())
}

impl Desk {
    /// The built-in rubric `name` with fewer runs, and `more`.
    fn own_rubric(&self, name: &str, more: &str) {
        let rubric = self.run(&format!("list pintos-{name}")).exits(0).out;
        self.write(
            &format!("{name}.toml"),
            format!("runs = 100\n{rubric}{more}"),
        );
    }
}

#[test]
fn a_class_goes_through_four_hand_ins_to_one_gradebook() {
    let desk = Desk::new();
    desk.write(
        "roster.csv",
        "学号,姓名\n20230001,张三\n20230002,李四\n20230003,王五\n",
    );
    let grade = |lab: usize| {
        desk.run(&format!(
            "grade --class in{lab} --roster roster.csv --rubric {}.toml --out lab{lab}",
            RUBRICS[lab - 1]
        ))
        .exits(0)
    };
    for (lab, name) in (1..).zip(RUBRICS) {
        desk.own_rubric(
            name,
            if lab == 1 {
                "[[by_hand]]\nname = '报告'\npoints = 25\n"
            } else {
                "[late]\nper_day = 0.2\n"
            },
        );
        desk.write(
            &format!("in{lab}/20230001_张三_lab{lab}.zip"),
            zipped(&after(lab), &[]),
        );
    }
    desk.own_test();
    desk.write(
        "priority.toml",
        desk.read("priority.toml")
            + "[[section]]\nname = 'Own'\nweight = 20\ncases = [{ file = 'nap.c', points = 1 }]\n",
    );
    // The first: reports come separately, 李四 still busy-waits, and 王五 writes no report.
    desk.write("in1/20230002_李四_lab1.zip", zipped(&after(0), &[]));
    desk.write("in1/20230003_王五_lab1.zip", zipped(&after(1), &[]));
    desk.write("reports1/20230001_张三_实验报告.pdf", "%PDF of 张三");
    desk.write("reports1/20230002李四.docx", "of 李四");
    grade(1).says("NO SCORE, until you have filled in by-hand.csv (3)");
    desk.run("grade --class reports1 --out lab1")
        .exits(0)
        .says("Handed in no report (1):\n  20230003_王五");
    let sheet = "student;报告 (of 25);comment\n20230001_张三;20,5;清楚\n20230002_李四;18;\n20230003_王五;0;\n";
    desk.write("lab1/by-hand.csv", encoding_rs::GBK.encode(sheet).0);
    desk.run("grade --out lab1").exits(0);
    assert!(
        desk.read("lab1/students/20230001_张三/feedback.html")
            .contains("<p>报告: 20.5 of 25.</p><p>清楚</p>")
    );

    // The second: 李四 hands in unchanged work, and then a late zip whose files are older. 王五 skips it.
    desk.write(
        "in2/20230002_李四_lab2_补交.zip",
        zipped(&after(2), &[("报告.pdf", "%PDF of 李四")]),
    );
    desk.write("in2/20230002_李四_lab2.zip", zipped(&after(0), &[]));
    desk.shell("touch -d 2001-01-01 in2/*补交.zip; cp lab1/class.json before")
        .exits(0);
    desk.run("grade --class in2 --rubric priority.toml --out lab1")
        .exits(2)
        .says("looks like another hand-in")
        .says("--out");
    desk.shell("cmp before lab1/class.json").exits(0);
    grade(2).says("Late (1):\n  20230002_李四");
    let page = desk.read("lab2/class.html");
    let link = page
        .split("href=\"reports/")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    let file = desk
        .shell(&format!(
            "cat \"lab2/reports/$(printf '{}')\"",
            link.replace('%', "\\x")
        ))
        .exits(0);
    assert_eq!(file.out, "%PDF of 李四");

    for lab in [3, 4] {
        desk.write(
            &format!("in{lab}/20230003_王五_lab{lab}_补交.zip"),
            zipped(&after(lab), &[]),
        );
        grade(lab);
    }
    // 王五 appeals against the last penalty, and has lost points for something else.
    let appeal = "[[override]]\nstudent = '20230003'\nadjust = -5\nreason = '格式'\n[[override]]\nstudent = '20230003'\ndays_late = 0\nreason = '病假'\n";
    desk.write("lab4/overrides.toml", appeal);

    desk.run("term lab1 lab2 lab3 lab4 --weights 1,2,3,4")
        .exits(0)
        .says("Missing from lab2, which counts as 0 (1):\n  20230003 王五");
    // Busy-waiting loses the 68 points of `sleepers-block`, and the 2 of `sleepers-wake`, which leans on it.
    // The totals, with the first out of 125:
    // 张三: 10 × 120.5 / 125 + 20 + 30 + 40. 李四: 10 × (30 + 18) / 125 + 20 × 0.8. 王五: 10 × 100 / 125 + 30 × 0.8 + 40 × 0.95.
    let expected = [
        [
            "id",
            "name",
            "total",
            "lab1 (of 125, 10%)",
            "lab2 (of 120, 20%)",
            "lab3 (of 100, 30%)",
            "lab4 (of 100, 40%)",
        ],
        [
            "20230001", "张三", "99.64", "120.50", "120.00", "100.00", "100.00",
        ],
        [
            "20230002", "李四", "19.84", "48.00", "96.00", "missing", "missing",
        ],
        [
            "20230003", "王五", "70.00", "100.00", "missing", "80.00", "95.00",
        ],
    ];
    assert_eq!(desk.table("term.csv"), expected);
    desk.run("term lab1 lab2 --weights 1")
        .exits(2)
        .says("2 folders, but 1 weights");
    desk.write("lab1/by-hand.csv", sheet.replace(";18;", ";;"));
    desk.run("term lab1 lab2")
        .exits(0)
        .says("NO TOTAL, until their mark in lab1 is settled");
    assert_eq!(desk.table("term.csv")[2][2..], ["", "open", "96.00"]);
}

#[test]
fn work_that_is_unchanged_from_the_hand_in_before_gets_little() {
    let desk = Desk::new();
    desk.run("new starter").exits(0);
    desk.solution("solved");
    for (done, name) in RUBRICS.into_iter().enumerate() {
        let score = |command: &str| -> f64 {
            let out = desk.run(command).out;
            out.split("Score: ")
                .nth(1)
                .expect(&out)
                .split(' ')
                .next()
                .unwrap()
                .parse()
                .unwrap()
        };
        let in_rust = score(&format!("check --policy starter --rubric lab-{name}"));
        assert!(in_rust < 25.0, "lab-{name}: {in_rust}");
        assert_eq!(
            score(&format!("check --policy solved --rubric lab-{name}")),
            100.0,
            "lab-{name}"
        );
        if done > 0 {
            write_tree(&desk.path("x"), &after(done));
            desk.own_rubric(name, "");
            let in_c = score(&format!("check --pintos x --rubric {name}.toml"));
            assert!(in_c < 25.0, "pintos-{name}: {in_c}");
        }
    }
}

#[test]
fn the_first_hand_in_pays_for_its_races() {
    let desk = Desk::new();
    desk.wrong_tree("x", "joins the sleepers with interrupts on");
    desk.own_rubric("sleep", "");
    // 2 of the 5 points of a section of 8.
    desk.run("check --pintos x --rubric sleep.toml")
        .exits(1)
        .says("breaking `no-race`")
        .says("Score: 96.80");
}

#[test]
fn a_download_that_changes_most_work_is_another_hand_in_even_under_the_same_rubric() {
    let desk = Desk::with_quick_rubric();
    let download = |folder: &str, changed: usize| {
        for (number, name) in ["a", "b", "c"].into_iter().enumerate() {
            desk.write(
                &format!("{folder}/{name}_{number}_1_sleep.rs"),
                format!(
                    "{}// {}\n",
                    solved("sleep.rs"),
                    if number < changed { folder } else { "" }
                ),
            );
        }
        desk.run(&format!("grade --class {folder} --rubric quick.toml"))
    };
    download("first", 0).exits(0);
    download("updated", 1).exits(0);
    download("second", 3)
        .exits(2)
        .says("it changes the work of most students")
        .says("replace 3 of the 3 marks");
    desk.run("grade --class updated --rubric lab-sleep")
        .exits(0);
    desk.run("grade --class second --rubric quick.toml --replace")
        .exits(0);
}

#[test]
fn gradescope_grades_changed_files_in_c_by_its_own_due_date() {
    let desk = Desk::new();
    write_tree(&desk.path("job/source/base"), &after(0));
    desk.write(
        "job/submission/timer.c",
        &after(1)[std::path::Path::new("devices/timer.c")],
    );
    desk.own_rubric("sleep", "[late]\nper_day = 0.1\n");
    let scripts = checkout().join("examples/gradescope");
    desk.shell(&format!(
        "cp '{}'/* job/source; mv sleep.toml job/source/rubric.toml",
        scripts.display()
    ))
    .exits(0);
    desk.write(
        "job/source/schedlab",
        format!("#!/bin/sh\nexec '{}' \"$@\"\n", crate::support::BINARY),
    );
    desk.shell("export RUSTUP_HOME=${RUSTUP_HOME:-$HOME/.rustup} CARGO_HOME=${CARGO_HOME:-$HOME/.cargo}; HOME=$PWD AUTOGRADER=$PWD/job bash job/source/setup.sh && test -x .cargo/bin/schedlab").exits(0);
    // It is 25 hours after the class's due date, and one after this student's.
    let metadata = r#"{"id": 1, "created_at": "2026-03-03T00:00:00.365935-07:00", "assignment": {"due_date": "2026-03-01T23:00:00.000000-07:00", "late_due_date": null},
        "users": [{"name": "A"EXTENSION}], "previous_submissions": []}"#;
    for (extension, score) in [
        ("", 80.0),
        (
            r#", "assignment": {"due_date": "2026-03-02T23:00:00.000000-07:00"}"#,
            90.0,
        ),
    ] {
        desk.write(
            "job/submission_metadata.json",
            metadata.replace("EXTENSION", extension),
        );
        desk.shell("AUTOGRADER=job bash job/source/run_autograder")
            .exits(0);
        let results: serde_json::Value =
            serde_json::from_str(&desk.read("job/results/results.json")).unwrap();
        assert_eq!(results["score"], score);
    }
}

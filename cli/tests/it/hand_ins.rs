//! What comes with the code and in place of one plain archive, and the sheet that the instructor fills in.

use std::io::Cursor;

use sevenz_rust2::{ArchiveEntry, ArchiveWriter};

use crate::{
    c_solutions::solution,
    support::{Desk, solved, zip},
};

const ONE_CASE_IN_C: &str = "language = 'c'\n[[section]]\nname = 'Sleep'\nweight = 10\ncases = [{ name = 'alarm-single', points = 1 }]\n";

/// The files of the solution in C whose paths begin with `start`, in `folder`.
fn tree(folder: &str, start: &str) -> Vec<(String, String)> {
    let files = solution(&[], &[])
        .unwrap()
        .into_iter()
        .filter(|(name, _)| name.starts_with(start));
    files
        .map(|(name, text)| (format!("{folder}{}", name.display()), text))
        .collect()
}

fn broken_tree(folder: &str) -> Vec<(String, String)> {
    tree(folder, "")
        .into_iter()
        .map(|(name, text)| (name, text + "#error\n"))
        .collect()
}

#[test]
fn parts_are_joined_a_backup_is_passed_over_and_the_advice_for_two_trees_works() {
    let desk = Desk::new();
    desk.write("c.toml", ONE_CASE_IN_C);
    desk.write("class/doe_1_900_devices.zip", zip(&tree("", "devices")));
    desk.write("class/doe_1_901_threads.zip", zip(&tree("", "threads")));
    desk.write(
        "class/20230002_李四.zip",
        zip(&[tree("src/", ""), broken_tree("src_bak/")].concat()),
    );
    desk.write(
        "class/20230003_王五_补交.zip",
        zip(&[tree("one/", ""), broken_tree("two/")].concat()),
    );
    let done = desk
        .run("grade --class class --rubric c.toml")
        .exits(0)
        .says("src_bak/threads/thread.c is not used");
    let done =
        done.says("unpack the one that is meant into a folder with the name of this submission");
    assert!(!done.out.contains("1_doe: doe"), "{}", done.out);
    assert_eq!(
        desk.scores(),
        ["1_doe=10.00", "20230002_李四=10.00", "20230003_王五="]
    );
    desk.tree("20230003_王五", &[]);
    desk.run("grade 20230003_王五 --export-sources out")
        .exits(0)
        .says("Late (1):\n  20230003_王五");
    assert_eq!(desk.scores()[2], "20230003_王五=10.00");

    // With no tree from the course, only the lab's own three files are surely not the course's.
    assert_eq!(
        desk.shell("cd out/students/1_doe && find * -type f | sort")
            .out,
        "devices/timer.c\nthreads/synch.c\nthreads/thread.c\n"
    );
    desk.tree("base", &["HANDS_OVER"]);
    desk.run("grade --base base --export-sources out").exits(0);
    let files = desk
        .shell("cd out && find starter students/1_doe -type f | sort")
        .out;
    assert_eq!(
        files,
        "starter/threads/choices.h\nstudents/1_doe/threads/choices.h\n"
    );
    desk.run("grade --export-sources class")
        .exits(2)
        .says("it has other files");
}

#[test]
fn a_7z_is_read_with_its_report() {
    let desk = Desk::with_quick_rubric();
    let mut archive = ArchiveWriter::new(Cursor::new(Vec::new())).unwrap();
    for (name, text) in [
        ("实验/src/sleep.rs", solved("sleep.rs")),
        ("实验/<b>.pdf", "%".repeat(2 << 20)),
        ("doc/pintos.pdf", "manual".into()),
    ] {
        archive
            .push_archive_entry(ArchiveEntry::new_file(name), Some(text.as_bytes()))
            .unwrap();
    }
    desk.write("class/ann.7z", archive.finish().unwrap().into_inner());
    desk.run("grade --class class --rubric quick.toml").exits(0);
    assert_eq!(desk.scores(), ["ann=10.00"]);
    assert_eq!(
        desk.shell("cat grades/reports/* | wc -c").out.trim(),
        "2097152"
    );
    assert!(desk.read("grades/class.html").contains("&lt;b&gt;.pdf</a>"));
}

#[test]
fn the_sheet_keeps_what_the_instructor_wrote_and_names_what_is_wrong() {
    let desk = Desk::with_quick_rubric();
    desk.write(
        "quick.toml",
        desk.read("quick.toml") + "[[by_hand]]\nname = 'Report'\npoints = 5\n",
    );
    desk.write("class/=1/sleep.rs", solved("sleep.rs"));
    desk.run("grade --class class --rubric quick.toml").exits(0);
    assert_eq!(
        desk.read("grades/by-hand.csv"),
        "\u{feff}student,Report (of 5),comment\n'=1,,\n"
    );
    desk.write(
        "grades/by-hand.csv",
        "marker,student,Report (of 5),comment\nJD,'=1,6,\nJD,anne,3,\n",
    );
    desk.write("class/ann/sleep.rs", solved("sleep.rs"));
    desk.run("grade --class class")
        .exits(0)
        .says("Report has 6 of 5")
        .says("NOT USED, since no submission has that name (1):\n  anne");
    assert_eq!(desk.scores(), ["'=1=16.00", "ann="]);
    assert_eq!(
        desk.read("grades/by-hand.csv"),
        "\u{feff}marker,student,Report (of 5),comment\nJD,'=1,6,\nJD,anne,3,\n,ann,,\n"
    );
    desk.edit("grades/by-hand.csv", ",ann,,", ",ann,good,");
    desk.run("grade")
        .exits(2)
        .says("by-hand.csv:4: the mark for Report is `good`");
    desk.run("check --policy class/ann --rubric quick.toml")
        .exits(0)
        .says("Score: 10.00 of 10.00\nYour instructor marks \"Report\", for 5 more points.");
}

#[test]
fn a_worksheet_that_a_spreadsheet_has_saved_is_scaled_and_a_scale_gets_no_numbers() {
    let desk = Desk::with_quick_rubric();
    desk.write(
        "class/Jane Doe_41_assignsubmission_file_/sleep.rs",
        solved("sleep.rs"),
    );
    let grade = |heading: &str, cell: &str| {
        desk.write("roster.csv", format!("Identifier,Full name,Status,Grade,{heading},Last modified (grade)\nParticipant 41,Jane Doe,Submitted,,{cell},-\n"));
        desk.run("grade --class class --rubric quick.toml --roster roster.csv")
            .exits(0)
    };
    for maximum in ["20", "20.0", "\"20,00\""] {
        grade("Maximum Grade", maximum);
        assert_eq!(desk.table("grades/moodle.csv")[1][2], "20.00", "{maximum}");
    }
    grade("Skala", "\"Poor\nGood\"").says("NO moodle.csv IS WRITTEN");
    assert!(!desk.path("grades/moodle.csv").exists());
    desk.write(
        "roster.csv",
        "First name,Last name,ID number\nJane,Doe,20230001.0\n",
    );
    desk.run("grade --roster roster.csv").exits(0);
    assert_eq!(desk.table("grades/moodle.csv")[1][1], "20230001");
}

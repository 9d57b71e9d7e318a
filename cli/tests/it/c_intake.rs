//! Solutions in C come in as people hand them in, or get the reason why not.

use crate::support::{Desk, zip};

const FILES: [&str; 7] = [
    "threads/thread.c",
    "threads/thread.h",
    "threads/synch.c",
    "threads/synch.h",
    "threads/choices.h",
    "threads/bsd.c",
    "devices/timer.c",
];
const QUICK: &str = "title = 'Lab 1'\nlanguage = 'c'\nruns = 120\n[[section]]\nname = 'All'\nweight = 10\n\
    cases = [{ name = 'alarm-single', points = 7 }, { rule = 'waking-preempts', points = 1 }, { rule = 'donate', points = 2 }]\n";

#[test]
fn the_files_are_found_deep_flat_packed_and_from_inside() {
    let desk = Desk::new();
    desk.tree("home/pintos/src", &[]);
    desk.write("home/pintos/src/threads/build/threads/thread.c", "not C");
    desk.write("home/pintos/src/threads/build/os.dsk", vec![0; 3 << 20]);
    desk.write(
        "home/pintos/src/threads/Makefile",
        "all:\n\ttouch ../../ran\n",
    );
    desk.write(
        "home/pintos/src/threads/unused.c",
        "#error nothing needs this",
    );
    let text = |file: &str| desk.read(&format!("home/pintos/src/{file}"));
    let flat = FILES.map(|file| {
        (
            file.rsplit('/').next().unwrap(),
            format!("\u{feff}{}", text(file).replace('\n', "\r\n")),
        )
    });
    desk.write("flat.zip", zip(&flat));
    desk.shell("tar czf whole.tar.gz home").exits(0);
    for path in ["home", "flat.zip", "whole.tar.gz"] {
        desk.run(&format!("check alarm-single --pintos {path}"))
            .exits(0);
    }
    desk.shell("cd home/pintos/src/threads/build && schedlab check alarm-single")
        .exits(0)
        .says("using the C files of this tree");
    assert!(
        !desk
            .shell("cd home/pintos && schedlab check alarm-single --stock")
            .exits(0)
            .err
            .contains("C files")
    );
    assert!(!desk.path("home/pintos/ran").exists());

    desk.write("only/synch.c", text("threads/synch.c"));
    desk.run("check --pintos only")
        .exits(2)
        .says("it has no threads/thread.c")
        .says("--base");
    desk.run("check alarm-single --pintos only --base home")
        .exits(0)
        .says("threads/thread.c is not there, so it is the course's");
    desk.wrong_tree("home/other", "never donates");
    desk.run("check --pintos home")
        .exits(2)
        .says("several Pintos trees that differ: other, pintos/src");
}

#[test]
fn a_fixed_point_header_in_the_library_is_not_hidden_by_ours() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.write("x/lib/kernel/fixed-point.h", "typedef int real;\n");
    desk.edit(
        "x/threads/thread.c",
        "bool thread_mlfqs;",
        "#include \"fixed-point.h\"\nreal load;\nbool thread_mlfqs;",
    );
    desk.run("check alarm-single --pintos x").exits(0);
}

#[test]
fn old_habits_and_later_projects_link_and_each_guess_is_told() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/threads/thread.h",
        "extern bool thread_mlfqs;",
        "extern bool thread_mlfqs;\nint in_a_header;",
    );
    desk.edit("x/threads/thread.c", "void thread_exit(void) {", "inline int old(void) { return in_a_header; }\nvoid thread_exit(void) {\n    file_close(old());");
    desk.edit("x/devices/timer.c", "    list_init(&sleepers);\n", "");
    desk.edit(
        "x/devices/timer.c",
        "void timer_init",
        "void sleepers_init(void) { list_init(&sleepers); }\nvoid timer_init",
    );
    desk.run("check alarm-single --pintos x")
        .exits(2)
        .says("there is no verdict")
        .says("wake_sleepers at devices/timer.c");
    desk.write("x/threads/init.c", "#include \"tests/threads/tests.h\"\nint main(void) { thread_init(); vga_init(); timer_init(); sleepers_init(); thread_start(); run_actions(); }\n");
    for compiler in ["gcc", "clang"] {
        let done = crate::support::Done::of(
            desk.command("check alarm-single --pintos x")
                .env("CC", compiler),
        );
        done.exits(0)
            .says("here do nothing: file_close")
            .says("only this is run: sleepers_init();");
    }
}

#[test]
fn what_cannot_be_linked_gets_the_reason_and_no_verdict() {
    for (file, old, new, reason) in [
        (
            "threads/synch.c",
            "give_way(); /* after an up */",
            "my_missing_helper();",
            "`my_missing_helper` is used, but no file defines it",
        ),
        (
            "threads/synch.c",
            "give_way(); /* after an up */",
            "give_way(;",
            "threads/synch.c does not compile",
        ),
    ] {
        let desk = Desk::new();
        desk.tree("x", &[]);
        desk.edit(&format!("x/{file}"), old, new);
        assert_eq!(desk.run("check --pintos x").exits(2).says(reason).out, "");
    }
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.shell("sed -i 's/struct condition/struct condvar/g' x/threads/synch.[ch]; schedlab check --pintos x")
        .exits(2).says("its headers are not as the course's own tests need them");
}

#[test]
fn one_part_is_checked_before_the_later_ones_are_done() {
    let desk = Desk::new();
    desk.wrong_tree("x", "never donates");
    desk.run("check --part ready --pintos x")
        .exits(0)
        .says("Part 2 (ready) is done.");
    desk.run("check --part locks --pintos x")
        .exits(1)
        .says("rule broken at tick 0: A thread that waits for a lock donates");
}

#[test]
fn a_class_of_trees_is_graded_with_rules_priced_and_waived() {
    let desk = Desk::new();
    desk.write("quick.toml", QUICK);
    desk.tree("right", &[]);
    desk.wrong_tree("late", "lets a woken sleeper wait for the slice");
    desk.tree("spy", &[]);
    desk.write("secret.h", "the-secret is here");
    desk.edit(
        "spy/threads/synch.c",
        "static",
        &format!("#include {:?}\nstatic", desk.path("secret.h")),
    );
    desk.shell("mkdir dl; tar czf dl/ann_11_901_pintos.tar.gz right; tar czf dl/bob_12_902_pintos.tar.gz late; tar czf dl/cy_13_903_p.tgz spy").exits(0);
    desk.write("dl/dee_14_904_report.pdf", "");
    desk.write("dl/eve_15_905_sleep.rs", crate::support::solved("sleep.rs"));
    let graded = desk
        .run("grade --class dl --rubric quick.toml")
        .exits(0)
        .says("NOT GRADED, until you have looked (2)")
        .says("it is a crate in Rust");
    assert!(
        !graded.out.contains("the-secret")
            && !desk.read("grades/class.json").contains("the-secret")
    );
    let scores = || {
        desk.scores()
            .iter()
            .map(|score| score.split('=').nth(1).unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(scores(), ["10.00", "9.00", "", "0.00", ""]);
    desk.run("review --accept waking-preempts").exits(0);
    assert_eq!(scores()[1], "10.00");
    desk.write(
        "waived.toml",
        format!("{QUICK}[rules]\nwaking-preempts = 'waived'\n"),
    );
    desk.run("check --pintos late --rubric waived.toml")
        .exits(0)
        .says("(waived)");
    desk.run("check --pintos right --rubric lab")
        .exits(2)
        .says("the rubric is for crates in Rust");
}

#[test]
fn a_part_that_is_not_done_gets_nothing_for_its_rules() {
    let desk = Desk::new();
    desk.wrong_tree("x", "never donates");
    desk.write("rules.toml", QUICK.replace("'donate'", "'nested-donation'"));
    desk.run("check --pintos x --rubric rules.toml")
        .exits(1)
        .says("not judged");
}

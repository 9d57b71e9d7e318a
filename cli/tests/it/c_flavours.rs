//! Other courses' forms of Pintos are recognised, and judged by their own tests.

use std::path::Path;

use crate::{
    c_solutions::{edited, mistakes, solution, write_tree},
    support::Desk,
};

impl Desk {
    /// A solution for the Pintos of `flavour`, with the mistake that `does` so.
    fn flavoured(&self, folder: &str, flavour: &str, does: Option<&str>) {
        let table = include_str!("../c-flavours.toml")
            .parse::<toml_edit::DocumentMut>()
            .unwrap()[flavour]
            .clone();
        let texts = |edit: &toml_edit::Value| {
            edit.as_array()
                .unwrap()
                .iter()
                .map(|text| text.as_str().unwrap().to_owned())
                .collect()
        };
        let mistake = does.map(|it| {
            mistakes()
                .into_iter()
                .find(|mistake| mistake.it == it)
                .expect(it)
        });
        let files = solution(&[], &Vec::from_iter(&mistake)).unwrap();
        let files = edited(files, table["edits"].as_array().unwrap().iter().map(texts)).unwrap();
        let headers = Path::new(
            table
                .get("headers")
                .map_or("", |folder| folder.as_str().unwrap()),
        );
        let placed = files.into_iter().map(|(name, text)| {
            (
                if name.extension().unwrap() == "h" {
                    headers.join(name)
                } else {
                    name
                },
                text,
            )
        });
        write_tree(&self.path(folder), &placed.collect());
    }
}

#[test]
fn each_courses_right_solution_passes_its_own_tests_and_gets_full_marks() {
    let courses = [
        ("kaist", "KAIST's", 27, "mlfqs-block", None),
        (
            "berkeley",
            "Berkeley's",
            20,
            "priority-starve-sema",
            Some("Part 4 (mlfqs) is not set"),
        ),
        ("imperial", "Imperial's", 30, "priority-preservation", None),
        (
            "sogang",
            "Sogang's",
            22,
            "priority-aging",
            Some("Part 3 (locks) is not set"),
        ),
    ];
    for (flavour, title, count, case, left_out) in courses {
        let desk = Desk::new();
        desk.flavoured("class/ann", flavour, None);
        let checked = desk
            .run("check --pintos class/ann")
            .exits(0)
            .says(&format!("{title} Pintos"));
        let checked = checked
            .says(&format!("All {count} tests passed."))
            .says(&format!("pass tests/threads/{case}\n"));
        assert_eq!(checked.err.contains("is not set"), left_out.is_some());
        checked.says(left_out.unwrap_or_default());
        let rubric = desk
            .run(&format!("list pintos-{flavour}"))
            .exits(0)
            .says(case)
            .out;
        desk.write("few.toml", format!("runs = 100\n{rubric}"));
        desk.run("grade class/ann --rubric few.toml").exits(0);
        assert_eq!(desk.scores(), ["ann=100.00"], "{flavour}");
    }
}

#[test]
fn the_same_mistakes_are_found_in_kaists_and_berkeleys() {
    let sample = [
        ("tests a semaphore before it masks", "ready", "no-race"),
        (
            "drops its donations before it masks",
            "locks",
            "no-priority-race",
        ),
        ("never frees a page", "ready", "pages-freed"),
        (
            "follows a chain through a lock that has no holder",
            "locks",
            "no-panic",
        ),
    ];
    for flavour in ["kaist", "berkeley"] {
        for (it, part, rule) in sample {
            let desk = Desk::new();
            desk.flavoured("x", flavour, Some(it));
            let found = desk
                .run(&format!(
                    "hunt --pintos x --part {part} --runs 20 --save found.toml"
                ))
                .exits(1);
            assert_eq!(found.rules(), [rule], "{flavour}: {it}");
            let again = desk.shell(found.command_to_repeat()).exits(1);
            if rule == "no-panic" {
                again
                    .says("donate at threads/synch.c:")
                    .says("lock_acquire at threads/synch.c:")
                    .says("is NULL");
                let opening = if flavour == "kaist" {
                    "-q run"
                } else {
                    "-sched=prio rtkt"
                };
                assert!(
                    desk.read("found.test.c")
                        .contains(&format!("{opening} found-no-panic"))
                );
            }
        }
    }
}

#[test]
fn a_crash_on_an_x86_64_gets_its_function_and_its_cause() {
    let crashes = [
        (
            "volatile char large[9000]; for (int at = 9000; at > 0;) large[--at] += 0;",
            "overflows its stack",
        ),
        (
            "for (volatile int ever = 1; ever;) continue;",
            "the kernel hangs",
        ),
        (
            "int **page = palloc_get_page(0); palloc_free_page(page); **page = 1;",
            "memory that has been freed",
        ),
    ];
    for (code, cause) in crashes {
        let desk = Desk::new();
        desk.flavoured("x", "kaist", None);
        let function = "void thread_set_priority(int priority) {";
        desk.edit(
            "x/threads/thread.c",
            function,
            &format!("{function}\n{code}"),
        );
        desk.run("check priority-change --pintos x")
            .exits(1)
            .says(cause)
            .says("thread_set_priority at threads/thread.c:");
    }
}

#[test]
fn a_debugger_stops_at_the_tick_of_a_race_on_an_x86_64() {
    let desk = Desk::new();
    desk.flavoured("x", "kaist", Some("tries a semaphore with interrupts on"));
    let found = desk
        .run("hunt --pintos x --part ready --runs 1 --save race.toml")
        .exits(1);
    desk.debug(found.command_to_repeat(), "print semaphore->units")
        .says("in sema_try_down (semaphore=")
        .says("$1 = 1");
}

#[test]
fn loose_files_are_recognised_and_a_doubt_is_settled_by_the_flag() {
    let desk = Desk::new();
    desk.flavoured("tree", "kaist", None);
    desk.shell("mkdir loose changed && find tree -type f -exec cp {} loose \\; && cp loose/synch.? changed").exits(0);
    desk.run("check alarm-single --pintos loose")
        .exits(0)
        .says("KAIST's Pintos");
    desk.edit(
        "changed/synch.h",
        "unsigned units;",
        "unsigned units, spare;",
    );
    desk.edit(
        "changed/synch.c",
        "semaphore->units = units;",
        "semaphore->units = semaphore->spare = units;",
    );
    desk.run("check alarm-single --pintos changed --base tree")
        .exits(0)
        .says("KAIST's Pintos");

    desk.tree("own", &[]);
    desk.edit(
        "own/threads/thread.c",
        "bool thread_mlfqs;",
        "bool thread_mlfqs; /* no do_iret here */\nint threads_ready(void);",
    );
    desk.run("check alarm --pintos own")
        .exits(0)
        .says("All 6 tests");
    desk.edit(
        "own/threads/thread.c",
        "int threads_ready",
        "size_t\nthreads_ready ",
    );
    desk.run("check alarm --pintos own")
        .exits(0)
        .says("Imperial's Pintos")
        .says("All 8 tests");
    desk.run("check alarm --pintos own --flavour stanford")
        .exits(0)
        .says("Stanford's Pintos")
        .says("All 6 tests");
    desk.run("check --pintos own --flavour mit")
        .exits(2)
        .says("kaist, berkeley");

    desk.edit(
        "own/threads/thread.c",
        "size_t\nthreads_ready (void);",
        "void lock_own(void) { spinlock_acquire(&get_cpu()->lock); }",
    );
    desk.run("check --pintos own")
        .exits(2)
        .says("several CPUs, such as Virginia Tech's");
}

#[test]
fn aging_is_asked_for_only_by_its_own_test() {
    let desk = Desk::new();
    desk.flavoured("x", "sogang", None);
    desk.edit(
        "x/threads/thread.c",
        "+= thread_prior_aging &&",
        "+= false &&",
    );
    desk.run("check priority --pintos x")
        .exits(1)
        .says("FAIL tests/threads/priority-aging")
        .says("1 of 8 tests failed");
}

#[test]
fn berkeleys_alarm_tests_need_no_priority_scheduler() {
    let desk = Desk::new();
    desk.flavoured("x", "berkeley", None);
    desk.edit(
        "x/threads/thread.c",
        "    self->status = status;",
        "    ASSERT(active_sched_policy == SCHED_FIFO);\n    self->status = status;",
    );
    desk.run("check alarm --pintos x")
        .exits(1)
        .says("FAIL tests/threads/alarm-priority")
        .says("1 of 6 tests failed");
    desk.run("hunt --pintos x --part sleep --runs 100").exits(0);
}

#[test]
fn a_part_that_is_not_begun_takes_one_line_and_is_no_pass() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    let stubs = "int bsd_priority() { return 31; }\nvoid bsd_tick() {}\nint thread_get_nice(void) { return 0; }\nint thread_get_recent_cpu(void) { return 0; }\n";
    desk.write("x/threads/bsd.c", stubs);
    let untouched = "int thread_get_load_avg(void) { return 0; }\nvoid thread_set_nice(int nice UNUSED) {}\nvoid thread_tick(void) {";
    desk.edit("x/threads/thread.c", "void thread_tick(void) {", untouched);
    let line = "Part 4 (mlfqs) is not begun: thread_get_load_avg is as it was handed out.";
    let checked = desk
        .run("check --pintos x")
        .exits(1)
        .says("FAIL tests/threads/mlfqs-load-1")
        .says(line);
    assert!(!checked.err.contains("should:"), "{}", checked.err);
    let hunted = desk
        .run("hunt --pintos x --runs 1")
        .exits(1)
        .says("pass locks")
        .says(line);
    assert_eq!(hunted.rules(), [""; 0]);
    desk.run("check mlfqs-load-1 --pintos x")
        .exits(1)
        .says("should:");
}

#[test]
fn what_the_interrupt_handler_does_only_for_user_programs_is_no_reason_to_refuse() {
    let desk = Desk::new();
    desk.flavoured("x", "berkeley", None);
    let handler = |code: &str| {
        let opening = "#include \"threads/thread.h\"\nvoid intr_handler(void *frame) {\nstruct thread *own = thread_current();";
        desk.write("x/threads/interrupt.c", format!("{opening}\n{code}\n}}\n"));
        desk.run("check alarm-zero --pintos x")
    };
    handler("if (is_trap_from_userspace(frame) && own->priority) thread_exit();").exits(0);
    handler("own->priority++;")
        .exits(2)
        .says("calls `thread_current` on each interrupt");
    handler("if (is_trap_from_userspace(frame) || own) thread_exit();")
        .exits(2)
        .says("calls `thread_exit`");
}

#[test]
fn set_up_that_is_added_to_berkeleys_init_c_is_run() {
    let desk = Desk::new();
    desk.flavoured("x", "berkeley", None);
    desk.edit(
        "x/threads/thread.c",
        "void thread_start(void) {",
        "int is_set_up;\nvoid thread_start(void) {\nASSERT(is_set_up);",
    );
    let opening = "#include \"tests/userprog/kernel/tests.h\"\n#include \"devices/timer.h\"\nextern int is_set_up;";
    desk.write("x/threads/init.c", format!("{opening}\nint main(void) {{ thread_init(); is_set_up = 1; timer_init(); thread_start(); }}\n"));
    desk.run("check alarm-zero --pintos x")
        .exits(0)
        .says("only this is run: is_set_up = 1;");
}

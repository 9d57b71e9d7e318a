//! An instructor's own tests in C, written as Pintos's are.

use crate::support::Desk;

/// A sleeper of higher priority must interrupt a thread that spins on the clock.
const NAP: &str = r#"#include "tests/threads/tests.h"
#include "devices/timer.h"
#include "threads/thread.h"

static void napper(void *aux UNUSED) {
    timer_sleep(21);
    msg("awake at priority %d", thread_get_priority());
}

void test_nap(void) {
    ASSERT(!thread_mlfqs);
    int64_t start = timer_ticks();
    thread_create("napper", PRI_DEFAULT + 1, napper, NULL);
    while (timer_ticks() < start + 22)
        continue;
    msg("spun");
}
"#;
const NAP_OUTPUT: &str = "check_expected ([<<'EOF']);\n(nap) begin\n(nap) awake at priority 32\n(nap) spun\n(nap) end\nEOF\npass;\n";

impl Desk {
    /// Writes `nap.c` and `nap.ck`.
    pub(crate) fn own_test(&self) {
        self.write("nap.c", NAP);
        self.write("nap.ck", NAP_OUTPUT);
    }
}

#[test]
fn the_first_line_that_differs_is_shown_and_a_test_that_does_not_compile_costs_nobody() {
    let desk = Desk::new();
    desk.own_test();
    desk.tree("right", &[]);
    desk.run("check --test nap.c --pintos right")
        .exits(0)
        .says("pass tests/threads/nap\n");
    desk.wrong_tree("wrong", "lets a woken sleeper wait for the slice");
    let done = desk.run("check --test nap.c --pintos wrong").exits(1);
    done.says("line 2 of the output should be `(nap) awake at priority 32`, but is `(nap) spun`");

    desk.write("own.toml", "language = 'c'\n[[section]]\nname = 'Own'\nweight = 5\ncases = [{ file = 'nap.c', points = 1 }]\n");
    desk.run("grade wrong --rubric own.toml").exits(0);
    assert_eq!(desk.scores(), ["wrong=0.00"]);
    desk.edit("nap.c", "msg(\"spun\");", "spun");
    desk.run("grade")
        .exits(0)
        .says("the test does not compile")
        .says("tests/threads/nap.c:");
    assert_eq!(desk.scores(), ["wrong="]);
    desk.write("nap.ck", "check_alarm (1);\n");
    desk.run("grade")
        .exits(2)
        .says("nap.ck")
        .says("runs no Perl");
}

#[test]
fn a_test_passes_only_by_saying_so_and_coming_to_its_end() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    let tests = [
        (
            "load",
            "ASSERT(thread_mlfqs); while (timer_ticks() < 450); if (thread_get_load_avg() == 5) pass();",
            "pass tests/threads/load",
        ),
        ("quiet", "", "the test does not call pass()"),
        (
            "fails",
            "pass(); fail(\"%d is wrong\", 7);",
            "the test fails: 7 is wrong",
        ),
        (
            "stuck",
            "pass(); struct semaphore s; sema_init(&s, 0); sema_down(&s);",
            "has not ended after 60 s",
        ),
        (
            "crash",
            "pass(); lock_acquire(NULL);",
            "test_crash at tests/threads/crash.c:4",
        ),
    ];
    for (name, code, _) in tests {
        let headers = "#include \"devices/timer.h\"\n#include \"threads/synch.h\"\n#include \"threads/thread.h\"";
        desk.write(
            &format!("{name}.c"),
            format!("{headers}\nvoid test_{name}(void) {{ {code} }}\n"),
        );
        desk.write(
            &format!("{name}.ck"),
            format!("fail unless grep ($_ eq '({name}) PASS', @output);\n"),
        );
    }
    let flags = tests.map(|(name, ..)| format!(" --test {name}.c")).concat();
    // Three whole seconds of one thread give a load of 1 − (59/60)³, which is 0.049.
    tests.iter().fold(
        desk.run(&format!("check --pintos x{flags}"))
            .exits(1)
            .says("4 of 5"),
        |done, (.., said)| done.says(said),
    );
}

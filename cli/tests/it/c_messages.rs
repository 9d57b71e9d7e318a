//! A solution in C meets what it would meet in Pintos, and a beginner's mistake is given its cause.

use crate::support::{Desk, Done};

/// What `check` says of `case`, after these edits to the right solution. It names the line that has `culprit`.
fn check(case: &str, edits: &[(&str, &str, &str)], culprit: &str) -> Done {
    let desk = Desk::new();
    desk.tree("x", &[]);
    for (file, old, new) in edits {
        desk.edit(&format!("x/{file}"), old, new);
    }
    let done = desk.shell(&format!("schedlab check {case} --pintos x 2>&1"));
    assert!(
        done.status != 0 && !done.out.contains("/tmp/") && done.out.lines().count() < 60,
        "{}",
        done.out
    );
    let file = edits.last().unwrap().0;
    let line = 1 + desk
        .read(&format!("x/{file}"))
        .lines()
        .position(|line| line.contains(culprit))
        .unwrap();
    done.says(&format!("{file}:{line}"))
}

const THREAD: &str = "threads/thread.c";
const SYNCH: &str = "threads/synch.c";
const TIMER: &str = "devices/timer.c";

#[test]
fn each_msg_takes_the_consoles_lock() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    for place in ["an up", "a release"] {
        desk.edit(
            "x/threads/synch.c",
            &format!("give_way(); /* after {place} */"),
            "",
        );
    }
    desk.edit(
        "x/threads/synch.c",
        "enum intr_level level = intr_disable(); /* to acquire */",
        "give_way(); enum intr_level level = intr_disable();",
    );
    desk.run("check priority-donate --pintos x").exits(0);
    let found = desk.run("hunt --part locks --runs 250 --pintos x").exits(1);
    assert_eq!(found.rules(), ["unblocking-preempts"]);
}

#[test]
fn the_console_and_malloc_cannot_be_used_where_a_lock_cannot() {
    let asserts = (
        SYNCH,
        "struct thread *self = thread_current();",
        "struct thread *self = thread_current(); ASSERT(self->status == THREAD_RUNNING);",
    );
    check(
        "alarm-single",
        &[
            asserts,
            (
                THREAD,
                "self->status = status;",
                "self->status = status; printf(\"leaving\");",
            ),
        ],
        "leaving",
    )
    .says("printf takes a lock");
    let frees = (
        TIMER,
        "now++;",
        "now++; void *malloc(unsigned), free(void *); if (now == 1) free(malloc(4));",
    );
    check("alarm-single", &[frees], "now++").says("a handler may not wait, take a lock or yield");
}

#[test]
fn a_crash_of_a_common_kind_is_given_its_cause() {
    let unmasked = (
        TIMER,
        "SLEEPS_ON_SEMAPHORE ? sema_down",
        "intr_enable(); SLEEPS_ON_SEMAPHORE ? sema_down",
    );
    check("alarm-single", &[unmasked], "intr_enable").says("thread_block needs interrupts off");
    check(
        "alarm-single",
        &[(TIMER, "give_way(); /* to a sleeper */", "thread_yield();")],
        "thread_yield",
    )
    .says("it calls intr_yield_on_return");
    check(
        "alarm-single",
        &[(TIMER, "list_init(&sleepers);", "")],
        "list_empty(&sleepers)",
    )
    .says("used before list_init");
    let twice = (
        TIMER,
        "list_insert(place, &own.link);",
        "list_insert(place, &own.link); list_push_back(&sleepers, &own.link);",
    );
    check("alarm-single", &[twice], "list_push_back").says("only one list at a time");
    let freed = (
        THREAD,
        "palloc_free_page(last);",
        "palloc_free_page(last), *(volatile int *)last->wanted = 1;",
    );
    check("alarm-single", &[freed], "palloc_free_page").says("memory that has been freed");
}

#[test]
fn reading_beyond_a_list_is_named_at_its_line() {
    // What lies there is a matter of luck, so the next statement makes sure that the test fails.
    let beyond = "in_held); (void)*(volatile int *)&QUEUED(list_begin(&lock->waiters))->priority; priority += 20 * list_empty(&lock->waiters);";
    check(
        "priority-donate-one",
        &[(SYNCH, "in_held);", beyond)],
        "volatile",
    )
    .says("this reads beyond a list")
    .says("only by luck");
}

#[test]
fn a_hunt_tells_of_a_read_beyond_a_list_that_does_no_harm() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/threads/synch.c",
        "in_held);",
        "in_held); (void)*(volatile int *)&QUEUED(list_begin(&lock->waiters))->priority;",
    );
    desk.run("hunt --part sleep --runs 10 --pintos x")
        .exits(0)
        .says("note: refresh at threads/synch.c:")
        .says("only by luck");
}

#[test]
fn a_build_that_fails_names_the_line_and_the_cause() {
    check(
        "alarm-single",
        &[(TIMER, "now++;", "now++; now = now * 1.5;")],
        "void on_tick",
    )
    .says("uses float, double or a number with a point");
    check(
        "alarm-single",
        &[(TIMER, "thread_tick();", "thread_tik();")],
        "thread_tik",
    )
    .says("Did you mean `thread_tick`?");
    let itself = (
        "threads/thread.h",
        "#ifndef THREAD_H",
        "#include \"threads/thread.h\"\n#ifndef THREAD_H",
    );
    check("alarm-single", &[itself], "threads/thread.h").says("leads back to its own file");
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/devices/timer.c",
        "now++;",
        "static volatile int table[100000000]; table[now++] = 1;",
    );
    desk.run("check --pintos x")
        .exits(2)
        .says("devices/timer.c: `table` takes 381 MB");
}

#[test]
fn a_harmless_read_beyond_a_list_is_not_called_the_cause_of_a_crash_elsewhere() {
    let beyond = "in_held); (void)*(volatile int *)&QUEUED(list_begin(&lock->waiters))->priority;";
    let null = "move_to(lock->holder, gift + *(volatile int *)lock->holder->wanted);";
    let edits = [
        (SYNCH, "in_held);", beyond),
        (SYNCH, "move_to(lock->holder, gift);", null),
    ];
    check("priority-donate-one", &edits, "gift + ")
        .says("cause:  a pointer on that line is NULL.")
        .says("maybe:  refresh at");
}

#[test]
fn a_solution_may_read_the_variable_behind_intr_context() {
    for declaration in ["extern bool in_external_intr;", "bool in_external_intr;"] {
        let desk = Desk::new();
        desk.tree("x", &[]);
        desk.edit(
            "x/devices/timer.c",
            "now++;",
            "now++; ASSERT(in_external_intr);",
        );
        let code = desk.read("x/devices/timer.c");
        desk.write(
            "x/devices/timer.c",
            format!("#include <stdbool.h>\n{declaration}\n{code}"),
        );
        desk.run("check alarm-single --pintos x").exits(0);
    }
}

#[test]
fn a_timer_that_reads_the_processors_clock_gets_no_verdict() {
    let timed = "uint64_t cycles; asm volatile(\"rdtsc\" : \"=A\"(cycles)); now++;";
    check("alarm-single", &[(TIMER, "now++;", timed)], "rdtsc")
        .exits(2)
        .says("do not follow that clock");
}

#[test]
fn a_pass_that_depends_on_when_booting_ends_says_so() {
    let desk = Desk::new();
    desk.wrong_tree("stale", "leaves the ready queue as it is");
    desk.run("check mlfqs-nice-10 --pintos stale")
        .exits(0)
        .says("fails if it begins 20 ticks later");
    desk.tree("right", &[]);
    let right = desk.run("check mlfqs-nice-10 --pintos right").exits(0);
    assert!(!right.err.contains("ticks later"), "{}", right.err);
}

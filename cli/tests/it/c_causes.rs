//! One mistake in C is one finding, under the name of the rule that it breaks.

use sched_launch::{Part, pintos::Solution};

use crate::support::Desk;

const SYNCH: &str = "x/threads/synch.c";

#[test]
fn a_comparison_that_holds_for_equals_is_one_finding_wherever_it_sorts() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        SYNCH,
        "static struct thread *highest(",
        "static bool first(const struct list_elem *a, const struct list_elem *b, void *unused) {\n\
         return QUEUED(a)->priority >= QUEUED(b)->priority; }\nstatic struct thread *highest(",
    );
    for (object, before) in [
        ("semaphore", "semaphore->units++;"),
        ("condition", "if (!list_empty(&condition->waiters))"),
    ] {
        let sort = format!("list_sort(&{object}->waiters, first, NULL);\n{before}");
        desk.edit(SYNCH, before, &sort);
    }
    let found = desk.run("hunt --pintos x --part ready --runs 250").exits(1);
    assert_eq!(found.rules(), ["no-panic"], "{}", found.out);
    found.says("must return false for equal elements");
}

/// Makes `lock_try_acquire` name the holder and do no more, with interrupts on, as it is handed out.
fn leave_try_as_handed_out(desk: &Desk) {
    desk.edit(
        SYNCH,
        "        grant(lock, thread_current());\n    intr_set_level(level);",
        "        lock->holder = thread_current();\n    intr_set_level(level);",
    );
}

#[test]
fn a_crash_in_the_release_of_a_tried_lock_is_not_a_second_finding() {
    let desk = Desk::new();
    // This mistake accounts for the probe of tried locks, so only generated scenarios show the crash.
    desk.wrong_tree("x", "will not raise a priority");
    leave_try_as_handed_out(&desk);
    let found = desk.run("hunt --pintos x --part locks").exits(1);
    let rules = found.rules();
    assert!(
        rules.contains(&"tried-lock-donates") && !rules.contains(&"no-panic"),
        "{}",
        found.out
    );
}

#[test]
fn a_load_that_reads_zero_is_laid_to_the_getter_only_if_recent_cpu_decays_by_it() {
    let rules_after = |edits: &[(&str, &str)]| {
        let desk = Desk::new();
        desk.tree("x", &[]);
        for (old, new) in edits {
            desk.edit("x/threads/bsd.c", old, new);
        }
        let found = desk.run("hunt --pintos x --part mlfqs --runs 250").exits(1);
        found.rules().join(" ")
    };
    let rounds_first = [
        ("nearest(100LL * load)", "100 * nearest(load)"),
        (
            "nearest(100LL * thread_current",
            "100 * nearest(thread_current",
        ),
    ];
    assert_eq!(rules_after(&rounds_first), "hundredths");
    let never_updates = ("load = (59LL * load + runnable * ONE) / 60;", "");
    assert_eq!(rules_after(&[never_updates]), "load-avg");
}

#[test]
fn races_in_helpers_that_are_called_one_after_the_other_are_one_finding() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    let helper = |name: &str| {
        format!(
            "static void {name}(struct semaphore *semaphore) {{\nvolatile unsigned *units = &semaphore->units;\n\
             unsigned seen = *units;\n*units = seen;\n}}\n"
        )
    };
    let helpers = helper("look") + &helper("look_again");
    desk.edit(
        SYNCH,
        "void sema_down(struct semaphore *semaphore) {",
        &format!("{helpers}void sema_down(struct semaphore *semaphore) {{\nlook(semaphore);\nlook_again(semaphore);"),
    );
    let first = desk.line_with(SYNCH, "look(semaphore);");
    let found = desk.run("hunt --pintos x --part ready --runs 1").exits(1);
    assert_eq!(found.rules(), ["no-race"], "{}", found.out);
    found.says(&format!(
        "in sema_down, keep interrupts off for line {first} to line {}",
        first + 1
    ));
}

#[test]
fn donation_is_begun_though_lock_acquire_is_as_it_was_handed_out() {
    let parts_not_begun = |sema_down: &str| {
        let desk = Desk::new();
        desk.tree("x", &[]);
        let lock_acquire = "void lock_acquire(struct lock *lock) { sema_down(&lock->semaphore); lock->holder = thread_current(); }";
        desk.write(
            SYNCH,
            format!("void sema_down(struct semaphore *sema) {{ {sema_down} }}\n{lock_acquire}"),
        );
        let solution = Solution::read(&desk.path("x"), None, None).unwrap();
        solution.parts_not_begun()
    };
    assert_eq!(parts_not_begun(""), [(Part::Locks, "lock_acquire")]);
    assert_eq!(parts_not_begun("sema->holder->priority = 63;"), []);
}

#[test]
fn a_formula_that_always_gives_the_same_priority_is_one_finding() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/threads/bsd.c",
        "(PRI_MAX - 2 * thread->nice) * ONE",
        "(PRI_MAX - 2 * thread->nice)",
    );
    let found = desk.run("hunt --pintos x --part mlfqs --runs 250").exits(1);
    assert_eq!(found.rules(), ["mlfqs-formula"], "{}", found.out);
}

#[test]
fn crashes_that_follow_from_one_element_in_two_lists_are_one_finding() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    // Both taking and releasing a lock walk the list that is damaged.
    for (old, new) in [
        (
            "void lock_init(",
            "static struct list all = LIST_INITIALIZER(all);\nvoid lock_init(",
        ),
        (
            "self->wanted = lock;",
            "self->wanted = lock; list_size(&all); list_push_back(&all, &self->queued);",
        ),
        ("/* to release */", "list_size(&all);"),
    ] {
        desk.edit(SYNCH, old, new);
    }
    let found = desk.run("hunt --pintos x --part ready --runs 50").exits(1);
    let crashes = found.rules().into_iter().filter(|&rule| rule == "no-panic");
    assert_eq!(crashes.count(), 1, "{}", found.out);
    found.says("only one list at a time");
}

#[test]
fn a_donation_that_lowers_the_holder_is_pointed_out() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        SYNCH,
        "lock->holder->priority >= gift",
        "lock->holder->priority == gift",
    );
    desk.write(
        "lower.toml",
        "[[thread]]\nname = 'main'\nsteps = \"acquire L\\nspawn low\\nsleep 1\\nrelease L\"\n\
         [[thread]]\nname = 'low'\npriority = 20\nstart = 'spawn'\nsteps = \"acquire L\\nrelease L\"\n",
    );
    desk.run("run lower.toml --pintos x --referee")
        .exits(1)
        .says("it is 20")
        .says("but never lower it");
}

#[test]
fn one_assertion_that_fails_in_several_functions_is_one_finding() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    let wrong = "\nASSERT(lock->holder == NULL);\n";
    desk.edit(
        SYNCH,
        "let_go(lock); /* to wait */",
        &format!("{wrong}let_go(lock);"),
    );
    desk.edit(
        SYNCH,
        "struct lock *lock UNUSED) {",
        &format!("struct lock *lock) {{{wrong}"),
    );
    let found = desk.run("hunt --pintos x --part ready --runs 50").exits(1);
    assert_eq!(found.rules(), ["no-panic"], "{}", found.out);
}

#[test]
fn a_crash_that_only_a_fresh_tried_lock_has_is_laid_to_the_try() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    leave_try_as_handed_out(&desk);
    desk.edit(
        SYNCH,
        "    list_remove(&lock->in_held);",
        "list_remove(&lock->in_held); lock->in_held.prev = lock->in_held.next = &lock->in_held;",
    );
    // Only a lock with waiters changes a priority, so the probe shows nothing before the release.
    desk.edit(
        SYNCH,
        "refresh(thread); /* for the waiters that remain */",
        "if (!list_empty(&lock->waiters)) refresh(thread);",
    );
    desk.edit(
        SYNCH,
        "refresh(thread_current()); /* without this lock */",
        "if (!list_empty(&lock->waiters)) refresh(thread_current());",
    );
    let found = desk.run("hunt --pintos x --part locks --runs 250").exits(1);
    assert_eq!(found.rules(), ["tried-lock-donates"], "{}", found.out);
}

#[test]
fn a_clamp_that_only_set_nice_lacks_is_named_as_a_clamp() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/threads/bsd.c",
        "move_to(thread_current(), bsd_priority(thread_current()));",
        "move_to(thread_current(), ((PRI_MAX - 2 * nice) * ONE - thread_current()->recent / 4) / ONE);",
    );
    let found = desk.run("hunt --pintos x --part mlfqs --runs 250").exits(1);
    assert_eq!(found.rules(), ["mlfqs-clamps"], "{}", found.out);
}

#[test]
fn a_getter_that_rounds_first_costs_no_rule_when_recent_cpu_is_wrong_too() {
    let desk = Desk::new();
    desk.tree_with_mistakes("x", &["starts every thread with nice 0"]);
    for (old, new) in [
        ("nearest(100LL * load)", "100 * nearest(load)"),
        (
            "running->recent += ONE;",
            "running->recent += ONE;\nelse EACH(link, &everybody) list_entry(link, struct thread, listed)->recent = 0;",
        ),
    ] {
        desk.edit("x/threads/bsd.c", old, new);
    }
    let found = desk.run("hunt --pintos x --part mlfqs").exits(1);
    assert_eq!(
        found.rules(),
        ["recent-cpu-tick", "nice-inherited", "hundredths"],
        "{}",
        found.out
    );
}

#[test]
fn a_getter_that_rounds_the_wrong_way_is_one_finding() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/threads/bsd.c",
        "value < 0 ? -ONE : ONE",
        "value < 0 ? ONE : -ONE",
    );
    let found = desk.run("hunt --pintos x --part mlfqs --runs 250").exits(1);
    assert_eq!(found.rules(), ["hundredths"], "{}", found.out);
}

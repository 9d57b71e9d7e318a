//! Right solutions in C lose nothing, and wrong ones are named by the rule that they break.

use std::collections::BTreeSet;

use crate::{
    c_solutions::{RIGHT, mistakes},
    support::{Desk, checkout, tries_everything},
};

#[test]
fn right_solutions_get_full_marks_whatever_freedoms_they_take() {
    let desk = Desk::new();
    let count = if tries_everything() { RIGHT.len() } else { 4 };
    for (number, choices) in RIGHT.iter().enumerate().take(count) {
        desk.tree(&format!("class/{number}"), choices);
        if tries_everything() {
            desk.run(&format!(
                "hunt --pintos class/{number} --runs 25000 --seed 2"
            ))
            .exits(0);
        }
    }
    desk.shell("schedlab grade class/* --rubric pintos")
        .exits(0);
    assert_eq!(
        desk.scores(),
        (0..count)
            .map(|number| format!("{number}=100.00"))
            .collect::<Vec<_>>()
    );

    let choices =
        std::fs::read_to_string(checkout().join("cli/tests/pintos/threads/choices.h")).unwrap();
    let offered = choices
        .lines()
        .filter_map(|line| line.strip_prefix("#define ")?.split(' ').next());
    assert_eq!(
        offered.collect::<BTreeSet<_>>(),
        RIGHT.concat().into_iter().collect()
    );
}

/// `tests/histories` judges them all. This shows that a real hunt comes to the same.
#[test]
fn wrong_solutions_are_named_by_their_rule_and_no_other() {
    for mistake in mistakes()
        .into_iter()
        .step_by(if tries_everything() { 1 } else { 30 })
    {
        let desk = Desk::new();
        desk.wrong_tree("x", &mistake.it);
        let found = desk.run("hunt --pintos x").exits(1);
        assert!(
            mistake.is_named_by(&found.rules()),
            "{}: {}",
            mistake.it,
            found.out
        );
    }
}

#[test]
fn every_rule_has_a_wrong_solution_a_price_and_a_line_in_the_manual() {
    let rules: BTreeSet<String> = sched_judge::pintos::rules()
        .map(|rule| rule.key().into())
        .collect();
    assert_eq!(
        mistakes()
            .into_iter()
            .map(|mistake| mistake.rule)
            .collect::<BTreeSet<_>>(),
        rules
    );
    let rubric = Desk::new().run("list pintos").exits(0).out;
    let manual = std::fs::read_to_string(checkout().join("docs/pintos-rules.md")).unwrap();
    for rule in rules {
        assert!(
            rubric.contains(&format!("rule = \"{rule}\"")) && manual.contains(&format!("`{rule}`")),
            "{rule}"
        );
    }
}

#[test]
fn a_crash_has_a_backtrace_and_the_printed_command_shows_it_again() {
    let desk = Desk::new();
    desk.wrong_tree("my tree", "signals a condition that has no waiter");
    let line = 1 + desk
        .read("my tree/threads/synch.c")
        .lines()
        .position(|line| line.contains("wake_one(&condition"))
        .unwrap();
    let place = format!("cond_signal at threads/synch.c:{line}: wake_one(&condition->waiters);");
    let found = desk
        .shell("schedlab hunt --pintos 'my tree' --part ready --runs 250 --save found.toml")
        .exits(1)
        .says(&place);
    assert_eq!(found.rules(), ["no-panic"]);
    let command = found
        .out
        .lines()
        .find(|line| line.starts_with("  schedlab run"))
        .unwrap();
    desk.shell(command).exits(1).says(&place);
    desk.run("run found.toml --referee").exits(0);
}

#[test]
fn hangs_and_overflows_end_one_run_and_not_the_check() {
    for (fault, cause) in [
        ("for (;;) continue;", "the kernel hangs"),
        (
            "{ cond_signal(condition, lock); intr_enable(); }",
            "overflows its stack",
        ),
        ("__asm__ volatile(\"cli; hlt\");", "the kernel hangs"),
    ] {
        let desk = Desk::new();
        desk.tree("x", &[]);
        desk.edit(
            "x/threads/synch.c",
            "give_way(); /* after a signal */",
            fault,
        );
        let checked = desk
            .run("check priority --pintos x")
            .exits(1)
            .says(cause)
            .says("cond_signal at threads/synch.c:");
        assert_eq!(
            (checked.cases("FAIL"), checked.cases("pass").len()),
            (vec!["priority-condvar"], 12)
        );
    }
}

#[test]
fn the_saved_test_in_c_fails_on_the_same_mistake_and_passes_without_it() {
    let desk = Desk::new();
    desk.wrong_tree("x", "never donates");
    desk.run("hunt --pintos x --part locks --runs 250 --save found.toml")
        .exits(1)
        .says("found.test.c");
    desk.write(
        "tests/threads/tests.h",
        "#include <debug.h>\n#define fail PANIC\n#define pass() puts(\"the test passes\")\n",
    );
    desk.write(
        "main.c",
        "void test_found_donate(void);\nvoid run_test(const char *name) { test_found_donate(); }\n",
    );
    let boot = |locks: &str| {
        desk.run(&format!(
            "boot --c found.test.c --c main.c --include . --locks {locks} -- -q run found"
        ))
    };
    boot("plain").exits(1).says("the rule `donate` is broken");
    boot("inherit").exits(0).says("the test passes");
}

#[test]
fn a_solution_that_writes_to_the_kernels_port_is_not_believed() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    // A frame that says: the running thread's call is done.
    let forgery = r#"__asm__ volatile("outb %0, $0xe9" :: "a"((char)5)); __asm__ volatile("outb %0, $0xe9" :: "a"((char)3));"#;
    desk.edit(
        "x/threads/synch.c",
        "give_way(); /* after a signal */",
        forgery,
    );
    desk.run("check priority-condvar --pintos x")
        .exits(1)
        .says("written to by other code");
}

#[test]
fn its_trace_is_the_simulators_where_it_makes_the_same_choices() {
    let desk = Desk::new();
    desk.tree("x", &["HANDS_OVER"]);
    for scenario in [
        "alarm-multiple",
        "priority-donate-chain",
        "priority-condvar",
        "inversion",
        "deadlock",
    ] {
        let switches = |flags: &str| -> Vec<String> {
            let trace = desk.run(&format!("run {scenario} {flags}")).exits(0).out;
            let lines = trace.lines().filter(|line| {
                line.contains(" says: ")
                    || (line.contains(" acquires ") || line.ends_with(" exits"))
                        && !line.contains("starter")
            });
            lines
                .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
                .collect()
        };
        let expected = switches("");
        assert!(!expected.is_empty(), "{scenario}");
        assert_eq!(switches("--pintos x"), expected, "{scenario}");
    }
    desk.run("run inversion --pintos x --format html")
        .exits(0)
        .says("<html");
    desk.edit(
        "x/threads/synch.c",
        "    let_go(lock);",
        "    printf(\"freeing %d\\n\", 7);\n    let_go(lock);",
    );
    desk.run("run inversion --pintos x")
        .exits(0)
        .says("freeing 7");
    desk.run("run timeout-is-cancelled --pintos x")
        .exits(2)
        .says("Pintos has no time-outs");
    desk.run("run inversion --pintos x --ready fifo")
        .exits(2)
        .says("cannot be run on a solution in C");
}

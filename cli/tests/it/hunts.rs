//! `schedlab hunt`, and the referee in `run` and `check`.

use sched_scenario::builtin::{self, Purpose};

use crate::support::Desk;

#[test]
fn the_stock_policies_break_no_rule() {
    let desk = Desk::new();
    assert_eq!(
        desk.run("hunt --seed 2")
            .exits(0)
            .out
            .matches("pass ")
            .count(),
        4
    );
    for case in builtin::ALL
        .iter()
        .filter(|builtin| builtin.purpose != Purpose::Example)
    {
        desk.run(&format!("run {} --format summary --referee", case.name))
            .exits(0)
            .says("no rule broken");
    }
    for flags in [
        "--ready bitmap --sleep wheel --slice 1",
        "--locks plain --sleep countdown --machine qemu",
    ] {
        desk.run(&format!("run inversion --referee {flags}"))
            .says("no rule broken");
    }
    desk.run("run convoy --ready fifo --referee")
        .exits(0)
        .says("only to what all must keep");
}

#[test]
fn the_printed_commands_show_a_finding_again_on_both_machines() {
    for (part, old, new, rule) in [
        (
            "sleep",
            "self.sleepers.remove(thread);",
            "self.sleepers.pop_front();",
            "should: ",
        ),
        (
            "sleep",
            "self.sleepers.remove(thread);",
            "core::hint::black_box(alloc::vec![self.sleepers.remove(thread)]);",
            "`cancel` of the sleep policy allocates",
        ),
        (
            "ready",
            "let moved =",
            "loop {} let moved =",
            "`on_priority_change` of the ready policy never returns",
        ),
        (
            "locks",
            "Some(next) => thread = next",
            "Some(next) => return update(&next, cx)",
            "a call deeper for each link",
        ),
        (
            "mlfqs",
            "parent.map_or(0, |parent| self.recent[parent])",
            "0",
            "A thread starts with its parent's recent_cpu",
        ),
        (
            "mlfqs",
            "if cx.now().0 % 4",
            "assert!(cx.now().0 < 105); if cx.now().0 % 4",
            "rule broken at tick 105: Every call",
        ),
    ] {
        let desk = Desk::new();
        desk.solution("my lab");
        desk.edit(&format!("my lab/src/{part}.rs"), old, new);
        let hunt = format!("schedlab hunt --policy 'my lab' --part {part} --save 'the case.toml'");
        let found = desk
            .shell(&hunt)
            .exits(1)
            .says(rule)
            .says("the trace around it");
        let violation = found
            .out
            .lines()
            .find(|line| line.starts_with("rule broken"))
            .unwrap();
        let commands: Vec<&str> = found
            .out
            .lines()
            .filter(|line| line.starts_with("  schedlab run"))
            .take(2)
            .collect();
        assert!(commands.len() == 2 && commands[1].ends_with("--machine qemu"));
        for command in commands {
            desk.shell(command).exits(1).says(violation).says(rule);
        }
        desk.shell("schedlab run 'the case.toml' --referee")
            .exits(0);
        assert_eq!(desk.shell(&hunt).out, found.out);
    }
}

#[test]
fn a_wrong_ready_is_not_held_against_the_mlfqs_that_uses_it() {
    let desk = Desk::new();
    desk.solution("x");
    desk.edit(
        "x/src/ready.rs",
        "priority() > running",
        "priority() >= running",
    );
    let found = desk.run("hunt --policy x").exits(1);
    let verdicts: Vec<&str> = found
        .out
        .lines()
        .filter_map(|line| line.split_once(':'))
        .map(|(verdict, _)| verdict)
        .filter(|verdict| verdict.starts_with("pass ") || verdict.starts_with("FAIL "))
        .collect();
    assert_eq!(
        verdicts,
        ["pass sleep", "FAIL ready", "pass locks", "pass mlfqs"]
    );
}

#[test]
fn check_explains_a_failure_by_its_rule() {
    let desk = Desk::new();
    desk.solution("x");
    desk.edit(
        "x/src/locks.rs",
        "Some(next) => thread = next",
        "Some(next) => return",
    );
    desk.run("check donate-nest --policy x")
        .exits(1)
        .says("rule broken at tick 0: A thread's priority is the highest of")
        .says("should: main has priority 33, from ")
        .says("did:    it has priority 32");
}

//! What `explain` says agrees with runs of the untouched kernel.

use sched_judge::explain::Subject;

use crate::{c_solutions::write_tree, support::Desk, term::untouched};

#[test]
fn every_case_and_rule_is_explained_as_a_run_of_the_starter_bears_out() {
    let desk = Desk::new();
    desk.run("new in-rust").exits(0);
    write_tree(&desk.path("in-c"), &untouched());
    let in_rust = desk.run("check --extra --policy in-rust").exits(1);
    desk.write(
        "few.toml",
        format!("runs = 100\n{}", desk.run("list pintos").out),
    );
    let in_c = desk
        .run("check --rubric few.toml --pintos in-c")
        .exits(1)
        .out;
    let mut compared = 0;
    for subject in Subject::all() {
        let (name, text) = (subject.name(), subject.explanation().unwrap());
        assert!(
            text.starts_with(&format!("{name}: "))
                && text.contains("step by step") == subject.example().is_some(),
            "{text}"
        );
        let is_credited = text.contains("kernel passes it") || text.contains("kernel keeps it");
        let of_rust = ["FAIL", "pass"]
            .iter()
            .position(|verdict| in_rust.cases(verdict).contains(&name))
            .map(|position| position == 1);
        let of_c = in_c.lines().find_map(|line| {
            Some(
                line.split_once(&format!("  {name} "))?
                    .1
                    .starts_with("passes"),
            )
        });
        for passes in of_rust.into_iter().chain(of_c) {
            assert!(
                text.contains("The untouched kernel") && is_credited == passes,
                "{text}\n{in_c}"
            );
            compared += 1;
        }
    }
    assert_eq!(compared, 40 + 27 + sched_judge::pintos::rules().count());
}

#[test]
fn threads_have_the_names_of_pintos_and_the_reason_is_not_the_first_violation() {
    let desk = Desk::new();
    desk.run("explain tests/threads/priority-donate-one")
        .exits(0)
        .says("\"acquire2\"  wakes (gets lock a from main)");
    desk.run("explain priority-sema")
        .exits(0)
        .says("\"priority 27\"  is spawned by main, priority 27");
    for case in ["mlfqs-load-60", "mlfqs-load-avg"] {
        desk.run(&format!("explain {case}"))
            .exits(0)
            .says("thread_get_load_avg always returns 0")
            .says("is 0.00`")
            .says("more steps");
    }
    desk.run("explain donation_end")
        .exits(2)
        .says("did you mean `donation-ends`?");
    desk.run("explain no-race --chart")
        .exits(2)
        .says("no scenario of its own");
    desk.wrong_tree("x", "never donates");
    for own in ["--pintos x", "--locks plain"] {
        desk.run(&format!("explain donate --chart {own}"))
            .exits(0)
            .says(r#"["","right","yours"]"#);
    }
}

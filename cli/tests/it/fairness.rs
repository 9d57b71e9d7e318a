//! Every lost point is fair: the rule was told, it is named, and it costs what the rubric says.

use crate::support::{Desk, Done, checkout};

const ALLOCATES: (&str, &str) = (
    "self.threads.pop_front()",
    "core::hint::black_box(alloc::vec![1, 2]);\nself.threads.pop_front()",
);
const JUMPS_THE_QUEUE: (&str, &str) = (
    "let moved = self.threads.remove(thread);\n        self.add(moved);",
    "let moved = self.threads.remove(thread);\n let id = moved.id();\n\
    self.threads.insert_by_key(moved, |other| (Reverse(other.priority()), other.id() != id));",
);

fn with_edits(edits: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    desk.solution("x");
    edits
        .iter()
        .for_each(|(old, new)| desk.edit("x/src/ready.rs", old, new));
    desk
}

fn rubric(desk: &Desk, rules: &str) {
    let sections = "[review]\nreferee = true\nundecided = 0.25\n[[section]]\nname = 'Ready'\nweight = 24\npart = 'ready'\n\
        cases = [{ name = 'priority-change', points = 4 }, { hunt = 'ready', points = 20, runs = 400 }]\n";
    desk.write("rubric.toml", format!("{sections}[rules]\n{rules}"));
}

#[test]
fn a_hunt_goes_on_to_each_rule_and_names_the_line_that_allocates() {
    let desk = with_edits(&[ALLOCATES, JUMPS_THE_QUEUE]);
    let done = desk
        .run("hunt --policy x --part ready --save found.toml")
        .exits(1);
    let done = done
        .says("`no-allocation`")
        .says("`equals-take-turns`")
        .says("src/ready.rs:30: core::hint::black_box(alloc::vec![1, 2]);");
    assert_eq!(done.out.matches("FAIL").count(), 2);
    desk.run("run found-equals-take-turns.toml --policy x --sleep heap --locks inherit --referee")
        .exits(1)
        .says("goes behind its equals");
}

#[test]
fn a_rubric_prices_and_waives_rules_and_a_review_waives_them_in_hunts_too() {
    let desk = with_edits(&[ALLOCATES, JUMPS_THE_QUEUE]);
    // The case has the reference's trace, and still pays for allocating unless the hunt has.
    for (rules, score) in [
        ("", "1.00"),
        ("no-allocation = 2", "4.00"),
        ("no-allocation = 2\nequals-take-turns = 3", "19.00"),
        ("no-allocation = 'waived'\nequals-take-turns = 3", "21.00"),
    ] {
        rubric(&desk, rules);
        desk.run("grade x --rubric rubric.toml").exits(0);
        assert_eq!(desk.scores(), [format!("x={score}")], "{rules}");
    }
    let page = desk.read("grades/students/x/feedback.html");
    assert!(
        page.find("hunt-ready") < page.find("priority-change") && page.contains("src/ready.rs:30"),
        "{page}"
    );
    desk.run("review --accept equals-take-turns").exits(0);
    assert_eq!(desk.scores(), ["x=24.00"]);

    rubric(&desk, "no-alocation = 2");
    desk.run("grade")
        .exits(2)
        .says("did you mean `no-allocation`?");
    rubric(&desk, "no-allocation = 'free'");
    desk.run("grade")
        .exits(2)
        .says("the points that the rule costs");
}

#[test]
fn a_ready_queue_that_needs_on_create_works_under_the_starter_and_costs_nothing_under_the_old_one()
{
    let desk = with_edits(&[
        (
            "threads: ReadyList<T>,",
            "threads: ReadyList<T>, turns: sched_core::PerThread<u64>,",
        ),
        (
            "threads: ReadyList::new(),",
            "threads: ReadyList::new(), turns: sched_core::PerThread::new(),",
        ),
        (
            "fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {",
            "fn on_create(&mut self, thread: &ThreadRef<T>, _: Option<&ThreadRef<T>>, _: &mut sched_core::Accounting<T>) { self.turns.insert(thread, 0); }\n\
          fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) { self.turns[&thread] += 1;",
        ),
    ]);
    desk.run("check mlfqs-load-1 --policy x")
        .exits(1)
        .says("panic");
    for rubric in ["thorough", "lab"] {
        desk.run(&format!("check --policy x --rubric {rubric}"))
            .exits(0)
            .says("Score: 100.00");
    }
    desk.shell(
        "schedlab new y && cp x/src/ready.rs y/src && schedlab check mlfqs-fair-2 --policy y",
    )
    .exits(0);
}

#[test]
fn a_missing_owns_priorities_and_a_forgotten_order_are_named() {
    let desk = with_edits(&[]);
    desk.shell("cd x && CARGO_TARGET_DIR=$CARGO_TARGET_DIR-starter cargo test --quiet")
        .exits(101)
        .says("set `ORDER` in tests/contracts.rs")
        .says("set `DONATES` in tests/contracts.rs");
    desk.edit(
        "x/src/mlfqs.rs",
        "fn owns_priorities(&self) -> bool {\n        true\n    }",
        "",
    );
    desk.run("check --part 4 --policy x")
        .exits(1)
        .says("should: `owns_priorities` returns true");
}

#[test]
fn part_five_wants_interrupts_back_on_and_does_not_mind_the_rust() {
    let desk = with_edits(&[("pub struct", "pub strukt")]);
    Done::of(
        desk.program("cp")
            .arg("-R")
            .arg(checkout().join("cli/tests/c/solution/."))
            .arg("x/c"),
    )
    .exits(0);
    let boot = || desk.shell("cd x && schedlab boot --c c/*.c -- -q run semaphore");
    boot().exits(0).says("runs on the stock policies");
    desk.edit("x/c/semaphore.c", "    intr_set_level(old);\n", "");
    boot()
        .exits(1)
        .says("my_down was called with interrupts on");
}

#[test]
fn the_guide_and_the_starter_state_what_is_judged() {
    let guide = std::fs::read_to_string(checkout().join("docs/lab.md")).unwrap();
    for words in [
        "allocate only in `default` and `on_create`",
        "sort_by_key",
        "1,200 threads",
        "## Handing in",
    ] {
        assert!(guide.contains(words), "{words}");
    }
    let desk = with_edits(&[]);
    desk.run("new y").exits(0);
    assert!(
        desk.read("y/src/sleep.rs")
            .contains("Advice, which only the rubric `extended` judges")
    );
}

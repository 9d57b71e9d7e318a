//! Wrong work never gets full marks, and right work never loses any. `tests/variants` has both kinds.

use std::fs;

use serde_json::Value;
use toml_edit::DocumentMut;

use crate::support::{Desk, checkout, tries_everything};

/// Writes each variant in `file` to `class/NAME`, and returns the names with the parts edited.
fn write_variants(desk: &Desk, file: &str) -> Vec<(String, String)> {
    let read =
        |name: &str| fs::read_to_string(checkout().join("cli/tests/variants").join(name)).unwrap();
    let variants: DocumentMut = read(file).parse().unwrap();
    let write = |(name, variant): (&str, &toml_edit::Item)| {
        desk.solution(&format!("class/{name}"));
        let path = |part: &str| format!("class/{name}/src/{part}.rs");
        for (part, file) in variant
            .get("files")
            .iter()
            .flat_map(|files| files.as_inline_table().unwrap())
        {
            desk.write(&path(part), read(&format!("{}.rs", file.as_str().unwrap())));
        }
        let part = variant
            .get("part")
            .map_or("", |part| part.as_str().unwrap());
        for edit in variant
            .get("edits")
            .iter()
            .flat_map(|edits| edits.as_array().unwrap())
        {
            let [old, new] = [0, 1].map(|side| {
                edit.as_array()
                    .unwrap()
                    .get(side)
                    .unwrap()
                    .as_str()
                    .unwrap()
            });
            desk.edit(&path(part), old, new);
        }
        (name.into(), part.into())
    };
    variants.iter().map(write).collect()
}

fn folders(variants: &[(String, String)]) -> String {
    variants
        .iter()
        .map(|(name, _)| format!("class/{name} "))
        .collect()
}

fn results(desk: &Desk, student: &str) -> Value {
    serde_json::from_str(&desk.read(&format!("grades/students/{student}/results.json"))).unwrap()
}

/// The points of each section.
fn sections(desk: &Desk, student: &str) -> Vec<String> {
    let rows = desk.table("grades/class.csv");
    rows.iter().find(|row| row[0] == student).unwrap()[6..9].into()
}

#[test]
fn every_misreading_is_hunted_down_to_a_few_threads_and_costs_its_own_part_alone() {
    let desk = Desk::new();
    let mut variants = write_variants(&desk, "wrong.toml");
    assert!(variants.len() >= 100);
    let mut turns = (0..8).cycle();
    variants.retain(|(name, _)| tries_everything() || turns.next() == Some(0) || name == "depth-2");
    desk.run(&format!("grade {} --rubric thorough", folders(&variants)))
        .exits(0);
    let mut threads = Vec::new();
    for (name, part) in &variants {
        let results = results(&desk, name);
        let tests = results["tests"].as_array().unwrap();
        let failed: Vec<&Value> = tests
            .iter()
            .filter(|test| {
                test["name"].as_str().unwrap().starts_with("hunt-") && test["score"] == 0.0
            })
            .collect();
        assert!(
            failed.len() == 1 && failed[0]["name"] == format!("hunt-{part}"),
            "{name}: {failed:#?}"
        );
        let told = failed[0]["output"].as_str().unwrap();
        assert!(
            told.contains("rule broken at tick") && told.contains("should: "),
            "{name}: {told}"
        );
        threads.push(told.matches("[[thread]]").count());
        let worth = if part == "mlfqs" { 40.0 } else { 20.0 };
        let score = results["score"].as_f64().unwrap();
        assert!(
            (100.0 - worth..=100.0 - worth / 2.0).contains(&score),
            "{name}: {score}"
        );
    }
    threads.sort_unstable();
    assert!(threads[threads.len() / 2] <= 3, "{threads:?}");
    assert!(
        desk.read("grades/students/depth-2/feedback.html")
            .contains("[[thread]]")
    );
}

#[test]
fn every_right_solution_gets_full_marks_and_needs_no_review() {
    let desk = Desk::new();
    let mut variants = write_variants(&desk, "right.toml");
    assert!(variants.len() >= 10);
    let mut turns = (0..3).cycle();
    variants.retain(|_| tries_everything() || turns.next() == Some(0));
    desk.run(&format!("grade {} --rubric thorough", folders(&variants)))
        .exits(0)
        .says("No difference is left to review.");
    for (name, _) in &variants {
        assert_eq!(
            results(&desk, name)["score"],
            100.0,
            "{name}: {:#}",
            results(&desk, name)
        );
    }
    desk.run("check heavy-load --policy class/constants-for-59-and-1")
        .exits(0);

    // Under `lab` a different rounding is still a difference, but one decision can cover them all.
    desk.run("grade class/constants-for-59-and-1 class/rounds-up --out by-lab")
        .exits(0)
        .says("distinct differences await");
    let listed = desk
        .run("review --out by-lab --by-cause")
        .exits(0)
        .says(" rounding (undecided)")
        .says("2 of the class");
    desk.run(&format!(
        "review --out by-lab --accept {}",
        &listed.out[..10]
    ))
    .exits(0)
    .says("No difference is left");
}

#[test]
fn a_part_that_is_missing_or_does_not_compile_costs_that_part_alone() {
    let desk = Desk::new();
    desk.run("new starter").exits(0);
    for name in [
        "no-sleep",
        "bad-sleep",
        "bad-ready",
        "two-bad",
        "bad-helper",
        "renamed",
    ] {
        desk.solution(name);
    }
    desk.write("no-sleep/src/sleep.rs", desk.read("starter/src/sleep.rs"));
    desk.edit("bad-sleep/src/sleep.rs", "pop_front()", "pop_first()");
    desk.edit("bad-ready/src/ready.rs", "fn add(", "fn add((");
    desk.edit("two-bad/src/locks.rs", "let mut thread", "let thread");
    desk.write("two-bad/src/mlfqs.rs", "");
    desk.edit(
        "bad-helper/src/lib.rs",
        "mod locks;",
        "mod fixed;\nmod locks;",
    );
    desk.write("bad-helper/src/fixed.rs", "pub const ONE: i64 = 1 << ;");
    desk.edit(
        "bad-helper/src/mlfqs.rs",
        "const ONE: i64 = 1 << 14;",
        "use crate::fixed::ONE;",
    );
    desk.edit(
        "renamed/src/locks.rs",
        "impl<T: Thread> Default for Locks<T>",
        "impl<T: Thread> Locks<T>",
    );
    desk.shell("schedlab grade no-sleep bad-* two-bad renamed --rubric thorough")
        .exits(0)
        .says("Built only in part (5)");
    for (name, points) in [
        ("bad-sleep", ["0.00", "40.00", "40.00"]),
        ("bad-ready", ["20.00", "20.00", "40.00"]),
        ("two-bad", ["20.00", "20.00", "0.00"]),
        ("bad-helper", ["20.00", "40.00", "0.00"]),
        ("renamed", ["20.00", "20.00", "40.00"]),
    ] {
        assert_eq!(sections(&desk, name), points, "{name}");
    }
    let polling = sections(&desk, "no-sleep");
    assert!(
        polling[0].parse::<f64>().unwrap() <= 2.5 && polling[1..] == ["40.00", "40.00"],
        "{polling:?}"
    );
    assert!(
        desk.read("grades/students/bad-sleep/feedback.html")
            .contains("pop_first")
    );

    for name in ["no-sleep", "bad-ready"] {
        let score = format!(
            "Score: {:.2} of 100.00",
            results(&desk, name)["score"].as_f64().unwrap()
        );
        desk.run(&format!("check --policy {name} --rubric thorough"))
            .exits(1)
            .says(&score);
    }
}

#[test]
fn one_decision_covers_a_cause_across_cases_and_one_on_a_trace_still_counts() {
    let desk = Desk::new();
    let cases = ["single", "multiple", "simultaneous"]
        .map(|name| format!("{{ name = 'alarm-{name}', points = 1 }}"));
    desk.write("r.toml", format!("review = {{ referee = true, undecided = 0.5, rejected = 0 }}\n[[section]]\nname = 's'\nweight = 30\npart = 'sleep'\ncases = [{}]", cases.join(",")));
    desk.shell("schedlab new a && schedlab new b && schedlab grade a b --rubric r.toml")
        .exits(0)
        .says("1 of 1 distinct");
    assert_eq!(desk.scores(), ["a=15.00", "b=15.00"]);
    let listed = desk
        .run("review")
        .says("sleepers-block (undecided)")
        .says("2 of the class: a, b")
        .says("in 3 of the cases");
    let id = &listed.out[..10];
    desk.run(&format!("review --reject {id} --comment polls"))
        .exits(0)
        .says("No difference is left");
    assert_eq!(desk.scores(), ["a=0.00", "b=0.00"]);
    assert!(desk.read("reviews.toml").contains(id));

    // The released file rejects the polling trace of alarm-single, and accepts that of alarm-multiple.
    let released = checkout().join("cli/tests/released/b772105/reviews.toml");
    desk.write("old.toml", fs::read(released).unwrap());
    desk.run("review --merge old.toml").exits(0);
    assert_eq!(desk.scores(), ["a=10.00", "b=10.00"]);
}

#[test]
fn a_rubric_sets_the_seed_of_its_hunts_and_refuses_what_no_solution_can_pass() {
    let desk = Desk::new();
    desk.run("new x").exits(0);
    let rubric = |head: &str, case: &str| {
        desk.write(
            "r.toml",
            format!(
                "{head}\n[[section]]\nname = 's'\nweight = 1\ncases = [{{ {case}, points = 1 }}]"
            ),
        )
    };
    let hunted = desk
        .run("hunt --policy x --part locks --seed 9 --runs 50 --save nine.toml")
        .exits(1);
    let violation = hunted
        .out
        .lines()
        .find(|line| line.contains("should: "))
        .unwrap();
    for (head, case) in [
        ("seed = 9", "hunt = 'locks', runs = 50"),
        ("", "hunt = 'locks', seed = 9"),
    ] {
        rubric(head, case);
        desk.run("check --policy x --rubric r.toml")
            .exits(1)
            .says(violation);
    }

    desk.write("shares.toml", "policy.ready = 'stride'\n[[thread]]\nname = 't'\ncount = 2\ntickets = '1 + 2 * i'\nsteps = 'work_until 400'\n[expect]\nshare = { threads = { t0 = 0.25 }, within = 0.02 }");
    for (case, message) in [
        (
            "file = 'shares.toml'",
            "no solution of the lab can pass `shares`",
        ),
        (
            "name = 'mlfqs-block', part = 'locks'",
            "never calls the policy of this part",
        ),
        ("hunt = 'lock'", "did you mean `locks`?"),
        ("name = 'alarm-zero', seed = 1", "belong to a `hunt`"),
    ] {
        rubric("", case);
        desk.run("grade x --rubric r.toml")
            .exits(2)
            .says(message)
            .says("r.toml:5:");
    }
}

#[test]
fn limits_that_suit_a_rubrics_own_cases_do_not_cost_a_right_solution_its_hunts() {
    let desk = Desk::new();
    desk.solution("x");
    desk.write(
        "r.toml",
        "limits = { run_seconds = 1, memory_mb = 16, output_mb = 1 }\n[[section]]\nname = 's'\nweight = 10\n\
         cases = [{ hunt = 'sleep', points = 1 }, { hunt = 'mlfqs', points = 1 }]",
    );
    desk.run("check --policy x --rubric r.toml")
        .exits(0)
        .says("Score: 10.00 of 10.00");
}

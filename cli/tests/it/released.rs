//! What users made with a released version still works. See `tests/released/README.md`.

#[rustfmt::skip]
#[path = "../released/b772105/program.rs"]
mod program;

use serde_json::Value;

use crate::{
    browser::Browser,
    page::{GANTT, Page},
    support::{Desk, Done, MACHINES, checkout},
};

fn frozen() -> Desk {
    frozen_at("b772105")
}

fn frozen_at(commit: &str) -> Desk {
    let desk = Desk::new();
    let folder = checkout().join(format!("cli/tests/released/{commit}/."));
    Done::of(desk.program("cp").arg("-R").arg(folder).arg(".")).exits(0);
    desk
}

/// Fields may be added, but none may go or change.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let place = format!("{place}.{key}");
                assert_keeps(value, new.get(key).expect(&place), &place);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (old, new) in old.iter().zip(new) {
                assert_keeps(old, new, place);
            }
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

fn json(desk: &Desk, name: &str) -> Value {
    serde_json::from_str(&desk.read(name)).unwrap()
}

/// Each student's row, without the wording of the first problem.
fn points(csv: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(csv.as_bytes());
    let rows = reader.deserialize().map(|row| {
        let mut row: Vec<String> = row.unwrap();
        row.remove(5);
        row
    });
    rows.collect()
}

#[test]
fn a_program_on_the_public_api_prints_the_same() {
    // Winners are named for more figures than they were.
    let is_added = |line: &&str| {
        ["p95", "max"]
            .iter()
            .any(|tail| line.starts_with(&format!("best wake latency {tail}:")))
    };
    let kept: String = program::output()
        .split_inclusive('\n')
        .filter(|line| !is_added(line))
        .collect();
    assert_eq!(kept, frozen().read("program.txt"));
}

#[test]
fn scenarios_give_their_traces_and_their_json() {
    let desk = frozen();
    for name in ["books", "every-step", "jobs", "levels", "stuck"] {
        let stem = format!("scenarios/{name}");
        for machine in MACHINES {
            let done = desk.run(&format!("run {stem}.toml --machine {machine}"));
            assert_eq!(done.exits(0).out, desk.read(&format!("{stem}.txt")));
        }
        let done = desk.run(&format!("run {stem}.toml --format json"));
        let mut stored = json(&desk, &format!("{stem}.json"));
        // These were wrong: they left out the waits that the deadlock never ends.
        for metric in ["lock_wait", "turnaround"]
            .iter()
            .filter(|_| name == "stuck")
        {
            stored["metrics"].as_object_mut().unwrap().remove(*metric);
        }
        assert_keeps(&stored, &done.json(), name);
    }
    let done = desk.run("compare scenarios/levels.toml --ready fifo,srtf,mlfq --format json");
    assert_keeps(&json(&desk, "comparison.json"), &done.json(), "compare");
}

#[test]
fn a_policy_crate_passes_on_both_machines_and_against_todays_core() {
    let desk = frozen();
    for machine in MACHINES {
        desk.run(&format!("check --policy class/done --machine {machine}"))
            .exits(0)
            .says("All 27 tests passed.");
    }
    desk.run("new today").exits(0);
    desk.shell("cp -R today/vendor class/done && cd class/done && mv manifest.toml Cargo.toml && CARGO_TARGET_DIR=$CARGO_TARGET_DIR-released cargo test --quiet")
        .exits(0)
        .says("4 passed");
}

#[test]
fn a_grades_folder_opens_with_its_decisions() {
    let desk = frozen();
    let before = ["grades/class.csv", "grades/junit.xml"].map(|name| desk.read(name));
    let results = json(&desk, "grades/students/polls/results.json");
    desk.shell("rm -r grades/class.csv grades/junit.xml grades/students");
    let listed = desk.run("review --list --reviews reviews.toml").exits(0);
    assert_eq!(listed.out, desk.read("review-list.txt"));
    assert_eq!(
        ["grades/class.csv", "grades/junit.xml"].map(|name| desk.read(name)),
        before
    );
    let again = json(&desk, "grades/students/polls/results.json");
    assert_keeps(&results, &again, "results");

    desk.run("review --accept 35a740d48f --reviews reviews.toml")
        .exits(0)
        .says("No difference is left");
    // That case was worth 10 points, of which an undecided trace got nine tenths.
    assert!(desk.read("grades/class.csv").contains("\npolls,75.00,"));
    assert!(desk.read("reviews.toml").starts_with("# Agreed at the"));
}

#[test]
fn grading_again_gives_the_same_points() {
    let desk = frozen();
    let (points_before, class) = (
        points(&desk.read("grades/class.csv")),
        json(&desk, "grades/class.json"),
    );
    desk.shell("schedlab grade class/* --rubric rubric.toml")
        .exits(0);
    assert_eq!(points(&desk.read("grades/class.csv")), points_before);
    let again = json(&desk, "grades/class.json");
    assert_keeps(&class["rubric"], &again["rubric"], "rubric");
    assert_keeps(&class["students"][1], &again["students"][1], "done");
    assert!(again["format"] == 1 && again["reviews_path"].is_string());

    desk.shell("schedlab grade class/* --out by-default")
        .exits(0);
    assert_eq!(
        points(&desk.read("by-default/class.csv")),
        points(&desk.read("lab-class.csv"))
    );
}

#[test]
fn the_gradescope_script_still_leaves_results() {
    let desk = frozen();
    desk.shell("mkdir -p job/source job/submission && cp -R class/done job/submission")
        .exits(0);
    desk.shell("AUTOGRADER=job bash run_autograder").exits(0);
    assert_eq!(json(&desk, "job/results/results.json")["score"], 100.0);
}

#[test]
fn a_roster_overrides_and_decisions_by_cause_give_the_same_gradebooks() {
    let desk = frozen_at("7f2b6f5");
    let books = |desk: &Desk| {
        let sheets = ["canvas", "moodle"].map(|name| desk.read(&format!("grades/{name}.csv")));
        (points(&desk.read("grades/class.csv")), sheets)
    };
    let before = books(&desk);
    desk.shell("rm grades/*.csv").exits(0);
    assert_eq!(
        desk.run("review --list").exits(0).out,
        desk.read("review-list.txt")
    );
    assert_eq!(books(&desk), before);
    // From the sources that were kept, and then from the download, under the rubric with hunts.
    for command in [
        "grade",
        "grade --class class --roster roster.csv --rubric rubric.toml",
    ] {
        desk.run(command).exits(0);
        assert_eq!(books(&desk), before, "{command}");
    }
}

#[test]
fn a_table_and_an_rt_app_file_give_their_answers() {
    let desk = frozen_at("7f2b6f5");
    for (command, answer) in [
        ("table.csv --urgent low", "table"),
        ("rt-app.json", "rt-app"),
    ] {
        let done = desk.run(&format!("run workloads/{command}")).exits(0);
        let stored = desk.read(&format!("workloads/{answer}.txt"));
        // A heading may state more than it did.
        let (heading, body) = stored.split_once('\n').unwrap();
        assert!(done.out.starts_with(heading), "{}", done.out);
        let rest = done.out.lines().skip_while(|line| line.starts_with('#'));
        assert_eq!(rest.collect::<Vec<_>>(), body.lines().collect::<Vec<_>>());
    }
    let done = desk.run("run workloads/table.csv --urgent low --format json");
    assert_keeps(&json(&desk, "workloads/table.json"), &done.json(), "table");
}

#[test]
fn a_crate_with_a_balancer_passes_however_it_exports_it() {
    let desk = frozen_at("7f2b6f5");
    let check = || desk.run("check --part balance --policy balancer");
    check().exits(0);
    desk.edit("balancer/src/lib.rs", "balance::Balance", "balance::*");
    check().exits(0);
    desk.edit(
        "balancer/src/lib.rs",
        "pub use balance::*",
        "use balance::Balance",
    );
    check().exits(2).says("the crate has no balancer");
}

#[test]
fn owners_and_a_class_in_c_give_the_same_points() {
    let desk = frozen_at("3f648fd");
    for (folder, work) in [
        (".", "--class class --roster roster.csv"),
        ("c", "class/right"),
    ] {
        let read = || points(&desk.read(&format!("{folder}/grades/class.csv")));
        let before = read();
        // From the sources that were kept, and then afresh.
        for command in ["grade".into(), format!("grade {work} --rubric rubric.toml")] {
            desk.shell(&format!(
                "cd {folder} && rm grades/class.csv && schedlab {command}"
            ))
            .exits(0);
            assert_eq!(read(), before, "{command}");
        }
    }
}

#[test]
fn a_bare_crate_compares_as_it_did() {
    let desk = frozen_at("3f648fd");
    let done = desk.shell("cd own && mv manifest.toml Cargo.toml && schedlab compare interactive --ready cfs,mine --format json");
    assert_keeps(&json(&desk, "own.json"), &done.exits(0).json(), "compare");
}

#[test]
fn links_to_the_page_give_their_answers() {
    let (links, mut browser) = (frozen_at("3f648fd").read("links.txt"), Browser::start());
    for (link, gantt) in links.lines().map(|line| line.split_once(' ').unwrap()) {
        browser.visit(link);
        assert_eq!(browser.shown(GANTT), gantt, "{link}");
    }
}

/// `cargo semver-checks` does not compare the types of parameters.
#[test]
fn the_decoder_feeds_a_recorder_of_any_size() {
    use sched_scenario::{Recorder, wire::Decoder};

    fn is_damaged<R: Recorder + ?Sized>(bytes: &[u8], recorder: &mut R) -> bool {
        let mut decoder = Decoder::default();
        decoder.feed(bytes, recorder);
        decoder.damage.is_some()
    }
    assert!(!is_damaged(&[], &mut ()));
    assert!(is_damaged::<dyn Recorder>(&[0x7f; 8], &mut ()));
}

//! Several CPUs: on both machines, in every format, and as a part of the lab.

use std::fs;

use sched_core::PolicyRole;
use sched_policies::policies;
use serde_json::json;

use crate::{
    kernel::same_on_both,
    random,
    support::{Desk, checkout, tries_everything},
};

#[test]
fn random_scenarios_give_one_trace_on_both_machines() {
    let (desk, mut migrations) = (Desk::new(), 0);
    let seeds: usize = if tries_everything() { 200 } else { 15 };
    for (seed, cpus) in (0..seeds).flat_map(|seed| [2, 4, 8].map(|cpus| (seed, cpus))) {
        let balance = ["steal", "global", "weighted", "static", "wake-idle"][seed % 5];
        let ready = match balance {
            "global" => ["priority", "edf", "fifo"][seed % 3],
            _ => policies(PolicyRole::Ready)[seed % 15].name,
        };
        let sleep = policies(PolicyRole::Sleep)[seed / 3 % 5].name;
        let scenario = random::scenario(seed as u64)
            + &format!(
                "[[thread]]\nname = 'load'\ncount = {}\nsteps = 'work 3 + i * 7 % 11'",
                cpus + 1
            );
        let flags = format!(
            "--cpus {cpus} --balance {balance} --ready {ready} --sleep {sleep} --param migration={} --param real_time={}",
            seed % 3,
            seed % 2 * 25
        );
        migrations += same_on_both(&desk, &scenario, &flags)
            .out
            .matches("has migrated")
            .count();
    }
    assert!(migrations > 50, "{migrations}");
}

#[test]
fn cpus_that_run_at_once_survive_with_the_spin_lock_and_fail_without() {
    let desk = Desk::new();
    for flags in [
        "--cpus 4",
        "--cpus 2 --balance global",
        "--cpus 2 --balance weighted --ready eevdf",
    ] {
        desk.run(&format!("stress {flags} --interrupts 4000"))
            .exits(0)
            .says("CPUs at once")
            .says("cannot be replayed");
    }
    // The damage can also be an endless loop, which only the time-out ends.
    let crashes = |_| {
        desk.run("stress --cpus 4 --unlocked --interrupts 100000000 --timeout 30")
            .exits(1)
            .out
            .contains("has stopped the machine")
    };
    assert!((0..8).any(crashes));
}

#[test]
fn a_crash_on_any_cpu_stops_all_and_names_its_cause() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "[[thread]]\nname = 't'\ncount = 3\nsteps = \"work 2\\nset_priority 10 + i\\nwork 5\"",
    );
    for (code, cause) in [
        ("panic!(\"on purpose\")", "on purpose"),
        ("loop { core::hint::black_box(()) }", "never returns"),
        (
            "fn down(n: u64) -> u64 { core::hint::black_box(down(n + 1)) + 1 } down(0);",
            "stack overflow in thread t2",
        ),
    ] {
        desk.shell("rm -rf lab; schedlab new lab").exits(0);
        desk.edit(
            "lab/src/locks.rs",
            "cx.set_priority(thread, thread.base_priority());",
            &format!("if thread.base_priority().get() == 12 {{ {code} }}"),
        );
        desk.run("run s.toml --policy lab --cpus 3 --balance static --machine qemu")
            .exits(1)
            .says(cause);
    }
}

#[test]
fn one_cpu_is_as_it_was_whatever_the_balancer() {
    let desk = Desk::new();
    for format in ["text", "json"] {
        let plain = desk.run(&format!("run inversion --format {format}")).out;
        assert_eq!(
            desk.run(&format!(
                "run inversion --format {format} --cpus 1 --balance global"
            ))
            .out,
            plain
        );
        assert!(!plain.contains("migrat"));
    }
}

#[test]
fn every_format_shows_the_cpus() {
    let desk = Desk::new();
    let json = desk
        .run("run idle-beside-queue --balance static --format json")
        .json();
    let figures = ["cpu_busy", "migrations", "idle_while_ready"].map(|name| &json["metrics"][name]);
    assert_eq!(figures, [&json!([1.0, 0.125]), &json!(0), &json!(30)]);
    assert!(
        json["events"]
            .as_array()
            .unwrap()
            .iter()
            .any(|event| event["kind"] == "switch"
                && event["thread"] == "job1"
                && event["cpu"] == 1)
    );
    desk.run("run idle-beside-queue --format answer")
        .says("CPU 1: 0 [job1] 5 [job3] 10 [job2] 50");
    desk.run("run idle-beside-queue --format gantt")
        .says(&format!("job2 {}{}", "░".repeat(10), "1".repeat(40)));
    desk.run("run moving-costs --format perfetto")
        .says("\"CPU 1\"")
        .says("migrates to CPU 0");
    let table = desk
        .run("compare idle-beside-queue --cpus 1,2 --balance static,steal --format csv")
        .exits(0)
        .out;
    let rows: Vec<String> = table
        .lines()
        .skip(1)
        .map(|row| row.split(',').take(3).collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(
        rows,
        [
            "cpus=1/static finished 90",
            "cpus=1/steal finished 90",
            "cpus=2/static finished 80",
            "cpus=2/steal finished 50"
        ]
    );
}

#[test]
fn what_cannot_keep_the_rules_is_refused_with_the_reason() {
    let desk = Desk::new();
    desk.run("new lab").exits(0);
    for (line, reason) in [
        (
            "run convoy --cpus 2 --balance global --ready mlfqs",
            "from one queue",
        ),
        ("run far-donation --cpus 1", "raise --cpus"),
        ("run convoy --cpus 9 --machine qemu", "at most 8"),
        ("run convoy --cpus 65", "1..=64"),
        ("run convoy --cpus 2 --param switch=1", "`migration`"),
        ("run convoy --cpus 2 --balance stael", "steal"),
        ("run convoy --cpus 2 --policy lab", "--balance static"),
        ("check --part balance --policy lab", "new --balance"),
    ] {
        desk.run(line).exits(2).says(reason);
    }
}

#[test]
fn a_crate_for_one_cpu_works_under_static() {
    let desk = Desk::new();
    desk.solution("lab");
    for seed in 0..10 {
        desk.write("s.toml", random::scenario(seed));
        let trace = |flags: &str| {
            desk.run(&format!("run s.toml --cpus 3 --balance static {flags}"))
                .says("runs")
                .out
        };
        assert_eq!(trace("--policy lab"), trace(""), "seed {seed}");
    }
}

#[test]
fn work_stealing_is_graded_by_its_rules() {
    let desk = Desk::new();
    let right = fs::read_to_string(checkout().join("cli/tests/optional/balance.rs")).unwrap();
    desk.run("new without").exits(0);
    let mistakes = [
        ("", "", ""),
        ("next: 0", "next: 1", "in turn"),
        (
            "max_by_key(|&cpu| cpus.ready_for(cpu, idle))",
            "find(|&cpu| cpus.ready_for(cpu, idle) > 0)",
            "the most ready threads",
        ),
        (
            "cpus.ready_for(cpu, idle)",
            "cpus.ready(cpu).count()",
            "rule broken",
        ),
        (
            ".filter(|thread| thread.may_run_on(idle))",
            "",
            "on which it may run",
        ),
        (
            "allowed.last().cloned()",
            "None } fn layout(&self) -> sched_core::Layout { sched_core::Layout::Shared",
            "No CPU idles",
        ),
        (
            "allowed.last()",
            "allowed.collect::<alloc::vec::Vec<_>>().pop()",
            "allocates",
        ),
    ];
    for (index, (old, new, rule)) in mistakes.into_iter().enumerate() {
        desk.run(&format!("new --balance s{index}")).exits(0);
        desk.write(
            &format!("s{index}/src/balance.rs"),
            right.replacen(old, new, 1),
        );
        desk.run(&format!("hunt --part balance --policy s{index}"))
            .exits((index > 0).into())
            .says(rule);
    }
    desk.run("hunt --part balance").exits(0);
    desk.run("grade without s0 s1 s2 s3 s4 s5 s6 --rubric balance")
        .exits(0);
    let full: Vec<String> = desk
        .scores()
        .into_iter()
        .filter(|score| score.ends_with("=100.00"))
        .collect();
    assert_eq!(full, ["s0=100.00"]);
    assert!(desk.scores().contains(&"without=0.00".into()));
    desk.run("check cpus- --policy s0 --machine qemu")
        .exits(0)
        .says("All 8 tests passed.");
    desk.run("check --policy s0").says("20 of 27 tests failed.");
}

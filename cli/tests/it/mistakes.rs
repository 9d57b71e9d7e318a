//! A class that makes the classic mistakes. Each loses points, with a message that points at it.

use crate::support::Desk;

/// A name, a file of the solution, an edit to it, a case that must fail, and what it must say.
const MISTAKES: [(&str, &str, &str, &str, &str, &str); 21] = [
    (
        "no-preemption",
        "ready",
        "best.priority() > running.priority()",
        "false",
        "wake-preempts",
        "high    runs (low is preempted)",
    ),
    (
        "preempts-equals",
        "ready",
        "priority() > running",
        "priority() >= running",
        "frequent-preemption",
        "is preempted",
    ),
    (
        "equals-reversed",
        "ready",
        "|other| Reverse(other.priority())",
        "|other| (Reverse(other.priority()), Reverse(other.id()))",
        "priority-fifo",
        "each thread once in round 1",
    ),
    (
        "lowest-first",
        "ready",
        "Reverse(other.priority())",
        "other.priority()",
        "alarm-priority",
        "t5: awake with priority 30",
    ),
    (
        "waiters-unsorted",
        "ready",
        "thread.priority().into()",
        "0",
        "priority-sema",
        "t7: woken with priority 30",
    ),
    (
        "holder-not-moved",
        "ready",
        "let moved =",
        "return; let moved =",
        "donation-moves-the-holder",
        "high: has it at 4",
    ),
    (
        "lost-thread",
        "ready",
        "self.add(moved);",
        "",
        "priority-donate-one",
        "the ready policy in src/ready.rs lost main",
    ),
    (
        "linked-twice",
        "ready",
        "self.threads.remove(thread)",
        "thread.clone()",
        "priority-donate-one",
        "main is added to a list while it is still in one",
    ),
    (
        "one-tick-late",
        "sleep",
        "self.due[first] > now",
        "self.due[first] >= now",
        "alarm-single",
        "is late to wake t0: it was due at tick 110",
    ),
    (
        "one-tick-early",
        "sleep",
        "self.due[first] > now",
        "self.due[first] > now.after(1)",
        "alarm-single",
        "woke t0 early",
    ),
    (
        "never-cancels",
        "sleep",
        "self.sleepers.remove(thread);",
        "",
        "timeout-is-cancelled",
        "src/sleep.rs",
    ),
    (
        "visits-every-sleeper",
        "sleep",
        "let first =",
        "core::hint::black_box(self.sleepers.iter().count()); let first =",
        "tick-cost",
        "does it visit every sleeper?",
    ),
    (
        "no-nesting",
        "locks",
        "Some(next) => thread = next",
        "Some(next) => return",
        "priority-donate-nest",
        "main: at 33",
    ),
    (
        "depth-capped",
        "locks",
        "loop {",
        "for _ in 0..8 {",
        "deep-chain",
        "root: at 50",
    ),
    (
        "lost-on-unrelated-release",
        "locks",
        "update(former, cx);",
        "cx.set_priority(former, former.base_priority());",
        "priority-donate-multiple2",
        "priority 36 -> 31 (donation withdrawn)",
    ),
    (
        "kept-after-timeout",
        "locks",
        "update(left, cx);",
        "",
        "timeout-withdraws-donation",
        "priority 40 -> 10 (donation withdrawn)",
    ),
    (
        "blocked-not-decayed",
        "mlfqs",
        "for live in cx.threads()",
        "for live in cx.threads().filter(|t| t.state() != sched_core::State::Blocked)",
        "mlfqs-block",
        "recent_cpu",
    ),
    (
        "fixed-point-overflow",
        "mlfqs",
        "decay * self.recent[live] / ONE",
        "i64::from(decay as i32 * self.recent[live] as i32) / ONE",
        "mlfqs-recent-1",
        "attempt to multiply with overflow",
    ),
    (
        "endless-loop",
        "locks",
        "update(left, cx);",
        "loop {}",
        "timeout-withdraws-donation",
        "`on_give_up` of the lock policy never returns",
    ),
    (
        "panic",
        "mlfqs",
        "parent.map_or(0, |parent| self.recent[parent])",
        "self.recent[parent.unwrap()]",
        "mlfqs-load-1",
        "at src/mlfqs.rs:",
    ),
    (
        "compile-error",
        "locks",
        "let mut thread",
        "let thread",
        "alarm-zero",
        "--> src/locks.rs:",
    ),
];

#[test]
fn every_classic_mistake_loses_points_and_is_told_why() {
    let desk = Desk::new();
    desk.solution("class/right");
    for (name, file, old, new, ..) in MISTAKES {
        desk.solution(&format!("class/{name}"));
        desk.edit(&format!("class/{name}/src/{file}.rs"), old, new);
    }
    desk.shell("schedlab grade class/* --rubric extended")
        .exits(0);
    let results = |name: &str| {
        serde_json::from_str::<serde_json::Value>(
            &desk.read(&format!("grades/students/{name}/results.json")),
        )
        .unwrap()
    };
    assert_eq!(results("right")["score"], 100.0);
    for (name, .., case, message) in MISTAKES {
        let results = results(name);
        let test = results["tests"]
            .as_array()
            .unwrap()
            .iter()
            .find(|test| test["name"] == case)
            .unwrap();
        let told = format!(
            "{}{}",
            results["output"].as_str().unwrap(),
            test["output"].as_str().unwrap()
        );
        assert!(
            results["score"].as_f64() < Some(100.0)
                && test["score"] == 0.0
                && told.contains(message),
            "{name}, {case}:\n{told}"
        );
    }
}

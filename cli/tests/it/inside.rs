//! What a student sees of their own policy, and the loop of editing and checking.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use crate::support::{Desk, MACHINES};

const PUSH: &str = "self.threads.push_back(thread);";

/// The starter, with `code` at the start of `enqueue`.
fn starter_with(code: &str) -> Desk {
    let desk = Desk::new();
    desk.run("new lab").exits(0);
    desk.edit("lab/src/ready.rs", PUSH, &format!("{code}\n{PUSH}"));
    desk
}

#[test]
fn log_lines_and_calls_are_the_same_on_both_machines() {
    let desk = starter_with(r#"sched_core::log!("queued {thread:?} {:é<150}", "");"#);
    let [sim, qemu] = MACHINES.map(|machine| {
        desk.run(&format!(
            "run convoy --policy lab --slice 4 --calls --from 4 --to 8 --machine {machine}"
        ))
        .exits(0)
    });
    assert_eq!(sim.out, qemu.out);
    let sim = sim
        .says("     4  long      log: queued long (Ready, priority 31) éé")
        .says("é…\n")
        .says("call: ready.pick_next() -> short0");
    let ticks = sim
        .out
        .lines()
        .filter_map(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    assert_eq!((ticks.clone().min(), ticks.max()), (Some(4), Some(8)));
    let [sim, qemu] = MACHINES.map(|machine| {
        desk.run(&format!("run inversion --calls --machine {machine}"))
            .says("call: locks.on_wait(high, low, cx)")
            .out
    });
    assert_eq!(sim, qemu);
    desk.run("run convoy --from 3 --format gantt")
        .exits(2)
        .says("text and json");
}

#[test]
fn a_failure_shows_the_log_and_the_log_has_a_cap() {
    let desk = starter_with(r#"for n in 0..60_000 { sched_core::log!("line {n}") }"#);
    let done = desk
        .run("run convoy --policy lab --to 0")
        .exits(0)
        .says("the log is full");
    assert_eq!(done.out.matches("log: line").count(), 100_000);
    let desk = starter_with(r#"sched_core::log!("queued {}", thread.priority());"#);
    desk.run("check priority-preempt --policy lab")
        .exits(1)
        .says("log: queued 32");
    desk.run("hunt --part ready --policy lab")
        .exits(1)
        .says("log: queued");
    desk.run("check alarm-priority --policy lab")
        .exits(1)
        .says("not the order of your queue");
}

#[test]
fn logging_never_costs_a_mark() {
    let desk = Desk::new();
    desk.solution("lab");
    let logs = r#"sched_core::log!("{}", alloc::format!("{}", 1 / core::hint::black_box(0)));"#;
    desk.edit(
        "lab/src/ready.rs",
        "-> Option<ThreadRef<T>> {",
        &format!("-> Option<ThreadRef<T>> {{ {logs}"),
    );
    desk.run("grade lab --rubric thorough").exits(0);
    assert_eq!(desk.scores(), ["lab=100.00"]);
}

#[test]
fn what_a_kernel_lacks_is_answered_with_what_to_use() {
    for (code, advice) in [
        (
            r#"println!("x");"#,
            "no `println!`. Write `sched_core::log!",
        ),
        ("dbg!(1);", "no `dbg!`. Write `sched_core::log!"),
        (
            "use std::collections::VecDeque;",
            "no `std`. Write `core::`",
        ),
        ("extern crate std;", "no `std`. Write `core::`"),
        ("use rand::Rng;", "if `rand` is a dependency"),
    ] {
        starter_with(code)
            .run("check --policy lab")
            .exits(2)
            .says(advice);
    }
}

#[test]
fn a_panic_has_its_tick_and_an_mlfqs_failure_its_figures() {
    let desk = starter_with("");
    desk.run("check mlfqs-load-1 --policy lab")
        .exits(1)
        .says("with:   load_avg 0.00; recent_cpu: main 0.00 (nice 0)");
    desk.edit(
        "lab/src/mlfqs.rs",
        "cx: &mut Accounting<T>) {}",
        "cx: &mut Accounting<T>) { assert!(cx.now().0 < 105) }",
    );
    for machine in MACHINES {
        desk.run(&format!(
            "run mlfqs-load-1 --policy lab --machine {machine}"
        ))
        .exits(1)
        .says("tick 105");
    }
}

#[test]
fn gdb_shows_self_and_the_locals_on_both_machines() {
    let desk = starter_with("let lucky = cx.now.0 + 77;");
    let line = desk
        .read("lab/src/ready.rs")
        .lines()
        .position(|line| line.contains(PUSH))
        .unwrap()
        + 1;
    let session = |start: &str| {
        format!(
            "printf '%s\\n' 'break src/ready.rs:{line}' {start} 'print *self' 'info locals' list continue continue kill quit"
        )
    };
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let sim = format!(
        "{} | schedlab run convoy --policy lab --gdb",
        session("run")
    );
    let qemu = format!(
        "schedlab run convoy --policy lab --machine qemu --gdb={port} 2> err &
         until grep -q 'waiting for' err; do kill -0 $! || exit; sleep 0.1; done
         {} | eval \"$(sed -n 's/^waiting for a debugger: //p' err)\"; kill $!",
        session("continue")
    );
    desk.tree("tree", &[]);
    let in_c = qemu
        .replace(
            "convoy --policy lab --machine qemu",
            "inversion --pintos tree",
        )
        .replace(
            &session("continue"),
            "printf '%s\\n' 'break donate' continue next 'print gift' list kill quit",
        );
    desk.shell(&in_c).says("= 50").says("lock->holder");
    desk.shell("rm err");
    for script in [sim, qemu] {
        desk.shell(&script)
            .says("lucky = 77")
            .says("{threads: ")
            .says("thread=long (Ready, priority 31)")
            .says("thread=short1 (Ready, priority 31)")
            .says("let lucky =");
    }
}

#[test]
fn commands_use_a_new_crate_and_warn_in_an_older_one() {
    let desk = starter_with("");
    desk.shell("cd lab/src && schedlab check")
        .exits(1)
        .says("using the policies of this crate")
        .says("20 of 27 tests failed.");
    desk.shell("cd lab && schedlab hunt --part 2").exits(1);
    desk.shell("cd lab && schedlab check --stock").exits(0);
    desk.edit("lab/Cargo.toml", "[package.metadata.schedlab]", "");
    desk.shell("cd lab && schedlab check")
        .exits(0)
        .says("warning: this runs the stock policies");
}

#[test]
fn a_pass_outside_any_tree_or_crate_says_whose_it_is() {
    let desk = Desk::new();
    let note = "this tests schedlab's own policies";
    for command in ["check", "hunt --part locks --runs 20"] {
        assert!(desk.run(command).exits(0).err.contains(note), "{command}");
    }
    for command in ["check --stock", "run inversion"] {
        assert!(!desk.run(command).exits(0).err.contains(note), "{command}");
    }
}

#[test]
fn a_case_is_found_by_the_name_that_check_prints() {
    let desk = Desk::new();
    assert_eq!(
        desk.run("check tests/threads/mlfqs-fair-2").cases("pass"),
        ["mlfqs-fair-2"]
    );
    assert_eq!(
        desk.run("check timeout").cases("pass"),
        ["timeout-is-cancelled", "timeout-withdraws-donation"]
    );
    desk.run("run tests/threads/alarm-zero").exits(0);
    desk.run("list tests/threads/alarm-zero")
        .exits(0)
        .says("[[thread]]");
}

#[test]
fn watch_checks_again_after_each_change_and_outlives_an_error() {
    let desk = starter_with("");
    let mut command = desk.program("bash");
    command.args([
        "-c",
        "exec schedlab check sleep-idles --policy lab --watch 2>&1",
    ]);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut round = || {
        lines
            .by_ref()
            .take_while(|line| !line.starts_with("waiting"))
            .collect::<String>()
    };
    let save = |text: &str| {
        desk.write("saved", text);
        std::fs::rename(desk.path("saved"), desk.path("lab/src/sleep.rs")).unwrap();
    };
    let first = round();
    save("fn");
    let second = round();
    save(&crate::support::solved("sleep.rs"));
    let third = round();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        first.contains("FAIL")
            && second.contains("does not compile")
            && third.contains("All 1 tests passed"),
        "{first}\n{second}\n{third}"
    );
}

#[test]
fn a_part_is_not_done_while_its_cases_pass_and_a_rule_is_broken() {
    let desk = Desk::new();
    desk.solution("lab");
    let ready = desk.read("lab/src/ready.rs");
    let (before, after) = ready.split_once("fn on_priority_change").unwrap();
    desk.write(
        "lab/src/ready.rs",
        format!(
            "{before}fn on_priority_change{}",
            after.replacen('{', "{ if true { return }", 1)
        ),
    );
    desk.run("check --part 3 --policy lab")
        .exits(1)
        .says("Part 3 (src/locks.rs) is not done yet.");
    desk.run("check --part 1 --policy lab")
        .exits(0)
        .says("pass sleep: no rule is broken");
}

//! The kernel against the simulator, at scale, and under stress.

use std::{
    io::{BufRead, BufReader},
    net::TcpListener,
    process::Stdio,
};

use sched_core::PolicyRole;
use sched_policies::policies;

use crate::{
    random,
    support::{Desk, Done, wait_until},
};

/// Returns the kernel's run.
#[track_caller]
pub(crate) fn same_on_both(desk: &Desk, scenario: &str, flags: &str) -> Done {
    desk.write("s.toml", scenario);
    let [sim, qemu] = ["sim", "qemu"]
        .map(|machine| desk.run(&format!("run s.toml -v --machine {machine} {flags}")));
    assert!(
        sim.status < 2 && sim.status == qemu.status,
        "{}\n{}",
        sim.err,
        qemu.err
    );
    assert!(
        sim.out == qemu.out,
        "the traces differ under `{flags}` for:\n{scenario}\n{}",
        qemu.err
    );
    qemu
}

/// The number just before `label`.
fn figure(text: &str, label: &str) -> u64 {
    text.split_once(label)
        .unwrap()
        .0
        .split_whitespace()
        .last()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn random_scenarios_give_one_trace_under_every_pair_of_policies() {
    let desk = Desk::new();
    let pairs = policies(PolicyRole::Ready).iter().flat_map(|ready| {
        policies(PolicyRole::Sleep)
            .iter()
            .map(move |sleep| (ready.name, sleep.name))
    });
    let mut preemptions = 0;
    for (seed, (ready, sleep)) in (0..).zip(pairs) {
        let flags = format!(
            "--ready {ready} --sleep {sleep} --locks {} --slice {}",
            ["inherit", "plain", "ceiling"][seed as usize % 3],
            1 + seed % 4
        );
        preemptions += figure(
            &same_on_both(&desk, &random::scenario(seed), &flags).err,
            " preemptions on return",
        );
    }
    assert!(preemptions > 100, "{preemptions}");
}

#[test]
fn every_convention_gives_one_trace_on_both() {
    let desk = Desk::new();
    for (seed, flags) in (100..).zip([
        "--no-preempt",
        "--conventions posix --locks ceiling",
        "--param switch=2",
        "--param switch=1 --param idle_switch=1 --ready cfs",
        "--ready mlfq --conventions ostep --param boost=9 --param io_bump=1 --param slice1=3",
        "--ready mlfq --conventions stallings-doubling --slice 1",
        "--ready lottery --param seed=18446744073709551615",
    ]) {
        same_on_both(&desk, &random::scenario(seed), flags).says("runs");
    }
}

#[test]
fn every_outcome_reads_the_same_on_both() {
    for (steps, ending) in [
        ("down s", "deadlock: at tick 1"),
        ("release 锁", "fault: at tick 1, 线程 released lock 锁"),
        ("work i - 1", "-1 is out of range"),
        ("repeat 100000\\nend", "limit: at tick 1, 500 steps"),
        (
            "sleep 1099511627776\\nsay café at {now}",
            "café at 1099511627777",
        ),
    ] {
        let scenario = format!(
            "limits.steps_per_tick = 500\n[[thread]]\nname = '线程'\nsteps = \"work 1\\n{steps}\""
        );
        same_on_both(&Desk::new(), &scenario, "")
            .says(ending)
            .says("     0  线程    arrives");
    }
}

#[test]
fn steps_that_overrun_a_tick_are_reported_and_change_nothing() {
    let scenario =
        "[[thread]]\nname = 't'\nsteps = \"repeat 200000\\nyield\\nend\\nwork 2\\nsay {now}\"";
    same_on_both(&Desk::new(), scenario, "")
        .says("overran a tick")
        .says("says: 2");
}

const CROWD: &str = "[[thread]]\nname = 't'\ncount = 5000\nsteps = \"sleep_until 3 + i % 5\"";

#[test]
fn five_thousand_threads_live_at_once() {
    same_on_both(&Desk::new(), CROWD, "--ready bitmap")
        .exits(0)
        .says("t4999   exits");
}

#[test]
fn running_out_of_memory_is_a_clear_error() {
    let desk = Desk::new();
    desk.write("s.toml", CROWD);
    desk.run("run s.toml --machine qemu --memory 16")
        .exits(1)
        .says("out of memory")
        .says("raise --memory");
}

#[test]
fn a_hundred_thousand_threads_in_turn_take_no_more_memory_than_two_hundred() {
    let peak = |threads: u32| {
        let scenario = format!(
            "[[thread]]\nname = 'main'\nsteps = \"repeat {threads}\\nspawn child\\nend\"\n[[thread]]\nname = 'child'\nstart = 'spawn'\npriority = 40"
        );
        let done = same_on_both(&Desk::new(), &scenario, "--format summary")
            .exits(0)
            .says(&(threads + 1).to_string());
        figure(&done.err, " bytes of heap")
    };
    assert_eq!(peak(100_000), peak(200));
}

#[test]
fn the_stress_test_passes_and_a_seed_repeats_it() {
    let desk = Desk::new();
    let stress = |flags: &str| {
        desk.run(&format!("stress --interrupts 20000 {flags}"))
            .exits(0)
            .out
    };
    let first = stress("--seed 7");
    assert!(
        figure(&first, " different instructions") > 500 && figure(&first, " preemptions") > 1000,
        "{first}"
    );
    assert_eq!(stress("--seed 7"), first);
    assert_ne!(
        stress("--seed 8").split("fingerprint").last(),
        first.split("fingerprint").last()
    );
    for flags in [
        "--ready mlfqs --sleep wheel",
        "--ready fifo --sleep busy-wait --locks plain",
        "--ready eevdf --sleep countdown",
    ] {
        assert!(stress(flags).starts_with("survived"));
    }
}

#[test]
fn the_stress_test_fails_without_interrupt_masking() {
    Desk::new()
        .run("stress --interrupts 20000 --unmasked")
        .exits(1)
        .says("Kernel PANIC");
}

const ENDLESS: &str = "[[thread]]\nname = 't'\ncount = 2\nsteps = 'work 200000000'";

#[test]
fn a_run_times_out() {
    let desk = Desk::new();
    desk.write("s.toml", ENDLESS);
    desk.run("run s.toml --machine qemu --timeout 1 --format summary")
        .exits(1)
        .says("QEMU timed out after 1 s");
}

#[test]
#[cfg(target_os = "linux")]
fn no_qemu_outlives_a_signal_or_a_closed_pipe() {
    let desk = Desk::new();
    desk.write("s.toml", ENDLESS);
    desk.run("run alarm-zero --machine qemu").exits(0);
    for signal in ["INT", "KILL", "closed pipe"] {
        let mut child = desk
            .command("run s.toml --machine qemu")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut trace = BufReader::new(child.stdout.take().unwrap());
        trace.read_line(&mut String::new()).unwrap();
        let qemu =
            std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).unwrap();
        let is_alive = || {
            qemu.split_whitespace().any(|child| {
                std::fs::read_to_string(format!("/proc/{child}/stat"))
                    .is_ok_and(|stat| stat.contains("qemu") && !stat.contains(") Z"))
            })
        };
        assert!(is_alive());
        if signal != "closed pipe" {
            desk.shell(&format!("kill -{signal} {}", child.id()))
                .exits(0);
        }
        drop(trace);
        assert_eq!(child.wait_with_output().unwrap().stderr, b"", "{signal}");
        wait_until("QEMU has gone", || !is_alive());
    }
}

#[test]
fn gdb_waits_on_loopback_until_told_to_go_on() {
    use std::io::Write;
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let desk = Desk::new();
    desk.run("run alarm-zero --machine qemu").exits(0);
    let mut child = desk
        .command(&format!("run alarm-zero --machine qemu --gdb={port}"))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut debugger = None;
    wait_until("QEMU listens", || {
        debugger = std::net::TcpStream::connect(("127.0.0.1", port)).ok();
        debugger.is_some()
    });
    assert!(child.try_wait().unwrap().is_none());
    debugger.as_ref().unwrap().write_all(b"$c#63").unwrap();
    assert!(
        String::from_utf8(child.wait_with_output().unwrap().stdout)
            .unwrap()
            .contains("finished")
    );
}

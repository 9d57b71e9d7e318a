//! Holds both machines to the snapshots in this folder. Review changes with `cargo insta review`.

#[path = "../cli/tests/it/support.rs"]
mod support;

use sched_scenario::builtin;
use sha2::{Digest, Sha256};
use support::Desk;

/// A longer trace is abridged.
const MOST_LINES: usize = 200;
const HEAD: usize = 30;
const TAIL: usize = 8;
const SAMPLES: usize = 24;

/// The two ends, evenly spaced samples of what is said (or else of all lines), and a hash that pins the rest.
fn abridge(trace: &str) -> String {
    let lines: Vec<&str> = trace.lines().collect();
    if lines.len() <= MOST_LINES {
        return trace.into();
    }
    let middle = &lines[HEAD..lines.len() - TAIL];
    let said: Vec<&str> = middle
        .iter()
        .copied()
        .filter(|line| line.contains("  says: "))
        .collect();
    let sampled = if said.is_empty() { middle } else { &said };
    let samples: Vec<&str> = sampled
        .iter()
        .copied()
        .step_by(sampled.len().div_ceil(SAMPLES))
        .collect();
    format!(
        "{}\n[{} of the next {} lines]\n{}\n[the end]\n{}\n[SHA-256 of the whole trace: {:x}]\n",
        lines[..HEAD].join("\n"),
        samples.len(),
        middle.len(),
        samples.join("\n"),
        lines[lines.len() - TAIL..].join("\n"),
        Sha256::digest(trace),
    )
}

#[test]
fn both_machines_print_the_snapshots() {
    let desk = Desk::new();
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(support::checkout().join("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for builtin in builtin::ALL {
        let [sim, qemu] = support::MACHINES.map(|machine| {
            desk.run(&format!("run {} --machine {machine}", builtin.name))
                .exits(0)
                .out
        });
        assert!(
            sim == qemu,
            "{}: the kernel's trace is not the simulator's",
            builtin.name
        );
        settings.bind(|| insta::assert_snapshot!(builtin.name, abridge(&sim)));
    }
}

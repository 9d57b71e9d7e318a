//! The shape that `docs/architecture.md` and `kernel-i386/README.md` describe.

use std::{collections::BTreeSet, fs};

use sched_core::PolicyRole;
use sched_policies::policies;

use crate::support::checkout;

fn read(name: &str) -> String {
    fs::read_to_string(checkout().join(name)).unwrap()
}

fn stock_names() -> BTreeSet<&'static str> {
    [
        PolicyRole::Ready,
        PolicyRole::Sleep,
        PolicyRole::Locks,
        PolicyRole::Balance,
    ]
    .into_iter()
    .flat_map(policies)
    .map(|policy| policy.name)
    .collect()
}

#[test]
fn every_manifest_has_a_feature_for_each_row_of_the_table() {
    for package in ["policies", "sim", "cli", "kernel-i386"] {
        let manifest: toml_edit::DocumentMut =
            read(&format!("{package}/Cargo.toml")).parse().unwrap();
        let features = manifest["features"].as_table().unwrap();
        let list = |name: &str| -> BTreeSet<&str> {
            let values = features[name].as_array().unwrap().iter();
            values.map(|value| value.as_str().unwrap()).collect()
        };
        let others = [
            "default", "all", "custom", "c-api", "pintos", "unmasked", "unlocked", "stock",
            "grading", "axsched",
        ];
        let named = features
            .iter()
            .map(|(name, _)| name)
            .filter(|name| !others.contains(name));
        assert_eq!(named.collect::<BTreeSet<_>>(), stock_names(), "{package}");
        if package == "policies" {
            assert_eq!(list("all"), stock_names());
            continue;
        }
        for name in stock_names() {
            assert!(
                list(name).contains(&*format!("sched-policies/{name}")),
                "{package}: {name}"
            );
        }
    }
}

#[test]
fn every_policy_is_in_the_manual_and_every_queue_in_the_benchmarks() {
    let (manual, benchmarks) = (read("docs/policies.md"), read("benches/benches/queues.rs"));
    for name in stock_names() {
        assert!(
            manual.contains(&format!("{name}`")),
            "{name} is not in docs/policies.md"
        );
    }
    let queues = policies(PolicyRole::Ready)
        .iter()
        .chain(policies(PolicyRole::Sleep));
    for policy in queues.filter(|policy| policy.name != "busy-wait") {
        assert!(
            benchmarks.contains(&format!("{:?}", policy.name)),
            "{} has no benchmark",
            policy.name
        );
        for param in policy.params {
            assert!(
                manual.contains(&format!("`{}`", param.name)),
                "{}",
                param.name
            );
        }
    }
}

/// The words of each path or `use` list that starts at the crate's root.
fn reached_from_root(code: &str, depth: usize) -> Vec<&str> {
    let up = "super::".repeat(depth);
    let paths = code.split("crate::").skip(1).chain(code.split(&up).skip(1));
    paths
        .flat_map(|path| {
            let end = if path.starts_with('{') { ';' } else { ':' };
            let words = path.split(end).next().unwrap();
            words.split(|c: char| !c.is_alphanumeric() && c != '_')
        })
        .collect()
}

#[test]
fn the_layers_of_the_kernel_only_look_down() {
    const LAYERS: [&str; 7] = ["arch", "host", "memory", "threads", "traps", "cpus", "jobs"];
    let root = checkout().join("kernel-i386/src");
    let mut looks_down = 0;
    for file in walkdir::WalkDir::new(&root)
        .into_iter()
        .flatten()
        .filter(|file| file.file_type().is_file())
    {
        let name = file.path().strip_prefix(&root).unwrap().to_str().unwrap();
        if ["lib.rs", "main.rs"].contains(&name) {
            continue;
        }
        let layer = |word: &str| LAYERS.iter().position(|layer| *layer == word);
        let own = layer(name.split(['/', '.']).next().unwrap()).expect(name);
        let depth = file.depth() - usize::from(name.ends_with("mod.rs"));
        let code = fs::read_to_string(file.path()).unwrap();
        for used in reached_from_root(&code, depth)
            .into_iter()
            .filter_map(layer)
        {
            assert!(used <= own, "{name} uses `{}`", LAYERS[used]);
            looks_down += usize::from(used < own);
        }
    }
    assert!(looks_down > 20, "{looks_down}");
}

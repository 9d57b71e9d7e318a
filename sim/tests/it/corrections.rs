//! Scenarios with known right answers, at the places where a policy is easiest to get wrong.

use std::{fs, path::Path};

use sched_scenario::Scenario;

use crate::simulate;

#[test]
fn every_file_meets_its_expectations() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/corrections");
    let files: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert_eq!(files.len(), 6);
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        let scenario = Scenario::parse("test", &text).unwrap();
        let asked = scenario.settings();
        let mut flags = format!(
            "ready={} slice={}",
            asked.ready.as_ref().unwrap().value,
            asked.slice.unwrap()
        );
        for (name, value) in &asked.params {
            flags += &format!(" {name}={}", value.value);
        }
        assert_eq!(
            simulate(&flags, &[text]).unmet,
            [""; 0],
            "{}",
            file.display()
        );
    }
}

//! What `schedlab grade` gives one solution in C, by the built-in rubric.

use std::{collections::BTreeSet, fs, path::Path, process::Command};

use sched_judge::{Cause, Verdict};
use serde::Deserialize;
use serde_json::Value;

use crate::c_solutions::{Files, write_tree};

/// A case or a rule of the rubric.
#[derive(Deserialize)]
pub(crate) struct Item {
    pub(crate) name: String,
    pub(crate) worth: f64,
}

pub(crate) struct Grade {
    pub(crate) mark: f64,
    pub(crate) lines: Vec<(Item, Verdict)>,
}

impl Grade {
    pub(crate) fn of(files: &Files) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_tree(&folder.path().join("tree"), files);
        let graded = Command::new(env!("CARGO_BIN_EXE_schedlab"))
            .args(["grade", "tree", "--rubric", "pintos"])
            .env(
                "SCHEDLAB_CACHE",
                Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"),
            )
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(graded.status.success(), "{graded:?}");
        let read = |name: &str| fs::read(folder.path().join("grades").join(name)).unwrap();
        let class: Value = serde_json::from_slice(&read("class.json")).unwrap();
        let marks = &class["students"][0]["marks"];
        let items = Vec::<Item>::deserialize(&class["rubric"]["items"]).unwrap();
        let verdicts = Vec::<Verdict>::deserialize(&marks["verdicts"]).unwrap();
        assert_eq!(items.len(), verdicts.len());
        let table = read("class.csv");
        let row = csv::Reader::from_reader(&table[..]).into_records().next();
        Self {
            mark: row.unwrap().unwrap()[1]
                .parse()
                .unwrap_or_else(|_| panic!("it has no mark: {marks}")),
            lines: items.into_iter().zip(verdicts).collect(),
        }
    }

    /// The names of the cases and the rules that have not earned their points.
    pub(crate) fn lost(&self) -> BTreeSet<&str> {
        let lost = self.lines.iter().filter(|(_, verdict)| !verdict.passed());
        lost.map(|(item, _)| &*item.name).collect()
    }

    /// The rules that its feedback names as broken, anywhere.
    pub(crate) fn cited_rules(&self) -> impl Iterator<Item = &str> {
        let causes = self
            .lines
            .iter()
            .flat_map(|(_, verdict)| verdict.cause.iter().chain(&verdict.found));
        causes.map(Cause::key)
    }
}

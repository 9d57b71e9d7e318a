//! The right and the wrong solutions in C, as files.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

pub(crate) type Files = BTreeMap<PathBuf, String>;

fn tests() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests")
}

/// Between them they use every freedom in `choices.h`.
pub(crate) const RIGHT: [&[&str]; 7] = [
    &[],
    &[
        "HANDS_OVER",
        "NEWEST_WAITER_FIRST",
        "YIELDS_TO_EQUALS",
        "SLEEPS_FOR_NOTHING",
        "WAKES_BEFORE_LOAD",
    ],
    &[
        "WAKES_ALL",
        "WOKEN_GO_FIRST",
        "STOPS_AT_EIGHT",
        "ROUNDS_PRIORITY",
        "NEWEST_SLEEPER_FIRST",
    ],
    &["HANDS_OVER", "COUNTS_DOWN", "COUNTS_UNDER_LOCK"],
    &[
        "YIELDS_TO_EQUALS",
        "SLEEPS_ON_SEMAPHORE",
        "WAITS_FOR_SLICE_END",
    ],
    &[
        "HANDS_OVER",
        "STOPS_AT_EIGHT",
        "WOKEN_GO_FIRST",
        "SLEEPS_ON_SEMAPHORE",
    ],
    &[
        "NEWEST_WAITER_FIRST",
        "NEWEST_SLEEPER_FIRST",
        "STOPS_AT_EIGHT",
        "SLEEPS_FOR_NOTHING",
        "COUNTS_UNDER_LOCK",
    ],
];

pub(crate) struct Mistake {
    pub(crate) rule: String,
    pub(crate) it: String,
    pub(crate) also: Vec<String>,
    pub(crate) edits: Vec<Vec<String>>,
}

pub(crate) fn mistakes() -> Vec<Mistake> {
    let text = std::fs::read_to_string(tests().join("c-mistakes.toml")).unwrap();
    let file: toml_edit::DocumentMut = text.parse().unwrap();
    let texts = |list: &toml_edit::Array| {
        list.iter()
            .map(|text| text.as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    let tables = file["mistake"].as_array_of_tables().unwrap().iter();
    tables
        .map(|table| Mistake {
            rule: table["rule"].as_str().unwrap().into(),
            it: table["it"].as_str().unwrap().into(),
            also: table
                .get("also")
                .map_or(Vec::new(), |also| texts(also.as_array().unwrap())),
            edits: table["edits"]
                .as_array()
                .unwrap()
                .iter()
                .map(|edit| texts(edit.as_array().unwrap()))
                .collect(),
        })
        .collect()
}

impl Mistake {
    /// Whether `found` has its rule, and none that it does not break.
    pub(crate) fn is_named_by(&self, found: &[&str]) -> bool {
        found.contains(&&*self.rule)
            && found
                .iter()
                .all(|&rule| rule == self.rule || self.also.iter().any(|also| also == rule))
    }
}

/// The whole lab, with these freedoms and mistakes. It is `None` if one edit undoes what another needs.
pub(crate) fn solution(choices: &[&str], mistakes: &[&Mistake]) -> Option<Files> {
    let root = tests().join("pintos");
    let paths = walkdir::WalkDir::new(&root)
        .into_iter()
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.is_file());
    let files: Files = paths
        .map(|path| {
            (
                path.strip_prefix(&root).unwrap().into(),
                fs::read_to_string(path).unwrap(),
            )
        })
        .collect();
    let freedoms = choices.iter().map(|choice| {
        vec![
            "threads/choices.h".into(),
            format!("{choice} 0"),
            format!("{choice} 1"),
        ]
    });
    edited(
        files,
        freedoms.chain(mistakes.iter().flat_map(|mistake| mistake.edits.clone())),
    )
}

pub(crate) fn edited(mut files: Files, edits: impl Iterator<Item = Vec<String>>) -> Option<Files> {
    for edit in edits {
        let text = Some(files.entry(edit[0].clone().into()).or_default())
            .filter(|text| text.contains(&edit[1]))?;
        *text = text.replacen(&edit[1], &edit[2], 1);
    }
    Some(files)
}

pub(crate) fn write_tree(folder: &Path, files: &Files) {
    for (name, text) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), text).unwrap();
    }
}

//! All that differs between courses' forms of Pintos. `flavours.toml` has the values.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::LazyLock,
};

use sched_locale::tr_str;
use sched_scenario::{
    builtin::{self, Builtin, Purpose, Topic},
    calls::BootScheduler,
};
use serde::Deserialize;

use super::syntax::{CFile, descendants};
use crate::{Architecture, Files};

/// The files in which the signs of a flavour are looked for.
const TELLING_FILES: [&str; 4] = [
    "threads/thread.c",
    "threads/thread.h",
    "include/threads/thread.h",
    "threads/init.c",
];
/// Virginia Tech's Pintos has both, and one for a single CPU has no use for the second.
const SIGNS_OF_SEVERAL_CPUS: [&str; 2] = ["get_cpu", "spinlock_acquire"];

/// One course's Pintos. What its table leaves out is as in Stanford's.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flavour {
    /// What `--flavour` calls it.
    pub name: String,
    /// Whose Pintos it is.
    pub title: String,
    /// Names, strings, or functions after their types, any one of which marks a tree as of this flavour.
    signs: Vec<String>,
    /// The CPU that it is written for.
    pub architecture: Architecture,
    /// What the path of each header begins with.
    pub(crate) headers: String,
    /// Whether the course compiles with `-O0`.
    pub(crate) is_unoptimised: bool,
    /// More options for the compiler.
    pub(crate) flags: Vec<String>,
    /// C code that defines `schedlab_choose`, which does what the kernel's options do at boot.
    pub(crate) boot: String,
    /// An expression in C that says whether the MLFQS is in use.
    pub is_mlfqs: String,
    commands: Commands,
    /// Its tests, with their weights.
    #[serde(rename = "section")]
    pub sections: Vec<Section>,
}

/// How the course runs a test under each scheduler, up to the test's name.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Commands {
    priority: String,
    fifo: String,
    mlfqs: String,
}

/// Tests that share a part of the mark.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    /// Its heading.
    pub name: String,
    /// Its part of the mark.
    pub percent: u32,
    /// The points of each test, by the name of its case.
    pub points: BTreeMap<String, u32>,
}

impl Default for Flavour {
    fn default() -> Self {
        Self {
            name: String::new(),
            title: String::new(),
            signs: Vec::new(),
            architecture: Architecture::I386,
            headers: String::new(),
            is_unoptimised: false,
            flags: Vec::new(),
            boot: "static void schedlab_choose(enum schedlab_scheduler which) { thread_mlfqs = which == SCHEDLAB_MLFQS; }\n".into(),
            is_mlfqs: "thread_mlfqs".into(),
            commands: Commands {
                priority: "pintos -- -q run".into(),
                fifo: "pintos -- -q run".into(),
                mlfqs: "pintos -- -q -mlfqs run".into(),
            },
            sections: Vec::new(),
        }
    }
}

/// The names, the strings, and each function as `TYPE NAME`, in the [`TELLING_FILES`]. A comment is no sign of anything.
fn signs_in(files: &Files) -> BTreeSet<String> {
    let mut signs = BTreeSet::new();
    for code in TELLING_FILES
        .iter()
        .filter_map(|&file| str::from_utf8(files.get(file)?).ok())
    {
        let file = CFile::parse(code);
        signs.extend(
            descendants(file.root()).filter_map(|node| match node.kind() {
                "identifier" | "string_literal" => Some(file.text(node).into()),
                "function_declarator" => Some(format!(
                    "{} {}",
                    file.text(node.parent()?.child_by_field_name("type")?),
                    file.text(node.child_by_field_name("declarator")?)
                )),
                _ => None,
            }),
        );
    }
    signs
}

impl Flavour {
    /// Every flavour. The last is Stanford's.
    pub fn all() -> &'static [Self] {
        #[derive(Deserialize)]
        struct File {
            flavour: Vec<Flavour>,
        }
        static ALL: LazyLock<File> = LazyLock::new(|| {
            toml::from_str(include_str!("flavours.toml")).expect("the tests read it")
        });
        &ALL.flavour
    }

    /// The one that is called `name`.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all()
            .iter()
            .find(|flavour| flavour.name.eq_ignore_ascii_case(name))
    }

    /// The flavour of a solution with these `files`.
    pub(super) fn of(files: &Files) -> &'static Self {
        let signs = signs_in(files);
        let fits = |flavour: &&Self| {
            flavour.is_default() || flavour.signs.iter().any(|sign| signs.contains(sign))
        };
        Self::all()
            .iter()
            .find(fits)
            .expect("the last has no signs")
    }

    /// Why a solution with these `files` is of no flavour that can be judged.
    pub(super) fn refusal_of(files: &Files) -> Option<&'static str> {
        let signs = signs_in(files);
        SIGNS_OF_SEVERAL_CPUS.iter().all(|&sign| signs.contains(sign)).then_some(
            tr_str!("it is a Pintos for several CPUs, such as Virginia Tech's, and schedlab judges only those for one"),
        )
    }

    /// Whether a tree that shows no signs is of this flavour.
    pub fn is_default(&self) -> bool {
        self.signs.is_empty()
    }

    /// The cases that stand for its tests, in the order in which the lab is done.
    pub fn cases(&self) -> Vec<&'static Builtin> {
        let is_own = |case: &&Builtin| match self.is_default() {
            true => case.purpose == Purpose::Lab,
            false => self
                .sections
                .iter()
                .any(|section| section.points.contains_key(case.name)),
        };
        let mut cases: Vec<&Builtin> = builtin::all().filter(is_own).collect();
        cases.sort_by_key(|case| (case.topic == Topic::Mlfqs, !case.name.starts_with("alarm-")));
        cases
    }

    /// The command with which the course runs the test `name` under `scheduler`.
    pub fn command(&self, scheduler: BootScheduler, name: &str) -> String {
        let opening = match scheduler {
            BootScheduler::Priority | BootScheduler::Aging => &self.commands.priority,
            BootScheduler::Fifo => &self.commands.fifo,
            BootScheduler::Mlfqs => &self.commands.mlfqs,
        };
        format!("{opening} {name}")
    }

    /// Where the header of the library's lists is.
    pub(crate) fn list_header(&self) -> String {
        format!("{}lib/kernel/list.h", self.headers)
    }
}

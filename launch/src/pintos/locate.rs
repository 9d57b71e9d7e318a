//! Finding the one solution in C among a student's files, however they were packed.

use std::collections::BTreeSet;

use sched_locale::tr;
use sched_workloads::text;

use super::{Flavour, LAB_FILES, Solution};
use crate::{
    Files,
    intake::{
        Obstacle,
        listing::{Entry, MOST_SOURCE, expand},
        split, within,
    },
};

/// The bytes of all the C that is kept of one tree. Pintos as it is handed out has about half a megabyte.
const MOST_KEPT: u64 = 16 << 20;
/// The folders of a tree whose C is no part of the kernel.
const ASIDE: [&str; 6] = ["tests", "examples", "utils", "misc", "doc", "lib/user"];
const ENDINGS: [&str; 4] = [".c", ".h", ".inc", ".def"];

/// A solution, and each guess that was made in putting it together.
pub struct Found {
    /// Its files.
    pub solution: Solution,
    /// The guesses, in words.
    pub remarks: Vec<String>,
}

fn is_source(entry: &Entry) -> bool {
    let is_built = entry
        .path
        .split('/')
        .rev()
        .skip(1)
        .any(|folder| folder == "build");
    let name = entry.name().to_lowercase();
    !is_built && ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// The place in Pintos of a lab's file or header with this name, whatever its letter case.
fn lab_place(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let stem = name.strip_suffix(".c").or(name.strip_suffix(".h"))?;
    let file = LAB_FILES
        .iter()
        .find(|file| split(file).1.strip_suffix(".c") == Some(stem))?;
    Some(format!("{}/{name}", split(file).0))
}

fn is_lab_file(entry: &Entry) -> bool {
    lab_place(entry.name()).is_some_and(|place| place.ends_with(".c"))
}

/// The folders that stand for Pintos's `src`: those that have a lab's file in its proper place.
fn roots(entries: &[Entry]) -> BTreeSet<&str> {
    let root = |file: &str| -> BTreeSet<&str> {
        let paths = entries.iter().map(|entry| &*entry.path);
        paths
            .filter_map(|path| {
                if path == file {
                    Some("")
                } else {
                    path.strip_suffix(file)?.strip_suffix('/')
                }
            })
            .collect()
    };
    LAB_FILES
        .into_iter()
        .map(root)
        .find(|roots| !roots.is_empty())
        .unwrap_or_default()
}

struct Gathering {
    files: Files,
    room: u64,
}

impl Gathering {
    fn new() -> Self {
        Self {
            files: Files::new(),
            room: MOST_KEPT,
        }
    }

    fn add(&mut self, place: String, entry: &Entry) -> Result<(), Obstacle> {
        // A file that cannot be read matters only if it is needed, and then the compiler says so.
        let bytes = match entry.read(MOST_SOURCE) {
            Err(_) if lab_place(entry.name()).is_none() => return Ok(()),
            bytes => bytes?,
        };
        let too_much = || {
            Obstacle::Unclear(tr!(
                "the C sources are over the limit of {} MiB",
                MOST_KEPT >> 20
            ))
        };
        self.room = self
            .room
            .checked_sub(bytes.len() as u64)
            .ok_or_else(too_much)?;
        let text = text::decode(&bytes).into_bytes();
        match self.files.insert(place.clone(), text.clone()) {
            Some(earlier) if earlier != text => Err(Obstacle::Unclear(tr!(
                "{} is one of two different files that could be {place}",
                entry.path
            ))),
            _ => Ok(()),
        }
    }

    fn tree(entries: &[Entry], root: &str) -> Result<Self, Obstacle> {
        let mut tree = Self::new();
        for entry in entries {
            let is_aside = |path: &&str| ASIDE.iter().any(|folder| within(folder, path).is_some());
            if let Some(path) = within(root, &entry.path).filter(|path| !is_aside(path)) {
                tree.add(path.into(), entry)?;
            }
        }
        Ok(tree)
    }

    /// Puts files that were handed in without their folders where the code or `base` expects them.
    fn add_loose(&mut self, loose: &[&Entry], base: Option<&Solution>) -> Result<(), Obstacle> {
        let texts: Vec<String> = loose
            .iter()
            .filter_map(|entry| Some(text::decode(&entry.read(MOST_SOURCE).ok()?)))
            .collect();
        let lines = texts
            .iter()
            .flat_map(|text| text.lines())
            .filter(|line| line.trim_start().starts_with("#include"));
        let included = lines
            .filter_map(|line| line.split(['"', '<', '>']).nth(1))
            .filter(|path| !path.split('/').any(|part| ["", ".", ".."].contains(&part)));
        let known: Vec<&str> = base
            .iter()
            .flat_map(|base| base.files.keys())
            .map(String::as_str)
            .chain(["lib/kernel/list.c", "lib/kernel/list.h"])
            .chain(included)
            .collect();
        for entry in loose {
            let name = entry.name();
            let expected = known
                .iter()
                .find(|path| path.contains('/') && split(path).1 == name)
                .map(|path| (*path).into());
            self.add(
                lab_place(name)
                    .or(expected)
                    .unwrap_or_else(|| format!("threads/{name}")),
                entry,
            )?;
        }
        Ok(())
    }
}

/// Whether the path of a tree says that it is a backup.
fn is_backup(root: &str) -> bool {
    let root = root.to_lowercase();
    let mut words = root.split(|c: char| !c.is_ascii_alphabetic());
    root.contains("备份")
        || words.any(|word| ["bak", "backup", "orig", "original", "old"].contains(&word))
}

/// The only one of several trees that differs from the others and from `base`, in the lab's files.
fn only_tree<'a>(
    entries: &[Entry],
    roots: &BTreeSet<&'a str>,
    base: Option<&Solution>,
) -> Result<Option<(&'a str, Gathering)>, Obstacle> {
    let lab_of = |files: &Files| LAB_FILES.map(|file| files.get(file).cloned());
    let mut trees: Vec<(&str, Gathering)> = Vec::new();
    for root in roots {
        let tree = Gathering::tree(entries, root)?;
        if trees
            .iter()
            .all(|(_, other)| lab_of(&other.files) != lab_of(&tree.files))
        {
            trees.push((root, tree));
        }
    }
    if trees.len() > 1 {
        trees
            .retain(|(_, tree)| base.is_none_or(|base| lab_of(&base.files) != lab_of(&tree.files)));
    }
    // Students are told to make a backup before they begin. `locate` then says that it is not used.
    if trees.iter().any(|(root, _)| !is_backup(root)) {
        trees.retain(|(root, _)| !is_backup(root));
    }
    match &trees[..] {
        [_, _, ..] => {
            let names: Vec<&str> = trees
                .iter()
                .map(|&(root, _)| if root.is_empty() { "." } else { root })
                .collect();
            Err(Obstacle::Unclear(tr!(
                "it holds several Pintos trees that differ: {}; unpack the one that is meant into a folder with the name of this submission, and check or grade that folder",
                names.join(", ")
            )))
        }
        _ => Ok(trees.pop()),
    }
}

/// The solution among `entries`, with the files of the course's `base` for any that it lacks.
/// With no `flavour`, its files tell that.
pub fn locate(
    mut entries: Vec<Entry>,
    base: Option<&Solution>,
    flavour: Option<&'static Flavour>,
) -> Result<Found, Obstacle> {
    let (mut obstacles, mut remarks) = (Vec::new(), Vec::new());
    // A whole tree often has an emulator's sources in an archive.
    if !entries
        .iter()
        .any(|entry| entry.path.ends_with(LAB_FILES[0]))
    {
        (entries, obstacles) = expand(entries)?;
    }
    entries.retain(is_source);
    if !entries.iter().any(is_lab_file) {
        let has_other_c = entries.first().map(|entry| {
            Obstacle::Unclear(tr!(
                "it has C in {}, but no thread.c, synch.c or timer.c",
                entry.path
            ))
        });
        return Err(obstacles
            .into_iter()
            .next()
            .or(has_other_c)
            .unwrap_or(Obstacle::NoCode));
    }
    let roots = roots(&entries);
    let (root, mut gathered) = only_tree(&entries, &roots, base)?.unwrap_or(("", Gathering::new()));
    let is_placed = |entry: &Entry| {
        lab_place(entry.name()).is_some_and(|place| gathered.files.contains_key(&place))
    };
    let loose_folders: BTreeSet<&str> = entries
        .iter()
        .filter(|entry| is_lab_file(entry) && !is_placed(entry))
        .map(|entry| split(&entry.path).0)
        .collect();
    let loose: Vec<&Entry> = entries
        .iter()
        .filter(|entry| loose_folders.contains(split(&entry.path).0) && !is_placed(entry))
        .collect();
    let is_used = |entry: &Entry| {
        within(root, &entry.path).is_some_and(|path| LAB_FILES.contains(&path)) || !is_placed(entry)
    };
    for unused in entries
        .iter()
        .filter(|entry| is_lab_file(entry) && !is_used(entry))
    {
        let place = lab_place(unused.name()).unwrap_or_default();
        if unused.read(MOST_SOURCE).is_ok_and(|bytes| {
            Some(&text::decode(&bytes).into_bytes()) != gathered.files.get(&place)
        }) {
            remarks.push(tr!("{} is not used: {place} of the tree is", unused.path));
        }
    }
    gathered.add_loose(&loose, base)?;
    let mut files = gathered.files;
    if let Some(refusal) = Flavour::refusal_of(&files).filter(|_| flavour.is_none()) {
        return Err(Obstacle::Unclear(refusal.into()));
    }
    for file in LAB_FILES
        .into_iter()
        .filter(|file| !files.contains_key(*file))
    {
        if base.is_none() {
            return Err(Obstacle::Unclear(tr!(
                "it has no {file}; if that file is as the course handed it out, --base gives the course's tree"
            )));
        }
        remarks.push(tr!("{file} is not there, so it is the course's"));
    }
    let over_base = |files: Files| -> Files {
        base.iter()
            .flat_map(|base| base.files.clone())
            .chain(files)
            .collect()
    };
    let flavour = flavour.unwrap_or_else(|| Flavour::of(&over_base(files.clone())));
    // Headers that were handed in loose, or beside their C files, go where this flavour keeps them.
    for header in [
        "threads/thread.h",
        "threads/synch.h",
        "devices/timer.h",
        "lib/kernel/list.h",
    ] {
        if let Some(text) = files.remove(header) {
            let place = format!("{}{header}", flavour.headers);
            files.insert(
                if files.contains_key(&place) {
                    header.into()
                } else {
                    place
                },
                text,
            );
        }
    }
    Ok(Found {
        solution: Solution {
            files: over_base(files),
            flavour,
        },
        remarks,
    })
}

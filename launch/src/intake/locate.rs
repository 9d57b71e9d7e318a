//! Finding the one policy crate among a student's files, however they were packed.

use std::collections::BTreeSet;

use sched_locale::{tr, tr_str};
use sched_workloads::text;

use super::{
    Obstacle,
    listing::{Entry, MOST_SOURCE, expand},
};
use crate::{Files, Part, Submission, starter};

const LIBRARY: &str = "src/lib.rs";
/// Folders of a crate that hold Rust, but not its policies.
const ASIDE: [&str; 4] = ["vendor", "tests", "benches", "examples"];

pub(crate) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// `path` from `folder` on, if it lies there.
pub(crate) fn within<'a>(folder: &str, path: &'a str) -> Option<&'a str> {
    if folder.is_empty() {
        Some(path)
    } else {
        path.strip_prefix(folder)?.strip_prefix('/')
    }
}

fn is_src(folder: &str) -> bool {
    split(folder).1.eq_ignore_ascii_case("src")
}

/// The starter's name for `path`, which is in a folder of sources, whatever its letter case.
fn known_name(path: &str) -> Option<String> {
    Some(format!("src/{}", path.to_lowercase())).filter(|name| starter::file(name).is_some())
}

/// The folders that hold a crate's `lib.rs` or some of its four parts.
fn source_folders(entries: &[Entry]) -> Vec<&str> {
    let known = entries
        .iter()
        .map(|entry| split(&entry.path))
        .filter(|(_, name)| known_name(name).is_some());
    let (aside, own): (Vec<_>, Vec<_>) =
        known.partition(|(folder, _)| folder.split('/').any(|part| ASIDE.contains(&part)));
    // A student may have called their own folder `tests`. The core's copy is never theirs.
    let known = if own.is_empty() {
        aside
            .into_iter()
            .filter(|(folder, _)| !folder.contains("sched-core"))
            .collect()
    } else {
        own
    };
    let folders: BTreeSet<&str> = known.iter().map(|&(folder, _)| folder).collect();
    let has_library = |folder: &str| {
        known
            .iter()
            .any(|&(other, name)| other == folder && name.eq_ignore_ascii_case("lib.rs"))
    };
    let is_module = |folder: &str| {
        !is_src(folder)
            && !has_library(folder)
            && folders.iter().any(|outer| {
                has_library(outer) && *outer != folder && within(outer, folder).is_some()
            })
    };
    folders
        .iter()
        .copied()
        .filter(|folder| !is_module(folder))
        .collect()
}

/// The crate whose sources are in `folder`, with the starter's files for any that it lacks.
fn assemble(entries: &[Entry], folder: &str, others: &[&str]) -> Result<Submission, Obstacle> {
    let (mut files, mut room) = (Files::new(), MOST_SOURCE);
    let mut add = |files: &mut Files, name: String, entry: &Entry| -> Result<(), Obstacle> {
        let bytes = entry.read(MOST_SOURCE)?;
        let too_much = || {
            Obstacle::Unclear(tr!(
                "the sources are over the limit of {} MiB",
                MOST_SOURCE >> 20
            ))
        };
        room = room.checked_sub(bytes.len() as u64).ok_or_else(too_much)?;
        let text = text::decode(&bytes).into_bytes();
        match files.insert(name.clone(), text.clone()) {
            Some(earlier) if earlier != text => Err(Obstacle::Unclear(tr!(
                "{} is one of two different files that could be {name}",
                entry.path
            ))),
            _ => Ok(()),
        }
    };
    let in_another = |entry: &Entry| {
        others
            .iter()
            .any(|other| other.len() > folder.len() && within(other, &entry.path).is_some())
    };
    for entry in entries.iter().filter(|entry| !in_another(entry)) {
        let Some(path) = within(folder, &entry.path) else {
            continue;
        };
        let is_aside = !is_src(folder) && ASIDE.iter().any(|aside| within(aside, path).is_some());
        match known_name(path) {
            Some(name) => add(&mut files, name, entry)?,
            None if path.ends_with(".rs") && !is_aside => {
                add(&mut files, format!("src/{path}"), entry)?
            }
            None => {}
        }
    }
    if !files.contains_key(LIBRARY) {
        let library = library_for(&files);
        files.insert(LIBRARY.into(), library.into_bytes());
    }
    for part in Part::ALL
        .into_iter()
        .filter(|part| {
            !files.contains_key(&format!("src/{part}/mod.rs")) && may_need(&files[LIBRARY], *part)
        })
        .collect::<Vec<Part>>()
    {
        files
            .entry(part.file())
            .or_insert_with(|| starter::file(&part.file()).unwrap_or_default().into());
    }

    // Other files are taken only if the code names them, as `include_str!` does.
    let code: String = files
        .values()
        .map(|text| String::from_utf8_lossy(text))
        .collect();
    let is_named = |name: &str| code.contains("include_") && code.contains(&format!("{name}\""));
    let root = if is_src(folder) {
        split(folder).0
    } else {
        folder
    };
    for entry in entries
        .iter()
        .filter(|entry| !entry.path.ends_with(".rs") && is_named(entry.name()))
    {
        let names = within(root, &entry.path)
            .map(String::from)
            .into_iter()
            .chain(within(folder, &entry.path).map(|path| format!("src/{path}")));
        for name in names.collect::<BTreeSet<String>>() {
            add(&mut files, name, entry)?;
        }
    }
    if is_named("README.md") {
        files
            .entry("README.md".into())
            .or_insert_with(|| starter::file("README.md").unwrap_or_default().into());
    }
    match files.keys().find(|name| {
        name.len() > 200
            || name.contains('\0')
            || files.keys().any(|other| within(name, other).is_some())
    }) {
        Some(name) => Err(Obstacle::Unclear(tr!(
            "{name} cannot be the name of a file"
        ))),
        None => Ok(files.into()),
    }
}

/// Whether a crate with this `library` may need the file of `part`. One that declares policies need not be a lab.
fn may_need(library: &[u8], part: Part) -> bool {
    let code = code_of(library);
    !code.contains("declare_policies!") || code.contains(&format!("mod{part};"))
}

/// The starter's `lib.rs`, with any module of the student's own that the others refer to.
fn library_for(files: &Files) -> String {
    let stems = files
        .keys()
        .filter(|name| starter::file(name).is_none())
        .filter_map(|name| name.strip_prefix("src/")?.strip_suffix(".rs"));
    let code: String = files
        .values()
        .map(|text| String::from_utf8_lossy(text))
        .collect();
    let is_used = |stem: &&str| {
        ["crate::", "super::"]
            .iter()
            .any(|root| code.contains(&format!("{root}{stem}")))
            || code.contains(&format!("{stem}::"))
    };
    let modules = stems
        .map(|stem| stem.trim_end_matches("/mod"))
        .filter(|stem| stem.chars().all(|c| c.is_alphanumeric() || c == '_'));
    let own = modules
        .filter(is_used)
        .filter(|stem| starter::file(&format!("src/{stem}.rs")).is_none());
    own.fold(
        starter::file(LIBRARY).unwrap_or_default().into(),
        |library, stem| library + &format!("mod {stem};\n"),
    )
}

/// `text` without its spaces and line comments, which differ from release to release.
fn code_of(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(text);
    let code = text
        .lines()
        .map(|line| line.split("//").next().unwrap_or_default());
    // Older starters lack this line, and are starters all the same.
    code.flat_map(str::split_whitespace)
        .collect::<String>()
        .replace("self.ready.on_create(thread,parent,cx);", "")
}

/// Whether the code is the starter's.
fn is_untouched(submission: &Submission) -> bool {
    let mut names = starter::untouched().files.into_keys();
    names.all(|name| {
        submission
            .files
            .get(&name)
            .is_some_and(|own| is_starters(&name, own))
    })
}

/// A crate, and what its author and the instructor should know of how it was put together.
pub struct Located {
    /// The sources that are compiled.
    pub submission: Submission,
    /// Each part that came from the starter, and each source file that is not used.
    pub remarks: Vec<String>,
}

/// Whether `text` is the starter's own file `name`.
fn is_starters(name: &str, text: &[u8]) -> bool {
    starter::file(name).is_some_and(|own| code_of(own.as_bytes()) == code_of(text))
}

/// `packed` with the parts that were handed in loose beside it; `None` if both have work on one file.
fn with_loose(mut packed: Submission, loose: &Submission, entries: &[Entry]) -> Option<Submission> {
    for name in entries.iter().filter_map(|entry| known_name(&entry.path)) {
        let (old, new) = (packed.files.get(&name)?, &loose.files[&name]);
        if is_starters(&name, old) {
            packed.files.insert(name, new.clone());
        } else if old != new && !is_starters(&name, new) {
            return None;
        }
    }
    Some(packed)
}

/// Says which parts of `submission` are not among `entries`, and which sources there it does not use.
fn remarks_on(submission: &Submission, entries: &[Entry]) -> Vec<String> {
    let sources = entries.iter().filter(|entry| {
        let folders = || split(&entry.path).0.split('/');
        entry.path.to_lowercase().ends_with(".rs")
            && (folders().any(is_src) || !folders().any(|part| ASIDE.contains(&part)))
            && !entry.path.contains("vendor/")
    });
    let texts: Vec<(&Entry, Vec<u8>)> = sources
        .map(|entry| {
            (
                entry,
                text::decode(&entry.read(MOST_SOURCE).unwrap_or_default()).into_bytes(),
            )
        })
        .collect();
    let is_compiled = |name: &str| {
        let stem = split(name.trim_end_matches("/mod.rs").trim_end_matches(".rs")).1;
        let mut others = submission.files.iter().filter(|(other, _)| *other != name);
        name == LIBRARY
            || others.any(|(_, text)| {
                let code = code_of(text);
                code.contains(&format!("mod{stem};")) || code.contains(&format!("{stem}.rs\""))
            })
    };
    let borrowed = Part::ALL.into_iter().map(Part::file).filter(|name| {
        let text = submission.files.get(name);
        is_compiled(name)
            && text.is_some_and(|text| {
                is_starters(name, text) && texts.iter().all(|(_, own)| own != text)
            })
    });
    let unused = texts.iter().filter(|(entry, text)| {
        let is_used = submission
            .files
            .iter()
            .any(|(name, own)| own == text && is_compiled(name));
        !is_used && !known_name(entry.name()).is_some_and(|name| is_starters(&name, text))
    });
    let borrowed: Vec<String> = borrowed.collect();
    let borrowed = (!borrowed.is_empty()).then(|| {
        tr!(
            "not handed in, and taken from the starter: {}",
            borrowed.join(", ")
        )
    });
    let unused = unused.map(|(entry, _)| {
        tr!(
            "{} is not used: it is not one of the lab's files, or no `mod` names it",
            entry.path
        )
    });
    borrowed.into_iter().chain(unused).collect()
}

/// The one crate among `entries` that has been worked on, or else the starter if that is all there is.
pub fn locate(entries: Vec<Entry>) -> Result<Located, Obstacle> {
    let (entries, obstacles) = expand(entries)?;
    let submission = choose(&entries, &obstacles)?;
    let unopened = obstacles.iter().map(|obstacle| tr!("not used: {obstacle}"));
    let remarks = remarks_on(&submission, &entries)
        .into_iter()
        .chain(unopened)
        .collect();
    Ok(Located {
        submission,
        remarks,
    })
}

/// `obstacles` are the reasons why some archives are not among `entries`.
fn choose(entries: &[Entry], obstacles: &[Obstacle]) -> Result<Submission, Obstacle> {
    const MOST_CRATES: usize = 20;
    let folders = source_folders(entries);
    let (mut edited, mut untouched): (Vec<(&str, Submission)>, Option<Submission>) =
        (Vec::new(), None);
    for folder in folders.iter().take(MOST_CRATES) {
        let submission = assemble(entries, folder, &folders)?;
        if is_untouched(&submission) {
            untouched = Some(submission);
        } else if !edited.iter().any(|(_, other)| *other == submission) {
            edited.push((folder, submission));
        }
    }
    if let [("", loose), (_, packed)] = &edited[..]
        && let Some(both) = with_loose(packed.clone(), loose, entries)
    {
        return Ok(both);
    } else if edited.len() > 1 || folders.len() > MOST_CRATES {
        let names: Vec<&str> = edited
            .iter()
            .map(|&(folder, _)| if folder.is_empty() { "." } else { folder })
            .collect();
        return Err(Obstacle::Unclear(tr!(
            "it holds more than one crate that has been worked on: {}; keep only the one that is meant",
            names.join(tr_str!(" and "))
        )));
    } else if let Some((_, only)) = edited.pop() {
        return Ok(only);
    }
    // The work may be in what could not be opened.
    let link = entries
        .iter()
        .find(|entry| entry.is_link() && untouched.is_none())
        .and_then(|entry| entry.read(0).err());
    match (obstacles.first().cloned().or(link), untouched) {
        (Some(obstacle), _) => Err(obstacle),
        (None, Some(starter)) => Ok(starter),
        (None, None) => match entries
            .iter()
            .find(|entry| entry.path.ends_with(".rs") && !entry.path.contains("vendor/"))
        {
            Some(stray) => Err(Obstacle::Unclear(tr!(
                "it has Rust in {}, but no lib.rs, sleep.rs, ready.rs, locks.rs or mlfqs.rs; rename the files",
                stray.path
            ))),
            None => Err(Obstacle::NoCode),
        },
    }
}

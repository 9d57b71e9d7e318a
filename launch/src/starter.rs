//! The crate that `schedlab new` hands out, and what stands in for a part that cannot be used.

use std::{
    fs::{self, OpenOptions},
    io::Write,
    path::{Path, PathBuf},
};

use sched_locale::tr;

use crate::{
    Error, Files, Part, Result, Submission,
    build::{sources, write_files},
};

macro_rules! template {
    ($($name:literal from $file:literal,)*) => {
        [$(($name, include_str!(concat!("../template/", $file)))),*]
    };
}

/// The manifests go by other names here, or cargo would take the template for a package.
const TEMPLATE: [(&str, &str); 14] = template![
    "Cargo.toml" from "manifest.toml",
    ".gitignore" from "gitignore",
    "README.md" from "README.md",
    "src/lib.rs" from "src/lib.rs",
    "src/sleep.rs" from "src/sleep.rs",
    "src/ready.rs" from "src/ready.rs",
    "src/locks.rs" from "src/locks.rs",
    "src/mlfqs.rs" from "src/mlfqs.rs",
    "tests/contracts.rs" from "tests/contracts.rs",
    "c/races.h" from "c/races.h",
    "c/sleep.c" from "c/sleep.c",
    "c/semaphore.c" from "c/semaphore.c",
    "c/tests.c" from "c/tests.c",
    "vendor/sched-core/Cargo.toml" from "core-manifest.toml",
];

/// The crate for somebody who is not doing the lab, and wants to try a policy of their own.
const BARE: [(&str, &str); 7] = template![
    "Cargo.toml" from "bare/manifest.toml",
    ".gitignore" from "gitignore",
    "README.md" from "bare/README.md",
    "src/lib.rs" from "bare/lib.rs",
    "src/mine.rs" from "bare/mine.rs",
    "tests/contracts.rs" from "bare/contracts.rs",
    "vendor/sched-core/Cargo.toml" from "core-manifest.toml",
];

/// The file of the optional part.
pub const BALANCE: &str = include_str!("../template/balance.rs");
/// What `src/lib.rs` needs for the optional part.
const BALANCE_EXPORT: &str = "\nmod balance;\npub use balance::Balance;\n";

/// One file of the starter, by its path in the crate.
pub fn file(name: &str) -> Option<&'static str> {
    TEMPLATE
        .iter()
        .find(|(known, _)| *known == name)
        .map(|(_, text)| *text)
}

/// Adds the optional part to the crate in `folder`, and returns its file.
pub fn add_balancer(folder: &Path) -> Result<PathBuf> {
    let write = |path: PathBuf, options: &mut OpenOptions, text: &str| {
        let written = options
            .open(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()));
        written
            .map_err(|error| Error::file("write", &path, error))
            .map(|()| path)
    };
    let file = write(
        folder.join(Part::Balance.file()),
        OpenOptions::new().write(true).create_new(true),
        BALANCE,
    )?;
    write(
        folder.join("src/lib.rs"),
        OpenOptions::new().append(true),
        BALANCE_EXPORT,
    )?;
    Ok(file)
}

/// Writes the whole starter crate into `folder`, which must be new or empty.
pub fn hand_out(folder: &Path) -> Result<()> {
    write_crate(folder, &TEMPLATE)
}

/// Writes a crate with one declared policy into `folder`, which must be new or empty.
pub fn hand_out_bare(folder: &Path) -> Result<()> {
    write_crate(folder, &BARE)
}

fn write_crate(folder: &Path, template: &[(&str, &str)]) -> Result<()> {
    // A fresh repository is as good as empty.
    let mut there = fs::read_dir(folder).into_iter().flatten().flatten();
    if there.any(|entry| entry.file_name() != ".git") {
        return Err(Error::Input(tr!(
            "{} is not empty; choose a new folder",
            folder.display()
        )));
    }
    let own = template.iter().map(|&(name, text)| {
        (
            name.into(),
            text.replace("{version}", env!("CARGO_PKG_VERSION")).into(),
        )
    });
    // With a copy of the core, the crate builds on any machine that it is taken to.
    let core = sources::core().map(|(name, contents)| (format!("vendor/{name}"), contents.into()));
    let files: Files = own.chain(core).collect();
    write_files(folder, &files).map_err(|error| Error::file("write to", folder, error))
}

/// The starter as a submission.
pub fn untouched() -> Submission {
    let sources = TEMPLATE.iter().filter(|(name, _)| name.starts_with("src/"));
    sources
        .map(|&(name, text)| (name.into(), text.into()))
        .collect::<Files>()
        .into()
}

/// Whether `submission` has the file of `part` just as it is handed out.
pub fn is_untouched(submission: &Submission, part: Part) -> bool {
    let own = submission.files.get(&part.file());
    own.is_some_and(|own| Some(&own[..]) == file(&part.file()).map(str::as_bytes))
}

/// `submission` with other files for `parts`. `Mlfqs` queues through `Ready`, so that one is the
/// stock policy. The others only have to compile.
pub fn with_stand_ins(submission: &Submission, parts: &[Part]) -> Result<Submission> {
    let mut files = submission.files.clone();
    for part in parts {
        let stand_in = match part {
            Part::Ready => {
                let stock = sources::all()?.remove("policies/src/ready/priority.rs");
                [
                    &stock.unwrap_or_default()[..],
                    b"\npub use PriorityList as Ready;\n",
                ]
                .concat()
            }
            _ => file(&part.file()).unwrap_or_default().into(),
        };
        files.remove(&format!("src/{part}/mod.rs"));
        files.insert(part.file(), stand_in);
    }
    Ok(Submission {
        files,
        ..submission.clone()
    })
}

/// The sources of the lab, as they are handed out.
pub fn sources() -> crate::Files {
    let sources = TEMPLATE.iter().filter(|(name, _)| name.starts_with("src/"));
    sources
        .map(|&(name, text)| (name.into(), text.into()))
        .collect()
}

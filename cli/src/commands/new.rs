//! `schedlab new`.

use std::{fs, path::Path};

use crate::{
    error::{Error, Result, Status},
    output,
    toolbox::{Files, core_sources, write_files},
};

macro_rules! template {
    ($($name:literal from $file:literal,)*) => {
        [$(($name, include_str!(concat!("../../template/", $file)))),*]
    };
}

/// The manifests go by other names here, or cargo would take the template for a package.
const TEMPLATE: [(&str, &str); 10] = template![
    "Cargo.toml" from "manifest.toml",
    ".gitignore" from "gitignore",
    "README.md" from "README.md",
    "src/lib.rs" from "src/lib.rs",
    "src/sleep.rs" from "src/sleep.rs",
    "src/ready.rs" from "src/ready.rs",
    "src/locks.rs" from "src/locks.rs",
    "src/mlfqs.rs" from "src/mlfqs.rs",
    "tests/contracts.rs" from "tests/contracts.rs",
    "vendor/sched-core/Cargo.toml" from "core-manifest.toml",
];

pub(super) fn new(folder: &Path) -> Result<Status> {
    // A fresh repository is as good as empty.
    if fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .any(|entry| entry.file_name() != ".git")
    {
        return Err(Error::Input(format!(
            "{} is not empty; choose a new folder",
            folder.display()
        )));
    }
    let own = TEMPLATE.map(|(name, text)| {
        (
            name.into(),
            text.replace("{version}", env!("CARGO_PKG_VERSION")).into(),
        )
    });
    // With a copy of the core, the crate builds on any machine that it is taken to.
    let core = core_sources().map(|(name, contents)| (format!("vendor/{name}"), contents.into()));
    write_files(folder, &own.into_iter().chain(core).collect::<Files>())
        .map_err(|error| Error::file("write to", folder, error))?;
    output::print(format_args!(
        "Made {0}. Begin with its README.md, and see how far you are with:\n  schedlab check --policy {0}",
        folder.display()
    ));
    Ok(Status::Success)
}

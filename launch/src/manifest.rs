//! The dependencies of a crate that declares policies.

use std::{fs, path::Path};

use sched_locale::tr;
use toml::{Table, Value};

use crate::{Error, Result};

/// A crate always gets the machine's own copy of these, whichever it asks for.
const CORE: &str = "sched-core";
const POLICIES: &str = "sched-policies";

/// What is taken from a crate's `Cargo.toml`.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Manifest {
    /// The lines of its `[dependencies]`, but for ours, and with whole paths.
    pub(crate) dependencies: String,
    /// Whether it builds on the stock policies.
    pub(crate) uses_stock: bool,
    /// Its `Cargo.lock`, which keeps the versions those that its own tests use.
    pub(crate) lock: Option<Vec<u8>>,
}

impl Manifest {
    /// The manifest of the crate in `folder`. Without one, as in an archive, it has no dependencies.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let (path, mut manifest) = (folder.join("Cargo.toml"), Self::default());
        let Ok(bytes) = fs::read(&path) else {
            return Ok(manifest);
        };
        let refuse =
            |why: &dyn std::fmt::Display| Error::Input(tr!("cannot use {}: {why}", path.display()));
        let mut file: Table = sched_workloads::text::decode(&bytes)
            .parse()
            .map_err(|error| refuse(&error))?;
        let listed = file
            .remove("dependencies")
            .and_then(|listed| listed.try_into::<Table>().ok());
        for (name, mut source) in listed.unwrap_or_default() {
            let package = source
                .get("package")
                .and_then(Value::as_str)
                .unwrap_or(&name)
                .to_owned();
            manifest.uses_stock |= package == POLICIES;
            if [CORE, POLICIES].contains(&package.as_str()) {
                continue;
            } else if source.get("workspace").is_some() {
                return Err(refuse(&tr!(
                    "`{name}` is inherited from a workspace; give its version or its path here"
                )));
            } else if let Some(Value::String(relative)) = source.get_mut("path") {
                *relative = std::path::absolute(folder.join(&*relative))?
                    .to_string_lossy()
                    .into();
            }
            manifest.dependencies += &format!("{} = {source}\n", Value::from(name.as_str()));
        }
        manifest.lock = fs::read(folder.join("Cargo.lock")).ok();
        Ok(manifest)
    }
}

//! Building a crate's own dependencies with cargo, against our libraries' `core` and `alloc`.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use sched_locale::tr;
use serde::Deserialize;

use super::{Key, Libraries, Target, cache::BuildFolder, cargo, write_files};
use crate::{Error, Files, Result, manifest::Manifest};

/// The folder, beside a crate's sources, into which its dependencies are put.
pub(super) const FOLDER: &str = "dependencies";

/// The libraries of a crate's dependencies.
#[derive(Default)]
pub(super) struct Dependencies {
    /// Each file, by its path from the folder of the image.
    pub(super) files: Files,
    /// What `rustc` needs to find those that the crate names.
    pub(super) arguments: Vec<String>,
}

#[derive(Deserialize)]
struct Artifact {
    filenames: Vec<PathBuf>,
    manifest_path: PathBuf,
    target: ArtifactTarget,
}

#[derive(Deserialize)]
struct ArtifactTarget {
    name: String,
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
    resolve: Resolve,
}

#[derive(Deserialize)]
struct Package {
    id: String,
    manifest_path: PathBuf,
}

#[derive(Deserialize)]
struct Resolve {
    root: String,
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    id: String,
    deps: Vec<Edge>,
}

/// A direct dependency: what the code calls it, and its package's id.
#[derive(Deserialize)]
struct Edge {
    name: String,
    pkg: String,
}

impl Metadata {
    /// What the crate calls the package with this manifest, if it depends on that directly.
    fn name_of(&self, manifest: &Path) -> Option<&str> {
        let package = self
            .packages
            .iter()
            .find(|package| package.manifest_path == manifest)?;
        let root = self
            .resolve
            .nodes
            .iter()
            .find(|node| node.id == self.resolve.root)?;
        root.deps
            .iter()
            .find(|edge| edge.pkg == package.id)
            .map(|edge| &*edge.name)
    }
}

impl Dependencies {
    /// Builds those of `manifest` for the target of `libraries`. Cargo itself skips what has not changed.
    pub(super) fn build(manifest: &Manifest, libraries: &Libraries) -> Result<Self> {
        if manifest.dependencies.is_empty() {
            return Ok(Self::default());
        }
        let key = Key::default()
            .and(&libraries.key)
            .and(&manifest.dependencies);
        let build_folder = BuildFolder::enter(&format!("{FOLDER}-{}", key.hex()))?;
        let root = build_folder.folder.clone();
        let stub = format!(
            "[package]\nname = 'dependencies'\nedition = '2024'\n[workspace]\n[profile.release]\npanic = 'abort'\n[dependencies]\n{}",
            manifest.dependencies
        );
        let mut files = Files::from([
            ("Cargo.toml".into(), stub.into()),
            ("src/lib.rs".into(), b"#![no_std]".into()),
        ]);
        files.extend(
            manifest
                .lock
                .clone()
                .map(|lock| ("Cargo.lock".into(), lock)),
        );
        write_files(&root, &files)?;

        let mut command = cargo::build(&libraries.toolchain, &root)?;
        // The metadata keeps a crate apart from the same one among our libraries.
        let flags = format!(
            "--sysroot\x1f{}\x1f-Cmetadata=own",
            libraries.folder.display()
        );
        command
            .env("CARGO_ENCODED_RUSTFLAGS", flags)
            .arg("--target");
        if libraries.target == Target::Host {
            command.arg(libraries.toolchain.host());
        } else {
            command.arg(libraries.target_file());
            command
                .env("RUSTC_BOOTSTRAP", "1")
                .arg("-Zjson-target-spec");
        }
        let refuse = |log: String| {
            Error::Input(tr!(
                "the crate's dependencies do not build. Each must be `no_std`, which often takes `default-features = false`\n{log}"
            ))
        };
        let built = cargo::try_run(&mut command)?.map_err(refuse)?;
        let metadata =
            cargo::try_run(&mut cargo::metadata(&libraries.toolchain, &root)?)?.map_err(refuse)?;
        let metadata: Metadata = serde_json::from_slice(&metadata).map_err(|error| {
            Error::Missing(tr!(
                "cannot read what cargo says of the dependencies: {error}"
            ))
        })?;
        Self::gather(&built, &metadata, &root.join("target/release"))
    }

    /// `for_host` has what was built for the build itself, of which only the macros are needed again.
    fn gather(messages: &[u8], metadata: &Metadata, for_host: &Path) -> Result<Self> {
        let mut gathered = Self {
            arguments: vec![format!("-Ldependency={FOLDER}")],
            ..Self::default()
        };
        let artifacts = messages
            .split(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice::<Artifact>(line).ok());
        for artifact in artifacts.filter(|artifact| artifact.target.name != FOLDER) {
            for file in &artifact.filenames {
                let wanted = if file.starts_with(for_host) {
                    env::consts::DLL_EXTENSION
                } else {
                    "rlib"
                };
                let Some(name) = file
                    .file_name()
                    .filter(|_| file.extension() == Some(wanted.as_ref()))
                else {
                    continue;
                };
                let path = format!("{FOLDER}/{}", name.display());
                gathered.arguments.extend(
                    metadata
                        .name_of(&artifact.manifest_path)
                        .map(|name| format!("--extern={name}={path}")),
                );
                gathered.files.insert(path, fs::read(file)?);
            }
        }
        gathered.arguments.sort();
        Ok(gathered)
    }
}

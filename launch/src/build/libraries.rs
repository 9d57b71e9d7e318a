//! Our libraries, built by cargo for one target and laid out for plain `rustc`.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use object::read::archive::ArchiveFile;
use sched_locale::{tr, tr_str};
use serde::Deserialize;

use super::{
    Key, Target,
    cache::{self, BuildFolder, Section},
    cargo, sources,
    toolchain::Toolchain,
    write_files,
};
use crate::{Error, Files, Result, tell};

/// All that a submission may use besides `sched-core`. With no `std`, it has no way to the system.
const SYSROOT_CRATES: [&str; 4] = [
    "core",
    "alloc",
    "compiler_builtins",
    "rustc_std_workspace_core",
];

/// The libraries that an image is linked against, and the toolchain that built them.
pub struct Libraries {
    pub(super) target: Target,
    pub(super) folder: PathBuf,
    /// A hash of their sources, their features and the toolchain.
    pub key: String,
    pub(super) toolchain: Toolchain,
}

#[derive(Deserialize)]
struct Artifact {
    filenames: Vec<PathBuf>,
}

/// The crate that a file such as `libcore-1a2b.rlib` belongs to.
pub(super) fn crate_of(file: &Path) -> Option<&str> {
    file.file_stem()?
        .to_str()?
        .strip_prefix("lib")?
        .split('-')
        .next()
}

/// Copies to a new file, since one that is there may be a link to `from`.
fn copy_afresh(from: &Path, to: &Path) -> std::io::Result<u64> {
    let _ = fs::remove_file(to);
    fs::copy(from, to)
}

impl Libraries {
    /// The libraries for `target` with this build's policies. The first time, that takes a minute.
    pub fn get(target: Target) -> Result<Self> {
        let neutral = cache::neutral_folder()?;
        let toolchain = if target == Target::Host {
            Toolchain::for_host(&neutral)?
        } else {
            Toolchain::for_kernel(&neutral)?
        };
        let features = target.features();
        let key = Key::default()
            .and(cache::version()?)
            .and(&toolchain.version)
            .and(features.join(","))
            .and(target.architecture().triple())
            .hex();
        let mut libraries = Self {
            target,
            folder: PathBuf::new(),
            key,
            toolchain,
        };
        if let Some(folder) = cache::find(Section::Libraries, &libraries.key)? {
            return Ok(Self {
                folder,
                ..libraries
            });
        }
        // One build at a time, and whoever waited for it finds it done.
        let (build_folder, files) = (BuildFolder::enter(libraries.triple())?, sources::all()?);
        libraries.folder = cache::entry(Section::Libraries, &libraries.key, |draft| {
            let build_folder = &build_folder.folder;
            let is_stale = build_folder.exists();
            let build = || libraries.build(build_folder, &files, &features, draft);
            // What an earlier build left there may be damaged in a way that cargo does not notice.
            build().or_else(
                |error| match is_stale && fs::remove_dir_all(build_folder).is_ok() {
                    true => build(),
                    false => Err(error),
                },
            )
        })?;
        Ok(libraries)
    }

    fn triple(&self) -> &str {
        if self.target == Target::Host {
            self.toolchain.host()
        } else {
            self.target.architecture().triple()
        }
    }

    /// The file that describes a kernel's target to `rustc`.
    pub(super) fn target_file(&self) -> PathBuf {
        self.folder.join(format!("{}.json", self.triple()))
    }

    fn build(
        &self,
        build_folder: &Path,
        files: &Files,
        features: &[&str],
        draft: &Path,
    ) -> Result<()> {
        write_files(build_folder, files)?;
        let (sysroot, dependencies) = (
            draft.join("lib/rustlib").join(self.triple()).join("lib"),
            draft.join("deps"),
        );
        fs::create_dir_all(&sysroot)?;
        fs::create_dir_all(&dependencies)?;
        let mut libraries = self.run_cargo(build_folder, features)?;
        if self.target == Target::Host {
            let shipped = fs::read_dir(self.toolchain.host_folder().join("lib"))?
                .flatten()
                .map(|entry| entry.path());
            libraries.extend(
                shipped.filter(|file| {
                    crate_of(file).is_some_and(|name| SYSROOT_CRATES.contains(&name))
                }),
            );
        } else {
            let name = format!("{}.json", self.triple());
            fs::copy(
                build_folder.join("kernel-i386").join(&name),
                draft.join(name),
            )?;
        }
        for library in libraries {
            if fs::metadata(&library)?.len() == 0 {
                return Err(Error::Missing(tr!("{} is empty", library.display())));
            }
            if let (Some(name), Some(file)) = (crate_of(&library), library.file_name()) {
                let folder = if SYSROOT_CRATES.contains(&name) {
                    &sysroot
                } else {
                    &dependencies
                };
                // A link saves the room of a copy. It is safe, since a later build replaces the
                // build folder's file and never writes into it.
                if !library.starts_with(build_folder)
                    || fs::hard_link(&library, folder.join(file)).is_err()
                {
                    copy_afresh(&library, &folder.join(file))?;
                }
            }
        }
        self.check_complete(&sysroot, &dependencies)
    }

    /// The arguments that let `rustc` use the library called `name`.
    pub(super) fn externs(&self, name: &str) -> Result<Vec<String>> {
        let files = fs::read_dir(self.folder.join("deps"))?
            .flatten()
            .map(|entry| entry.path());
        let own = files.filter(|file| crate_of(file) == Some(name));
        Ok(own
            .map(|file| format!("--extern={name}={}", file.display()))
            .collect())
    }

    /// The names by which C code, or the kernel's own assembly, can reach into these libraries.
    pub(super) fn c_names(&self) -> Result<Vec<String>> {
        let sysroot = self
            .folder
            .join("lib/rustlib")
            .join(self.triple())
            .join("lib");
        let files = fs::read_dir(sysroot)?.chain(fs::read_dir(self.folder.join("deps"))?);
        let is_wanted = |file: &PathBuf| {
            file.extension() == Some("rlib".as_ref())
                && crate_of(file)
                    .is_some_and(|name| [self.machine_crate(), "compiler_builtins"].contains(&name))
        };
        let mut names = Vec::new();
        for file in files.flatten().map(|entry| entry.path()).filter(is_wanted) {
            let bytes = fs::read(&file)?;
            let symbols = ArchiveFile::parse(&*bytes).and_then(|archive| archive.symbols());
            let symbols = symbols
                .map_err(|error| Error::Missing(tr!("cannot read {}: {error}", file.display())))?;
            names.extend(
                symbols
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(|symbol| String::from_utf8_lossy(symbol.name()).into_owned()),
            );
        }
        // Rust's two schemes for its own names, and the compiler's labels.
        names.retain(|name| {
            !name.starts_with("_ZN") && !name.starts_with("_R") && !name.contains('.')
        });
        Ok(names)
    }

    /// The crate that an image's `main` calls.
    pub(super) fn machine_crate(&self) -> &'static str {
        if self.target == Target::Host {
            "sched_sim"
        } else {
            "kernel_i386"
        }
    }

    fn check_complete(&self, sysroot: &Path, dependencies: &Path) -> Result<()> {
        let needed = [
            (sysroot, "core"),
            (sysroot, "alloc"),
            (dependencies, "sched_core"),
            (dependencies, self.machine_crate()),
        ];
        for (folder, name) in needed {
            let mut files = fs::read_dir(folder)?.flatten();
            if !files.any(|file| crate_of(&file.path()) == Some(name)) {
                return Err(Error::Missing(tr!(
                    "cargo built no library `{name}` where schedlab looks for it; check your cargo configuration"
                )));
            }
        }
        Ok(())
    }

    /// Builds a crate that is nothing but a dependency on the machine, and returns the libraries.
    fn run_cargo(&self, build_folder: &Path, features: &[&str]) -> Result<Vec<PathBuf>> {
        let is_host = self.target == Target::Host;
        let (package, folder, lock) = if is_host {
            ("sched-sim", "sim", "Cargo.lock")
        } else {
            ("kernel-i386", "kernel-i386", "kernel-i386/Cargo.lock")
        };
        let manifest = format!(
            "[package]\nname = \"libraries\"\nedition = \"2024\"\n[workspace]\n[profile.release]\npanic = \"abort\"\n\
             [dependencies]\n{package} = {{ path = \"../{folder}\", default-features = false, features = {features:?} }}\n",
        );
        let root = build_folder.join("libraries");
        let lock = fs::read(build_folder.join(lock))?;
        write_files(
            &root,
            &Files::from([
                ("Cargo.toml".into(), manifest.into()),
                ("Cargo.lock".into(), lock),
                ("src/lib.rs".into(), b"#![no_std]".into()),
            ]),
        )?;
        tell(tr!(
            "building the {} (only this once)",
            if is_host {
                tr_str!("simulator for --policy")
            } else {
                tr_str!("kernel")
            }
        ));
        let mut command = cargo::build(&self.toolchain, &root)?;
        if is_host {
            command.args(["--target", self.triple()]);
        } else {
            command
                .env("RUSTC_BOOTSTRAP", "1")
                .args(["--config", "../kernel-i386/.cargo/config.toml"]);
            command.args([
                "--target",
                &format!("../kernel-i386/{}.json", self.triple()),
            ]);
        }
        let json = cargo::run(&mut command)?;
        let artifacts = json
            .split(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice::<Artifact>(line).ok());
        let for_target = root.join("target").join(self.triple()).canonicalize()?;
        // Of what was built for the build itself, only the macros are needed again.
        let is_needed = |file: &PathBuf| {
            file.canonicalize()
                .is_ok_and(|file| file.starts_with(&for_target))
                || file.extension() == Some(env::consts::DLL_EXTENSION.as_ref())
        };
        Ok(artifacts
            .flat_map(|artifact| artifact.filenames)
            .filter(is_needed)
            .collect())
    }
}

//! Our libraries, built by cargo for one target and laid out for plain `rustc`.

use std::{
    env,
    ffi::OsString,
    fs::{self, File},
    io::IsTerminal,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use serde::Deserialize;

use super::{Files, Key, cache, sources, toolchain::Toolchain, write_files};
use crate::{
    choice::{ROLES, stock_names},
    error::{Error, Result},
    output,
    process::{Capture, Limits},
};

const KERNEL_TRIPLE: &str = "i386-schedlab";
/// All that a submission may use besides `sched-core`. With no `std`, it has no way to the system.
const SYSROOT_CRATES: [&str; 4] = [
    "core",
    "alloc",
    "compiler_builtins",
    "rustc_std_workspace_core",
];
const SDKS_KEPT: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// The simulator as a process.
    Host,
    Kernel,
    /// The kernel with its critical section broken on purpose.
    UnmaskedKernel,
}

pub(crate) struct Sdk {
    pub(super) target: Target,
    pub(super) folder: PathBuf,
    pub(crate) key: String,
    toolchain: Toolchain,
}

#[derive(Deserialize)]
struct Artifact {
    filenames: Vec<PathBuf>,
}

/// The crate that a file such as `libcore-1a2b.rlib` belongs to.
fn crate_of(file: &Path) -> Option<&str> {
    file.file_stem()?
        .to_str()?
        .strip_prefix("lib")?
        .split('-')
        .next()
}

impl Sdk {
    /// The SDK for `target` with this build's policies. The first time, that takes a minute.
    pub(crate) fn get(target: Target) -> Result<Self> {
        let workshop = cache::folder("build")?;
        let files = sources::all()?;
        let toolchain = if target == Target::Host {
            Toolchain::for_host(&workshop)?
        } else {
            Toolchain::for_kernel(&workshop)?
        };
        let mut features: Vec<&str> = ROLES.into_iter().flat_map(stock_names).collect();
        features.extend(match target {
            Target::Host => &["custom"][..],
            Target::Kernel => &["c-api"],
            Target::UnmaskedKernel => &["unmasked"],
        });
        let key = Key::default()
            .and(env!("CARGO_PKG_VERSION"))
            .and(&toolchain.version)
            .and(features.join(","))
            .and_files(&files)
            .hex();
        let mut sdk = Self {
            target,
            folder: PathBuf::new(),
            key,
            toolchain,
        };
        // One build at a time, and whoever waited for it finds it done.
        let lock = File::create(workshop.join(format!("{}.lock", sdk.triple())))?;
        if !cache::folder("sdk")?.join(&sdk.key).exists() {
            lock.lock()?;
        }
        sdk.folder = cache::entry("sdk", SDKS_KEPT, &sdk.key, |draft| {
            sdk.build(&workshop.join(sdk.triple()), &files, &features, draft)
        })?;
        Ok(sdk)
    }

    fn triple(&self) -> &str {
        if self.target == Target::Host {
            self.toolchain.host()
        } else {
            KERNEL_TRIPLE
        }
    }

    fn build(&self, workshop: &Path, files: &Files, features: &[&str], draft: &Path) -> Result<()> {
        write_files(workshop, files)?;
        let (sysroot, dependencies) = (
            draft.join("lib/rustlib").join(self.triple()).join("lib"),
            draft.join("deps"),
        );
        fs::create_dir_all(&sysroot)?;
        fs::create_dir_all(&dependencies)?;
        let mut libraries = self.run_cargo(workshop, features)?;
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
            let is_needed =
                |name: &str| name.starts_with("c/") || name == "link.ld" || name.ends_with(".json");
            let needed = files.iter().filter_map(|(name, contents)| {
                Some((
                    name.strip_prefix("kernel-i386/")
                        .filter(|name| is_needed(name))?
                        .into(),
                    contents.clone(),
                ))
            });
            write_files(draft, &needed.collect())?;
        }
        for library in libraries {
            if let (Some(name), Some(file)) = (crate_of(&library), library.file_name()) {
                fs::copy(
                    &library,
                    if SYSROOT_CRATES.contains(&name) {
                        &sysroot
                    } else {
                        &dependencies
                    }
                    .join(file),
                )?;
            }
        }
        Ok(())
    }

    /// Builds a crate that is nothing but a dependency on the machine, and returns the libraries.
    fn run_cargo(&self, workshop: &Path, features: &[&str]) -> Result<Vec<PathBuf>> {
        let is_host = self.target == Target::Host;
        let (package, folder, lock) = if is_host {
            ("sched-sim", "sim", "Cargo.lock")
        } else {
            ("kernel-i386", "kernel-i386", "kernel-i386/Cargo.lock")
        };
        let manifest = format!(
            "[package]\nname = \"sdk\"\nedition = \"2024\"\n[workspace]\n[profile.release]\npanic = \"abort\"\ndebug = {debug}\n\
             [dependencies]\n{package} = {{ path = \"../{folder}\", default-features = false, features = {features:?} }}\n",
            debug = u8::from(!is_host),
        );
        let root = workshop.join("sdk");
        let lock = fs::read(workshop.join(lock))?;
        write_files(
            &root,
            &Files::from([
                ("Cargo.toml".into(), manifest.into()),
                ("Cargo.lock".into(), lock),
                ("src/lib.rs".into(), b"#![no_std]".into()),
            ]),
        )?;
        output::report(format_args!(
            "building the {} (only this once)",
            if is_host {
                "simulator for --policy"
            } else {
                "kernel"
            }
        ));
        let mut command = Limits::default().command(self.toolchain.cargo())?;
        forget_outer_build(&mut command);
        command
            .current_dir(&root)
            .env("RUSTC", self.toolchain.rustc());
        command.args([
            "build",
            "--release",
            "--message-format=json-render-diagnostics",
            "--target-dir",
            "target",
        ]);
        if is_host {
            command.args(["--target", self.triple()]);
        } else {
            command
                .env("RUSTC_BOOTSTRAP", "1")
                .args(["--config", "../kernel-i386/.cargo/config.toml"]);
            command.args(["--target", &format!("../kernel-i386/{KERNEL_TRIPLE}.json")]);
        }
        let (mut messages, mut log, mut json) = (Capture::new()?, Capture::new()?, Vec::new());
        let progress = if std::io::stderr().is_terminal() {
            Stdio::inherit()
        } else {
            log.handle()?.into()
        };
        let exit = Limits::default()
            .run(command.stdout(messages.handle()?).stderr(progress), || {
                messages.drain(|bytes| json.extend(bytes))
            })?;
        if exit.code() != Some(0) {
            return Err(Error::Missing(format!(
                "cargo {exit}; the first build needs a linker (`sudo apt-get install gcc`) and the crate registry\n{}",
                log.text()?
            )));
        }
        let artifacts = json
            .split(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice::<Artifact>(line).ok());
        // Of what was built for the build itself, only the macros are needed again.
        let is_needed = |file: &PathBuf| {
            file.starts_with(root.join("target").join(self.triple()))
                || file.extension() == Some(env::consts::DLL_EXTENSION.as_ref())
        };
        Ok(artifacts
            .flat_map(|artifact| artifact.filenames)
            .filter(is_needed)
            .collect())
    }

    /// `rustc`, set to compile against this SDK in `folder`. Without `std`, it cannot find that.
    pub(super) fn rustc(&self, folder: &Path, limits: Limits, with_std: bool) -> Result<Command> {
        let mut command = limits.command(self.toolchain.rustc())?;
        command
            .current_dir(folder)
            .env_clear()
            .envs(env::var_os("PATH").map(|path| ("PATH", path)))
            .env("TMPDIR", folder);
        // Each thread's own arena would count against the limit on address space.
        command.env("MALLOC_ARENA_MAX", "1");
        command.args([
            "--edition=2024",
            "--color=never",
            "-Awarnings",
            "-Cpanic=abort",
            "-Coverflow-checks=on",
            "-Ccodegen-units=1",
        ]);
        command
            .arg("-L")
            .arg(prefixed("dependency=", &self.folder.join("deps")));
        if self.target != Target::Host {
            command.env("RUSTC_BOOTSTRAP", "1").args([
                "-Zunstable-options",
                "-Zallow-features=",
                "-Copt-level=2",
                "-Cdebuginfo=1",
            ]);
            command
                .arg("--target")
                .arg(self.folder.join(format!("{KERNEL_TRIPLE}.json")));
        } else {
            command.arg("-Copt-level=1");
        }
        if self.target != Target::Host || !with_std {
            command.arg("--sysroot").arg(&self.folder);
        }
        Ok(command)
    }

    /// Lets `command` use our crate `name`.
    pub(super) fn add_crate(&self, command: &mut Command, name: &str) -> Result<()> {
        let files = fs::read_dir(self.folder.join("deps"))?
            .flatten()
            .map(|entry| entry.path());
        for file in files.filter(|file| crate_of(file) == Some(name)) {
            command
                .arg("--extern")
                .arg(prefixed(&format!("{name}="), &file));
        }
        Ok(())
    }

    /// Has `command` link an executable.
    pub(super) fn add_linker(&self, command: &mut Command) -> Result<()> {
        let lld = self.toolchain.host_folder().join("bin/rust-lld");
        let require = |program: &str, package: &str| {
            which::which(program).map_err(|_| Error::Missing(format!("there is no linker `{program}`; install it with `sudo apt-get install {package}`")))
        };
        if self.target == Target::Host {
            command
                .arg(prefixed("-Clinker=", &require("cc", "gcc")?))
                .arg("-Cstrip=symbols");
            return Ok(());
        }
        match lld.exists() {
            true => command
                .arg(prefixed("-Clinker=", &lld))
                .arg("-Clinker-flavor=ld.lld"),
            false => command.arg(prefixed("-Clinker=", &require("ld", "binutils")?)),
        };
        command.arg(prefixed("-Clink-arg=-T", &self.folder.join("link.ld")));
        Ok(())
    }
}

pub(super) fn prefixed(prefix: &str, path: &Path) -> OsString {
    [prefix.as_ref(), path.as_os_str()].into_iter().collect()
}

/// schedlab may itself be running under cargo, whose settings are not meant for this build.
fn forget_outer_build(command: &mut Command) {
    const PREFIXES: [&str; 8] = [
        "RUSTC",
        "RUSTFLAGS",
        "CARGO_ENCODED",
        "CARGO_BUILD",
        "CARGO_TARGET",
        "CARGO_PROFILE",
        "CARGO_MAKEFLAGS",
        "LD_LIBRARY_PATH",
    ];
    for (name, _) in env::vars_os().filter(|(name, _)| {
        PREFIXES
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
    }) {
        command.env_remove(name);
    }
}

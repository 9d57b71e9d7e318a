//! Finding a Rust toolchain that can do the job.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use sched_locale::tr;

use crate::{Error, Result, tools::Tool};

const OLDEST: &str = env!("CARGO_PKG_RUST_VERSION");
const LIBRARY_SOURCES: &str = "lib/rustlib/src/rust/library/core/Cargo.toml";

pub(crate) struct Toolchain {
    pub(super) sysroot: PathBuf,
    /// All that `rustc -vV` says.
    pub(super) version: String,
}

fn minor_version(version: &str) -> Option<u32> {
    version.split('.').nth(1)?.parse().ok()
}

impl Toolchain {
    /// Asks from `neutral`, where no project's `rust-toolchain.toml` has a say.
    fn of(rustc: &str, neutral: &Path) -> Option<Self> {
        let ask = |rustc: &Path, question: &str| {
            let answer = Command::new(rustc)
                .arg(question)
                .current_dir(neutral)
                .output()
                .ok()?;
            String::from_utf8(answer.stdout)
                .ok()
                .filter(|_| answer.status.success())
        };
        let sysroot = PathBuf::from(ask(Path::new(rustc), "--print=sysroot")?.trim_end());
        let version = ask(&sysroot.join("bin/rustc"), "-vV")?;
        (minor_version(&version) >= minor_version(OLDEST)).then_some(Self { sysroot, version })
    }

    pub(crate) fn for_host(neutral: &Path) -> Result<Self> {
        Self::of("rustc", neutral).ok_or_else(|| {
            Error::Missing(tr!(
                "a policy in Rust, and `bench`, need Rust {OLDEST} or later on the PATH; {}",
                Tool::Rust.advice()
            ))
        })
    }

    /// The active toolchain if it has the sources of `core`, or else the distribution's.
    pub(crate) fn for_kernel(neutral: &Path) -> Result<Self> {
        let mut found = ["rustc", "/usr/bin/rustc"]
            .into_iter()
            .filter_map(|rustc| Self::of(rustc, neutral));
        found
            .find(|toolchain| toolchain.sysroot.join(LIBRARY_SOURCES).exists())
            .ok_or_else(|| {
                Error::Missing(tr!(
                    "building a kernel needs Rust {OLDEST} or later with its library sources; {}",
                    Tool::RustSources.advice()
                ))
            })
    }

    pub(super) fn rustc(&self) -> PathBuf {
        self.sysroot.join("bin/rustc")
    }

    pub(super) fn cargo(&self) -> PathBuf {
        Some(self.sysroot.join("bin/cargo"))
            .filter(|cargo| cargo.exists())
            .unwrap_or("cargo".into())
    }

    pub(super) fn host(&self) -> &str {
        self.version
            .lines()
            .find_map(|line| line.strip_prefix("host: "))
            .unwrap_or_default()
    }

    /// The linker that rustup's toolchains come with.
    pub(super) fn own_linker(&self) -> Option<PathBuf> {
        Some(self.host_folder().join("bin/rust-lld")).filter(|linker| linker.exists())
    }

    /// The program that links an executable for the host.
    pub(crate) fn host_linker() -> Result<PathBuf> {
        let missing = |_| {
            Error::Missing(tr!(
                "there is no linker `cc`; {}",
                Tool::HostCompiler.advice()
            ))
        };
        Ok(std::path::absolute(which::which("cc").map_err(missing)?)?)
    }

    /// The toolchain's files for the host.
    pub(super) fn host_folder(&self) -> PathBuf {
        self.sysroot.join("lib/rustlib").join(self.host())
    }
}

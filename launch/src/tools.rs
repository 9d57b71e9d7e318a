//! The programs that schedlab needs, and how each is installed.

use std::{fmt, path::Path};

use sched_locale::{tr_str, tr_write};

use crate::Architecture;

/// Something that can be missing from a machine.
#[derive(Clone, Copy)]
pub(crate) enum Tool {
    Rust,
    RustSources,
    /// `cc`, which links programs for the host.
    HostCompiler,
    /// A C compiler that can make such code on any host.
    CrossCompiler(Architecture),
    /// A linker that can make such programs.
    Linker(Architecture),
    Qemu,
    Gdb,
}

#[derive(Clone, Copy)]
enum Manager {
    Apt,
    Dnf,
    Pacman,
    Homebrew,
}

impl Manager {
    /// Each with its program. A system's own comes before Homebrew, which Linux may have too.
    const ALL: [(Self, &str); 4] = [
        (Self::Apt, "apt-get"),
        (Self::Dnf, "dnf"),
        (Self::Pacman, "pacman"),
        (Self::Homebrew, "brew"),
    ];

    fn of_this_machine() -> Option<Self> {
        let find = |is_there: fn(&str) -> bool| {
            Self::ALL.into_iter().find(|(_, program)| is_there(program))
        };
        let found = find(|program| which::which(program).is_ok())
            .or_else(|| find(|program| Path::new("/usr/bin").join(program).exists()));
        found.map(|(manager, _)| manager)
    }

    fn command(self) -> &'static str {
        match self {
            Self::Apt => "sudo apt-get install",
            Self::Dnf => "sudo dnf install",
            Self::Pacman => "sudo pacman -S",
            Self::Homebrew => "brew install",
        }
    }
}

impl Tool {
    /// Its packages, in the order of [`Manager`].
    fn packages(self) -> [&'static str; 4] {
        match self {
            Self::Rust => ["rustc-web cargo-web", "rust cargo", "rust", "rust"],
            Self::RustSources => [
                "rustc-web cargo-web rust-web-src",
                "rust cargo rust-src",
                "rust rust-src",
                "rust",
            ],
            Self::HostCompiler => ["gcc libc6-dev", "gcc", "gcc", "gcc"],
            Self::CrossCompiler(Architecture::X86_64) => {
                ["gcc-x86-64-linux-gnu", "clang", "clang", "x86_64-elf-gcc"]
            }
            Self::CrossCompiler(Architecture::I386) => {
                ["gcc-i686-linux-gnu", "clang", "clang", "i686-elf-gcc"]
            }
            Self::Linker(_) if cfg!(all(target_os = "linux", target_arch = "x86_64")) => {
                ["binutils"; _]
            }
            Self::Linker(Architecture::X86_64) => [
                "binutils-x86-64-linux-gnu",
                "lld",
                "lld",
                "x86_64-elf-binutils",
            ],
            Self::Linker(Architecture::I386) => {
                ["binutils-i686-linux-gnu", "lld", "lld", "i686-elf-binutils"]
            }
            Self::Qemu => [
                "qemu-system-x86",
                "qemu-system-x86",
                "qemu-system-x86",
                "qemu",
            ],
            Self::Gdb => ["gdb"; _],
        }
    }

    /// "install it with `COMMAND`", for this machine's package manager.
    pub(crate) fn advice(self) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            match self {
                Self::Rust => f.write_str(tr_str!(
                    "install it with `rustup toolchain install stable`, or without rustup with "
                ))?,
                Self::RustSources => f.write_str(tr_str!(
                    "install them with `rustup component add rust-src`, or without rustup with "
                ))?,
                _ => f.write_str(tr_str!("install it with "))?,
            }
            match (self, Manager::of_this_machine()) {
                // Homebrew's gcc is not called `cc`.
                (Self::HostCompiler, Some(Manager::Homebrew)) => {
                    f.write_str("`xcode-select --install`")
                }
                (_, Some(manager)) => write!(
                    f,
                    "`{} {}`",
                    manager.command(),
                    self.packages()[manager as usize]
                ),
                (_, None) => tr_write!(
                    f,
                    "your package manager (Fedora calls it {})",
                    self.packages()[Manager::Dnf as usize]
                ),
            }
        })
    }
}

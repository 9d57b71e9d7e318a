//! The CPUs that a kernel is built for.

use std::fmt;

use serde::Deserialize;

/// The kind of CPU that a kernel runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Architecture {
    /// That of every kernel of schedlab's own.
    #[serde(rename = "i386")]
    I386,
    /// Only under a solution in C that is written for it.
    #[serde(rename = "x86-64")]
    X86_64,
}

impl Architecture {
    /// The name of Rust's target, whose file lies in the kernel's folder.
    pub(crate) const fn triple(self) -> &'static str {
        match self {
            Self::I386 => "i386-schedlab",
            Self::X86_64 => "x86_64-schedlab",
        }
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I386 => "i386",
            Self::X86_64 => "x86-64",
        })
    }
}

//! The machines for which Rust code is built.

use sched_plan::names::{Policy, ROLES};

use crate::Architecture;

/// The machine for which libraries are built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The simulator as a process.
    Host,
    /// A kernel.
    Kernel(KernelKind),
}

/// One build of the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelKind {
    /// With the stock policies, and the C API.
    Stock,
    /// With its critical section broken on purpose.
    Unmasked,
    /// With no spin lock round the scheduler, which is wrong on purpose.
    Unlocked,
    /// The machine under a solution in C, which has no scheduler of its own.
    Pintos(Architecture),
}

impl Target {
    /// That of a kernel for it. The host has no kernel, and so no use for this.
    pub(super) fn architecture(self) -> Architecture {
        match self {
            Self::Kernel(KernelKind::Pintos(architecture)) => architecture,
            _ => Architecture::I386,
        }
    }

    /// The features of the machine's crate.
    pub(super) fn features(self) -> Vec<&'static str> {
        let own = match self {
            Self::Host => "custom",
            Self::Kernel(KernelKind::Stock) => "c-api",
            Self::Kernel(KernelKind::Unmasked) => "unmasked",
            Self::Kernel(KernelKind::Unlocked) => "unlocked",
            // The crate of policies does not build without one of each kind. The linker drops both.
            Self::Kernel(KernelKind::Pintos(_)) => return vec!["pintos", "fifo", "countdown"],
        };
        ROLES
            .into_iter()
            .flat_map(Policy::stock)
            .map(Policy::name)
            .chain([own])
            .collect()
    }
}

impl KernelKind {
    pub(super) const ALL: [Self; 5] = [
        Self::Stock,
        Self::Unmasked,
        Self::Unlocked,
        Self::Pintos(Architecture::I386),
        Self::Pintos(Architecture::X86_64),
    ];

    /// The Rust file that defines the kernel's entry. `policies` is the expression that makes the user's own.
    pub(super) fn main(self, policies: Option<&str>) -> String {
        let (declaration, field) = match self {
            Self::Pintos(_) => (
                "static schedlab_driver: u8;",
                "solution = Some((&raw const schedlab_driver).cast())",
            ),
            _ => ("fn run_test(name: *const ());", "run_test = Some(run_test)"),
        };
        let custom = policies.map(|policies| format!("    linked.custom = Some(|| {policies});\n"));
        format!(
            "#![no_std]\n#![no_main]\nuse kernel_i386::Custom;\nunsafe extern \"C\" {{ {declaration} }}\n\
             kernel_i386::entry!({{\n    let mut linked = kernel_i386::Linked::default();\n    linked.{field};\n{}    linked\n}});\n",
            custom.unwrap_or_default()
        )
    }
}

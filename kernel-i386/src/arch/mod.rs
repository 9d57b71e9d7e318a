//! The CPU and the chips around it. It knows nothing of the rest of the kernel.

pub(crate) mod boot;
pub(crate) mod context;
mod cpu;
pub(crate) mod interrupts;
pub(crate) mod meter;
pub(crate) mod paging;
pub(crate) mod smp;
pub(crate) mod timer;

#[cfg_attr(target_arch = "x86", path = "i386/mod.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64/mod.rs")]
mod mode;

pub(crate) use cpu::{CPUS, Cpu};
pub(crate) use mode::{frame, switch, tables};

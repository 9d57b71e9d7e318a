//! What the host can ask the kernel to do.

#[cfg(feature = "c-api")]
pub(crate) mod c_api;
#[cfg(feature = "pintos")]
pub(crate) mod pintos;
#[cfg(target_arch = "x86")]
pub(crate) mod scenario;
#[cfg(target_arch = "x86")]
pub(crate) mod stress;

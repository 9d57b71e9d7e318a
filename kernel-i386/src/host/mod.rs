//! The ways out to the host: the console, the events, and powering off.

pub(crate) mod channel;
pub(crate) mod console;
mod halt;

#[cfg(target_arch = "x86")]
pub(crate) use halt::stop_if_another_failed;
pub(crate) use halt::{fatal, power_off};

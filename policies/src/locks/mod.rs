//! Lock protocols: what waiting for a lock does to priorities.

#[cfg(any(feature = "plain", not(feature = "inherit")))]
mod plain;
#[cfg(any(feature = "plain", not(feature = "inherit")))]
pub use plain::Plain;

#[cfg(feature = "inherit")]
mod inherit;
#[cfg(feature = "inherit")]
pub use inherit::Inherit;

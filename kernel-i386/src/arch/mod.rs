//! The CPU and the chips around it.

pub(crate) mod boot;
pub(crate) mod interrupts;
pub(crate) mod paging;
pub(crate) mod switch;
pub(crate) mod tables;
pub(crate) mod timer;
pub(crate) mod watchdog;

//! What depends on the word size, for an i386.

mod entry;
pub(crate) mod frame;
pub(crate) mod switch;
pub(crate) mod tables;

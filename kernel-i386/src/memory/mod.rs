//! The heap, and the stacks that are cut from it.

pub(crate) mod heap;
#[cfg(target_arch = "x86")]
mod stack;

#[cfg(target_arch = "x86")]
pub(crate) use stack::Stack;

//! A thread's stack, with an unmapped page below it.

use core::{alloc::Layout, ptr::NonNull};

use super::heap;
use crate::arch::paging::{self, PAGE};

#[repr(align(4096))]
struct Pages(#[allow(dead_code)] [u8; PAGE + (16 << 10)]);

const LAYOUT: Layout = Layout::new::<Pages>();

pub(crate) struct Stack(NonNull<u8>);

impl Stack {
    /// `None` if memory has run out.
    pub(crate) fn new() -> Option<Self> {
        let stack = Self(heap::try_allocate(LAYOUT)?);
        // SAFETY: the page is part of the new block.
        unsafe { paging::set_present(stack.guard(), false) };
        Some(stack)
    }

    pub(crate) fn guard(&self) -> usize {
        self.0.addr().get()
    }

    pub(crate) fn top(&self) -> *mut usize {
        self.0.as_ptr().wrapping_add(LAYOUT.size()).cast()
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and `threads` drops a stack only once the CPU has left it.
        unsafe {
            paging::set_present(self.guard(), true);
            heap::free(self.0.as_ptr(), LAYOUT);
        }
    }
}

// SAFETY: a stack owns its pages, as a `Box` would, and has no other pointer. The heap and the page
// tables are the same for all CPUs, so any CPU may use or free them.
unsafe impl Send for Stack {}

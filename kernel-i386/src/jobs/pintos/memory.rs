//! All the memory of a solution, which is made fresh for each test program.

use alloc::vec::Vec;
use core::{alloc::Layout, ops::Range, ptr, slice};

use sched_scenario::calls::MOST_THREADS;
use talc::{DefaultBinning, base::Talc, source::Manual};

use crate::arch::paging::{self, PAGE};

/// Single pages, of which a solution may keep a few for itself. Below each lies one that cannot be
/// written, to stop a stack. It can be read, as the memory around a thread can in Pintos.
pub(super) const PAGES: usize = MOST_THREADS + 24;
const HEAP_BYTES: usize = 4 << 20;
/// What Pintos fills freed memory with, so that a pointer read from there faults.
const POISON: u8 = 0xcc;
/// As a pointer it faults too, and as a number it is above every priority.
const GARBAGE: u8 = 0x5a;
const DEEPEST_BACKTRACE: usize = 24;

unsafe extern "C" {
    static code_start: u8;
    static mut solution_start: u8;
    static mut solution_end: u8;
}

pub(super) struct Memory {
    /// The solution's variables, as they were loaded.
    first_values: Vec<u8>,
    pool: usize,
    is_taken: [bool; PAGES],
    heap: Talc<Manual, DefaultBinning>,
    heap_start: usize,
    /// What new blocks are filled with.
    filling: u8,
}

/// # Safety
///
/// No C code runs while the slice is in use.
unsafe fn variables() -> &'static mut [u8] {
    let (start, end) = (&raw mut solution_start, &raw mut solution_end);
    // SAFETY: the linker has put the solution's variables, and nothing else, between the two.
    unsafe { slice::from_raw_parts_mut(start, end.addr() - start.addr()) }
}

fn set_aside(bytes: usize) -> usize {
    let layout = Layout::from_size_align(bytes, PAGE).expect("it is a few megabytes");
    // SAFETY: the size is not zero, and the allocator never returns null.
    unsafe { alloc::alloc::alloc(layout) }.addr()
}

impl Memory {
    /// # Safety
    ///
    /// No C code has run yet.
    pub(super) unsafe fn new() -> Self {
        let pool = set_aside(2 * PAGE * PAGES);
        for slot in 0..PAGES {
            // SAFETY: the page is part of the new block.
            unsafe { paging::make_blank(pool + 2 * PAGE * slot) };
        }
        // As in Pintos. A stray write into the code would otherwise spoil the test programs that follow.
        for page in
            ((&raw const code_start).addr()..(&raw const solution_start).addr()).step_by(PAGE)
        {
            // SAFETY: the linker has put only code and constants there.
            unsafe { paging::map_read_only(page, page) };
        }
        Self {
            // SAFETY: the caller's promise.
            first_values: unsafe { variables() }.to_vec(),
            pool,
            is_taken: [false; _],
            heap: Talc::new(Manual),
            heap_start: set_aside(HEAP_BYTES),
            filling: 0,
        }
    }

    /// Makes all as it was at boot.
    ///
    /// # Safety
    ///
    /// No thread of the solution ever runs again.
    pub(super) unsafe fn reset(&mut self, has_garbage: bool) {
        self.filling = if has_garbage { GARBAGE } else { 0 };
        self.is_taken = [false; _];
        self.heap = Talc::new(Manual);
        // SAFETY: nobody is left who uses either.
        unsafe {
            variables().copy_from_slice(&self.first_values);
            self.heap.claim(self.heap_start as *mut u8, HEAP_BYTES);
        }
    }

    /// Which of the single pages `address` lies in.
    pub(super) fn page_of(&self, address: usize) -> Option<usize> {
        let page = address.checked_sub(self.pool)? / PAGE;
        (page % 2 == 1 && page / 2 < PAGES).then_some(page / 2)
    }

    pub(super) fn is_taken(&self, page: usize) -> bool {
        self.is_taken[page]
    }

    /// An address within each call that has led to the stack frame at `frame`, from the innermost on.
    pub(super) fn callers(&self, mut frame: usize) -> impl Iterator<Item = usize> {
        let next = move || {
            self.page_of(frame).filter(|_| {
                frame.is_multiple_of(4) && frame % PAGE <= PAGE - size_of::<[usize; 2]>()
            })?;
            // SAFETY: both words lie in a page of the pool.
            let [outer, return_address] = unsafe { (frame as *const [usize; 2]).read_unaligned() };
            frame = outer;
            Some(return_address.wrapping_sub(1))
        };
        core::iter::from_fn(next).take(DEEPEST_BACKTRACE)
    }

    pub(super) fn is_guard(&self, address: usize) -> bool {
        self.page_of(address.wrapping_add(PAGE)).is_some()
    }

    fn heap_range(&self) -> Range<usize> {
        self.heap_start..self.heap_start + HEAP_BYTES
    }

    /// A block, or null. As in Pintos, the lowest free page is given out first.
    pub(super) fn allocate(&mut self, size: usize, alignment: usize) -> *mut u8 {
        let block = if (size, alignment) == (PAGE, PAGE) {
            self.is_taken
                .iter()
                .position(|is_taken| !is_taken)
                .map(|slot| {
                    self.is_taken[slot] = true;
                    (self.pool + (2 * slot + 1) * PAGE) as *mut u8
                })
        } else {
            let layout = Layout::from_size_align(size, alignment)
                .ok()
                .filter(|_| size > 0);
            // SAFETY: the size is not zero.
            layout
                .and_then(|layout| unsafe { self.heap.allocate(layout) })
                .map(ptr::NonNull::as_ptr)
        };
        // SAFETY: the block has that size, and is nobody else's.
        block
            .inspect(|block| unsafe { block.write_bytes(self.filling, size) })
            .unwrap_or_default()
    }

    /// Frees `block`, and says whether it could be one that is in use.
    ///
    /// # Safety
    ///
    /// If it lies in the heap, it came from [`allocate`](Self::allocate) with this size and alignment.
    pub(super) unsafe fn free(&mut self, block: *mut u8, size: usize, alignment: usize) -> bool {
        let slot = self.page_of(block.addr()).filter(|&slot| {
            self.is_taken[slot] && size == PAGE && block.addr().is_multiple_of(PAGE)
        });
        if slot.is_none() && !self.heap_range().contains(&block.addr()) {
            return false;
        }
        // SAFETY: it is a whole page of the pool, or else the caller's promise holds.
        unsafe {
            block.write_bytes(POISON, size);
            match slot {
                Some(slot) => self.is_taken[slot] = false,
                None => self
                    .heap
                    .deallocate(block, Layout::from_size_align_unchecked(size, alignment)),
            }
        }
        true
    }
}

//! The heap: `talc`, behind a critical section. Any context.

use core::{
    alloc::{GlobalAlloc, Layout},
    ops::Range,
    ptr::NonNull,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use sched_core::IrqLock;
use talc::{DefaultBinning, base::Talc, source::Manual};

use crate::{arch::Cpu, host::fatal};

struct Heap {
    talc: Talc<Manual, DefaultBinning>,
    /// The end of the highest block ever given out. It shows leaks and fragmentation alike.
    high_water: usize,
    start: usize,
}

static HEAP: IrqLock<Cpu, Heap> = IrqLock::new(Heap {
    talc: Talc::new(Manual),
    high_water: 0,
    start: 0,
});

/// # Safety
///
/// `memory` is RAM that nothing else uses.
pub(crate) unsafe fn init(memory: Range<usize>) {
    HEAP.lock(|heap, _| {
        heap.start = memory.start;
        // SAFETY: the caller gives it up. If it is too small, the first allocation says so.
        unsafe { heap.talc.claim(memory.start as *mut u8, memory.len()) };
    });
}

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

/// How many blocks have been given out so far.
pub(crate) fn allocations() -> usize {
    ALLOCATIONS.load(Relaxed)
}

pub(crate) fn peak_bytes() -> usize {
    HEAP.lock(|heap, _| heap.high_water.saturating_sub(heap.start))
}

/// `None` if there is no room, or `layout` has no size.
pub(crate) fn try_allocate(layout: Layout) -> Option<NonNull<u8>> {
    if layout.size() == 0 {
        return None;
    }
    HEAP.lock(|heap, _| {
        // SAFETY: the size is not zero.
        let block = unsafe { heap.talc.allocate(layout) }?;
        heap.high_water = heap.high_water.max(block.addr().get() + layout.size());
        ALLOCATIONS.fetch_add(1, Relaxed);
        Some(block)
    })
}

/// # Safety
///
/// `block` came from `try_allocate` with `layout`, and is not used again.
pub(crate) unsafe fn free(block: *mut u8, layout: Layout) {
    // SAFETY: that is all that `talc` asks.
    HEAP.lock(|heap, _| unsafe { heap.talc.deallocate(block, layout) });
}

struct Global;

#[global_allocator]
static GLOBAL: Global = Global;

// SAFETY: `talc` gives out blocks that fit their layouts and do not overlap, from memory that nothing else
// uses. Each call into it holds the heap's lock with interrupts off, and none unwinds.
unsafe impl GlobalAlloc for Global {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match try_allocate(layout) {
            Some(block) => block.as_ptr(),
            None => fatal(format_args!(
                "out of memory: no room for {} more bytes; raise --memory",
                layout.size()
            )),
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is the same.
        unsafe { free(block, layout) }
    }
}

//! The part of a control block that C code sees.

use core::{
    cell::{Cell, UnsafeCell},
    ffi::c_int,
    ptr,
};

use sched_core::{ThreadId, ThreadKey};

const NAME_BYTES: usize = 16;

/// A pointer that is C code's, and may pass through the scheduler's lock.
#[repr(transparent)]
pub(crate) struct CPointer<T>(pub(crate) *mut T);

// SAFETY: only the address moves. Each use of what it points to is an `unsafe` block with its own reason.
// A kernel with C code refuses to run on several CPUs, so no two of those happen at once. Nothing that C
// code can point to holds a handle to a thread, so none leaves the scheduler's lock by this way.
unsafe impl<T> Send for CPointer<T> {}
// SAFETY: a shared `CPointer` gives only a copy of the address, which is as safe as sending it.
unsafe impl<T> Sync for CPointer<T> {}

impl<T> Clone for CPointer<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for CPointer<T> {}

impl<T> CPointer<T> {
    pub(crate) const NULL: Self = Self(ptr::null_mut());

    pub(crate) fn to(value: &T) -> Self {
        Self(ptr::from_ref(value).cast_mut())
    }
}

/// `struct thread`. C code sees the first three fields.
#[repr(C)]
pub(crate) struct CThread {
    pub(super) tid: Cell<c_int>,
    pub(crate) name: [u8; NAME_BYTES],
    /// `THREAD_FIELDS`.
    room: UnsafeCell<[u32; 32]>,
    /// The next one that `thread_foreach` visits.
    pub(crate) next: Cell<CPointer<CThread>>,
    /// The way back from a C pointer, for as long as the thread is in `thread_block`.
    pub(crate) parked: Cell<Option<ThreadKey>>,
}

impl CThread {
    pub(crate) fn new(name: &str) -> Self {
        let kept = &name.as_bytes()[..name.floor_char_boundary(NAME_BYTES - 1)];
        let mut name = [0; NAME_BYTES];
        name[..kept.len()].copy_from_slice(kept);
        Self {
            tid: Cell::new(0),
            name,
            room: UnsafeCell::new([0; _]),
            next: Cell::new(CPointer::NULL),
            parked: Cell::new(None),
        }
    }
}

pub(crate) fn tid(id: ThreadId) -> c_int {
    (id.0 % c_int::MAX as u64) as c_int + 1
}

//! Room for threads that may never come.

use alloc::vec::Vec;

/// Lets `list` grow to `length` with no allocation.
///
/// `Vec::reserve` may copy the unused capacity too, which makes the system back it with real memory. Each CPU needs
/// room for all threads, and most of it stays unused.
pub(crate) fn make_room<E>(list: &mut Vec<E>, length: usize) {
    if list.capacity() < length {
        let old = core::mem::replace(list, Vec::with_capacity(2 * length));
        list.extend(old);
    }
}

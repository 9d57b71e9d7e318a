//! The instructions of the solution that are replaced by `int3`.

use alloc::vec::Vec;

const INT3: u8 = 0xcc;

/// The watched instructions in order, each with its first byte while that is replaced.
pub(super) struct Watched(Vec<(usize, Option<u8>)>);

impl Watched {
    /// # Safety
    ///
    /// Each of `addresses` begins an instruction of the solution, whose code can still be written to.
    pub(super) unsafe fn new(addresses: &[u32]) -> Self {
        let replace = |&address: &u32| {
            // SAFETY: the caller's promise.
            let first = unsafe { (address as usize as *mut u8).replace(INT3) };
            (address as usize, Some(first))
        };
        Self(addresses.iter().map(replace).collect())
    }

    /// The byte that was at `address`, if that is still watched. It no longer is.
    pub(super) fn take(&mut self, address: usize) -> Option<u8> {
        let position = self
            .0
            .binary_search_by_key(&address, |&(own, _)| own)
            .ok()?;
        self.0[position].1.take()
    }
}

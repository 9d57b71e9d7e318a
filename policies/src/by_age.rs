//! Threads in order of a key, where among equals the one that was created first comes first.

use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

use sched_core::{Tcb, ThreadId, ThreadRef};

pub(crate) struct ByAge<T> {
    /// The key, the thread, and its slot in `threads`.
    order: BinaryHeap<Reverse<(u64, ThreadId, usize)>>,
    threads: Vec<Option<ThreadRef<T>>>,
}

impl<T> Default for ByAge<T> {
    fn default() -> Self {
        Self {
            order: BinaryHeap::new(),
            threads: Vec::new(),
        }
    }
}

impl<T> ByAge<T> {
    /// Makes room for a new thread, so that nothing else allocates.
    pub(crate) fn reserve(&mut self, thread: &Tcb<T>) {
        let slots = self.threads.len().max(thread.slot() + 1);
        self.threads.resize_with(slots, || None);
        // `reserve` would copy the unused capacity too, which makes the system back it with real memory.
        if self.order.capacity() < slots {
            let old = core::mem::replace(&mut self.order, BinaryHeap::with_capacity(2 * slots));
            self.order.extend(old);
        }
    }

    /// Takes over the table of `other`, which holds other threads and is not used meanwhile.
    pub(crate) fn take_table(&mut self, other: &mut Self, _cpu: u8) {
        core::mem::swap(&mut self.threads, &mut other.threads);
    }

    pub(crate) fn push(&mut self, thread: ThreadRef<T>, key: u64) {
        let slot = thread.slot();
        self.order.push(Reverse((key, thread.id(), slot)));
        self.threads[slot] = Some(thread);
    }

    pub(crate) fn min_key(&self) -> Option<u64> {
        self.order.peek().map(|&Reverse((key, ..))| key)
    }

    pub(crate) fn pop(&mut self) -> Option<ThreadRef<T>> {
        let Reverse((_, _, slot)) = self.order.pop()?;
        self.threads[slot].take()
    }

    /// This is O(n).
    pub(crate) fn remove(&mut self, thread: &Tcb<T>) {
        self.order
            .retain(|&Reverse((.., slot))| slot != thread.slot());
        self.threads[thread.slot()] = None;
    }
}

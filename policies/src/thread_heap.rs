//! A min-heap of threads that keeps equal keys in order, and can remove any of them.
//!
//! It is four-ary, which halves the depth, and its entries are small: the handles stay put in a
//! table by slot, beside each thread's position in the heap.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use sched_core::{Tcb, ThreadRef};

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    /// Counts pushes, to order equal keys.
    turn: u64,
    slot: u32,
}

impl Entry {
    #[inline]
    fn rank(&self) -> u128 {
        u128::from(self.key) << 64 | u128::from(self.turn)
    }
}

pub(crate) struct ThreadHeap<T> {
    entries: Vec<Entry>,
    positions: Vec<u32>,
    threads: Vec<Option<ThreadRef<T>>>,
    turns: u64,
}

impl<T> Default for ThreadHeap<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            positions: Vec::new(),
            threads: Vec::new(),
            turns: 0,
        }
    }
}

impl<T> ThreadHeap<T> {
    /// Makes room for a new thread, so that nothing else allocates.
    pub(crate) fn reserve(&mut self, thread: &Tcb<T>) {
        let slots = self.threads.len().max(thread.slot() + 1);
        self.threads.resize_with(slots, || None);
        self.positions.resize(slots, 0);
        self.entries.reserve(slots - self.entries.len());
    }

    #[inline]
    pub(crate) fn min_key(&self) -> Option<u64> {
        self.entries.first().map(|entry| entry.key)
    }

    #[inline]
    pub(crate) fn peek(&self) -> Option<&ThreadRef<T>> {
        self.threads[self.entries.first()?.slot as usize].as_ref()
    }

    #[inline]
    pub(crate) fn push(&mut self, thread: ThreadRef<T>, key: u64) {
        self.turns += 1;
        let slot = thread.slot();
        let entry = Entry {
            key,
            turn: self.turns,
            slot: slot as u32,
        };
        self.threads[slot] = Some(thread);
        self.entries.push(entry);
        self.sift_up(self.entries.len() - 1, entry);
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<ThreadRef<T>> {
        self.remove_at(0)
    }

    #[inline]
    pub(crate) fn remove(&mut self, thread: &Tcb<T>) -> Option<ThreadRef<T>> {
        self.threads[thread.slot()].as_ref()?;
        self.remove_at(self.positions[thread.slot()] as usize)
    }

    #[inline]
    fn remove_at(&mut self, position: usize) -> Option<ThreadRef<T>> {
        let thread = self.threads[self.entries.get(position)?.slot as usize].take();
        let last = self.entries.pop()?;
        if position < self.entries.len() {
            // The last entry nearly always belongs at the bottom, so go all the way and climb back.
            let bottom = self.sink_hole(position);
            self.sift_up(bottom, last);
        }
        thread
    }

    /// Fills the hole at `position` from its least child, down to a leaf, and returns that leaf.
    #[inline]
    fn sink_hole(&mut self, mut position: usize) -> usize {
        loop {
            let first = 4 * position + 1;
            let least = match self.entries.get(first..) {
                Some([a, b, c, d, ..]) => {
                    let lesser =
                        |x: (usize, u128), y: (usize, u128)| select_unpredictable(y.1 < x.1, y, x);
                    lesser(
                        lesser((0, a.rank()), (1, b.rank())),
                        lesser((2, c.rank()), (3, d.rank())),
                    )
                    .0
                }
                Some([]) | None => return position,
                Some(few) => (0..few.len())
                    .min_by_key(|&index| few[index].rank())
                    .unwrap_or(0),
            };
            self.place(position, self.entries[first + least]);
            position = first + least;
        }
    }

    #[inline]
    fn sift_up(&mut self, mut position: usize, entry: Entry) {
        while position > 0 {
            let parent = (position - 1) / 4;
            if self.entries[parent].rank() < entry.rank() {
                break;
            }
            self.place(position, self.entries[parent]);
            position = parent;
        }
        self.place(position, entry);
    }

    #[inline]
    fn place(&mut self, position: usize, entry: Entry) {
        self.entries[position] = entry;
        self.positions[entry.slot as usize] = position as u32;
    }
}

//! A set of threads that is cheap to add to, and to empty in order of creation.

use alloc::vec::Vec;

use sched_core::{Tcb, Thread, ThreadRef};

use crate::capacity::make_room;

pub(crate) struct Marked<T> {
    /// By slot. The sets of all CPUs may share it.
    cells: Vec<Cell<T>>,
    slots: Vec<usize>,
    /// The bit that stands for this set.
    own_bit: u64,
}

struct Cell<T> {
    /// The thread, if it is marked, and the bit of the set that has it.
    thread: Option<ThreadRef<T>>,
    marked_in: u64,
    /// The bits of the sets that have the slot in `slots`.
    listed_in: u64,
}

impl<T> Default for Marked<T> {
    fn default() -> Self {
        Self {
            cells: Vec::new(),
            slots: Vec::new(),
            own_bit: 1,
        }
    }
}

impl<T: Thread> Marked<T> {
    /// Makes room for a new thread, so that nothing else allocates.
    pub(crate) fn reserve(&mut self, thread: &Tcb<T>) {
        self.cells
            .resize_with(self.cells.len().max(thread.slot() + 1), || Cell {
                thread: None,
                marked_in: 0,
                listed_in: 0,
            });
        make_room(&mut self.slots, self.cells.len());
        self.remove(thread);
    }

    /// Takes over the table of the set of another CPU; see `tables.rs`.
    pub(crate) fn take_table(&mut self, other: &mut Self, cpu: u8) {
        core::mem::swap(&mut self.cells, &mut other.cells);
        self.own_bit = 1 << cpu;
    }

    #[inline]
    pub(crate) fn insert(&mut self, thread: &ThreadRef<T>) {
        let cell = &mut self.cells[thread.slot()];
        cell.thread.get_or_insert_with(|| thread.clone());
        cell.marked_in = self.own_bit;
        if cell.listed_in & self.own_bit == 0 {
            cell.listed_in |= self.own_bit;
            self.slots.push(thread.slot());
        }
    }

    /// How many are marked, or have been since it was last drained.
    #[cfg(feature = "mlfq")]
    pub(crate) fn count(&self) -> usize {
        self.slots.len()
    }

    #[cfg(feature = "mlfq")]
    pub(crate) fn contains(&self, thread: &Tcb<T>) -> bool {
        self.cells[thread.slot()].thread.is_some()
    }

    pub(crate) fn remove(&mut self, thread: &Tcb<T>) {
        self.cells[thread.slot()].thread = None;
    }

    pub(crate) fn drain(&mut self) -> impl Iterator<Item = ThreadRef<T>> {
        let (cells, own_bit) = (&mut self.cells, self.own_bit);
        self.slots
            .sort_unstable_by_key(|&slot| cells[slot].thread.as_ref().map(|thread| thread.id()));
        self.slots.drain(..).filter_map(move |slot| {
            let cell = &mut cells[slot];
            cell.listed_in &= !own_bit;
            cell.thread.take_if(|_| cell.marked_in == own_bit)
        })
    }
}

//! The live threads: by slot, and in order of creation.

use alloc::vec::Vec;

use crate::{Nice, Priority, State, Tcb, Thread, ThreadId, ThreadKey, ThreadRef, list::LiveList};

pub(crate) struct ThreadTable<T> {
    pub(crate) live: LiveList<T>,
    by_slot: Vec<Option<ThreadRef<T>>>,
    free_slots: Vec<u32>,
    created: u64,
}

impl<T: Thread> ThreadTable<T> {
    pub(crate) fn new() -> Self {
        Self {
            live: LiveList::new(),
            by_slot: Vec::new(),
            free_slots: Vec::new(),
            created: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.by_slot.len() - self.free_slots.len()
    }

    pub(crate) fn next_id(&self) -> ThreadId {
        ThreadId(self.created)
    }

    pub(crate) fn add(&mut self, data: T, priority: Priority, nice: Nice) -> ThreadRef<T> {
        let slot = self.free_slots.pop().unwrap_or_else(|| {
            let slot = u32::try_from(self.by_slot.len()).expect("fewer than 2^32 live threads");
            self.by_slot.push(None);
            self.free_slots.reserve(self.by_slot.len());
            slot
        });
        let thread = ThreadRef::new(data, self.next_id(), slot, priority, nice);
        self.created += 1;
        self.by_slot[thread.slot()] = Some(thread.clone());
        self.live.push_back(thread.clone());
        thread
    }

    pub(crate) fn remove(&mut self, thread: &Tcb<T>) {
        thread.state.set(State::Dying);
        self.live.remove(thread);
        self.by_slot[thread.slot()] = None;
        self.free_slots.push(thread.slot() as u32);
    }

    #[inline]
    pub(crate) fn at(&self, slot: usize) -> Option<&ThreadRef<T>> {
        self.by_slot.get(slot)?.as_ref()
    }

    #[inline]
    pub(crate) fn find(&self, key: ThreadKey) -> Option<&ThreadRef<T>> {
        self.at(key.slot as usize)
            .filter(|thread| thread.id() == key.id)
    }

    /// A handle to `thread`, if it is one of these.
    #[inline]
    pub(crate) fn handle(&self, thread: &Tcb<T>) -> Option<&ThreadRef<T>> {
        self.at(thread.slot()).filter(|&found| **found == *thread)
    }
}

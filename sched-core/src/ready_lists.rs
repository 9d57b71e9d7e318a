//! Who is in each CPU's ready queue. A policy cannot be asked that, so the core keeps its own lists.

use alloc::{vec, vec::Vec};

const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
}

const UNLINKED: Link = Link {
    previous: NOBODY,
    next: NOBODY,
};

#[derive(Clone)]
struct List {
    /// The last slot and the first.
    ends: Link,
    /// How many may run anywhere; and by CPU, how many of the others may run there.
    free: usize,
    bound: Vec<usize>,
}

pub(crate) struct ReadyLists {
    lists: Vec<List>,
    /// Each thread's place in those lists, indexed by its slot.
    links: Vec<Link>,
    total: usize,
}

/// The numbers of the bits that are set, from the lowest.
pub(crate) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

impl ReadyLists {
    pub(crate) fn new(cpus: usize) -> Self {
        Self {
            lists: vec![
                List {
                    ends: UNLINKED,
                    free: 0,
                    bound: vec![0; cpus]
                };
                cpus
            ],
            links: Vec::new(),
            total: 0,
        }
    }

    #[inline]
    pub(crate) fn cpus(&self) -> usize {
        self.lists.len()
    }

    /// A bit for each CPU.
    #[inline]
    pub(crate) fn all(&self) -> u64 {
        u64::MAX >> (crate::MAX_CPUS - self.cpus())
    }

    #[inline]
    pub(crate) fn total(&self) -> usize {
        self.total
    }

    pub(crate) fn make_room(&mut self, slot: usize) {
        self.links.resize(self.links.len().max(slot + 1), UNLINKED);
    }

    /// The link of `slot`, or for nobody the ends of the list.
    #[inline]
    fn link(&mut self, cpu: usize, slot: u32) -> &mut Link {
        self.links
            .get_mut(slot as usize)
            .unwrap_or(&mut self.lists[cpu].ends)
    }

    #[inline]
    pub(crate) fn add(&mut self, cpu: usize, slot: usize, affinity: u64) {
        let previous = self.lists[cpu].ends.previous;
        self.links[slot] = Link {
            previous,
            next: NOBODY,
        };
        (self.link(cpu, previous).next, self.lists[cpu].ends.previous) = (slot as u32, slot as u32);
        self.count(cpu, affinity, 1);
    }

    #[inline]
    pub(crate) fn remove(&mut self, cpu: usize, slot: usize, affinity: u64) {
        let Link { previous, next } = self.links[slot];
        self.link(cpu, previous).next = next;
        self.link(cpu, next).previous = previous;
        self.count(cpu, affinity, -1);
    }

    #[inline]
    fn count(&mut self, cpu: usize, affinity: u64, change: isize) {
        let (all, list) = (self.all(), &mut self.lists[cpu]);
        self.total = self.total.wrapping_add_signed(change);
        if affinity & all == all {
            list.free = list.free.wrapping_add_signed(change);
        } else {
            bits(affinity & all)
                .for_each(|to| list.bound[to] = list.bound[to].wrapping_add_signed(change));
        }
    }

    #[inline]
    pub(crate) fn count_for(&self, cpu: usize, to: usize) -> usize {
        self.lists[cpu].free + self.lists[cpu].bound[to]
    }

    /// Where all CPUs share the first list: whether some thread in it may not run everywhere.
    #[inline]
    pub(crate) fn has_bound(&self) -> bool {
        self.lists[0].free < self.total
    }

    pub(crate) fn slots(&self, cpu: usize) -> impl Iterator<Item = usize> {
        let some = |slot: u32| (slot != NOBODY).then_some(slot as usize);
        core::iter::successors(some(self.lists[cpu].ends.next), move |&slot| {
            some(self.links[slot].next)
        })
    }
}

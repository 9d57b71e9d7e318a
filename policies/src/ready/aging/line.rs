//! Threads in a line, each with a key. The first whose key is within a bound is found in O(log n).

use alloc::vec::Vec;

use sched_core::{PerThread, Tcb, ThreadRef};

use crate::capacity::make_room;

const VACANT: i128 = i128::MAX;

pub(super) struct Line<T> {
    /// Those who leave make gaps, which are closed when the line reaches either end.
    places: Vec<Option<ThreadRef<T>>>,
    /// A tree of least keys. With `n` places, node `n + p` is place `p`, and node `i` covers `2i` and `2i + 1`.
    least: Vec<i128>,
    /// The first place that has been given, and the one after the last.
    front: usize,
    back: usize,
    place_of: PerThread<usize>,
}

impl<T> Default for Line<T> {
    fn default() -> Self {
        Self {
            places: Vec::new(),
            least: Vec::new(),
            front: 0,
            back: 0,
            place_of: PerThread::new(),
        }
    }
}

/// So many places leave `threads` room at both ends for half as many again.
fn places_for(threads: usize) -> usize {
    (2 * threads + 2).next_power_of_two()
}

impl<T> Line<T> {
    /// Makes room for a new thread, so that nothing else allocates.
    pub(super) fn reserve(&mut self, thread: &Tcb<T>) {
        self.place_of.insert(thread, 0);
        make_room(&mut self.places, places_for(thread.slot()));
        make_room(&mut self.least, 2 * places_for(thread.slot()));
    }

    /// Takes over the table of the line of another CPU; see `tables.rs`.
    pub(super) fn take_table(&mut self, other: &mut Self) {
        core::mem::swap(&mut self.place_of, &mut other.place_of);
    }

    pub(super) fn least_key(&self) -> Option<i128> {
        self.least.get(1).copied().filter(|&key| key != VACANT)
    }

    pub(super) fn push(&mut self, thread: ThreadRef<T>, key: i128, is_at_front: bool) {
        if self.front == 0 || self.back == self.places.len() {
            self.close_gaps();
        }
        let place = if is_at_front {
            self.front - 1
        } else {
            self.back
        };
        (self.front, self.back) = (self.front.min(place), self.back.max(place + 1));
        self.place_of[&thread] = place;
        self.set_key(&thread, key);
        self.places[place] = Some(thread);
    }

    pub(super) fn set_key(&mut self, thread: &Tcb<T>, key: i128) {
        let mut node = self.places.len() + self.place_of[thread];
        self.least[node] = key;
        while node > 1 {
            let least = self.least[node].min(self.least[node ^ 1]);
            node /= 2;
            if core::mem::replace(&mut self.least[node], least) == least {
                break;
            }
        }
    }

    pub(super) fn remove(&mut self, thread: &Tcb<T>) {
        self.set_key(thread, VACANT);
        self.places[self.place_of[thread]] = None;
    }

    /// Takes out the first whose key is at most `bound`, which is no less than the least key.
    pub(super) fn take_first_within(&mut self, bound: i128) -> Option<ThreadRef<T>> {
        let mut node = 1;
        while node < self.places.len() {
            node = 2 * node + usize::from(self.least[2 * node] > bound);
        }
        let place = node - self.places.len();
        let thread = self.places[place].take()?;
        self.set_key(&thread, VACANT);
        Some(thread)
    }

    /// Moves all to the middle of as many places as suit them, in the same order.
    #[cold]
    fn close_gaps(&mut self) {
        self.least.drain(..self.places.len());
        self.least.retain(|&key| key != VACANT);
        self.places.retain(Option::is_some);
        let (count, size) = (self.places.len(), places_for(self.places.len()));
        (self.front, self.back) = ((size - count) / 2, (size - count) / 2 + count);
        self.places.resize_with(size, || None);
        self.places.rotate_right(self.front);
        self.least.resize(2 * size, VACANT);
        self.least.rotate_right(size + self.front);
        for node in (1..size).rev() {
            self.least[node] = self.least[2 * node].min(self.least[2 * node + 1]);
        }
        for (place, thread) in self.places.iter().enumerate() {
            if let Some(thread) = thread {
                self.place_of[thread] = place;
            }
        }
    }
}

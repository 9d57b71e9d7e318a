//! A kinetic tournament (Basch, Guibas and Hershberger, 1997) for the highest response ratio.
//!
//! Each match of a knockout tree knows until when its result holds, so a pick replays only those that time has overturned.

use alloc::vec::Vec;

use sched_core::{ThreadRef, Tick};

use crate::capacity::make_room;

pub(super) struct Candidate<T> {
    pub(super) thread: ThreadRef<T>,
    pub(super) since: Tick,
    pub(super) work: u64,
}

impl<T> Candidate<T> {
    /// Whether it runs before `other`. The ratios are multiplied out, so nothing is rounded.
    fn beats(&self, other: &Self, now: Tick) -> bool {
        let scaled =
            |own: &Self, other: &Self| u128::from(now.since(own.since)) * u128::from(other.work);
        (scaled(self, other), other.thread.id()) > (scaled(other, self), self.thread.id())
    }

    /// A tick after `now` before which `loser` does not catch up. Only a shorter job ever does.
    fn leads_until(&self, loser: &Self, now: Tick) -> u64 {
        if loser.work >= self.work {
            return u64::MAX;
        }
        let scaled = |own: &Self, other: &Self| u128::from(own.since.0) * u128::from(other.work);
        let meeting = scaled(loser, self).saturating_sub(scaled(self, loser))
            / u128::from(self.work - loser.work);
        u64::try_from(meeting)
            .unwrap_or(u64::MAX)
            .max(now.after(1).0)
    }
}

#[derive(Clone, Copy)]
struct Match {
    /// The place of the best candidate below it, which is empty if all are.
    winner: usize,
    /// From this tick on, it or a match below it must be replayed.
    expires: u64,
}

pub(super) struct Tournament<T> {
    /// With `n` of these, place `p` is node `n + p` of the tree.
    places: Vec<Option<Candidate<T>>>,
    free: Vec<usize>,
    /// Nodes 1 to `n - 1`. Node `i` is between the winners of `2i` and `2i + 1`.
    matches: Vec<Match>,
}

impl<T> Default for Tournament<T> {
    fn default() -> Self {
        Self {
            places: Vec::new(),
            free: Vec::new(),
            matches: Vec::new(),
        }
    }
}

impl<T> Tournament<T> {
    /// Makes room for so many `threads`, so that nothing else allocates.
    pub(super) fn reserve(&mut self, threads: usize) {
        make_room(&mut self.places, threads.next_power_of_two());
        make_room(&mut self.free, threads.next_power_of_two());
        make_room(&mut self.matches, threads.next_power_of_two());
    }

    /// Returns its place.
    pub(super) fn insert(&mut self, candidate: Candidate<T>) -> usize {
        let place = self.free.pop().unwrap_or_else(|| self.double());
        self.places[place] = Some(candidate);
        self.expire_above(place);
        place
    }

    pub(super) fn remove(&mut self, place: usize) -> Option<ThreadRef<T>> {
        let candidate = self.places.get_mut(place)?.take()?;
        self.free.push(place);
        self.expire_above(place);
        Some(candidate.thread)
    }

    /// Takes out the best at `now`, which never goes back.
    pub(super) fn pop(&mut self, now: Tick) -> Option<ThreadRef<T>> {
        let best = if self.places.is_empty() {
            0
        } else {
            self.result(1, now).winner
        };
        self.remove(best)
    }

    /// Returns a new place.
    #[cold]
    fn double(&mut self) -> usize {
        let (old, new) = (self.places.len(), (2 * self.places.len()).max(1));
        self.places.resize_with(new, || None);
        self.free.extend((old + 1..new).rev());
        self.matches.clear();
        self.matches.resize(
            new,
            Match {
                winner: 0,
                expires: 0,
            },
        );
        old
    }

    fn expire_above(&mut self, place: usize) {
        let mut node = (self.places.len() + place) / 2;
        while node > 0 && core::mem::take(&mut self.matches[node].expires) > 0 {
            node /= 2;
        }
    }

    fn result(&mut self, node: usize, now: Tick) -> Match {
        match self.matches.get(node) {
            None => Match {
                winner: node - self.places.len(),
                expires: u64::MAX,
            },
            Some(&known) if known.expires > now.0 => known,
            Some(_) => self.replay(node, now),
        }
    }

    fn replay(&mut self, node: usize, now: Tick) -> Match {
        let (left, right) = (self.result(2 * node, now), self.result(2 * node + 1, now));
        let (winner, until) = match (&self.places[left.winner], &self.places[right.winner]) {
            (Some(one), Some(other)) if one.beats(other, now) => {
                (left.winner, one.leads_until(other, now))
            }
            (Some(one), Some(other)) => (right.winner, other.leads_until(one, now)),
            (Some(_), None) => (left.winner, u64::MAX),
            (None, _) => (right.winner, u64::MAX),
        };
        self.matches[node] = Match {
            winner,
            expires: until.min(left.expires).min(right.expires),
        };
        self.matches[node]
    }
}

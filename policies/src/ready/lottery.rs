use alloc::vec::Vec;

use fastrand::Rng;
use sched_core::{
    Accounting, CarriedState, Enqueue, Movable, PerThread, Priority, ReadyQueue, Thread, ThreadRef,
    Tick,
};

use crate::{capacity::make_room, catalog::default_of, ready::LISTED};

/// A ticket is cut into this many chances, so that compensation loses little to rounding.
const CHANCES_PER_TICKET: u64 = 60;
const LONGEST_SLICE: u64 = 1 << 16;

/// Lottery scheduling (Waldspurger and Weihl, 1994): over time, the CPU is shared in proportion
/// to tickets.
///
/// 1. A thread has its [tickets](Thread::tickets), or else its effective priority plus one.
/// 2. Each pick draws one ticket among the ready threads', and its holder runs for a slice. With one
///    thread ready there is no draw. The seed decides the draws, on any machine.
/// 3. A thread that used only a fraction f of its last slice has 1/f times its tickets until it
///    next runs.
/// 4. The longest waiter wakes first. Donation raises the tickets of a holder that names none.
pub struct Lottery<T> {
    /// Each ready thread and its chances, in the place that was last left free.
    entrants: Vec<Option<(ThreadRef<T>, u64)>>,
    places: PerThread<usize>,
    free: Vec<usize>,
    /// A Fenwick tree over those chances: entry `i` sums the `lowest_bit(i + 1)` places that end at `i`.
    sums: Vec<u64>,
    total: u64,
    count: usize,
    /// The ticks that a thread has run since it was picked.
    used: PerThread<u64>,
    slice: u64,
    has_runner: bool,
    rng: Rng,
}

impl<T: Thread> Default for Lottery<T> {
    fn default() -> Self {
        Self {
            entrants: Vec::new(),
            places: PerThread::new(),
            free: Vec::new(),
            sums: Vec::new(),
            total: 0,
            count: 0,
            used: PerThread::new(),
            slice: 0,
            has_runner: false,
            rng: Rng::with_seed(const { default_of(LISTED, "lottery", "seed") }),
        }
    }
}

impl<T: Thread> Lottery<T> {
    /// Sets the seed of the draws.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            ..self
        }
    }

    fn add_chances(&mut self, place: usize, change: i64) {
        self.total = self.total.wrapping_add_signed(change);
        let mut entry = place;
        while let Some(sum) = self.sums.get_mut(entry) {
            *sum = sum.wrapping_add_signed(change);
            entry |= entry + 1;
        }
    }

    /// The place that holds chance number `drawn`, counting through the places in order.
    fn holder_of(&self, mut drawn: u64) -> usize {
        let mut passed = 0;
        for bit in (0..=self.sums.len().ilog2()).rev() {
            if let Some(&sum) = self
                .sums
                .get(passed + (1 << bit) - 1)
                .filter(|&&sum| sum <= drawn)
            {
                (drawn, passed) = (drawn - sum, passed + (1 << bit));
            }
        }
        passed
    }

    fn add_place(&mut self) -> usize {
        let new = self.sums.len();
        let below = (0..new.trailing_ones()).map(|bit| self.sums[new - (1 << bit)]);
        self.sums.push(below.sum());
        self.entrants.push(None);
        new
    }

    fn enter(&mut self, thread: ThreadRef<T>) {
        let place = self.free.pop().unwrap_or_else(|| self.add_place());
        self.places[&thread] = place;
        let plain = CHANCES_PER_TICKET * thread.tickets();
        let used = self.used[&thread];
        let chances = if (1..self.slice).contains(&used) {
            plain * self.slice / used
        } else {
            plain
        };
        self.add_chances(place, chances as i64);
        self.entrants[place] = Some((thread, chances));
        self.count += 1;
    }

    fn withdraw(&mut self, place: usize) -> Option<ThreadRef<T>> {
        let (thread, chances) = self.entrants[place].take()?;
        self.add_chances(place, -(chances as i64));
        self.count -= 1;
        self.free.push(place);
        Some(thread)
    }
}

impl<T: Thread> ReadyQueue<T> for Lottery<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, _: Enqueue) {
        self.enter(thread);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.has_runner = self.count > 0;
        let drawn = match self.count {
            0 => return None,
            1 => 0,
            _ => self.rng.u64(..self.total),
        };
        let winner = self.withdraw(self.holder_of(drawn))?;
        self.used[&winner] = 0;
        Some(winner)
    }

    fn outranks(&mut self, _: &ThreadRef<T>, _: Tick) -> bool {
        false
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, _: Priority) {
        if let Some(thread) = self.withdraw(self.places[thread]) {
            self.enter(thread);
        }
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.slice = cx.configured_slice().min(LONGEST_SLICE);
        self.used.insert(thread, 0);
        self.places.insert(thread, 0);
        make_room(&mut self.free, thread.slot() + 1);
        make_room(&mut self.sums, thread.slot() + 1);
        make_room(&mut self.entrants, thread.slot() + 1);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.on_steady_ticks(1, cx);
    }

    /// An idle tick changes nothing, but one that is used does.
    fn needs_ticks(&self) -> bool {
        self.has_runner
    }

    fn steady_ticks(&self, _: &Accounting<'_, T>) -> u64 {
        u64::MAX
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            self.used[running] += ticks;
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Lottery<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.withdraw(self.places[thread]);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: 0,
            count: self.used[thread],
        }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, CarriedState { count: used, .. }: CarriedState) {
        self.used[thread] = used;
    }
}

impl<T: Thread> Lottery<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, _: u8) {
        core::mem::swap(&mut self.places, &mut other.places);
        core::mem::swap(&mut self.used, &mut other.used);
    }
}

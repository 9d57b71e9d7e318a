//! What can be set, and the slices and allotments that follow from it.

use sched_core::Thread;

use super::Mlfq;
use crate::{catalog::default_of, ready::LISTED};

/// How the threads of one level share it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Order {
    InTurn,
    FirstCome,
    ShortestJob,
    ShortestRemaining,
}

pub(super) struct Settings {
    pub(super) lowest: u8,
    pub(super) boost: u64,
    pub(super) lone_stays: bool,
    pub(super) whole_slices: bool,
    pub(super) stay: bool,
    pub(super) io_bump: bool,
    pub(super) fresh_slice: bool,
    strict_order: bool,
    allotment: u64,
    growth: u64,
    /// The slice and the allotment of each level; 0 where they follow from `growth` and `allotment`.
    slices: [u32; 64],
    allotments: [u32; 64],
    orders: [Order; 64],
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lowest: const { default_of(LISTED, "mlfq", "levels") as u8 - 1 },
            boost: const { default_of(LISTED, "mlfq", "boost") },
            lone_stays: false,
            whole_slices: false,
            stay: false,
            io_bump: false,
            fresh_slice: false,
            strict_order: false,
            allotment: const { default_of(LISTED, "mlfq", "allotment") },
            growth: const { default_of(LISTED, "mlfq", "growth") },
            slices: [0; 64],
            allotments: [0; 64],
            orders: [Order::InTurn; 64],
        }
    }
}

impl Settings {
    pub(super) fn is_strict(&self) -> bool {
        self.strict_order || self.io_bump
    }

    pub(super) fn order(&self, level: u8) -> Order {
        self.orders[usize::from(level % 64)]
    }

    /// The slice on `level`; 0 for no end.
    pub(super) fn slice(&self, level: u8, configured: u64) -> u64 {
        match self.slices[usize::from(level)] {
            _ if self.order(level) != Order::InTurn => 0,
            0 => configured.saturating_mul(self.growth.saturating_pow(level.into())),
            own => own.into(),
        }
    }

    /// The CPU time after which a thread leaves `level`, if it ever does.
    pub(super) fn allotted(&self, level: u8, configured: u64) -> Option<u64> {
        let slices = match self.allotments[usize::from(level)] {
            0 => self.allotment,
            own => own.into(),
        };
        Some(self.slice(level, configured).saturating_mul(slices))
            .filter(|&ticks| level < self.lowest && ticks > 0)
    }
}

impl<T: Thread> Mlfq<T> {
    /// Sets the number of levels, from 1 to 64.
    #[must_use]
    pub fn levels(mut self, levels: u64) -> Self {
        self.settings.lowest = levels.clamp(1, 64) as u8 - 1;
        self
    }

    /// Sets the slices a thread may use on one level, at least 1.
    #[must_use]
    pub fn allotment(mut self, slices: u64) -> Self {
        self.settings.allotment = slices.max(1);
        self
    }

    /// Sets the factor between one level's slice and the next, at least 1.
    #[must_use]
    pub fn growth(mut self, factor: u64) -> Self {
        self.settings.growth = factor.max(1);
        self
    }

    /// Sets the ticks between boosts; 0 for none.
    #[must_use]
    pub fn boost(mut self, ticks: u64) -> Self {
        self.settings.boost = ticks;
        self
    }

    /// Turns on rule 7 with 1.
    #[must_use]
    pub fn lone_stays(mut self, on: u64) -> Self {
        self.settings.lone_stays = on > 0;
        self
    }

    /// Turns on rule 8 with 1.
    #[must_use]
    pub fn whole_slices(mut self, on: u64) -> Self {
        self.settings.whole_slices = on > 0;
        self
    }

    /// Turns on rule 9 with 1.
    #[must_use]
    pub fn stay(mut self, on: u64) -> Self {
        self.settings.stay = on > 0;
        self
    }

    /// Turns on rule 10 with 1.
    #[must_use]
    pub fn strict_order(mut self, on: u64) -> Self {
        self.settings.strict_order = on > 0;
        self
    }

    /// Turns on rule 11 with 1.
    #[must_use]
    pub fn io_bump(mut self, on: u64) -> Self {
        self.settings.io_bump = on > 0;
        self
    }

    /// Turns on rule 12 with 1.
    #[must_use]
    pub fn fresh_slice(mut self, on: u64) -> Self {
        self.settings.fresh_slice = on > 0;
        self
    }

    /// Sets the slice of one level, and adds levels down to that one if there are fewer.
    #[must_use]
    pub fn slice_on(mut self, level: u8, ticks: u64) -> Self {
        self.settings.lowest = self.settings.lowest.max(level.min(63));
        self.settings.slices[usize::from(level.min(63))] = ticks.try_into().unwrap_or(u32::MAX);
        self
    }

    /// Sets the order of one level: 0 in turn, 1 first come, 2 shortest job or 3 shortest remaining time.
    #[must_use]
    pub fn order_on(mut self, level: u8, order: u64) -> Self {
        use Order::*;
        self.settings.orders[usize::from(level.min(63))] =
            [InTurn, FirstCome, ShortestJob, ShortestRemaining][order.min(3) as usize];
        self
    }

    /// Sets the allotment of one level.
    #[must_use]
    pub fn allotment_on(mut self, level: u8, slices: u64) -> Self {
        self.settings.allotments[usize::from(level.min(63))] =
            slices.try_into().unwrap_or(u32::MAX);
        self
    }
}

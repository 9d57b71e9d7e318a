//! The MLFQS's formulas on intervals.
//!
//! A solution shows its figures only to a hundredth, and rounds in its own way. So a judge knows each
//! as an interval, which an update takes through the formula and a reading narrows again. How much
//! rounding is allowed is each judge's own matter.

use std::fmt;

use sched_locale::tr_str;

/// The real numbers from one to another.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Interval {
    /// The furthest from 0 that a value in it lies.
    pub(crate) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub(crate) const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub(crate) fn exactly(value: impl Into<f64> + Copy) -> Self {
        Self::new(value.into(), value.into())
    }

    /// `change` must be monotonic.
    pub(crate) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self::exactly(change(self.low)).hull(Self::exactly(change(self.high)))
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub(crate) fn intersection(self, other: Self) -> Option<Self> {
        Some(Self::new(
            self.low.max(other.low),
            self.high.min(other.high),
        ))
        .filter(|both| both.low <= both.high)
    }

    pub(crate) fn widened(self, margin: f64) -> Self {
        Self::new(self.low - margin, self.high + margin)
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    pub(crate) fn times(self, other: Self) -> Self {
        self.map(|value| value * other.low)
            .hull(self.map(|value| value * other.high))
    }

    /// What this `load_avg` becomes on a whole second, with so many threads `runnable`.
    pub(crate) fn next_load(self, runnable: Self) -> Self {
        self.map(|load| 59.0 * load)
            .plus(runnable)
            .map(|sum| sum / 60.0)
    }

    /// The factor by which `recent_cpu` decays under this `load_avg`.
    pub(crate) fn decay_factor(self) -> Self {
        self.map(|load| 2.0 * load.max(0.0) / (2.0 * load.max(0.0) + 1.0))
    }

    /// The priority for this `recent_cpu`, before it is rounded and clamped.
    pub(crate) fn priority(self, nice: Self) -> Self {
        self.map(|recent| 63.0 - recent / 4.0)
            .plus(nice.map(|nice| -2.0 * nice))
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let about = if self.low == self.high {
            ""
        } else {
            tr_str!("about ")
        };
        write!(f, "{about}{:.2}", self.low.midpoint(self.high))
    }
}

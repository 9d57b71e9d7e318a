//! How often each value has occurred, for percentiles.

use std::collections::BTreeMap;

/// Counts of values. Nearly all are small, and those are counted without a search.
#[derive(Clone, Debug, Default)]
pub(crate) struct Histogram {
    small: Vec<u64>,
    large: BTreeMap<u64, u64>,
}

impl Histogram {
    const SMALL: u64 = 1 << 12;

    #[inline(always)]
    pub(crate) fn add(&mut self, value: u64) {
        match usize::try_from(value)
            .ok()
            .and_then(|value| self.small.get_mut(value))
        {
            Some(count) => *count += 1,
            None => self.add_unseen(value),
        }
    }

    #[cold]
    fn add_unseen(&mut self, value: u64) {
        if value >= Self::SMALL {
            *self.large.entry(value).or_default() += 1;
            return;
        }
        if self.small.len() <= value as usize {
            self.small.resize(value as usize + 1, 0);
        }
        self.small[value as usize] += 1;
    }

    /// The values in ascending order, each with how often it occurs.
    pub(crate) fn counts(&self) -> impl Iterator<Item = (u64, u64)> + Clone {
        let large = self.large.iter().map(|(&value, &count)| (value, count));
        (0..).zip(self.small.iter().copied()).chain(large)
    }
}

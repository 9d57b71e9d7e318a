//! Time, priority and niceness, each a type of its own so that they cannot be mixed up.

use core::fmt;

/// Timer interrupts in one second.
pub const TICKS_PER_SECOND: u64 = 100;

/// The most CPUs that a scheduler can have.
pub const MAX_CPUS: usize = 64;

/// A reading of the clock. Lengths of time are plain `u64` counts of ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tick(pub u64);

impl Tick {
    /// A time that never comes.
    pub const NEVER: Self = Self(u64::MAX);

    /// The time `ticks` later, or [`Tick::NEVER`] if that is beyond the clock.
    #[inline]
    #[must_use]
    pub const fn after(self, ticks: u64) -> Self {
        Self(self.0.saturating_add(ticks))
    }

    /// The ticks that have passed since `earlier`; 0 if it is not earlier.
    #[inline]
    pub const fn since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Tick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! ranged {
    ($(#[$doc:meta])* $name:ident($raw:ty), $min:literal..=$max:literal, $default:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        pub struct $name($raw);

        impl $name {
            /// The smallest value.
            pub const MIN: Self = Self($min);
            /// The largest value.
            pub const MAX: Self = Self($max);
            /// What a thread has unless it asks for another.
            pub const DEFAULT: Self = Self($default);

            /// `value`, if it is in range.
            #[inline]
            pub const fn new(value: i64) -> Option<Self> {
                match value {
                    $min..=$max => Some(Self(value as $raw)),
                    _ => None,
                }
            }

            /// The value in range that is nearest to `value`.
            #[inline]
            pub fn clamped(value: i64) -> Self {
                Self(value.clamp($min, $max) as $raw)
            }

            /// The plain number.
            #[inline]
            pub const fn get(self) -> $raw {
                self.0
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::DEFAULT
            }
        }

        impl From<$name> for i64 {
            #[inline]
            fn from(value: $name) -> i64 {
                value.0.into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                Self::new(<$raw>::deserialize(input)?.into())
                    .ok_or_else(|| serde::de::Error::custom("value out of range"))
            }
        }
    };
}

ranged! {
    /// How urgent a thread is, from 0 to 63. Higher wins.
    Priority(u8), 0..=63, 31
}

ranged! {
    /// How willing a thread is to give way, from -20 to 20. Higher gets less of the CPU.
    Nice(i8), -20..=20, 0
}

/// Linux's weights, from nice −20 to 19, and one more for our nice 20.
const WEIGHTS: [i64; 41] = [
    88761, 71755, 56483, 46273, 36291, 29154, 23254, 18705, 14949, 11916, 9548, 7620, 6100, 4904,
    3906, 3121, 2501, 1991, 1586, 1277, 1024, 820, 655, 526, 423, 335, 272, 215, 172, 137, 110, 87,
    70, 56, 45, 36, 29, 23, 18, 15, 12,
];

impl Nice {
    /// Its weight in Linux's fair schedulers: 1,024 at nice 0, and about a fifth less with each step.
    #[inline]
    pub const fn weight(self) -> i64 {
        WEIGHTS[(self.0 - Self::MIN.0) as usize]
    }
}

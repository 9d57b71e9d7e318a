//! Numbers with decimals, and the ticks that they come to.

use std::{format, prelude::rust_2024::*, str::FromStr};

/// More would leave too few ticks for a run.
const MOST_DECIMALS: u32 = 6;

/// A number of at least 0, exactly as written: `digits / 10^decimals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Amount {
    digits: u64,
    pub decimals: u32,
}

impl From<u64> for Amount {
    fn from(digits: u64) -> Self {
        Self {
            digits,
            decimals: 0,
        }
    }
}

/// A number such as `3E+00` or `25e-1`, with its point moved and no exponent.
fn without_exponent(number: &str) -> Option<String> {
    let (mantissa, exponent) = number.split_once(['e', 'E'])?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let (exponent, padding) = (exponent.parse::<i8>().ok()?, "0".repeat(128));
    let digits = format!("{padding}{whole}{fraction}{padding}");
    let (whole, fraction) = digits
        .split_at_checked((padding.len() + whole.len()).checked_add_signed(exponent.into())?)?;
    mantissa
        .contains(|c: char| c.is_ascii_digit())
        .then(|| format!("{whole}.{fraction}"))
}

/// `value` to so many `decimals`, with a half rounded up as books do: 5.625 is 5.63.
pub fn round_half_up(value: f64, decimals: usize) -> f64 {
    let scale = 10_f64.powi(decimals as i32);
    // A half such as 2.675 has no exact form in binary, and may lie just below. A large number has no room for the nudge.
    match value * scale {
        scaled @ ..1e12 => (scaled * (1.0 + 4.0 * f64::EPSILON)).round() / scale,
        _ => value,
    }
}

/// The same as text.
pub fn rounded(value: f64, decimals: usize) -> String {
    format!("{:.decimals$}", round_half_up(value, decimals))
}

impl Amount {
    /// It times `factor` over `divisor`, if that is not too large and has few enough decimals.
    pub fn scaled(self, factor: u64, divisor: u64) -> Option<Self> {
        let (value, divisor) = (
            u128::from(self.digits) * u128::from(factor),
            u128::from(divisor) * 10_u128.pow(self.decimals),
        );
        (0..=MOST_DECIMALS).find_map(|decimals| {
            let shifted = value
                .checked_mul(10_u128.pow(decimals))
                .filter(|shifted| shifted.is_multiple_of(divisor))?;
            Some(Self {
                digits: (shifted / divisor).try_into().ok()?,
                decimals,
            })
        })
    }

    /// Roughly the number.
    #[doc(hidden)]
    pub fn as_f64(self) -> f64 {
        self.digits as f64 / 10_f64.powi(self.decimals as i32)
    }
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.trim().trim_start_matches('+');
        let plain = without_exponent(number);
        let number = plain.as_deref().unwrap_or(number);
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let is_number = number.contains(|c: char| c.is_ascii_digit())
            && [whole, fraction]
                .concat()
                .bytes()
                .all(|byte| byte.is_ascii_digit());
        let fraction = fraction.trim_end_matches('0');
        match format!("0{whole}{fraction}").parse() {
            _ if !is_number => Err(format!("`{text}` is not a number of at least 0")),
            _ if fraction.len() > MOST_DECIMALS as usize => {
                Err(format!("`{text}` has more than {MOST_DECIMALS} decimals"))
            }
            Ok(digits) => Ok(Self {
                digits,
                decimals: fraction.len() as u32,
            }),
            Err(_) => Err(format!("`{text}` is too large")),
        }
    }
}

/// A time of day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// The seconds in the table's unit: 1, 60 or 3,600.
    pub unit_seconds: u32,
    /// Whether 0:00 follows 23:59, and not 24:00.
    pub wraps: bool,
}

/// How ticks stand to the units of a process table. By default they are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Units {
    /// A tick is one in the last of this many decimals.
    pub decimals: u32,
    /// If moments are shown as `8:30`, the clock that they are on.
    pub clock: Option<Clock>,
    /// The tick that is shown as time 0. Processes that have already waited arrive before it.
    pub origin: u64,
}

impl Units {
    pub fn ticks_per_unit(self) -> u64 {
        10_u64.pow(self.decimals)
    }

    /// `None` if `amount` is no whole number of ticks, or too many.
    pub fn ticks(self, amount: Amount) -> Option<u64> {
        amount
            .digits
            .checked_mul(10_u64.pow(self.decimals.checked_sub(amount.decimals)?))
    }

    pub fn length(self, ticks: u64) -> String {
        let (scale, width) = (self.ticks_per_unit(), self.decimals as usize);
        match width {
            0 => ticks.to_string(),
            _ => format!("{}.{:0width$}", ticks / scale, ticks % scale),
        }
    }

    pub fn moment(self, ticks: u64) -> String {
        let Some(ticks) = ticks.checked_sub(self.origin) else {
            return format!("-{}", self.length(self.origin - ticks));
        };
        let Some(Clock {
            unit_seconds,
            wraps,
        }) = self.clock
        else {
            return self.length(ticks);
        };
        let scale = u128::from(self.ticks_per_unit());
        let seconds = u128::from(ticks) * u128::from(unit_seconds);
        let (minutes, rest) = (seconds / scale / 60, (seconds % (60 * scale)) as u64);
        let hours = if wraps {
            minutes / 60 % 24
        } else {
            minutes / 60
        };
        let text = format!("{hours}:{:02}", minutes % 60);
        if rest == 0 && unit_seconds > 1 {
            return text;
        }
        let (padding, shown) = (
            if u128::from(rest) < 10 * scale {
                "0"
            } else {
                ""
            },
            self.length(rest),
        );
        let shown = if self.decimals > 0 && unit_seconds > 1 {
            shown.trim_end_matches('0').trim_end_matches('.')
        } else {
            &shown
        };
        format!("{text}:{padding}{shown}")
    }

    pub fn mean(self, ticks: f64) -> String {
        rounded(
            ticks / self.ticks_per_unit() as f64,
            2 + self.decimals.saturating_sub(1) as usize,
        )
    }
}

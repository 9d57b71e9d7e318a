//! Times as tables write them, and the one unit that they are all brought to.

use sched_locale::{tr, translated};
use sched_scenario::units::{Amount, Clock};

use super::columns::with_plain_io;
use crate::text::narrow;

/// A unit of time, in microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Unit(u64);

const SECOND: Unit = Unit(1_000_000);
const MINUTE: Unit = Unit(60 * SECOND.0);
const HOUR: Unit = Unit(60 * MINUTE.0);
const DAY_SECONDS: u64 = 24 * 3_600;
/// Each with its names. Messages use the first.
#[rustfmt::skip]
const UNITS: [(Unit, &[&str]); 5] = [
    (Unit(1), &["microseconds", "us", "µs", "μs", "微秒"]),
    (Unit(1_000), &["milliseconds", "ms", "msec", "msecs", "mseg", "milisegundos", "毫秒", "ミリ秒", "мс"]),
    (SECOND, &["seconds", "s", "sec", "secs", "second", "seg", "segundos", "secondes", "sekunden", "秒", "초"]),
    (MINUTE, &["minutes", "min", "mn", "mins", "minute", "minutos", "minuten", "分钟", "分鐘", "分", "분"]),
    (HOUR, &["hours", "h", "hr", "hrs", "hour", "horas", "heures", "stunden", "小时", "小時", "时", "時", "点"]),
];

impl Unit {
    pub(super) fn named(word: &str) -> Option<Self> {
        let word = word.trim().to_lowercase();
        UNITS
            .iter()
            .find(|(_, names)| names.contains(&&*word))
            .map(|&(unit, _)| unit)
    }

    /// The one that `heading` names in brackets, after a slash, or as its last word.
    pub(super) fn of_heading(heading: &str) -> Option<Self> {
        let heading = with_plain_io(heading);
        let words = |text: &str| {
            text.split(|c: char| !c.is_alphabetic())
                .filter(|word| !word.is_empty())
                .map(Self::named)
                .collect::<Vec<Option<Self>>>()
        };
        match heading.split_once(['(', '[', '/']) {
            // `h:min` is how a time of day is written.
            Some((_, rest)) => Some(words(rest).into_iter().flatten().collect::<Vec<Self>>())
                .filter(|units| units.len() == 1)?
                .pop(),
            None => words(&heading).into_iter().skip(1).last()?,
        }
    }

    pub(super) fn name(self) -> &'static str {
        UNITS
            .iter()
            .find(|&&(unit, _)| unit == self)
            .map_or("", |(_, names)| names[0])
    }
}

/// A time as one cell has it.
#[derive(Clone, Copy)]
pub(super) enum Written {
    Length(Amount, Option<Unit>),
    /// So many seconds after midnight.
    OnClock(u64),
}

fn number(text: &str, has_decimal_commas: bool) -> Result<Amount, String> {
    let text = text.trim();
    let may_be_thousands = |sign: char| {
        text.split_once(sign)
            .is_some_and(|(whole, rest)| rest.len() == 3 && whole != "0")
    };
    if may_be_thousands(',') || (has_decimal_commas && may_be_thousands('.')) {
        return Err(tr!(
            "`{text}` can be read in two ways; write thousands with no comma or point, and decimals with a point"
        ));
    }
    text.replace(',', ".")
        .parse()
        .map_err(|_| tr!("`{text}` is not a number of at least 0, with 6 decimals at most"))
}

impl Written {
    /// Reads `2.5`, `3 ms`, `8:30`, `8:30:15` or `1h30`. The last three are times of day if the cell `is_moment`.
    pub(super) fn parse(
        cell: &str,
        is_moment: bool,
        has_decimal_commas: bool,
    ) -> Result<Self, String> {
        let cell = narrow(cell);
        let stem = cell.trim_end_matches(char::is_alphabetic);
        let unit = Unit::named(&cell[stem.len()..]);
        let hours = stem
            .split(|c: char| !c.is_alphabetic())
            .find_map(Unit::named)
            .filter(|&unit| unit == HOUR);
        if !cell.contains(':') && hours.is_none() {
            return number(unit.map_or(&cell, |_| stem), has_decimal_commas)
                .map(|amount| Self::Length(amount, unit));
        }
        let parts = stem
            .split(|c: char| c == ':' || c.is_alphabetic())
            .filter(|part| !part.is_empty());
        let parts: Option<Vec<u64>> = parts
            .map(|part| part.trim().parse::<u32>().ok().map(u64::from))
            .collect();
        let half_day = match &*cell[stem.len()..].to_lowercase() {
            "am" => Some(0),
            "pm" => Some(12),
            _ => None,
        };
        let seconds = match parts.as_deref() {
            Some(&[hours, minutes @ ..60, ref rest @ ..]) if matches!(rest, [] | [..60]) => {
                half_day.map_or(hours, |half| hours % 12 + half) * 3_600
                    + minutes * 60
                    + rest.iter().sum::<u64>()
            }
            _ => return Err(tr!("`{cell}` is not a time such as 8:30")),
        };
        Ok(match seconds {
            _ if is_moment => Self::OnClock(seconds),
            _ if seconds % 60 == 0 => Self::Length((seconds / 60).into(), Some(MINUTE)),
            _ => Self::Length(seconds.into(), Some(SECOND)),
        })
    }

    /// It on the next day, if it is on the clock and over half a day before `earlier`.
    pub(super) fn not_long_before(self, earlier: Self) -> Option<Self> {
        match (self, earlier) {
            (Self::OnClock(own), Self::OnClock(earlier)) if own + DAY_SECONDS / 2 < earlier => {
                Some(Self::OnClock(own + DAY_SECONDS))
            }
            _ => None,
        }
    }
}

/// How a table's times are brought to one unit.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// That unit, and that of a number which names none.
    units: Option<[Unit; 2]>,
    is_clock: bool,
}

impl Scale {
    /// The scale for all these `times`. What is guessed or changed goes into `notes`.
    pub(super) fn of(times: &[Written], notes: &mut Vec<String>) -> Result<Self, String> {
        let lengths = times.iter().filter_map(|time| match *time {
            Written::Length(amount, unit) => Some((amount, unit)),
            Written::OnClock(_) => None,
        });
        let is_clock = lengths.clone().count() < times.len();
        let named = lengths.clone().filter_map(|(_, unit)| unit);
        let bare = lengths.filter(|&(amount, unit)| unit.is_none() && amount != 0.into());
        let [smallest, largest] = match named.clone().min().zip(named.max()) {
            Some((smallest, largest)) if smallest != largest && bare.clone().next().is_some() => {
                return Err(tr!(
                    "times are in both {} and {}, and some name no unit; give each its unit",
                    translated(smallest.name()),
                    translated(largest.name())
                ));
            }
            Some(ends) => ends.into(),
            None if is_clock => {
                let guess = if bare.clone().any(|(amount, _)| amount.decimals > 0) {
                    HOUR
                } else {
                    MINUTE
                };
                notes.push(tr!("beside times of day, the other numbers are taken as {}; a heading such as `burst (h)` or `burst (min)` says otherwise", translated(guess.name())));
                [guess; 2]
            }
            None => {
                return Ok(Self {
                    units: None,
                    is_clock,
                });
            }
        };
        // 8:20 is no decimal number of hours.
        let fits = |unit: &Unit| {
            let scale = Self {
                units: Some([*unit, smallest]),
                is_clock,
            };
            *unit <= smallest
                && times.iter().all(|&time| {
                    scale.amount(time).is_some_and(|amount| {
                        amount.decimals <= 4 || *unit == smallest && !is_clock
                    })
                })
        };
        let candidates = UNITS
            .iter()
            .rev()
            .map(|&(unit, _)| unit)
            .filter(|&unit| !is_clock || unit >= SECOND);
        let unit =
            candidates
                .clone()
                .find(fits)
                .unwrap_or(if is_clock { SECOND } else { smallest });
        if unit != largest {
            notes.push(tr!("all times are given in {}", translated(unit.name())));
        }
        Ok(Self {
            units: Some([unit, smallest]),
            is_clock,
        })
    }

    /// `time` in the table's unit, unless it is too large or too fine for that.
    pub(super) fn amount(self, time: Written) -> Option<Amount> {
        match (time, self.units) {
            (Written::Length(amount, _), None) => Some(amount),
            (Written::Length(amount, own), Some([unit, bare])) => {
                amount.scaled(own.unwrap_or(bare).0, unit.0)
            }
            (Written::OnClock(seconds), units) => {
                Amount::from(seconds).scaled(SECOND.0, units?[0].0)
            }
        }
    }

    pub(super) fn clock(self, wraps: bool) -> Option<Clock> {
        let [unit, _] = self.units.filter(|_| self.is_clock)?;
        Some(Clock {
            unit_seconds: (unit.0 / SECOND.0) as u32,
            wraps,
        })
    }
}

//! The accounting of the MLFQS: rule 11 of `docs/scenarios.md`.
//!
//! An interval follows the policy's own values, so an error too small to see in one update shows
//! once it has added up.

use std::collections::HashMap;

use sched_core::{PriorityCause, TICKS_PER_SECOND};
use sched_locale::{tr, tr_str};

use super::{Check, Referee, Rule};
use crate::interval::Interval;

const TICKS_PER_RANKING: u64 = 4;
/// What rounding may do to a result: one unit with 8 bits of fraction.
const ROUNDING: f64 = 1.0 / 256.0;
/// What it may do to 59/60, if that is kept as a constant: one unit with 10 bits.
const CONSTANT_ROUNDING: f64 = 1.0 / 1000.0;
/// The coarse scales at which 1/60 may be kept as a constant. Each allows two values, rounded down
/// and up. To allow all that lies between would let 1/61 and 1/59 pass.
const COARSE_SCALES: [f64; 4] = [1000.0, 1024.0, 2048.0, 4096.0];
/// What rounding may do to it at any finer scale.
const FINE_ROUNDING: f64 = 1.0 / 8192.0;

/// The part of `value` that can be shown as `hundredths`, rounded up, down or to the nearest.
fn showing(value: Interval, hundredths: i64) -> Option<Interval> {
    const UNDER_ONE: f64 = 0.999_999;
    // Adding a half and dividing towards zero takes a negative number up by as much as this.
    let below = if hundredths <= 0 { 1.5 } else { UNDER_ONE };
    let shown = hundredths as f64;
    value.intersection(Interval::new(
        (shown - below) / 100.0,
        (shown + UNDER_ONE) / 100.0,
    ))
}

/// One thread's `recent_cpu`.
struct Account {
    value: Interval,
    /// The rule that gave it that value, and the value before.
    last_update: (Rule, Interval),
}

/// Whose priority may change now.
#[derive(Default)]
enum Ranking {
    #[default]
    Nobody,
    Only(usize),
    /// For each priority, the latest ready thread to be moved there.
    Everybody(HashMap<i64, usize>),
}

#[derive(Default)]
pub(super) struct Accounting {
    load: Interval,
    /// An account for each thread, indexed by its id.
    accounts: Vec<Account>,
    /// The threads that had not exited by the last whole second.
    open: Vec<usize>,
    /// Who has run since the ranking before this tick.
    charged: Vec<usize>,
    ranking: Ranking,
}

impl Accounting {
    pub(super) fn open_account(&mut self, parent: Option<usize>) {
        let value = parent.map_or_else(Interval::default, |parent| self.accounts[parent].value);
        self.open.push(self.accounts.len());
        self.accounts.push(Account {
            value,
            last_update: (Rule::RecentCpuStart, value),
        });
    }

    pub(super) fn close_ranking(&mut self) {
        if let Ranking::Everybody(_) = std::mem::take(&mut self.ranking) {
            self.charged.clear();
        }
    }

    fn update(&mut self, index: usize, rule: Rule, update: impl FnOnce(Interval) -> Interval) {
        let account = &mut self.accounts[index];
        account.last_update = (rule, account.value);
        account.value = update(account.value);
    }
}

/// What `load` may become, for each sound way to keep 1/60.
fn next_loads(load: Interval, runnable: f64) -> impl Iterator<Item = Interval> {
    let kept = load
        .next_load(Interval::exactly(0))
        .widened(ROUNDING + CONSTANT_ROUNDING * load.high);
    let coarse = COARSE_SCALES
        .into_iter()
        .flat_map(|scale| [f64::floor, f64::ceil].map(|round| (round(scale / 60.0) / scale, 0.0)));
    coarse
        .chain([(1.0 / 60.0, FINE_ROUNDING)])
        .map(move |(sixtieth, margin)| {
            kept.widened(margin * runnable)
                .map(|kept| (kept + sixtieth * runnable).max(0.0))
        })
}

fn shown(hundredths: i64) -> String {
    tr!("the policy reports {:.2}", hundredths as f64 / 100.0)
}

impl Referee<'_> {
    fn is_whole_second(&self) -> bool {
        self.now.0.is_multiple_of(TICKS_PER_SECOND)
    }

    /// A tick, after which the policy reports `load_avg` as `reading`.
    pub(super) fn account_for_tick(&mut self, reading: i64) -> Check {
        if let Some(running) = self.running {
            self.accounting
                .update(running, Rule::RecentCpuTick, |recent| {
                    recent.map(|value| value + 1.0)
                });
            self.accounting.charged.push(running);
        }
        self.read_load_avg(reading)?;
        if self.is_whole_second() {
            self.decay();
            self.unsettled.extend(&self.accounting.open);
        }
        if self.now.0.is_multiple_of(TICKS_PER_RANKING) {
            self.accounting.ranking = Ranking::Everybody(HashMap::new());
            self.unsettled.extend(&self.accounting.charged);
        }
        Ok(())
    }

    fn read_load_avg(&mut self, reading: i64) -> Check {
        let before = self.accounting.load;
        let runnable = (self.ready.len() + usize::from(self.running.is_some())) as f64;
        let (load, narrowed) = match self.is_whole_second() {
            true => (
                before.next_load(Interval::exactly(runnable)),
                next_loads(before, runnable)
                    .filter_map(|load| showing(load, reading))
                    .reduce(Interval::hull),
            ),
            false => (before, showing(before, reading)),
        };
        if let Some(narrowed) = narrowed {
            self.accounting.load = narrowed;
            return Ok(());
        }
        let expected = match self.is_whole_second() {
            true => {
                tr!("load_avg goes from {before} to {load}, with {runnable} running or ready")
            }
            false => tr!("load_avg stays at {load}"),
        };
        self.broken(Rule::LoadAvg, expected, shown(reading))
    }

    fn decay(&mut self) {
        let factor = self.accounting.load.decay_factor().widened(ROUNDING);
        let mut open = std::mem::take(&mut self.accounting.open);
        open.retain(|&index| self.threads[index].is_alive);
        for &index in &open {
            let nice = self.threads[index].nice as f64;
            self.accounting
                .update(index, Rule::RecentCpuDecay, |recent| {
                    recent
                        .times(factor)
                        .map(|value| value + nice)
                        .widened(ROUNDING)
                });
        }
        self.accounting.open = open;
    }

    pub(super) fn read_recent_cpu(&mut self, index: usize, reading: i64) -> Check {
        let account = &mut self.accounting.accounts[index];
        let (value, (rule, before)) = (account.value, account.last_update);
        if let Some(narrowed) = showing(value, reading) {
            (account.value, account.last_update) = (narrowed, (Rule::RecentCpuTick, narrowed));
            return Ok(());
        }
        let (name, nice, load) = (
            self.name(index),
            self.threads[index].nice,
            self.accounting.load,
        );
        let expected = match rule {
            Rule::RecentCpuDecay => tr!(
                "the recent_cpu of {name} goes from {before} to {value}, with load_avg {load} and nice {nice}"
            ),
            _ => tr!("the recent_cpu of {name} is {value}"),
        };
        self.broken(rule, expected, shown(reading))
    }

    pub(super) fn set_nice(&mut self, index: usize, nice: i64) {
        self.threads[index].nice = nice;
        self.accounting.ranking = Ranking::Only(index);
        self.unsettled.push(index);
    }

    /// Whether the priority of `index` may change now, and in this order.
    pub(super) fn check_ranking(&mut self, index: usize, to: i64, cause: PriorityCause) -> Check {
        // On a whole second a policy may rank a thread that has run both before the decay and
        // after it, and the core then keeps the place of the first request.
        let has_fixed_place = self.threads[index].ready_turn.is_some()
            && !(self.is_whole_second() && self.accounting.charged.contains(&index));
        let (rule, passed) = match &mut self.accounting.ranking {
            _ if cause != PriorityCause::Policy => (Rule::MlfqsOwnsPriorities, None),
            Ranking::Only(only) if *only == index => return Ok(()),
            // The order shows only among ready threads that end up with one priority.
            Ranking::Everybody(_) if !has_fixed_place => return Ok(()),
            Ranking::Everybody(latest) => {
                match latest.insert(to, index).filter(|&latest| latest > index) {
                    None => return Ok(()),
                    younger => (Rule::PriorityOrder, younger),
                }
            }
            _ => (Rule::PriorityMoment, None),
        };
        let name = self.name(index);
        match passed {
            Some(younger) => self.broken(
                rule,
                tr!(
                    "{name} joins the ready threads of priority {to} before {}",
                    self.name(younger)
                ),
                tr_str!("it joins them afterwards"),
            ),
            None => self.broken(
                rule,
                tr!("{name} keeps priority {}", self.threads[index].priority),
                tr!("it gets priority {to}"),
            ),
        }
    }

    pub(super) fn check_formula(&self, index: usize) -> Check {
        let (recent, nice) = (
            self.accounting.accounts[index].value,
            self.threads[index].nice,
        );
        // A quarter of a whole number is exact with any fraction. Any other may be rounded.
        let margin = if recent.low == recent.high {
            0.0
        } else {
            4.0 * ROUNDING
        };
        let formula = |recent: Interval| {
            recent
                .priority(Interval::exactly(nice as f64))
                .map(|exact| exact.floor().clamp(0.0, 63.0))
        };
        let (allowed, actual) = (
            formula(recent.widened(margin)),
            self.threads[index].priority,
        );
        if (allowed.low..=allowed.high).contains(&(actual as f64)) {
            return Ok(());
        }
        let expected = formula(Interval::exactly(recent.low.midpoint(recent.high))).low;
        self.broken(
            Rule::PriorityFormula,
            tr!(
                "{} has priority {expected}, from recent_cpu {recent} and nice {nice}",
                self.name(index)
            ),
            tr!("it has priority {actual}"),
        )
    }

    pub(super) fn check_ticks_may_be_skipped(&self, ticks: u64) -> Check {
        let is_blank = self.accounting.load.high == 0.0 && self.accounting.open.is_empty();
        if !self.rules.mlfqs || is_blank || ticks == 0 {
            return Ok(());
        }
        let actual = tr!("{ticks} ticks pass without one, because `needs_ticks` is false");
        self.broken(
            Rule::EveryTick,
            tr_str!("each tick brings a call of `on_tick`"),
            actual,
        )
    }
}

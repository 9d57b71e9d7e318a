//! The MLFQS's figures, each as the range in which a right solution can have it.
//!
//! The ranges allow for fixed point, for rounding a priority either way, and for any order of the
//! updates that fall on one tick. Each reading narrows them again.

use sched_core::{Priority, TICKS_PER_SECOND};
use sched_scenario::calls::{Call, Readings};

use super::{
    record::Thread,
    violation::{Quantity, Symptom},
};
use crate::{Rule, interval::Interval, rule::RuleSet};

/// The relative error of one update. That of 17.14 fixed point is less than a tenth of it.
const ERROR: f64 = 0.001;
/// Above this, 100 times a value overflows the 17.14 format that the assignment suggests.
const LARGEST_READABLE: f64 = 1_300.0;
/// The same for the 16.16 format, which many choose.
const LARGEST_READABLE_IN_16_BITS: f64 = 327.0;
const ANYTHING: Interval = Interval::new(-1e6, 1e6);
const HIGHEST: f64 = Priority::MAX.get() as f64;

/// The rules by which recent_cpu follows the load.
pub(super) const RULES_OF_DECAY: [Rule; 2] = [Rule::RecentCpuTick, Rule::RecentCpuEachSecond];

fn with_rounding_error(value: Interval) -> Interval {
    Interval::new(
        value.low - ERROR * (1.0 + value.low.abs()),
        value.high + ERROR * (1.0 + value.high.abs()),
    )
}

/// Narrows `known` to what lies within `slack` of `reading`, or else says which readings were possible.
fn narrow(known: &mut Interval, reading: i32, scale: f64, slack: f64) -> Result<(), (i32, i32)> {
    let possible = known.map(|value| value * scale).widened(slack);
    let mut shown = Interval::exactly(reading).widened(slack);
    // Some courses hand out a `fix_round` that adds a half and divides towards zero, which takes a negative number up by more.
    shown.low -= if slack > 0.0 && reading <= 0 {
        1.0
    } else {
        0.0
    };
    let shown = shown.map(|value| value / scale);
    *known = known
        .intersection(shown)
        .ok_or((possible.low.ceil() as i32, possible.high.floor() as i32))?;
    Ok(())
}

#[derive(Clone, Copy)]
struct Account {
    nice: Interval,
    recent_cpu: Interval,
    priority: Interval,
    /// Whether it has done something after which an excused rule lets its priority be anything.
    is_unconstrained: bool,
    /// Whether an excused rule lets it still have the priority that it was created with.
    may_have_first_priority: bool,
}

pub(super) struct Accounting {
    excused: RuleSet,
    /// Whether an excused getter may give 0 for a small load. A solution that never works the load out gives 0 too,
    /// so the probes of `load-avg` allow it only while recent_cpu is checked, whose decay depends on the load.
    may_round_load_to_zero: bool,
    load_avg: Interval,
    threads: Vec<Account>,
}

impl Account {
    fn formula(&self, excused: RuleSet) -> Interval {
        let exact = self.recent_cpu.priority(self.nice);
        let (low, high) = (exact.low.floor(), exact.high.ceil());
        match excused.has(Rule::MlfqsClamps) && (low < 0.0 || high > HIGHEST) {
            true => ANYTHING,
            false => Interval::new(low.clamp(0.0, HIGHEST), high.clamp(0.0, HIGHEST)),
        }
    }
}

impl Accounting {
    /// The accounting of a kernel that has only its first thread.
    pub(super) fn new(excused: RuleSet, is_probe_of_load: bool) -> Self {
        let zero = Interval::exactly(0);
        let is_decay_checked = !excused.intersects(RULES_OF_DECAY.into_iter().collect());
        let mut accounting = Self {
            excused,
            may_round_load_to_zero: is_decay_checked || !is_probe_of_load,
            load_avg: if excused.has(Rule::LoadAvg) {
                ANYTHING
            } else {
                zero
            },
            threads: Vec::new(),
        };
        accounting.create(Account {
            nice: zero,
            recent_cpu: zero,
            priority: zero,
            may_have_first_priority: false,
            is_unconstrained: false,
        });
        accounting
    }

    fn unless(&self, rule: Rule, interval: Interval) -> Interval {
        if self.excused.has(rule) {
            ANYTHING
        } else {
            interval
        }
    }

    fn create(&mut self, parent: Account) {
        let mut account = Account {
            nice: self.unless(Rule::NiceInherited, parent.nice),
            recent_cpu: self.unless(Rule::RecentCpuInherited, parent.recent_cpu),
            is_unconstrained: false,
            ..parent
        };
        account.priority = account.formula(self.excused);
        account.may_have_first_priority = self.excused.has(Rule::MlfqsFirstPriority);
        if account.may_have_first_priority {
            account.priority = account.priority.hull(Interval::new(0.0, HIGHEST));
        }
        self.threads.push(account);
    }

    /// How many threads have been created.
    pub(super) fn threads(&self) -> usize {
        self.threads.len()
    }

    /// The least and the most that the priority of `thread` can be.
    pub(super) fn priority(&self, thread: Thread) -> (i32, i32) {
        let account = &self.threads[thread];
        let Interval { low, high } = if account.is_unconstrained {
            ANYTHING
        } else {
            self.unless(Rule::MlfqsFormula, account.priority)
        };
        (low as i32, high as i32)
    }

    pub(super) fn begin(&mut self, thread: Thread, call: Call) {
        let (excused, account) = (self.excused, &mut self.threads[thread]);
        if excused.has(Rule::RecentCpuTick) {
            // Any call may then change it, and the priority with it.
            account.recent_cpu = ANYTHING;
            account.priority = account.priority.hull(account.formula(excused));
        }
        match call {
            Call::Spawn(_) => {
                let parent = *account;
                self.create(parent);
            }
            Call::SetNice(_) if excused.has(Rule::SetNice) => {
                (account.nice, account.priority) = (ANYTHING, ANYTHING)
            }
            Call::SetNice(nice) => {
                account.nice = Interval::exactly(nice);
                account.priority = account.formula(excused);
            }
            Call::SetPriority(_) => {
                account.is_unconstrained |= excused.has(Rule::MlfqsIgnoresSetPriority)
            }
            Call::Acquire(_) | Call::TryAcquire { .. } => {
                account.is_unconstrained |= excused.has(Rule::MlfqsDoesNotDonate)
            }
            _ => {}
        }
    }

    /// The tick that makes the clock `now`. The threads that run or are ready number from `ready.0` to `ready.1`.
    pub(super) fn tick(
        &mut self,
        now: u64,
        running: Option<Thread>,
        ready: impl FnOnce() -> (usize, usize),
    ) {
        let excused = self.excused;
        let decay = now.is_multiple_of(TICKS_PER_SECOND).then(|| {
            let (before, (fewest, most)) = (self.load_avg, ready());
            let mean = before.next_load(Interval::new(fewest as f64, most as f64));
            self.load_avg = self.unless(Rule::LoadAvg, with_rounding_error(mean));
            self.load_avg.hull(before).decay_factor()
        });
        let is_fourth = now.is_multiple_of(4);
        for (thread, account) in self.threads.iter_mut().enumerate() {
            let is_running = running == Some(thread);
            if !is_running && !is_fourth && !excused.has(Rule::MlfqsFourthTick) {
                continue;
            }
            let (charge, mut formula) = (
                Interval::exactly(u8::from(is_running)),
                account.formula(excused),
            );
            let charged = if excused.has(Rule::RecentCpuTick) {
                ANYTHING
            } else {
                account.recent_cpu.plus(charge)
            };
            account.recent_cpu = match decay {
                Some(_) if excused.has(Rule::RecentCpuEachSecond) => ANYTHING,
                Some(factor) => {
                    formula = formula.hull(
                        Account {
                            recent_cpu: charged,
                            ..*account
                        }
                        .formula(excused),
                    );
                    with_rounding_error(
                        charged
                            .times(factor)
                            .hull(account.recent_cpu.times(factor).plus(charge))
                            .plus(account.nice),
                    )
                }
                None => charged,
            };
            formula = formula.hull(account.formula(excused));
            if excused.has(Rule::MlfqsFourthTick)
                || (excused.has(Rule::MlfqsEveryThread) && !is_running)
            {
                account.priority = account.priority.hull(formula);
            } else if is_fourth {
                (account.priority, account.may_have_first_priority) = (formula, false);
            }
        }
    }

    /// Holds what `thread` has read against the accounting.
    pub(super) fn read(&mut self, thread: Thread, readings: Readings) -> Result<(), Symptom> {
        let misread = |quantity: Quantity, value: i32| {
            move |(low, high): (i32, i32)| Symptom::Misread {
                thread,
                quantity,
                value,
                allowed: low..=high,
            }
        };
        let may_misreport = self.excused.has(Rule::Hundredths);
        let slack = |reading: i32, known: Interval, may_be_zero: bool| match may_misreport {
            // It may have rounded, or dropped the fraction, before multiplying.
            true if reading % 100 == 0
                && (reading != 0 || may_be_zero)
                && known.magnitude() * 100.0 + 50.0 >= f64::from(reading).abs() =>
            {
                100.0
            }
            // It may have dropped the fraction, and even taken a half away first.
            true => 1.51,
            // A hair more than a half, for a value that lies just between two hundredths.
            false => 0.51,
        };
        let Readings {
            priority,
            nice,
            recent_cpu,
            load_avg,
        } = readings;
        let account = &mut self.threads[thread];
        narrow(&mut account.nice, nice, 1.0, 0.0).map_err(misread(Quantity::Nice, nice))?;
        let load_slack = slack(load_avg, self.load_avg, self.may_round_load_to_zero);
        narrow(&mut self.load_avg, load_avg, 100.0, load_slack)
            .map_err(misread(Quantity::LoadAvg, load_avg))?;
        let is_unknown = account.recent_cpu.high - account.recent_cpu.low > LARGEST_READABLE;
        let largest = if may_misreport {
            LARGEST_READABLE_IN_16_BITS
        } else {
            LARGEST_READABLE
        };
        if is_unknown || account.recent_cpu.magnitude() < largest {
            let slack = slack(
                recent_cpu,
                account.recent_cpu,
                account.recent_cpu.magnitude() < 1.0,
            );
            narrow(&mut account.recent_cpu, recent_cpu, 100.0, slack)
                .map_err(misread(Quantity::RecentCpu, recent_cpu))?;
        }
        if account.is_unconstrained || self.excused.has(Rule::MlfqsFormula) {
            return Ok(());
        }
        // The first priority may be put right at any moment, as by a lock's release.
        if account.may_have_first_priority {
            account.priority = account.priority.hull(account.formula(self.excused));
        }
        narrow(&mut account.priority, priority, 1.0, 0.0)
            .map_err(misread(Quantity::Priority, priority))
    }
}

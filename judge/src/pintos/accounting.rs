//! The MLFQS's figures, each as the range in which a right solution can have it.
//!
//! The ranges allow for fixed point, for rounding a priority either way, and for any order of the
//! updates that fall on one tick. Each reading narrows them again.

use sched_core::{Priority, TICKS_PER_SECOND};
use sched_scenario::calls::{Call, Readings};

use super::{
    record::Thread,
    violation::{Quantity, RuleSet, Symptom},
};
use crate::Rule;

/// The relative error of one update. That of 17.14 fixed point is less than a tenth of it.
const ERROR: f64 = 0.001;
/// Above this, 100 times a value overflows the 17.14 format that the assignment suggests.
const LARGEST_READABLE: f64 = 1_300.0;
const ANYTHING: Span = Span(-1e6, 1e6);
const HIGHEST: f64 = Priority::MAX.get() as f64;

/// The least and the most that a figure can be.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Span(f64, f64);

impl Span {
    fn exactly(value: impl Into<f64>) -> Self {
        let value = value.into();
        Self(value, value)
    }

    fn or(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }

    fn times(self, other: Self) -> Self {
        let products = [self.0 * other.1, self.1 * other.0, self.1 * other.1];
        products
            .into_iter()
            .map(Self::exactly)
            .fold(Self::exactly(self.0 * other.0), Self::or)
    }

    fn with_rounding_error(self) -> Self {
        Self(
            self.0 - ERROR * (1.0 + self.0.abs()),
            self.1 + ERROR * (1.0 + self.1.abs()),
        )
    }

    /// Narrows it to what lies within `slack` of `value`, or else says which readings were possible.
    fn read(&mut self, value: i32, scale: f64, slack: f64) -> Result<(), (i32, i32)> {
        let value = f64::from(value);
        let narrowed = Self(
            self.0.max((value - slack) / scale),
            self.1.min((value + slack) / scale),
        );
        if narrowed.0 > narrowed.1 {
            return Err((
                (self.0 * scale - slack).ceil() as i32,
                (self.1 * scale + slack).floor() as i32,
            ));
        }
        *self = narrowed;
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Account {
    nice: Span,
    recent_cpu: Span,
    priority: Span,
    /// Whether it has done something after which an excused rule lets its priority be anything.
    is_unconstrained: bool,
}

pub(super) struct Accounting {
    excused: RuleSet,
    load_avg: Span,
    threads: Vec<Account>,
}

impl Account {
    fn formula(&self, excused: RuleSet) -> Span {
        let weighted = self
            .recent_cpu
            .times(Span::exactly(-0.25))
            .plus(self.nice.times(Span::exactly(-2)));
        let (low, high) = (
            (HIGHEST + weighted.0).floor(),
            (HIGHEST + weighted.1).ceil(),
        );
        match excused.has(Rule::MlfqsClamps) && (low < 0.0 || high > HIGHEST) {
            true => ANYTHING,
            false => Span(low.clamp(0.0, HIGHEST), high.clamp(0.0, HIGHEST)),
        }
    }
}

impl Accounting {
    /// The accounting of a kernel that has only its first thread.
    pub(super) fn new(excused: RuleSet) -> Self {
        let zero = Span::exactly(0);
        let mut accounting = Self {
            excused,
            load_avg: zero,
            threads: Vec::new(),
        };
        accounting.create(Account {
            nice: zero,
            recent_cpu: zero,
            priority: zero,
            is_unconstrained: false,
        });
        accounting
    }

    fn unless(&self, rule: Rule, span: Span) -> Span {
        if self.excused.has(rule) {
            ANYTHING
        } else {
            span
        }
    }

    fn create(&mut self, parent: Account) {
        let mut account = Account {
            nice: self.unless(Rule::NiceInherited, parent.nice),
            recent_cpu: self.unless(Rule::RecentCpuInherited, parent.recent_cpu),
            is_unconstrained: false,
            ..parent
        };
        account.priority = self.unless(Rule::MlfqsFirstPriority, account.formula(self.excused));
        self.threads.push(account);
    }

    /// How many threads have been created.
    pub(super) fn threads(&self) -> usize {
        self.threads.len()
    }

    /// The least and the most that the priority of `thread` can be.
    pub(super) fn priority(&self, thread: Thread) -> (i32, i32) {
        let account = &self.threads[thread];
        let Span(low, high) = if account.is_unconstrained {
            ANYTHING
        } else {
            self.unless(Rule::MlfqsFormula, account.priority)
        };
        (low as i32, high as i32)
    }

    pub(super) fn begin(&mut self, thread: Thread, call: Call) {
        let (excused, account) = (self.excused, &mut self.threads[thread]);
        match call {
            Call::Spawn(_) => {
                let parent = *account;
                self.create(parent);
            }
            Call::SetNice(_) if excused.has(Rule::SetNice) => {
                (account.nice, account.priority) = (ANYTHING, ANYTHING)
            }
            Call::SetNice(nice) => {
                account.nice = Span::exactly(nice);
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
            let mean = before
                .times(Span::exactly(59.0 / 60.0))
                .plus(Span(fewest as f64 / 60.0, most as f64 / 60.0));
            self.load_avg = self.unless(Rule::LoadAvg, mean.with_rounding_error());
            let factor = |load: f64| 2.0 * load.max(0.0) / (2.0 * load.max(0.0) + 1.0);
            let Span(low, high) = self.load_avg.or(before);
            Span(factor(low), factor(high))
        });
        let is_fourth = now.is_multiple_of(4);
        for (thread, account) in self.threads.iter_mut().enumerate() {
            let is_running = running == Some(thread);
            if !is_running && !is_fourth && !excused.has(Rule::MlfqsFourthTick) {
                continue;
            }
            let (charge, mut formula) = (
                Span::exactly(u8::from(is_running)),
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
                    formula = formula.or(Account {
                        recent_cpu: charged,
                        ..*account
                    }
                    .formula(excused));
                    charged
                        .times(factor)
                        .or(account.recent_cpu.times(factor).plus(charge))
                        .plus(account.nice)
                        .with_rounding_error()
                }
                None => charged,
            };
            formula = formula.or(account.formula(excused));
            if excused.has(Rule::MlfqsFourthTick)
                || (excused.has(Rule::MlfqsEveryThread) && !is_running)
            {
                account.priority = account.priority.or(formula);
            } else if is_fourth {
                account.priority = formula;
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
                lawful: low..=high,
            }
        };
        // A hair more than a half, for a value that lies just between two hundredths.
        let slack = if self.excused.has(Rule::Hundredths) {
            1.0
        } else {
            0.51
        };
        let Readings {
            priority,
            nice,
            recent_cpu,
            load_avg,
        } = readings;
        let account = &mut self.threads[thread];
        account
            .nice
            .read(nice, 1.0, 0.0)
            .map_err(misread(Quantity::Nice, nice))?;
        self.load_avg
            .read(load_avg, 100.0, slack)
            .map_err(misread(Quantity::LoadAvg, load_avg))?;
        let is_unknown = account.recent_cpu.1 - account.recent_cpu.0 > LARGEST_READABLE;
        if is_unknown
            || account.recent_cpu.0.abs().max(account.recent_cpu.1.abs()) < LARGEST_READABLE
        {
            account
                .recent_cpu
                .read(recent_cpu, 100.0, slack)
                .map_err(misread(Quantity::RecentCpu, recent_cpu))?;
        }
        if account.is_unconstrained || self.excused.has(Rule::MlfqsFormula) {
            return Ok(());
        }
        account
            .priority
            .read(priority, 1.0, 0.0)
            .map_err(misread(Quantity::Priority, priority))
    }
}

//! Follows a run of the lab's policies, and names the rules that it breaks.
//!
//! It judges the run's own course, not its likeness to a reference, and uses no code of the stock
//! policies. It trusts the core, which reports each question that it puts to a policy.
//!
//! Its state follows what the policy did, and not what it should have done. So after a wrong choice
//! among threads or a wrong priority they are still true, and judging goes on: one rule that an
//! instructor waives must not hide the others. Any other violation ends the judging.

mod accounting;
pub(crate) mod claims;
mod donation;
mod events;
mod queues;
mod rulebook;
mod stealing;

use std::{
    collections::{BTreeMap, HashMap},
    fmt,
};

use accounting::Accounting;
use claims::ClaimChecker;
pub use claims::Claims;
pub use rulebook::Rulebook;
use sched_core::{Event, Evidence, Object, Scrutiny, Sink, ThreadId, Tick};
use sched_locale::{tr, tr_str, tr_write};
use sched_scenario::{Note, Recorder};
use sched_trace::{Excerpt, Item, Recording, Run, View, list};

use crate::Rule;

/// A rule that a run broke.
#[derive(Clone, Debug)]
pub struct Violation {
    /// The rule that was broken.
    pub rule: Rule,
    /// The tick at which it was broken.
    pub tick: Tick,
    /// What should have happened.
    pub expected: String,
    /// What happened instead.
    pub actual: String,
    /// How many items of the run came before it.
    position: usize,
    /// Under the MLFQS, what the policy last reported.
    readings: Option<String>,
}

type Check = Result<(), Violation>;

/// A thread, by the rules.
struct TrackedThread {
    base: i64,
    priority: i64,
    nice: i64,
    /// The thread's `recent_cpu` in hundredths, as the policy last reported it.
    recent_cpu_x100: i64,
    is_alive: bool,
    /// Its turn among its equals, while it is ready.
    ready_turn: Option<u64>,
    /// When its sleep or time-out is due, and its turn among those due then.
    timer: Option<(Tick, u64)>,
    waits_for: Option<Object>,
    holds: Vec<Object>,
}

/// A recorder that judges.
pub struct Referee<'s> {
    rules: Rulebook,
    run: Run<'s>,
    recording: Recording,
    /// The first violation of each rule, in the order in which they came.
    violations: Vec<Violation>,
    /// Whether a violation has left the accounting of no further use.
    has_given_up: bool,
    now: Tick,
    /// The threads, indexed by id.
    threads: Vec<TrackedThread>,
    running: Option<usize>,
    slice_began: Tick,
    /// Counts the times that a thread has joined any queue.
    turns: u64,
    /// The ready threads in the order in which they must run: by negated priority, and then by turn.
    ready: BTreeMap<(i64, u64), usize>,
    timers: BTreeMap<(Tick, u64), usize>,
    /// The longest waiter first.
    waiters: HashMap<Object, Vec<usize>>,
    holders: HashMap<Object, usize>,
    /// The threads whose priority is to be checked once the step under way is complete.
    unsettled: Vec<usize>,
    accounting: Accounting,
    claim_checker: ClaimChecker,
    /// Whose turn it is for a new thread.
    next_cpu: usize,
    /// The load average in hundredths, as the policy last reported it.
    load_avg_x100: i64,
}

impl<'s> Referee<'s> {
    /// A referee for `run`, which has not begun.
    pub fn new(run: Run<'s>, rules: Rulebook) -> Self {
        // No event tells of a thread's own tickets.
        let has_tickets = run
            .scenario()
            .is_some_and(|scenario| scenario.program().has_tickets());
        Self {
            claim_checker: ClaimChecker::new(
                rules.claims.filter(|_| !has_tickets).unwrap_or_default(),
            ),
            rules,
            run,
            recording: Recording::default(),
            violations: Vec::new(),
            has_given_up: false,
            now: Tick(0),
            threads: Vec::new(),
            running: None,
            slice_began: Tick(0),
            turns: 0,
            ready: BTreeMap::new(),
            timers: BTreeMap::new(),
            waiters: HashMap::new(),
            holders: HashMap::new(),
            unsettled: Vec::new(),
            accounting: Accounting::default(),
            next_cpu: 0,
            load_avg_x100: 0,
        }
    }

    /// The first violation of each rule that has been broken so far, the earliest first.
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// One of its violations in full, with the trace around it.
    pub fn explain(&self, violation: &Violation) -> String {
        let excerpt = Excerpt::around(
            &self.run,
            &self.recording,
            violation.position,
            violation.tick,
        );
        let is_last = self
            .violations
            .last()
            .is_some_and(|last| last.rule == violation.rule);
        let gap = match self.has_given_up && is_last && violation.rule != Rule::NoCrash {
            true => {
                tr_str!(
                    "\nnot judged: the rest of each run that breaks this rule. Fix it, and look again."
                )
            }
            false => "",
        };
        format!("{violation}\n{excerpt}{gap}")
    }

    /// Notes a violation after which judging can go on.
    fn go_on(&mut self, check: Check) {
        let is_new = |violation: &Violation| {
            self.violations
                .iter()
                .all(|earlier| earlier.rule != violation.rule)
        };
        let violation = check.err().filter(is_new);
        self.violations.extend(violation);
    }

    /// The run, and all its items.
    pub fn finish(self) -> (Run<'s>, Recording) {
        (self.run, self.recording)
    }

    fn broken(&self, rule: Rule, expected: impl fmt::Display, actual: impl fmt::Display) -> Check {
        Err(Violation {
            rule,
            tick: self.now,
            expected: expected.to_string(),
            actual: actual.to_string(),
            position: self.recording.item_count(),
            readings: self.rules.mlfqs.then(|| self.readings()),
        })
    }

    fn name(&self, index: usize) -> impl fmt::Display {
        self.run.name(ThreadId(index as u64))
    }

    /// A thread with its priority, as in "a (priority 31)".
    fn ranked(&self, index: usize) -> String {
        tr!(
            "{} (priority {})",
            self.name(index),
            self.threads[index].priority
        )
    }

    fn readings(&self) -> String {
        let shown = |hundredths: i64| format!("{:.2}", hundredths as f64 / 100.0);
        let live = self
            .threads
            .iter()
            .enumerate()
            .filter(|(_, thread)| thread.is_alive);
        let threads = live.map(|(index, thread)| {
            format!(
                "{} {} (nice {})",
                self.name(index),
                shown(thread.recent_cpu_x100),
                thread.nice
            )
        });
        format!(
            "load_avg {}; recent_cpu: {}",
            shown(self.load_avg_x100),
            list(threads, ", ")
        )
    }

    /// The events come from a student's process, so one that names no live thread is refused.
    fn index(&self, thread: impl Into<Option<ThreadId>>) -> Result<usize, Violation> {
        let index = thread
            .into()
            .and_then(|thread| usize::try_from(thread.0).ok());
        match index.filter(|&index| {
            self.threads
                .get(index)
                .is_some_and(|thread| thread.is_alive)
        }) {
            Some(index) => Ok(index),
            None => self
                .broken(
                    Rule::NoCrash,
                    tr_str!("events name live threads"),
                    tr_str!("one does not"),
                )
                .map(|()| 0),
        }
    }

    fn on_cpu(&self) -> Result<usize, Violation> {
        self.index(self.running.map(|running| ThreadId(running as u64)))
    }

    fn judge(&mut self, tick: Tick, judge: impl FnOnce(&mut Self) -> Check) {
        if !self.has_given_up {
            let check = self.advance(tick).and_then(|()| judge(self));
            self.has_given_up = check.is_err();
            self.go_on(check);
        }
    }

    fn advance(&mut self, tick: Tick) -> Check {
        if self.rules.stealing {
            self.check_idling(tick)?;
        }
        if tick > self.now {
            self.settle();
            self.check_timers(Tick(tick.0 - 1))?;
            let before = std::mem::replace(&mut self.now, tick);
            self.check_claims(before);
        }
        Ok(())
    }

    /// The step under way is complete. Within it, priorities may have changed in any order.
    fn settle(&mut self) {
        self.accounting.close_ranking();
        if self.unsettled.is_empty() {
            return;
        }
        let mut unsettled = std::mem::take(&mut self.unsettled);
        unsettled.sort_unstable();
        unsettled.dedup();
        unsettled.retain(|&index| self.threads[index].is_alive);
        for index in unsettled {
            self.go_on(match self.rules.mlfqs {
                true => self.check_formula(index),
                false => self.check_donation(index),
            });
        }
    }

    /// Something happens that comes after the timer interrupt.
    fn begin_step(&mut self) -> Check {
        self.settle();
        self.check_timers(self.now)
    }
}

impl Sink for Referee<'_> {
    fn record(&mut self, tick: Tick, event: Event) {
        self.judge(tick, |referee| referee.follow_event(event));
        self.recording.see(&self.run, tick, Item::Event(event));
        self.run.record(tick, event);
    }

    fn scrutiny(&self) -> Scrutiny {
        if self.rules.mlfqs {
            Scrutiny::Accounting
        } else {
            Scrutiny::Decisions
        }
    }

    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        self.judge(tick, |referee| referee.follow_evidence(evidence));
    }
}

impl Recorder for Referee<'_> {
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        self.run.note(tick, note);
        match note {
            Note::End(_) | Note::Crash(_) => self.judge(tick, |referee| referee.close(note)),
            Note::Log(_) | Note::Call(_) => {}
            _ => self.judge(tick, Self::begin_step),
        }
        self.recording.see(&self.run, tick, Item::Note(note));
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            rule,
            tick,
            expected,
            actual,
            ..
        } = self;
        tr_write!(
            f,
            "rule broken at tick {tick}: {rule}.\n  should: {expected}\n  did:    {actual}"
        )?;
        self.readings
            .iter()
            .try_for_each(|readings| tr_write!(f, "\n  with:   {readings}"))
    }
}

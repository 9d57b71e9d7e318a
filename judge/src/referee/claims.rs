//! Holding a ready policy to what it claims, on one CPU.

use std::{collections::BTreeMap, ops::RangeInclusive};

use sched_core::{Event, Nice, ThreadId, Tick, WakeCause};
use sched_locale::tr;
use sched_plan::names::Policy;
use sched_policies::Property;

use super::Referee;
use crate::Rule;

/// The slices in both claims. Any fair policy in use stays well within it, and one that drifts soon does not.
const LEEWAY: u64 = 25;
/// The claims are for weights that differ by at most ten times. A run that leaves these is not held to them.
pub(crate) const NICES: RangeInclusive<i64> = -5..=5;
pub(crate) const PRIORITIES: RangeInclusive<i64> = 6..=63;
/// Shares are compared in pairs, so not in a crowd.
const MOST_THREADS: usize = 16;

/// What a ready policy claims.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Claims {
    bounded_waiting: bool,
    by_nice: bool,
    by_tickets: bool,
}

impl Claims {
    /// The claims of `policy`.
    pub fn of(policy: Policy) -> Self {
        Self {
            bounded_waiting: policy.has(Property::BoundedWaiting),
            by_nice: policy.has(Property::SharesByNice),
            by_tickets: policy.has(Property::SharesByTickets),
        }
    }
}

struct LiveThread {
    nice: Nice,
    priority: i64,
    /// Since when it has not run, while it is runnable.
    waits_since: Option<Tick>,
}

/// How far one thread's weighted CPU time is ahead of another's, and the extremes that this has had.
#[derive(Clone, Copy, Default)]
struct Lead {
    now: f64,
    least: (f64, Tick),
    most: (f64, Tick),
}

/// The live threads, for as long as the claims apply to the run.
#[derive(Default)]
pub(super) struct ClaimChecker {
    claims: Claims,
    threads: BTreeMap<ThreadId, LiveThread>,
    running: Option<ThreadId>,
    /// For each two runnable threads, since they both have been so with their present weights.
    leads: BTreeMap<(ThreadId, ThreadId), Lead>,
    /// The most threads that have been alive at once.
    peak: usize,
}

impl ClaimChecker {
    pub(super) fn new(claims: Claims) -> Self {
        Self {
            claims,
            ..Self::default()
        }
    }

    fn weight(&self, thread: ThreadId) -> f64 {
        let LiveThread { nice, priority, .. } = self.threads[&thread];
        (if self.claims.by_nice {
            nice.weight()
        } else {
            priority + 1
        }) as f64
    }

    /// `change` makes `thread` runnable or not, or changes its weight, so its shares count afresh.
    fn change(&mut self, thread: Option<ThreadId>, change: impl FnOnce(&mut LiveThread)) {
        let Some(live) = thread.and_then(|thread| self.threads.get_mut(&thread)) else {
            return;
        };
        change(live);
        if !NICES.contains(&live.nice.into()) || !PRIORITIES.contains(&live.priority) {
            self.claims = Claims::default();
        }
        self.leads
            .retain(|&(one, other), _| Some(one) != thread && Some(other) != thread);
    }

    pub(super) fn follow(&mut self, now: Tick, event: Event) {
        match event {
            _ if self.claims == Claims::default() => {}
            Event::Create {
                thread,
                priority,
                nice,
                ..
            } => {
                self.threads.insert(
                    thread,
                    LiveThread {
                        nice,
                        priority: priority.into(),
                        waits_since: Some(now),
                    },
                );
                self.peak = self.peak.max(self.threads.len());
                self.change(Some(thread), |_| {});
                if self.peak > MOST_THREADS {
                    self.claims = Claims::default();
                }
            }
            Event::Switch { to, .. } => self.running = to,
            Event::Sleep { polls: true, .. }
            | Event::Wake {
                cause: WakeCause::Polled,
                ..
            } => self.claims = Claims::default(),
            Event::Sleep { .. } | Event::Block { .. } => {
                self.change(self.running, |own| own.waits_since = None)
            }
            Event::Wake { thread, .. } => {
                self.change(Some(thread), |own| own.waits_since = Some(now))
            }
            Event::SetNice(nice) => self.change(self.running, |own| own.nice = nice),
            Event::Priority { thread, to, .. } if self.claims.by_tickets => {
                self.change(Some(thread), |own| own.priority = to.into())
            }
            Event::Exit => {
                self.change(self.running, |_| {});
                self.threads
                    .retain(|&thread, _| Some(thread) != self.running);
            }
            _ => {}
        }
    }
}

impl Referee<'_> {
    /// The running thread has had the CPU from the last event at `from` until now.
    pub(super) fn check_claims(&mut self, from: Tick) {
        let (now, claim_checker) = (self.now, &mut self.claim_checker);
        if claim_checker.claims == Claims::default() {
            return;
        }
        if let Some(running) = claim_checker
            .running
            .and_then(|running| claim_checker.threads.get_mut(&running))
        {
            running.waits_since = Some(now);
        }
        let runnable: Vec<(ThreadId, Tick)> = claim_checker
            .threads
            .iter()
            .filter_map(|(&thread, own)| Some((thread, own.waits_since?)))
            .collect();
        let bound = LEEWAY * self.rules.slice * claim_checker.peak as u64;
        let starved = runnable
            .iter()
            .find(|(_, since)| claim_checker.claims.bounded_waiting && now.since(*since) > bound);
        if let Some(&(thread, since)) = starved {
            let (name, waited) = (self.run.name(thread).to_string(), now.since(since));
            self.go_on(self.broken(
                Rule::BoundedWaiting,
                tr!("{name}, which is ready since tick {since}, runs within {bound} ticks"),
                tr!("it has waited for {waited}"),
            ));
        }
        if self.claim_checker.claims.by_nice || self.claim_checker.claims.by_tickets {
            for (position, &(one, _)) in runnable.iter().enumerate() {
                runnable[..position]
                    .iter()
                    .for_each(|&(other, _)| self.check_pair(one, other, from));
            }
        }
    }

    fn check_pair(&mut self, one: ThreadId, other: ThreadId, from: Tick) {
        let (now, claim_checker) = (self.now, &mut self.claim_checker);
        let lighter = claim_checker.weight(one).min(claim_checker.weight(other));
        let gain = |thread: ThreadId| {
            if claim_checker.running == Some(thread) {
                now.since(from) as f64 * lighter / claim_checker.weight(thread)
            } else {
                0.0
            }
        };
        let gain = gain(one) - gain(other);
        let lead = claim_checker.leads.entry((one, other)).or_insert(Lead {
            now: 0.0,
            least: (0.0, from),
            most: (0.0, from),
        });
        lead.now += gain;
        let ((extreme, since), ahead, behind) = if gain > 0.0 {
            (lead.least, one, other)
        } else {
            (lead.most, other, one)
        };
        let gap = (lead.now - extreme).abs();
        if lead.now <= lead.least.0 {
            lead.least = (lead.now, now);
        }
        if lead.now >= lead.most.0 {
            lead.most = (lead.now, now);
        }
        let bound = LEEWAY * self.rules.slice;
        if gap > bound as f64 {
            let [ahead, behind] = [ahead, behind].map(|thread| {
                tr!(
                    "{} (weight {})",
                    self.run.name(thread),
                    self.claim_checker.weight(thread)
                )
            });
            self.go_on(self.broken(
                Rule::FairShares,
                tr!("{ahead} and {behind} stay within {bound} ticks of their shares"),
                tr!("since tick {since}, the first has got {gap:.0} ticks ahead"),
            ));
        }
    }
}

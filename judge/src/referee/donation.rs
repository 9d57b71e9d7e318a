//! Locks and what they do to priorities: rules 6, 9 and 10 of `docs/scenarios.md`.

use sched_core::{Object, ObjectKind, PriorityCause};
use sched_locale::{tr, tr_str};

use super::{Check, Referee, Rule};

impl Referee<'_> {
    /// The holder of the lock that `waiter` waits for.
    pub(super) fn blocker(&self, waiter: usize) -> Option<usize> {
        self.holders.get(&self.threads[waiter].waits_for?).copied()
    }

    /// Under the MLFQS no lock has a bearing on priorities, so none is followed.
    pub(super) fn hand_over(&mut self, lock: Object, to: Option<usize>) {
        if lock.kind != ObjectKind::Lock || self.rules.mlfqs {
            return;
        }
        if let Some(former) = self.holders.remove(&lock) {
            self.threads[former].holds.retain(|&held| held != lock);
            self.unsettled.push(former);
        }
        if let Some(holder) = to {
            self.holders.insert(lock, holder);
            self.threads[holder].holds.push(lock);
            self.unsettled.push(holder);
        }
    }

    pub(super) fn set_base(&mut self, index: usize, base: i64) {
        if self.rules.mlfqs {
            let expected = tr!("the `set_priority` of {} is ignored", self.name(index));
            self.go_on(self.broken(
                Rule::MlfqsOwnsPriorities,
                expected,
                tr_str!("it is not, because `owns_priorities` is false"),
            ));
        }
        self.threads[index].base = base;
        self.unsettled.push(index);
    }

    pub(super) fn change_priority(&mut self, index: usize, to: i64, cause: PriorityCause) {
        if self.rules.mlfqs {
            let check = self.check_ranking(index, to, cause);
            self.go_on(check);
        }
        let was_ready = self.leave_ready_queue(index);
        self.threads[index].priority = to;
        if was_ready {
            self.make_ready(index);
        }
        self.unsettled.push(index);
        self.unsettled.extend(self.blocker(index));
    }

    /// This looks at one thread and its own waiters. A deadlocked cycle satisfies it in several
    /// ways, and each of them passes.
    pub(super) fn check_donation(&self, holder: usize) -> Check {
        let thread = &self.threads[holder];
        let waiters = thread.holds.iter().flat_map(|lock| {
            let waiters = self.waiters.get(lock).into_iter().flatten();
            waiters.map(move |&waiter| (self.threads[waiter].priority, waiter, *lock))
        });
        let donor = waiters
            .max()
            .filter(|&(donated, ..)| self.rules.donation && donated > thread.base);
        let expected = donor.map_or(thread.base, |(donated, ..)| donated);
        if thread.priority == expected {
            return Ok(());
        }
        let why = match donor {
            Some((_, donor, lock)) => tr!(
                "from {}, which waits for its {}",
                self.name(donor),
                self.run.object(lock)
            ),
            None => tr!("its base priority, since nobody donates a higher one"),
        };
        self.broken(
            Rule::Donation,
            tr!("{} has priority {expected}, {why}", self.name(holder)),
            tr!("it has priority {}", thread.priority),
        )
    }
}

//! The priorities that the threads of a state can have, outside the MLFQS.

use super::{
    record::Thread,
    state::{Hold, ModelState, ModelThread, Queue, Status},
};
use crate::{Rule, rule::RuleSet};

/// The assignment lets a chain be cut off at "8 levels", which some count in threads and some in locks.
const SURE_LINKS: usize = 7;

impl ModelState {
    /// The lock that `thread` waits for or is about to try for, and whether it really waits.
    fn wanted_by(&self, thread: Thread) -> Option<(Hold, bool)> {
        let status = self.threads[thread].status;
        let (Status::Waiting(Queue::Lock(lock)) | Status::Trying(Queue::Lock(lock))) = status
        else {
            return None;
        };
        Some((
            self.locks[lock as usize]?,
            matches!(status, Status::Waiting(_)),
        ))
    }

    /// Whether no rule that is excused lets `waiter` off donating to that holder.
    fn must_donate(&self, waiter: Thread, hold: Hold, excused: RuleSet) -> bool {
        let (waiter, holder) = (&self.threads[waiter], &self.threads[hold.holder]);
        let reasons = [
            (Rule::Donate, true),
            (Rule::TriedLockDonates, hold.was_tried),
            (Rule::DonateAgain, waiter.has_lost),
            (Rule::RemainingWaitersDonate, waiter.has_remained),
            (Rule::MultipleDonations, holder.has_several_donations),
            (Rule::SetPriorityWhileHolding, holder.has_set_while_holding),
        ];
        !reasons
            .iter()
            .any(|&(rule, applies)| applies && excused.has(rule))
    }

    /// The least and the most that each thread's priority can be.
    pub(super) fn donated_priorities(&mut self, excused: RuleSet) -> Vec<(i32, i32)> {
        let base_of = |modelled: &ModelThread| match excused.has(Rule::GetPriority)
            || (modelled.has_tried && excused.has(Rule::TriedLockDonates))
            || (modelled.has_set_while_holding && excused.has(Rule::SetPriorityWhileHolding))
        {
            true => (i32::MIN, i32::MAX),
            false if modelled.has_held && excused.has(Rule::DonationEnds) => {
                (modelled.base, modelled.base.max(self.highest_donation))
            }
            false => (modelled.base, modelled.base),
        };
        let bases: Vec<(i32, i32)> = self.threads.iter().map(base_of).collect();
        let (mut priorities, mut has_donor) = (bases.clone(), vec![false; bases.len()]);
        for donor in 0..bases.len() {
            if let Some((Hold { holder, .. }, _)) = self.wanted_by(donor) {
                self.threads[holder].has_several_donations |=
                    std::mem::replace(&mut has_donor[holder], true);
                self.highest_donation = self.highest_donation.max(self.threads[donor].base);
            }
        }
        let sure_links = if excused.has(Rule::NestedDonation) {
            1
        } else {
            SURE_LINKS
        };
        for (donor, &(least, most)) in bases.iter().enumerate() {
            let (mut waiter, mut is_sure) = (donor, true);
            // A chain can be a cycle.
            for link in 0..bases.len() {
                let Some((hold, waits)) = self.wanted_by(waiter) else {
                    break;
                };
                self.threads[hold.holder].is_out_of_reach |= link >= SURE_LINKS;
                is_sure &= !self.threads[hold.holder].is_out_of_reach
                    && waits
                    && link < sure_links
                    && self.must_donate(waiter, hold, excused);
                let priority = &mut priorities[hold.holder];
                *priority = (
                    if is_sure {
                        priority.0.max(least)
                    } else {
                        priority.0
                    },
                    priority.1.max(most),
                );
                waiter = hold.holder;
            }
        }
        priorities
    }
}

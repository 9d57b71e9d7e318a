//! The order in which several CPUs act between two ticks, and which of them gives way.
//!
//! Real CPUs act at once, but a trace must be the same on every run, so here they take turns in two
//! rounds. First each CPU on which something has changed lets its thread take steps, in the order
//! of their numbers and round again, until all need time to pass. Only then come the balancing
//! turns, in which a CPU looks beyond its own queue: it steals, or gives way in a shared queue. Were
//! these earlier, a CPU could take a thread that its own CPU was about to run.

use super::{Cpu, Decided, Decision, Scheduler};
use crate::{Fault, Layout, PolicySet, Sink, Thread, ready_lists::bits};

#[doc(hidden)]
impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// [`preempt`](Self::preempt), for CPUs that take turns. What involves other CPUs is put off
    /// until all have taken their steps, since one of those may yet make it needless.
    #[inline(always)]
    pub fn preempt_in_turn(&mut self) -> Decided {
        if !P::is_plain()
            && let Some(multi) = &mut self.cpu.multi
            && !core::mem::take(&mut multi.is_balancing_turn)
        {
            let is_idle = self.cpu.running.is_none();
            if !is_idle && multi.layout == Layout::Shared {
                multi.expired |= u64::from(self.cpu.slice.has_ended()) << self.cpu.number;
                return Ok(Decision::Continue);
            } else if is_idle && self.cpu.ready_count == 0 {
                return Ok(Decision::Continue);
            }
        }
        self.preempt()
    }

    /// Called when this CPU needs time to pass. Gives the turn to the next CPU that has something to
    /// do before then, and says whether there was one.
    pub fn next_turn(&mut self) -> Result<bool, Fault> {
        let (Some((cpu, is_balancing_turn)), Some(multi)) =
            (self.cpu.choose_turn()?, &mut self.cpu.multi)
        else {
            return Ok(false);
        };
        multi.is_balancing_turn = is_balancing_turn;
        self.turn_to(cpu);
        Ok(true)
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    /// The next CPU to act, and whether it is for a balancing turn.
    fn choose_turn(&mut self) -> Result<Option<(usize, bool)>, Fault> {
        loop {
            let Some(multi) = &mut self.multi else {
                return Ok(None);
            };
            multi.pending_fault.map_or(Ok(()), Err)?;
            let (has_ready, is_shared) = (
                multi.ready_lists.total() > 0,
                multi.layout == Layout::Shared,
            );
            multi.due &= !(1 << self.number);
            let due = multi.due
                | if has_ready && is_shared {
                    multi.idle_with_work()
                } else {
                    0
                };
            if due != 0 {
                return Ok(bits(due & u64::MAX << self.number << 1)
                    .chain(bits(due))
                    .next()
                    .map(|cpu| (cpu, false)));
            }
            let (candidates, among) = match multi.layout {
                Layout::Shared => (&mut multi.expired, u64::MAX),
                _ => (
                    &mut multi.may_steal,
                    if has_ready && multi.layout == Layout::Moving {
                        multi.idle
                    } else {
                        0
                    },
                ),
            };
            if let Some(cpu) = bits(*candidates & among).next() {
                *candidates &= !(1 << cpu);
                return Ok(Some((cpu, true)));
            }
            let may_move = has_ready
                && multi.layout == Layout::Moving
                && !core::mem::replace(&mut multi.is_balanced, true);
            if has_ready
                && is_shared
                && !self.conventions().no_preempt
                && let Some(cpu) = self.next_to_give_way()
            {
                return Ok(Some((cpu, true)));
            }
            if !may_move {
                return Ok(None);
            }
            self.rebalance()?;
            if self
                .multi()
                .is_some_and(|multi| multi.due >> self.number & 1 == 1)
            {
                return Ok(Some((self.number.into(), false)));
            }
        }
    }
}

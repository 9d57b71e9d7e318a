//! Jumping over ticks, for a machine that does not have to live through them.
//!
//! *Quiet* ticks have nobody ready, and the policies never hear of them. *Steady* ticks may have
//! threads waiting, and each ready policy is charged for all of them at once.

use super::{Cpu, Scheduler};
use crate::{Evidence, PolicySet, ReadyQueue, Sink, Thread, Tick};

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// How many ticks from now, short of `until`, would change nothing but the clock.
    /// Any context, once [`preempt`](Self::preempt) has said to carry on.
    #[inline]
    pub fn quiet_ticks(&self, until: Tick) -> u64 {
        let cpu = &self.cpu;
        if cpu.ready_count > 0
            || cpu.is_switching()
            || cpu.ready.needs_ticks()
            || !cpu.are_others_quiet()
        {
            return 0;
        }
        until
            .min(cpu.timers.next_due(cpu.now))
            .since(cpu.now.after(1))
    }

    /// Jumps over the [`quiet_ticks`](Self::quiet_ticks) short of `until`, and returns their number.
    /// The next call must be [`tick`](Self::tick).
    pub fn skip_quiet_ticks(&mut self, until: Tick) -> u64 {
        let ticks = self.quiet_ticks(until);
        self.cpu.report_evidence(Evidence::Skipped(ticks));
        self.cpu.now = self.cpu.now.after(ticks);
        self.cpu.slice.charge_alone(ticks);
        self.cpu.charge_others_alone(ticks);
        ticks
    }

    /// How many ticks from now would change nothing but the clock and the ready policies' accounting, if
    /// no thread does anything. Any context, once [`preempt`](Self::preempt) has said to carry on.
    #[inline]
    pub fn steady_ticks(&mut self) -> u64 {
        let cpu = &mut self.cpu;
        // A referee wants the policy's answer on every tick.
        if cpu.is_scrutinised() {
            return 0;
        }
        let ticks = if cpu.multi().is_some() {
            cpu.steady_on_all()
        } else {
            cpu.steady_here()
        };
        if ticks == 0 {
            return 0;
        }
        ticks.min(cpu.timers.next_due(cpu.now).since(cpu.now.after(1)))
    }

    /// Jumps over `ticks`, which are at most the [`steady_ticks`](Self::steady_ticks). The next call
    /// must be [`tick`](Self::tick).
    #[inline]
    pub fn skip_steady_ticks(&mut self, ticks: u64) {
        let cpu = &mut self.cpu;
        cpu.now = cpu.now.after(ticks);
        match cpu.multi() {
            None => cpu.charge_steady(ticks),
            Some(multi) => (0..multi.parked.len() as u8)
                .for_each(|number| cpu.visit(number, |cpu| cpu.charge_steady(ticks))),
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    /// Whether the end of a slice would only pick the same thread again, to no effect on the policy.
    #[inline]
    fn is_alone(&self) -> bool {
        self.ready_count == 0 && !self.ready.needs_ticks()
    }

    #[inline]
    fn steady_here(&mut self) -> u64 {
        let (ready, cx) = self.tick_accounting();
        let ticks = ready.steady_ticks(&cx);
        if ticks == 0 || self.running.is_none() {
            ticks
        } else if let Some((until, _)) = self.switching {
            ticks.min(until.since(self.now.after(1)))
        } else if let Some(owed) = self.owed() {
            ticks.min(*owed - 1)
        } else if self.is_alone() {
            ticks
        } else if self.slice.has_ended() && !self.conventions().no_preempt {
            0
        } else {
            ticks.min(self.slice.before_end())
        }
    }

    #[inline(never)]
    fn steady_on_all(&mut self) -> u64 {
        let Some(multi) = self.multi() else { return 0 };
        let mut ticks = if multi.ready_lists.total() > 0 {
            multi.balancer.steady_ticks(self.now)
        } else {
            u64::MAX
        };
        let (own, count) = (self.number, multi.parked.len() as u8);
        for number in 0..count {
            if ticks > 0 {
                self.swap_in(number);
                ticks = ticks.min(self.steady_here());
            }
        }
        self.swap_in(own);
        ticks
    }

    #[inline]
    fn charge_steady(&mut self, ticks: u64) {
        self.picked_again = false;
        if let Some(owed) = self.owed() {
            *owed -= ticks;
        } else if self.is_alone() && !self.is_switching() {
            self.slice.charge_alone(ticks);
        } else if !self.is_switching() {
            self.slice.charge(ticks);
        }
        let (ready, cx) = self.tick_accounting();
        ready.on_steady_ticks(ticks, &cx);
    }
}

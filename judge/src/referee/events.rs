//! Which check each event, each piece of evidence and the end of a run lead to.

use sched_core::{Event, Evidence, FaultKind, WakeCause};
use sched_locale::{tr, tr_str};
use sched_scenario::{Ending, Note};

use super::{Check, Referee, TrackedThread};
use crate::Rule;

impl Referee<'_> {
    pub(super) fn follow_event(&mut self, event: Event) -> Check {
        match event {
            _ if self.rules.claims.is_some() => {
                self.claim_checker.follow(self.now, event);
                return Ok(());
            }
            _ if self.rules.stealing => return self.follow_balancer(event),
            Event::Priority { thread, to, cause } => {
                self.change_priority(self.index(thread)?, to.into(), cause);
                return Ok(());
            }
            Event::Wake {
                thread,
                cause: WakeCause::Given(object),
            } => {
                self.wake_waiter(self.index(thread)?, object);
                return Ok(());
            }
            Event::Wake { thread, .. } => {
                self.settle();
                self.expire(self.index(thread)?);
                return Ok(());
            }
            _ => self.begin_step()?,
        }
        match event {
            Event::Create {
                parent,
                priority,
                nice,
                ..
            } => {
                let parent = parent.map(|parent| self.index(parent)).transpose()?;
                self.accounting.open_account(parent);
                self.threads.push(TrackedThread {
                    base: priority.into(),
                    priority: priority.into(),
                    nice: nice.into(),
                    recent_cpu_x100: 0,
                    is_alive: true,
                    ready_turn: None,
                    timer: None,
                    waits_for: None,
                    holds: Vec::new(),
                });
                self.make_ready(self.threads.len() - 1);
            }
            Event::Switch { to: None, .. } => self.running = None,
            Event::Switch { to, .. } => self.pick(self.index(to)?),
            Event::Sleep { until, polls } => self.sleep(self.on_cpu()?, until, polls)?,
            Event::Block {
                on: Some(object),
                until,
            } => self.wait(self.on_cpu()?, object, until),
            Event::Take(object) => self.hand_over(object, Some(self.on_cpu()?)),
            Event::Give(object) => self.hand_over(object, None),
            Event::SetPriority(base) => self.set_base(self.on_cpu()?, base.into()),
            Event::SetNice(nice) => self.set_nice(self.on_cpu()?, nice.into()),
            Event::Exit => {
                let running = self.on_cpu()?;
                self.threads[running].is_alive = false;
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn follow_evidence(&mut self, evidence: Evidence<'_>) -> Check {
        match evidence {
            _ if (self.rules.stealing || self.rules.claims.is_some())
                && !matches!(evidence, Evidence::Allocated(..)) =>
            {
                Ok(())
            }
            Evidence::Born(thread, base) => {
                let index = self.index(thread)?;
                self.threads[index].base = base.into();
                self.unsettled.push(index);
                Ok(())
            }
            Evidence::PrioritiesDisowned => {
                let actual =
                    tr_str!("it returns false, which is also what it does if you leave it out");
                self.go_on(self.broken(
                    Rule::MlfqsOwnsPriorities,
                    tr_str!("`owns_priorities` returns true"),
                    actual,
                ));
                Ok(())
            }
            Evidence::PriorityIgnored(_) if self.rules.mlfqs => Ok(()),
            Evidence::PriorityIgnored(base) => self.broken(
                Rule::OwnPriority,
                tr!(
                    "{} sets its base priority to {base}",
                    self.name(self.on_cpu()?)
                ),
                tr_str!("nothing changes, because `owns_priorities` is true"),
            ),
            Evidence::Kept => {
                self.begin_step()?;
                self.go_on(self.keep(self.on_cpu()?));
                Ok(())
            }
            Evidence::Requeued(reason) => {
                self.begin_step()?;
                let running = self.on_cpu()?;
                self.go_on(self.check_requeue(running, reason));
                self.make_ready(running);
                Ok(())
            }
            Evidence::Repicked => self.on_cpu().map(|running| self.pick(running)),
            Evidence::Skipped(ticks) => self.skip(ticks),
            Evidence::LoadAvg(reading) => {
                self.load_avg_x100 = reading;
                self.account_for_tick(reading)
            }
            Evidence::RecentCpu(thread, reading) => {
                let index = self.index(thread)?;
                self.threads[index].recent_cpu_x100 = reading;
                self.read_recent_cpu(index, reading)
            }
            Evidence::Allocated(role, method) => {
                self.go_on(self.broken(
                    Rule::NoAllocation,
                    tr_str!("`on_create` has reserved all the room that a thread needs"),
                    tr!("`{method}` of the {role} policy allocates"),
                ));
                Ok(())
            }
            Evidence::Recursed => {
                self.go_on(self.broken(
                    Rule::NoRecursion,
                    tr_str!("the lock policy needs the same stack for a chain of any length"),
                    tr_str!("it goes a call deeper for each link"),
                ));
                Ok(())
            }
            Evidence::Stuck(..) => Ok(()),
        }
    }

    /// The run has ended. What the core itself found wrong with a policy is a violation too.
    pub(super) fn close(&mut self, note: Note<'_>) -> Check {
        let (rule, expected) = match note {
            Note::End(Ending::Fault(fault)) => match fault.kind {
                FaultKind::WokenEarly(_) => (
                    Rule::WakeOnTime,
                    tr_str!("`pop_due` keeps a thread that is not due"),
                ),
                FaultKind::WokenLate(_) if self.rules.claims.is_some() => (
                    Rule::WakeOnTime,
                    tr_str!("`pop_due` gives back each thread that is due"),
                ),
                FaultKind::WokenLate(_) => return self.begin_step(),
                FaultKind::WokenUnasked => (
                    Rule::WakeOnce,
                    tr_str!("`pop_due` gives back only threads that sleep"),
                ),
                FaultKind::Lost | FaultKind::PickedUnready(_) => (
                    Rule::PickEachOnce,
                    tr_str!("`pick_next` gives back a ready thread"),
                ),
                FaultKind::Misplaced(_) | FaultKind::MovedUnready(_) | FaultKind::Restless => (
                    Rule::LawfulMove,
                    tr_str!("the balancer keeps to ready threads and to CPUs that they may use"),
                ),
                _ => return self.begin_step(),
            },
            Note::End(_) => return self.begin_step(),
            _ => (Rule::NoCrash, tr_str!("the run goes on")),
        };
        self.broken(rule, expected, self.run.cause_of_ending())
    }
}

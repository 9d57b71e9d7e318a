//! The rules of work stealing. They leave free which thread of a queue is taken.

use sched_core::{Event, ThreadId, Tick};
use sched_locale::{tr, tr_str};

use super::{Check, Referee, Rule};

impl Referee<'_> {
    /// The ready threads that may run on `cpu`, each with the CPU in whose queue it is.
    fn ready_for(&self, cpu: usize) -> impl Iterator<Item = (ThreadId, usize)> {
        let ready = self
            .run
            .queued()
            .filter(move |&id| self.run.may_run(id, cpu));
        ready.filter_map(|id| Some((id, self.run.home_of(id)?)))
    }

    /// Time is about to pass, up to `tick`.
    pub(super) fn check_idling(&self, tick: Tick) -> Check {
        let mut idle = (0..self.run.cpu_count())
            .filter(|&cpu| tick > self.now && self.run.running_on(cpu).is_none());
        match idle.find_map(|cpu| Some((cpu, self.ready_for(cpu).next()?))) {
            Some((cpu, (thread, queue))) => self.broken(
                Rule::NoNeedlessIdling,
                tr!(
                    "CPU {cpu} takes a thread, such as {} from CPU {queue}",
                    self.run.name(thread)
                ),
                tr_str!("it idles"),
            ),
            None => Ok(()),
        }
    }

    pub(super) fn follow_balancer(&mut self, event: Event) -> Check {
        let Event::Assign { thread, to } = event else {
            return Ok(());
        };
        let (to, count) = (usize::from(to), self.run.cpu_count());
        let name = self.run.name(thread).to_string();
        let Some(from) = self.run.home_of(thread) else {
            let mut in_turn = (0..count).map(|step| (self.next_cpu + step) % count);
            let due = in_turn
                .find(|&cpu| self.run.may_run(thread, cpu))
                .unwrap_or(to);
            self.next_cpu = due + 1;
            return match due == to {
                true => Ok(()),
                false => self.broken(
                    Rule::PlaceInTurn,
                    tr!("{name} starts on CPU {due}"),
                    tr_str!("`place` gives another CPU"),
                ),
            };
        };
        let length = |queue: usize| self.ready_for(to).filter(|&(_, own)| own == queue).count();
        if self.run.running_on(to).is_some() || length(to) > 0 {
            return self.broken(
                Rule::OnlyIdleSteal,
                tr!("{name} stays with CPU {from}"),
                tr!("it is moved to CPU {to}, which has work"),
            );
        }
        match (0..count).find(|&queue| length(queue) > length(from)) {
            Some(longer) => self.broken(
                Rule::LongestQueue,
                tr!(
                    "CPU {to} sees that CPU {longer} has {} that it could run",
                    length(longer)
                ),
                tr!(
                    "it takes {name} from CPU {from}, which has {}",
                    length(from)
                ),
            ),
            None => Ok(()),
        }
    }
}

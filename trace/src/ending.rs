//! How a run ended and where its threads stand, in words that a student can act on.

use std::{collections::HashMap, fmt::Write};

use sched_core::{Fault, PolicyRole, ThreadId, Tick};
use sched_locale::{tr, tr_str, tr_write, translated};
use sched_scenario::{Ending, Limit};

use crate::{
    Run,
    layout::fit,
    run::End,
    thread_record::{Status, ThreadRecord},
};

/// The most threads that a message lists.
const LISTED: usize = 12;
const LABEL_WIDTH: usize = 9;

/// The first few of `items`, and how many more there are.
pub fn list(mut items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut listed: Vec<String> = items.by_ref().take(LISTED).collect();
    match items.count() {
        0 => {}
        more => listed.push(tr!("and {more} more")),
    }
    listed.join(separator)
}

impl Run<'_> {
    /// The outcome and its cause, on one line or several.
    pub fn ending(&self) -> String {
        format!(
            "{}: {}",
            translated(self.outcome().name()),
            self.cause_of_ending()
        )
    }

    /// Why it ended, in words.
    #[doc(hidden)]
    pub fn cause_of_ending(&self) -> String {
        match &self.end {
            Some(End::Ended(Ending::Finished)) => {
                let (ticks, idle, switches) = (self.now, self.idle_ticks(), self.switches);
                match (self.cpu_count(), self.cpus.migrations) {
                    (1, _) => tr!("{ticks} ticks, {idle} of them idle; {switches} switches"),
                    (cpus, migrations) => tr!(
                        "{ticks} ticks on {cpus} CPUs, {idle} idle in all; {switches} switches, {migrations} migrations"
                    ),
                }
            }
            Some(End::Ended(Ending::Deadlock)) => self.deadlock(),
            Some(End::Ended(Ending::Fault(fault))) => self.fault(*fault),
            Some(End::Ended(Ending::BadStep {
                thread,
                line,
                problem,
            })) => {
                tr!(
                    "at tick {}, {} cannot take the step on line {line}: {problem}",
                    self.now,
                    self.name(*thread)
                )
            }
            Some(End::Ended(Ending::Limit(limit))) => self.limit(*limit),
            Some(End::Crashed(message)) => tr!("after tick {}, {message}", self.now),
            Some(End::Ended(_)) | None => tr!("the run breaks off after tick {}", self.now),
        }
    }

    fn fault(&self, fault: Fault) -> String {
        let held = self
            .holders
            .iter()
            .filter(|&(_, &holder)| holder == fault.thread)
            .map(|(&lock, _)| lock)
            .min();
        let lock = fault
            .kind
            .lock()
            .or(held)
            .map_or(tr!("a lock"), |lock| self.object(lock).to_string());
        let policy = match fault.kind.policy() {
            Some(PolicyRole::Sleep) => &self.policy_names[1],
            Some(PolicyRole::Locks) => &self.policy_names[2],
            Some(PolicyRole::Balance) => &self.balancer_name,
            _ => &self.policy_names[0],
        };
        fault
            .explain_in(translated, self.name(fault.thread), lock, policy)
            .to_string()
    }

    fn limit(&self, limit: Limit) -> String {
        let (now, running) = (self.now, self.name(self.running));
        match limit {
            Limit::Clock(_) => {
                tr!("the clock has reached tick {now}, the last that `ticks` in [limits] allows")
            }
            Limit::TimerInterrupts(most) => tr!(
                "at tick {now}, the run needs more than {most} timer interrupts; time can be jumped over only while nobody is \
                 ready and the policies need no ticks"
            ),
            Limit::StepsPerTick(most) => tr!(
                "at tick {now}, {most} steps have passed with no time between them, the last by {running}; add `work` or \
                 `sleep` to the loop, or raise `steps_per_tick` in [limits]"
            ),
            Limit::LiveThreads(most) => {
                tr!("at tick {now}, {running} would take the live threads past {most}")
            }
            _ => tr!("at tick {now}"),
        }
    }

    /// The holder of the lock that `id` waits for.
    fn blocker(&self, id: ThreadId) -> Option<ThreadId> {
        match self.thread(id)?.status {
            Status::Waiting(object) => self.holders.get(&object).copied(),
            _ => None,
        }
    }

    fn wait_of(&self, id: ThreadId, status: Status) -> Option<String> {
        let mut text = match status {
            Status::Waiting(object) => {
                tr!("{} waits for {}", self.name(id), self.object(object))
            }
            Status::Parked => tr!("{} waits to be unblocked", self.name(id)),
            _ => return None,
        };
        if let Some(holder) = self.blocker(id) {
            let _ = tr_write!(text, ", held by {}", self.name(holder));
        }
        Some(text)
    }

    fn waits(&self) -> impl Iterator<Item = String> {
        self.ids()
            .filter_map(|(id, thread)| self.wait_of(id, thread.status))
    }

    fn deadlock(&self) -> String {
        let mut text = tr!(
            "at tick {}, nothing can wake the threads that remain\n  {}",
            self.now,
            list(self.waits(), "\n  ")
        );
        if let Some(cycle) = self.cycle() {
            let names = cycle
                .iter()
                .chain(cycle.first())
                .map(|&id| self.name(id).to_string());
            let _ = tr_write!(text, "\n  cycle: {}", list(names, " -> "));
        }
        text
    }

    fn cycle(&self) -> Option<Vec<ThreadId>> {
        // Each thread is walked once, and marked with the thread that the walk began at.
        let mut walked_from: HashMap<ThreadId, ThreadId> = HashMap::new();
        self.ids().find_map(|(start, _)| {
            let mut at = start;
            while !walked_from.contains_key(&at) {
                walked_from.insert(at, start);
                at = self.blocker(at)?;
            }
            let onward = |&id: &ThreadId| self.blocker(id).filter(|&next| next != at);
            (walked_from[&at] == start && self.blocker(at).is_some())
                .then(|| std::iter::successors(Some(at), onward).collect())
        })
    }

    /// A further line for [`standing`](Self::standing) that says who holds each lock, if any is held.
    pub(crate) fn holdings(&self) -> String {
        let mut held: Vec<_> = self.holders.iter().collect();
        held.sort_by_key(|(lock, _)| lock.id.0);
        let texts = held
            .iter()
            .map(|&(&lock, &holder)| tr!("{} by {}", self.object(lock), self.name(holder)));
        if held.is_empty() {
            String::new()
        } else {
            tr!("\nheld:    {}", list(texts, "; "))
        }
    }

    /// Who is running, ready, asleep and blocked, a line each.
    pub(crate) fn standing(&self, with_priorities: bool) -> String {
        let with_status = |wanted: [Status; 2]| {
            self.ids()
                .filter(move |(_, thread)| wanted.contains(&thread.status))
        };
        let ranked = |(id, thread): (ThreadId, &ThreadRecord)| {
            let cpu = thread
                .on_cpu
                .filter(|_| self.has_several_cpus())
                .map(|cpu| tr!(" on CPU {cpu}"));
            format!(
                "{}{}{}",
                self.name(id),
                if with_priorities {
                    format!(" ({})", thread.priority)
                } else {
                    String::new()
                },
                cpu.unwrap_or_default()
            )
        };
        let runnable = |on_cpu: bool| {
            list(
                with_status([Status::Ready, Status::Woken])
                    .filter(|&(id, _)| self.is_running(id) == on_cpu)
                    .map(ranked),
                ", ",
            )
        };
        let sleeper = |id: ThreadId, until: Tick| tr!("{} until {until}", self.name(id));
        let asleep = with_status([Status::Asleep, Status::Polling])
            .map(|(id, thread)| sleeper(id, thread.until));
        let mut ready = runnable(false);
        if with_status([Status::Ready, Status::Woken])
            .filter(|&(id, _)| !self.is_running(id))
            .count()
            > 1
        {
            ready += tr_str!("  [oldest thread first; not the order of your queue]");
        }
        let rows = [
            (tr_str!("running:"), runnable(true)),
            (tr_str!("ready:"), ready),
            (tr_str!("asleep:"), list(asleep, ", ")),
            (tr_str!("blocked:"), list(self.waits(), "; ")),
        ];
        rows.map(|(label, threads)| {
            format!(
                "{}{}",
                fit(label, LABEL_WIDTH),
                if threads.is_empty() {
                    tr_str!("nobody")
                } else {
                    &threads
                }
            )
        })
        .join("\n")
    }
}

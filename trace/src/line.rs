//! Puts one item into words.
//!
//! Snapshots and review decisions are made of this wording in English, so that must stay as it is.

use std::fmt::{self, Display, Formatter};

use sched_core::{
    Event, Object, ObjectKind, PriorityCause, SwitchReason, ThreadId, Tick, WakeCause,
};
use sched_locale::{tr_str, tr_write};
use sched_scenario::Note;

use crate::{Item, Run};

/// Whom `item` is about and what kind of thing it is; `None` if it has no line of its own.
pub(crate) fn subject(run: &Run<'_>, item: Item<'_>) -> Option<(Option<ThreadId>, &'static str)> {
    let by_kind = |object: Object, [lock, semaphore, condvar]: [&'static str; 3]| match object.kind
    {
        ObjectKind::Lock => lock,
        ObjectKind::Semaphore => semaphore,
        _ => condvar,
    };
    let kind = match item {
        Item::Event(Event::Create { thread, .. }) => return Some((Some(thread), "create")),
        Item::Event(Event::Switch { to, .. }) => return Some((to, "switch")),
        Item::Event(Event::Switching { to, .. }) => return Some((Some(to), "switching")),
        Item::Event(Event::Wake { thread, .. }) => return Some((Some(thread), "wake")),
        Item::Event(Event::Priority { thread, .. }) => return Some((Some(thread), "priority")),
        Item::Event(Event::Assign { thread, .. }) => return Some((Some(thread), "assign")),
        Item::Event(Event::Migrate { .. }) => "migrate",
        Item::Event(Event::Sleep { .. }) => "sleep",
        Item::Event(Event::Block { .. }) => "block",
        Item::Event(Event::Take(object)) => by_kind(object, ["acquire", "down", "down"]),
        Item::Event(Event::Give(object)) => by_kind(object, ["release", "up", "signal"]),
        Item::Event(Event::Broadcast(_)) => "broadcast",
        Item::Event(Event::SetPriority(_)) => "set_priority",
        Item::Event(Event::SetNice(_)) => "set_nice",
        Item::Event(Event::Exit) => "exit",
        Item::Note(Note::Say(_)) => "say",
        Item::Note(Note::JobDone(_)) => "job",
        Item::Note(Note::Log(_)) => "log",
        Item::Note(Note::Call(_)) => "call",
        _ => return None,
    };
    Some((run.running, kind))
}

/// The CPU on which `item` happens, or to which its subject belongs.
pub(crate) fn place(run: &Run<'_>, item: Item<'_>) -> Option<usize> {
    match item {
        Item::Event(Event::Assign { to, .. }) => Some(to.into()),
        Item::Event(
            Event::Create { thread, .. }
            | Event::Wake { thread, .. }
            | Event::Priority { thread, .. },
        ) => run.thread(thread)?.on_cpu.map(usize::from),
        _ => Some(run.cpus.current),
    }
}

/// What the subject does. `run` is as it was just before.
pub(crate) fn predicate<'a>(run: &'a Run<'_>, tick: Tick, item: Item<'a>) -> impl Display {
    fmt::from_fn(move |f| match item {
        Item::Event(event) => describe(f, run, event),
        Item::Note(Note::Say(text)) => tr_write!(f, "says: {text}"),
        Item::Note(Note::JobDone(due)) if tick > due => {
            tr_write!(f, "finishes a job late: it was due at {due}")
        }
        Item::Note(Note::JobDone(due)) => tr_write!(f, "finishes a job due at {due}"),
        Item::Note(Note::Log(text)) => {
            tr_write!(f, "  log: {}", text.trim_end().replace('\n', " "))
        }
        Item::Note(Note::Call(text)) => tr_write!(f, "  call: {text}"),
        Item::Note(_) => Ok(()),
    })
}

fn describe(f: &mut Formatter<'_>, run: &Run<'_>, event: Event) -> fmt::Result {
    let running = run.name(run.running);
    match event {
        Event::Create {
            parent,
            priority,
            nice,
            ..
        } => {
            match parent {
                Some(parent) => {
                    tr_write!(f, "is spawned by {}, priority {priority}", run.name(parent))?
                }
                None => tr_write!(f, "arrives, priority {priority}")?,
            }
            if nice.get() == 0 {
                Ok(())
            } else {
                tr_write!(f, ", nice {nice}")
            }
        }
        Event::Switch { reason, .. } => match reason {
            SwitchReason::Idle => f.write_str(tr_str!("runs (the CPU was idle)")),
            SwitchReason::Preempted => tr_write!(f, "runs ({running} is preempted)"),
            SwitchReason::SliceEnded => tr_write!(f, "runs ({running} used its slice)"),
            SwitchReason::Yielded => tr_write!(f, "runs ({running} yields)"),
            SwitchReason::Polled => tr_write!(f, "runs ({running} polled the clock)"),
            SwitchReason::Slept => tr_write!(f, "runs ({running} sleeps)"),
            SwitchReason::Blocked => tr_write!(f, "runs ({running} is blocked)"),
            SwitchReason::Exited => tr_write!(f, "runs ({running} exited)"),
            _ => f.write_str(tr_str!("runs")),
        },
        Event::Sleep {
            until,
            polls: false,
        } => tr_write!(f, "sleeps until {until}"),
        Event::Sleep { until, polls: true } => tr_write!(f, "polls the clock until {until}"),
        Event::Block { on: None, .. } => f.write_str(tr_str!("blocks itself")),
        Event::Block {
            on: Some(object),
            until,
        } => {
            tr_write!(f, "waits for {}", run.object(object))?;
            if let Some(&holder) = run.holders.get(&object) {
                tr_write!(f, ", held by {}", run.name(holder))?;
            }
            until.map_or(Ok(()), |until| tr_write!(f, ", until {until} at most"))
        }
        Event::Wake { cause, .. } => match cause {
            WakeCause::Timer => f.write_str(tr_str!("wakes (timer)")),
            WakeCause::Polled => f.write_str(tr_str!("sees that its sleep is over")),
            WakeCause::TimedOut(object) => {
                tr_write!(f, "wakes (gives up on {})", run.object(object))
            }
            WakeCause::Given(object) if object.kind == ObjectKind::Condvar => {
                tr_write!(f, "wakes ({} from {running})", run.object(object))
            }
            WakeCause::Given(object) => {
                tr_write!(f, "wakes (gets {} from {running})", run.object(object))
            }
            _ => tr_write!(f, "wakes (unblocked by {running})"),
        },
        Event::Take(object) if object.kind == ObjectKind::Lock => {
            tr_write!(f, "acquires {}", run.object(object))
        }
        Event::Take(object) => tr_write!(f, "downs {}", run.object(object)),
        Event::Give(object) => match object.kind {
            ObjectKind::Lock => tr_write!(f, "releases {}", run.object(object)),
            ObjectKind::Semaphore => tr_write!(f, "ups {}", run.object(object)),
            _ => tr_write!(f, "signals {}", run.object(object)),
        },
        Event::Broadcast(object) => tr_write!(f, "broadcasts {}", run.object(object)),
        Event::SetPriority(priority) => tr_write!(f, "sets its base priority to {priority}"),
        Event::SetNice(nice) => tr_write!(f, "sets its nice to {nice}"),
        Event::Priority { thread, to, cause } => {
            let from = run.thread(thread).map_or(to, |thread| thread.priority);
            let why = match cause {
                PriorityCause::Ceiling => tr_str!("ceiling"),
                PriorityCause::Base => tr_str!("its base changed"),
                PriorityCause::Donation if to > from => tr_str!("donation"),
                PriorityCause::Donation => tr_str!("donation withdrawn"),
                _ => tr_str!("policy"),
            };
            tr_write!(f, "priority {from} -> {to} ({why})")
        }
        Event::Switching { until, .. } => tr_write!(f, "is picked; the switch takes until {until}"),
        Event::Assign { thread, .. } => match run.thread(thread).and_then(|thread| thread.on_cpu) {
            Some(from) => tr_write!(f, "is moved here from the queue of CPU {from}"),
            None => f.write_str(tr_str!("is placed here")),
        },
        Event::Migrate { from, cost: 0 } => tr_write!(f, "has migrated from CPU {from}"),
        Event::Migrate { from, cost } => {
            tr_write!(f, "has migrated from CPU {from}, at a cost of {cost}")
        }
        Event::Exit => f.write_str(tr_str!("exits")),
        _ => Ok(()),
    }
}

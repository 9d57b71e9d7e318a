//! What each thread was doing, and when.
//!
//! Changes are placed by step, a count of events, as well as by tick: in many lab cases all happens
//! on tick 0.

use std::{collections::BTreeMap, fmt::Write};

use sched_core::{Event, Object, ObjectKind, SwitchReason, ThreadId, Tick, WakeCause};
use sched_scenario::Note;

use crate::{Item, Run, View, exercise::step as in_words, line::subject};

const MOST_LINES: usize = 20_000;
const USUAL_LINE: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Activity {
    Running,
    Ready,
    Asleep,
    /// On the CPU only to look at the clock.
    Polling,
    Waiting(Option<Object>),
    Gone,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Lane {
    /// Each begins at a step, and lasts until the next.
    pub(super) activities: Vec<(usize, Activity)>,
    pub(super) priorities: Vec<(usize, u8)>,
    pub(super) said: Vec<(usize, String)>,
    /// With several CPUs, on which it runs from which step.
    pub(super) cpus: Vec<(usize, u8)>,
    /// The deadlines that it has missed.
    pub(super) misses: Vec<u64>,
    polls: bool,
}

/// Collects what the pictures need. Its memory grows with the number of events.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    /// The tick of each step, and then that of the end.
    pub(super) ticks: Vec<u64>,
    /// The first steps, in words.
    pub(super) lines: Vec<String>,
    /// Whether `lines` is left empty, which saves time where no page is made.
    is_wordless: bool,
    /// A lane for each thread, indexed by its id.
    pub(super) lanes: Vec<Lane>,
    /// For each lock, who holds it from which step.
    pub(super) holders: BTreeMap<Object, Vec<(usize, Option<ThreadId>)>>,
}

impl Timeline {
    /// One for a Gantt chart or for Perfetto, which do not need the events in words.
    #[doc(hidden)]
    pub fn wordless() -> Self {
        Self {
            is_wordless: true,
            ..Self::default()
        }
    }

    pub(super) fn last_step(&self) -> usize {
        self.ticks.len().saturating_sub(1)
    }

    /// A thread's activities, each with its first step and that of the next.
    pub(super) fn spans(&self, thread: ThreadId) -> impl Iterator<Item = (usize, usize, Activity)> {
        let activities = self.lane(thread).map_or(&[][..], |lane| &lane.activities);
        let ends = activities
            .iter()
            .skip(1)
            .map(|&(step, _)| step)
            .chain([self.last_step()]);
        let spans = activities
            .iter()
            .zip(ends)
            .map(|(&(start, activity), end)| (start, end, activity));
        spans.filter(|&(_, _, activity)| activity != Activity::Gone)
    }

    pub(super) fn lane(&self, thread: ThreadId) -> Option<&Lane> {
        self.lanes.get(usize::try_from(thread.0).ok()?)
    }

    fn lane_mut(&mut self, thread: Option<ThreadId>) -> Option<&mut Lane> {
        self.lanes.get_mut(usize::try_from(thread?.0).ok()?)
    }

    fn follow_lock(&mut self, step: usize, object: Object, holder: Option<ThreadId>) {
        if object.kind == ObjectKind::Lock {
            self.holders.entry(object).or_default().push((step, holder));
        }
    }
}

impl Lane {
    pub(super) fn cpu_at(&self, step: usize) -> Option<u8> {
        let position = self.cpus.partition_point(|&(since, _)| since <= step);
        Some(self.cpus[position.checked_sub(1)?].1)
    }

    fn follow(&mut self, step: usize, item: Item<'_>) {
        let activity = match item {
            Item::Event(Event::Create { priority, .. }) => {
                self.priorities.push((step, priority.get()));
                Activity::Ready
            }
            Item::Event(Event::Switch { .. }) if self.polls => Activity::Polling,
            Item::Event(Event::Switch { .. }) => Activity::Running,
            Item::Event(Event::Sleep { polls, .. }) => {
                self.polls = polls;
                if polls {
                    Activity::Polling
                } else {
                    Activity::Asleep
                }
            }
            Item::Event(Event::Wake {
                cause: WakeCause::Polled,
                ..
            }) => {
                self.polls = false;
                Activity::Running
            }
            Item::Event(Event::Wake { .. }) => Activity::Ready,
            Item::Event(Event::Block { on, .. }) => Activity::Waiting(on),
            Item::Event(Event::Exit) => Activity::Gone,
            Item::Event(Event::Priority { to, .. }) => {
                return self.priorities.push((step, to.get()));
            }
            Item::Note(Note::Say(text)) => return self.said.push((step, text.into())),
            _ => return,
        };
        self.activities.push((step, activity));
    }
}

impl View for Timeline {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        if let Item::Note(Note::Log(_) | Note::Call(_))
        | Item::Event(Event::Cpus(_) | Event::OnCpu(_)) = item
        {
            return;
        }
        let step = self.ticks.len();
        let Some((thread, _)) = subject(run, item) else {
            match item {
                Item::Note(Note::Declared(_) | Note::Named(_)) => self.lanes.push(Lane::default()),
                _ => self.ticks.push(tick.max(run.now).0),
            }
            return;
        };
        self.ticks.push(tick.0);
        if step < MOST_LINES && !self.is_wordless {
            self.lines.resize(step, String::new());
            // Growing a line from nothing would cost more than writing it.
            let mut line = String::with_capacity(USUAL_LINE);
            let _ = write!(line, "{} {}", run.name(thread), in_words(run, tick, item));
            self.lines.push(line);
        }
        match item {
            Item::Event(Event::Switch { reason, .. }) => {
                let left_as = match reason {
                    SwitchReason::Preempted | SwitchReason::SliceEnded | SwitchReason::Yielded => {
                        Some(Activity::Ready)
                    }
                    SwitchReason::Polled => Some(Activity::Asleep),
                    _ => None,
                };
                if let Some(lane) = self.lane_mut(run.running) {
                    lane.activities
                        .extend(left_as.map(|activity| (step, activity)));
                }
            }
            Item::Event(Event::Switching { .. }) => {
                // If it has not blocked or exited, the thread that ran is ready from now on.
                if let Some(lane) = self.lane_mut(run.running) {
                    match lane.activities.last() {
                        Some((_, Activity::Running)) => {
                            lane.activities.push((step, Activity::Ready))
                        }
                        Some((_, Activity::Polling)) => {
                            lane.activities.push((step, Activity::Asleep))
                        }
                        _ => {}
                    }
                }
            }
            Item::Event(
                Event::Take(lock)
                | Event::Wake {
                    cause: WakeCause::Given(lock),
                    ..
                },
            ) => self.follow_lock(step, lock, thread),
            Item::Event(Event::Give(lock)) => self.follow_lock(step, lock, None),
            _ => {}
        }
        if let Some(lane) = self.lane_mut(thread) {
            lane.follow(step, item);
            if let Item::Note(Note::JobDone(due)) = item
                && tick > due
            {
                lane.misses.push(due.0);
            }
            let cpu = run.cpus.current as u8;
            if run.has_several_cpus()
                && matches!(item, Item::Event(Event::Switch { .. }))
                && lane.cpu_at(step) != Some(cpu)
            {
                lane.cpus.push((step, cpu));
            }
        }
    }
}

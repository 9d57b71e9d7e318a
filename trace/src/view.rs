//! Ways to watch a run as it streams by, and to keep it for later.

use std::ops::RangeInclusive;

use sched_core::{Event, Sink, Tick};
use sched_scenario::{Note, Recorder};

use crate::Run;

/// One thing that a recorder hears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item<'a> {
    /// An event from the scheduler.
    Event(Event),
    /// A note from the interpreter or the machine.
    Note(Note<'a>),
}

/// Sees each item of a run, along with the state of the run just before it.
pub trait View {
    /// `item` happens at `tick`.
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>);
}

/// A view that ignores every item.
impl View for () {
    #[inline]
    fn see(&mut self, _: &Run<'_>, _: Tick, _: Item<'_>) {}
}

/// Shows a view only some ticks, and the ending.
pub(crate) struct Window<V>(pub(crate) V, pub(crate) RangeInclusive<Tick>);

impl<V: View> View for Window<V> {
    #[inline]
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        if self.1.contains(&tick) || matches!(item, Item::Note(Note::End(_) | Note::Crash(_))) {
            self.0.see(run, tick, item);
        }
    }
}

/// A recorder made of a run and a view of it.
#[derive(Debug)]
pub struct Viewed<'s, V> {
    run: Run<'s>,
    view: V,
}

impl<'s, V: View> Viewed<'s, V> {
    /// Shows `run` to `view`.
    pub fn new(run: Run<'s>, view: V) -> Self {
        Self { run, view }
    }

    /// Gives back the run and the view.
    pub fn finish(self) -> (Run<'s>, V) {
        (self.run, self.view)
    }
}

impl<V: View> Sink for Viewed<'_, V> {
    #[inline(always)]
    fn record(&mut self, tick: Tick, event: Event) {
        self.view.see(&self.run, tick, Item::Event(event));
        self.run.record(tick, event);
    }
}

impl<V: View> Recorder for Viewed<'_, V> {
    #[inline]
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        // An ending is described with the totals that it completes.
        if let Note::End(_) | Note::Crash(_) = note {
            self.run.note(tick, note);
            self.view.see(&self.run, tick, Item::Note(note));
        } else {
            self.view.see(&self.run, tick, Item::Note(note));
            self.run.note(tick, note);
        }
    }
}

/// All the items of a run. Log lines are kept apart, and are neither compared nor replayed.
#[derive(Clone, Debug, Default, Eq)]
pub struct Recording(Vec<(Tick, Kept)>, Vec<Logged>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Logged {
    /// How many items came before it.
    pub(crate) position: usize,
    pub(crate) tick: Tick,
    pub(crate) text: String,
}

impl PartialEq for Recording {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kept {
    Event(Event),
    /// A note with its text, if any, taken out.
    Note(Box<(Note<'static>, Box<str>)>),
}

impl View for Recording {
    #[inline]
    fn see(&mut self, _: &Run<'_>, tick: Tick, item: Item<'_>) {
        let (note, text) = match item {
            Item::Event(event) => return self.push_event(tick, event),
            Item::Note(Note::Named(text)) => (Note::Named(""), text),
            Item::Note(Note::Say(text)) => (Note::Say(""), text),
            Item::Note(Note::Crash(text)) => (Note::Crash(""), text),
            Item::Note(Note::Declared(index)) => (Note::Declared(index), ""),
            Item::Note(Note::JobDone(due)) => (Note::JobDone(due), ""),
            Item::Note(Note::End(ending)) => (Note::End(ending), ""),
            Item::Note(Note::Log(text)) => {
                return self.1.push(Logged {
                    position: self.0.len(),
                    tick,
                    text: text.into(),
                });
            }
            Item::Note(_) => return,
        };
        self.0
            .push((tick, Kept::Note(Box::new((note, text.into())))));
    }
}

impl Recording {
    /// Of the turns that CPUs take in a row with nothing to show, only the last matters.
    #[inline]
    fn push_event(&mut self, tick: Tick, event: Event) {
        if let Event::OnCpu(_) = event {
            self.0
                .pop_if(|last| matches!(last, (_, Kept::Event(Event::OnCpu(_)))));
        }
        self.0.push((tick, Kept::Event(event)));
    }

    /// The items, in order.
    pub fn items(&self) -> impl Iterator<Item = (Tick, Item<'_>)> {
        self.0.iter().map(|(tick, kept)| {
            let item = match kept {
                Kept::Event(event) => Item::Event(*event),
                Kept::Note(kept) => Item::Note(match kept.0 {
                    Note::Named(_) => Note::Named(&kept.1),
                    Note::Say(_) => Note::Say(&kept.1),
                    Note::Crash(_) => Note::Crash(&kept.1),
                    note => note,
                }),
            };
            (*tick, item)
        })
    }

    pub(crate) fn log(&self) -> &[Logged] {
        &self.1
    }

    /// How many items it has.
    #[doc(hidden)]
    pub fn item_count(&self) -> usize {
        self.0.len()
    }

    /// Replays it to `recorder`.
    pub fn replay(&self, recorder: &mut impl Recorder) {
        self.items()
            .for_each(|(tick, item)| item.tell(tick, recorder));
    }
}

impl Item<'_> {
    pub(crate) fn tell(self, tick: Tick, recorder: &mut impl Recorder) {
        match self {
            Self::Event(event) => recorder.record(tick, event),
            Self::Note(note) => recorder.note(tick, note),
        }
    }
}

//! Where one run leaves another.

use std::fmt;

use sched_core::Tick;
use sched_locale::{tr, tr_str, tr_write};
use sched_scenario::Note;

use crate::{Item, Recording, Run, View, Viewed, printable, text::push_line};

const LINES_BEFORE: usize = 5;
const LINES_BEFORE_IN_C: usize = 10;
const LOG_LINES: usize = 10;
const LINES_AFTER: usize = 3;

/// The first place at which a trace differs from a reference, and how things stood there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    tick: Tick,
    common: Vec<String>,
    reference: Vec<String>,
    actual: Vec<String>,
    standing: String,
}

/// The lines of the items it sees.
#[derive(Default)]
struct Lines(Vec<String>);

impl View for Lines {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        let mut text = String::new();
        push_line(&mut text, run, tick, item);
        self.0.extend(text.lines().take(1).map(String::from));
    }
}

fn lines<'s, 'a>(
    run: Run<'s>,
    items: impl Iterator<Item = (Tick, Item<'a>)>,
) -> (Run<'s>, Vec<String>) {
    let mut viewed = Viewed::new(run, Lines::default());
    items.for_each(|(tick, item)| item.tell(tick, &mut viewed));
    let (run, Lines(lines)) = viewed.finish();
    (run, lines)
}

/// The run after the first `count` items of `recording`, and the lines of the last few, with what
/// was last logged among them up to tick `until`.
fn lead_up<'s>(
    run: &Run<'s>,
    recording: &Recording,
    count: usize,
    until: Tick,
    most_lines: usize,
) -> (Run<'s>, Vec<String>) {
    let skipped = count.saturating_sub(most_lines);
    let mut before = run.restart();
    recording
        .items()
        .take(skipped)
        .for_each(|(tick, item)| item.tell(tick, &mut before));
    let mut shown: Vec<(Tick, Item<'_>)> = recording.items().take(count).skip(skipped).collect();
    let logged = recording
        .log()
        .iter()
        .rev()
        .filter(|line| (skipped..=count).contains(&line.position) && line.tick <= until);
    for line in logged.take(LOG_LINES) {
        shown.insert(
            line.position - skipped,
            (line.tick, Item::Note(Note::Log(&line.text))),
        );
    }
    lines(before, shown.into_iter())
}

/// The lines of the few items that follow.
fn onward(there: &Run<'_>, recording: &Recording, count: usize) -> Vec<String> {
    lines(
        there.clone(),
        recording.items().skip(count).take(LINES_AFTER),
    )
    .1
}

fn write_standing(f: &mut fmt::Formatter<'_>, standing: &str, has_priorities: bool) -> fmt::Result {
    tr_write!(
        f,
        "at that point{}:",
        if has_priorities {
            tr_str!(", with priorities")
        } else {
            ""
        }
    )?;
    standing
        .lines()
        .try_for_each(|line| write!(f, "\n  {}", printable(line)))
}

/// The lines on either side of one place in a trace, and how things stood there.
pub struct Excerpt {
    before: Vec<String>,
    after: Vec<String>,
    standing: String,
    has_priorities: bool,
}

impl Excerpt {
    /// The place after the first `position` items of `recording`, which is at `tick`.
    pub fn around(run: &Run<'_>, recording: &Recording, position: usize, tick: Tick) -> Self {
        let (there, before) = lead_up(run, recording, position, tick, LINES_BEFORE);
        Self {
            before,
            after: onward(&there, recording, position),
            standing: there.standing(true),
            has_priorities: true,
        }
    }

    /// [`around`](Self::around), for C code. Its priorities are known only when a thread reads its own,
    /// so they are left out. Its waiters can lose a lock that they were woken for, so the holders are shown.
    #[doc(hidden)]
    pub fn of_c_code(run: &Run<'_>, recording: &Recording, position: usize, tick: Tick) -> Self {
        let (there, before) = lead_up(run, recording, position, tick, LINES_BEFORE_IN_C);
        let in_c = |lines: Vec<String>| {
            let names = [
                ("  ups semaphore ", "  calls sema_up on "),
                ("  downs semaphore ", "  returns from sema_down on "),
            ];
            let rename = |line: String| {
                names
                    .iter()
                    .fold(line, |line, (short, long)| line.replacen(short, long, 1))
            };
            lines.into_iter().map(rename).collect()
        };
        Self {
            before: in_c(before),
            after: in_c(onward(&there, recording, position)),
            standing: there.standing(false) + &there.holdings(),
            has_priorities: false,
        }
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", tr_str!("the trace around it:"))?;
        let mark = [tr!("-----  the rule has been broken before this line")];
        for line in self.before.iter().chain(&mark).chain(&self.after) {
            writeln!(f, "  {}", printable(line))?;
        }
        write_standing(f, &self.standing, self.has_priorities)
    }
}

impl Divergence {
    /// Compares two recordings of one scenario; `None` if they are the same. `run` is the run that
    /// gave `actual`.
    pub fn find(run: &Run<'_>, reference: &Recording, actual: &Recording) -> Option<Self> {
        let same = reference
            .items()
            .zip(actual.items())
            .take_while(|(reference, actual)| reference == actual)
            .count();
        let tick = [reference, actual]
            .iter()
            .filter_map(|side| side.items().nth(same))
            .map(|(tick, _)| tick)
            .min()?;
        let (there, common) = lead_up(run, actual, same, tick, LINES_BEFORE);
        Some(Self {
            tick,
            common,
            reference: onward(&there, reference, same),
            actual: onward(&there, actual, same),
            standing: there.standing(true),
        })
    }

    /// The first tick at which the two differ.
    pub fn tick(&self) -> Tick {
        self.tick
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}",
            tr!(
                "the trace leaves the reference at tick {} (- reference, + this run):",
                self.tick
            )
        )?;
        for (mark, lines) in [
            (' ', &self.common),
            ('-', &self.reference),
            ('+', &self.actual),
        ] {
            lines
                .iter()
                .try_for_each(|line| writeln!(f, "{mark} {}", printable(line)))?;
        }
        write_standing(f, &self.standing, true)
    }
}

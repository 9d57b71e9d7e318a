//! The text trace: one event a line. It names neither the machine nor the policies, and is always in English.

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use sched_core::{Event, Tick};
use sched_locale::{Locale, tr};
use sched_scenario::Note;
use sha2::{Digest, Sha256};

use crate::{
    Item, Recording, Run, View, Viewed,
    exercise::step,
    layout::{padding, printable, table},
    line::{place, predicate, subject},
};

/// Wide enough for the heading and for "(idle)".
const NARROWEST_NAME: usize = 6;
/// For threads that are in no file, and so cannot be measured beforehand.
const UNKNOWN_NAME: usize = 16;

/// Writes the text trace as the run goes.
#[derive(Debug)]
pub struct Text<W> {
    output: io::Result<W>,
    begun: bool,
    line: String,
}

impl<W: Write> Text<W> {
    /// Writes to `output`, a line at a time.
    pub fn new(output: W) -> Self {
        Self {
            output: Ok(output),
            begun: false,
            line: String::new(),
        }
    }

    /// Gives back the output, or the first error in writing to it.
    pub fn finish(self) -> io::Result<W> {
        self.output
    }
}

fn name_width(run: &Run<'_>) -> usize {
    run.scenario.map_or(UNKNOWN_NAME, |scenario| {
        scenario.name_width().max(NARROWEST_NAME)
    })
}

/// Appends the line of `item`, if it has one.
pub(crate) fn push_line(line: &mut String, run: &Run<'_>, tick: Tick, item: Item<'_>) {
    if let Item::Note(Note::End(_) | Note::Crash(_)) = item {
        let _ = writeln!(line, "{}", run.ending());
    } else if let Some((thread, _)) = subject(run, item) {
        let _ = write!(line, "{:>6}  ", tick.0);
        if run.has_several_cpus() {
            let _ = write!(
                line,
                "{:>3}  ",
                place(run, item).map_or("-".into(), |cpu| cpu.to_string())
            );
        }
        let name_start = line.len();
        let _ = write!(line, "{}", run.name(thread));
        let gap = padding(&line[name_start..], name_width(run));
        let _ = writeln!(line, "{:gap$}  {}", "", predicate(run, tick, item));
    }
}

/// Keeps a row for each line of the trace, in the language and the terms of the user: the time, the thread and the event.
#[derive(Debug, Default)]
pub struct Steps(pub Vec<[String; 3]>);

impl Steps {
    /// Them in columns, and then how `run` has ended.
    pub fn text(&self, run: &Run<'_>) -> String {
        let rows: Vec<Vec<String>> = self.0.iter().map(|step| step.to_vec()).collect();
        table(&rows, usize::MAX) + &printable(&run.ending_in_own_terms()) + "\n"
    }
}

impl View for Steps {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        let Some((thread, _)) = subject(run, item) else {
            return;
        };
        let mut name = run.name(thread).to_string();
        if let Some(cpu) = place(run, item).filter(|_| run.has_several_cpus()) {
            name += &tr!(" on CPU {cpu}");
        }
        self.0.push([
            run.units().moment(tick.0),
            name,
            step(run, tick, item).to_string(),
        ]);
    }
}

impl<W: Write> View for Text<W> {
    fn see(&mut self, run: &Run<'_>, tick: Tick, item: Item<'_>) {
        let Ok(output) = &mut self.output else { return };
        self.line.clear();
        if !std::mem::replace(&mut self.begun, true) {
            for title in run
                .scenario
                .and_then(|scenario| scenario.title())
                .unwrap_or_default()
                .lines()
            {
                let _ = writeln!(self.line, "# {title}");
            }
            let _ = writeln!(
                self.line,
                "  tick  {}{:width$}  event",
                if run.has_several_cpus() || matches!(item, Item::Event(Event::Cpus(_))) {
                    "cpu  "
                } else {
                    ""
                },
                "thread",
                width = name_width(run)
            );
        }
        Locale::English.during(|| push_line(&mut self.line, run, tick, item));
        if let Err(error) = output.write_all(printable(&self.line).as_bytes()) {
            self.output = Err(error);
        }
    }
}

impl Recording {
    /// The SHA-256 of the text trace, in hex. `run` is any run of the same scenario.
    pub fn digest(&self, run: &Run<'_>) -> String {
        let mut viewed = Viewed::new(run.restart(), Text::new(Sha256::new()));
        self.replay(&mut viewed);
        viewed
            .finish()
            .1
            .finish()
            .map(|hash| format!("{:x}", hash.finalize()))
            .unwrap_or_default()
    }
}

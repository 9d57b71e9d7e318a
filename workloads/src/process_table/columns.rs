//! What books call the columns of a process table.

use std::{collections::BTreeMap, sync::LazyLock};

use super::vocabulary::{VOCABULARY, unaccented};
use crate::text::{narrow, squashed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Name,
    Arrival,
    Burst,
    /// A wait for I/O, between two bursts of CPU.
    Io,
    Priority,
    /// The level of a multilevel queue, which serves as the priority.
    Queue,
    /// From the release if the process has a period, and otherwise on the clock.
    Deadline,
    RelativeDeadline,
    AbsoluteDeadline,
    Period,
    /// By how much a release may be late.
    Jitter,
    Jobs,
    Tickets,
    Nice,
    /// The time that it has waited before time 0.
    Waited,
    /// That, or else a part of the answer.
    Waiting,
    /// A part of the answer, such as the turnaround.
    Answer,
    /// Something that has no bearing on the schedule.
    Aside,
}

/// Each with its key in `headings.toml`, which is also a heading that will do for it.
#[rustfmt::skip]
const KEYS: [(Column, &str); 18] = [
    (Column::Name, "name"), (Column::Arrival, "arrival"), (Column::Burst, "burst"), (Column::Io, "io"), (Column::Priority, "priority"),
    (Column::Queue, "queue"), (Column::Deadline, "deadline"), (Column::RelativeDeadline, "relative-deadline"),
    (Column::AbsoluteDeadline, "absolute-deadline"), (Column::Period, "period"), (Column::Jitter, "jitter"), (Column::Jobs, "jobs"),
    (Column::Tickets, "tickets"), (Column::Nice, "nice"), (Column::Waited, "waited"), (Column::Waiting, "waiting"),
    (Column::Answer, "answer"), (Column::Aside, "aside"),
];
/// The letters of real-time scheduling. They count only in a table whose CPU time is such a letter.
const SYMBOLS: [(Column, &str); 5] = [
    (Column::Jitter, "j"),
    (Column::Burst, "c e"),
    (Column::Period, "t p"),
    (Column::Deadline, "d"),
    (Column::Arrival, "r a o φ ϕ"),
];

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

fn is_filler(word: &str) -> bool {
    VOCABULARY.has("fillers", word) || VOCABULARY.has("demands", word)
}

/// `heading`, with no slash in its word for input and output.
pub(super) fn with_plain_io(heading: &str) -> String {
    let spellings = ["I/O", "i/o", "I/o", "E/S", "e/s", "E/A"];
    spellings.iter().fold(narrow(heading), |heading, spelling| {
        heading.replace(spelling, "io")
    })
}

/// The words of a heading in small letters, without what it has in brackets or after a slash or `=`.
fn words(heading: &str) -> Vec<String> {
    let heading = with_plain_io(heading);
    let stem = heading
        .split(['(', '[', '/', '='])
        .next()
        .unwrap_or_default();
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for c in stem.chars() {
        let is_boundary = (last.is_lowercase() && c.is_uppercase())
            || last.is_ascii() != c.is_ascii() && (is_cjk(last) || is_cjk(c))
            || last.is_numeric() != c.is_numeric();
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if last.is_alphanumeric() && !is_boundary => {
                word.extend(c.to_lowercase().map(unaccented))
            }
            _ => words.push(c.to_lowercase().map(unaccented).collect()),
        }
        last = c;
    }
    words
}

fn is_cjk(c: char) -> bool {
    c >= '\u{3000}'
}

fn listed(form: &str) -> Option<Column> {
    static COLUMNS: LazyLock<BTreeMap<&str, Column>> = LazyLock::new(|| {
        KEYS.iter()
            .flat_map(|&(column, key)| VOCABULARY.words(key).map(move |name| (name, column)))
            .collect()
    });
    let endings = ["", "times", "time", "name", "number", "no", "id", "value"];
    let mut forms = endings
        .iter()
        .filter_map(|ending| form.strip_suffix(ending));
    forms.find_map(|form| COLUMNS.get(form)).copied()
}

impl Column {
    /// The column that has this `heading`, which may come with a unit, a symbol, or words such as "time".
    pub(super) fn called(heading: &str) -> Option<Self> {
        if !heading.contains(char::is_alphabetic) {
            return (heading.trim() == "#").then_some(Self::Aside);
        }
        let mut words = words(heading);
        if words.len() > 6 {
            return None;
        }
        let bare = |word: &String| {
            // In Latin letters, an affix only ends a word.
            let without = |word: String, affix: &String| match word.strip_suffix(affix) {
                _ if !affix.is_ascii() => word.replace(affix, ""),
                Some(stem) if listed(stem).is_some_and(|column| column != Self::Name) => {
                    stem.into()
                }
                _ => word,
            };
            VOCABULARY.affixes.iter().fold(word.clone(), without)
        };
        let is_symbol = |word: &String| {
            word.chars().all(|c| c.is_numeric())
                || (word.chars().count() <= 2 && !word.contains(is_cjk) && listed(word).is_none())
        };
        let whole = listed(&words.concat());
        words = words
            .iter()
            .map(bare)
            .filter(|word| !word.is_empty() && !is_symbol(word))
            .collect();
        let telling: String = words
            .iter()
            .filter(|word| !is_filler(word))
            .map(String::as_str)
            .collect();
        let only_fillers = || match words
            .iter()
            .filter_map(|word| listed(word))
            .collect::<Vec<Self>>()[..]
        {
            ref known if known.contains(&Self::Burst) => Some(Self::Burst),
            // "Process time" is its CPU time, and "process id" its name.
            [Self::Name, ..] if words.iter().any(|word| word == "time") => Some(Self::Burst),
            [first, ..] => Some(first),
            [] if words.iter().any(|word| VOCABULARY.has("demands", word)) => Some(Self::Burst),
            [] => None,
        };
        let repeated = || {
            let mut kinds = words
                .iter()
                .filter(|word| !is_filler(word))
                .map(|word| listed(word));
            let first = kinds.next()??;
            kinds.all(|kind| kind == Some(first)).then_some(first)
        };
        match whole {
            // Its cells list bursts of both kinds in turn.
            None if words.contains(&"io".into())
                && words.contains(&"cpu".into())
                && words.iter().all(|word| {
                    is_filler(word) || matches!(listed(word), Some(Self::Burst | Self::Io))
                }) =>
            {
                Some(Self::Burst)
            }
            Some(Self::Name) if words.len() > 1 && telling.is_empty() => only_fillers(),
            None if telling.is_empty() => {
                only_fillers().or((squashed(heading) == "所需时间").then_some(Self::Burst))
            }
            _ => whole.or_else(|| listed(&telling)).or_else(repeated),
        }
    }

    /// A heading for it that `--columns` takes.
    pub(super) fn plain_heading(self) -> &'static str {
        let key = KEYS
            .iter()
            .find(|&&(column, _)| column == self && ![Self::Answer, Self::Aside].contains(&self));
        key.map_or("-", |&(_, key)| key)
    }

    /// Whether `heading` makes the deadline the period, as `D = T` and `deadline (period)` do.
    fn is_also_period(heading: &str) -> bool {
        let heading = narrow(heading);
        let kinds = heading
            .split(['=', '/', '(', '&', ','])
            .filter_map(|part| Self::called(part).or(Self::by_symbol(part)));
        let is_deadline = |kind: Self| matches!(kind, Self::Deadline | Self::RelativeDeadline);
        kinds.clone().any(is_deadline) && kinds.clone().any(|kind| kind == Self::Period)
    }

    /// The column of a heading such as `C`, `Ti` or `D_i`.
    fn by_symbol(heading: &str) -> Option<Self> {
        let stem = words(heading).concat();
        let letter = stem.strip_suffix('i').unwrap_or(&stem);
        SYMBOLS
            .iter()
            .find(|(_, letters)| is_among(letter, letters))
            .map(|&(column, _)| column)
    }

    /// The columns under `headings`.
    pub(super) fn of_header(headings: &[String]) -> Vec<Option<Self>> {
        let mut columns: Vec<Option<Self>> = headings
            .iter()
            .map(|heading| {
                if heading.contains(|c: char| !c.is_alphanumeric()) && Self::is_also_period(heading)
                {
                    Some(Self::Period)
                } else {
                    Self::called(heading)
                }
            })
            .collect();
        let has = |columns: &[Option<Self>], wanted: Self| columns.contains(&Some(wanted));
        let has_symbols = !has(&columns, Self::Burst)
            && headings
                .iter()
                .any(|heading| Self::by_symbol(heading) == Some(Self::Burst));
        for (position, heading) in headings.iter().enumerate() {
            let is_wcet = || headings.iter().any(|heading| squashed(heading) == "wcet");
            let symbol = Self::by_symbol(heading).filter(|_| columns[position].is_none());
            if position == 0
                && symbol == Some(Self::Period)
                && squashed(heading) == "p"
                && !has(&columns, Self::Name)
            {
                columns[0] = Some(Self::Name);
            } else if symbol
                .is_some_and(|symbol| (has_symbols || is_wcet()) && !has(&columns, symbol))
            {
                columns[position] = symbol;
            }
        }
        // Beside no column of names, "jobs" and "no." are that.
        if !has(&columns, Self::Name)
            && matches!(columns.first(), Some(Some(Self::Jobs | Self::Aside)))
        {
            columns[0] = Some(Self::Name);
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use super::{Column::*, *};

    #[test]
    fn a_heading_is_known_with_a_unit_a_symbol_or_filling_words() {
        for (column, headings) in [
            (
                Some(Name),
                "Job Id;Process No.;processID;**Process**;进程ID;作业号;进程名",
            ),
            (
                Some(Arrival),
                "到达时间t;Arrival time (ms);arrival_time;arrivalTime;Time of arrival;AT;Arrival Time Ta;Arrival Time AT;Release time r_i",
            ),
            (
                Some(Burst),
                "需要的CPU时间;CPU Burst Time;CPU time;runtime;Burst time in ms;CPU1;Process time;要求服务时间;所需时间;Time Required;Bedienzeit;서비스 시간;Duração;Tiempo de CPU;Temps estimé (TE);Thời gian thực thi ($BT$);Durée d'exécution;Bursts CPU, I/O, CPU;Execution Time (C)",
            ),
            (Some(Io), "I/O Burst;IO;I/O time (ms);io_2;E/S;I/O时间"),
            (
                Some(Answer),
                "Turn Around Time;TAT = CT − AT;开始运行时间;带权周转时间;Completion Time",
            ),
            (None, "Arrival Time Burst;Memory;time;P1;Remaining time"),
        ] {
            for heading in headings.split(';') {
                assert_eq!(Column::called(heading), column, "{heading}");
            }
        }
    }
}

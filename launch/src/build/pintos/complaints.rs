//! The cause, in plain words, of the mistakes that most often stop a beginner's build.

use std::{collections::BTreeMap, fmt::Display};

use sched_locale::{tr, tr_str};
use sched_scenario::nearest;

use super::symbols::Unit;
use crate::{MEGABYTE, pintos::Solution};

/// As much of a compiler's messages as a beginner reads.
const MOST_LINES: usize = 30;
/// Pintos runs in 4 MB. This leaves room for a course that gives it more.
const LARGEST_VARIABLE: u64 = 8 * MEGABYTE;
/// No chain of headers has one file so often, unless that includes itself.
const MOST_INCLUSIONS: usize = 8;

/// The first of what a compiler has `printed`. Of a header that includes itself, it gives just that cause.
pub(super) fn shortened(printed: &str) -> String {
    let mut inclusions: BTreeMap<&str, usize> = BTreeMap::new();
    // gcc and clang both give a chain of headers as lines that end in `from FILE:LINE`.
    for place in printed.lines().filter_map(|line| line.split_once("from ")) {
        *inclusions
            .entry(place.1.trim_end_matches([',', ':']))
            .or_default() += 1;
    }
    let most = inclusions.into_iter().max_by_key(|&(_, count)| count);
    let has_many_places = printed
        .lines()
        .take(2 * MOST_INCLUSIONS)
        .all(|line| line.contains("from "));
    if let Some((place, _)) = most.filter(|&(_, count)| count > MOST_INCLUSIONS && has_many_places)
    {
        return tr!(
            "{}: this #include leads back to its own file, again and again. Put #ifndef, #define and #endif around the header, or take the line out.",
            place.trim_start_matches("./")
        );
    }
    let lines: Vec<&str> = printed
        .lines()
        .map(|line| line.trim_start_matches("./"))
        .collect();
    let rest = (lines.len() > MOST_LINES)
        .then_some(tr_str!("(the rest is left out: fix the first error first)"));
    lines
        .into_iter()
        .take(MOST_LINES)
        .chain(rest)
        .collect::<Vec<&str>>()
        .join("\n")
}

pub(super) fn too_large(file: &str, limit: &dyn Display) -> String {
    tr!(
        "{file} has too much data, most likely in one huge array: {limit}. All of Pintos must fit in 4 MB"
    )
}

/// Why the solution cannot fit in memory, if one of its variables is far too large.
pub(super) fn huge_variable(units: &[Unit]) -> Option<String> {
    let (unit, (name, bytes)) = units
        .iter()
        .map(|unit| (unit, &unit.largest))
        .max_by_key(|(_, largest)| largest.1)?;
    (*bytes > LARGEST_VARIABLE).then(|| {
        tr!(
            "{}: `{name}` takes {} MB, and all of Pintos must fit in 4 MB. Make it smaller",
            unit.file,
            bytes / MEGABYTE
        )
    })
}

/// Whether `name` is one of the compiler's helpers for floating point, such as `__adddf3`.
fn is_for_floats(name: &str) -> bool {
    name.starts_with("__") && ["sf", "df", "xf"].iter().any(|mode| name.contains(mode))
}

/// Why a solution cannot be linked that lacks these names, each of which comes with a file and a function that uses it.
pub(super) fn undefined(
    lacking: &[(&str, &str, &str)],
    solution: &Solution,
    units: &[Unit],
) -> String {
    let line = |&(name, file, function): &(&str, &str, &str)| {
        let place = |word: &str| {
            solution
                .line_of(file, function, word)
                .map_or(file.into(), |line| format!("{file}:{line}"))
        };
        if is_for_floats(name) {
            return tr!(
                "{}: {function} uses float, double or a number with a point, and a kernel has none of those. Use fixed-point integers.",
                place(function)
            );
        }
        let advice = nearest(name, units.iter().flat_map(Unit::names))
            .map(|other| tr!(" Did you mean `{other}`?"));
        tr!(
            "{}: `{name}` is used, but no file defines it.{}",
            place(name),
            advice.unwrap_or_default()
        )
    };
    let mut lines: Vec<String> = lacking.iter().map(line).collect();
    lines.sort();
    lines.dedup();
    tr!("it does not link:\n{}", lines.join("\n"))
}

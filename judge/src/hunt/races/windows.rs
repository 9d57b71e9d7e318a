//! From the points at which a tick does harm to the lines that need to be masked together.

use std::{
    collections::{BTreeSet, HashMap},
    slice::from_ref,
};

use sched_launch::pintos::{Place, Symbols};
use sched_plan::Part;
use sched_scenario::calls::Point;

use super::Attempt;
use crate::pintos::{Failure, Origin, RootCause, Trial, Window};

/// Points in a row at each of which a tick does harm.
struct Stretch {
    /// The run that shows it best.
    failure: Failure,
    window: Option<Window>,
    /// The calls within which the window lies, from the outermost on.
    callers: Vec<Place>,
}

/// The solution's own calls at the last preemption of `trial`, from the outermost on.
fn calls_at(trial: &Trial, symbols: &Symbols<'_>) -> Vec<Place> {
    let addresses = trial
        .history
        .preemptions
        .last()
        .map_or(&[][..], |last| &last.calls);
    symbols.own_calls(addresses).into_iter().rev().collect()
}

/// The lines of the innermost function that has both `first` and `last`, and the calls that lead to that function.
fn between(first: &[Place], last: &[Place]) -> Option<(Window, Vec<Place>)> {
    let same = first
        .iter()
        .zip(last)
        .take_while(|(one, other)| one == other)
        .count();
    let is_one_function = first
        .get(same)
        .zip(last.get(same))
        .is_some_and(|(one, other)| one.function == other.function);
    let depth = if is_one_function {
        same
    } else {
        same.checked_sub(1)?
    };
    let ((file, from, _), (_, to, _)) = first[depth]
        .source
        .as_ref()
        .zip(last[depth].source.as_ref())?;
    let window = Window {
        function: first[depth].function.clone(),
        file: file.clone(),
        lines: *from.min(to)..=*from.max(to),
    };
    Some((window, first[..depth].into()))
}

impl Window {
    fn has(&self, place: &Place) -> bool {
        place.function == self.function
            && place
                .source
                .as_ref()
                .is_some_and(|(_, line, _)| self.lines.contains(line))
    }
}

impl Attempt {
    /// Whether `next` has its last preemption at the point that follows this one's, in the same call.
    fn is_followed_by(&self, next: &Self) -> bool {
        let key = |attempt: &Self| {
            let earlier = attempt
                .trial
                .program
                .preemptions
                .split_last()
                .map(|(_, earlier)| earlier.to_vec());
            (
                attempt.trial.origin,
                earlier,
                attempt.passed.point.returns,
                attempt.passed.thread,
            )
        };
        key(self) == key(next)
    }
}

fn stretches(races: Vec<Failure>, attempts: &[Attempt], symbols: &Symbols<'_>) -> Vec<Stretch> {
    let key = |trial: &Trial| (trial.origin, trial.program.preemptions.clone());
    let races: HashMap<(Origin, Vec<Point>), Failure> = races
        .into_iter()
        .map(|race| (key(&race.trial), race))
        .collect();
    let mut stretches = Vec::new();
    for row in attempts.chunk_by(Attempt::is_followed_by) {
        let row: Vec<(&Trial, Option<&Failure>)> = row
            .iter()
            .map(|attempt| (&attempt.trial, races.get(&key(&attempt.trial))))
            .collect();
        let mut before = None;
        for some in row.chunk_by(|(_, one), (_, next)| one.is_some() == next.is_some()) {
            let last = some[some.len() - 1].0;
            // The harm begins with what the solution does at the point before the first.
            let first = before.replace(last).unwrap_or(some[0].0);
            let Some(failure) = some
                .iter()
                .filter_map(|&(_, race)| race)
                .min_by_key(|race| race.diagnosis.rule)
            else {
                continue;
            };
            let (first, last) = (calls_at(first, symbols), calls_at(last, symbols));
            let (window, callers) = between(&first, &last)
                .or_else(|| between(&last, &last))
                .unzip();
            stretches.push(Stretch {
                failure: failure.clone(),
                window,
                callers: callers.unwrap_or_default(),
            });
        }
    }
    stretches
}

/// The lines of the calls `one` and `other`, if one function makes them on neighbouring lines.
fn around_neighbours(one: &Place, other: &Place) -> Option<Window> {
    let (window, _) = between(from_ref(one), from_ref(other))?;
    (window.lines.end() - window.lines.start() == 1).then_some(window)
}

/// Moves the windows of helpers that are called one after the other out to their caller, where one mask covers both.
fn lift_neighbours(stretches: &mut [Stretch]) {
    let calls: Vec<Place> = (stretches.iter())
        .filter_map(|stretch| stretch.callers.last().cloned())
        .collect();
    for stretch in stretches {
        let lifted = stretch
            .callers
            .last()
            .and_then(|own| calls.iter().find_map(|other| around_neighbours(own, other)));
        if lifted.is_some() {
            stretch.window = lifted;
            stretch.callers.pop();
        }
    }
}

/// One of `races` for each function in which lines need to be masked. `attempts` are all runs, those that pass too.
pub(super) fn distinct(
    races: Vec<Failure>,
    attempts: &[Attempt],
    symbols: &Symbols<'_>,
) -> Vec<RootCause> {
    let mut stretches = stretches(races, attempts, symbols);
    lift_neighbours(&mut stretches);
    // An outer function's window takes in those of the functions that it calls there.
    stretches.sort_by_key(|stretch| {
        (
            stretch.failure.trial.program.preemptions.len(),
            stretch.callers.len(),
        )
    });
    let mut causes: Vec<RootCause> = Vec::new();
    for Stretch {
        failure,
        window,
        callers,
    } in stretches
    {
        let (part, rule): (Part, _) = (failure.trial.part(), failure.diagnosis.rule);
        let is_pair = failure.trial.program.preemptions.len() > 1;
        let has_it = |cause: &&mut RootCause| match (&cause.window, &window) {
            // A second preemption mostly leads to a race that one alone has shown.
            _ if is_pair && cause.failure.diagnosis.rule <= rule => true,
            (Some(known), Some(new)) => {
                known.function == new.function || callers.iter().any(|caller| known.has(caller))
            }
            (known, _) => known.is_none() && window.is_none(),
        };
        let Some(cause) = causes.iter_mut().find(has_it) else {
            causes.push(RootCause {
                failure,
                parts: BTreeSet::from([part]),
                window,
            });
            continue;
        };
        cause.parts.insert(part);
        if let Some((known, new)) = cause
            .window
            .as_mut()
            .zip(window)
            .filter(|(known, new)| known.function == new.function)
        {
            known.lines = *known.lines.start().min(new.lines.start())
                ..=*known.lines.end().max(new.lines.end());
        }
        if rule < cause.failure.diagnosis.rule {
            cause.failure = failure;
        }
    }
    causes
}

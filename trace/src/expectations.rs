//! Holds a run to its scenario's `[expect]` table.

use sched_core::TICKS_PER_SECOND;
use sched_locale::{tr, tr_str};
use sched_scenario::expect::{Expect, Formula, Numbers, Quantity, Rounds, Targets};
use wildmatch::WildMatch;

use crate::{Run, Said, table};

type Verdict = Result<(), String>;

/// Lines shown before and after the first that differs.
const AROUND: usize = 10;
/// A day: beyond that, working out a formula second by second takes too long.
const LAST_FORMULA_SECOND: u64 = 86_400;

/// What the scenario expects and the run does not do, each in words. Empty if all is well.
pub fn unmet_expectations(run: &Run<'_>) -> Vec<String> {
    let nothing = Expect::default();
    let expect = run.scenario.map_or(&nothing, |scenario| scenario.expect());
    if run.outcome() != expect.outcome {
        // All else follows from that.
        return vec![tr!(
            "expected the outcome `{}`, got {}",
            expect.outcome,
            run.ending()
        )];
    }
    let lines: Vec<String> = run.said().iter().map(Said::to_string).collect();
    let all_work = || {
        run.threads
            .iter()
            .map(|thread| thread.work as f64)
            .sum::<f64>()
            .max(1.0)
    };

    let mut verdicts: Vec<Verdict> = Vec::new();
    verdicts.extend(expect.said.iter().map(|expected| said(expected, &lines)));
    verdicts.extend(expect.rounds.map(|expected| rounds(expected, run.said())));
    verdicts.extend(expect.order.iter().map(|chain| order(chain, &lines)));
    verdicts.extend(
        expect
            .numbers
            .iter()
            .map(|expected| numbers(expected, run.said(), &lines)),
    );
    verdicts.extend(
        expect
            .woke
            .iter()
            .map(|(thread, ticks)| woke(run, thread, ticks)),
    );
    verdicts.extend(
        expect
            .work
            .iter()
            .map(|targets| work(run, targets, 1.0, tr_str!("ticks of work"))),
    );
    verdicts.extend(
        expect
            .share
            .iter()
            .map(|targets| work(run, targets, all_work(), tr_str!("of the work"))),
    );
    verdicts.extend(expect.idle.map(|bounds| {
        bounded(
            tr_str!("the idle share"),
            run.idle_share(),
            bounds.min,
            bounds.max,
        )
    }));
    verdicts.extend(expect.misses.map(|misses| {
        require(misses == run.misses, || {
            tr!("expected {misses} missed deadlines, got {}", run.misses)
        })
    }));
    verdicts.into_iter().filter_map(Result::err).collect()
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

/// Decimal tolerances are not exact in binary, so the edge gets the benefit of the doubt.
fn is_near(value: f64, target: f64, within: f64) -> bool {
    (value - target).abs() <= within + 1e-9
}

fn bounded(what: &str, value: f64, min: Option<f64>, max: Option<f64>) -> Verdict {
    min.map_or(Ok(()), |min| {
        require(value >= min, || {
            tr!(
                "expected {what} to be at least {min}, got {}",
                rounded(value)
            )
        })
    })?;
    max.map_or(Ok(()), |max| {
        require(value <= max, || {
            tr!(
                "expected {what} to be at most {max}, got {}",
                rounded(value)
            )
        })
    })
}

fn said(expected: &[String], actual: &[String]) -> Verdict {
    let length = expected.len().max(actual.len());
    let pair = |index: usize| {
        [expected.get(index), actual.get(index)].map(|line| line.map(|line| line.trim()))
    };
    let differs = |index: usize| pair(index)[0] != pair(index)[1];
    let Some(first) = (0..length).find(|&index| differs(index)) else {
        return Ok(());
    };
    let mut rows = vec![
        ["", tr_str!("expected"), tr_str!("actual")]
            .map(String::from)
            .to_vec(),
    ];
    for index in first.saturating_sub(AROUND)..length.min(first + AROUND) {
        let [expected, actual] =
            pair(index).map(|line| line.unwrap_or(tr_str!("(nothing)")).to_owned());
        rows.push(vec![
            format!(
                "{} {:>2}",
                if differs(index) { '>' } else { ' ' },
                index + 1
            ),
            expected,
            actual,
        ]);
    }
    Err(tr!(
        "what is said differs at line {}:\n{}",
        first + 1,
        table(&rows, 3).trim_end()
    ))
}

fn rounds(expected: Rounds, said: &[Said]) -> Verdict {
    let speakers = |round: &[Said]| {
        round
            .iter()
            .map(|line| line.thread.clone())
            .collect::<Vec<String>>()
    };
    let actual: Vec<Vec<String>> = said
        .chunks_exact(expected.size.get())
        .take(expected.count)
        .map(speakers)
        .collect();
    require(actual.len() == expected.count, || {
        tr!("expected {} rounds, got {}", expected.count, actual.len())
    })?;
    (1..).zip(&actual).try_for_each(|(number, round)| {
        let distinct: std::collections::HashSet<&String> = round.iter().collect();
        require(distinct.len() == round.len(), || {
            tr!(
                "expected each thread once in round {number}, got {}",
                round.join(" ")
            )
        })?;
        require(*round == actual[0], || {
            tr!(
                "expected round {number} to go {}, got {}",
                actual[0].join(" "),
                round.join(" ")
            )
        })
    })
}

/// Every line that matches a pattern must come before the first that matches the next.
fn order(chain: &[String], lines: &[String]) -> Verdict {
    let mut previous: Option<usize> = None;
    for pattern in chain {
        let matcher = WildMatch::new(pattern.trim());
        let mut found = (0..lines.len()).filter(|&index| matcher.matches(&lines[index]));
        let first = found
            .next()
            .ok_or_else(|| tr!("expected `{pattern}` to be said"))?;
        if let Some(previous) = previous {
            require(previous < first, || {
                tr!(
                    "expected `{}` before `{}`, but it came after",
                    lines[previous],
                    lines[first]
                )
            })?;
        }
        previous = Some(found.next_back().unwrap_or(first));
    }
    Ok(())
}

/// The number in `line` that has `before` on its left and `after` on its right.
fn number_in(line: &str, before: &WildMatch, after: &WildMatch) -> Option<f64> {
    let is_part = |c: char| c.is_ascii_digit() || c == '.';
    let starts = line
        .char_indices()
        .filter(|&(at, c)| c.is_ascii_digit() && !line[..at].ends_with(is_part));
    starts.map(|(at, _)| at).find_map(|at| {
        let end = at
            + line[at..]
                .split(|c| !is_part(c))
                .next()?
                .trim_end_matches('.')
                .len();
        let signed = line[..at].strip_suffix('-').map(str::len);
        let start = signed
            .into_iter()
            .chain([at])
            .find(|&start| before.matches(&line[..start]))?;
        line[start..end]
            .parse()
            .ok()
            .filter(|_| after.matches(&line[end..]))
    })
}

fn numbers(expected: &Numbers, said: &[Said], lines: &[String]) -> Verdict {
    let pattern = &expected.line;
    let (before, after) = pattern.trim().split_once("{}").unwrap_or_default();
    let (before, after) = (WildMatch::new(before), WildMatch::new(after));
    let matching = said
        .iter()
        .zip(lines)
        .filter_map(|(said, line)| Some((said.tick, line, number_in(line, &before, &after)?)));
    let found: Vec<(u64, &String, f64)> = matching.collect();
    match expected.count.or(expected.near.as_ref().map(Vec::len)) {
        Some(count) => require(found.len() == count, || {
            tr!(
                "expected {count} lines like `{pattern}`, got {}",
                found.len()
            )
        })?,
        None => require(!found.is_empty(), || {
            tr!("expected a line like `{pattern}`")
        })?,
    }
    let mut curve = expected.formula.as_ref().map(Curve::new);
    for (index, &(tick, line, value)) in found.iter().enumerate() {
        bounded(
            &tr!("the number in `{line}`"),
            value,
            expected.min,
            expected.max,
        )?;
        if let Some((_, earlier, before)) = index.checked_sub(1).map(|previous| found[previous]) {
            require(!expected.rising || before <= value, || {
                tr!("expected no decrease, but `{line}` comes after `{earlier}`")
            })?;
        }
        // A thread that is starved says its numbers late, and they are then right for the wrong time.
        let due = expected.formula.as_ref().and_then(|formula| {
            Some(
                formula
                    .from
                    .saturating_add(formula.every?.saturating_mul(index as u64 + 1)),
            )
        });
        let due = due.unwrap_or(tick);
        let listed = expected
            .near
            .as_ref()
            .and_then(|near| near.get(index).copied());
        for target in listed
            .into_iter()
            .chain(curve.as_mut().map(|curve| curve.at(due)).transpose()?)
        {
            let within = expected.within;
            require(is_near(value, target, within), || {
                tr!(
                    "expected {} ± {within} at tick {due}, got `{line}`",
                    rounded(target)
                )
            })?;
        }
    }
    Ok(())
}

/// The 4.4BSD formulas, worked out as far as they have been asked for.
struct Curve<'a> {
    formula: &'a Formula,
    second: u32,
    load: f64,
    recent: f64,
}

impl<'a> Curve<'a> {
    fn new(formula: &'a Formula) -> Self {
        Self {
            formula,
            second: 0,
            load: 0.0,
            recent: 0.0,
        }
    }

    fn at(&mut self, tick: u64) -> Result<f64, String> {
        let second = tick.saturating_sub(self.formula.from) / TICKS_PER_SECOND;
        require(second <= LAST_FORMULA_SECOND, || {
            tr!("a formula is followed for {LAST_FORMULA_SECOND} s at most")
        })?;
        while u64::from(self.second) < second {
            self.second += 1;
            let ready = self
                .formula
                .ready_at(self.second)
                .ok_or_else(|| tr!("the formula's `ready` has no value at t = {}", self.second))?;
            self.load = (59.0 * self.load + ready as f64) / 60.0;
            self.recent =
                (self.recent + TICKS_PER_SECOND as f64) * 2.0 * self.load / (2.0 * self.load + 1.0);
        }
        Ok(if self.formula.of == Quantity::LoadAvg {
            self.load
        } else {
            self.recent
        })
    }
}

fn woke(run: &Run<'_>, thread: &str, expected: &[u64]) -> Verdict {
    require(
        run.ids().any(|(id, _)| run.name(id).to_string() == thread),
        || tr!("expected a thread `{thread}` to start"),
    )?;
    let wakes = run
        .wakes
        .iter()
        .flatten()
        .filter(|&&(id, _)| run.name(id).to_string() == thread);
    let actual: Vec<u64> = wakes.map(|(_, tick)| tick.0).collect();
    require(actual == expected, || {
        tr!("expected {thread} to wake at {expected:?}, got {actual:?}")
    })
}

/// Holds each thread's work, divided by `whole`, to its target.
fn work(run: &Run<'_>, targets: &Targets, whole: f64, unit: &str) -> Verdict {
    targets.threads.iter().try_for_each(|(pattern, &target)| {
        let (matcher, within) = (WildMatch::new(pattern), targets.within);
        let mut threads = run
            .ids()
            .filter(|&(id, _)| matcher.matches(&run.name(id).to_string()))
            .peekable();
        require(threads.peek().is_some(), || {
            tr!("expected a thread like `{pattern}` to start")
        })?;
        threads.try_for_each(|(id, thread)| {
            let value = thread.work as f64 / whole;
            require(is_near(value, target, within), || {
                tr!(
                    "expected {} to get {target} ± {within} {unit}, got {}",
                    run.name(id),
                    rounded(value)
                )
            })
        })
    })
}

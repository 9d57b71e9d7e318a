//! A systematic search for races in a solution in C.
//!
//! As in CHESS (Musuvathi and Qadeer, "Iterative Context Bounding for Systematic Testing of Multithreaded
//! Programs"), all runs with one preemption come before any with two. As in Landslide (Blum and Gibson,
//! "Stateless Model Checking with Data-Race Preemption Points"), a preemption can come at an access to
//! memory, and not only between calls. The pairs are a seeded sample.

pub(crate) mod scenarios;
mod windows;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rayon::prelude::*;
use sched_launch::{
    Result,
    pintos::{Kernel, LineStart},
};
use sched_plan::Part;
use sched_scenario::calls::{PassedPoint, Point, TestProgram};

use self::scenarios::SCENARIOS;
use super::candidate::{Candidate, MOST_BOOTS};
use crate::{
    Rule,
    pintos::{Assessment, Coverage, Failure, Origin, Trial},
    rule::RuleSet,
};

/// A loop's later rounds get no ticks. This is a budget, and not a proof that they cannot matter.
const MOST_ROUNDS: usize = 3;
/// The runs with two preemptions, for each scenario that is searched.
const PAIRS_A_SCENARIO: usize = 30;
/// The first preemptions after which second ones are looked for, likewise.
const FIRSTS_A_SCENARIO: usize = 3;
/// The runs of one boot.
const BATCH: usize = 1_000;

/// A run whose last preemption is one of a row: the same program is run with that at each point of a call in turn.
struct Attempt {
    trial: Trial,
    /// The point of that preemption.
    passed: PassedPoint,
    /// The rule that it breaks.
    broken: Option<Rule>,
}

/// A run, and the rule that it breaks.
type JudgedRun = (Trial, Option<Rule>);

struct Search<'a> {
    kernel: &'a Kernel,
    excused: RuleSet,
    /// The starts of lines that no run has reached yet.
    watched: BTreeSet<u32>,
    /// Each instruction at which a tick could come, and whether one has.
    places: BTreeMap<u32, bool>,
    attempts: Vec<Attempt>,
    failures: Vec<Failure>,
    /// Whether every run was made, and followed to its end.
    is_complete: bool,
}

/// The plain run of each scenario of these `parts`, which lists its points.
fn plain_programs(parts: &[Part]) -> Vec<(Origin, TestProgram)> {
    let own = SCENARIOS
        .iter()
        .enumerate()
        .filter(|(_, scenario)| parts.contains(&scenario.part));
    own.map(|(position, scenario)| {
        let program = Candidate::of(scenario.plan())
            .expect("the tests run every scenario")
            .unrolled
            .program;
        (
            Origin::Contended(position),
            TestProgram {
                lists_points: true,
                ..program
            },
        )
    })
    .collect()
}

/// The programs that every search begins with.
pub fn programs() -> Vec<TestProgram> {
    plain_programs(&Part::ALL)
        .into_iter()
        .map(|(_, program)| program)
        .collect()
}

/// The points that `trial` has listed, as far as they are worth a tick.
fn points_to_try(trial: &Trial) -> Vec<PassedPoint> {
    let (Origin::Contended(position), record) = (trial.origin, trial.record()) else {
        return Vec::new();
    };
    let (mut rounds, mut was_in_focus) = (
        HashMap::<(u32, u32, u32, u8), usize>::new(),
        HashMap::<u32, bool>::new(),
    );
    let is_worth_it = |&&(at, passed): &&(usize, PassedPoint)| {
        let is_in_focus = SCENARIOS[position]
            .focus
            .has(record.call_after(passed.thread as usize, at.min(record.observations())));
        // A tick just after a call is a control, as is one just before it.
        let is_control = was_in_focus.insert(passed.thread, is_in_focus) == Some(true)
            && !passed.point.is_within_call();
        let round = rounds
            .entry((
                passed.point.returns,
                passed.thread,
                passed.address,
                passed.callers,
            ))
            .or_default();
        *round += 1;
        (is_in_focus || is_control) && *round <= MOST_ROUNDS
    };
    trial
        .history
        .points
        .iter()
        .filter(is_worth_it)
        .map(|&(_, passed)| passed)
        .collect()
}

/// The program of `trial`, with one more preemption.
fn preempted_at(trial: &Trial, point: Point) -> (Origin, TestProgram) {
    let mut program = TestProgram {
        lists_points: false,
        ..trial.program.clone()
    };
    program.preemptions.push(point);
    (trial.origin, program)
}

impl<'a> Search<'a> {
    fn new(kernel: &'a Kernel, lines: &[LineStart], excused: RuleSet) -> Self {
        Self {
            kernel,
            excused,
            watched: lines.iter().map(|start| start.address).collect(),
            places: BTreeMap::new(),
            attempts: Vec::new(),
            failures: Vec::new(),
            is_complete: true,
        }
    }

    /// Runs and judges `programs`. Each has its run and the rule that it breaks, unless the machine has been killed too often.
    fn run(&mut self, programs: &[(Origin, TestProgram)]) -> Result<Vec<Option<JudgedRun>>> {
        let watched: Vec<u32> = self.watched.iter().copied().collect();
        let boot = |some: &[(Origin, TestProgram)]| {
            let programs: Vec<TestProgram> =
                some.iter().map(|(_, program)| program.clone()).collect();
            let mut histories = self
                .kernel
                .run_watching(&programs, MOST_BOOTS, &watched)?
                .into_iter();
            let judged = some.iter().zip(programs).map(|(&(origin, _), program)| {
                let trial = Trial {
                    origin,
                    program,
                    history: histories.next()?,
                };
                Some((Failure::all_in(trial.clone(), self.excused), trial))
            });
            Ok(judged.collect::<Vec<_>>())
        };
        // Of equal size, so that all cores end together. Their number must not depend on the host.
        let size = programs
            .len()
            .div_ceil(programs.len().div_ceil(BATCH).next_multiple_of(2).max(2))
            .max(SCENARIOS.len());
        let judged: Vec<_> = programs
            .par_chunks(size)
            .with_max_len(1)
            .map(boot)
            .collect::<Result<_>>()?;
        let keep = |judged: Option<((Vec<Failure>, bool), Trial)>| {
            self.is_complete &= judged
                .as_ref()
                .is_some_and(|&((_, is_followed), _)| is_followed);
            let ((failures, _), trial) = judged?;
            for address in &trial.history.reached {
                self.watched.remove(address);
            }
            for (_, passed) in &trial.history.points {
                self.places.entry(passed.address).or_default();
            }
            let broken = failures.first().map(|failure| failure.diagnosis.rule);
            self.failures.extend(failures);
            Some((trial, broken))
        };
        Ok(judged.into_iter().flatten().map(keep).collect())
    }

    /// Tries one more preemption at each point of each of `listings`, and says how many runs that took.
    fn try_points(&mut self, listings: &[Trial]) -> Result<usize> {
        let of_listing = |trial: &Trial| {
            let points = points_to_try(trial).into_iter();
            points
                .map(|passed| (passed, preempted_at(trial, passed.point)))
                .collect::<Vec<_>>()
        };
        let (points, programs): (Vec<PassedPoint>, Vec<_>) =
            listings.iter().flat_map(of_listing).unzip();
        let before = self.attempts.len();
        for (passed, run) in points.into_iter().zip(self.run(&programs)?) {
            if let Some((trial, broken)) = run {
                self.places.insert(passed.address, true);
                self.attempts.push(Attempt {
                    trial,
                    passed,
                    broken,
                });
            }
        }
        Ok(self.attempts.len() - before)
    }

    /// Runs `programs`, which list their points.
    fn list(&mut self, programs: &[(Origin, TestProgram)]) -> Result<Vec<Trial>> {
        Ok(self
            .run(programs)?
            .into_iter()
            .flatten()
            .map(|(trial, _)| trial)
            .collect())
    }

    /// Some harmless first preemptions, each with the points that pass while it keeps its thread in the middle of a call.
    fn sample_of_firsts(&mut self, scenarios: usize, seed: u64) -> Result<Vec<Trial>> {
        let harmless = self
            .attempts
            .iter()
            .filter(|attempt| attempt.broken.is_none() && attempt.passed.point.is_within_call());
        let mut firsts: Vec<&Trial> = harmless.map(|attempt| &attempt.trial).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut firsts);
        let listing = |trial: &&Trial| {
            (
                trial.origin,
                TestProgram {
                    lists_points: true,
                    ..trial.program.clone()
                },
            )
        };
        let programs: Vec<_> = firsts
            .iter()
            .take(FIRSTS_A_SCENARIO * scenarios)
            .map(listing)
            .collect();
        let (mut listings, mut runs) = (self.list(&programs)?, 0);
        // Those that come to new places go first.
        listings.sort_by_cached_key(|trial| {
            points_to_try(trial)
                .iter()
                .all(|passed| self.places[&passed.address])
        });
        listings.retain(|trial| {
            let has_room = runs < PAIRS_A_SCENARIO * scenarios;
            runs += points_to_try(trial).len();
            has_room
        });
        Ok(listings)
    }

    /// Tries all single preemptions in the scenarios of `parts`, and then pairs unless one has done harm.
    fn explore(&mut self, parts: &[Part], seed: u64) -> Result<[usize; 2]> {
        let plain = self.list(&plain_programs(parts))?;
        let singles = self.try_points(&plain)?;
        if self
            .attempts
            .iter()
            .any(|attempt| attempt.broken == Some(Rule::NoRace))
        {
            return Ok([singles, 0]);
        }
        let firsts = self.sample_of_firsts(plain.len(), seed)?;
        Ok([singles, self.try_points(&firsts)?])
    }

    /// The `lines` of which no piece has run, with neighbours joined.
    fn unreached(&self, lines: &[LineStart]) -> Vec<(String, Vec<std::ops::RangeInclusive<u32>>)> {
        let mut files = BTreeMap::<&str, BTreeMap<u32, bool>>::new();
        for LineStart {
            address,
            line: (file, line),
        } in lines
        {
            *files.entry(file).or_default().entry(*line).or_default() |=
                !self.watched.contains(address);
        }
        let spans = |(file, lines): (&str, BTreeMap<u32, bool>)| {
            let lines: Vec<(u32, bool)> = lines.into_iter().collect();
            let missed = lines
                .chunk_by(|one, next| one.1 == next.1)
                .filter(|some| !some[0].1);
            let spans: Vec<_> = missed
                .map(|some| some[0].0..=some[some.len() - 1].0)
                .collect();
            (!spans.is_empty()).then(|| (file.into(), spans))
        };
        files.into_iter().filter_map(spans).collect()
    }
}

/// Searches the scenarios of `parts`, in which the `excused` rules need not be kept, and adds a cause for each race.
pub(super) fn search(
    kernel: &Kernel,
    parts: &[Part],
    seed: u64,
    excused: RuleSet,
    assessment: &mut Assessment,
) -> Result<Coverage> {
    let lines = kernel.symbols().line_starts();
    let mut search = Search::new(kernel, &lines, excused);
    let runs = search.explore(parts, seed)?;
    let coverage = Coverage {
        places: search.places.len(),
        places_tried: search.places.values().filter(|&&is_tried| is_tried).count(),
        runs,
        unreached: search.unreached(&lines),
    };
    let races = assessment.sift_races(search.failures, excused, search.is_complete);
    for race in windows::distinct(races, &search.attempts, &kernel.symbols()) {
        assessment.add_race(race.failure, race.parts, race.window);
    }
    Ok(coverage)
}

/// Of a whole search that excuses what `assessment` shows broken, the first run and those that stand for all that fail.
pub fn sample(kernel: &Kernel, assessment: &Assessment) -> Result<Vec<Trial>> {
    let mut search = Search::new(kernel, &[], assessment.broken());
    search.explore(&Part::ALL, super::Hunt::SEED)?;
    let mut kinds = BTreeSet::new();
    search
        .failures
        .retain(|Failure { trial, diagnosis }| kinds.insert((trial.origin, diagnosis.rule)));
    let failed = search
        .failures
        .iter()
        .map(|failure| Trial::clone(&failure.trial));
    Ok(search
        .attempts
        .into_iter()
        .take(1)
        .map(|attempt| attempt.trial)
        .chain(failed)
        .collect())
}

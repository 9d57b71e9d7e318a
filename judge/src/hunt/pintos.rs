//! Hunting in a solution in C: running the probes, the built-in scenarios and generated ones, and
//! shrinking those that show a cause.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use sched_launch::{
    Result,
    pintos::{Kernel, ListFault},
};
use sched_plan::Part;
use sched_scenario::{
    Scenario, builtin,
    calls::{BootScheduler, CallStyle, Point, TestProgram, Unrolled},
};

use super::{
    Finding, Hunt, Source,
    candidate::{Candidate, run_trials},
    generate::for_pintos,
    hunter::stock_outcome,
    plan::Plan,
    probes, races, shrink,
};
use crate::{
    Rule,
    pintos::{self, Assessment, Coverage, Diagnosis, Failure, Origin, RootCause, Trial, Window},
    rule::{RuleSet, Subject},
};

/// The runs for one part, unless another number is given.
pub const RUNS: u64 = 1_500;
/// The scenarios of one boot while hunting.
pub const BATCH: u64 = 500;
const SHRINKING_BATCH: usize = 24;
/// A race needs its tick at one instruction, so each simpler plan is tried with so many seeds.
const SEEDS_FOR_A_RACE: u64 = 6;
/// What a whole search has come to.
pub struct Report {
    /// What is known of each rule.
    pub assessment: Assessment,
    /// One for each cause, in the order in which to fix them.
    pub findings: Vec<Finding>,
    /// For each hunt, how many of its runs were judged to their end or their first violation.
    pub judged_runs: Vec<u64>,
    /// What the search for races has tried, if there was one.
    pub coverage: Option<Coverage>,
    /// The parts whose probes were run.
    pub probed: Vec<Part>,
}

/// Hears how a search goes.
pub trait Observer: Sync {
    /// So many more generated scenarios are done with.
    fn advance(&self, _runs: u64) {}
    /// A cause has been found.
    fn found(&self, _finding: &Finding) {}
    /// How many findings have their scenario shown or saved. The later ones are not shrunk, which takes many boots.
    fn scenarios_wanted(&self) -> usize {
        usize::MAX
    }
}

impl Observer for () {}

/// The program of every probe.
pub fn probe_programs() -> Vec<TestProgram> {
    let program = |probe: &probes::Probe| {
        Candidate::of(probe.plan.clone())
            .expect("the tests run every probe")
            .unrolled
            .program
    };
    probes::all().iter().map(program).collect()
}

/// The runs of the probes of these `parts`.
pub fn run_probes(kernel: &Kernel, parts: &[Part]) -> Result<Vec<Trial>> {
    let all = probe_programs();
    let of_part = |part: &Part| {
        let own = all
            .iter()
            .enumerate()
            .filter(|&(position, _)| probes::all()[position].part() == *part);
        run_trials(
            kernel,
            own.map(|(position, program)| (Origin::Probe(position), program.clone())),
        )
    };
    Ok(parts
        .par_iter()
        .map(of_part)
        .collect::<Result<Vec<Vec<Trial>>>>()?
        .concat())
}

/// The runs of the batch of `hunt` that begins with the scenario `first`.
pub fn run_generated(kernel: &Kernel, hunt: Hunt, first: u64) -> Result<Vec<Trial>> {
    let program = |index: u64| {
        let candidate = Candidate::of(for_pintos(hunt.part, hunt.seed, index))?;
        let program = candidate.unrolled.program;
        // A scenario in which nobody sleeps boots the priority scheduler, which may not be written yet.
        (hunt.part != Part::Sleep || program.scheduler() == BootScheduler::Fifo)
            .then_some((Origin::Generated(hunt.part as usize, index), program))
    };
    run_trials(
        kernel,
        (first..hunt.runs.min(first + BATCH)).filter_map(program),
    )
}

/// The runs of all the built-in scenarios of these `parts` that a solution in C can be given.
fn run_built_in(kernel: &Kernel, parts: &[Part]) -> Result<Vec<Trial>> {
    let program = |(position, builtin): (usize, &builtin::Builtin)| {
        Some((
            Origin::BuiltIn(position),
            pintos::unroll(&pintos::adapted(&builtin.scenario()).ok()?)
                .ok()?
                .program,
        ))
    };
    let programs: Vec<(Origin, TestProgram)> = builtin::ALL
        .iter()
        .enumerate()
        .filter_map(program)
        .filter(|(origin, program)| parts.contains(&origin.part(program)))
        // Sleep is judged without priorities, which the thread that creates those with start times needs.
        .filter(|(_, program)| parts != [Part::Sleep] || program.scheduler() == BootScheduler::Fifo)
        .collect();
    let boots = programs
        .par_chunks(pintos::CASES_A_BOOT)
        .map(|some| run_trials(kernel, some.iter().cloned()));
    Ok(boots.collect::<Result<Vec<Vec<Trial>>>>()?.concat())
}

struct Hunter<'a> {
    kernel: &'a Kernel,
    hunts: &'a [Hunt],
    observer: &'a dyn Observer,
    /// The rules that get findings.
    wanted: RuleSet,
    /// The rules of parts that need not be done yet.
    excused: RuleSet,
    /// Each with the position of its cause.
    findings: Mutex<Vec<(usize, Finding)>>,
}

/// What `hunts` show of the solution of `kernel`. They all have one seed. Only the `wanted` rules get findings.
pub fn search(
    kernel: &Kernel,
    hunts: &[Hunt],
    wanted: &[Rule],
    observer: &dyn Observer,
) -> Result<Report> {
    let parts: Vec<Part> = hunts.iter().map(|hunt| hunt.part).collect();
    let excused = (!parts.contains(&Part::Locks))
        .then_some(Rule::Donate)
        .into_iter()
        .collect();
    let hunter = Hunter {
        kernel,
        hunts,
        observer,
        wanted: wanted.iter().copied().collect(),
        excused,
        findings: Mutex::default(),
    };
    // The parts before these are probed too, since a mistake there shows here.
    let probed: Vec<Part> = Part::ALL
        .into_iter()
        .filter(|part| parts.iter().any(|hunted| part <= hunted))
        .collect();
    let probes = run_probes(kernel, &probed)?;
    // Where every probe of a part crashes, so would its thousands of scenarios.
    let is_alive = |part: Part| {
        probes
            .iter()
            .any(|trial| trial.part() == part && !trial.record().has_crashed())
    };
    let living: Vec<bool> = parts.iter().map(|&part| is_alive(part)).collect();
    let is_all_alive = !living.contains(&false);
    let mut assessment = Assessment::of_probes(probes);
    hunter.report_new(&assessment)?;

    let searches =
        hunts.par_iter().zip(living).rev().with_max_len(1).map(
            |(&hunt, is_alive)| match is_alive {
                true => hunter.try_generated(hunt),
                false => Ok((Vec::new(), 0)),
            },
        );
    let (failures, mut judged_runs): (Vec<Vec<Failure>>, Vec<u64>) =
        searches.collect::<Result<Vec<_>>>()?.into_iter().unzip();
    judged_runs.reverse();
    let (jittered, steady): (Vec<Failure>, Vec<Failure>) = failures
        .into_iter()
        .flatten()
        .partition(|failure| failure.trial.program.has_extra_ticks());
    assessment.add(steady, excused);
    // These come last, since they are not shrunk.
    if (parts.len() > 1 || parts == [Part::Sleep]) && is_all_alive {
        let failures = run_built_in(kernel, &parts)?
            .into_par_iter()
            .flat_map_iter(|trial| Failure::all_in(trial, excused).0);
        assessment.add_built_in(failures.collect());
    }
    hunter.report_new(&assessment)?;

    let searches_races = is_all_alive && wanted.iter().any(|rule| rule.is_about(Subject::Race));
    let known = assessment.broken().union(excused);
    let coverage = searches_races
        .then(|| races::search(kernel, &parts, hunts[0].seed, known, &mut assessment))
        .transpose()?;
    // Jitter cannot name the lines of a race, so it counts only for what the search has missed.
    assessment.add(jittered, excused);
    hunter.report_new(&assessment)?;

    let mut findings = hunter
        .findings
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    findings.sort_by_key(|(position, finding)| (pintos::urgency(finding.rule), *position));
    Ok(Report {
        assessment,
        findings: findings.into_iter().map(|(_, finding)| finding).collect(),
        judged_runs,
        coverage,
        probed,
    })
}

/// The flags with which `schedlab run` makes `program` of its scenario, and judges it.
fn flags_to_repeat(program: &TestProgram) -> String {
    let seed = program.jitter.map(|seed| format!("--seed {seed} "));
    let ticks = program
        .preemptions
        .iter()
        .map(|Point { returns, index }| format!("--tick-at {returns}:{index} "));
    let style = (program.style != CallStyle::Plain)
        .then(|| format!("--call-style {} ", program.style.name()));
    seed.into_iter()
        .chain(ticks)
        .chain(style)
        .collect::<String>()
        + "--referee"
}

impl Hunter<'_> {
    /// The smallest failure of each kind in the scenarios of `hunt`, and how many of those were judged.
    fn try_generated(&self, hunt: Hunt) -> Result<(Vec<Failure>, u64)> {
        let batches = (0..hunt.runs.div_ceil(BATCH) as usize)
            .into_par_iter()
            .with_max_len(1)
            .map(|batch| {
                let first = batch as u64 * BATCH;
                let judged = run_generated(self.kernel, hunt, first)?
                    .into_iter()
                    .map(|trial| Failure::all_in(trial, self.excused));
                let (failures, are_followed): (Vec<Vec<Failure>>, Vec<bool>) = judged.unzip();
                self.observer.advance(BATCH.min(hunt.runs - first));
                let followed = are_followed.into_iter().map(u64::from).sum();
                Ok((
                    Failure::smallest_of_each(failures.into_iter().flatten()),
                    followed,
                ))
            });
        batches.try_reduce(Default::default, |(some, count), (more, other_count)| {
            Ok((
                Failure::smallest_of_each(some.into_iter().chain(more)),
                count + other_count,
            ))
        })
    }

    /// Makes a finding of each cause that has none yet, and has shown in a part that is hunted in.
    fn report_new(&self, assessment: &Assessment) -> Result<()> {
        let findings = || self.findings.lock().unwrap_or_else(PoisonError::into_inner);
        let mut new: Vec<_> = assessment.causes.iter().enumerate().collect();
        new.retain(|(_, cause)| {
            self.hunts
                .iter()
                .any(|hunt| cause.parts.contains(&hunt.part))
                && self.wanted.has(cause.failure.diagnosis.rule)
        });
        let mut new = self.without_repeated_damage(new)?;
        new.retain(|(position, _)| findings().iter().all(|(known, _)| known != position));
        new.sort_by_key(|(_, cause)| pintos::urgency(cause.failure.diagnosis.rule));
        let broken = assessment.broken().union(self.excused);
        let are_shrunk =
            (findings().len()..).map(|number| number < self.observer.scenarios_wanted());
        let new: Vec<_> = new.into_iter().zip(are_shrunk).collect();
        // A few at a time, so that they are shown in order and soon.
        for some in new.chunks(rayon::current_num_threads()) {
            let made = some.par_iter().map(|&((position, cause), is_shrunk)| {
                Ok((
                    position,
                    self.finding_of(cause, is_shrunk, broken, assessment)?,
                ))
            });
            for (position, finding) in made.collect::<Result<Vec<_>>>()? {
                self.observer.found(&finding);
                findings().push((position, finding));
            }
        }
        Ok(())
    }

    /// `causes`, with only the first of the crashes that follow from one line's damage to a list.
    fn without_repeated_damage<'c>(
        &self,
        causes: Vec<(usize, &'c RootCause)>,
    ) -> Result<Vec<(usize, &'c RootCause)>> {
        let is_crash = |cause: &RootCause| cause.failure.diagnosis.rule == Rule::NoPanic;
        let has_several = causes.iter().filter(|(_, cause)| is_crash(cause)).count() > 1;
        let (mut damages, mut kept) = (Vec::new(), Vec::new());
        for (position, cause) in causes {
            let Failure { trial, diagnosis } = &cause.failure;
            if has_several
                && is_crash(cause)
                && let Some(damage @ (ListFault::AlreadyInList | ListFault::NotInitialised, _)) =
                    trial.record().list_fault(diagnosis, self.kernel)?
            {
                if damages.contains(&damage) {
                    continue;
                }
                damages.push(damage);
            }
            kept.push((position, cause));
        }
        Ok(kept)
    }

    fn finding_of(
        &self,
        RootCause {
            failure, window, ..
        }: &RootCause,
        is_shrunk: bool,
        broken: RuleSet,
        assessment: &Assessment,
    ) -> Result<Finding> {
        let Failure { trial, diagnosis } = failure;
        let (source, plan) = match trial.origin {
            Origin::Probe(position) => (Source::Probe, probes::all()[position].plan.clone()),
            Origin::Contended(position) => (
                Source::Contended,
                races::scenarios::SCENARIOS[position].plan(),
            ),
            Origin::Generated(part, index) => (
                Source::Generated(index + 1),
                for_pintos(Part::ALL[part], self.hunts[0].seed, index),
            ),
            Origin::BuiltIn(position) => {
                let scenario = pintos::adapted(&builtin::ALL[position].scenario())?;
                let file = scenario.source().text().into();
                return self.describe(
                    failure,
                    (&scenario, &pintos::unroll(&scenario)?),
                    file,
                    Source::BuiltIn(builtin::ALL[position].name),
                    None,
                );
            }
        };
        let shrunk = if !is_shrunk || matches!(source, Source::Probe | Source::Contended) {
            None
        } else {
            self.shrink(&plan, trial.origin, diagnosis, broken, assessment)?
        };
        let (plan, failure) = shrunk.unwrap_or((plan, failure.clone()));
        let Candidate {
            plan,
            scenario,
            unrolled,
        } = Candidate::of(plan).expect("it has been run");
        self.describe(
            &failure,
            (&scenario, &unrolled),
            plan.as_finding(diagnosis.rule, stock_outcome(&scenario)?),
            source,
            window.as_ref(),
        )
    }

    fn describe(
        &self,
        failure: &Failure,
        (scenario, unrolled): (&Scenario, &Unrolled),
        file: String,
        source: Source,
        window: Option<&Window>,
    ) -> Result<Finding> {
        let (record, diagnosis) = (failure.trial.record(), &failure.diagnosis);
        let program = &failure.trial.program;
        // A test in Pintos cannot place a tick, or make its calls in another style.
        let is_plain = !program.has_extra_ticks() && program.style == CallStyle::Plain;
        let name = format!("found-{}", diagnosis.rule.key());
        let course = self.kernel.flavour();
        let recipe = (
            course.command(program.scheduler(), &name),
            &*course.is_mlfqs,
        );
        Ok(Finding {
            rule: diagnosis.rule,
            explanation: record.explain(diagnosis, (scenario, unrolled), self.kernel, window)?,
            file,
            flags: flags_to_repeat(program),
            c_test: is_plain
                .then(|| record.as_c_test(diagnosis, scenario, unrolled, &name, recipe)),
            source,
        })
    }

    /// The smallest plan like `plan` that shows the `wanted` violation again, with its failure.
    fn shrink(
        &self,
        plan: &Plan,
        origin: Origin,
        wanted: &Diagnosis,
        broken: RuleSet,
        assessment: &Assessment,
    ) -> Result<Option<(Plan, Failure)>> {
        let is_same = |Failure { trial, diagnosis }: &Failure| {
            // It must not drift to a mistake that the probes have already shown.
            let is_new = || {
                diagnosis.site.is_some()
                    || assessment.rule_for(&trial.record(), diagnosis) == wanted.rule
            };
            let is_as_sure = diagnosis.narrow.is_subset(wanted.narrow)
                && (wanted.narrow.count() > 0 || diagnosis.broad.is_subset(wanted.broad));
            (diagnosis.rule, diagnosis.site) == (wanted.rule, wanted.site)
                && diagnosis.is_doubtful <= wanted.is_doubtful
                && is_as_sure
                && diagnosis.excused.is_subset(broken)
                && is_new()
        };
        let mut smallest = None;
        shrink::smallest(plan.clone(), |simpler| {
            let seeds = |(position, plan): (usize, Plan)| {
                let count = plan.jitter.map_or(1, |_| SEEDS_FOR_A_RACE);
                (0..count).filter_map(move |step| {
                    Some((
                        position,
                        Candidate::of(Plan {
                            jitter: plan.jitter.map(|seed| (seed + step) % 1_000),
                            ..plan.clone()
                        })?,
                    ))
                })
            };
            let mut candidates = simpler.enumerate().flat_map(seeds).peekable();
            while candidates.peek().is_some() {
                let batch: Vec<(usize, Candidate)> =
                    candidates.by_ref().take(SHRINKING_BATCH).collect();
                let programs = batch
                    .iter()
                    .map(|(_, candidate)| (origin, candidate.unrolled.program.clone()));
                for (trial, (position, candidate)) in
                    run_trials(self.kernel, programs)?.into_iter().zip(batch)
                {
                    let mut failures = Failure::all_in(trial, self.excused).0.into_iter();
                    if let Some(failure) = failures.find(is_same) {
                        smallest = Some((candidate.plan.clone(), failure));
                        return Ok(Some((position, candidate.plan)));
                    }
                }
            }
            Ok(None)
        })?;
        Ok(smallest)
    }
}

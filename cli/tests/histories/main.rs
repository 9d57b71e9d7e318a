//! Judges every right and wrong solution in C by its stored histories, with no compiler and no QEMU.
//!
//! A solution's file has the runs of all probes, the smallest generated runs that fail, the runs that
//! stand for its races, and a few others. `scripts/record-histories` makes those whose solution or probes have changed.

#[path = "../it/c_solutions.rs"]
mod c_solutions;

use std::{
    env, fs,
    io::{Read, Write},
    path::{Path, PathBuf},
    sync::LazyLock,
};

use c_solutions::{Files, Mistake, RIGHT, mistakes, solution, write_tree};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use rayon::prelude::*;
use sched_judge::{
    Rule,
    hunt::{
        Hunt,
        pintos::{BATCH, RUNS, probe_programs, run_generated, run_probes},
        races,
    },
    pintos::{Assessment, Outcome, Trial, rules},
};
use sched_launch::{
    Limits, Part, TimeLimit,
    pintos::{Kernel, Solution},
};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// How many generated runs of each part are stored whatever they show: of a right solution, and of a wrong one.
const SAMPLE: (usize, usize) = (25, 2);

#[derive(Serialize, Deserialize)]
struct Stored {
    /// The hashes of the solution's files, and of the programs of the probes and of the search for races.
    solution: [u8; 32],
    probes: [u8; 32],
    probe_runs: Vec<Trial>,
    generated_runs: Vec<Trial>,
    race_runs: Vec<Trial>,
}

fn hash(value: &impl Serialize) -> [u8; 32] {
    Sha256::digest(postcard::to_allocvec(value).unwrap()).into()
}

static TODAYS_PROBES: LazyLock<[u8; 32]> =
    LazyLock::new(|| hash(&(probe_programs(), races::programs())));

impl Stored {
    fn has_todays_probes(&self) -> bool {
        self.probes == *TODAYS_PROBES
    }
}

fn has_points(rule: &str) -> bool {
    !include_str!("../../../grading/rubrics/pintos.toml")
        .contains(&format!("\"{rule}\", points = 0 "))
}

struct Subject {
    name: String,
    files: Files,
    mistake: Option<Mistake>,
}

impl Subject {
    fn all() -> Vec<Self> {
        let right = RIGHT.iter().enumerate().map(|(number, choices)| Self {
            name: format!("right-{number}"),
            files: solution(choices, &[]).unwrap(),
            mistake: None,
        });
        let wrong = mistakes().into_iter().map(|mistake| Self {
            name: mistake.it.to_lowercase().replace(' ', "-"),
            files: solution(&[], &[&mistake]).expect(&mistake.it),
            mistake: Some(mistake),
        });
        right.chain(wrong).collect()
    }

    fn path(&self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("tests/histories/stored/{}.gz", self.name))
    }

    /// What its file has, if that is of this very solution.
    fn stored(&self) -> Option<Stored> {
        let mut bytes = Vec::new();
        GzDecoder::new(fs::File::open(self.path()).ok()?)
            .read_to_end(&mut bytes)
            .ok()?;
        postcard::from_bytes(&bytes)
            .ok()
            .filter(|stored: &Stored| stored.solution == hash(&self.files))
    }

    /// Runs again what is missing or out of date.
    fn record(&self) {
        let stored = self.stored();
        if stored.as_ref().is_some_and(Stored::has_todays_probes) {
            return;
        }
        let folder = tempfile::tempdir().unwrap();
        write_tree(folder.path(), &self.files);
        let qemu = Kernel::qemu(Limits::attended(TimeLimit::Cpu(60)), None).unwrap();
        let kernel = Kernel::cached(
            Solution::read(folder.path(), None, None).unwrap(),
            qemu,
            false,
        )
        .unwrap();
        let sample_of = |part: Part| {
            let batch = |first| {
                run_generated(
                    &kernel,
                    Hunt {
                        part,
                        seed: 1,
                        runs: RUNS,
                    },
                    first,
                )
                .unwrap()
            };
            let mut sample: Vec<Trial> =
                (0..RUNS).step_by(BATCH as usize).flat_map(batch).collect();
            let rest = sample.split_off(if self.mistake.is_none() {
                SAMPLE.0
            } else {
                SAMPLE.1
            });
            [sample, Trial::smallest_that_fail(rest)].concat()
        };
        let probe_runs = run_probes(&kernel, &Part::ALL).unwrap();
        let generated_runs = stored.map_or_else(
            || Part::ALL.map(sample_of).concat(),
            |stored| stored.generated_runs,
        );
        let steady = probe_runs
            .iter()
            .chain(&generated_runs)
            .filter(|trial| !trial.program.has_extra_ticks());
        let stored = Stored {
            solution: hash(&self.files),
            probes: *TODAYS_PROBES,
            race_runs: races::sample(&kernel, &Assessment::of_all(steady.cloned().collect()))
                .unwrap(),
            probe_runs,
            generated_runs,
        };
        let mut file = GzEncoder::new(fs::File::create(self.path()).unwrap(), Compression::best());
        file.write_all(&postcard::to_allocvec(&stored).unwrap())
            .unwrap();
        file.finish().unwrap();
    }

    /// How many rules with points it loses besides its own, or what the judge has got wrong.
    fn judge(&self) -> Result<usize, String> {
        let stored = self
            .stored()
            .filter(Stored::has_todays_probes)
            .ok_or(format!("{}: run scripts/record-histories", self.name))?;
        let assessment = Assessment::of_all(
            [stored.probe_runs, stored.generated_runs, stored.race_runs].concat(),
        );
        let outcomes = rules().map(|rule| (rule.key(), assessment.outcome(rule, &Part::ALL)));
        let lost: Vec<(&str, Outcome)> = outcomes
            .filter(|&(_, outcome)| outcome != Outcome::Kept)
            .collect();
        let broken: Vec<&str> = lost
            .iter()
            .filter(|(_, outcome)| *outcome == Outcome::Broken)
            .map(|&(key, _)| key)
            .collect();
        let passes = Part::ALL
            .iter()
            .all(|&part| assessment.passes(part, &Part::ALL));
        match &self.mistake {
            None if passes && lost.is_empty() => Ok(0),
            Some(mistake) if !passes && mistake.is_named_by(&broken) => Ok(lost
                .iter()
                .filter(|&&(key, _)| key != mistake.rule && has_points(key))
                .count()),
            _ => Err(format!("{} is judged so: {lost:?}", self.name)),
        }
    }
}

/// The rules whose probes, or search for races, no wrong solution fails by that rule. Nothing shows that those put it at stake.
fn rules_with_idle_probes(subjects: &[Subject]) -> Vec<&'static str> {
    let is_caught = |rule: Rule, subject: &Subject| {
        subject
            .mistake
            .as_ref()
            .is_some_and(|mistake| mistake.rule == rule.key())
            && subject
                .stored()
                .map(|stored| Assessment::of_all([stored.probe_runs, stored.race_runs].concat()))
                .unwrap()
                .outcome(rule, &Part::ALL)
                == Outcome::Broken
    };
    rules()
        .filter(|&rule| !subjects.iter().any(|subject| is_caught(rule, subject)))
        .map(Rule::key)
        .collect()
}

fn main() {
    sched_launch::serve_if_asked();
    let subjects = Subject::all();
    if env::args().any(|argument| argument == "--record") {
        subjects
            .par_iter()
            .with_max_len(1)
            .for_each(Subject::record);
        sched_launch::finish_cleanup();
    }
    let results: Vec<Result<usize, String>> = subjects.par_iter().map(Subject::judge).collect();
    let errors: Vec<&String> = results
        .iter()
        .filter_map(|result| result.as_ref().err())
        .collect();
    assert!(errors.is_empty(), "{errors:#?}");
    assert_eq!(rules_with_idle_probes(&subjects), [""; 0]);
    let mut costs: Vec<(usize, &str)> = results
        .into_iter()
        .flatten()
        .zip(subjects.iter().map(|subject| &*subject.name))
        .skip(RIGHT.len())
        .collect();
    costs.sort();
    println!(
        "{} right and {} wrong solutions are judged rightly",
        RIGHT.len(),
        costs.len()
    );
    println!(
        "other rules that one mistake costs: {} in the median; the most are {:?}",
        costs[costs.len() / 2].0,
        &costs[costs.len() - 5..]
    );
}

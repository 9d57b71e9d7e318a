//! Booting the kernel with threads that run machine code: tests written in C.

use std::{fs, path::PathBuf};

use rayon::prelude::*;
use sched_core::PolicyRole;
use sched_locale::{tr, tr_str};
use sched_plan::{Policies, names::Policy};
use sched_policies::Property;
use sched_scenario::{
    Recorder,
    expect::Outcome,
    wire::{CJob, Job, Request},
};

use crate::{
    Clock, Error, Qemu, Result, Submission,
    build::{CCompiler, CSources, Image, KernelKind, Target},
};

/// A tick is then 78,125 instructions: enough for the work in one, and quick to spin through.
pub const STEADY_CLOCK: Clock = Clock::Instructions(7);
/// Slow enough for a jittered timer to come every few thousand instructions.
pub const JITTERED_CLOCK: Clock = Clock::Instructions(3);

/// A kernel with C code in it, and what it is to do.
pub struct CKernel {
    /// The policies that its threads run under.
    pub policies: Policies,
    job: CJob,
    image: PathBuf,
    qemu: Qemu,
    may_log: bool,
}

/// A seed under which C code fails.
pub struct FailedSeed {
    /// The seed of the jittered timer.
    pub seed: u64,
    /// What the kernel printed.
    pub console: Vec<u8>,
    /// How the run ended, in words.
    pub ending: String,
}

impl CKernel {
    /// Compiles `sources` and links them. `words` are the kernel's command line.
    pub fn build(
        sources: &CSources<'_>,
        words: &[String],
        mut request: sched_plan::Request,
        submission: Option<&Submission>,
        qemu: impl FnOnce() -> Result<Qemu>,
    ) -> Result<Self> {
        let mut job = read_command_line(words)?;
        if job.mlfqs && request.names[PolicyRole::Ready as usize].is_none() {
            let own = request
                .own
                .into_iter()
                .flat_map(|own| own.policies(PolicyRole::Ready));
            let mlfqs = own
                .chain(Policy::stock(PolicyRole::Ready))
                .find(|policy| policy.has(Property::BsdFormulas));
            request = request.ready(mlfqs.map_or("mlfqs", Policy::name));
        }
        let policies = request.for_native_threads()?;
        if policies.cpus > 1 {
            return Err(Error::Input(tr!(
                "C code runs on one CPU: it counts on turning interrupts off to keep other threads out"
            )));
        }
        job.mlfqs |= policies.get(PolicyRole::Ready).has(Property::BsdFormulas);
        for path in sources.files.iter().chain(sources.include) {
            fs::metadata(path).map_err(|error| Error::file("read", path, error))?;
        }
        let image = Image {
            submission,
            c_objects: &CCompiler::find()?.compile(sources)?,
            for_debugger: sources.for_debugger,
        };
        Ok(Self {
            qemu: qemu()?,
            image: image.build_cached(Target::Kernel(KernelKind::Stock))?,
            may_log: submission.is_some_and(Submission::may_log),
            policies,
            job,
        })
    }

    /// Boots it once, with a jittered timer if there is a seed for that.
    pub fn boot(
        &self,
        jitter: Option<u64>,
        recorder: &mut dyn Recorder,
        console: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        let mut request = Request::new(
            Job::C(CJob {
                jitter,
                ..self.job.clone()
            }),
            self.policies.choice(),
        );
        request.remarks.logs = self.may_log;
        self.qemu
            .boot(&self.image, &request, recorder, console)
            .map(drop)
    }

    /// The first of the seeds 1 to `seeds` under which it fails. `progress` hears of each that is tried.
    pub fn first_failing_seed(
        &self,
        seeds: u64,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Option<FailedSeed>> {
        let failure = |seed: u64| -> Result<Option<FailedSeed>> {
            let (mut run, mut console) = (self.policies.new_run(None), Vec::new());
            self.boot(Some(seed), &mut run, &mut |bytes| console.extend(bytes))?;
            progress();
            Ok((run.outcome() != Outcome::Finished).then(|| FailedSeed {
                seed,
                console,
                ending: run.ending(),
            }))
        };
        // A few at a time, so that little is tried beyond the first that fails.
        let batch = rayon::current_num_threads();
        let found = (1..=seeds).step_by(batch).find_map(|first| {
            let batch = first..=seeds.min(first.saturating_add(batch as u64 - 1));
            batch
                .into_par_iter()
                .find_map_first(|seed| failure(seed).transpose())
        });
        found.transpose()
    }
}

fn read_command_line(words: &[String]) -> Result<CJob> {
    let mut job = CJob {
        command_line: words.join(" "),
        ..CJob::default()
    };
    let mut rest = words.iter();
    while let Some(word) = rest.next() {
        match (word.as_str(), word.strip_prefix("-rs=")) {
            ("-q", _) => job.power_off = true,
            ("-mlfqs", _) => job.mlfqs = true,
            ("run", _) => job.tests.push(rest.next().cloned().ok_or(Error::Input(tr!(
                "the kernel argument `run` needs a name after it"
            )))?),
            (_, Some(seed)) => {
                let unusable = |_| Error::Input(tr!("the seed in `{word}` is not a whole number"));
                job.random_seed = seed.parse::<i64>().map_err(unusable)? as u32;
            }
            _ => {
                return Err(Error::unknown(
                    &tr!("unknown kernel argument `{word}`"),
                    word,
                    ["-q", "-mlfqs", "-rs=", "run"],
                    tr_str!("there are -q, -mlfqs, -rs=SEED and `run NAME`"),
                ));
            }
        }
    }
    Ok(job)
}

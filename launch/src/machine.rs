//! The three places in which a scenario can run, behind one call.

use std::path::PathBuf;

use sched_core::{Event, Evidence, Sink, Tick};
use sched_locale::tr;
use sched_plan::{OwnCrate, Policies};
use sched_scenario::{
    Note, Program, Recorder,
    wire::{Decoder, Job, Remarks, Report, Request},
};
use sched_sim::stock;
use sched_trace::Run;

use crate::{
    Clock, Error, Part, Qemu, Result, Simulator, Submission,
    batch::BatchResults,
    build::{Image, KernelKind, Libraries, Target},
    debugger,
    process::{Limits, MEGABYTE},
    tell,
};

/// At one instruction a nanosecond, a tick is ten million of them and `rdtsc` counts them.
pub const SCENARIO_CLOCK: Clock = Clock::Instructions(0);

/// Which of the two machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MachineKind {
    /// The simulator.
    Sim,
    /// The kernel under QEMU.
    Qemu,
}

/// Something that runs scenarios, with a submission's policies if it has one.
pub struct Machine {
    place: Place,
    submission: Option<Submission>,
    is_hurried: bool,
}

enum Place {
    ThisProcess,
    Simulator(Simulator),
    UnderDebugger(PathBuf),
    Kernel(PathBuf, Qemu, BatchResults),
}

/// One of several runs.
pub struct Trial<'a, R> {
    /// The compiled scenario.
    pub program: &'a Program,
    /// The policies that it runs under.
    pub policies: &'a Policies,
    /// What hears the events of the run.
    pub recorder: R,
}

impl Machine {
    /// The simulator with the stock policies, in this process.
    pub const STOCK: Self = Self {
        is_hurried: false,
        place: Place::ThisProcess,
        submission: None,
    };

    /// The simulator for `submission`, from the cache if nothing has changed.
    pub fn cached_simulator(submission: Option<&Submission>, limits: Limits) -> Result<Self> {
        let Some(submission) = submission else {
            return Ok(Self::STOCK);
        };
        let program = Image::of(Some(submission)).build_cached(Target::Host)?;
        let limits = Limits {
            memory: Some(2048 * MEGABYTE),
            ..limits
        };
        Ok(Self::simulator(Simulator::new(program, limits), submission))
    }

    /// The simulator with the stock policies in a process of its own, where their calls can be shown.
    pub fn stock_with_calls(limits: Limits) -> Result<Self> {
        Ok(Self {
            place: Place::Simulator(Simulator::stock(limits)?),
            ..Self::STOCK
        })
    }

    /// The kernel for `submission`, from the cache if nothing has changed.
    pub fn cached_kernel(submission: Option<&Submission>, qemu: Qemu) -> Result<Self> {
        let image = Image {
            for_debugger: qemu.has_debugger(),
            ..Image::of(submission)
        }
        .build_cached(Target::Kernel(KernelKind::Stock))?;
        Ok(Self::kernel(image, qemu, submission))
    }

    /// A simulator for `submission` that runs inside gdb, on the user's terminal.
    pub fn under_debugger(submission: &Submission) -> Result<Self> {
        let image = Image {
            for_debugger: true,
            ..Image::of(Some(submission))
        };
        Ok(Self {
            is_hurried: false,
            place: Place::UnderDebugger(image.build_cached(Target::Host)?),
            submission: Some(submission.clone()),
        })
    }

    /// A simulator that has been built from `submission`.
    pub fn simulator(simulator: Simulator, submission: &Submission) -> Self {
        Self {
            is_hurried: false,
            place: Place::Simulator(simulator),
            submission: Some(submission.clone()),
        }
    }

    /// A kernel `image` that has been built, with `submission` in it if there is one.
    pub fn kernel(image: PathBuf, qemu: Qemu, submission: Option<&Submission>) -> Self {
        Self {
            is_hurried: false,
            place: Place::Kernel(image, qemu, BatchResults::default()),
            submission: submission.cloned(),
        }
    }

    /// What is known of its policy crate, if it has one.
    pub fn own_crate(&self) -> Option<OwnCrate> {
        match &self.place {
            Place::ThisProcess => None,
            Place::Simulator(Simulator { program, .. })
            | Place::UnderDebugger(program)
            | Place::Kernel(program, ..) => {
                self.submission.as_ref().map(|_| Image::crate_of(program))
            }
        }
    }

    /// Has the kernel not wait for its timer: it raises each tick itself, as soon as
    /// it has nothing else to do. The trace is the same, and comes several times sooner.
    #[must_use]
    pub fn hurried(self) -> Self {
        Self {
            is_hurried: true,
            ..self
        }
    }

    /// Has a kernel make these runs now, in few boots, so that asking for one later costs none.
    pub fn run_in_batches<'a>(
        &mut self,
        runs: impl Iterator<Item = (&'a Program, &'a Policies)>,
    ) -> Result<()> {
        if let Place::Kernel(image, qemu, batch) = &mut self.place {
            let requests = runs.map(|(program, policies)| Request {
                is_hurried: self.is_hurried,
                ..Request::new(Job::Trace(program.clone()), policies.choice())
            });
            *batch = BatchResults::run(image, qemu, requests.collect())?;
        }
        Ok(())
    }

    /// Whether its policies may log anything.
    pub fn may_log(&self) -> bool {
        self.submission.as_ref().is_some_and(Submission::may_log)
    }

    /// Runs `program`. The recorder always hears an ending; only the kernel has a report. An error
    /// is the host's or the user's, and never the policy's.
    pub fn run(
        &self,
        program: &Program,
        policies: &Policies,
        recorder: &mut dyn Recorder,
    ) -> Result<Option<Report>> {
        self.run_remarking(program, policies, Remarks::NONE, recorder)
    }

    /// [`run`](Self::run), for the totals alone, which is quicker.
    pub fn run_for_totals(
        &self,
        program: &Program,
        policies: &Policies,
        run: &mut Run<'_>,
    ) -> Result<Option<Report>> {
        if !matches!(self.place, Place::ThisProcess) {
            return self.run(program, policies, run);
        }
        stock::add_up(program, &policies.choice(), run)
            .map_err(|error| Error::Input(error.to_string()))?;
        Ok(None)
    }

    /// [`run`](Self::run), with log lines and calls. [`STOCK`](Self::STOCK) has neither.
    pub fn run_remarking(
        &self,
        program: &Program,
        policies: &Policies,
        remarks: Remarks,
        recorder: &mut dyn Recorder,
    ) -> Result<Option<Report>> {
        let mut trial = Trial {
            program,
            policies,
            recorder,
        };
        let request = |trial: &Trial<'_, _>| Request {
            remarks,
            is_hurried: self.is_hurried,
            ..trial.request()
        };
        match &self.place {
            Place::ThisProcess => {
                stock::run(program, &policies.choice(), trial.recorder)
                    .map_err(|error| Error::Input(error.to_string()))?;
                Ok(None)
            }
            Place::Simulator(simulator) => simulator
                .serve(&[request(&trial)], &mut [self.locate(&mut trial)])
                .map(|_| None),
            Place::UnderDebugger(program) => {
                debugger::simulate(program, request(&trial), &mut self.locate(&mut trial))
                    .map(|()| None)
            }
            Place::Kernel(image, qemu, batch) => {
                let (request, mut recorder) = (request(&trial), self.locate(&mut trial));
                let report = match batch.frames_for(&request) {
                    Some(frames) => {
                        let mut decoder = Decoder::default();
                        decoder.feed(frames, &mut recorder);
                        decoder.report
                    }
                    None => {
                        qemu.boot(image, &request, &mut recorder, &mut |_| {})?
                            .report
                    }
                };
                if let Some(Report {
                    overruns: overruns @ 1..,
                    ..
                }) = report
                {
                    tell(tr!(
                        "warning: steps that should take no time overran a tick {overruns} times; the kernel held its clock meanwhile, so the trace is unaffected"
                    ));
                }
                Ok(report)
            }
        }
    }

    /// Runs `trials` in turn, in one process if it can, and says how many it ran: it may stop
    /// after one that crashes. A call into a policy counts as endless after `patience_ms`.
    pub fn run_many(
        &self,
        trials: &mut [Trial<'_, impl Recorder>],
        patience_ms: u32,
    ) -> Result<usize> {
        let Place::Simulator(simulator) = &self.place else {
            for trial in trials.iter_mut() {
                self.run(trial.program, trial.policies, &mut trial.recorder)?;
            }
            return Ok(trials.len());
        };
        let requests: Vec<Request> = trials
            .iter()
            .map(|trial| Request {
                patience_ms,
                ..trial.request()
            })
            .collect();
        let mut recorders: Vec<_> = trials.iter_mut().map(|trial| self.locate(trial)).collect();
        simulator.serve(&requests, &mut recorders)
    }

    /// The line of its submission that first allocates where it may not, as `FILE:LINE: CODE`. The
    /// crate is built again for this, unoptimised and with its line numbers.
    pub fn line_that_allocates(
        &self,
        program: &Program,
        policies: &Policies,
    ) -> Result<Option<String>> {
        let (Place::Simulator(Simulator { limits, .. }), Some(submission)) =
            (&self.place, &self.submission)
        else {
            return Ok(None);
        };
        let (image, folder) = (
            Image {
                for_debugger: true,
                ..Image::of(Some(submission))
            },
            crate::scratch_folder()?,
        );
        let build_limits = Limits {
            sandboxed: limits.sandboxed,
            ..crate::build::LIMITS
        };
        let Ok(executable) =
            image.build_in(&Libraries::get(Target::Host)?, folder.path(), build_limits)?
        else {
            return Ok(None);
        };
        let request = Request {
            scrutiny: sched_core::Scrutiny::Decisions,
            traces_allocation: true,
            patience_ms: 0,
            ..Request::new(Job::Trace(program.clone()), policies.choice())
        };
        let backtrace = Simulator::new(executable, *limits).complaints_on(&request)?;
        // Rust's backtrace has no other form than its text, with `at FILE:LINE:COLUMN` for each frame.
        let root = format!("at {}/", folder.path().canonicalize()?.display());
        Ok(backtrace.lines().find_map(|frame| {
            let mut place = frame.trim_start().strip_prefix(&root)?.split(':');
            submission.quote(place.next()?, place.next()?.parse().ok()?)
        }))
    }

    /// The kernel's counts for a run with tracing off; `None` on another machine, with several CPUs, or if it crashes.
    pub fn measure(&self, program: &Program, policies: &Policies) -> Result<Option<Report>> {
        let (Place::Kernel(image, qemu, _), 1) = (&self.place, policies.cpus) else {
            return Ok(None);
        };
        let request = Request::new(Job::Measure(program.clone()), policies.choice());
        Ok(qemu.boot(image, &request, &mut (), &mut |_| {})?.report)
    }

    fn locate<'a, R>(&'a self, trial: &'a mut Trial<'_, R>) -> Located<'a, &'a mut R> {
        Located {
            recorder: &mut trial.recorder,
            policies: trial.policies,
            submission: self.submission.as_ref(),
            place: None,
        }
    }
}

impl<R: Recorder> Trial<'_, R> {
    fn request(&self) -> Request {
        Request {
            scrutiny: self.recorder.scrutiny(),
            ..Request::new(Job::Trace(self.program.clone()), self.policies.choice())
        }
    }
}

/// Adds the file and line to a crash that names only a method of a submission's policy.
struct Located<'a, R> {
    recorder: R,
    policies: &'a Policies,
    submission: Option<&'a Submission>,
    /// Where the method begins in which the run has got stuck.
    place: Option<String>,
}

impl<R: Recorder> Sink for Located<'_, R> {
    fn record(&mut self, tick: Tick, event: Event) {
        self.recorder.record(tick, event);
    }

    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        if let Evidence::Stuck(role, method) = evidence {
            let policy = self.policies.get(role);
            let likely_file = policy
                .part()
                .map_or_else(|| format!("src/{}.rs", policy.name()), Part::file);
            self.place = self
                .submission
                .filter(|_| !policy.is_stock())
                .and_then(|own| own.place_of(&likely_file, method));
        }
        self.recorder.report_evidence(tick, evidence);
    }
}

impl<R: Recorder> Recorder for Located<'_, R> {
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        match note {
            Note::Crash(message) if let Some(place) = &self.place => {
                self.recorder
                    .note(tick, Note::Crash(&tr!("{message} It begins at {place}")));
            }
            _ => self.recorder.note(tick, note),
        }
    }
}

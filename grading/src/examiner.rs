//! Builds and runs one submission.

use std::{env, fs, sync::OnceLock};

use sched_core::PolicyRole;
use sched_judge::{Cause, Depth, Rule};
use sched_launch::{
    Files, Limits, MEGABYTE, Machine, MachineKind, Part, Qemu, Result, SCENARIO_CLOCK, Simulator,
    Submission, TimeLimit,
    build::{self, Image, KernelKind, Key, Libraries, Refusal, Target},
    pintos::Solution,
    sandbox_gap, tell,
};
use sched_plan::Request;
use tempfile::TempDir;

use crate::{
    Verdict,
    c_examiner::CExaminer,
    class::Marks,
    cost,
    hunt::{self, Finding, Hunt},
    rubric::{Allowance, Rubric, Task, Test},
    salvage::{Salvaged, salvage},
    work::Language,
};

pub(crate) struct Examiner {
    tasks: Vec<Task>,
    machine: MachineKind,
    has_referee: bool,
    build_limits: Limits,
    run_limits: Limits,
    hunt_limits: Limits,
    host: Option<Libraries>,
    kernel: Option<(Libraries, Qemu)>,
    /// It does the work instead, if the rubric is for C.
    for_c: Option<CExaminer>,
    /// All but the submission that marks depend on.
    pub(crate) key: Key,
}

/// A submission, built for the machines that the rubric needs.
struct Built {
    simulator: Option<Machine>,
    /// The same simulator, under the limits for hunts.
    hunter: Option<Machine>,
    kernel: Option<Machine>,
    _folder: TempDir,
}

fn limits_of(allowed: Allowance) -> Limits {
    Limits {
        time: Some(TimeLimit::Cpu(allowed.run_seconds.get().into())),
        memory: Some(u64::from(allowed.memory_mb.get()) * MEGABYTE),
        output: Some(u64::from(allowed.output_mb.get()) * MEGABYTE),
        pinned: false,
        sandboxed: true,
    }
}

impl Examiner {
    pub(crate) fn new(rubric: &Rubric, tasks: Vec<Task>, machine: MachineKind) -> Result<Self> {
        let allowed = rubric.limits;
        let run_limits = limits_of(allowed);
        // A rubric's limits are meant for its own cases. Ours must not cost a right solution its hunts.
        let usual = Allowance::default();
        let hunt_limits = limits_of(Allowance {
            run_seconds: allowed.run_seconds.max(usual.run_seconds),
            memory_mb: allowed.memory_mb.max(usual.memory_mb),
            output_mb: allowed.output_mb.max(usual.output_mb),
            ..allowed
        });
        let has = |wanted: fn(&Test) -> bool| tasks.iter().any(|task| wanted(&task.test));
        let is_rust = rubric.language.is_rust();
        let kernel = (is_rust
            && (machine == MachineKind::Qemu || has(|test| matches!(test, Test::TickCost { .. }))))
        .then(|| {
            let qemu = Qemu::find(
                SCENARIO_CLOCK,
                u64::from(allowed.memory_mb.get()).clamp(8, 3072),
                Limits {
                    memory: None,
                    ..run_limits
                },
                None,
            )?;
            Libraries::get(Target::Kernel(KernelKind::Stock)).map(|libraries| (libraries, qemu))
        });
        let kernel = kernel.transpose()?;
        let needs_host = machine == MachineKind::Sim || has(|test| matches!(test, Test::Hunt(_)));
        let host = (is_rust && needs_host)
            .then(|| Libraries::get(Target::Host))
            .transpose()?;
        if let Some(gap) = sandbox_gap() {
            tell(format_args!(
                "warning: submissions are not confined on this machine ({gap}); only the compiler's checks keep them from your files"
            ));
        }

        let has_referee = rubric.credit.referee;
        // This program has the referee and the hunts in it.
        let key = Key::default()
            .and(fs::read(env::current_exe()?)?)
            .and(format!("{allowed:?} {machine:?} {has_referee}"));
        let key = host
            .iter()
            .chain(kernel.iter().map(|(libraries, _)| libraries))
            .fold(key, |key, libraries| key.and(&libraries.key));
        let key = tasks.iter().fold(key, |key, Task { part, test }| {
            let key = key.and(format!("{part:?}"));
            match test {
                Test::Case(case) => key.and(case.scenario.source().text()),
                Test::Hunt(hunt) => key.and(format!("{hunt:?}")),
                Test::Rule { rule, seed, runs } => key.and(format!("{rule:?} {seed} {runs}")),
                Test::TickCost { max_growth } => key.and(max_growth.to_string()),
            }
        });
        let build_limits = Limits {
            time: Some(TimeLimit::Cpu(allowed.build_seconds.get().into())),
            sandboxed: true,
            ..build::LIMITS
        };
        let for_c = (!is_rust)
            .then(|| CExaminer::new(build_limits, hunt_limits))
            .transpose()?;
        let key = for_c.iter().fold(key, |key, examiner| examiner.add_to(key));
        Ok(Self {
            for_c,
            tasks,
            machine,
            has_referee,
            build_limits,
            run_limits,
            hunt_limits,
            host,
            kernel,
            key,
        })
    }

    pub(crate) fn item_count(&self) -> usize {
        self.tasks.len()
    }

    fn build(&self, submission: &Submission) -> Result<std::result::Result<Built, Refusal>> {
        let folder = sched_launch::scratch_folder()?;
        let link = |libraries: &Libraries, name: &str| {
            let folder = folder.path().join(name);
            fs::create_dir(&folder)?;
            Image::of(Some(submission)).build_in(libraries, &folder, self.build_limits)
        };
        let (mut simulator, mut hunter, mut kernel) = (None, None, None);
        if let Some(libraries) = &self.host {
            let program = match link(libraries, "simulator")? {
                Ok(program) => program,
                Err(refusal) => return Ok(Err(refusal)),
            };
            [simulator, hunter] = [self.run_limits, self.hunt_limits].map(|limits| {
                let program = program.clone();
                Some(Machine::simulator(
                    Simulator::new(program, limits),
                    submission,
                ))
            });
        }
        if let Some((libraries, qemu)) = &self.kernel {
            let image = match link(libraries, "kernel")? {
                Ok(image) => image,
                Err(refusal) => return Ok(Err(refusal)),
            };
            kernel = Some(Machine::kernel(image, qemu.clone(), Some(submission)).hurried());
        }
        Ok(Ok(Built {
            simulator,
            hunter,
            kernel,
            _folder: folder,
        }))
    }

    /// An error is this machine's, never the submission's.
    pub(crate) fn examine(&self, files: Files) -> Result<Marks> {
        match (&self.for_c, Language::of_files(&files)) {
            (Some(examiner), Language::C) => examiner.examine(Solution { files }, &self.tasks),
            (None, Language::Rust) => self.examine_crate(&Submission::from(files)),
            _ => Ok(Marks::withheld(
                self.language().mismatch(),
                self.tasks.len(),
            )),
        }
    }

    pub(crate) fn language(&self) -> Language {
        if self.for_c.is_some() {
            Language::C
        } else {
            Language::Rust
        }
    }

    fn examine_crate(&self, submission: &Submission) -> Result<Marks> {
        let (
            Salvaged {
                built,
                submission,
                lost,
            },
            partial_build_error,
        ) = match self.build(submission)? {
            Ok(built) => (
                Salvaged {
                    built,
                    submission: submission.clone(),
                    lost: Vec::new(),
                },
                None,
            ),
            Err(refusal) => {
                let has_parts = self.tasks.iter().any(|task| task.part.is_some());
                let salvaged =
                    has_parts.then(|| salvage(submission, &refusal, |attempt| self.build(attempt)));
                match salvaged.transpose()?.flatten() {
                    Some(salvaged) => (salvaged, Some(refusal.message)),
                    None => return Ok(Marks::nothing_passes(refusal.message, self.tasks.len())),
                }
            }
        };
        let with_stock_ready: OnceLock<Option<Built>> = OnceLock::new();
        let judge = |task: &Task| -> Result<Verdict> {
            if let Some(lost) = lost
                .iter()
                .find(|&&lost| task.part.is_none_or(|part| part == lost))
            {
                return Ok(Verdict::failure(format!(
                    "{} does not compile",
                    lost.file()
                )));
            }
            let own = built
                .simulator
                .iter()
                .chain(&built.kernel)
                .find_map(Machine::own_crate);
            if let Some(Err(lack)) = own.zip(task.part).map(|(own, part)| own.require(part)) {
                return Ok(Verdict::failure(lack));
            }
            let verdict = self.judge(task, &built)?;
            if verdict.is_clean() || !self.may_blame_ready(task, &verdict, &built)? {
                return Ok(verdict);
            }
            if with_stock_ready.get().is_none() {
                let _ =
                    with_stock_ready.set(self.build(&hunt::with_stock_ready(&submission)?)?.ok());
            }
            let mended = with_stock_ready.get().into_iter().flatten().next();
            mended.map_or(Ok(verdict), |built| self.judge(task, built))
        };
        Ok(Marks {
            verdicts: self.tasks.iter().map(judge).collect::<Result<_>>()?,
            partial_build_error,
            ..Marks::default()
        })
    }

    /// Whether what `verdict` holds against the crate's `Mlfqs` may come from the `Ready` under it.
    fn may_blame_ready(&self, task: &Task, verdict: &Verdict, built: &Built) -> Result<bool> {
        let (None, Test::Case(case)) = (task.part, &task.test) else {
            return Ok(task.part == Some(Part::Mlfqs));
        };
        // All four parts are on trial together, so only a `Ready` that is right is excused.
        let ready = Request::trying(None, &case.scenario)?.get(PolicyRole::Ready);
        if ready.part() != Some(Part::Mlfqs) || verdict.cause != Some(Cause::Broken(Rule::NoCrash))
        {
            return Ok(false);
        }
        let hunter = built.hunter.as_ref();
        hunter.map_or(Ok(true), |hunter| {
            Hunt::usual(Part::Ready).is_passed_by(hunter)
        })
    }

    fn judge(&self, task: &Task, built: &Built) -> Result<Verdict> {
        fn needed(machine: &Option<Machine>) -> &Machine {
            machine.as_ref().expect("each task's machine is built")
        }
        match &task.test {
            Test::Case(case) => {
                let machine = needed(match self.machine {
                    MachineKind::Sim => &built.simulator,
                    MachineKind::Qemu => &built.kernel,
                });
                let depth = if self.has_referee {
                    Depth::Rules
                } else {
                    Depth::Trace
                };
                let mut verdict =
                    case.judge(machine, &Request::trying(task.part, &case.scenario)?, depth)?;
                // A case's figures allow for less rounding than the rules do.
                if self.has_referee && verdict.is_lawful() {
                    verdict.unmet.clear();
                }
                Ok(verdict)
            }
            Test::Hunt(hunt) => Ok(verdict_of(&hunt.run(needed(&built.hunter), &|| {})?)),
            Test::Rule { .. } => unreachable!("only a rubric for C has rules among its cases"),
            Test::TickCost { max_growth } => {
                cost::judge(needed(&built.kernel), task.part, *max_growth)
            }
        }
    }
}

fn verdict_of(findings: &[Finding]) -> Verdict {
    let found: Vec<Cause> = findings
        .iter()
        .map(|finding| Cause::Broken(finding.rule))
        .collect();
    Verdict {
        unmet: findings
            .iter()
            .map(|finding| finding.in_full("--policy ."))
            .collect(),
        cause: found.first().cloned(),
        found,
        ..Verdict::default()
    }
}

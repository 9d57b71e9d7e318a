//! Builds and runs one crate in Rust.

use std::{fs, sync::OnceLock};

use sched_core::PolicyRole;
use sched_judge::{Cause, Depth, Rule};
use sched_launch::{
    Limits, Machine, MachineKind, Part, Qemu, Result, SCENARIO_CLOCK, Simulator, Submission,
    build::{Image, KernelKind, Key, Libraries, Refusal, Target},
};
use sched_locale::tr;
use sched_plan::Request;
use tempfile::TempDir;

use super::Budget;
use crate::{
    Verdict,
    class::Marks,
    cost,
    hunt::{self, Finding, Hunt},
    rubric::{Rubric, Task, Test},
    salvage::{Salvaged, salvage},
};

pub(super) struct CrateTools {
    machine: MachineKind,
    has_referee: bool,
    budget: Budget,
    host: Option<Libraries>,
    kernel: Option<(Libraries, Qemu)>,
}

/// A submission, built for the machines that the rubric needs.
struct Built {
    simulator: Option<Machine>,
    /// The same simulator, under the limits for hunts.
    hunter: Option<Machine>,
    kernel: Option<Machine>,
    _folder: TempDir,
}

impl CrateTools {
    /// Has the libraries ready for the machines that `tasks` need.
    pub(super) fn find(
        rubric: &Rubric,
        tasks: &[Task],
        machine: MachineKind,
        budget: Budget,
    ) -> Result<Self> {
        let has = |wanted: fn(&Test) -> bool| tasks.iter().any(|task| wanted(&task.test));
        let needs_kernel =
            machine == MachineKind::Qemu || has(|test| matches!(test, Test::TickCost { .. }));
        let kernel = needs_kernel.then(|| {
            let memory_mb = u64::from(rubric.limits.memory_mb.get()).clamp(8, 3072);
            let qemu = Qemu::find(
                SCENARIO_CLOCK,
                memory_mb,
                Limits {
                    memory: None,
                    ..budget.run
                },
                None,
            )?;
            Libraries::get(Target::Kernel(KernelKind::Stock)).map(|libraries| (libraries, qemu))
        });
        let needs_host = machine == MachineKind::Sim || has(|test| matches!(test, Test::Hunt(_)));
        Ok(Self {
            kernel: kernel.transpose()?,
            host: needs_host
                .then(|| Libraries::get(Target::Host))
                .transpose()?,
            has_referee: rubric.credit.referee,
            machine,
            budget,
        })
    }

    /// `key`, and all of this machine that marks depend on.
    pub(super) fn add_to(&self, key: Key) -> Key {
        let libraries = self
            .host
            .iter()
            .chain(self.kernel.iter().map(|(libraries, _)| libraries));
        libraries.fold(key, |key, libraries| key.and(&libraries.key))
    }

    fn build(&self, submission: &Submission) -> Result<std::result::Result<Built, Refusal>> {
        let folder = sched_launch::scratch_folder()?;
        let link = |libraries: &Libraries, name: &str| {
            let folder = folder.path().join(name);
            fs::create_dir(&folder)?;
            Image::of(Some(submission)).build_in(libraries, &folder, self.budget.build)
        };
        let (mut simulator, mut hunter, mut kernel) = (None, None, None);
        if let Some(libraries) = &self.host {
            let program = match link(libraries, "simulator")? {
                Ok(program) => program,
                Err(refusal) => return Ok(Err(refusal)),
            };
            [simulator, hunter] = [self.budget.run, self.budget.hunt].map(|limits| {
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

    pub(super) fn examine(&self, submission: &Submission, tasks: &[Task]) -> Result<Marks> {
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
                let has_parts = tasks.iter().any(|task| task.part.is_some());
                let salvaged =
                    has_parts.then(|| salvage(submission, &refusal, |attempt| self.build(attempt)));
                match salvaged.transpose()?.flatten() {
                    Some(salvaged) => (salvaged, Some(refusal.message)),
                    None => return Ok(Marks::nothing_passes(refusal.message, tasks.len())),
                }
            }
        };
        let with_stock_ready: OnceLock<Option<Built>> = OnceLock::new();
        let judge = |task: &Task| -> Result<Verdict> {
            if let Some(lost) = lost
                .iter()
                .find(|&&lost| task.part.is_none_or(|part| part == lost))
            {
                return Ok(Verdict::failure(tr!("{} does not compile", lost.file())));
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
            let rebuilt = with_stock_ready.get().into_iter().flatten().next();
            rebuilt.map_or(Ok(verdict), |built| self.judge(task, built))
        };
        Ok(Marks {
            verdicts: tasks.iter().map(judge).collect::<Result<_>>()?,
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
            Test::Rule { .. } | Test::InC(_) => unreachable!("only a rubric for C has these"),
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

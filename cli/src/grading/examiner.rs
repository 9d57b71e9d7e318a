//! Builds and runs one submission, unless its marks are already saved.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{
    cost,
    rubric::{Allowance, Rubric, Task},
};
use crate::{
    args::{MachineKind, PolicyFlags, Tuning},
    error::Result,
    machine::{Machine, SCENARIO_CLOCK},
    output::write_atomically,
    process::{Limits, MEGABYTE},
    qemu::{self, Qemu},
    toolbox::{BUILD_LIMITS, Image, Key, Sdk, Submission, Target},
    verdict::Verdict,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Marks {
    /// Why nothing could be run, if so.
    pub(crate) build_error: Option<String>,
    /// One for each item of the rubric.
    pub(crate) verdicts: Vec<Verdict>,
}

pub(crate) struct Examiner {
    tasks: Vec<Task>,
    allowance: Allowance,
    host: Option<Sdk>,
    /// With the path of QEMU.
    kernel: Option<(Sdk, PathBuf)>,
    /// All but the submission that marks depend on.
    key: Key,
    saved: PathBuf,
}

impl Examiner {
    pub(crate) fn new(
        rubric: &Rubric,
        tasks: Vec<Task>,
        machine: MachineKind,
        out: &Path,
    ) -> Result<Self> {
        let needs_kernel = machine == MachineKind::Qemu
            || tasks
                .iter()
                .any(|task| matches!(task, Task::TickCost { .. }));
        let kernel = needs_kernel
            .then(|| qemu::find().and_then(|qemu| Ok((Sdk::get(Target::Kernel)?, qemu))))
            .transpose()?;
        let host = (machine == MachineKind::Sim)
            .then(|| Sdk::get(Target::Host))
            .transpose()?;
        let sdks = host.iter().chain(kernel.iter().map(|(sdk, _)| sdk));
        let key = sdks.fold(
            Key::default().and(format!("{:?}", rubric.limits)),
            |key, sdk| key.and(&sdk.key),
        );
        let key = tasks.iter().fold(key, |key, task| match task {
            Task::Case(case) => key.and(case.scenario.source().text()),
            Task::TickCost { max_growth } => key.and(max_growth.to_string()),
        });
        Ok(Self {
            tasks,
            allowance: rubric.limits,
            host,
            kernel,
            key,
            saved: out.join("marks"),
        })
    }

    /// The marks, and whether they are fresh. An error is this machine's, never the submission's.
    pub(crate) fn examine(&self, folder: &Path) -> Result<(Marks, bool)> {
        let submission = match Submission::read(folder) {
            Ok(submission) => submission,
            Err(problem) => return Ok((self.nothing_passes(problem), true)),
        };
        let path = self
            .saved
            .join(self.key.clone().and_files(&submission.files).hex())
            .with_extension("json");
        let saved = fs::read(&path)
            .ok()
            .and_then(|saved| serde_json::from_slice::<Marks>(&saved).ok());
        if let Some(marks) = saved.filter(|marks| marks.verdicts.len() == self.tasks.len()) {
            return Ok((marks, false));
        }
        let marks = self.run(&submission, folder)?;
        write_atomically(
            &path,
            serde_json::to_vec(&marks).map_err(std::io::Error::other)?,
        )?;
        Ok((marks, true))
    }

    fn nothing_passes(&self, problem: String) -> Marks {
        Marks {
            build_error: Some(problem),
            verdicts: vec![
                Verdict::failure("the submission could not be built".into());
                self.tasks.len()
            ],
        }
    }

    fn run(&self, submission: &Submission, folder: &Path) -> Result<Marks> {
        let Allowance {
            build_seconds,
            run_seconds,
            memory_mb,
            output_mb,
        } = self.allowance;
        let [build_seconds, run_seconds, memory_mb, output_mb] =
            [build_seconds, run_seconds, memory_mb, output_mb].map(|value| u64::from(value.get()));
        let limits = Limits {
            seconds: Some(run_seconds),
            memory: None,
            output: Some(output_mb * MEGABYTE),
            pinned: false,
        };
        let workshops = [tempfile::tempdir()?, tempfile::tempdir()?];
        let build = |sdk: &Sdk, workshop: &tempfile::TempDir| {
            Image {
                submission: Some(submission),
                c_objects: &[],
            }
            .build_in(
                sdk,
                workshop.path(),
                Limits {
                    seconds: Some(build_seconds),
                    ..BUILD_LIMITS
                },
            )
        };
        // The cases run on the first, and costs are measured on the last.
        let mut machines: Vec<Machine> = Vec::new();
        if let Some(sdk) = &self.host {
            match build(sdk, &workshops[0])? {
                Ok(program) => machines.push(Machine::harness(
                    program,
                    Limits {
                        memory: Some(memory_mb * MEGABYTE),
                        ..limits
                    },
                    submission,
                )),
                Err(problem) => return Ok(self.nothing_passes(problem)),
            }
        }
        if let Some((sdk, program)) = &self.kernel {
            let qemu = Qemu {
                program: program.clone(),
                clock: SCENARIO_CLOCK,
                memory_mb: memory_mb.clamp(8, 3072),
                gdb: None,
                limits,
            };
            match build(sdk, &workshops[1])? {
                Ok(image) => machines.push(Machine::kernel(image, qemu, submission)),
                Err(problem) => return Ok(self.nothing_passes(problem)),
            }
        }
        let flags = PolicyFlags {
            tuning: Tuning {
                policy: Some(folder.into()),
                ..Tuning::default()
            },
            ..PolicyFlags::default()
        };
        let verdicts = self.tasks.iter().map(|task| match task {
            Task::Case(case) => case.judge(&machines[0], &flags, true),
            Task::TickCost { max_growth } => {
                cost::judge(&machines[machines.len() - 1], &flags, *max_growth)
            }
        });
        Ok(Marks {
            build_error: None,
            verdicts: verdicts.collect::<Result<_>>()?,
        })
    }
}

//! From flags to the request and the machine that they ask for.

use std::path::{Path, PathBuf};

use sched_launch::{
    Clock, Error, Limits, Machine, MachineKind, Qemu, Result, SCENARIO_CLOCK, Submission,
    TimeLimit, build::Image, intake, pintos::Solution, tell,
};
use sched_locale::{tr, translated};
use sched_plan::{OwnCrate, Request, Urgent, Workload};

use crate::args::{
    MachineFlags, MachineLimits, MachineName, PintosFlags, PolicyFlags, PolicySettings, UrgentEnd,
    WorkloadFlags,
};

impl From<MachineName> for MachineKind {
    fn from(name: MachineName) -> Self {
        match name {
            MachineName::Sim => Self::Sim,
            MachineName::Qemu => Self::Qemu,
        }
    }
}

/// The crate of `--policy`, for a command that runs only one.
pub(crate) fn only_crate(paths: &[PathBuf]) -> Result<Option<&Path>> {
    match paths {
        [] | [_] => Ok(paths.first().map(PathBuf::as_path)),
        _ => Err(Error::Input(tr!(
            "only `compare` and `bench` take --policy more than once"
        ))),
    }
}

/// The sources of each crate of `--policy`, and what it has.
pub(crate) fn read_crates(paths: &[PathBuf]) -> Result<Vec<(Submission, OwnCrate)>> {
    let read = |path: &PathBuf| {
        let submission = intake::read_crate(path)?;
        Image::describe(&submission).map(|own| (submission, own))
    };
    paths.iter().map(read).collect()
}

/// What stands before the names of a crate's policies, to tell them from those of another.
pub(crate) fn crate_name(path: &Path) -> String {
    path.components().as_path().display().to_string()
}

impl PolicySettings {
    /// `--policy`, and whether `--stock` is given.
    pub(crate) fn choice(&mut self) -> (&mut Vec<PathBuf>, bool) {
        (&mut self.policy, self.stock)
    }

    /// The sources of `--policy`.
    pub(crate) fn submission(&self) -> Result<Option<Submission>> {
        only_crate(&self.policy)?
            .map(intake::read_crate)
            .transpose()
    }

    /// What these flags ask for, apart from `--policy`.
    pub(crate) fn stock_request(&self) -> Request {
        let mut request = Request::default();
        (request.slice, request.conventions) = (self.slice, self.conventions.clone());
        request.params = self.params.clone();
        request
            .params
            .extend(self.no_preempt.then(|| ("no_preempt".into(), 1.into())));
        request
    }

    /// What these flags ask for, and the sources of `--policy`.
    pub(crate) fn request(&self) -> Result<(Request, Option<Submission>)> {
        let (mut request, submission) = (self.stock_request(), self.submission()?);
        request.own = submission.as_ref().map(Image::describe).transpose()?;
        Ok((request, submission))
    }
}

impl PintosFlags {
    /// The sources of `--pintos`.
    pub(crate) fn solution(&self) -> Result<Option<Solution>> {
        match (&self.pintos, &self.base) {
            (Some(path), base) => {
                if self.is_in_tree {
                    tell(tr!(
                        "using the C files of this tree (--pintos {}); --stock uses the stock policies",
                        path.display()
                    ));
                }
                let solution = Solution::read(path, base.as_deref(), self.flavour)?;
                tell(tr!(
                    "judging it as {} Pintos",
                    translated(&solution.flavour.title)
                ));
                Ok(Some(solution))
            }
            (None, Some(_)) => Err(Error::Input(tr!(
                "--base needs a solution in C: run it inside a Pintos tree, or give --pintos PATH"
            ))),
            (None, None) if self.flavour.is_some() => Err(Error::Input(tr!(
                "--flavour needs a solution in C: run it inside a Pintos tree, or give --pintos PATH"
            ))),
            (None, None) => Ok(None),
        }
    }
}

impl PolicyFlags {
    /// Whether any flag says which policies run, or how.
    pub(crate) fn are_chosen(&self) -> bool {
        let PolicySettings {
            policy,
            stock,
            slice,
            no_preempt,
            conventions,
            params,
            ..
        } = &self.settings;
        let has_names = [
            &self.ready,
            &self.sleep,
            &self.locks,
            &self.balance,
            conventions,
        ]
        .iter()
        .any(|name| name.is_some());
        has_names
            || self.cpus.is_some()
            || !policy.is_empty()
            || slice.is_some()
            || *stock
            || *no_preempt
            || !params.is_empty()
    }

    /// What these flags ask for, and the sources of `--policy`.
    pub(crate) fn request(&self) -> Result<(Request, Option<Submission>)> {
        let (mut request, submission) = self.settings.request()?;
        request.names = [&self.ready, &self.sleep, &self.locks, &self.balance].map(Clone::clone);
        request.cpus = self.cpus.map(usize::from);
        Ok((request, submission))
    }
}

impl WorkloadFlags {
    /// Reads the workload, and adds these flags to `request`.
    pub(crate) fn load(&self, request: &mut Request) -> Result<Workload> {
        (request.encoding, request.tick) = (self.encoding.clone(), self.tick);
        (request.columns, request.queues) = (self.columns.clone(), self.queues.clone());
        request.sheet.clone_from(&self.sheet);
        request.table = sched_plan::TableOptions {
            is_as_it_is: self.as_is,
            devices: self.io,
            in_memory: self.in_memory,
            admit_first: self.admit,
            is_for_page: false,
        };
        request.urgent = self.urgent.map(|end| match end {
            UrgentEnd::Low => Urgent::Low,
            UrgentEnd::High => Urgent::High,
        });
        intake::read_workload(&self.scenario, request)
    }
}

impl MachineLimits {
    /// For a run that cannot hang without using the CPU. A host that is busy or asleep then costs it nothing.
    pub(crate) fn of_cpu_time(self) -> Limits {
        Limits::attended(TimeLimit::Cpu(self.timeout))
    }

    /// QEMU for threads that run machine code, which may halt the CPU for good.
    pub(crate) fn qemu(self, clock: Clock, gdb: Option<u16>) -> Result<Qemu> {
        Qemu::find(
            clock,
            self.memory,
            Limits::attended(TimeLimit::Wall(self.timeout)),
            gdb,
        )
    }
}

impl MachineFlags {
    /// The machine, built if need be.
    pub(crate) fn prepare(
        &self,
        submission: Option<&Submission>,
        gdb: Option<u16>,
    ) -> Result<Machine> {
        match self.machine {
            MachineName::Sim if gdb.is_some() => {
                Machine::under_debugger(submission.ok_or(Error::Input(tr!(
                    "--gdb needs --machine qemu, or a crate of your own to look into"
                )))?)
            }
            MachineName::Sim => Machine::cached_simulator(submission, self.limits.of_cpu_time()),
            MachineName::Qemu => Machine::cached_kernel(
                submission,
                Qemu::find(
                    SCENARIO_CLOCK,
                    self.limits.memory,
                    self.limits.of_cpu_time(),
                    gdb,
                )?,
            ),
        }
    }
}

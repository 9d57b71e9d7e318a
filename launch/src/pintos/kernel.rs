//! A kernel with a solution in C in it.

use std::{
    hash::{BuildHasher, RandomState},
    path::{Path, PathBuf},
};

use sched_scenario::{
    calls::TestProgram,
    wire::{Job, Request},
};

use super::{End, History, Place, Solution, backtrace};
use crate::{
    Clock, Error, Limits, Qemu, Result,
    build::{Built, CTools},
    qemu::Stop,
    scratch_folder, tell,
};

/// The watchdog counts on a tick of the timer's chip being 1.25 million instructions.
const CLOCK: Clock = Clock::Instructions(3);
const MEMORY_MB: u64 = 96;

fn request(programs: &[TestProgram], secret: u64) -> Result<Request> {
    let unused = sched_plan::Request::default()
        .for_native_threads()?
        .choice();
    Ok(Request::new(
        Job::Pintos {
            programs: programs.into(),
            secret,
        },
        unused,
    ))
}

/// Something that runs test programs.
pub struct Kernel {
    image: PathBuf,
    qemu: Qemu,
    solution: Solution,
    notes: Vec<String>,
}

impl Kernel {
    /// QEMU as these kernels need it. With a `gdb` port, it waits there for a debugger.
    pub fn qemu(limits: Limits, gdb: Option<u16>) -> Result<Qemu> {
        Qemu::find(CLOCK, MEMORY_MB, limits, gdb)
    }

    /// The kernel for `solution`, from the cache if nothing has changed. It tells the user of each guess.
    pub fn cached(solution: Solution, qemu: Qemu) -> Result<Self> {
        let Built { image, notes } =
            CTools::find()?.build_cached(&solution, qemu.has_debugger())?;
        notes
            .iter()
            .for_each(|note| tell(format_args!("note: {note}")));
        Ok(Self {
            image,
            qemu,
            solution,
            notes,
        })
    }

    /// Builds it in `folder`. The inner error is why this solution cannot be judged.
    pub fn build_in(
        solution: Solution,
        tools: &CTools,
        folder: &Path,
        limits: Limits,
        qemu: Qemu,
    ) -> Result<std::result::Result<Self, String>> {
        let built = tools.build(&solution, folder, limits, false)?;
        Ok(built.map(|Built { image, notes }| Self {
            image,
            qemu,
            solution,
            notes,
        }))
    }

    /// Each guess that was made in building it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Runs each of `programs`, in one boot unless a crash takes the machine with it.
    pub fn run(&self, programs: &[TestProgram]) -> Result<Vec<History>> {
        let (mut histories, mut is_second_try) = (Vec::<History>::new(), false);
        while histories.len() < programs.len() {
            let (first, secret) = (
                histories.len(),
                RandomState::new().hash_one(histories.len()),
            );
            let (bytes, stopped) = self
                .qemu
                .boot_for_bytes(&self.image, &[request(&programs[first..], secret)?])?;
            let cause = stopped
                .as_ref()
                .map_or("the machine was turned off".into(), Stop::to_string);
            let mut rest = &bytes[..];
            while histories.len() == first
                || !(rest.is_empty() || histories.len() == programs.len())
            {
                histories.push(History::take(&mut rest, secret, &cause));
            }
            // A run that breaks off may have been cut short by the host, or damaged by an earlier run.
            // It counts only if it does so again, at the start of a boot.
            let is_lost = matches!(
                histories.last(),
                Some(History {
                    end: End::Lost(_),
                    ..
                })
            );
            let is_certain = histories.len() == first + 1
                && (is_second_try
                    || self.qemu.has_debugger()
                    || matches!(stopped, Some(Stop::Limit(_))));
            is_second_try = is_lost && !is_certain;
            if is_second_try {
                histories.pop();
            }
        }
        Ok(histories)
    }

    /// Compiles, links and boots a kernel with no solution in it, to show that this machine can.
    pub(crate) fn try_out(limits: Limits) -> Result<()> {
        let (qemu, folder) = (Self::qemu(limits, None)?, scratch_folder()?);
        let image = CTools::find()?.build_empty(folder.path())?;
        match qemu.boot_for_bytes(&image, &[request(&[], 0)?])? {
            (_, None) => Ok(()),
            (_, Some(stop)) => Err(Error::Missing(format!(
                "a kernel with C code does not boot: {stop}"
            ))),
        }
    }

    /// The calls in which `history` has crashed, from the innermost on.
    pub fn backtrace(&self, history: &History) -> Vec<Place> {
        backtrace::resolve(&self.image, &self.solution, &history.callers)
    }
}

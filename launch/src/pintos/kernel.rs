//! A kernel with a solution in C in it.

use std::{
    hash::{BuildHasher, RandomState},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use sched_locale::tr;
use sched_scenario::{
    calls::{RecentObservations, TestProgram},
    wire::{Job, Request},
};

use tempfile::TempDir;

use super::{
    End, Flavour, History, ListFault, Place, Solution, backtrace::Symbols, list_checks,
    own_test::OwnTest,
};
use crate::{
    Architecture, Clock, Error, Limits, Qemu, Result,
    build::{Built, CTools},
    qemu::Stop,
    scratch_folder, tell,
};

/// The watchdog counts on a tick of the timer's chip being 1.25 million instructions.
const CLOCK: Clock = Clock::Instructions(3);
const MEMORY_MB: u64 = 96;

fn request(programs: &[TestProgram], secret: u64, watched: &[u32]) -> Result<Request> {
    let unused = sched_plan::Request::default()
        .for_native_threads()?
        .choice();
    Ok(Request::new(
        Job::Pintos {
            programs: programs.into(),
            secret,
            watched: watched.into(),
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
    tools: Arc<CTools>,
    build_limits: Limits,
    /// The same solution with checks on its lists, once that is wanted and if it builds.
    with_list_checks: Mutex<Option<Option<Arc<Self>>>>,
    remembered: Mutex<Vec<(TestProgram, History)>>,
    _folder: Option<TempDir>,
}

impl Kernel {
    /// QEMU as these kernels need it. With a `gdb` port, it waits there for a debugger.
    pub fn qemu(limits: Limits, gdb: Option<u16>) -> Result<Qemu> {
        Qemu::find(CLOCK, MEMORY_MB, limits, gdb)
    }

    /// The kernel for `solution`, from the cache if nothing has changed. It tells the user of each guess.
    /// Code that `is_unoptimised` is easier to debug, but has its instructions, and so its races, in other places.
    pub fn cached(solution: Solution, qemu: Qemu, is_unoptimised: bool) -> Result<Self> {
        let tools = Arc::new(CTools::find(solution.flavour.architecture)?);
        let built = tools.build_cached(&solution, is_unoptimised)?;
        built
            .notes
            .iter()
            .for_each(|note| tell(tr!("note: {note}")));
        Self::new(built, solution, (tools, CTools::ATTENDED), qemu, None)
    }

    /// Builds it in a temporary folder. The inner error is why this solution cannot be judged.
    pub fn build(
        solution: Solution,
        tools: Arc<CTools>,
        limits: Limits,
        qemu: Qemu,
    ) -> Result<std::result::Result<Self, String>> {
        let folder = scratch_folder()?;
        let built = tools.build(&solution, folder.path(), limits, false)?;
        match built {
            Ok(built) => Self::new(built, solution, (tools, limits), qemu, Some(folder)).map(Ok),
            Err(reason) => Ok(Err(reason)),
        }
    }

    fn new(
        Built { image, notes }: Built,
        solution: Solution,
        (tools, build_limits): (Arc<CTools>, Limits),
        qemu: Qemu,
        _folder: Option<TempDir>,
    ) -> Result<Self> {
        Ok(Self {
            image,
            qemu: qemu.emulating(solution.flavour.architecture)?,
            solution,
            notes,
            tools,
            build_limits,
            with_list_checks: Mutex::new(None),
            remembered: Mutex::default(),
            _folder,
        })
    }

    /// A kernel of the same solution with `test` in it. The inner error is why there can be none.
    pub fn with_test(&self, test: &OwnTest) -> Result<std::result::Result<Self, String>> {
        Self::build(
            test.added_to(&self.solution),
            self.tools.clone(),
            self.build_limits,
            self.qemu.clone(),
        )
    }

    /// The course's Pintos that its solution is for.
    pub fn flavour(&self) -> &'static Flavour {
        self.solution.flavour
    }

    /// Whether each boot waits for a debugger.
    pub fn has_debugger(&self) -> bool {
        self.qemu.has_debugger()
    }

    /// Each guess that was made in building it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Runs each of `programs`, in one boot unless a crash takes the machine with it.
    pub fn run(&self, programs: &[TestProgram]) -> Result<Vec<History>> {
        self.run_within(programs, usize::MAX)
    }

    /// [`run`](Self::run), which leaves out the last programs once `most_deaths` have taken the machine with them.
    pub fn run_within(&self, programs: &[TestProgram], most_deaths: usize) -> Result<Vec<History>> {
        self.run_watching(programs, most_deaths, &[])
    }

    /// [`run_within`](Self::run_within), for programs that both a check and a hunt ask for. Each is run only once.
    pub fn run_remembering(
        &self,
        programs: &[TestProgram],
        most_deaths: usize,
    ) -> Result<Vec<History>> {
        let remembered = || {
            self.remembered
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let recall = |program: &TestProgram| {
            remembered()
                .iter()
                .find(|(known, _)| known == program)
                .map(|(_, history)| history.clone())
        };
        let new: Vec<TestProgram> = programs
            .iter()
            .filter(|program| recall(program).is_none())
            .cloned()
            .collect();
        let histories = self.run_within(&new, most_deaths)?;
        remembered().extend(new.into_iter().zip(histories));
        Ok(programs.iter().map_while(recall).collect())
    }

    /// The names of its addresses.
    pub fn symbols(&self) -> Symbols<'_> {
        Symbols::of(&self.image, &self.solution)
    }

    /// [`run_within`](Self::run_within), which also reports those of the `watched` [line starts](Symbols::line_starts) that it reaches.
    pub fn run_watching(
        &self,
        programs: &[TestProgram],
        most_deaths: usize,
        watched: &[u32],
    ) -> Result<Vec<History>> {
        let (mut histories, mut is_second_try, mut deaths) = (Vec::<History>::new(), false, 0);
        let symbols = self.symbols();
        while histories.len() < programs.len() && deaths < most_deaths {
            let (first, secret) = (
                histories.len(),
                RandomState::new().hash_one(histories.len()),
            );
            let (bytes, stopped) = self.qemu.boot_for_bytes(
                &self.image,
                &[request(&programs[first..], secret, watched)?],
            )?;
            let cause = stopped
                .as_ref()
                .map_or(tr!("the machine was turned off"), Stop::to_string);
            let (mut rest, mut recent) = (&bytes[..], RecentObservations::NONE);
            while histories.len() == first
                || !(rest.is_empty() || histories.len() == programs.len())
            {
                histories.push(History::take(
                    &mut rest,
                    &mut recent,
                    secret,
                    &cause,
                    &symbols,
                ));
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
            } else {
                deaths += 1;
            }
        }
        Ok(histories)
    }

    /// Compiles, links and boots a kernel with no solution in it, to show that this machine can.
    pub(crate) fn try_out(architecture: Architecture, limits: Limits) -> Result<()> {
        let (qemu, folder) = (
            Self::qemu(limits, None)?.emulating(architecture)?,
            scratch_folder()?,
        );
        let image = CTools::find(architecture)?.build_empty(folder.path())?;
        match qemu.boot_for_bytes(&image, &[request(&[], 0, &[])?])? {
            (_, None) => Ok(()),
            (_, Some(stop)) => Err(Error::Missing(tr!(
                "a kernel with C code does not boot: {stop}"
            ))),
        }
    }

    /// The first misuse of a list that one of `programs` leads to, unless more than `observations` come before it.
    pub fn list_fault(
        &self,
        programs: &[TestProgram],
        observations: usize,
    ) -> Result<Option<(ListFault, Place)>> {
        let slot = || {
            self.with_list_checks
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        // The lock is not held while it is built, since this thread may meanwhile take on other work that asks for it.
        if slot().is_none() {
            let built = Self::build(
                list_checks::added_to(&self.solution)?,
                self.tools.clone(),
                self.build_limits,
                self.qemu.clone(),
            )?;
            *slot() = Some(built.ok().map(Arc::new));
        }
        let Some(checked) = slot().clone().flatten() else {
            return Ok(None);
        };
        let fault = |history: &History| {
            let fault = ListFault::of(history)
                .filter(|_| history.observations.len().saturating_sub(1) <= observations);
            fault.zip(history.own_place().cloned())
        };
        Ok(checked.run_within(programs, 2)?.iter().find_map(fault))
    }
}

//! The state of the test program that is on: its threads, and its clock.

use alloc::vec::Vec;
use core::{arch::asm, cell::UnsafeCell, ffi::c_char};

use sched_scenario::calls::{EndReason, MOST_THREADS, Point, Return, TestProgram};

use super::{
    breakpoints::Watched,
    driver::Driver,
    memory::{Memory, PAGES},
    recorder::Recorder,
};

/// How far a run has come, in points.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) next: Point,
    pub(super) last_address: usize,
    /// How many of the test program's preemptions have begun, and whether the last has ended.
    pub(super) begun: usize,
    pub(super) has_resumed: bool,
}

impl Progress {
    pub(super) fn count_return(&mut self) {
        (self.next.returns, self.next.index, self.last_address) = (self.next.returns + 1, 0, 0);
    }

    /// The thread that gets the CPU may be anywhere in its call.
    pub(super) fn note_switch(&mut self) {
        (self.next.index, self.last_address) = (self.next.index.max(1), 0);
    }
}

/// One thread of the test program.
#[derive(Clone, Copy, Default)]
pub(super) struct TestThread {
    pub(super) routine: u32,
    pub(super) last_return: Option<Return>,
    /// While it is in `timer_sleep`, the tick at which that should end.
    pub(super) due: Option<u64>,
    /// How often it has turned interrupts on in that call, and in which tick those were counted.
    pub(super) unmaskings: (u32, u64),
}

/// How a test program has ended, and where.
#[derive(Clone, Copy)]
pub(super) struct RunEnd {
    pub(super) reason: EndReason,
    pub(super) running: Option<u32>,
    /// The instruction and the frame pointer of a crash, or zeros.
    pub(super) place: (usize, usize),
    /// What a panic says, or null.
    pub(super) message: *const c_char,
}

/// All that lasts from one test program to the next.
pub(super) struct Harness {
    pub(super) driver: &'static Driver,
    pub(super) memory: Memory,
    pub(super) watched: Watched,
    /// The context that puts the test programs on.
    pub(super) runner: usize,
    /// The watchdog's looks since anything was last seen to happen.
    pub(super) watchdog_checks: usize,
    pub(super) state: RunState,
}

pub(super) struct RunState {
    pub(super) program: &'static TestProgram,
    pub(super) recorder: Recorder,
    /// It has room for all, so it never allocates during a test program.
    pub(super) threads: Vec<TestThread>,
    /// For each page, the thread whose stack it is.
    pub(super) owners: [Option<u16>; PAGES],
    pub(super) unfinished: usize,
    pub(super) sleepers: u32,
    /// The ticks that must pass before tick 0.
    pub(super) warm_up: u64,
    pub(super) now: u64,
    /// The last tick in which a thread took a step or worked.
    pub(super) last_active: u64,
    /// Whether threads wait for the clock by polling it.
    pub(super) polls: bool,
    /// How often interrupts were turned on since the last tick or step, by sleepers and other threads.
    pub(super) unmaskings: u32,
    pub(super) jitter: Option<Jitter>,
    pub(super) progress: Progress,
    pub(super) switches: u64,
    pub(super) printed: usize,
    pub(super) end: Option<RunEnd>,
}

/// Ticks that come between two instructions of a call.
pub(super) struct Jitter {
    pub(super) rng: fastrand::Rng,
    /// The mean number of instructions between two bursts of them.
    pub(super) gap: u32,
    pub(super) bursts_left: u32,
}

impl RunState {
    /// `threads` is only for its room.
    pub(super) fn new(
        program: &'static TestProgram,
        secret: u64,
        mut threads: Vec<TestThread>,
    ) -> Self {
        threads.clear();
        threads.reserve(MOST_THREADS);
        threads.push(TestThread {
            routine: program.main,
            ..TestThread::default()
        });
        let jitter = program
            .jitter
            .map(fastrand::Rng::with_seed)
            .map(|mut rng| Jitter {
                gap: 16 << rng.u32(..5),
                bursts_left: 150,
                rng,
            });
        Self {
            program,
            recorder: Recorder::new(secret),
            threads,
            owners: [None; _],
            unfinished: 1,
            sleepers: 0,
            // The clock is past 0 when Pintos's tests begin. A slice, or a second, keeps its phase.
            warm_up: if program.mlfqs { 100 } else { 4 },
            now: 0,
            last_active: 0,
            polls: false,
            unmaskings: 0,
            jitter,
            progress: Progress::default(),
            switches: 0,
            printed: 0,
            end: None,
        }
    }
}

impl Harness {
    /// The thread on whose stack `address` lies, if it is one of the test program's.
    pub(super) fn owner_of(&self, address: usize) -> Option<u32> {
        self.state.owners[self.memory.page_of(address)?].map(u32::from)
    }

    /// The thread that is running, if it is one of the test program's.
    pub(super) fn running(&self) -> Option<u32> {
        self.owner_of(stack_pointer())
    }
}

#[inline(always)]
pub(super) fn stack_pointer() -> usize {
    let pointer: usize;
    // SAFETY: it only reads the register. All stacks lie below 4 GB.
    unsafe { asm!("mov {:e}, esp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    pointer
}

/// It has no lock, because a crash must be able to report from anywhere.
struct Shared(UnsafeCell<Option<Harness>>);

// SAFETY: this job never starts a second CPU, and its Rust code runs with interrupts off, so no two
// threads of execution are in it at once. An NMI or a fault can still come in: `with` says why that is safe.
unsafe impl Sync for Shared {}

static HARNESS: Shared = Shared(UnsafeCell::new(None));

/// # Safety
///
/// Call it once, before any use of [`with`].
pub(super) unsafe fn open(harness: Harness) {
    // SAFETY: nothing uses it yet.
    unsafe { HARNESS.0.get().write(Some(harness)) };
}

/// Runs `section`, which must not call into C.
#[inline]
pub(super) fn with<R>(section: impl FnOnce(&mut Harness) -> R) -> R {
    // SAFETY: only a crash or the watchdog can come in here twice. The first user then never
    // resumes, or else the second has touched only `watchdog_checks`.
    section(
        unsafe { &mut *HARNESS.0.get() }
            .as_mut()
            .expect("the harness is set up"),
    )
}

//! A scenario as plain calls of Pintos's thread functions, and what the kernel sees of their run.
//!
//! A solution in C is a black box. The kernel makes the calls of a [`TestProgram`], and reports a
//! [`Observation`] whenever a call returns, the CPU changes hands or a tick passes.

mod recent;
mod style;
#[cfg(feature = "std")]
mod unrolled;

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};

pub use recent::RecentObservations;
use serde::{Deserialize, Serialize};
pub use style::CallStyle;
#[cfg(feature = "std")]
pub use unrolled::{Unrolled, Unsupported};

/// The most threads that a test program may create, the first included.
pub const MOST_THREADS: usize = 1_000;
/// The most ticks that a test program may last. The kernel goes through each one.
pub const MOST_TICKS: u64 = 5_000_000;

/// One step of a thread. Locks, semaphores, conditions and routines go by their index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Call {
    /// The first of each routine. It is done when the thread first runs.
    Start,
    Work(u64),
    WorkUntil(u64),
    WorkFor(u64),
    Sleep(i64),
    /// No call is made if that tick has come.
    SleepUntil(u64),
    Yield,
    Spawn(u32),
    Acquire(u32),
    /// If it does not get the lock, the thread goes on with the call at `otherwise`.
    TryAcquire {
        lock: u32,
        otherwise: u32,
    },
    Release(u32),
    Down(u32),
    Up(u32),
    Wait {
        condvar: u32,
        lock: u32,
    },
    Signal {
        condvar: u32,
        lock: u32,
    },
    Broadcast {
        condvar: u32,
        lock: u32,
    },
    SetPriority(u8),
    SetNice(i8),
    /// Takes and releases the console's lock, as `msg` does. The host says the line of this number, with
    /// the readings from before the call in it.
    Say(u32),
    /// The last of each routine. It is never done.
    Exit,
}

impl Call {
    /// What `timer_sleep` is given, if the call begins at tick `now` and is one of that function.
    pub fn sleep_length(self, now: u64) -> Option<i64> {
        match self {
            Self::Sleep(ticks) => Some(ticks),
            Self::SleepUntil(tick) if tick > now => i64::try_from(tick - now).ok(),
            _ => None,
        }
    }

    /// The position of the call that follows this one, which is at `position`.
    pub fn next(self, position: usize, has_got_lock: bool) -> usize {
        match self {
            Self::TryAcquire { otherwise, .. } if !has_got_lock => otherwise as usize,
            _ => position + 1,
        }
    }
}

/// What a thread is created with, and what it does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Routine {
    pub priority: u8,
    pub calls: Vec<Call>,
}

/// What the kernel runs. Threads are numbered in the order of their creation, from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TestProgram {
    pub routines: Vec<Routine>,
    /// The routine of the first thread, which `thread_init` makes.
    pub main: u32,
    pub semaphores: Vec<u32>,
    pub locks: u32,
    pub condvars: u32,
    pub mlfqs: bool,
    /// Whether threads that are kept waiting are to gain priority. The rules of priority do not hold then.
    pub ages: bool,
    /// The tick at which the run is cut off.
    pub last_tick: u64,
    /// The seed of ticks that come in the middle of calls, if any are to.
    pub jitter: Option<u64>,
    /// The points at which ticks come until the running thread loses the CPU, in order.
    pub preemptions: Vec<Point>,
    /// Whether to report the points at which one more preemption could come: all, or those that pass
    /// while the last of `preemptions` keeps its thread waiting.
    pub lists_points: bool,
    pub style: CallStyle,
    /// Whether what the solution prints is sent on.
    pub shows_printing: bool,
}

/// The scheduler that a solution is told to use. One that lacks the last two uses the first instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum BootScheduler {
    Priority,
    Mlfqs,
    Aging,
    /// Plain turns, which is all that a test of the alarm clock needs.
    Fifo,
}

impl TestProgram {
    /// The plainest scheduler under which it can go right.
    pub fn scheduler(&self) -> BootScheduler {
        let calls = || self.routines.iter().flat_map(|routine| &routine.calls);
        let first = self.routines[self.main as usize].priority;
        let has_priorities = self
            .routines
            .iter()
            .any(|routine| routine.priority != first)
            || calls().any(|call| matches!(call, Call::SetPriority(_)));
        let is_of_alarm = calls().any(|call| matches!(call, Call::Sleep(_) | Call::SleepUntil(_)))
            || calls().all(|call| matches!(call, Call::Start | Call::Exit));
        match (self.mlfqs, self.ages) {
            (true, _) => BootScheduler::Mlfqs,
            (_, true) => BootScheduler::Aging,
            _ if is_of_alarm && !has_priorities => BootScheduler::Fifo,
            _ => BootScheduler::Priority,
        }
    }

    /// Whether ticks come that no thread's work or sleep has called for.
    pub fn has_extra_ticks(&self) -> bool {
        self.jitter.is_some() || !self.preemptions.is_empty()
    }

    /// Whether one of those can come in the middle of a call.
    pub fn has_ticks_within_calls(&self) -> bool {
        self.jitter.is_some() || self.preemptions.iter().any(|point| point.is_within_call())
    }
}

/// A moment at which a tick could come: interrupts are on, and the solution is about to touch memory or turn them off.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Point {
    /// How many calls have returned before it, in all threads.
    pub returns: u32,
    /// Its number among the points since then. Only the first point of a call that has just begun has 0.
    pub index: u32,
}

impl Point {
    /// Whether its call has already done something. If not, a tick there is one between two calls.
    pub fn is_within_call(self) -> bool {
        self.index > 0
    }
}

/// A point that a run has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PassedPoint {
    pub point: Point,
    pub thread: u32,
    /// The solution's instruction, or its call of `intr_disable`.
    pub address: u32,
    /// A hash of the return addresses that have led there.
    pub callers: u8,
}

/// What the four `thread_get_` functions return. Only the MLFQS is asked for the last three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Readings {
    pub priority: i32,
    pub nice: i32,
    pub recent_cpu: i32,
    pub load_avg: i32,
}

/// How a call has returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Return {
    pub readings: Readings,
    /// Whether it was a `lock_try_acquire` that returned true.
    pub has_got_lock: bool,
    /// Whether it was made with interrupts on and left them off, or the other way round.
    pub has_changed_level: bool,
}

/// What the CPU was doing when a tick came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TickSource {
    /// A thread's own work.
    Work,
    /// It had halted.
    Idle,
    /// Going round a loop that waits for the clock.
    Polling,
    /// The middle of a call, by jitter or at a chosen point.
    Injected,
}

/// Why a run is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EndReason {
    /// Every thread has taken all its steps.
    Finished,
    /// Threads remain, no sleep is still to end, and none has run for a while.
    Stalled,
    LastTick,
    /// The test program wants more than [`MOST_THREADS`].
    TooManyThreads,
    /// `thread_create` returned an error.
    CreationFailed,
    /// The message has come before, as a note of a crash.
    Panic {
        had_interrupts_on: bool,
    },
    Exception {
        vector: u8,
        address: u32,
    },
    /// Millions of instructions have passed with no call done.
    Hang,
    StackOverflow,
}

/// One thing that the kernel sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Observation {
    /// The CPU has passed to `thread`, which is `None` for the idle thread or one of the solution's
    /// own. The thread that had it calls itself ready, or else it has blocked or died.
    Runs {
        thread: Option<u32>,
        is_last_ready: bool,
    },
    /// So many ticks in a row.
    Ticks(TickSource, u32),
    /// The running thread's call is done, and its next begins.
    Done(Return),
    /// The same, with what its last call returned.
    DoneAsBefore,
    /// One address of the backtrace of a crash, from the innermost on.
    Caller(u32),
    /// A point at which a tick could have come.
    Passed(PassedPoint),
    /// One of the test program's preemptions begins.
    Preemption,
    /// One address of the backtrace at that preemption, from the innermost on.
    PreemptedIn(u32),
    /// One of the watched instructions has run, for the first time in this boot.
    Reached(u32),
    /// The run is over. The number is the [`Checksum`] of all its observations, and of the close.
    Ended(EndReason, u64),
}

/// A running hash of observations, begun from a secret. Code that writes to the kernel's port itself
/// cannot make it come out right without finding that secret in memory.
#[derive(Clone, Copy)]
pub struct Checksum(u64);

impl Checksum {
    pub const fn new(secret: u64) -> Self {
        Self(secret)
    }

    pub fn add(&mut self, observation: &Observation) {
        observation.hash(self);
    }

    pub fn with_end(mut self, reason: EndReason) -> u64 {
        reason.hash(&mut self);
        self.0
    }
}

impl Hasher for Checksum {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        // By value, since the host may have another word size or byte order than the kernel.
        let bytes = bytes.iter().copied().map(u64::from);
        self.write_u64(match cfg!(target_endian = "little") {
            true => bytes.rev().fold(0, |word, byte| word << 8 | byte),
            false => bytes.fold(0, |word, byte| word << 8 | byte),
        });
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29);
    }
}

//! All that a student is told of a solution in C, as facts. `wording.rs` puts words to them.

use std::ops::RangeInclusive;

use sched_launch::pintos::{ListFault, Place};

use super::violation::Quantity;

/// What a thread does when it gets the CPU.
#[derive(Clone, Copy)]
pub(super) enum Progress {
    Begins,
    Works,
    ReturnsFrom(&'static str),
}

/// A thread, and what it does next.
pub(super) struct Mover {
    pub(super) name: String,
    pub(super) progress: Progress,
}

/// What should have happened, and what did.
pub(super) enum Contrast {
    /// `wanted` should have the CPU. If it `is_blocked`, it has not even been woken. Each comes with its priority.
    Outranked {
        wanted: (Mover, i32),
        is_blocked: bool,
        running: (Mover, i32),
    },
    Idles {
        wanted: Mover,
    },
    NoTurnOnYield {
        wanted: String,
        running: String,
    },
    NoTurnAfterSlice {
        wanted: String,
        running: String,
    },
    Misread {
        reader: Mover,
        quantity: Quantity,
        value: i32,
        allowed: RangeInclusive<i32>,
    },
    WrongTry {
        thread: String,
    },
    ReturnsEarly {
        thread: String,
        function: &'static str,
    },
    Forgotten(Mover),
    WakesEarly {
        thread: String,
        due: u64,
        tick: u64,
    },
    Polls,
    ChangedLevel {
        thread: String,
        function: &'static str,
        were_on: bool,
    },
    Crash(Crash),
}

/// How a run has crashed, and where.
pub(super) struct Crash {
    pub(super) kind: CrashKind,
    /// The innermost call that is in the student's own files.
    pub(super) own_place: Option<Place>,
    pub(super) backtrace: Vec<Place>,
}

pub(super) enum CrashKind {
    /// The machine has gone, for this reason.
    Lost(String),
    Panic(String),
    PageFault(u32),
    ProtectionFault,
    DivisionByZero,
    Exception(u8),
    Hang,
    StackOverflow,
    CreationFailed,
}

/// The likely cause, where it is one of the common ones.
pub(super) enum Hint {
    /// Interrupts were on in `thread_block`.
    BlocksWithInterruptsOn,
    /// An interrupt handler calls this function, which can switch threads.
    SwitchesInHandler(&'static str),
    /// `thread_yield` is called before there is an idle thread.
    YieldsBeforeStart,
    /// The lock that `printf` takes has led to the crash.
    PrintsInScheduler,
    /// The comparison that `list_sort` is given holds for equal elements.
    EqualsAreLess,
    NullPointer,
    FreedMemory,
    LargeStack,
    /// The checks on lists have found this, there.
    List(ListFault, Place),
    /// A list is misused there, in a run that later breaks a rule. That may or may not be the cause.
    ListBefore(ListFault, Place),
    /// The thread reads the lower priority of one that waits for a lock.
    DonationLowers,
    /// The violation shows in this function of Pintos's, which takes a lock.
    InnerLock(&'static str),
}

/// Lines of one function between which no tick may come.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) function: String,
    pub(crate) file: String,
    pub(crate) lines: RangeInclusive<u32>,
}

/// Where a tick came, and what happened until its thread went on.
pub(super) struct Interruption {
    pub(super) thread: String,
    /// The solution's own calls, from the innermost on.
    pub(super) calls: Vec<Place>,
    /// The other threads as they ran, each with the functions that it called.
    pub(super) meanwhile: Vec<(String, Vec<&'static str>)>,
}

/// What a search for races has tried.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// The instructions before which a tick could matter, and how many of those had one.
    pub(crate) places: usize,
    pub(crate) places_tried: usize,
    /// The runs with one preemption, and with two.
    pub(crate) runs: [usize; 2],
    /// The solution's lines that no run came to, by file.
    pub(crate) unreached: Vec<(String, Vec<RangeInclusive<u32>>)>,
}

/// Why a test that is written in C has failed.
pub(super) enum OutputFault {
    /// It has called `fail` with these words.
    Fails(String),
    Crash(Crash),
    /// It has not ended within so many seconds.
    TimesOut(u64),
    /// This line is not as expected. `None` is the end of the output.
    Differs {
        line: usize,
        wanted: Option<String>,
        printed: Option<String>,
    },
    NoPass,
}

//! The ways in which the rest of Pintos calls a solution, and the 27 tests do not.

use serde::{Deserialize, Serialize};

/// How the calls of a test program are made. `c/pintos/kernel.h` has the same, in the same order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[repr(u8)]
pub enum CallStyle {
    /// By threads, with interrupts on, and on memory that starts as zeros.
    #[default]
    Plain,
    /// Each `up` comes from a device's handler, which also calls `sema_try_down`.
    Handler,
    /// A `down` is `thread_block`, and an `up` is `thread_unblock` from a device's handler.
    Unblock,
    /// Locks, semaphores, `cond_wait` and `thread_yield` are called with interrupts off.
    InterruptsOff,
    /// All memory that is not asked for as zeros starts as garbage.
    Garbage,
    /// A lock is taken and released before `thread_start`.
    BeforeStart,
    /// Memory runs out once [`FEW_PAGES`](Self::FEW_PAGES) pages belong to threads.
    FewPages,
    /// A sleep is `timer_msleep`. One of 0 is `timer_usleep`, and one of less `timer_nsleep`, for part of a tick.
    ShortSleeps,
    /// A `down` first calls `sema_try_down`.
    TryDown,
    /// A `yield` runs the test in C that the kernel was built with. No scenario is run so, and it has no name.
    OwnTest,
}

impl CallStyle {
    /// How many threads there is room for under [`FewPages`](Self::FewPages).
    pub const FEW_PAGES: usize = 12;

    /// Every style, with its name on the command line.
    pub const NAMES: [(Self, &str); 9] = [
        (Self::Plain, "plain"),
        (Self::Handler, "handler"),
        (Self::Unblock, "unblock"),
        (Self::InterruptsOff, "interrupts-off"),
        (Self::Garbage, "garbage"),
        (Self::BeforeStart, "before-start"),
        (Self::FewPages, "few-pages"),
        (Self::ShortSleeps, "short-sleeps"),
        (Self::TryDown, "try-down"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.get(self as usize).map_or("", |&(_, name)| name)
    }

    pub fn named(name: &str) -> Option<Self> {
        Some(Self::NAMES.iter().find(|&&(_, own)| own == name)?.0)
    }
}

//! How a run has crashed, and which common mistake that points to.

use sched_launch::pintos::{End, ListFault, Place};
use sched_scenario::calls::EndReason;

use super::{
    message::{Crash, CrashKind, Hint},
    record::Record,
    wording,
};

const PAGE_FAULT: u8 = 14;
const PROTECTION_FAULT: u8 = 13;
const DIVISION_ERROR: u8 = 0;
/// The functions that can switch threads.
const SWITCHING: [&str; 9] = [
    "thread_yield",
    "thread_block",
    "timer_sleep",
    "sema_down",
    "lock_acquire",
    "cond_wait",
    "malloc",
    "free",
    "palloc_get_page",
];

impl Record<'_> {
    pub(super) fn crash_facts(&self) -> Option<Crash> {
        let kind = match self.end {
            _ if !self.has_crashed() => return None,
            End::Lost(ref why) => CrashKind::Lost(why.clone()),
            End::Reported(EndReason::Panic { .. }) => {
                CrashKind::Panic(self.history.message.clone())
            }
            End::Reported(EndReason::Exception {
                vector: PAGE_FAULT,
                address,
            }) => CrashKind::PageFault(address),
            End::Reported(EndReason::Exception {
                vector: DIVISION_ERROR,
                ..
            }) => CrashKind::DivisionByZero,
            End::Reported(EndReason::Exception {
                vector: PROTECTION_FAULT,
                ..
            }) => CrashKind::ProtectionFault,
            End::Reported(EndReason::Exception { vector, .. }) => CrashKind::Exception(vector),
            End::Reported(EndReason::Hang) => CrashKind::Hang,
            End::Reported(EndReason::StackOverflow) => CrashKind::StackOverflow,
            End::Reported(_) => CrashKind::CreationFailed,
        };
        Some(Crash {
            kind,
            own_place: self.history.own_place().cloned(),
            backtrace: self.history.backtrace.clone(),
        })
    }

    /// How the run has crashed, with a backtrace. It is empty if it has not.
    pub fn crash(&self) -> String {
        self.crash_facts()
            .as_ref()
            .map(wording::crash)
            .unwrap_or_default()
    }

    /// Whether `list_sort` has panicked. It asserts that its result is in order, which fails if the comparison is true of equals.
    pub(super) fn has_failed_to_sort(&self) -> bool {
        let innermost = self.history.backtrace.first();
        matches!(self.end, End::Reported(EndReason::Panic { .. }))
            && innermost.is_some_and(|place| place.function == "list_sort")
    }

    /// What the crash of this run points to, the surest first. The checks on lists have found `list_fault` in it.
    pub(super) fn hints_for_crash(&self, list_fault: Option<(ListFault, Place)>) -> Vec<Hint> {
        match list_fault {
            // A read damages no list, so it may have nothing to do with a crash on another line.
            Some((fault @ ListFault::ReadBeyondEnd, place))
                if !self.history.backtrace.contains(&place) =>
            {
                let cause = self.cause_of_crash(None).into_iter();
                cause.chain([Hint::ListBefore(fault, place)]).collect()
            }
            _ => Vec::from_iter(self.cause_of_crash(list_fault)),
        }
    }

    /// The common mistake that the crash of this run points to.
    fn cause_of_crash(&self, list_fault: Option<(ListFault, Place)>) -> Option<Hint> {
        let called = |name: &str| {
            self.history
                .backtrace
                .iter()
                .any(|place| place.function == name)
        };
        let mut outermost_first = self
            .history
            .backtrace
            .iter()
            .take(self.history.calls_in_handler.into())
            .rev();
        let switching = outermost_first
            .find_map(|place| SWITCHING.into_iter().find(|&name| name == place.function));
        Some(match (&self.end, switching, list_fault) {
            (_, Some(function), _) => Hint::SwitchesInHandler(function),
            (
                End::Reported(EndReason::Panic {
                    had_interrupts_on: true,
                }),
                ..,
            ) if called("thread_block") => Hint::BlocksWithInterruptsOn,
            _ if called("vprintf") && (called("lock_acquire") || called("lock_release")) => {
                Hint::PrintsInScheduler
            }
            (.., Some((fault, place))) => Hint::List(fault, place),
            _ if self.has_failed_to_sort() => Hint::EqualsAreLess,
            _ if self.events.is_empty()
                && called("thread_yield")
                && (called("sema_up") || called("lock_release")) =>
            {
                Hint::YieldsBeforeStart
            }
            (
                End::Reported(EndReason::Exception {
                    vector: PAGE_FAULT,
                    address: 0..0x1000 | 0xffff_f000..,
                }),
                ..,
            ) => Hint::NullPointer,
            (
                End::Reported(EndReason::Exception {
                    vector: PAGE_FAULT | PROTECTION_FAULT,
                    address: 0xcccc_c000..0xcccc_e000,
                }),
                ..,
            ) => Hint::FreedMemory,
            (End::Reported(EndReason::StackOverflow), ..) => Hint::LargeStack,
            _ => return None,
        })
    }
}

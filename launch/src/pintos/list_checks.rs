//! A form of a solution in which a misuse of a list faults at once. `c/pintos/list_checks.h` has the checks.

use sched_scenario::calls::EndReason;

use super::{End, History, Solution};
use crate::{Result, build::sources};

/// A misuse of Pintos's lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListFault {
    /// A field is read through `list_entry` of a head or a tail.
    ReadBeyondEnd,
    /// A list is used before `list_init`.
    NotInitialised,
    /// An element is put into a list while it is in one.
    AlreadyInList,
    /// The front or the back of an empty list is asked for.
    Empty,
}

impl ListFault {
    /// The one with which `history` has ended, if it has.
    pub(super) fn of(history: &History) -> Option<Self> {
        let End::Reported(EndReason::Exception { address, .. }) = history.end else {
            return None;
        };
        let all = [
            Self::ReadBeyondEnd,
            Self::NotInitialised,
            Self::AlreadyInList,
            Self::Empty,
        ];
        all.get((address >> 16).checked_sub(0xde00)? as usize)
            .copied()
    }
}

/// `solution` with the checks. Each of its lines keeps its number.
pub(super) fn added_to(solution: &Solution) -> Result<Solution> {
    let (mut files, own) = (solution.files.clone(), sources::of_kernel()?);
    let header = files
        .entry(solution.flavour.list_header())
        .or_insert_with(|| own["c/library/list.h"].clone());
    header.extend([b"\n", &own["c/pintos/list_checks.h"][..]].concat());
    if let Some(code) = files.get_mut("lib/kernel/list.c") {
        code.splice(..0, *b"#define SCHEDLAB_LIST_CHECKS\n#line 1\n");
    }
    Ok(Solution { files, ..*solution })
}

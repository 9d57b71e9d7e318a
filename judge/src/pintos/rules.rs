//! The assignment's rules, as they bear on a solution in C.

use sched_plan::Part::{self, Locks, Mlfqs, Ready, Sleep};

use crate::Rule::{self, *};

/// How a violation is traced to a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Its symptom names it.
    Evident,
    /// The violation goes away if the rule is excused, which frees a solution in one narrow situation.
    Narrow,
    /// Likewise, and the rest of the run can then still be judged, since the violation leaves no trace.
    Contained,
    /// Excusing it frees a solution of much, so it is named only if no narrow rule is.
    Broad,
}

/// The scheduler under which a rule can be excused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Under {
    Priorities,
    Formulas,
    Both,
}

use Kind::{Broad, Contained, Evident, Narrow};
use Under::{Both, Formulas, Priorities};

/// Of several rules of one breadth that each explain a violation, the earlier is named.
pub(super) const TABLE: [(Rule, Part, Kind, Under); 42] = [
    (SleepersBlock, Sleep, Evident, Both),
    (SleepLongEnough, Sleep, Evident, Both),
    (SleepOfNothing, Sleep, Narrow, Both),
    (TriedLockDonates, Locks, Narrow, Priorities),
    (DonateAgain, Locks, Narrow, Priorities),
    (RemainingWaitersDonate, Locks, Narrow, Priorities),
    (NestedDonation, Locks, Narrow, Priorities),
    (SetPriorityWhileHolding, Locks, Narrow, Priorities),
    (MultipleDonations, Locks, Narrow, Priorities),
    (DonationReorders, Locks, Narrow, Priorities),
    (DonationMovesWaiter, Locks, Narrow, Priorities),
    (DonationEnds, Locks, Narrow, Priorities),
    (WakingPreempts, Ready, Contained, Both),
    (MlfqsFirstPriority, Mlfqs, Contained, Formulas),
    (Hundredths, Mlfqs, Contained, Formulas),
    (NiceInherited, Mlfqs, Contained, Formulas),
    (RecentCpuInherited, Mlfqs, Contained, Formulas),
    (CreationPreempts, Ready, Narrow, Both),
    (UnblockingPreempts, Ready, Narrow, Both),
    (LoweringYields, Ready, Narrow, Priorities),
    (MlfqsClamps, Mlfqs, Narrow, Formulas),
    (MlfqsIgnoresSetPriority, Mlfqs, Narrow, Formulas),
    (MlfqsDoesNotDonate, Mlfqs, Narrow, Formulas),
    (MlfqsEveryThread, Mlfqs, Contained, Formulas),
    (MlfqsReorders, Mlfqs, Narrow, Formulas),
    (SetNice, Mlfqs, Narrow, Formulas),
    (MlfqsFourthTick, Mlfqs, Narrow, Formulas),
    (RecentCpuEachSecond, Mlfqs, Narrow, Formulas),
    (SleepersWake, Sleep, Broad, Both),
    (RoundRobin, Ready, Broad, Both),
    (HighestSignalled, Ready, Broad, Both),
    (HighestWaiter, Ready, Broad, Both),
    (Donate, Locks, Broad, Priorities),
    (HighestRuns, Ready, Broad, Both),
    (GetPriority, Ready, Broad, Priorities),
    (LoadAvg, Mlfqs, Broad, Formulas),
    (MlfqsFormula, Mlfqs, Broad, Formulas),
    (RecentCpuTick, Mlfqs, Broad, Formulas),
    (Synchronisation, Ready, Evident, Both),
    (InterruptsRestored, Ready, Evident, Both),
    (NoPanic, Ready, Evident, Both),
    (NoRace, Ready, Evident, Both),
];

/// The rules about what a priority is. A thread reads its own, so only a wrong reading shows one broken.
pub(super) const OF_VALUES: [Rule; 17] = [
    TriedLockDonates,
    DonateAgain,
    RemainingWaitersDonate,
    NestedDonation,
    SetPriorityWhileHolding,
    MultipleDonations,
    DonationEnds,
    Donate,
    GetPriority,
    MlfqsIgnoresSetPriority,
    MlfqsDoesNotDonate,
    MlfqsClamps,
    MlfqsFourthTick,
    MlfqsFormula,
    RecentCpuEachSecond,
    RecentCpuTick,
    LoadAvg,
];
/// Those that, excused together, let any ready thread run and any waiter wake.
pub(super) const OF_ORDER: [Rule; 4] = [HighestRuns, HighestWaiter, HighestSignalled, RoundRobin];

/// Every rule that a solution in C is held to.
pub fn rules() -> impl Iterator<Item = Rule> + Clone {
    TABLE.into_iter().map(|(rule, ..)| rule)
}

/// The part of the lab that `rule` is about.
pub fn part_of(rule: Rule) -> Option<Part> {
    TABLE
        .into_iter()
        .find_map(|(own, part, ..)| (own == rule).then_some(part))
}

/// The rules of these `kinds` that can be excused under the MLFQS, or else without it.
pub(super) fn of_kinds(kinds: &[Kind], mlfqs: bool) -> impl Iterator<Item = Rule> {
    let other = if mlfqs { Priorities } else { Formulas };
    TABLE
        .into_iter()
        .filter(move |(.., kind, under)| kinds.contains(kind) && *under != other)
        .map(|(rule, ..)| rule)
}

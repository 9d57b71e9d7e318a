//! What books call the stock ready policies, in the order in which they teach them.

use sched_locale::translated;

use crate::names::Policy;

/// Groups of policies, each with its heading. A policy has its usual abbreviation and its full name.
#[rustfmt::skip]
pub const GROUPS: [(&str, &[(&str, &str)]); 4] = [
    ("In every textbook", &[
        ("fcfs", "first come, first served"), ("sjf", "shortest job first"), ("srtf", "shortest remaining time first"),
        ("rr", "round robin"), ("priority", "priority scheduling"), ("hrrn", "highest response ratio next"),
        ("mlq", "multilevel queue"), ("mlfq", "multilevel feedback queue"),
    ]),
    ("In some textbooks", &[
        ("aging", "priority with aging"), ("vrr", "virtual round robin"), ("lifo", "last in, first out"), ("ljf", "longest job first"),
        ("lrtf", "longest remaining time first"), ("lottery", "lottery scheduling"), ("stride", "stride scheduling"),
    ]),
    ("Real time", &[
        ("rms", "rate monotonic"), ("dm", "deadline monotonic"), ("edf", "earliest deadline first"), ("llf", "least laxity first"),
    ]),
    ("Real kernels", &[
        ("cfs", "completely fair scheduler"), ("eevdf", "earliest eligible virtual deadline first"), ("mlfqs", "the 4.4BSD scheduler"),
        ("bitmap", "priority, by a bitmap"),
    ]),
];

/// The full name of a stock ready `policy`, in the language that is in use.
pub fn title_of(policy: Policy) -> Option<&'static str> {
    let mut all = GROUPS.iter().flat_map(|(_, policies)| *policies);
    let (_, title) = all.find(|(name, _)| {
        policy.is_stock() && sched_policies::listed_name(name) == policy.name()
    })?;
    Some(translated(title))
}

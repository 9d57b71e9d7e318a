//! The scenarios that ship with schedlab.

use crate::Scenario;

/// What a built-in scenario is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// One of the 27 cases of the lab.
    Lab,
    /// A further case, for a mistake that those let through.
    Extra,
    /// A workload that teaches one thing.
    Example,
    /// A case of the optional part on work stealing.
    Stealing,
    /// A test that only some courses' Pintos has.
    Course,
}

/// The kind of policy that a built-in scenario tries.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Sleep,
    /// A sleep of no time, which reaches no policy.
    EmptySleep,
    Ready,
    Locks,
    Mlfqs,
    Balance,
    /// An example, which is a case of no part.
    Any,
}

/// A built-in scenario file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Builtin {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it is for.
    pub purpose: Purpose,
    /// The text of the scenario file.
    pub text: &'static str,
    #[doc(hidden)]
    pub topic: Topic,
}

impl Builtin {
    /// Reads and compiles the file.
    pub fn scenario(&self) -> Scenario {
        Scenario::parse(self.name, self.text).expect("the tests read every built-in file")
    }
}

macro_rules! builtins {
    ($($purpose:ident in $folder:literal { $($topic:ident: $($name:literal)*;)* })*) => {
        &[$($($(Builtin {
            name: $name,
            purpose: Purpose::$purpose,
            text: include_str!(concat!("../builtin/", $folder, "/", $name, ".toml")),
            topic: Topic::$topic,
        },)*)*)*]
    };
}

/// Every built-in scenario that suits any solution. The lab's cases come in the order in which the lab is done.
pub const ALL: &[Builtin] = builtins! {
    Lab in "lab" {
        Sleep: "alarm-single" "alarm-multiple" "alarm-simultaneous";
        Ready: "alarm-priority";
        EmptySleep: "alarm-zero" "alarm-negative";
        Ready: "priority-change" "priority-preempt" "priority-fifo" "priority-sema" "priority-condvar";
        Locks: "priority-donate-one" "priority-donate-multiple" "priority-donate-multiple2" "priority-donate-nest"
            "priority-donate-sema" "priority-donate-lower" "priority-donate-chain";
        Mlfqs: "mlfqs-load-1" "mlfqs-load-60" "mlfqs-load-avg" "mlfqs-recent-1" "mlfqs-fair-2" "mlfqs-fair-20"
            "mlfqs-nice-2" "mlfqs-nice-10" "mlfqs-block";
    }
    Extra in "extra" {
        Sleep: "sleep-idles" "same-tick-wake-order";
        Ready: "wake-preempts" "frequent-preemption";
        Sleep: "timeout-is-cancelled";
        Ready: "broadcast-wakes-each-once";
        Locks: "boost-is-not-kept" "lowered-while-holding" "unrelated-release" "timeout-withdraws-donation" "deep-chain";
        Ready: "donation-moves-the-holder";
        Mlfqs: "heavy-load";
    }
    Example in "examples" {
        Any: "convoy" "starvation" "inversion" "interactive" "periodic" "sleepers" "deadlock" "polling"
            "idle-beside-queue" "moving-costs" "dhall" "far-donation";
    }
    Stealing in "cpus" {
        Balance: "cpus-in-turn" "cpus-steal-one" "cpus-steal-again" "cpus-steal-on-wake"
            "cpus-skip-bound" "cpus-longest-queue" "cpus-count-allowed" "cpus-many-thieves";
    }
};

/// The cases that some courses add to the lab's.
const OF_COURSES: &[Builtin] = builtins! {
    Course in "courses" {
        Sleep: "alarm-no-busy-wait" "alarm-one";
        Ready: "priority-change-2" "priority-aging" "priority-starve" "priority-starve-sema";
        Locks: "priority-preservation";
    }
};

/// [`ALL`], and then the cases that only some courses have.
#[doc(hidden)]
pub fn all() -> impl Iterator<Item = &'static Builtin> + Clone {
    ALL.iter().chain(OF_COURSES)
}

/// The one called `name`, in any letter case.
pub fn find(name: &str) -> Option<&'static Builtin> {
    all().find(|builtin| builtin.name.eq_ignore_ascii_case(name))
}

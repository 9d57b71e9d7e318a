//! What a crate exports. Only the compiler can tell, so it is asked by linking with each guess in turn.

use std::{fs, io, path::Path};

use sched_locale::tr_str;

use crate::Submission;

const LAB: &str = "new::<lab::Ready<_>, lab::Mlfqs<_>, lab::Sleep<_>, lab::Locks<_>>()";
/// The file beside an executable that says which guess was right.
const RECORD: &str = "exports";

/// Which of the things that schedlab looks for a crate has.
#[derive(Clone, Copy, Default)]
pub(super) struct Exports {
    /// The lab's four types.
    pub(super) lab: bool,
    /// The lab's `Balance`.
    pub(super) balancer: bool,
    /// What `declare_policies!` makes.
    pub(super) declared: bool,
}

impl Exports {
    /// All that the sources of `submission` leave possible, the most first. The last is what it is
    /// blamed for lacking.
    pub(super) fn guesses(submission: &Submission) -> Vec<Self> {
        let may_declare = submission.manifest.is_some();
        let all = [
            (true, true, true),
            (true, false, true),
            (false, false, true),
            (true, true, false),
            (true, false, false),
        ];
        let guesses = all.into_iter().map(|(lab, balancer, declared)| Self {
            lab,
            balancer,
            declared,
        });
        let is_possible = |guess: &Self| {
            (!guess.lab || !may_declare || submission.may_be_lab())
                && (!guess.balancer || submission.mentions("Balance"))
                && (!guess.declared || may_declare)
        };
        guesses.filter(is_possible).collect()
    }

    /// Code that gives the `Custom` set of the crate, which is called `lab`.
    pub(super) fn as_code(self) -> String {
        let set = if self.lab { LAB } else { "empty()" };
        let balancer = if self.balancer {
            ".balancing::<lab::Balance<_>>()"
        } else {
            ""
        };
        let declared = if self.declared {
            "lab::schedlab_policies(&mut set);"
        } else {
            ""
        };
        format!("{{ let mut set = Custom::{set}{balancer}; {declared} set }}")
    }

    /// What the crate must have, in words.
    pub(super) fn demand(self) -> &'static str {
        match self.lab {
            true => {
                tr_str!(
                    "src/lib.rs must export `Ready<T>`, `Mlfqs<T>`, `Sleep<T>` and `Locks<T>`, each with its trait and `Default`"
                )
            }
            false => tr_str!("src/lib.rs itself must call `sched_core::declare_policies!`"),
        }
    }

    pub(super) fn record_beside(self, executable: &Path) -> io::Result<()> {
        fs::write(
            executable.with_file_name(RECORD),
            [self.lab, self.balancer, self.declared].map(u8::from),
        )
    }

    pub(super) fn beside(executable: &Path) -> Self {
        match fs::read(executable.with_file_name(RECORD)).as_deref() {
            Ok(&[lab, balancer, declared]) => Self {
                lab: lab > 0,
                balancer: balancer > 0,
                declared: declared > 0,
            },
            _ => Self::default(),
        }
    }
}

//! Builds kernels and simulators on the user's machine, and runs scenarios on them.
//!
//! It is part of the `schedlab` command, and no public API. A program that uses it must call
//! [`serve_if_asked`] first of all, and [`finish_cleanup`] last.

#![doc(hidden)]
#![forbid(unsafe_code)]

mod architecture;
mod batch;
pub mod boot;
pub mod build;
mod debugger;
pub mod doctor;
mod error;
pub mod intake;
mod machine;
mod manifest;
pub mod pintos;
mod process;
mod qemu;
mod simulator;
pub mod starter;
mod submission;
mod tools;

use std::{env, ffi::OsString, fmt::Display, io::Write, path::Path};

pub use architecture::Architecture;
pub use error::{Error, Result};
pub use machine::{Machine, MachineKind, SCENARIO_CLOCK, Trial};
pub use process::{Limits, MEGABYTE, TimeLimit, finish_cleanup, sandbox_gap, scratch_folder};
pub use qemu::{Booted, Clock, Qemu};
pub use sched_plan::Part;
use sched_sim::serve::{Custom, serve};
pub use simulator::Simulator;
pub use submission::{Files, Submission};

/// If this process was started with one of schedlab's internal flags, does that job and does not return.
pub fn serve_if_asked() {
    process::serve_if_asked();
    match &env::args_os().skip(1).collect::<Vec<OsString>>()[..] {
        [flag] if flag == simulator::STOCK_FLAG => serve(Custom::empty()),
        // `scripts/dist` makes the one-file schedlab with this.
        [flag, program] if flag == "--append-kernels-to" => {
            let failure = build::KernelObject::append_all_to(program.as_ref()).err();
            finish_cleanup();
            std::process::exit(
                failure
                    .inspect(|error| tell(error))
                    .map_or(0, |error| error.exit_status().into()),
            )
        }
        _ => {}
    }
}

/// Writes progress or a warning to standard error.
pub fn tell(text: impl Display) {
    let _ = writeln!(
        std::io::stderr(),
        "{}",
        sched_trace::printable(&text.to_string())
    );
}

/// `word` as a shell reads it.
pub fn quoted(word: &Path) -> String {
    let word = word.to_string_lossy();
    shlex::try_quote(&word).map_or_else(|_| word.to_string(), String::from)
}

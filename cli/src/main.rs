//! The `schedlab` command.

#![forbid(unsafe_code)]

mod args;
mod choice;
mod commands;
mod error;
mod grading;
mod machine;
mod output;
mod process;
mod qemu;
mod toolbox;
mod verdict;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    process::confine_if_asked();
    let result = commands::dispatch(args::Arguments::parse().command);
    output::flush();
    match result {
        Ok(error::Status::Success) => ExitCode::SUCCESS,
        Ok(error::Status::Failure) => ExitCode::from(1),
        Err(error) => {
            output::report(&error);
            ExitCode::from(error.exit_status())
        }
    }
}

//! The `schedlab` command: its flags, and what it prints.

#![forbid(unsafe_code)]

mod args;
mod commands;
mod findings;
mod output;
mod own_crate;
mod presentation;
mod setup;
mod ticker;

use std::process::ExitCode;

use clap::Parser;
use output::Status;

fn main() -> ExitCode {
    sched_launch::serve_if_asked();
    let mut command = args::Arguments::parse().command;
    own_crate::adopt(&mut command);
    let result = commands::dispatch(command);
    ticker::stop();
    output::flush();
    sched_launch::finish_cleanup();
    match result {
        Ok(Status::Success) => ExitCode::SUCCESS,
        Ok(Status::Failure) => ExitCode::from(1),
        Err(error) => {
            output::report(&error);
            ExitCode::from(error.exit_status())
        }
    }
}

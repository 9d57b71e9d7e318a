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
use sched_locale::Locale;

fn main() -> ExitCode {
    sched_launch::serve_if_asked();
    let args::Arguments { mut command, lang } = args::Arguments::parse();
    if command.is_for_students() {
        lang.unwrap_or_else(Locale::of_environment).set();
    }
    own_crate::adopt(&mut command);
    let result = commands::dispatch(command, lang);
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

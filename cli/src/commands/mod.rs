//! One file for each command.

mod bench;
mod boot;
mod cache;
mod check;
mod compare;
mod doctor;
mod explain;
#[cfg(feature = "grading")]
mod grade;
mod hunt;
mod list;
mod new;
mod pintos;
#[cfg(feature = "grading")]
mod review;
mod run;
mod stress;
#[cfg(feature = "grading")]
mod term;

use clap::CommandFactory;
use sched_launch::Result;
use sched_locale::Locale;

use crate::{
    args::{Arguments, Command},
    output::{Status, Stdout},
};

impl Command {
    /// Whether all that it prints has a translation.
    pub(crate) fn is_for_students(&self) -> bool {
        use Command::*;
        matches!(
            self,
            Run(_) | Check(_) | Hunt(_) | Explain(_) | Compare(_) | List(_) | New(_) | Doctor
        )
    }
}

/// `lang` is the language that was asked for by name.
#[cfg_attr(not(feature = "grading"), expect(unused_variables))]
pub(crate) fn dispatch(command: Command, lang: Option<Locale>) -> Result<Status> {
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Hunt(arguments) => hunt::hunt(&arguments),
        Command::Explain(arguments) => explain::explain(&arguments),
        Command::Compare(arguments) => compare::compare(&arguments),
        Command::Bench(arguments) => bench::bench(&arguments),
        Command::List(arguments) => list::list(&arguments),
        Command::New(arguments) => new::new(&arguments),
        #[cfg(feature = "grading")]
        Command::Grade(arguments) => grade::grade(&arguments, lang),
        #[cfg(feature = "grading")]
        Command::Review(arguments) => review::review(&arguments),
        #[cfg(feature = "grading")]
        Command::Term(arguments) => term::term(&arguments),
        Command::Boot(arguments) => boot::boot(&arguments),
        Command::Stress(arguments) => stress::stress(&arguments),
        Command::Doctor => doctor::doctor(),
        Command::Cache { clear } => cache::cache(clear),
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Arguments::command(), "schedlab", &mut Stdout);
            Ok(Status::Success)
        }
    }
}

//! `schedlab grade`.

use std::{
    io::{self, IsTerminal},
    sync::{Mutex, OnceLock, PoisonError},
};

use indicatif::ProgressBar;
use sched_grading::{Grading, Progress};
use sched_launch::{Error, Result};
use sched_locale::Locale;

use crate::output::Status;
use crate::{args::Grade, output};

/// A bar on a terminal, and elsewhere a line for each student.
#[derive(Default)]
struct Shown {
    bar: OnceLock<ProgressBar>,
    counting: Mutex<()>,
}

impl Progress for Shown {
    fn begin(&self, students: usize) {
        self.bar
            .get_or_init(|| output::progress(students, "grading"));
    }

    fn advance(&self, name: &str, remark: &str) {
        let _alone = self.counting.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(bar) = self.bar.get() else { return };
        bar.inc(1);
        if !io::stderr().is_terminal() {
            output::report(format_args!(
                "{}/{} {name}{remark}",
                bar.position(),
                bar.length().unwrap_or(0)
            ));
        }
    }
}

pub(super) fn grade(arguments: &Grade, lang: Option<Locale>) -> Result<Status> {
    if arguments.submissions.is_empty() && arguments.class.is_empty() && !arguments.out.exists() {
        return Err(Error::Input(
            "there is nothing to grade; name the submissions, or give --class".into(),
        ));
    }
    let grading = Grading {
        submissions: &arguments.submissions,
        classes: &arguments.class,
        removals: &arguments.remove,
        replace: arguments.replace,
        rubric: arguments.rubric.as_deref(),
        reviews: arguments.reviews.as_deref(),
        roster: arguments.roster.as_deref(),
        encoding: arguments.encoding.as_deref(),
        teams: arguments.teams.as_deref(),
        assignment: arguments.assignment.as_deref(),
        base: arguments.base.as_deref(),
        metadata: arguments.metadata.as_deref(),
        export: arguments.export_sources.as_deref(),
        machine: arguments.machine.into(),
        locale: lang,
        out: &arguments.out,
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.jobs.map_or(0, usize::from))
        .build();
    let pool =
        pool.map_err(|error| Error::Missing(format!("cannot start the workers: {error}")))?;
    let shown = Shown::default();
    let graded = pool.install(|| grading.run(&shown));
    shown
        .bar
        .get()
        .into_iter()
        .for_each(ProgressBar::finish_and_clear);
    let (summary, failure) = graded?;
    output::print(summary);
    output::report(format_args!(
        "The reports are in {}.",
        arguments.out.display()
    ));
    failure.map_or(Ok(Status::Success), Err)
}

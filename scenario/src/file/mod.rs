//! Reading a scenario file.

mod arithmetic;
mod ceilings;
mod compile;
mod diagnostic;
mod exercise;
pub mod expect;
mod names;
mod schema;
mod source;
mod statements;

use std::{path::Path, prelude::rust_2024::*};

use sched_core::{Object, ObjectKind};

use crate::Program;
pub use diagnostic::{Diagnostic, Mistake, nearest};
pub use exercise::{Exercise, Process};
pub use schema::{Setting, Settings};
pub use source::Source;
pub use source::{MAX_BYTES, tidy};

/// A scenario file, read and compiled.
#[derive(Clone, Debug)]
pub struct Scenario {
    source: Source,
    title: Option<String>,
    settings: Settings,
    program: Program,
    expect: expect::Expect,
    locks: Vec<String>,
    semaphores: Vec<String>,
    condvars: Vec<String>,
    name_width: usize,
    exercise: Option<Exercise>,
}

impl Scenario {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::compile(Source::read(path)?)
    }

    /// Reads `text`. Messages call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        Self::compile(Source::decode(name, text.as_bytes())?)
    }

    /// Reads a file that is already decoded.
    pub fn compile(source: Source) -> Result<Self, Diagnostic> {
        compile::compile(source)
    }

    /// The file's name and text.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Its `title`.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// Its `[policy]` table. Which policies exist is not known here, so the names are unchecked.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Its threads and their steps.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Its `[expect]` table.
    pub fn expect(&self) -> &expect::Expect {
        &self.expect
    }

    /// What the file calls a lock, semaphore or condition variable.
    pub fn object_name(&self, object: Object) -> Option<&str> {
        let names = match object.kind {
            ObjectKind::Lock => &self.locks,
            ObjectKind::Semaphore => &self.semaphores,
            _ => &self.condvars,
        };
        names.get(object.id.0 as usize).map(String::as_str)
    }

    /// The same, as the scenario of `exercise`. No thread runs before its time 0.
    #[doc(hidden)]
    pub fn for_exercise(mut self, exercise: Exercise, admission: Option<crate::Admission>) -> Self {
        (self.program.first_pick, self.program.admission) =
            (sched_core::Tick(exercise.units.origin), admission);
        Self {
            exercise: Some(exercise),
            ..self
        }
    }

    /// The table of processes that it is made from, if it is.
    #[doc(hidden)]
    pub fn exercise(&self) -> Option<&Exercise> {
        self.exercise.as_ref()
    }

    /// The terminal columns that the widest thread name takes.
    pub fn name_width(&self) -> usize {
        self.name_width
    }
}

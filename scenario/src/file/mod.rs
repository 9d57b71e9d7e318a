//! Reading a scenario file.

mod arithmetic;
mod ceilings;
mod compile;
mod diagnostic;
pub mod expect;
mod names;
mod schema;
mod source;
mod statements;

use std::{path::Path, prelude::rust_2024::*};

use sched_core::{Object, ObjectKind};

use crate::Program;
pub use diagnostic::{Diagnostic, Mistake, nearest};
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
    /// For each process of a table, the I/O before its first step and after its last.
    margins: Vec<[u64; 2]>,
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

    /// The same, where no thread runs before the tick `first_pick`, and each has these margins.
    #[doc(hidden)]
    pub fn for_exercise(mut self, first_pick: u64, margins: Vec<[u64; 2]>) -> Self {
        self.program.first_pick = sched_core::Tick(first_pick);
        Self { margins, ..self }
    }

    /// The ticks of I/O that the thread at `index` has before it starts and after it exits.
    #[doc(hidden)]
    pub fn margins(&self, index: u32) -> [u64; 2] {
        self.margins
            .get(index as usize)
            .copied()
            .unwrap_or_default()
    }

    /// The terminal columns that the widest thread name takes.
    pub fn name_width(&self) -> usize {
        self.name_width
    }
}

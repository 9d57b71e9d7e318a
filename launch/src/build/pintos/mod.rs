//! Building a kernel from a solution in C.
//!
//! Its three files are always compiled. Any other of its files is compiled only if it defines a name
//! that running code needs, and that the machine does not supply.

mod compiler;
mod complaints;
mod needs;
mod set_up;
mod symbols;

use std::{
    fs,
    path::{Path, PathBuf},
};

use compiler::Compiler;
pub(crate) use compiler::SOURCES;
use rayon::prelude::*;
use sched_locale::{tr, tr_str};
use symbols::Unit;

use super::{
    CCompiler, KernelKind, KernelObject, Key, LIMITS, Linker, cache,
    linker::{CCode, EXECUTABLE},
    sources,
    step::{Outcome, Rejection, Steps},
    write_files,
};
use crate::{
    Architecture, Error, Files, Limits, Result, TimeLimit,
    pintos::{LAB_FILES, Solution, own_test},
    process::{Exit, ROOM},
};

const DRIVER: &str = "schedlab/driver.c";
const SET_UP: &str = "schedlab/set-up.c";
const NOTES: &str = "notes";
/// The names that the function has had which a new thread calls first.
const SCHEDULE_TAILS: [&str; 3] = [
    "thread_schedule_tail",
    "schedule_tail",
    "thread_switch_tail",
];
/// The macros of each project in turn. A tree that has gone on to a later one may need them.
const PROJECTS: [&[&str]; 3] = [
    &[],
    &["USERPROG", "FILESYS"],
    &["USERPROG", "FILESYS", "VM"],
];

/// All that makes a kernel of a solution in C.
pub struct CTools {
    compiler: CCompiler,
    linker: Linker,
    kernel: KernelObject,
}

/// A kernel with a solution in it.
pub(crate) struct Built {
    pub(crate) image: PathBuf,
    /// Each guess that was made, in words.
    pub(crate) notes: Vec<String>,
}

/// Why a build has stopped.
enum Stop {
    /// The solution cannot be judged, for this reason.
    Refused(String),
    Host(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Host(error.into())
    }
}

type Step<T> = std::result::Result<T, Stop>;

struct Builder<'a> {
    solution: &'a Solution,
    compiler: Compiler<'a>,
    /// Ours come first, so that the linker prefers them unless they are weak.
    units: Vec<Unit>,
    notes: Vec<String>,
}

impl CTools {
    /// For a build that somebody is waiting for. A whole tree takes about a second.
    pub(crate) const ATTENDED: Limits = Limits {
        time: Some(TimeLimit::Cpu(60)),
        ..LIMITS
    };

    /// Finds the compiler and the linker, and has the kernel's object ready.
    pub fn find(architecture: Architecture) -> Result<Self> {
        Ok(Self {
            compiler: CCompiler::find_for(architecture)?,
            linker: Linker::find_for(architecture)?,
            kernel: KernelObject::get(KernelKind::Pintos(architecture))?,
        })
    }

    /// `key`, and all of these tools that a kernel depends on.
    pub fn add_to(&self, key: Key) -> Key {
        key.and(&self.kernel.key).and(self.compiler.identity())
    }

    /// [`build`](Self::build), from the cache if nothing has changed.
    pub(crate) fn build_cached(&self, solution: &Solution, for_debugger: bool) -> Result<Built> {
        let key = self
            .add_to(Key::default())
            .and([for_debugger.into()])
            .and(&solution.flavour.name)
            .and_files(&solution.files);
        let folder = cache::entry(cache::Section::Images, &key.hex(), |draft| {
            let built = self.build(solution, draft, Self::ATTENDED, for_debugger)?;
            let built =
                built.map_err(|reason| Error::Input(tr!("there is no verdict, since {reason}")))?;
            Ok(fs::write(
                draft.join(NOTES),
                serde_json::to_vec(&built.notes).map_err(std::io::Error::from)?,
            )?)
        })?;
        let notes =
            serde_json::from_slice(&fs::read(folder.join(NOTES))?).map_err(std::io::Error::from)?;
        Ok(Built {
            image: folder.join(EXECUTABLE),
            notes,
        })
    }

    /// Builds the kernel in `folder`. The inner error is why this solution cannot be judged.
    pub(crate) fn build(
        &self,
        solution: &Solution,
        folder: &Path,
        limits: Limits,
        for_debugger: bool,
    ) -> Result<std::result::Result<Built, String>> {
        let root = folder.join(SOURCES);
        write_files(&root, &with_our_files(solution)?)?;
        // A compiler writes two files. If both fit in the room that is asked for, a larger disk would not help.
        let steps = Steps::new(
            folder,
            Limits {
                output: Some(ROOM / 2),
                ..limits
            },
        );
        let compiler = Compiler {
            system: &self.compiler,
            steps: &steps,
            root,
            flavour: solution.flavour,
            for_debugger,
            defines: PROJECTS[0],
            schedule_tail: "",
        };
        let mut builder = Builder {
            solution,
            compiler,
            units: Vec::new(),
            notes: Vec::new(),
        };
        match builder
            .gather(&self.kernel)
            .and_then(|()| self.link(&builder.units, &steps))
        {
            Ok(image) => Ok(Ok(Built {
                image,
                notes: builder.notes,
            })),
            Err(Stop::Refused(reason)) => Ok(Err(reason)),
            Err(Stop::Host(error)) => Err(error),
        }
    }

    fn link(&self, units: &[Unit], steps: &Steps) -> Step<PathBuf> {
        let objects: Vec<&[u8]> = units.iter().map(|unit| &*unit.code).collect();
        let linked = self
            .linker
            .link(&self.kernel.path(), CCode::Solution(&objects), steps)?;
        linked.map_err(|rejection| Stop::Refused(tr!("it does not link:\n{rejection}")))
    }

    /// Compiles and links a kernel in `folder` that has no solution, and can only power off.
    pub(crate) fn build_empty(&self, folder: &Path) -> Result<PathBuf> {
        let (steps, source) = (Steps::new(folder, LIMITS), folder.join("empty.c"));
        fs::write(&source, "const char schedlab_driver[256] = {1};\n")?;
        let refuse = |rejection: Rejection| {
            Error::Missing(tr!("a kernel with C code does not build:\n{rejection}"))
        };
        let code = self
            .compiler
            .make(super::c_compiler::Product::Object, &source, &steps, |_| {})?
            .map_err(refuse)?;
        self.linker
            .link(&self.kernel.path(), CCode::Solution(&[&code]), &steps)?
            .map_err(refuse)
    }
}

/// The solution's files, with our header in Pintos's place for each that it lacks, and the driver.
fn with_our_files(solution: &Solution) -> Result<Files> {
    let (mut files, own) = (solution.files.clone(), sources::of_kernel()?);
    let has_fixed_point_library = ["lib", "lib/kernel"].iter().any(|folder| {
        files.contains_key(&format!(
            "{}{folder}/fixed-point.h",
            solution.flavour.headers
        ))
    });
    for folder in ["c/pintos/include/", "c/include/", "c/library/"] {
        for (name, contents) in &own {
            let place = match name.strip_prefix(folder) {
                None => continue,
                // Ours is empty, and `#include "fixed-point.h"` in thread.h would find it first.
                Some("threads/fixed-point.h") if has_fixed_point_library => continue,
                Some(name @ "list.h") => format!("lib/kernel/{name}"),
                Some(name) if name.contains('/') => name.into(),
                Some(name) => format!("lib/{name}"),
            };
            files
                .entry(format!("{}{place}", solution.flavour.headers))
                .or_insert_with(|| contents.clone());
        }
    }
    for (folder, name) in [
        ("pintos", "driver.c"),
        ("pintos", "kernel.h"),
        ("pintos", "own_test.h"),
        ("pintos", "prelude.h"),
        ("pintos", "switch-i386.h"),
        ("pintos", "switch-x86-64.h"),
        ("runtime", "machine.h"),
    ] {
        files.extend(
            own.get(&format!("c/{folder}/{name}"))
                .map(|contents| (format!("schedlab/{name}"), contents.clone())),
        );
    }
    Ok(files)
}

fn unit(file: &str, code: Vec<u8>) -> Step<Unit> {
    Unit::read(file, code)
        .ok_or_else(|| Stop::Refused(tr!("what the compiler has made of {file} cannot be read")))
}

/// What has been `made` of `file`, or the compiler's complaint. A limit ends the whole build.
fn unless_over_limit<T>(file: &str, made: Outcome<T>) -> Step<std::result::Result<T, String>> {
    match made {
        Ok(made) => Ok(Ok(made)),
        Err(Rejection::Said(printed)) => Ok(Err(complaints::shortened(&printed))),
        Err(limit @ Rejection::OverLimit(Exit::TooMuchOutput(_))) => {
            Err(Stop::Refused(complaints::too_large(file, &limit)))
        }
        Err(limit) => Err(Stop::Refused(tr!("{file} does not compile: {limit}"))),
    }
}

impl Builder<'_> {
    fn gather(&mut self, kernel: &KernelObject) -> Step<()> {
        let library = kernel.library()?.into_iter();
        self.units = library
            .map(|(file, code)| unit(&file, code))
            .collect::<Step<_>>()?;
        let lab = self.compile_lab()?;
        let is_defined = |name: &&str| lab.iter().any(|unit| unit.defines(name));
        self.compiler.schedule_tail = SCHEDULE_TAILS
            .into_iter()
            .find(is_defined)
            .unwrap_or(SCHEDULE_TAILS[0]);
        self.units.extend(lab);
        let fit = tr_str!("its headers are not as the course's own tests need them");
        self.units.push(self.compile(DRIVER, fit)?);
        if self.solution.files.contains_key(own_test::WRAPPER) {
            self.units.push(self.compile(
                own_test::WRAPPER,
                tr_str!("the test does not compile with its headers"),
            )?);
        }
        let (mut untried, mut spare) = (self.solution.further_sources().collect(), Vec::new());
        self.add_needed_files(&mut untried, &mut spare)?;
        self.add_set_up()?;
        self.add_needed_files(&mut untried, &mut spare)?;
        self.check_interrupts()?;
        self.check_clock()?;
        if let Some(complaint) = complaints::huge_variable(&self.units) {
            return Err(Stop::Refused(complaint));
        }
        self.add_stand_ins()
    }

    fn compile(&self, file: &str, problem: &str) -> Step<Unit> {
        let code = unless_over_limit(file, self.compiler.object(file)?)?;
        unit(
            file,
            code.map_err(|printed| Stop::Refused(format!("{problem}:\n{printed}")))?,
        )
    }

    fn compile_lab(&mut self) -> Step<Vec<Unit>> {
        let mut first_complaint = None;
        for defines in PROJECTS {
            self.compiler.defines = defines;
            let made: Vec<_> = LAB_FILES
                .par_iter()
                .map(|file| self.compiler.object(file))
                .collect::<Result<_>>()?;
            let mut units = Vec::new();
            for (file, code) in LAB_FILES.into_iter().zip(made) {
                match unless_over_limit(file, code)? {
                    Ok(code) => units.push(unit(file, code)?),
                    Err(printed) => drop(
                        first_complaint.get_or_insert(tr!("{file} does not compile:\n{printed}")),
                    ),
                }
            }
            if units.len() == LAB_FILES.len() {
                let note = tr!(
                    "it compiles only as for a later project, with {}",
                    defines.join(tr_str!(" and "))
                );
                self.notes.extend(first_complaint.map(|_| note));
                return Ok(units);
            }
        }
        Err(Stop::Refused(first_complaint.unwrap_or_default()))
    }
}

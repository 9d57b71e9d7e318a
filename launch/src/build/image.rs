//! One executable: a kernel or a simulator, with a submission or C code if there is any.

use std::{
    fs,
    path::{Path, PathBuf},
};

use sched_locale::{tr, tr_str};
use sched_plan::OwnCrate;

use super::{
    KernelObject, Key, LIMITS, Libraries, Linker, Refusal, Target,
    cache::{self, Section},
    dependencies::{self, Dependencies},
    exports::Exports,
    linker::{CCode, EXECUTABLE},
    policy_crate,
    rustc::{KERNEL_OBJECT, MAIN, Rustc},
    step::Steps,
    write_files,
};
use crate::{Error, Limits, Result, Simulator, Submission, TimeLimit, debugger, tell};

const DESCRIBING: TimeLimit = TimeLimit::Cpu(2);

/// An executable, or what is wrong with the user's code.
type Built = std::result::Result<PathBuf, Refusal>;

/// What goes into an executable besides our libraries.
pub struct Image<'a> {
    /// A policy crate.
    pub submission: Option<&'a Submission>,
    /// Compiled C code.
    pub c_objects: &'a [Vec<u8>],
    /// Whether the policy crate is left unoptimised, with all that a debugger needs.
    pub for_debugger: bool,
}

impl<'a> Image<'a> {
    /// An image with `submission` if there is one, and no C code.
    pub fn of(submission: Option<&'a Submission>) -> Self {
        Self {
            submission,
            c_objects: &[],
            for_debugger: false,
        }
    }

    /// Which of the lab's parts the compiler found in the crate from which it built `executable`.
    pub fn crate_of(executable: &Path) -> OwnCrate {
        let exports = Exports::beside(executable);
        OwnCrate {
            is_bare: !exports.lab,
            has_balancer: exports.balancer,
            ..OwnCrate::default()
        }
    }

    /// What a request needs to know of `submission`. Unless it is plainly just the lab, it is built and asked.
    pub fn describe(submission: &Submission) -> Result<OwnCrate> {
        if submission.manifest.is_none()
            && !submission.mentions("Balance")
            && !submission.mentions("Movable")
        {
            return Ok(OwnCrate::default());
        }
        let program = Image::of(Some(submission)).build_cached(Target::Host)?;
        let lab = Self::crate_of(&program);
        match Simulator::new(program, Limits::attended(DESCRIBING)).describe()? {
            Ok(descriptions) => OwnCrate::described(descriptions).map_err(Error::Input),
            // A part of the lab that cannot be made fails its cases, and must not stop the others.
            Err(_) if submission.manifest.is_none() => Ok(lab),
            Err(why) => Err(Error::Input(tr!(
                "the crate's policies cannot be made: {why}"
            ))),
        }
    }

    fn dependencies(&self, libraries: &Libraries) -> Result<Dependencies> {
        let manifest = self.submission.and_then(|own| own.manifest.as_ref());
        manifest.map_or(Ok(Dependencies::default()), |manifest| {
            Dependencies::build(manifest, libraries)
        })
    }

    /// The `main` for each guess at what the crate exports.
    fn mains(&self, target: Target) -> Vec<(Exports, String)> {
        let main = |exports: Exports| match target {
            Target::Kernel(kind) => kind.main(Some(&exports.as_code())),
            Target::Host => format!(
                "use sched_sim::serve::*;\n#[global_allocator]\nstatic HEAP: Allocator = Allocator::system();\n\
                 fn main() {{\n    serve({})\n}}\n",
                exports.as_code()
            ),
        };
        let guesses = self.submission.into_iter().flat_map(Exports::guesses);
        guesses.map(|exports| (exports, main(exports))).collect()
    }

    /// The executable for `target`, from the cache if nothing has changed.
    pub fn build_cached(&self, target: Target) -> Result<PathBuf> {
        let key = self
            .c_objects
            .iter()
            .fold(Key::default().and([self.for_debugger.into()]), Key::and);
        let entry = |key: Key, build: &dyn Fn(&Path) -> Result<Built>| {
            let make = |draft: &Path| {
                if target != Target::Host
                    && (self.submission.is_some() || !self.c_objects.is_empty())
                {
                    tell(tr_str!("linking the kernel"));
                }
                if self.for_debugger {
                    debugger::put_printers_in(draft)?;
                }
                build(draft)?
                    .map(drop)
                    .map_err(|refusal| Error::Input(refusal.message))
            };
            Ok(cache::entry(Section::Images, &key.hex(), make)?.join(EXECUTABLE))
        };
        if let (None, Target::Kernel(kind)) = (self.submission, target) {
            let kernel = KernelObject::get(kind)?;
            return entry(key.and(&kernel.key), &|draft| {
                self.link_kernel(&kernel.path(), draft, LIMITS)
            });
        }
        let libraries = Libraries::get(target)?;
        let mains: String = self
            .mains(target)
            .into_iter()
            .map(|(_, main)| main)
            .collect();
        let dependencies = self.dependencies(&libraries)?;
        let key = key
            .and(&libraries.key)
            .and(mains)
            .and(dependencies.arguments.concat())
            .and_files(&dependencies.files);
        let key = self.submission.iter().fold(key, |key, submission| {
            key.and_files(&submission.files)
                .and([submission.uses_stock().into()])
        });
        entry(key, &|draft| self.build_in(&libraries, draft, LIMITS))
    }

    /// Builds the submission in `folder`. The inner error is the user's: what is wrong with their code.
    pub fn build_in(&self, libraries: &Libraries, folder: &Path, limits: Limits) -> Result<Built> {
        let debugging: &[&str] = if self.for_debugger {
            &["-Copt-level=0", "-Cdebuginfo=2", "-Cstrip=none"]
        } else {
            &[]
        };
        let dependencies = self.dependencies(libraries)?;
        write_files(folder, &dependencies.files)?;
        let flags: Vec<&str> = dependencies
            .arguments
            .iter()
            .map(String::as_str)
            .chain(debugging.iter().copied())
            .collect();
        if let Some(submission) = self.submission
            && let Err(refusal) =
                policy_crate::compile(submission, libraries, folder, limits, &flags)?
        {
            return Ok(Err(refusal));
        }
        let (executable, mut refused) = (folder.join(EXECUTABLE), None);
        for (exports, main) in self.mains(libraries.target) {
            let mut link = Rustc::linking(libraries, folder, limits, &main)?;
            link.command.args(debugging).arg("--extern=lab=liblab.rlib");
            link.command
                .arg(format!("-Ldependency={}", dependencies::FOLDER));
            match link.run()? {
                Err(refusal) if refusal.files.iter().any(|file| file == MAIN) => {
                    refused = Some(refusal.introduced(exports.demand()))
                }
                Err(refusal) => {
                    refused = Some(refusal.introduced(tr_str!("the code does not link")))
                }
                Ok(()) => {
                    exports.record_beside(&executable)?;
                    return match libraries.target {
                        Target::Kernel(_) => {
                            self.link_kernel(&folder.join(KERNEL_OBJECT), folder, limits)
                        }
                        Target::Host
                            if fs::metadata(&executable).is_ok_and(|image| image.len() > 0) =>
                        {
                            Ok(Ok(executable))
                        }
                        Target::Host => Err(Error::Missing(tr!(
                            "the linker reports success, but has written nothing"
                        ))),
                    };
                }
            }
        }
        Ok(Err(refused.expect("a submission always has a guess")))
    }

    fn link_kernel(&self, kernel: &Path, folder: &Path, limits: Limits) -> Result<Built> {
        let linked = Linker::find()?.link(
            kernel,
            CCode::Tests(self.c_objects),
            &Steps::new(folder, limits),
        )?;
        Ok(linked.map_err(|rejection| Refusal {
            message: explain_link_failure(&rejection.to_string()),
            ..Refusal::default()
        }))
    }
}

fn explain_link_failure(printed: &str) -> String {
    // GNU ld's wording, then lld's.
    let undefined = printed.lines().filter_map(|line| {
        line.split_once("undefined reference to `")
            .or(line.split_once("undefined symbol: "))
    });
    let mut names: Vec<&str> = undefined
        .map(|(_, name)| name.trim_end_matches('\''))
        .collect();
    names.sort_unstable();
    names.dedup();
    match names.is_empty() {
        true => tr!("the code does not link:\n{printed}"),
        false => tr!(
            "the C code needs `{}`, which neither its files nor the kernel's API define",
            names.join("`, `")
        ),
    }
}

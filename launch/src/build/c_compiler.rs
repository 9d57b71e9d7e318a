//! The system's C compiler: finding it, and calling it.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use sched_locale::tr;

use super::step::{Input, Outcome, Steps};
use crate::{Architecture, Error, Result, tools::Tool};

/// What a compiler must take.
const REQUIRED: [&str; 12] = [
    "-msoft-float",
    "-mno-sse",
    "-mno-mmx",
    "-std=gnu11",
    // An old linker cannot read the newer format.
    "-gdwarf-4",
    "-nostdinc",
    "-ffreestanding",
    "-fno-pic",
    "-fcommon",
    "-fno-stack-protector",
    "-fno-asynchronous-unwind-tables",
    "-Werror=implicit-function-declaration",
];
/// Options that are used where the compiler takes them, each with its arguments.
const OPTIONAL: [&[&str]; 2] = [
    &["-fcf-protection=none"],
    // A large frame must touch the guard page, not step over it.
    &["-fstack-clash-protection"],
];
const OPTIONAL_FOR_GCC: [&[&str]; 2] = [
    // A header that includes itself twice has 2^200 errors.
    &["-fmax-errors=10"],
    // gcc exits with 1 if its `cc1` is killed, as for a wrong program. The shell's status tells them apart.
    &["-pass-exit-codes", "-wrapper", "/bin/sh,-c,\"$@\"; exit,sh"],
];
const OPTIONAL_FOR_CLANG: [&[&str]; 1] = [&["-ferror-limit=10"]];

/// The usual names, and then those of gcc's cross compilers, for a host that is not a PC.
const NAMES: [&str; 8] = [
    "cc",
    "gcc",
    "i686-linux-gnu-gcc",
    "i686-elf-gcc",
    "i386-elf-gcc",
    "x86_64-linux-gnu-gcc",
    "x86_64-elf-gcc",
    "clang",
];
const EMPTY_FILE: [&str; 3] = ["-x", "c", "/dev/null"];

/// The options that ask for `architecture`, the target that clang needs besides, and the macro that confirms it.
fn options_for(architecture: Architecture) -> ([&'static str; 2], &'static str, &'static str) {
    match architecture {
        Architecture::I386 => (
            ["-m32", "-march=i686"],
            "--target=i686-unknown-linux-gnu",
            "__i386__",
        ),
        Architecture::X86_64 => (
            ["-m64", "-mno-red-zone"],
            "--target=x86_64-unknown-linux-gnu",
            "__x86_64__",
        ),
    }
}

/// A C compiler that makes code for one architecture.
pub struct CCompiler {
    program: PathBuf,
    arguments: Vec<String>,
    pub(super) is_clang: bool,
    /// Where it keeps `stdint.h` and the like.
    pub(super) own_headers: PathBuf,
    /// Its command, and the macros that tell its version.
    identity: String,
}

/// What is made of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Product {
    Object,
    /// Its text with the headers and macros put in, and no comments.
    Expanded,
}

/// What `program` answers, if it succeeds.
fn ask(program: &Path, arguments: &[String], question: &[&str]) -> Option<String> {
    let answer = Command::new(program)
        .args(arguments)
        .args(question)
        .output()
        .ok()?;
    answer
        .status
        .success()
        .then(|| String::from_utf8_lossy(&answer.stdout).into_owned())
}

impl CCompiler {
    /// One for the i386.
    pub fn find() -> Result<Self> {
        Self::find_for(Architecture::I386)
    }

    /// The command in `CC`, arguments and all, or else the first of the usual ones that will do.
    pub(super) fn find_for(architecture: Architecture) -> Result<Self> {
        let commands: Vec<Vec<String>> =
            match env::var("CC").ok().filter(|line| !line.trim().is_empty()) {
                Some(path) if Path::new(&path).is_file() => vec![vec![path]],
                Some(line) => vec![shlex::split(&line).ok_or(Error::Input(tr!(
                    "CC has a quote that is not closed: {line}"
                )))?],
                None => NAMES.map(|name| vec![name.into()]).into(),
            };
        let names = commands
            .iter()
            .map(|words| words.join(" "))
            .collect::<Vec<String>>()
            .join(", ");
        let mut installed = commands
            .iter()
            .filter_map(|words| Some((which::which(words.first()?).ok()?, &words[1..])))
            .peekable();
        if installed.peek().is_none() {
            return Err(Error::Missing(tr!(
                "there is no C compiler ({names}); {}, or name one in CC",
                Tool::HostCompiler.advice()
            )));
        }
        installed
            .find_map(|(program, arguments)| Self::try_out(program, arguments.into(), architecture))
            .ok_or_else(|| {
                Error::Missing(tr!("no C compiler here ({names}) can compile for {architecture}; {}, or name one in CC",
                    Tool::CrossCompiler(architecture).advice()
                ))
            })
    }

    /// What tells it from any other compiler, or version.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// The linker that was installed with it.
    pub(super) fn own_linker(&self) -> Option<PathBuf> {
        let name = ask(&self.program, &self.arguments, &["-print-prog-name=ld"])?;
        which::which(name.trim_end()).ok()
    }

    fn try_out(
        program: PathBuf,
        mut arguments: Vec<String>,
        architecture: Architecture,
    ) -> Option<Self> {
        let program = std::path::absolute(program).ok()?;
        let macros = |arguments: &[String], more: &[&str]| {
            ask(
                &program,
                arguments,
                &[more, &["-dM", "-E"], &EMPTY_FILE].concat(),
            )
        };
        let is_clang = macros(&arguments, &[])?.contains("__clang__");
        let (asking, clang_target, confirming) = options_for(architecture);
        arguments.extend(is_clang.then(|| clang_target.into()));
        arguments.extend(asking.into_iter().chain(REQUIRED).map(String::from));
        let own: &[&[&str]] = if is_clang {
            &OPTIONAL_FOR_CLANG
        } else {
            &OPTIONAL_FOR_GCC
        };
        let mut optional = [&OPTIONAL, own].concat();
        let defined = macros(&arguments, &optional.concat()).or_else(|| {
            // A second try keeps one killed call from changing the code that is made.
            optional.retain(|option| (0..2).any(|_| macros(&arguments, option).is_some()));
            macros(&arguments, &optional.concat())
        });
        let defined = defined.filter(|defined| defined.contains(confirming))?;
        arguments.extend(optional.concat().into_iter().map(String::from));
        let own_headers = ask(&program, &arguments, &["-print-file-name=include"])?;
        Some(Self {
            identity: format!("{program:?} {arguments:?} {defined}"),
            own_headers: own_headers.trim_end().into(),
            program,
            arguments,
            is_clang,
        })
    }

    /// Makes a `product` of `file`, with the options that `fill` adds. An error is this machine's.
    pub(super) fn make(
        &self,
        product: Product,
        file: &Path,
        steps: &Steps,
        fill: impl Fn(&mut Command),
    ) -> Result<Outcome<Vec<u8>>> {
        let output = tempfile::NamedTempFile::new_in(&steps.folder)?.into_temp_path();
        let made = steps.run(&self.program, &[&self.own_headers], |command, input| {
            fill(command.args(&self.arguments));
            command.arg(if product == Product::Object {
                "-c"
            } else {
                "-E"
            });
            match input {
                Input::Real => command.arg(as_operand(file)),
                Input::Control => command.args(EMPTY_FILE),
            };
            command.arg("-o").arg(&output);
        })?;
        Ok(match (made, product) {
            (Err(rejection), _) => Err(rejection),
            (Ok(()), Product::Object) => Ok(steps.output_of(&self.program, &output)?),
            (Ok(()), Product::Expanded) => Ok(fs::read(&output)?),
        })
    }
}

/// A path that the compiler cannot take for an option or a response file.
pub(super) fn as_operand(path: &Path) -> PathBuf {
    if path.to_string_lossy().starts_with(['-', '@']) {
        Path::new(".").join(path)
    } else {
        path.into()
    }
}

//! The system's linker, which makes every kernel image from a kernel object and any C code.

use std::{
    env, fs,
    path::{self, Path, PathBuf},
    process::Command,
};

use sched_locale::tr;

use super::{
    CCompiler, Toolchain, cache,
    step::{Input, Outcome, Steps, keep_to},
};
use crate::{Architecture, Error, Result, scratch_folder, tools::Tool};

/// The file that a link leaves in the folder of its build.
pub(super) const EXECUTABLE: &str = "image";
/// GNU's linker by its own name, since `ld` may be one that reads no scripts. Then those for a host that is not a PC.
const NAMES: [&str; 8] = [
    "ld.bfd",
    "ld",
    "i686-linux-gnu-ld",
    "i686-elf-ld",
    "i386-elf-ld",
    "x86_64-linux-gnu-ld",
    "x86_64-elf-ld",
    "ld.lld",
];

/// A linker for one architecture.
pub(crate) struct Linker {
    pub(super) program: PathBuf,
    arguments: Vec<&'static str>,
    architecture: Architecture,
}

/// The C code in an image.
#[derive(Clone, Copy)]
pub(super) enum CCode<'a> {
    /// Tests, which run on the kernel's own scheduler. There may be none.
    Tests(&'a [Vec<u8>]),
    /// A solution with its library. Of two definitions of a name, the earlier counts unless it is weak.
    Solution(&'a [&'a [u8]]),
}

impl Linker {
    /// One for the i386.
    pub(crate) fn find() -> Result<Self> {
        Self::find_for(Architecture::I386)
    }

    /// The first that will do of the usual ones, that of the C compiler, and Rust's own.
    pub(super) fn find_for(architecture: Architecture) -> Result<Self> {
        let usual = NAMES.into_iter().filter_map(|name| which::which(name).ok());
        let of_compiler =
            std::iter::once_with(|| CCompiler::find_for(architecture).ok()?.own_linker());
        let of_rust =
            std::iter::once_with(|| Toolchain::for_host(&env::temp_dir()).ok()?.own_linker());
        usual
            .chain(of_compiler.flatten())
            .chain(of_rust.flatten())
            .find_map(|program| Self::try_out(program, architecture))
            .ok_or_else(|| {
                Error::Missing(tr!(
                    "there is no linker for {architecture}, such as `ld`; {}",
                    Tool::Linker(architecture).advice()
                ))
            })
    }

    fn try_out(program: PathBuf, architecture: Architecture) -> Option<Self> {
        let mut arguments = if program.ends_with("rust-lld") {
            vec!["-flavor", "gnu"]
        } else {
            Vec::new()
        };
        arguments.push(match architecture {
            Architecture::I386 => "-melf_i386",
            Architecture::X86_64 => "-melf_x86_64",
        });
        let answer = Command::new(&program)
            .args(&arguments)
            .arg("-V")
            .output()
            .ok()?;
        answer.status.success().then_some(Self {
            program: path::absolute(program).ok()?,
            arguments,
            architecture,
        })
    }

    /// What `rustc` calls a linker of its kind.
    pub(super) fn flavour(&self) -> &'static str {
        if self.program.to_string_lossy().ends_with("lld") {
            "ld.lld"
        } else {
            "ld"
        }
    }

    /// `object`, with its symbols and without its lines and types.
    pub(super) fn without_debug_info(&self, object: &[u8]) -> Result<Vec<u8>> {
        let folder = scratch_folder()?;
        fs::write(folder.path().join("whole.o"), object)?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).args([
            "-r",
            "--unique",
            "--strip-debug",
            "whole.o",
            "-o",
            "less.o",
        ]);
        match command.current_dir(folder.path()).status()?.success() {
            true => Ok(fs::read(folder.path().join("less.o"))?),
            false => Err(Error::Missing(tr!(
                "{} cannot strip a kernel",
                self.program.display()
            ))),
        }
    }

    /// Links the object `kernel` with `code`, in the folder of `steps`. An error is this machine's.
    pub(super) fn link(
        &self,
        kernel: &Path,
        code: CCode<'_>,
        steps: &Steps,
    ) -> Result<Outcome<PathBuf>> {
        // The linker's script knows a solution's variables by the ending of its files.
        let (objects, ending, options): (Vec<&[u8]>, &str, &[&str]) = match code {
            // The kernel calls `run_test` only if it is asked to run C code.
            CCode::Tests([]) => (Vec::new(), "o", &["--defsym=run_test=_start"]),
            CCode::Tests(objects) => (objects.iter().map(Vec::as_slice).collect(), "o", &[]),
            CCode::Solution(objects) => {
                (objects.into(), "pintos.o", &["--allow-multiple-definition"])
            }
        };
        let names: Vec<String> = (0..objects.len())
            .map(|index| format!("{index}.{ending}"))
            .collect();
        for (name, object) in names.iter().zip(objects) {
            fs::write(steps.folder.join(name), object)?;
        }
        let script = cache::kernel_sources()?.join("link.ld");
        let linked = steps.run(&self.program, &[kernel, &script], |command, input| {
            keep_to(&steps.folder, command);
            command.args(&self.arguments).args([
                "--gc-sections",
                "-z",
                "noexecstack",
                "-o",
                EXECUTABLE,
                "-T",
            ]);
            command.args([&script, kernel]);
            // Such an image is loaded as one block, so it must lie in its file as it does in memory.
            command.args((self.architecture == Architecture::X86_64).then_some("--omagic"));
            match input {
                Input::Real => command.args(options).args(&names),
                Input::Control => command.arg("--unresolved-symbols=ignore-all"),
            };
        })?;
        let image = steps.folder.join(EXECUTABLE);
        if linked.is_ok() {
            steps.output_of(&self.program, &image)?;
        }
        Ok(linked.map(|()| image))
    }
}

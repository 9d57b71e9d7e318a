//! Compiling one file of a solution in C, as its course's own makefile would.

use std::path::{Path, PathBuf};

use crate::{
    Result,
    build::{
        CCompiler,
        c_compiler::Product,
        c_library::LAYOUT,
        step::{Outcome, Steps, keep_to},
    },
    pintos::Flavour,
};

/// Courses use old compilers, which allow much that today's refuse.
const LENIENCE: [&str; 5] = [
    "-w",
    "-fpermissive",
    "-fgnu89-inline",
    "-fno-strict-aliasing",
    "-fno-delete-null-pointer-checks",
];
/// `-w` does not stop clang's warnings that are errors by default. gcc would remark on this flag.
const CLANG_LENIENCE: &str = "-Wno-everything";
const PRELUDE: &str = "schedlab/prelude.h";
/// The folder of the sources, within that of the image. The debugging information names it.
pub(crate) const SOURCES: &str = "src";

pub(super) struct Compiler<'a> {
    pub(super) system: &'a CCompiler,
    pub(super) steps: &'a Steps,
    /// Where the sources lie.
    pub(super) root: PathBuf,
    pub(super) flavour: &'static Flavour,
    pub(super) for_debugger: bool,
    pub(super) defines: &'static [&'static str],
    /// The solution's function that a new thread calls first, once that is known.
    pub(super) schedule_tail: &'static str,
}

impl Compiler<'_> {
    /// The object code of `file`, which is named from the root on.
    pub(super) fn object(&self, file: &str) -> Result<Outcome<Vec<u8>>> {
        self.make(Product::Object, file, &["-include", PRELUDE])
    }

    /// The text of `file` with its headers and macros put in, and no comments.
    pub(super) fn expanded(&self, file: &str) -> Result<Outcome<Vec<u8>>> {
        self.make(Product::Expanded, file, &["-P"])
    }

    fn make(&self, product: Product, file: &str, options: &[&str]) -> Result<Outcome<Vec<u8>>> {
        // Only the solution's own code can depend on how its course compiles it.
        let is_own = !["lib/", "schedlab/"]
            .iter()
            .any(|folder| file.starts_with(folder));
        let level = if self.for_debugger || (is_own && self.flavour.is_unoptimised) {
            "-O0"
        } else {
            "-O1"
        };
        let of_pintos =
            ["", "lib", "lib/kernel"].map(|folder| format!("-I./{}{folder}", self.flavour.headers));
        let renaming = format!(
            "-fdebug-prefix-map={}={SOURCES}",
            self.root.canonicalize()?.display()
        );
        self.system
            .make(product, &Path::new(".").join(file), self.steps, |command| {
                keep_to(&self.root, command);
                command
                    .args(LENIENCE)
                    .args(self.system.is_clang.then_some(CLANG_LENIENCE))
                    .args(LAYOUT)
                    .args([level, &renaming])
                    .args(&self.flavour.flags)
                    .args(self.defines.iter().map(|name| format!("-D{name}")))
                    .arg(format!("-DSCHEDULE_TAIL={:?}", self.schedule_tail))
                    .arg("-I.")
                    .args(&of_pintos)
                    // That is where a header goes that was handed in loose.
                    .arg("-Ithreads")
                    .arg("-isystem")
                    .arg(&self.system.own_headers)
                    .args(options);
            })
    }
}

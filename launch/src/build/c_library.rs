//! The C library of the kernel under a solution in C.

use std::{panic, path::Path, thread};

use sched_locale::tr;

use super::{CCompiler, LIMITS, c_compiler::Product, cache, step::Steps};
use crate::{Error, Files, Result, scratch_folder};

const SOURCES: [&str; 7] = [
    "pintos/machine.c",
    "runtime/list.c",
    "runtime/memory.c",
    "runtime/random.c",
    "runtime/stdio.c",
    "runtime/stdlib.c",
    "runtime/string.c",
];
/// A backtrace follows the frame pointers, and a function that nothing calls is left out.
pub(super) const LAYOUT: [&str; 3] = [
    "-fno-omit-frame-pointer",
    "-ffunction-sections",
    "-fdata-sections",
];

/// Its object files. They see none of a solution's headers, so one copy serves all.
pub(super) fn for_solutions(compiler: &CCompiler) -> Result<Files> {
    let (own, folder) = (cache::kernel_sources()?.join("c"), scratch_folder()?);
    let steps = Steps::new(folder.path(), LIMITS);
    let compile = |file: &str| {
        let made = compiler.make(Product::Object, Path::new(file), &steps, |command| {
            command
                .current_dir(&own)
                .args(LAYOUT)
                .args(["-O1", "-Ipintos/include", "-Iinclude"]);
            command.arg(format!("-fdebug-prefix-map={}=/schedlab", own.display()));
            command.arg("-isystem").arg(&compiler.own_headers);
        })?;
        let code = made.map_err(|rejection| {
            Error::Missing(tr!("schedlab's own {file} does not compile:\n{rejection}"))
        })?;
        Ok((file.replace('/', "-").replace(".c", ".o"), code))
    };
    // Not on the pool: a grader's other threads may all be waiting for this library.
    thread::scope(|scope| {
        let threads = SOURCES.map(|file| scope.spawn(move || compile(file)));
        threads
            .into_iter()
            .map(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|cause| panic::resume_unwind(cause))
            })
            .collect()
    })
}

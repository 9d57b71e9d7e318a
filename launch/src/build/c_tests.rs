//! Compiling C code that runs on the kernel's own scheduler, as Pintos's tests do.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use rayon::prelude::*;
use sched_locale::{tr, tr_str};

use super::{
    CCompiler, Key, LIMITS,
    c_compiler::{Product, as_operand},
    cache::{self, Section},
    step::Steps,
};
use crate::{Error, Result, scratch_folder};

const OBJECT: &str = "code.o";

/// The user's C code.
pub struct CSources<'a> {
    /// What is compiled.
    pub files: &'a [PathBuf],
    /// Further folders of headers.
    pub include: &'a [PathBuf],
    /// Macros, as `NAME` or `NAME=VALUE`.
    pub defines: &'a [String],
    /// Whether to leave it unoptimised.
    pub for_debugger: bool,
}

impl CCompiler {
    /// The object code of `sources` and of the C runtime. A file is compiled again only if it has
    /// changed, with its headers and macros put in.
    pub fn compile(&self, sources: &CSources<'_>) -> Result<Vec<Vec<u8>>> {
        let own = cache::kernel_sources()?.join("c");
        let mut runtime: Vec<PathBuf> = fs::read_dir(own.join("runtime"))?
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| path.extension() == Some("c".as_ref()))
            .collect();
        runtime.sort();
        let option = |flag: &str, path: &Path| [flag.into(), as_operand(path).into_os_string()];
        // The kernel's headers come first, so that a Pintos tree given for its tests does not supply
        // its own. The library's come last, so that a user's `list.h` stays theirs.
        let kernel = [
            option("-I", &own.join("include")),
            option("-isystem", &self.own_headers),
        ]
        .concat();
        let mut all: Vec<OsString> = kernel.clone();
        all.extend(
            sources
                .include
                .iter()
                .chain([&own.join("library")])
                .flat_map(|folder| option("-I", folder)),
        );
        all.extend(
            sources
                .defines
                .iter()
                .map(|define| format!("-D{define}").into()),
        );
        let level = if sources.for_debugger { "-O0" } else { "-O1" };
        let users = sources
            .files
            .par_iter()
            .map(|file| self.compile_one(file, &all, level));
        let ours = runtime
            .par_iter()
            .map(|file| self.compile_one(file, &kernel, "-O1"));
        let objects: Vec<Result<Vec<u8>>> = users.chain(ours).collect();
        objects.into_iter().collect()
    }

    fn compile_one(&self, file: &Path, options: &[OsString], level: &str) -> Result<Vec<u8>> {
        let folder = scratch_folder()?;
        let steps = Steps::new(folder.path(), LIMITS);
        let make = |product: Product, source: &Path, options: &[OsString]| {
            let language = if product == Product::Object {
                "cpp-output"
            } else {
                "c"
            };
            let made = self.make(product, source, &steps, |command| {
                command
                    .env("TMPDIR", folder.path())
                    .args(options)
                    .args([level, "-x", language]);
            })?;
            made.map_err(|rejection| {
                let printed = rejection.to_string();
                let why = match printed.contains("implicit-function-declaration") {
                    true => tr_str!(
                        ", since it calls a function that the kernel's headers do not declare"
                    ),
                    false => "",
                };
                Error::Input(tr!("{} does not compile{why}:\n{printed}", file.display()))
            })
        };
        let expanded = make(Product::Expanded, file, options)?;
        let key = Key::default()
            .and(self.identity())
            .and(level)
            .and(&expanded);
        let entry = cache::entry(Section::Objects, &key.hex(), |draft| {
            let source = folder.path().join("expanded");
            fs::write(&source, &expanded)?;
            Ok(fs::write(
                draft.join(OBJECT),
                make(Product::Object, &source, &[])?,
            )?)
        })?;
        Ok(fs::read(entry.join(OBJECT))?)
    }
}

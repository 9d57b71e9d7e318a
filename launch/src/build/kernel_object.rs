//! A kernel with no policy of the user's, as one object file that a linker can finish.
//!
//! The one-file schedlab carries these. Any other has Rust make each the first time that it is needed.

use std::{
    fs,
    path::{Path, PathBuf},
};

use sched_locale::tr_str;

use super::{
    CCompiler, KernelKind, Key, LIMITS, Libraries, Linker, Target, bundle, c_library,
    cache::{self, Section},
    rustc::{KERNEL_OBJECT, Rustc},
    tree::files_of,
    write_files,
};
use crate::{Error, Files, Result, scratch_folder};

/// The folder of the C library that a solution is linked with.
const LIBRARY: &str = "library";

/// A kernel's object file, in the cache.
pub struct KernelObject {
    folder: PathBuf,
    /// A hash of its sources and its features.
    pub key: String,
}

impl KernelObject {
    /// The object of this `kind`, with this build's policies.
    pub fn get(kind: KernelKind) -> Result<Self> {
        let target = Target::Kernel(kind);
        let key = Key::default()
            .and(cache::version()?)
            .and(target.features().join(","));
        let key = key.and(target.architecture().triple()).hex();
        let folder = cache::entry(Section::Libraries, &key, |draft| {
            let files = bundle::files_under(&key)?.map_or_else(|| Self::build(kind), Ok)?;
            Ok(write_files(draft, &files)?)
        })?;
        Ok(Self { folder, key })
    }

    fn build(kind: KernelKind) -> Result<Files> {
        let mut files = Files::new();
        if let KernelKind::Pintos(architecture) = kind {
            let library =
                c_library::for_solutions(&CCompiler::find_for(architecture)?)?.into_iter();
            files.extend(library.map(|(name, code)| (format!("{LIBRARY}/{name}"), code)));
        }
        let (libraries, folder) = (Libraries::get(Target::Kernel(kind))?, scratch_folder()?);
        Rustc::linking(&libraries, folder.path(), LIMITS, &kind.main(None))?
            .run()?
            .map_err(|refusal| {
                Error::Missing(
                    refusal
                        .introduced(tr_str!("schedlab's own kernel does not build"))
                        .message,
                )
            })?;
        files.insert(
            KERNEL_OBJECT.into(),
            fs::read(folder.path().join(KERNEL_OBJECT))?,
        );
        Ok(files)
    }

    pub(super) fn path(&self) -> PathBuf {
        self.folder.join(KERNEL_OBJECT)
    }

    /// The object files of the C library, if this is the kernel under a solution in C.
    pub(super) fn library(&self) -> Result<Files> {
        read_all("", &self.folder.join(LIBRARY))
    }

    /// Adds a kernel of each kind to the schedlab at `program`, which then needs no Rust for them.
    pub(crate) fn append_all_to(program: &Path) -> Result<()> {
        let mut files = Files::new();
        for kind in KernelKind::ALL {
            let object = Self::get(kind)?;
            let linker = Linker::find_for(Target::Kernel(kind).architecture())?;
            for (name, code) in read_all(&object.key, &object.folder)? {
                // The lines of the kernel's Rust are most of its size. Its symbols stay, and so do the lines of all C.
                let code = if name.ends_with("/kernel.o") {
                    linker.without_debug_info(&code)?
                } else {
                    code
                };
                files.insert(name, code);
            }
        }
        bundle::append(program, &files)
    }
}

/// The files in `folder`, named as if that were called `name`.
fn read_all(name: &str, folder: &Path) -> Result<Files> {
    let objects = files_of(name, folder)
        .into_iter()
        .filter(|(name, _)| name.ends_with(".o"));
    objects
        .map(|(name, path)| Ok((name, fs::read(path)?)))
        .collect()
}

//! Compiling a submission by itself: with no `std`, no `unsafe`, and no file but its own.

use std::{fs, path::Path};

use sched_locale::{tr, tr_str, translated};

use super::{
    Libraries, Refusal,
    rustc::{FileAccess, Rustc},
    write_files,
};
use crate::{Error, Files, Limits, Result, Submission, process::forbids_moving_files, starter};

type Compiled = std::result::Result<(), Refusal>;

/// The lint against `unsafe` has holes, such as `#[unsafe(naked)]`. So the compiler never sees these
/// words: it gets them in capitals, which are harmless in a comment or a string and no use in code.
/// Macros cannot put a word together, so there is no other spelling.
const FORBIDDEN: [&str; 4] = ["unsafe", "asm", "global_asm", "naked_asm"];
/// The lints that are no matter of taste.
const BINDING_LINTS: [&str; 2] = ["unsafe_code", "long_running_const_eval"];
/// What the compiler's messages may say, and what to do then.
const ADVICE: [(&[&str], &str); 3] = [
    (
        &[
            "macro `println`",
            "macro `print`",
            "macro `eprintln`",
            "macro `eprint`",
        ],
        "a policy has no `println!`. Write `sched_core::log!(\"{x}\")`, and `schedlab run` shows the line in the trace.",
    ),
    (
        &["macro `dbg`"],
        "a policy has no `dbg!`. Write `sched_core::log!(\"x = {x:?}\")`, and `schedlab run` shows the line in the trace.",
    ),
    (
        &["crate `std`", "crate for `std`", "import `std"],
        "a kernel has no `std`. Write `core::` for things such as `cmp::Reverse`, and `alloc::` for `vec::Vec` and `collections`. For a `HashMap` of threads, use `sched_core::PerThread`; to print, `sched_core::log!`.",
    ),
];

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

fn without_forbidden_words(files: &Files) -> Files {
    let mut files = files.clone();
    for contents in files.values_mut() {
        for word in contents.split_mut(|&byte| !is_in_word(byte)) {
            if FORBIDDEN
                .iter()
                .any(|forbidden| forbidden.as_bytes() == word)
            {
                word.make_ascii_uppercase();
            }
        }
    }
    files
}

fn run_rustc(
    libraries: &Libraries,
    folder: &Path,
    limits: Limits,
    arguments: &[&str],
) -> Result<Compiled> {
    if !(limits.sandboxed && forbids_moving_files()) {
        return run_once(libraries, folder, limits, FileAccess::Own, arguments);
    }
    // rustc cannot write a library under this Landlock. It reads files only while it expands macros
    // and modules, so that much is done confined, and the rest only if that has read nothing foreign.
    let lints = arguments
        .iter()
        .filter(|argument| !argument.starts_with("--emit"));
    let expanding: Vec<&str> = lints.copied().chain(["--emit=dep-info=lab.d"]).collect();
    match run_once(libraries, folder, limits, FileAccess::Own, &expanding)? {
        Ok(()) if foreign_file(folder).is_none() => {
            run_once(libraries, folder, limits, FileAccess::All, arguments)
        }
        expanded => Ok(expanded),
    }
}

fn run_once(
    libraries: &Libraries,
    folder: &Path,
    limits: Limits,
    files: FileAccess,
    arguments: &[&str],
) -> Result<Compiled> {
    let mut rustc = Rustc::compiling(libraries, folder, limits, files)?;
    rustc
        .command
        .env("CARGO_MANIFEST_DIR", folder)
        .env("CARGO_PKG_NAME", "lab")
        .env("CARGO_PKG_VERSION", "0.1.0");
    rustc
        .command
        .args([
            "--crate-type=rlib",
            "--crate-name=lab",
            "-Funsafe_code",
            "src/lib.rs",
        ])
        .args(arguments);
    rustc.run()
}

/// Leaves `liblab.rlib` in `folder`.
pub(super) fn compile(
    submission: &Submission,
    libraries: &Libraries,
    folder: &Path,
    limits: Limits,
    flags: &[&str],
) -> Result<Compiled> {
    const EMIT: &str = "--emit=link,dep-info=lab.d";
    write_files(folder, &without_forbidden_words(&submission.files))?;
    let stock = if submission.uses_stock() {
        libraries.externs("sched_policies")?
    } else {
        Vec::new()
    };
    let flags: &[&str] = &stock
        .iter()
        .map(String::as_str)
        .chain(flags.iter().copied())
        .collect::<Vec<&str>>();
    let mut compiled = run_rustc(libraries, folder, limits, &[flags, &[EMIT]].concat())?;
    // The crate's own `#![deny(warnings)]` is no reason to refuse it.
    if compiled.as_ref().is_err_and(is_only_lints) {
        compiled = run_rustc(
            libraries,
            folder,
            limits,
            &[flags, &[EMIT, "--cap-lints=allow"]].concat(),
        )?;
    }
    if let Some(file) = foreign_file(folder) {
        // The compiler's messages could quote it.
        let message = tr!("the policy crate reads {file}, which is not among its Rust sources");
        return Ok(Err(Refusal {
            message,
            files: Vec::new(),
            codes: Vec::new(),
        }));
    }
    match compiled {
        Ok(()) => Ok(Ok(())),
        Err(refusal) => check_host(libraries, limits).map(|()| Err(explain(refusal, submission))),
    }
}

fn is_only_lints(refusal: &Refusal) -> bool {
    let is_lint = |code: &String| {
        code.starts_with(char::is_lowercase) && !BINDING_LINTS.contains(&code.as_str())
    };
    !refusal.files.is_empty() && refusal.codes.iter().all(is_lint)
}

/// A file outside `folder` that `include!` or `#[path]` has read.
fn foreign_file(folder: &Path) -> Option<String> {
    let (read, own) = (
        fs::read_to_string(folder.join("lab.d")).ok()?,
        folder.canonicalize().ok()?,
    );
    let is_own = |file: &&str| {
        folder
            .join(file.replace("\\ ", " "))
            .canonicalize()
            .is_ok_and(|file| file.starts_with(&own))
    };
    let mut files = read.lines().filter_map(|line| line.strip_suffix(':'));
    files.find(|file| !is_own(file)).map(String::from)
}

/// With a damaged library or toolchain, the errors point into a sound crate. The starter shows that.
fn check_host(libraries: &Libraries, limits: Limits) -> Result<()> {
    let folder = crate::scratch_folder()?;
    write_files(folder.path(), &starter::untouched().files)?;
    let limits = Limits {
        sandboxed: limits.sandboxed,
        ..super::LIMITS
    };
    run_rustc(libraries, folder.path(), limits, &["--emit=metadata"])?.map_err(|refusal| {
        // The next run builds them afresh.
        let _ = fs::remove_dir_all(&libraries.folder);
        Error::Missing(tr!(
            "this machine cannot compile even the starter crate; try again\n{}{}",
            refusal.message,
            limits.sandbox_hint()
        ))
    })
}

fn explain(mut refusal: Refusal, submission: &Submission) -> Refusal {
    let mut is_forbidden = false;
    for word in FORBIDDEN.iter().rev() {
        is_forbidden |= refusal.message.contains(&word.to_uppercase());
        refusal.message = refusal.message.replace(&word.to_uppercase(), word);
    }
    let hint = if is_forbidden {
        tr_str!(" (`unsafe` and assembly are forbidden, in any spelling)")
    } else if refusal.message.contains("can't find crate for `std`") {
        tr_str!(" (it must stay `no_std`, since it runs in a kernel)")
    } else {
        ""
    };
    for (signs, advice) in ADVICE {
        if signs.iter().any(|sign| refusal.message.contains(sign)) {
            refusal.message += &tr!("\nhint: {}", translated(advice));
        }
    }
    if let Some(name) = missing_crate(&refusal.message).filter(|_| submission.manifest.is_none()) {
        refusal.message += &tr!(
            "\nhint: schedlab does not read Cargo.toml, so if `{name}` is a dependency, it is not there. Use `core`, `alloc` and `sched_core`, whose `ReadyList`, `SleepList` and `PerThread` hold threads and your data on them."
        );
    }
    refusal.introduced(tr!("the policy crate does not compile{hint}"))
}

fn missing_crate(message: &str) -> Option<&str> {
    let openings = ["unlinked crate `", "can't find crate for `"];
    let rests = openings
        .iter()
        .flat_map(|opening| message.split(opening).skip(1));
    rests
        .filter_map(|rest| rest.split('`').next())
        .find(|name| !["std", "alloc", "core", "lab"].contains(name))
}

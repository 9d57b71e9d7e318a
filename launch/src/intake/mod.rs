//! From what a user names, a folder or an archive, to what is in it.

pub mod listing;
mod locate;
mod obstacle;

use std::{
    env, fs,
    io::Read,
    path::{Path, PathBuf},
};

pub use locate::{Located, locate};
pub(crate) use locate::{split, within};
pub use obstacle::Obstacle;
use sched_locale::{tr, tr_str, translated};
use sched_plan::{Request, Workload};
use sched_scenario::{MAX_BYTES, builtin};

use crate::{Error, Files, Result, Submission, manifest::Manifest, tell};

/// What `check` prints before the name of a case, as Pintos does.
pub const CASE_PREFIX: &str = "tests/threads/";
const STANDARD_INPUT: &str = "standard input";
/// In the manifest of a crate that commands use without being told. Older crates lack it, and
/// scripts that are run in one may count on the stock policies.
pub const MARK: &str = "[package.metadata.schedlab]";

/// The nearest lab crate, as a path from here, and whether it has the mark.
pub fn enclosing_crate() -> Option<(PathBuf, bool)> {
    let here = env::current_dir().ok()?;
    here.ancestors().enumerate().find_map(|(depth, folder)| {
        let manifest = fs::read_to_string(folder.join("Cargo.toml")).ok()?;
        let is_marked = manifest.lines().any(|line| line.trim() == MARK);
        let path = if depth == 0 {
            ".".into()
        } else {
            vec![".."; depth].iter().collect()
        };
        (is_marked || manifest.contains("vendor/sched-core")).then_some((path, is_marked))
    })
}

/// Whether the crate in `folder` seems to declare policies.
pub fn declares_policies(folder: &Path) -> bool {
    fs::read(folder.join("src/lib.rs")).is_ok_and(|library| {
        Submission::from(Files::from([(String::new(), library)])).may_declare()
    })
}

/// The policy crate in the folder or archive at `path`, found just as grading finds it. Unlike
/// grading, this also takes the policies that it declares, and then its dependencies.
pub fn read_crate(path: &Path) -> Result<Submission> {
    let entries = if path.exists() {
        listing::at(path)
    } else {
        Err(Obstacle::NoCode)
    };
    let located = entries.and_then(locate).map_err(|obstacle| {
        Error::Input(match obstacle {
            Obstacle::NoCode => tr!(
                "{} has no src/lib.rs; `schedlab new` makes a policy crate",
                path.display()
            ),
            Obstacle::Unclear(why) => format!("{}: {why}", path.display()),
        })
    })?;
    located
        .remarks
        .iter()
        .for_each(|remark| tell(tr!("note: {}: {remark}", path.display())));
    let manifest = located
        .submission
        .may_declare()
        .then(|| Manifest::read(path))
        .transpose()?;
    Ok(Submission {
        manifest,
        ..located.submission
    })
}

/// The bytes of a file that the user has named. Of one that is too large, just enough to show that.
pub fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map(|_| bytes)
        .map_err(|error| Error::file("read", path, error))
}

/// The workload in the file `name` if there is one, or else the built-in scenario of that name. `-` is standard input.
pub fn read_workload(name: &Path, request: &Request) -> Result<Workload> {
    let word = name.to_string_lossy();
    let is_file = name.exists() && !name.is_dir();
    let workload = match builtin::find(word.trim_start_matches(CASE_PREFIX)) {
        None if word == "-" => {
            let mut bytes = Vec::new();
            std::io::stdin()
                .take(MAX_BYTES + 1)
                .read_to_end(&mut bytes)
                .map_err(|error| {
                    Error::file("read", Path::new(translated(STANDARD_INPUT)), error)
                })?;
            request.load(translated(STANDARD_INPUT), &bytes)?
        }
        Some(builtin) if !is_file => request.load(builtin.name, builtin.text.as_bytes())?,
        None if !name.exists() && !word.contains(['/', '.']) => {
            return Err(Error::unknown(
                &tr!("there is no file or built-in scenario `{word}`"),
                &word,
                builtin::ALL.iter().map(|builtin| builtin.name),
                tr_str!("`schedlab list` shows the built-in ones"),
            ));
        }
        _ => request.load(&word, &read_file(name)?)?,
    };
    workload.notes().iter().for_each(tell);
    Ok(workload)
}

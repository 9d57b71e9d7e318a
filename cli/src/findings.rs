//! Printing and saving what a hunt has found.

use std::{
    fs,
    path::{Path, PathBuf},
};

use sched_judge::hunt::{Finding, Hunt};
use sched_launch::{Error, Result};

use crate::output::{self, indent, quoted};

/// What each of `hunts` is called, and its runs.
pub(crate) fn names_of(hunts: &[Hunt]) -> Vec<(String, u64)> {
    hunts
        .iter()
        .map(|hunt| (hunt.part.to_string(), hunt.runs))
        .collect()
}

/// Prints and saves the `findings` of each of `hunts`, and says whether there was none. `options`
/// name the solution on a command line.
pub(crate) fn show_all(
    hunts: &[(String, u64)],
    findings: &[Vec<Finding>],
    options: &str,
    save: Option<&Path>,
) -> Result<bool> {
    let mut saved: Vec<PathBuf> = Vec::new();
    for ((subject, runs), findings) in hunts.iter().zip(findings) {
        if findings.is_empty() {
            output::print(format_args!(
                "pass {subject}: no rule is broken in {runs} runs"
            ));
        }
        for finding in findings {
            saved.extend(save.and_then(|first| next_path(first, finding, &saved)));
            show(
                subject,
                finding,
                options,
                saved.last().map(PathBuf::as_path),
            )?;
        }
    }
    Ok(findings.iter().all(Vec::is_empty))
}

/// After the `first`, a finding is saved under its rule: `found.toml` becomes `found-RULE.toml`.
fn next_path(first: &Path, finding: &Finding, taken: &[PathBuf]) -> Option<PathBuf> {
    let stem = format!(
        "{}-{}",
        first.file_stem().unwrap_or_default().to_string_lossy(),
        finding.rule.key()
    );
    let names = (1..).map(|count: u32| {
        if count == 1 {
            format!("{stem}.toml")
        } else {
            format!("{stem}-{count}.toml")
        }
    });
    [first.into()]
        .into_iter()
        .chain(names.map(|name| first.with_file_name(name)))
        .find(|path| !taken.contains(path))
}

/// Prints a finding, and saves its scenario if there is a path for that.
fn show(subject: &str, finding: &Finding, options: &str, save: Option<&Path>) -> Result<()> {
    output::print(format_args!(
        "FAIL {subject}: run {} breaks the rule `{}`, and so does this smaller scenario:",
        finding.run,
        finding.rule.key()
    ));
    output::print(format_args!(
        "\n{}\n\n{}",
        indent(&finding.file),
        finding.explanation
    ));
    let write = |path: &Path, text: &str| {
        fs::write(path, text).map_err(|error| Error::file("write", path, error))
    };
    let (file, opening) = match save {
        Some(path) => {
            write(path, &finding.file)?;
            (quoted(path), "To see it again,")
        }
        None => (
            "found.toml".into(),
            "To see it again, save the scenario as found.toml (--save does that) and",
        ),
    };
    let command = format!("schedlab run {file}{options} {}", finding.flags);
    let Some(test) = &finding.c_test else {
        output::print(format_args!(
            "\n{opening} run one of:\n  {command}\n  {command} --machine qemu"
        ));
        return Ok(());
    };
    output::print(format_args!("\n{opening} run:\n  {command}"));
    // The name is never that of a file of the lab, whatever the scenario is called.
    if let Some(path) = save.map(|path| path.with_extension("test.c")) {
        write(&path, test)?;
        output::print(format_args!(
            "{} is the same as a test for your own tree.",
            path.display()
        ));
    }
    output::print("");
    Ok(())
}

//! Printing and saving what a hunt has found.

use std::{
    fs,
    path::{Path, PathBuf},
};

use sched_judge::hunt::{Finding, Hunt, Source};
use sched_launch::{Error, Result};
use sched_locale::{tr, tr_str};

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
    let mut printer = Printer::for_rust(options, save);
    for ((subject, runs), findings) in hunts.iter().zip(findings) {
        if findings.is_empty() {
            output::print(tr!("pass {subject}: no rule is broken in {runs} runs"));
        }
        findings
            .iter()
            .try_for_each(|finding| printer.show(subject, finding))?;
    }
    Ok(findings.iter().all(Vec::is_empty))
}

/// Prints findings one by one, and saves them if it is asked to.
pub(crate) struct Printer<'a> {
    /// What names the solution on a command line.
    options: &'a str,
    save: Option<&'a Path>,
    saved: Vec<PathBuf>,
    /// How many more are printed with their scenario and trace.
    in_full: usize,
    /// Whether the solution also runs in the simulator, as one in Rust does.
    has_two_machines: bool,
}

impl<'a> Printer<'a> {
    fn for_rust(options: &'a str, save: Option<&'a Path>) -> Self {
        Self {
            has_two_machines: true,
            ..Self::for_c(options, save, usize::MAX)
        }
    }

    pub(crate) fn for_c(options: &'a str, save: Option<&'a Path>, in_full: usize) -> Self {
        Self {
            options,
            save,
            saved: Vec::new(),
            in_full,
            has_two_machines: false,
        }
    }

    pub(crate) fn show(&mut self, subject: &str, finding: &Finding) -> Result<()> {
        let path = self
            .save
            .and_then(|first| next_path(first, finding, &self.saved));
        self.saved.extend(path.clone());
        // The name is never that of a file of the lab, whatever the scenario is called.
        let test_path = path
            .as_ref()
            .filter(|_| finding.c_test.is_some())
            .map(|path| path.with_extension("test.c"));
        for (path, text) in [
            (&path, Some(&finding.file)),
            (&test_path, finding.c_test.as_ref()),
        ] {
            if let Some((path, text)) = path.as_ref().zip(text) {
                fs::write(path, text).map_err(|error| Error::file("write", path, error))?;
            }
        }
        let (key, is_in_full) = (finding.rule.key(), self.in_full > 0);
        self.in_full = self.in_full.saturating_sub(1);
        let opening = match finding.source {
            _ if !is_in_full => tr!("the rule `{key}` is broken:"),
            Source::Probe | Source::Contended => tr!("this scenario breaks the rule `{key}`:"),
            Source::BuiltIn(name) => tr!("the scenario {name} breaks the rule `{key}`:"),
            Source::Generated(run) => {
                tr!("run {run} breaks the rule `{key}`, and so does this smaller scenario:")
            }
        };
        output::print(format_args!("FAIL {subject}: {opening}"));
        let command = format!(
            "schedlab run {}{} {}",
            path.as_deref().map_or("found.toml".into(), quoted),
            self.options,
            finding.flags
        );
        if !is_in_full {
            // The lines that follow the first are indented, up to the trace.
            let details = finding
                .explanation
                .lines()
                .skip(1)
                .take_while(|line| line.starts_with(' '));
            let again = path.map(|_| format!("\n  {command}")).unwrap_or_default();
            output::print(tr!(
                "  {}.\n{}{again}\n",
                finding.rule,
                details.collect::<Vec<&str>>().join("\n")
            ));
            return Ok(());
        }
        output::print(format_args!(
            "\n{}\n\n{}",
            indent(&finding.file),
            finding.explanation
        ));
        let opening = match path {
            Some(_) => tr_str!("To see it again,"),
            None => {
                tr_str!("To see it again, save the scenario as found.toml (--save does that) and")
            }
        };
        if self.has_two_machines {
            output::print(tr!(
                "\n{opening} run one of:\n  {command}\n  {command} --machine qemu"
            ));
            return Ok(());
        }
        let test = test_path.map(|path| {
            tr!(
                "{} is the same as a test for your own tree.\n",
                path.display()
            )
        });
        output::print(tr!(
            "\n{opening} run:\n  {command}\n{}",
            test.unwrap_or_default()
        ));
        Ok(())
    }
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

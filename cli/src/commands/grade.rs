//! `schedlab grade`.

use std::{
    collections::HashSet,
    io::IsTerminal,
    path::{Component, Path, PathBuf},
};

use rayon::prelude::*;

use crate::{
    args::Grade,
    error::{Error, Result, Status},
    grading::{
        class::{Class, Student},
        examiner::Examiner,
        reports,
        reviews::Reviews,
        rubric,
    },
    output,
};

pub(super) fn grade(arguments: &Grade) -> Result<Status> {
    let (rubric, tasks) = rubric::load(&arguments.rubric)?;
    let reviews = Reviews::read(&arguments.reviews)?;
    let examiner = Examiner::new(&rubric, tasks, arguments.machine, &arguments.out)?;
    let roster = roster(&arguments.dirs)?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.jobs.map_or(0, usize::from))
        .build();
    let pool =
        pool.map_err(|error| Error::Missing(format!("cannot start the workers: {error}")))?;
    let bar = output::progress(roster.len(), "grading");
    let examine = |(name, folder): &(String, &Path)| -> Result<Student> {
        let (marks, is_fresh) = examiner.examine(folder)?;
        bar.inc(1);
        if !std::io::stderr().is_terminal() {
            output::report(format_args!(
                "{}/{} {name}{}",
                bar.position(),
                roster.len(),
                if is_fresh { "" } else { " (graded before)" }
            ));
        }
        Ok(Student {
            name: name.clone(),
            marks,
        })
    };
    let students: Result<Vec<Student>> =
        pool.install(|| roster.par_iter().with_max_len(1).map(examine).collect());
    bar.finish_and_clear();
    let class = Class::new(rubric.clone(), &arguments.reviews, students?);
    class.save(&arguments.out)?;
    reports::write_all(&class, &reviews, &arguments.out)?;
    output::print(reports::summary(&class, &reviews));
    output::report(format_args!(
        "The reports are in {}.",
        arguments.out.display()
    ));
    Ok(Status::Success)
}

/// Names each submission after its folder, with as many parent folders as it takes to tell them apart.
fn roster(folders: &[PathBuf]) -> Result<Vec<(String, &Path)>> {
    let mut seen = HashSet::new();
    let mut parts: Vec<(Vec<String>, &Path)> = Vec::new();
    for folder in folders {
        let path =
            std::path::absolute(folder).map_err(|error| Error::file("read", folder, error))?;
        let path = if folder.file_name().is_none() {
            path.canonicalize().unwrap_or(path)
        } else {
            path
        };
        let names = path
            .components()
            .filter(|part| matches!(part, Component::Normal(_)));
        let names: Vec<String> = names
            .map(|part| part.as_os_str().to_string_lossy().into())
            .collect();
        if seen.insert(path) {
            parts.push((names, folder));
        }
    }
    for depth in 1..=parts
        .iter()
        .map(|(names, _)| names.len())
        .max()
        .unwrap_or(1)
    {
        let mut roster: Vec<(String, &Path)> = parts
            .iter()
            .map(|(names, folder)| {
                (
                    names[names.len().saturating_sub(depth)..].join("-"),
                    *folder,
                )
            })
            .collect();
        roster.sort();
        if roster.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            return Ok(roster);
        }
    }
    Err(Error::Input(
        "two submissions cannot be told apart by their paths; rename one".into(),
    ))
}

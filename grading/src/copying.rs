//! Each student's own files, in the layout that tools which look for copying take: a folder for each
//! student, and one with what all were given.

use std::{
    collections::HashMap,
    fs,
    path::{Component, Path},
};

use sched_launch::{Error, Files, Result, pintos::LAB_FILES, starter, tell};

use crate::{Class, Folder, files};

const STUDENTS: &str = "students";
const STARTER: &str = "starter";
/// By this, a folder that schedlab has written is told from one of the user's own.
const SIGN: &str = ".schedlab-export";

/// With no tree from the course, a file that more than half of the class has alike is taken for the course's.
/// That never holds for the lab's own files, which may all be copies of one solution.
fn shared_by_most(works: &[(&str, Files)]) -> Files {
    let mut counts: HashMap<(&String, &Vec<u8>), usize> = HashMap::new();
    works
        .iter()
        .flat_map(|(_, files)| files)
        .for_each(|file| *counts.entry(file).or_default() += 1);
    let is_common = |&((name, _), count): &((&String, &Vec<u8>), usize)| {
        count > 1 && 2 * count > works.len() && !LAB_FILES.contains(&&**name)
    };
    counts
        .into_iter()
        .filter(is_common)
        .map(|((name, text), _)| (name.clone(), text.clone()))
        .collect()
}

fn write_all<'a>(
    folder: &Path,
    files: impl Iterator<Item = (&'a String, &'a Vec<u8>)>,
) -> Result<()> {
    let mut plain = files.filter(|(name, _)| {
        Path::new(name)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
    });
    plain.try_for_each(|(name, text)| files::replace(&folder.join(name), text))
}

/// Writes them under `target`, in place of what an earlier export has left there.
pub(crate) fn export(class: &Class, folder: &Folder, target: &Path) -> Result<()> {
    if !target.join(SIGN).exists()
        && fs::read_dir(target).is_ok_and(|mut entries| entries.next().is_some())
    {
        return Err(Error::file(
            "write",
            target,
            "it has other files; name a new folder",
        ));
    }
    files::replace(&target.join(SIGN), "")?;
    for old in [STUDENTS, STARTER]
        .map(|name| target.join(name))
        .iter()
        .filter(|old| old.exists())
    {
        fs::remove_dir_all(old).map_err(|error| files::cannot_write(old, &error))?;
    }
    let works = class.students.iter().filter_map(|student| {
        Some((
            &*student.name,
            folder.sources(student.record.as_ref()?.sources.as_ref().ok()?)?,
        ))
    });
    let works: Vec<(&str, Files)> = works.collect();
    let given = match class.base.as_ref().and_then(|hash| folder.sources(hash)) {
        _ if class.rubric.language.is_rust() => starter::sources(),
        Some(base) => base,
        None => {
            tell(
                "note: with no --base, the starter is only what most students have alike, and lacks the three files of the lab",
            );
            shared_by_most(&works)
        }
    };
    let is_own = |(name, text): &(&String, &Vec<u8>)| given.get(*name) != Some(text);
    for (student, files) in &works {
        write_all(
            &target.join(STUDENTS).join(student),
            files.iter().filter(is_own),
        )?;
    }
    let is_changed = |(name, text): &(&String, &Vec<u8>)| {
        works
            .iter()
            .any(|(_, files)| files.get(*name).is_some_and(|own| own != *text))
    };
    write_all(&target.join(STARTER), given.iter().filter(is_changed))?;
    tell(format_args!(
        "The own files of {} students are in {}.",
        works.len(),
        target.join(STUDENTS).display()
    ));
    Ok(())
}

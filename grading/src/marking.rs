//! Giving each student's work its marks, unless it has them from before.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Mutex, PoisonError},
};

use rayon::prelude::*;
use sched_launch::{Error, Result, tell};
use sched_locale::{Locale, tr};

use crate::{
    Class, Folder,
    class::{Marks, Record, Student},
    examiner::Examiner,
    intake::Obstacle,
    work::Work,
};

/// Hears how a grading goes.
pub trait Progress: Sync {
    /// This many students are to be gone through.
    fn begin(&self, students: usize);
    /// One of them is done. `remark` is empty, or says that they were graded before or not at all.
    fn advance(&self, name: &str, remark: &str);
}

/// The marks for `record`, and whether they were there already.
fn marks_for(
    record: &Record,
    folder: &Folder,
    examiner: &Examiner,
    saving: &Mutex<()>,
) -> Result<(Marks, bool)> {
    let problem = match &record.sources {
        Ok(sources) => {
            let hash = examiner
                .key
                .clone()
                .and(sources)
                .and(Locale::current().tag())
                .hex();
            if let Some(marks) = folder
                .marks(&hash)
                .filter(|marks| marks.verdicts.len() == examiner.item_count())
            {
                return Ok((marks, true));
            }
            let gone = || {
                Error::Missing(format!(
                    "its sources have gone from {}",
                    folder.path.display()
                ))
            };
            let marks = examiner.examine(Work::of(folder.sources(sources).ok_or_else(gone)?))?;
            // Two students may have the same sources.
            let _alone = saving.lock().unwrap_or_else(PoisonError::into_inner);
            return folder.keep_marks(&hash, &marks).map(|()| (marks, false));
        }
        Err(Obstacle::NoCode) => {
            tr!("there is nothing to grade: {}", examiner.language().lack())
        }
        Err(unclear) => tr!("not graded: {unclear}"),
    };
    Ok((Marks::nothing_passes(problem, examiner.item_count()), false))
}

/// Gives each record its marks. One that this machine fails on gets none, and stays pending.
pub(crate) fn mark(
    class: &mut Class,
    records: BTreeMap<String, Record>,
    folder: &Folder,
    examiner: &Examiner,
    progress: &dyn Progress,
) -> Option<Error> {
    let (records, saving): (Vec<Record>, Mutex<()>) =
        (records.into_values().collect(), Mutex::new(()));
    progress.begin(records.len());
    let outcomes = records.par_iter().with_max_len(1).map(|record| {
        let outcome = marks_for(record, folder, examiner, &saving);
        let remark = match &outcome {
            Ok((_, false)) => "",
            Ok((_, true)) => " (graded before)",
            Err(_) => " (not graded: this machine failed)",
        };
        progress.advance(&record.identity.student_name(), remark);
        outcome
    });
    let outcomes: Vec<Result<(Marks, bool)>> = outcomes.collect();
    let mut students: HashMap<String, Student> = class
        .students
        .drain(..)
        .map(|student| (student.identity().key(), student))
        .collect();
    let mut first_failure = None;
    class.pending.clear();
    for (record, outcome) in records.into_iter().zip(outcomes) {
        match outcome {
            Ok((marks, _)) => drop(students.insert(
                record.identity.key(),
                Student {
                    name: record.identity.student_name(),
                    marks,
                    translated: None,
                    record: Some(record),
                },
            )),
            Err(error) => {
                first_failure.get_or_insert(error);
                class.pending.push(record);
            }
        }
    }
    class.students.extend(students.into_values());
    class
        .students
        .sort_by(|left, right| left.name.cmp(&right.name));
    first_failure.map(|error| {
        Error::Missing(format!(
            "this machine failed on {} of the submissions. They get no marks for it, and the next `schedlab grade` tries them again. The first failure:\n{error}",
            class.pending.len()
        ))
    })
}

/// Words each student's marks in the language of the feedback pages too, by examining their work again in that.
pub(crate) fn translate(class: &mut Class, folder: &Folder, examiner: &Examiner) {
    let Some(locale) = class.other_locale() else {
        return;
    };
    tell("wording the feedback in the students' language");
    let saving = Mutex::new(());
    // One examination runs on many threads.
    locale.set();
    class
        .students
        .par_iter_mut()
        .with_max_len(1)
        .for_each(|student| {
            let record = student
                .record
                .as_ref()
                .filter(|_| student.marks.has_words());
            // If this machine fails now, the marks still stand, and keep their English.
            let again = record.and_then(|record| marks_for(record, folder, examiner, &saving).ok());
            student.translated = again
                .map(|(marks, _)| marks)
                .filter(|marks| marks.scores_like(&student.marks));
        });
    Locale::English.set();
}

//! New work joins a class: as a new student's, or in place of that student's earlier work.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use rayon::prelude::*;
use sched_launch::{Error, Files, Result, intake::listing::Entry};
use sched_locale::tr;

use crate::{
    Class, Folder,
    class::{Record, Student},
    folder::whole,
    intake::{HandIn, IdKind, Identity, Received},
    work::Sought,
};

/// The PDF and Word files that are kept of one submission.
const MOST_REPORTS: usize = 8;

/// Refuses two hand-ins of one grading that would be one student.
fn check_distinct(hand_ins: &[HandIn], has_roster: bool) -> Result<()> {
    let (mut by_key, mut by_id) = (HashMap::new(), HashMap::new());
    for hand_in in hand_ins
        .iter()
        .filter(|hand_in| !hand_in.has_only_reports())
    {
        let identity = &hand_in.identity;
        if let Some(other) = by_key.insert(identity.key(), hand_in.origin()) {
            return Err(Error::Input(format!(
                "{other} and {} would both be the student `{}`; rename one, or give the folders above them",
                hand_in.origin(),
                identity.student_name()
            )));
        }
        // A roster can tell which of the two has mistyped their id.
        if !has_roster
            && identity.kind == IdKind::School
            && !identity.ids.is_empty()
            && let Some(other) = by_id.insert(identity.id().to_lowercase(), hand_in.origin())
        {
            return Err(Error::Input(format!(
                "{other} and {} have the id {}, but different names; rename one, or give --roster",
                hand_in.origin(),
                identity.id()
            )));
        }
    }
    Ok(())
}

/// Whether `new` is from the student of `earlier`, though one of them was named by itself and so has no id.
fn is_same_student(new: &Record, in_download: Option<&Identity>, earlier: &Record) -> bool {
    new.identity.ids.is_empty() != earlier.identity.ids.is_empty()
        && (new.origin == earlier.origin
            || new
                .identity
                .student_name()
                .eq_ignore_ascii_case(&earlier.identity.student_name())
            || in_download.is_some_and(|identity| identity.key() == earlier.identity.key()))
}

/// Keeps what was `received` and its `reports` in `folder`.
fn record_of(
    folder: &Folder,
    identity: &Identity,
    received: Received,
    reports: &[Entry],
) -> Result<Record> {
    let mut record = Record {
        identity: identity.clone(),
        origin: whole(Path::new(&received.origin)),
        arrival: received.arrival,
        note: received.note,
        remarks: received
            .work
            .iter()
            .flat_map(|work| work.remarks.clone())
            .collect(),
        translated_remarks: Vec::new(),
        sources: match received.work {
            Ok(work) => Ok(folder.keep_sources(&work.files)?),
            Err(obstacle) => Err(obstacle),
        },
        reports: Vec::new(),
    };
    for entry in reports.iter().take(MOST_REPORTS) {
        match folder.keep_report(&identity.student_name(), entry)? {
            Ok(report) if record.reports.iter().all(|kept| kept.file != report.file) => {
                record.reports.push(report)
            }
            Ok(_) => {}
            Err(obstacle) => record.remarks.push(tr!("a report is not kept: {obstacle}")),
        }
    }
    record
        .remarks
        .extend((reports.len() > MOST_REPORTS).then(|| {
            tr!(
                "only {MOST_REPORTS} of its {} PDF and Word files are kept",
                reports.len()
            )
        }));
    Ok(record)
}

/// How many students' work `records` would replace with other work, and how many students are new.
pub(crate) fn changes(
    folder: &Folder,
    class: &Class,
    records: &BTreeMap<String, Record>,
    given: &Files,
) -> (usize, usize) {
    let files_of = |record: &Record| folder.sources(record.sources.as_ref().ok()?);
    let is_replaced = |student: &Student| {
        let (old, new) = (
            student.record.as_ref()?,
            records.get(&student.identity().key())?,
        );
        let old = files_of(old).filter(|_| old.sources != new.sources)?;
        // What comes from the `given` files changes with the release and with --base, though the work has not.
        let differs = |(name, text): (&String, &Vec<u8>)| {
            given.get(name) != Some(text) && old.get(name).is_some_and(|old| old != text)
        };
        Some(files_of(new).is_none_or(|new| new.iter().any(differs)))
    };
    let replaced = class
        .students
        .iter()
        .filter(|student| is_replaced(student) == Some(true))
        .count();
    (
        replaced,
        records
            .len()
            .saturating_sub(class.students.len() + class.pending.len()),
    )
}

/// The work to be marked, by student: what is new, and all earlier work that is still at hand.
/// Only with `replace` may work from elsewhere take the place of other work that has its name.
pub(crate) fn enrol(
    folder: &Folder,
    class: &mut Class,
    hand_ins: &[HandIn],
    sought: Sought<'_>,
    replace: bool,
) -> Result<BTreeMap<String, Record>> {
    check_distinct(hand_ins, class.roster.is_some())?;
    let known = class
        .students
        .iter()
        .filter_map(|student| student.record.as_ref())
        .chain(&class.pending);
    let mut records: BTreeMap<String, Record> = known
        .map(|record| (record.identity.key(), record.clone()))
        .collect();
    records.retain(|_, record| {
        record
            .sources
            .as_ref()
            .map_or(true, |hash| folder.sources(hash).is_some())
    });
    let earlier: Vec<Record> = records.values().cloned().collect();
    // Reports that come by themselves are last, so that the code which they belong with is there.
    let mut hand_ins: Vec<&HandIn> = hand_ins.iter().collect();
    hand_ins.sort_by_key(|hand_in| hand_in.has_only_reports());
    for batch in hand_ins.chunks(16) {
        let received: Vec<_> = batch
            .par_iter()
            .map(|hand_in| (hand_in.receive(sought), hand_in.reports()))
            .collect();
        for (hand_in, (received, reports)) in batch.iter().zip(received) {
            let origin = received.origin.clone();
            let mut record = record_of(folder, &hand_in.identity, received, &reports)?;
            if let Some(locale) = class.other_locale().filter(|_| !record.remarks.is_empty()) {
                let again =
                    || record_of(folder, &hand_in.identity, hand_in.receive(sought), &reports);
                record.translated_remarks = locale.during(again)?.remarks;
            }
            if let Some(known) = records.get_mut(&record.identity.key()) {
                if hand_in.has_only_reports() {
                    record
                        .reports
                        .retain(|report| !known.reports.contains(report));
                    known.reports.append(&mut record.reports);
                    continue;
                } else if record.reports.is_empty() {
                    record.reports.clone_from(&known.reports);
                }
            }
            let same: Vec<&Record> = earlier
                .iter()
                .filter(|earlier| is_same_student(&record, hand_in.in_download.as_ref(), earlier))
                .collect();
            if record.identity.ids.is_empty() && !same.is_empty() {
                // The download knew more of them than this name does. A team has a record for each member.
                for earlier in same {
                    let (identity, arrival) = (earlier.identity.clone(), earlier.arrival);
                    records.insert(
                        identity.key(),
                        Record {
                            identity,
                            arrival,
                            ..record.clone()
                        },
                    );
                }
                continue;
            }
            for key in same.iter().map(|earlier| earlier.identity.key()) {
                records.remove(&key);
                class
                    .students
                    .retain(|student| student.identity().key() != key);
            }
            // With no id, only the place says that it is the same student.
            let clashes = |earlier: &Record| {
                let is_other_work = earlier.sources.is_ok() && earlier.sources != record.sources;
                record.identity.ids.is_empty()
                    && is_other_work
                    && earlier.origin != record.origin
                    && earlier.origin.exists()
            };
            if let Some(earlier) = records
                .insert(record.identity.key(), record.clone())
                .filter(|earlier| clashes(earlier) && !replace)
            {
                return Err(Error::Input(format!(
                    "{origin} would take the place of {} as the student `{}`; rename it, or add --replace if that is meant",
                    earlier.origin.display(),
                    record.identity.student_name()
                )));
            }
        }
    }
    Ok(records)
}

//! One run of grading: new work joins the class, and all that has no marks yet gets them.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use sched_launch::{Error, MachineKind, Result, pintos::Solution, starter, tell};
use sched_locale::{Locale, tr};

use crate::{
    Class, Folder, Reviews,
    class::{FORMAT, Student},
    copying,
    enrol::{changes, enrol},
    examiner::Examiner,
    folder::whole,
    intake::{self, HandIn},
    marking::{Progress, mark, translate},
    reports,
    roster::Roster,
    rubric,
    score::Score,
    work::{Language, Sought, Work},
};

/// What to grade, and how. Whatever is not given is as it was last time.
pub struct Grading<'a> {
    /// Folders and archives, one for each student.
    pub submissions: &'a [PathBuf],
    /// Downloads of whole classes.
    pub classes: &'a [PathBuf],
    /// Students to take out, by name or id.
    pub removals: &'a [String],
    /// Whether a submission may take the place of another that has its name, or a hand-in that of the one before.
    pub replace: bool,
    /// A rubric's file or name.
    pub rubric: Option<&'a Path>,
    /// The file of review decisions.
    pub reviews: Option<&'a Path>,
    /// The gradebook's list of students.
    pub roster: Option<&'a Path>,
    /// The encoding of the roster, if it is not to be guessed.
    pub encoding: Option<&'a str>,
    /// A list of the students with their teams.
    pub teams: Option<&'a Path>,
    /// The gradebook's name or number for the assignment.
    pub assignment: Option<&'a str>,
    /// The course's own Pintos tree, for the files that a hand-in lacks.
    pub base: Option<&'a Path>,
    /// Gradescope's `submission_metadata.json`, which says when the submissions came in.
    pub metadata: Option<&'a Path>,
    /// A folder for each student's own files, for a tool that looks for copying.
    pub export: Option<&'a Path>,
    /// Where the cases run.
    pub machine: MachineKind,
    /// The language of the feedback pages. The first time, the default is that of the user's locale.
    pub locale: Option<Locale>,
    /// The grades folder.
    pub out: &'a Path,
}

/// How a grading's rubric differs from the one that the folder had.
#[derive(Clone, Copy)]
enum RubricChange {
    /// It is the same file, though that may have been edited.
    None,
    /// It is another file, with other cases.
    File,
    /// It has another title, or the gradebook's assignment is another.
    Title,
}

impl Grading<'_> {
    fn hand_ins(&self) -> Result<Vec<HandIn>> {
        let mut paths: Vec<&PathBuf> = self.submissions.iter().collect();
        paths.sort_by_cached_key(|path| whole(path));
        paths.dedup_by_key(|path| (whole(path), path.file_name()));
        let mut hand_ins = Vec::new();
        for path in paths {
            // A shell's `*` finds these too.
            if intake::is_stray(path) && self.submissions.len() > 1 {
                tell(format_args!(
                    "note: {} is nobody's submission, and is passed over",
                    path.display()
                ));
            } else {
                hand_ins.push(HandIn::at(path)?);
            }
        }
        for path in self.classes {
            let (found, strays) = intake::read_class(path)?;
            strays.iter().for_each(|stray| {
                tell(format_args!(
                    "note: {stray} is nobody's submission, and is passed over"
                ))
            });
            hand_ins.extend(found);
        }
        if let Some(arrival) = self.metadata.map(intake::read_arrival).transpose()? {
            hand_ins
                .iter_mut()
                .for_each(|hand_in| hand_in.arrive(arrival));
        }
        Ok(hand_ins)
    }

    /// Refuses new work that looks like another assignment than the one that `class` has marks for. So many students'
    /// work is `replaced` by it, and so many are `added`.
    fn check_same_hand_in(
        &self,
        class: &Class,
        (replaced, added): (usize, usize),
        rubric: RubricChange,
    ) -> Result<()> {
        let sign = match rubric {
            _ if self.replace || class.students.is_empty() => return Ok(()),
            RubricChange::Title if replaced + added > 0 => {
                "it comes with the rubric or the name of another assignment"
            }
            RubricChange::File if replaced > 0 => "it comes with another rubric",
            _ if !self.classes.is_empty()
                && replaced > 1
                && 2 * replaced > class.students.len() =>
            {
                "it changes the work of most students"
            }
            _ => return Ok(()),
        };
        Err(Error::Input(format!(
            "this looks like another hand-in than the one in {}, since {sign}. It would replace {} of the {} marks there, and leave the others on their old work. Give it a folder of its own with --out; `schedlab term` joins such folders. If it is the same hand-in, add --replace",
            self.out.display(),
            replaced,
            class.students.len()
        )))
    }

    /// Grades, writes the reports, and returns their summary. If this machine failed on some
    /// students, the others' reports are written all the same, and the error comes along.
    pub fn run(&self, progress: &dyn Progress) -> Result<(String, Option<Error>)> {
        let given_rubric = self.rubric.map(rubric::load).transpose()?;
        let [roster, teams] = [self.roster, self.teams].map(|path| {
            path.map(|path| Roster::read(path, self.encoding))
                .transpose()
        });
        let (roster, teams) = (roster?, teams?);
        let hand_ins = self.hand_ins()?;
        let (folder, earlier) = match hand_ins.is_empty() {
            true => Folder::open(self.out).map(|(folder, class)| (folder, Some(class)))?,
            false => Folder::create(self.out)
                .and_then(|folder| folder.load().map(|class| (folder, class)))?,
        };
        let reviews = folder.reviews(self.reviews, earlier.as_ref())?;
        let rubric_path = match (self.rubric, &earlier) {
            (Some(given), _) => given.into(),
            (None, Some(class)) => folder.rubric_of(class)?,
            (None, None) => PathBuf::from(rubric::BUILT_IN[0].0),
        };
        let (rubric, tasks) = given_rubric.map_or_else(|| rubric::load(&rubric_path), Ok)?;
        let keeps_marks = earlier
            .as_ref()
            .is_none_or(|class| class.rubric.has_items_of(&rubric));
        let is_same_rubric = earlier
            .as_ref()
            .is_some_and(|class| class.rubric.scores_like(&rubric));
        let rubric_path = if rubric::built_in(&rubric_path).is_some() {
            rubric_path
        } else {
            whole(&rubric_path)
        };
        let rubric_change = match &earlier {
            Some(class)
                if class.rubric.title != rubric.title
                    || self
                        .assignment
                        .zip(class.assignment.as_ref())
                        .is_some_and(|(new, old)| new != old) =>
            {
                RubricChange::Title
            }
            Some(class)
                if !keeps_marks
                    && class
                        .rubric_path
                        .as_ref()
                        .is_some_and(|path| *path != rubric_path) =>
            {
                RubricChange::File
            }
            _ => RubricChange::None,
        };
        let base = match self.base {
            Some(_) if rubric.language.is_rust() => {
                return Err(Error::Input(
                    "--base is for a rubric in C, such as `pintos`".into(),
                ));
            }
            Some(path) => Some(folder.keep_sources(&Solution::read_base(path)?.files)?),
            None => earlier.as_ref().and_then(|class| class.base.clone()),
        };
        let locale = self.locale.or_else(|| match &earlier {
            Some(class) => class.locale,
            None => Some(Locale::of_environment()).filter(|&locale| locale != Locale::English),
        });
        let (students, pending, earlier_roster, earlier_teams, earlier_assignment) = earlier
            .map_or_else(Default::default, |class| {
                (
                    class.students,
                    class.pending,
                    class.roster,
                    class.teams,
                    class.assignment,
                )
            });
        let mut class = Class {
            format: FORMAT,
            reviews_path: whole(reviews.path()),
            rubric_path: Some(rubric_path),
            roster: roster.or(earlier_roster),
            teams: teams.or(earlier_teams),
            assignment: self.assignment.map(String::from).or(earlier_assignment),
            base,
            locale,
            rubric,
            students,
            pending,
        };
        self.remove(&mut class)?;
        self.check_lists(&class)?;
        let base = class
            .base
            .as_ref()
            .and_then(|hash| folder.sources(hash))
            .map(Solution::from);
        let sought = Sought {
            language: class.rubric.language,
            base: base.as_ref(),
        };
        let records = enrol(&folder, &mut class, &hand_ins, sought, self.replace)?;
        let given = base.map_or_else(starter::sources, |base| base.files);
        self.check_same_hand_in(
            &class,
            changes(&folder, &class, &records, &given),
            rubric_change,
        )?;
        if !keeps_marks {
            let is_stranded = |student: &&Student| !records.contains_key(&student.identity().key());
            let stranded: Vec<&str> = class
                .students
                .iter()
                .filter(is_stranded)
                .map(|student| student.name.as_str())
                .collect();
            if !stranded.is_empty() {
                return Err(Error::Input(format!(
                    "the rubric has other cases now, and {} does not have the sources of {}; name them too, or take them out with --remove",
                    self.out.display(),
                    stranded.join(", ")
                )));
            }
            class.students.clear();
        }
        let examiner = Examiner::new(&class.rubric, tasks, self.machine)?;
        let before = if is_same_rubric {
            totals_by_work(&class, &reviews)
        } else {
            BTreeMap::new()
        };
        let failure = mark(&mut class, records, &folder, &examiner, progress);
        translate(&mut class, &folder, &examiner);
        let summary =
            folder.save(&class, &reviews)? + &rejudged(&before, &totals_by_work(&class, &reviews));
        self.export
            .map(|target| copying::export(&class, &folder, target))
            .transpose()?;
        Ok((summary, failure))
    }

    /// Refuses `--teams` and `--assignment` if they do not fit the roster.
    fn check_lists(&self, class: &Class) -> Result<()> {
        if let Some((path, teams)) = self.teams.zip(class.teams.as_ref()) {
            if class.roster.is_none() {
                return Err(Error::Input("--teams needs --roster too".into()));
            } else if teams.rows.iter().all(|row| teams.team(row).is_empty()) {
                return Err(Error::file(
                    "read",
                    path,
                    "no column such as Group, Team or group_name names a team",
                ));
            }
        }
        match (self.assignment, &class.roster) {
            (Some(name), Some(roster))
                if roster.is_from_canvas() && roster.grade_column(name).is_none() =>
            {
                let names: Vec<&str> = roster
                    .assignments()
                    .map(|column| &*roster.header[column])
                    .collect();
                Err(Error::Input(format!(
                    "the roster has no single assignment called `{name}`; make it in Canvas and export again, or name one of: {}",
                    names.join(", ")
                )))
            }
            _ => Ok(()),
        }
    }

    fn remove(&self, class: &mut Class) -> Result<()> {
        for name in self.removals {
            let before = class.students.len() + class.pending.len();
            class
                .students
                .retain(|student| student.name != *name && student.identity().id() != name);
            class.pending.retain(|record| {
                record.identity.student_name() != *name && record.identity.id() != name
            });
            if class.students.len() + class.pending.len() == before {
                let names = class.students.iter().map(|student| student.name.as_str());
                return Err(Error::unknown(
                    &format!("the class has no student `{name}`"),
                    name,
                    names,
                    "class.csv lists them",
                ));
            }
        }
        Ok(())
    }
}

/// The points that each student's work has earned, by their name and the hash of that work.
fn totals_by_work(class: &Class, reviews: &Reviews) -> BTreeMap<(String, String), f64> {
    let total = |student: &Student| {
        let work = student.record.as_ref()?.sources.clone().ok()?;
        Some((
            (student.name.clone(), work),
            Score::new(student, &class.rubric, reviews).total?,
        ))
    };
    class.students.iter().filter_map(total).collect()
}

/// The end of the summary, if the same work under the same rubric has other points now.
fn rejudged(
    before: &BTreeMap<(String, String), f64>,
    now: &BTreeMap<(String, String), f64>,
) -> String {
    let line = |(work, new): (&(String, String), &f64)| {
        before
            .get(work)
            .filter(|&old| old != new)
            .map(|old| format!("\n  {}: {old:.2} -> {new:.2}", work.0))
    };
    let lines: Vec<String> = now.iter().filter_map(line).collect();
    match lines.len() {
        0 => String::new(),
        count => format!(
            "\nCHANGED, though the work and the rubric have not ({count}). schedlab's judge has been corrected since, or the tools or a case's file differ:{}",
            lines.concat()
        ),
    }
}

/// What grading would tell the author of `work` before any review, and whether that is full marks.
pub fn preview(
    work: Work,
    rubric: &Path,
    machine: MachineKind,
    in_full: bool,
) -> Result<(String, bool)> {
    let (rubric, tasks) = rubric::load(rubric)?;
    if Language::of(&work) != rubric.language {
        return Err(Error::Input(rubric.language.mismatch().into()));
    }
    let marks = Examiner::new(&rubric, tasks, machine)?.examine(work)?;
    if let Some(doubt) = &marks.doubt {
        return Err(Error::Input(tr!("there is no verdict, since {doubt}")));
    }
    let student = Student {
        name: String::new(),
        marks,
        translated: None,
        record: None,
    };
    let score = Score::new(&student, &rubric, &Reviews::read(Path::new(""))?);
    Ok((
        reports::as_text(&score, &rubric, in_full),
        score.total == Some(rubric.possible_for_code()),
    ))
}

//! The folder that grading writes, and what it remembers from one command to the next.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io,
    os::unix::ffi::OsStrExt,
    path::{self, Path, PathBuf},
};

use sched_launch::{
    Error, Files, Result,
    build::Key,
    intake::{
        Obstacle,
        listing::{Entry, LARGEST_REPORT, report_stem},
    },
    tell,
};

use crate::{
    Class, Reviews,
    class::{FORMAT, Marks, REPORTS, Report},
    files, reports, rubric,
};

const CLASS: &str = "class.json";
const DEFAULT_REVIEWS: &str = "reviews.toml";
/// Where this folder was when it was last written, by which a copy knows itself.
const HOME: &str = "marks/home";
/// The decisions as they were then.
const DECISIONS: &str = "marks/decisions.toml";

/// A grades folder. Nobody else writes it for as long as this exists.
pub struct Folder {
    pub(crate) path: PathBuf,
    _turn: File,
}

/// `path` made whole, with its links resolved as far as it exists.
pub(crate) fn whole(path: &Path) -> PathBuf {
    let absolute = path::absolute(path).unwrap_or(path.into());
    let resolved = absolute.ancestors().find_map(|above| {
        Some((
            above.canonicalize().ok()?,
            absolute.strip_prefix(above).ok()?,
        ))
    });
    resolved.map_or(absolute.clone(), |(above, rest)| {
        above.iter().chain(rest).collect()
    })
}

impl Folder {
    /// Waits for its turn at the folder, which is made if need be.
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let waiting = format!(
            "waiting for another schedlab to finish with {}",
            path.display()
        );
        Ok(Self {
            _turn: files::lock(&path.join("marks/lock"), Some(&waiting))?,
            path: path.into(),
        })
    }

    /// Waits for its turn at a folder that has been graded into, and reads the class.
    pub fn open(path: &Path) -> Result<(Self, Class)> {
        let missing = || {
            Error::file(
                "read",
                &path.join(CLASS),
                "there is no such file; `schedlab grade` writes it",
            )
        };
        let folder = path
            .join(CLASS)
            .exists()
            .then(|| Self::create(path))
            .ok_or_else(missing)??;
        let class = folder.load()?.ok_or_else(missing)?;
        Ok((folder, class))
    }

    pub(crate) fn load(&self) -> Result<Option<Class>> {
        let path = self.path.join(CLASS);
        let unreadable = |problem: &dyn std::fmt::Display| Error::file("read", &path, problem);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| unreadable(&error))?,
        };
        let mut class: Class =
            serde_json::from_slice(&bytes).map_err(|error| unreadable(&error))?;
        if class.format != FORMAT {
            return Err(unreadable(&format_args!(
                "it has format {}, not {FORMAT}",
                class.format
            )));
        } else if let Some(odd) = class.students.iter().find(|student| {
            student.marks.verdicts.len() != class.rubric.items.len()
                || Path::new(&student.name).file_name() != Some(student.name.as_ref())
        }) {
            return Err(unreadable(&format_args!(
                "the record of `{}` is damaged",
                odd.name
            )));
        }
        self.follow_move(&mut class)?;
        Ok(Some(class))
    }

    /// If the folder has been copied or moved, points `class` at the files that came along. A copy
    /// never keeps the original's review file.
    fn follow_move(&self, class: &mut Class) -> Result<()> {
        let here = whole(&self.path);
        let home = match fs::read(self.path.join(HOME)) {
            Ok(home) => PathBuf::from(std::ffi::OsStr::from_bytes(&home)),
            // The first release left no such note. Its review file was by default beside the folder.
            Err(_)
                if here
                    .with_file_name(class.reviews_path.file_name().unwrap_or_default())
                    .exists() =>
            {
                whole(&class.reviews_path).with_file_name(here.file_name().unwrap_or_default())
            }
            Err(_) => return Ok(()),
        };
        if home == here {
            return Ok(());
        }
        let moved = |path: &Path| {
            let mut levels = home.ancestors().zip(here.ancestors());
            levels
                .find_map(|(old, new)| Some(new.join(path.strip_prefix(old).ok()?)))
                .filter(|moved| moved.exists())
        };
        let records = class
            .students
            .iter_mut()
            .filter_map(|student| student.record.as_mut())
            .chain(&mut class.pending);
        for path in records
            .map(|record| &mut record.origin)
            .chain(&mut class.rubric_path)
        {
            *path = moved(path).unwrap_or(path.clone());
        }
        let original = whole(&class.reviews_path);
        class.reviews_path = match moved(&original) {
            Some(moved) if moved != original || !home.exists() => moved,
            _ => {
                let own = here.join(DEFAULT_REVIEWS);
                if let Ok(decisions) = fs::read(&original).or(fs::read(self.path.join(DECISIONS)))
                    && !own.exists()
                {
                    files::replace(&own, decisions)?;
                }
                tell(format_args!(
                    "note: {} is a copy, so its decisions now go to {}",
                    self.path.display(),
                    own.display()
                ));
                own
            }
        };
        Ok(())
    }

    /// The review file that is `given`, or else the one in use. One that does not exist is new,
    /// unless taking it so would drop decisions.
    pub fn reviews(&self, given: Option<&Path>, class: Option<&Class>) -> Result<Reviews> {
        let usual = class.map_or(Path::new(DEFAULT_REVIEWS), |class| &class.reviews_path);
        let path = given.unwrap_or(usual);
        if path.exists() {
            return Reviews::read(path);
        }
        for earlier in [usual, &self.path.join(DECISIONS)] {
            if Reviews::read(earlier)?.contents().is_some() {
                return Err(Error::Input(format!(
                    "there is no review file {}, and going on without it would drop the decisions in {}; check the name, or make an empty file to start afresh",
                    path.display(),
                    earlier.display()
                )));
            }
        }
        if given.is_some() {
            tell(format_args!(
                "note: there is no review file {} yet, so no decision applies",
                path.display()
            ));
        }
        Reviews::read(path)
    }

    /// Writes the class, and the reports that follow from it and `reviews`. It returns their summary.
    pub fn save(&self, class: &Class, reviews: &Reviews) -> Result<String> {
        files::replace(&self.path.join(CLASS), files::to_json(class)?)?;
        files::replace(
            &self.path.join(HOME),
            whole(&self.path).as_os_str().as_bytes(),
        )?;
        files::replace(
            &self.path.join(DECISIONS),
            reviews.contents().unwrap_or_default(),
        )?;
        reports::write_all(class, reviews, &self.path)
    }

    /// The rubric that `class` was graded by.
    pub(crate) fn rubric_of(&self, class: &Class) -> Result<PathBuf> {
        let built_in = rubric::BUILT_IN.iter().map(|(name, _)| PathBuf::from(name));
        let mut same = built_in
            .filter(|name| rubric::load(name).is_ok_and(|(rubric, _)| rubric == class.rubric));
        class
            .rubric_path
            .clone()
            .or_else(|| same.next())
            .ok_or_else(|| {
                Error::Input(format!(
                    "{} was graded by the rubric `{}`, whose file it does not know; give --rubric",
                    self.path.display(),
                    class.rubric.title
                ))
            })
    }

    fn stored_file(&self, kind: &str, hash: &str) -> PathBuf {
        self.path.join("marks").join(format!("{kind}{hash}.json"))
    }

    /// Keeps the sources, so that they can be graded again, and returns their hash.
    pub(crate) fn keep_sources(&self, sources: &Files) -> Result<String> {
        let hash = Key::default().and_files(sources).hex();
        let texts = sources
            .iter()
            .map(|(name, text)| (name, String::from_utf8_lossy(text)));
        files::replace(
            &self.stored_file("sources-", &hash),
            files::to_json(&texts.collect::<BTreeMap<_, _>>())?,
        )?;
        Ok(hash)
    }

    pub(crate) fn sources(&self, hash: &str) -> Option<Files> {
        let texts: BTreeMap<String, String> =
            serde_json::from_slice(&fs::read(self.stored_file("sources-", hash)).ok()?).ok()?;
        let files = texts
            .into_iter()
            .map(|(name, text)| (name, text.into()))
            .collect();
        (Key::default().and_files(&files).hex() == hash).then_some(files)
    }

    /// Keeps a copy of the report `entry` of `student`. Its name has a hash, so that none replaces another.
    pub(crate) fn keep_report(
        &self,
        student: &str,
        entry: &Entry,
    ) -> Result<std::result::Result<Report, Obstacle>> {
        let (bytes, ending) = match (entry.read(LARGEST_REPORT), report_stem(entry.name())) {
            (Ok(bytes), Some((_, ending))) => (bytes, ending),
            (read, _) => return Ok(Err(read.err().unwrap_or(Obstacle::NoCode))),
        };
        let file = format!(
            "{student}-{}.{ending}",
            &Key::default().and(&bytes).hex()[..8]
        );
        files::replace(&self.path.join(REPORTS).join(&file), bytes)?;
        Ok(Ok(Report {
            name: entry.name().into(),
            file,
        }))
    }

    pub(crate) fn keep_marks(&self, hash: &str, marks: &Marks) -> Result<()> {
        files::replace(&self.stored_file("", hash), files::to_json(marks)?)
    }

    pub(crate) fn marks(&self, hash: &str) -> Option<Marks> {
        serde_json::from_slice(&fs::read(self.stored_file("", hash)).ok()?).ok()
    }
}

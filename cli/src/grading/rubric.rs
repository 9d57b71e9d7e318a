//! What counts for how much.

use std::{
    collections::HashSet,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use sched_scenario::{Mistake, Scenario, Setting, Source, builtin};
use serde::{Deserialize, Serialize};

use crate::{
    args::PolicyFlags,
    error::{Error, Result},
    machine::Machine,
    verdict::Case,
};

pub(crate) const BUILT_IN: [(&str, &str); 2] = [
    ("lab", include_str!("../../rubrics/lab.toml")),
    ("extended", include_str!("../../rubrics/extended.toml")),
];
const POINTS: RangeInclusive<f64> = 0.0..=1e6;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rubric {
    pub(crate) title: String,
    pub(crate) items: Vec<Item>,
    pub(crate) credit: Credit,
    pub(crate) limits: Allowance,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Item {
    pub(crate) name: String,
    pub(crate) section: String,
    /// Its part of the section's weight.
    pub(crate) worth: f64,
    pub(crate) hidden: bool,
}

/// The share of a case's points that a passing but different trace gets.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Credit {
    pub(crate) undecided: f64,
    pub(crate) accepted: f64,
    pub(crate) rejected: f64,
}

/// What one build, and one run of one case, may take.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Allowance {
    pub(crate) build_seconds: Positive,
    pub(crate) run_seconds: Positive,
    pub(crate) memory_mb: Positive,
    pub(crate) output_mb: Positive,
}

pub(crate) type Positive = std::num::NonZeroU16;

impl Default for Allowance {
    fn default() -> Self {
        let [build_seconds, run_seconds, memory_mb, output_mb] =
            [60, 30, 512, 16].map(|value| Positive::new(value).unwrap_or(Positive::MIN));
        Self {
            build_seconds,
            run_seconds,
            memory_mb,
            output_mb,
        }
    }
}

/// How an item is judged. There is one for each item, in the same order.
pub(crate) enum Task {
    Case(Box<Case>),
    TickCost { max_growth: f64 },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Checked by `Source::parse_toml`.
    #[serde(rename = "format")]
    _format: Option<u64>,
    title: Option<String>,
    #[serde(default)]
    review: CreditTable,
    #[serde(default)]
    limits: Allowance,
    section: Vec<SectionTable>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct CreditTable {
    undecided: Option<Setting<f64>>,
    accepted: Option<Setting<f64>>,
    rejected: Option<Setting<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SectionTable {
    name: Setting<String>,
    weight: Setting<f64>,
    cases: Vec<CaseTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CaseTable {
    name: Option<Setting<String>>,
    file: Option<Setting<PathBuf>>,
    tick_growth: Option<Setting<f64>>,
    points: Setting<f64>,
    #[serde(default)]
    hidden: bool,
}

/// Reads a rubric file, or a built-in rubric, and the scenarios that it names.
pub(crate) fn load(path: &Path) -> Result<(Rubric, Vec<Task>)> {
    let built_in = BUILT_IN
        .iter()
        .find(|(name, _)| !path.is_file() && path.as_os_str().eq_ignore_ascii_case(name));
    let source = match built_in {
        Some((name, text)) => Source::decode(name, text.as_bytes())?,
        None => Source::read(path)?,
    };
    let file: File = source.parse_toml()?;
    Reader {
        source: &source,
        folder: path.parent().unwrap_or(Path::new("")),
    }
    .rubric(file)
}

struct Reader<'a> {
    source: &'a Source,
    folder: &'a Path,
}

impl Reader<'_> {
    fn refuse(&self, mistake: &Mistake) -> Error {
        self.source.explain(mistake).into()
    }

    fn number(&self, setting: &Setting<f64>, range: RangeInclusive<f64>) -> Result<f64> {
        let message = format!("this must be from {} to {}", range.start(), range.end());
        Some(setting.value)
            .filter(|value| range.contains(value))
            .ok_or_else(|| self.refuse(&Mistake::new(setting.span.clone(), message)))
    }

    fn rubric(&self, file: File) -> Result<(Rubric, Vec<Task>)> {
        let (mut items, mut tasks, mut names, mut sections) =
            (Vec::new(), Vec::new(), HashSet::new(), HashSet::new());
        for section in &file.section {
            let weight = self.number(&section.weight, POINTS)?;
            let total: f64 = section
                .cases
                .iter()
                .map(|case| self.number(&case.points, POINTS))
                .sum::<Result<f64>>()?;
            let title = section.name.value.trim();
            if total == 0.0 || !sections.insert(title) {
                return Err(self.refuse(&Mistake::new(
                    section.name.span.clone(),
                    "a section needs a name of its own, and a case with points",
                )));
            }
            for case in &section.cases {
                let (name, task) = self.task(case)?;
                if !names.insert(name.clone()) {
                    return Err(self.refuse(&Mistake::new(
                        case.points.span.clone(),
                        format!("`{name}` is in the rubric twice"),
                    )));
                }
                items.push(Item {
                    name,
                    section: title.into(),
                    worth: weight * case.points.value / total,
                    hidden: case.hidden,
                });
                tasks.push(task);
            }
        }
        let share = |setting: &Option<Setting<f64>>, default: f64| {
            setting
                .as_ref()
                .map_or(Ok(default), |setting| self.number(setting, 0.0..=1.0))
        };
        let review = &file.review;
        let credit = Credit {
            undecided: share(&review.undecided, 1.0)?,
            accepted: share(&review.accepted, 1.0)?,
            rejected: share(&review.rejected, 0.5)?,
        };
        let title = file.title.as_deref().unwrap_or("Threads lab").trim().into();
        Ok((
            Rubric {
                title,
                items,
                credit,
                limits: file.limits,
            },
            tasks,
        ))
    }

    fn task(&self, table: &CaseTable) -> Result<(String, Task)> {
        let given = table.name.as_ref().map(|name| name.value.trim().to_owned());
        let (name, scenario, span) = match (&table.name, &table.file, &table.tick_growth) {
            (_, None, Some(growth)) => {
                return Ok((
                    given.unwrap_or("tick-cost".into()),
                    Task::TickCost {
                        max_growth: self.number(growth, 1.0..=1e6)?,
                    },
                ));
            }
            (_, Some(file), None) => {
                let path = self.folder.join(&file.value);
                if !path.is_file() {
                    return Err(self.refuse(&Mistake::new(
                        file.span.clone(),
                        format!("there is no file {}", path.display()),
                    )));
                }
                let stem = path
                    .file_stem()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into();
                (
                    given.unwrap_or(stem),
                    Scenario::read(&path)?,
                    file.span.clone(),
                )
            }
            (Some(name), None, None) => {
                let mistake = Mistake::new(
                    name.span.clone(),
                    format!("no built-in scenario is called `{}`", name.value),
                );
                let unknown = || {
                    self.refuse(
                        &mistake
                            .suggest(&name.value, builtin::ALL.iter().map(|builtin| builtin.name)),
                    )
                };
                let builtin = builtin::find(name.value.trim()).ok_or_else(unknown)?;
                (builtin.name.into(), builtin.scenario(), name.span.clone())
            }
            _ => {
                return Err(self.refuse(&Mistake::new(
                    table.points.span.clone(),
                    "a case needs one of `name`, `file` and `tick_growth`",
                )));
            }
        };
        let case = Case::new(&name, scenario);
        // A case that nobody can pass is the rubric's mistake, and would cost the whole class.
        let verdict = case.judge(&Machine::SIMULATOR, &PolicyFlags::default(), false)?;
        if !verdict.passed() {
            return Err(self.refuse(
                &Mistake::new(span, format!("the reference policies fail `{name}`"))
                    .help(verdict.explanation()),
            ));
        }
        Ok((name, Task::Case(Box::new(case))))
    }
}

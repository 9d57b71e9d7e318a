//! Reading a rubric's file.

use std::{
    collections::HashSet,
    ops::{Range, RangeInclusive},
    path::Path,
};

use chrono::DateTime;
use sched_judge::{Cause, Depth, Rule, pintos};
use sched_launch::{Error, Machine, Part, Result, pintos::own_test::OwnTest};
use sched_plan::{Policies, Request, names::ROLES};
use sched_policies::Property;
use sched_scenario::{Mistake, Scenario, Setting, Source, builtin};
use sched_workloads::text::squashed;

use super::{
    ByHand, Credit, Item, Rubric, Task, Test,
    tables::{ByHandTable, CaseTable, File, LateTable, Price, Waived},
};
use crate::{
    Case,
    hunt::{self, Hunt},
    late::LatePolicy,
    work::Language,
};

const POINTS: RangeInclusive<f64> = 0.0..=1e6;
const SHARE: RangeInclusive<f64> = 0.0..=1.0;

/// The scenarios that it names are looked for in `folder`.
pub(super) fn read(source: &Source, folder: &Path) -> Result<(Rubric, Vec<Task>)> {
    let file: File = source.parse_toml()?;
    Reader {
        source,
        folder,
        language: file.language,
        seed: file.seed.unwrap_or(Hunt::SEED),
        parts: file
            .parts
            .as_ref()
            .map_or(Part::ALL.into(), |parts| parts.value.clone()),
        runs: file
            .runs
            .as_ref()
            .map_or(hunt::pintos::RUNS, |runs| runs.value.get().into()),
    }
    .rubric(file)
}

struct Reader<'a> {
    source: &'a Source,
    folder: &'a Path,
    language: Language,
    seed: u64,
    runs: u64,
    parts: Vec<Part>,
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
        if let Some(runs) = file.runs.as_ref().filter(|_| self.language.is_rust()) {
            return Err(self.refuse(&Mistake::new(
                runs.span.clone(),
                "in a rubric for Rust, `runs` belongs to a `hunt`",
            )));
        }
        if let Some(parts) = file
            .parts
            .as_ref()
            .filter(|parts| self.language.is_rust() || parts.value.is_empty())
        {
            return Err(self.refuse(&Mistake::new(
                parts.span.clone(),
                "`parts` is for a rubric in C, and names at least one part",
            )));
        }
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
                let (name, task) = self.task(case, case.part.or(section.part))?;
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
                .map_or(Ok(default), |setting| self.number(setting, SHARE))
        };
        let review = &file.review;
        let credit = Credit {
            undecided: share(&review.undecided, 1.0)?,
            accepted: share(&review.accepted, 1.0)?,
            rejected: share(&review.rejected, 0.5)?,
            referee: review.referee,
        };
        let title = file.title.as_deref().unwrap_or("Threads lab").trim().into();
        Ok((
            Rubric {
                title,
                language: self.language,
                items,
                by_hand: self.by_hand(&file.by_hand)?,
                credit,
                limits: file.limits,
                prices: file
                    .rules
                    .iter()
                    .map(|(key, price)| self.price(key, price))
                    .collect::<Result<_>>()?,
                late: file.late.map(|late| self.late(&late)).transpose()?,
            },
            tasks,
        ))
    }

    fn by_hand(&self, tables: &[ByHandTable]) -> Result<Vec<ByHand>> {
        let mut names = HashSet::new();
        let item = |table: &ByHandTable| {
            let name = table.name.value.trim();
            if squashed(name).is_empty() || !names.insert(squashed(name)) {
                return Err(self.refuse(&Mistake::new(
                    table.name.span.clone(),
                    "what is marked by hand needs a name of its own",
                )));
            }
            Ok(ByHand {
                name: name.into(),
                worth: self.number(&table.points, POINTS)?,
            })
        };
        tables.iter().map(item).collect()
    }

    fn price(&self, key: &str, price: &Setting<Price>) -> Result<(Cause, f64)> {
        let (cause, span) = (Cause::from(key.trim().to_lowercase()), price.span.clone());
        let mistake = match (&cause, &price.value) {
            (Cause::Broken(_), Price::Word(Waived::Waived)) => return Ok((cause, 0.0)),
            (Cause::Broken(_), &Price::Points(points)) if POINTS.contains(&points) => {
                return Ok((cause, points));
            }
            (Cause::Broken(_), _) => {
                Mistake::new(span, format!("a price must be from 0 to {}", POINTS.end()))
            }
            _ => Mistake::new(span, format!("no rule is called `{key}`"))
                .suggest(key, Rule::ALL.iter().map(|rule| rule.key())),
        };
        Err(self.refuse(&mistake))
    }

    fn rule_of_pintos(&self, key: &Setting<String>) -> Result<Rule> {
        let unknown = || {
            Mistake::new(
                key.span.clone(),
                format!("no rule for solutions in C is called `{}`", key.value),
            )
            .suggest(&key.value, pintos::rules().map(Rule::key))
        };
        pintos::rules()
            .find(|rule| rule.key().eq_ignore_ascii_case(key.value.trim()))
            .ok_or_else(|| self.refuse(&unknown()))
    }

    fn late(&self, table: &LateTable) -> Result<LatePolicy> {
        let due = table.due.as_ref().map(|due| {
            let forms = ["%Y-%m-%d %H:%M %#z", "%Y-%m-%d %H:%M:%S %#z"];
            let parsed = forms.iter().find_map(|form| {
                DateTime::parse_from_str(&due.value.trim().replace('T', " "), form).ok()
            });
            let mistake = Mistake::new(
                due.span.clone(),
                "`due` needs a date, a time and its distance from UTC",
            );
            parsed.ok_or_else(|| {
                self.refuse(&mistake.help("write it as \"2026-03-01 23:59 +08:00\""))
            })
        });
        Ok(LatePolicy {
            due: due.transpose()?,
            grace_minutes: table.grace_minutes,
            per_day: self.number(&table.per_day, SHARE)?,
            at_most: table
                .at_most
                .as_ref()
                .map_or(Ok(1.0), |most| self.number(most, SHARE))?,
        })
    }

    fn task(&self, table: &CaseTable, part: Option<Part>) -> Result<(String, Task)> {
        let given = table.name.as_ref().map(|name| name.value.trim().to_owned());
        let refuse =
            |message: &str| Err(self.refuse(&Mistake::new(table.points.span.clone(), message)));
        let is_for_rust = part.is_some()
            || table.hunt.is_some()
            || table.tick_growth.is_some()
            || table.seed.is_some()
            || table.runs.is_some();
        match (self.language, &table.rule) {
            (Language::Rust, Some(_)) => {
                return refuse("a `rule` is a case only in a rubric with `language = \"c\"`");
            }
            (Language::C, _) if is_for_rust || (table.rule.is_some() && table.file.is_some()) => {
                return refuse(
                    "in a rubric for C, a case has one of `name`, `file` and `rule`, and no `part`",
                );
            }
            (Language::C, Some(key)) => {
                let rule = self.rule_of_pintos(key)?;
                let test = Test::Rule {
                    rule,
                    seed: self.seed,
                    runs: self.runs,
                    parts: self.parts.clone(),
                };
                return Ok((
                    given.unwrap_or(rule.key().into()),
                    Task { part: None, test },
                ));
            }
            _ => {}
        }
        let (name, scenario, span) =
            match (&table.name, &table.file, &table.tick_growth, table.hunt) {
                (_, None, None, Some(part)) => {
                    let hunt = Hunt {
                        part,
                        seed: table.seed.unwrap_or(self.seed),
                        runs: table.runs.map_or(Hunt::RUNS, |runs| runs.get().into()),
                    };
                    return Ok((
                        given.unwrap_or(format!("hunt-{part}")),
                        Task {
                            part: Some(part),
                            test: Test::Hunt(hunt),
                        },
                    ));
                }
                _ if table.seed.is_some() || table.runs.is_some() => {
                    return refuse("`seed` and `runs` belong to a `hunt`");
                }
                (_, None, Some(growth), None) => {
                    let test = Test::TickCost {
                        max_growth: self.number(growth, 1.0..=1e6)?,
                    };
                    return Ok((given.unwrap_or("tick-cost".into()), Task { part, test }));
                }
                (_, Some(file), None, None) => {
                    let path = self.folder.join(&file.value);
                    if !path.is_file() {
                        return Err(self.refuse(&Mistake::new(
                            file.span.clone(),
                            format!("there is no file {}", path.display()),
                        )));
                    }
                    if path.extension().is_some_and(|ending| ending == "c") {
                        if self.language.is_rust() {
                            return refuse(
                                "a test in C is a case only in a rubric with `language = \"c\"`",
                            );
                        }
                        let test = OwnTest::read(&path)?;
                        return Ok((
                            given.unwrap_or(test.name.clone()),
                            Task {
                                part: None,
                                test: Test::InC(test),
                            },
                        ));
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
                (Some(name), None, None, None) => {
                    let mistake = Mistake::new(
                        name.span.clone(),
                        format!("no built-in scenario is called `{}`", name.value),
                    );
                    let unknown =
                        || {
                            self.refuse(&mistake.suggest(
                                &name.value,
                                builtin::ALL.iter().map(|builtin| builtin.name),
                            ))
                        };
                    let builtin = builtin::find(name.value.trim()).ok_or_else(unknown)?;
                    (builtin.name.into(), builtin.scenario(), name.span.clone())
                }
                _ => return refuse("a case needs one of `name`, `file`, `hunt` and `tick_growth`"),
            };
        let case = Case::new(&name, scenario, &Request::default())?;
        if let Some(Err(error)) = (!self.language.is_rust()).then(|| pintos::unroll(&case.scenario))
        {
            return Err(self.refuse(
                &Mistake::new(span, format!("no solution in C can run `{name}`"))
                    .help(error.to_string()),
            ));
        }
        self.check_passable(&case, part, span)?;
        Ok((
            name,
            Task {
                part,
                test: Test::Case(Box::new(case)),
            },
        ))
    }

    /// A case that a right solution fails is the rubric's mistake, and would cost the whole class.
    fn check_passable(&self, case: &Case, part: Option<Part>, span: Range<usize>) -> Result<()> {
        let (name, asked) = (&case.name, &case.reference_policies);
        let refuse = |message: String, help: String| {
            Err(self.refuse(&Mistake::new(span.clone(), message).help(help)))
        };
        let verdict = case.judge(&Machine::STOCK, asked, Depth::Expectations)?;
        if !verdict.passed() {
            return refuse(
                format!("the reference policies fail `{name}`"),
                verdict.explanation(),
            );
        } else if part.is_some_and(|part| {
            part != Part::Sleep
                && (part == Part::Mlfqs)
                    != asked
                        .get(sched_core::PolicyRole::Ready)
                        .has(Property::BsdFormulas)
        }) {
            return refuse(
                format!("`{name}` never calls the policy of this part"),
                "a case belongs to the part `mlfqs` if and only if it asks for `mlfqs`".into(),
            );
        }
        let solved = Request::trying(part, &case.scenario)?.as_solved();
        let names = |policies: &Policies| {
            let [ready, sleep, locks, _] = ROLES.map(|role| policies.get(role).name());
            format!("{ready}, {sleep} and {locks}")
        };
        // A solution in C is booted with the scheduler that the case asks for.
        if !self.language.is_rust()
            || solved.choice() == asked.choice()
            || case
                .judge(&Machine::STOCK, &solved, Depth::Expectations)?
                .passed()
        {
            return Ok(());
        }
        refuse(
            format!("no solution of the lab can pass `{name}`"),
            format!(
                "it asks for {}, but a solution does what {} do",
                names(asked),
                names(&solved)
            ),
        )
    }
}

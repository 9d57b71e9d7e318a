//! What a case or a rule is for, how a right run of it goes, and what the untouched kernel makes of it.

mod names;
mod untouched;

use sched_core::PolicyRole;
use sched_launch::{Error, Machine, Result, intake::CASE_PREFIX};
use sched_locale::{tr, tr_str, translated};
use sched_plan::Request;
use sched_scenario::{
    Scenario,
    builtin::{self, Builtin, Purpose},
    calls::CallStyle,
};
use sched_trace::{Steps, Viewed, table, unmet_expectations};

use crate::{Rule, cases, hunt::probes, pintos};

/// The lines of a long run that are shown, from its start and from its end.
const FIRST_LINES: usize = 50;
const LAST_LINES: usize = 8;

/// Something that can be explained.
#[derive(Clone, Copy)]
pub enum Subject {
    /// A built-in scenario.
    Case(&'static Builtin),
    /// A rule of the referee or of the judge of C.
    Rule(Rule),
}

/// `text` with each word that `renamed` knows replaced.
fn with_words(text: &str, renamed: impl Fn(&str) -> Option<String>) -> String {
    let pieces = text
        .split_inclusive(|c: char| !c.is_ascii_alphanumeric())
        .map(|piece| {
            let (word, rest) = piece.split_at(
                piece
                    .find(|c: char| !c.is_ascii_alphanumeric())
                    .unwrap_or(piece.len()),
            );
            renamed(word).map_or(piece.into(), |name| format!("\"{name}\"{rest}"))
        });
    pieces.collect()
}

impl Subject {
    /// Every case, and then every rule.
    pub fn all() -> impl Iterator<Item = Self> {
        let cases = builtin::all().map(Self::Case);
        cases.chain(Rule::ALL.iter().copied().map(Self::Rule))
    }

    /// The one that the user calls `typed`, which may be a line of `check`'s output.
    pub fn named(typed: &str) -> Result<Self> {
        let name = typed
            .trim()
            .rsplit(CASE_PREFIX)
            .next()
            .unwrap_or_default()
            .replace('_', "-");
        Self::all()
            .find(|subject| subject.name().eq_ignore_ascii_case(&name))
            .ok_or_else(|| {
                Error::unknown(
                    &tr!("no test or rule is called `{typed}`"),
                    &name,
                    Self::all().map(Self::name),
                    tr_str!("`schedlab list` shows all"),
                )
            })
    }

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Case(case) => case.name,
            Self::Rule(rule) => rule.key(),
        }
    }

    /// The scenario that shows it, if it has one, and how its calls are made.
    pub fn example(self) -> Option<(Scenario, CallStyle)> {
        match self {
            Self::Case(case) => Some((case.scenario(), CallStyle::Plain)),
            Self::Rule(rule) => probes::example_of(rule),
        }
    }

    /// All of it, in a few paragraphs.
    pub fn explanation(self) -> Result<String> {
        let mut paragraphs = vec![self.purpose()];
        if let Some((scenario, style)) = self.example() {
            paragraphs.push(tr!(
                "A right run, step by step:{}\n{}",
                pintos::style(style),
                self.steps(&scenario)?
            ));
        }
        paragraphs.extend(self.untouched()?);
        Ok(paragraphs.join("\n\n"))
    }

    fn purpose(self) -> String {
        let (words, part) = match self {
            Self::Case(case) => (
                translated(case.scenario().title().unwrap_or_default()).to_owned(),
                cases::part_of(case),
            ),
            Self::Rule(rule) => (rule.words().into(), pintos::part_of(rule)),
        };
        let place = match (self, part) {
            (_, Some(part)) => tr!("\nIt belongs to part {} ({part}).", part.number()),
            (Self::Rule(_), None) => {
                tr!("\nIt is a rule for policies in Rust, and a solution in C is not held to it.")
            }
            (Self::Case(_), None) => String::new(),
        };
        tr!("{}: {words}.{place}", self.name())
    }

    /// `text` with the names that Pintos gives the threads.
    fn in_pintos_names(self, text: &str) -> String {
        with_words(text, |word| names::in_pintos(self.name(), word))
    }

    /// The trace of `scenario` under the stock policies, without the middle of a long one.
    fn steps(self, scenario: &Scenario) -> Result<String> {
        let policies = Request::default().for_scenario(scenario)?;
        let mut viewed = Viewed::new(policies.new_run(Some(scenario)), Steps::default());
        Machine::STOCK.run(scenario.program(), &policies, &mut viewed)?;
        let (run, Steps(mut steps)) = viewed.finish();
        steps.insert(0, [tr!("tick"), tr!("thread"), tr!("event")]);
        let left_out = steps.len().saturating_sub(FIRST_LINES + LAST_LINES);
        let (first, rest) = steps.split_at(steps.len().min(FIRST_LINES));
        let cells =
            |step: &[String; 3]| step.iter().map(|cell| self.in_pintos_names(cell)).collect();
        let rows: Vec<Vec<String>> = first.iter().chain(&rest[left_out..]).map(cells).collect();
        let mut shown: Vec<String> = table(&rows, usize::MAX)
            .lines()
            .map(|line| format!("  {line}"))
            .collect();
        if left_out > 0 {
            shown.insert(FIRST_LINES, tr!("  ... {left_out} more steps"));
        }
        Ok(format!(
            "{}\n  {}",
            shown.join("\n"),
            self.in_pintos_names(&run.ending())
        ))
    }

    /// What the kernel makes of it as it is handed out, unless it is no part of the lab.
    fn untouched(self) -> Result<Option<String>> {
        Ok(match self {
            Self::Case(case) if [Purpose::Example, Purpose::Stealing].contains(&case.purpose) => {
                None
            }
            Self::Case(case) => {
                let (scenario, untouched) = (case.scenario(), Request::default().ready("fifo"));
                let policies = untouched
                    .policy(PolicyRole::Sleep, "busy-wait")
                    .policy(PolicyRole::Locks, "plain")
                    .for_scenario(&scenario)?;
                let mut run = policies.new_run(Some(&scenario));
                Machine::STOCK.run(scenario.program(), &policies, &mut run)?;
                let unmet = unmet_expectations(&run);
                let reason = translated(untouched::of_case(case, unmet.is_empty()));
                // A table of lines would lose its columns to the new names.
                let evidence = unmet.iter().find(|unmet| !unmet.contains('\n'));
                let evidence = evidence
                    .map(|unmet| tr!("\nIn a run of that: {}", self.in_pintos_names(unmet)));
                let verdict = if unmet.is_empty() {
                    tr_str!("passes")
                } else {
                    tr_str!("fails")
                };
                Some(tr!(
                    "The untouched kernel {verdict} it. {reason}{}",
                    evidence.unwrap_or_default()
                ))
            }
            Self::Rule(rule) => pintos::part_of(rule).map(|part| {
                let (is_kept, reason) = untouched::of_rule(rule, part);
                let reason = translated(reason);
                match is_kept {
                    true => tr!("The untouched kernel keeps it. {reason}"),
                    false => tr!("The untouched kernel gets no credit for it. {reason}"),
                }
            }),
        })
    }
}

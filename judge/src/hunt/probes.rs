//! The probes of the rules of C, from their text in the table of rules.
//!
//! A probe is its threads with `|` between them. The first is `main`, at priority 31. Each other has
//! its priority and a colon before its steps, and a step names it by its position. `start N` is a
//! `spawn` and a `yield`, which lets a higher thread run even if nothing preempts.
//!
//! Before that may stand clauses that end in `;`. `without RULE…` excuses rules that the probe can do
//! without, and `with RULE…` takes back a usual excuse. `modelled` has the model follow a probe whose rule
//! is evident, and `rounds N` repeats the steps of `main`. `style NAME` makes two probes: a plain one, and
//! one in that call style, which counts only if the plain one passes.

use std::{str::SplitWhitespace, sync::OnceLock};

use sched_plan::Part;
use sched_scenario::{Scenario, calls::CallStyle};

use super::{
    candidate::Candidate,
    plan::{DEFAULT_PRIORITY, Plan, PlannedThread, Step},
};
use crate::{
    Rule,
    rule::{Kind, RuleSet, Under},
};

/// No probe leans on these, unless it is their own. The contained rules are excused too.
const USUALLY_EXCUSED: [Rule; 6] = [
    Rule::CreationPreempts,
    Rule::UnblockingPreempts,
    Rule::LoweringYields,
    Rule::RoundRobin,
    Rule::InterruptsRestored,
    Rule::LoadAvg,
];

/// A small scenario that puts one rule at stake.
pub(crate) struct Probe {
    pub(crate) rule: Rule,
    /// The rules that need not be kept in it.
    pub(crate) excused: RuleSet,
    /// Whether its rule can be judged with no regard to who should run.
    pub(crate) needs_only_safety: bool,
    pub(super) plan: Plan,
}

/// The scenario that shows best what `rule` asks for, and how its calls are made.
pub(crate) fn example_of(rule: Rule) -> Option<(Scenario, CallStyle)> {
    let own = all().iter().filter(|probe| probe.rule == rule);
    let probe = own.min_by_key(|probe| probe.plan.style == CallStyle::Plain)?;
    Some((
        Candidate::of(probe.plan.clone())?.scenario,
        probe.plan.style,
    ))
}

/// The probes of all rules, part by part.
pub(crate) fn all() -> &'static [Probe] {
    static ALL: OnceLock<Vec<Probe>> = OnceLock::new();
    ALL.get_or_init(|| {
        let texts = Rule::ALL.iter().flat_map(|&rule| {
            rule.in_c()
                .into_iter()
                .flat_map(|in_c| in_c.probes)
                .map(move |text| (rule, text))
        });
        let mut all: Vec<Probe> = texts
            .flat_map(|(rule, text)| Probe::read(rule, text).expect("the tests read every probe"))
            .collect();
        all.sort_by_key(Probe::part);
        all
    })
}

fn steps_of(text: &str) -> Option<Vec<Step>> {
    let (word, number) = text.trim().split_once(' ').unwrap_or((text.trim(), "0"));
    let value: i64 = number.parse().ok()?;
    let index = value as u32;
    Some(vec![match word {
        "start" => return Some(vec![Step::Spawn(index as usize), Step::Yield]),
        "spawn" => Step::Spawn(index as usize),
        "yield" => Step::Yield,
        "work" => Step::Work(value),
        "sleep" => Step::Sleep(value),
        "priority" => Step::SetPriority(value),
        "nice" => Step::SetNice(value),
        "acquire" => Step::Acquire(index, 0),
        "try" => Step::TryAcquire(index),
        "release" => Step::Release(index),
        "down" => Step::Down(index, 0),
        "up" => Step::Up(index),
        "wait" => Step::Wait(index, 0),
        "signal" => Step::Signal(index),
        "broadcast" => Step::Broadcast(index),
        _ => return None,
    }])
}

fn thread_of(text: &str) -> Option<PlannedThread> {
    let (priority, steps) = text
        .split_once(':')
        .map_or((None, text), |(priority, steps)| (Some(priority), steps));
    let steps: Vec<Vec<Step>> = steps.split(',').map(steps_of).collect::<Option<_>>()?;
    Some(PlannedThread {
        start: priority.is_none().then_some(0),
        ..PlannedThread::new(
            priority
                .map_or(Ok(DEFAULT_PRIORITY), |priority| priority.trim().parse())
                .ok()?,
            0,
            steps.concat(),
        )
    })
}

/// The plan of threads that are written as in a probe.
pub(super) fn plan_of(threads: &str) -> Option<Plan> {
    Some(Plan::new(
        threads.split('|').map(thread_of).collect::<Option<_>>()?,
    ))
}

impl Probe {
    fn read(rule: Rule, text: &str) -> Option<Vec<Self>> {
        let (clauses, threads) = text.rsplit_once(';').unwrap_or(("", text));
        let (mut plan, in_c) = (plan_of(threads)?, rule.in_c()?);
        plan.mlfqs = in_c.under == Under::Formulas;
        let mut excused = RuleSet::in_c(|rule| rule.kind == Kind::Contained)
            .union(RuleSet::from_iter(USUALLY_EXCUSED));
        let (mut needs_only_safety, mut styles) =
            (in_c.kind == Kind::Evident, vec![CallStyle::Plain]);
        let rules = |words: SplitWhitespace<'_>| {
            words
                .map(|key| Rule::ALL.iter().copied().find(|rule| rule.key() == key))
                .collect::<Option<RuleSet>>()
        };
        for mut words in clauses.split_terminator(';').map(str::split_whitespace) {
            match words.next()? {
                "with" => excused = excused.difference(rules(words)?),
                "without" => excused = excused.union(rules(words)?),
                "modelled" => needs_only_safety = false,
                "rounds" => plan.threads[0].rounds = words.next()?.parse().ok()?,
                "style" => styles.push(CallStyle::named(words.next()?)?),
                _ => return None,
            }
        }
        // Only the model is misled by a sleeper that polls.
        if needs_only_safety {
            excused = excused.with(Rule::SleepersBlock);
        }
        let probe = |style: CallStyle| Self {
            rule,
            excused: excused.without(rule),
            needs_only_safety,
            plan: Plan {
                style,
                ..plan.clone()
            },
        };
        Some(styles.into_iter().map(probe).collect())
    }

    pub(crate) fn part(&self) -> Part {
        self.rule.in_c().map_or(Part::Ready, |rule| rule.part)
    }
}

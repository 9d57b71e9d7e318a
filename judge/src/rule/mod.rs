//! The rules of the lab, and sets of them.

mod table;

use std::fmt;

use sched_plan::Part;
pub use table::Rule;

/// What is true of a rule as it holds for a solution in C.
pub(crate) struct InC {
    pub(crate) part: Part,
    pub(crate) under: Under,
    pub(crate) kind: Kind,
    pub(crate) subject: Subject,
    /// Of several rules that each explain a violation, the one with the least is named. The more special a rule, the less it has.
    pub(crate) precedence: u8,
    /// Small scenarios that put it at stake, and lean on few other rules. It is kept only if all run through.
    pub(crate) probes: &'static [&'static str],
}

/// The scheduler under which a rule holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Under {
    Priorities,
    Formulas,
    Both,
}

/// How a violation is traced to a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Its symptom names it.
    Evident,
    /// The violation goes away if the rule is excused, which frees a solution in one narrow situation.
    Narrow,
    /// Likewise, and the rest of the run can then still be judged, since the violation leaves no trace.
    Contained,
    /// Excusing it frees a solution of much, so it is named only if no narrow rule is.
    Broad,
}

/// What a rule is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    /// What a priority is. A thread reads its own, so only a wrong reading shows the rule broken.
    Reading,
    /// Who goes first. With all of these excused, any ready thread may run and any waiter may wake.
    Order,
    /// What every kernel must do, in any part of the lab.
    Soundness,
    /// What must hold wherever a tick comes, in any part of the lab.
    Race,
    /// How the rest of Pintos calls a solution. Only a run in another call style than the plain one shows it broken.
    Interface,
    Other,
}

impl Rule {
    pub(crate) fn is_about(self, subject: Subject) -> bool {
        self.in_c().is_some_and(|in_c| in_c.subject == subject)
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words())
    }
}

/// Some rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RuleSet(u128);

impl RuleSet {
    /// The rules of C whose properties pass `test`.
    pub(crate) fn in_c(test: impl Fn(&InC) -> bool) -> Self {
        Rule::ALL
            .iter()
            .copied()
            .filter(|rule| rule.in_c().is_some_and(&test))
            .collect()
    }

    /// Its rules of C, in order of precedence.
    pub(crate) fn by_precedence(self) -> Vec<Rule> {
        let mut rules: Vec<Rule> = Rule::ALL
            .iter()
            .copied()
            .filter(|&rule| self.has(rule))
            .collect();
        rules.sort_by_key(|rule| rule.in_c().map(|in_c| in_c.precedence));
        rules
    }

    pub(crate) fn intersection(self, others: Self) -> Self {
        Self(self.0 & others.0)
    }

    pub(crate) fn has(self, rule: Rule) -> bool {
        self.0 >> rule as u32 & 1 == 1
    }

    pub(crate) fn with(self, rule: Rule) -> Self {
        Self(self.0 | 1 << rule as u32)
    }

    pub(crate) fn without(self, rule: Rule) -> Self {
        Self(self.0 & !(1 << rule as u32))
    }

    pub(crate) fn union(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    pub(crate) fn difference(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    pub(crate) fn intersects(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub(crate) fn is_subset(self, others: Self) -> bool {
        self.0 & !others.0 == 0
    }

    pub(crate) fn count(self) -> u32 {
        self.0.count_ones()
    }
}

impl FromIterator<Rule> for RuleSet {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        rules.into_iter().fold(Self::default(), Self::with)
    }
}

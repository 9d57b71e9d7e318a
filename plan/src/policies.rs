//! What a request comes to: policies and settings that are known to go together.

use sched_core::{Conventions, Layout, MAX_CPUS, Mobility, PolicyChoice, PolicyRole};
use sched_locale::tr;
use sched_policies::{Property, Selection, layout_of, mobility_of};
use sched_scenario::{Scenario, Script};
use sched_trace::{Criterion, Run};

use crate::{
    OwnCrate, Part,
    error::{Error, Result},
    names::{Policy, ROLES},
};

/// The slice, unless the request or the scenario gives one.
pub const DEFAULT_SLICE: u64 = 4;

/// The policies of one run, and their settings.
#[derive(Clone, Debug)]
pub struct Policies {
    /// One of each kind, in the order of [`ROLES`].
    pub(crate) by_role: [Policy; 4],
    /// Whether nobody has asked for the ready policy by name.
    pub(crate) ready_is_default: bool,
    /// What the user has called it.
    pub(crate) ready_name: String,
    /// The parameters. Of two with one name, the later counts.
    pub(crate) params: Vec<(String, u64)>,
    /// The time slice in ticks; 0 for no end.
    pub slice: u64,
    /// How many CPUs there are.
    pub cpus: usize,
}

impl Policies {
    /// The policy of one kind.
    pub fn get(&self, role: PolicyRole) -> Policy {
        self.by_role[role as usize]
    }

    /// Those that are a crate's and play a part in the run, each with its kind.
    pub fn own(&self) -> impl Iterator<Item = (PolicyRole, Policy)> {
        let used = ROLES
            .into_iter()
            .filter(|&role| role != PolicyRole::Balance || self.cpus > 1);
        used.map(|role| (role, self.get(role)))
            .filter(|(_, policy)| !policy.is_stock())
    }

    /// The conventions that the parameters ask for.
    pub fn conventions(&self) -> Conventions {
        Selection::from(&self.choice()).conventions()
    }

    /// Whether a real-time class stands above the ready policy.
    pub fn has_classes(&self) -> bool {
        self.value_of("real_time") > 0
    }

    /// The form in which a machine is told of them.
    pub fn choice(&self) -> PolicyChoice {
        let [ready, sleep, locks, balance] = self.by_role.map(|policy| policy.name().into());
        PolicyChoice {
            ready,
            sleep,
            locks,
            balance,
            ready_is_default: self.ready_is_default,
            params: self.params.clone(),
            slice: self.slice,
            cpus: self.cpus,
        }
    }

    /// These under each further seed up to `seeds`, if they draw random numbers and nobody has chosen the seed.
    pub fn under_other_seeds(&self, seeds: u64) -> impl Iterator<Item = Self> {
        const SEED: &str = "seed";
        let mut params = self.by_role.iter().flat_map(|policy| policy.params());
        let draws = params
            .find(|param| param.name == SEED)
            .filter(|_| self.params.iter().all(|(name, _)| name != SEED));
        let others = draws.into_iter().flat_map(move |param| {
            (param.min..=param.max)
                .filter(|&seed| seed != param.default.unwrap_or(0) && seed > 0)
                .take(seeds.saturating_sub(1) as usize)
        });
        others.map(|seed| {
            let mut policies = self.clone();
            policies.params.push((SEED.into(), seed));
            policies
        })
    }

    /// These settings, with the stock policy that a right solution equals in place of each of a crate's.
    pub fn as_solved(&self) -> Self {
        let by_role = ROLES.map(|role| match self.get(role) {
            Policy::Own(Part::Mlfqs) => Policy::stock(role)
                .find(|stock| stock.has(Property::BsdFormulas))
                .unwrap_or(Policy::usual(role)),
            Policy::Own(_) | Policy::Declared(_) => Policy::usual(role),
            stock => stock,
        });
        Self {
            by_role,
            ..self.clone()
        }
    }

    /// What the ready policy goes by, if that can be shown as one number for each thread.
    fn criterion(&self) -> Option<Criterion> {
        const BY_PROPERTY: [(Property, Criterion); 13] = [
            (Property::FirstIn, Criterion::Queue),
            (Property::LastIn, Criterion::LastIn),
            (Property::LeastWork, Criterion::LeastWork),
            (Property::MostWork, Criterion::MostWork),
            (Property::ResponseRatio, Criterion::ResponseRatio),
            (Property::StrictPriority, Criterion::Priority),
            (Property::HasQueues, Criterion::Priority),
            (Property::CountsPriorities, Criterion::AgedPriority),
            (Property::HasLevels, Criterion::Level),
            (Property::EarliestDeadline, Criterion::Deadline),
            (Property::FixedByDeadline, Criterion::RelativeDeadline),
            (Property::FixedByPeriod, Criterion::Period),
            (Property::LeastLaxity, Criterion::Laxity),
        ];
        let ready = self.get(PolicyRole::Ready);
        let known = BY_PROPERTY
            .iter()
            .find(|&&(property, _)| ready.has(property) && !self.has_classes());
        known.map(|&(_, criterion)| criterion)
    }

    /// The value of a parameter; 0 if it is not set.
    pub(crate) fn value_of(&self, name: &str) -> u64 {
        sched_core::declared::value_of(&self.params, name).unwrap_or(0)
    }

    /// A run that has not begun, whose messages name these policies: a crate's by their files.
    pub fn new_run<'s>(&self, scenario: Option<&'s Scenario>) -> Run<'s> {
        let [ready, sleep, locks, balance] = self.by_role.map(|policy| match policy {
            Policy::Own(part) => tr!("in {}", part.file()),
            _ => format!("`{}`", policy.name()),
        });
        let run = scenario.map_or_else(Run::without_scenario, Run::new);
        run.naming_policies(&ready, &sleep, &locks)
            .naming_balancer(balance)
            .going_by(self.criterion())
    }

    /// Refuses, before the run, what cannot keep the rules for several CPUs.
    pub(crate) fn check_cpus(&self, scenario: Option<&Scenario>, own: OwnCrate) -> Result<()> {
        let layout = match self.get(PolicyRole::Balance) {
            Policy::Stock(info) => layout_of::<Script>(info.name),
            Policy::Declared(declared) => declared.layout,
            Policy::Own(_) => Layout::Moving,
        };
        let mobility = || -> Mobility {
            match self.get(PolicyRole::Ready) {
                Policy::Stock(info) => mobility_of::<Script>(info.name),
                Policy::Declared(declared) => declared.mobility,
                Policy::Own(part) => own.lab_mobility[usize::from(part == Part::Mlfqs)],
            }
        };
        let ([ready, .., balance], cpus) = (self.by_role.map(Policy::name), self.cpus);
        let refuse = |reason: String| Err(Error::Input(reason));
        if !(1..=MAX_CPUS).contains(&cpus) {
            return refuse(tr!("there can be 1 to {MAX_CPUS} CPUs"));
        }
        let all = u64::MAX >> (MAX_CPUS - cpus);
        for program in scenario.map(Scenario::program).iter() {
            for (first, affinity) in program
                .affinities()
                .filter(|(_, affinity)| affinity & all != all)
            {
                let name = program
                    .thread_name(first)
                    .map(|name| name.to_string())
                    .unwrap_or_default();
                if affinity & all == 0 {
                    return refuse(tr!(
                        "the `cpus` of thread `{name}` begin at {}, and the CPUs of this run end at {}; raise --cpus",
                        affinity.trailing_zeros(),
                        cpus - 1
                    ));
                }
            }
        }
        if cpus == 1 {
            Ok(())
        } else if self.conventions().switch_ticks > 0 {
            refuse(tr!(
                "`switch` is for one CPU; with several, `migration` sets a cost"
            ))
        } else if let Some(why) = layout.obstacle(mobility()) {
            refuse(tr!(
                "the ready policy `{ready}` cannot go with the balancer `{balance}`: {why}. Use `--balance static`, or another --ready"
            ))
        } else {
            Ok(())
        }
    }
}

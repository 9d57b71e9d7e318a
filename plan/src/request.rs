//! What the user asks for, and how that is resolved. The request beats the file, which beats the default.

use sched_core::{Layout, PolicyRole};
use sched_locale::tr;
use sched_policies::{Property, layout_of};
use sched_scenario::{
    Scenario, Script,
    units::{Amount, Units},
};
use sched_trace::Run;
use sched_workloads::process_table::Urgent;

use crate::{
    DEFAULT_SLICE, OwnCrate, Part, Policies, Queue, TableOptions, Workload,
    error::{Error, Result},
    names::{Policy, ROLES, normalise},
    params::{self, Known},
};

/// The policies and settings that a user asks for. Nothing is checked until it is used.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The name of the policy of each kind, in the order of `ROLES`.
    #[doc(hidden)]
    pub names: [Option<String>; 4],
    /// How many CPUs there are.
    pub cpus: Option<usize>,
    /// The time slice, in the workload's unit of time.
    #[doc(hidden)]
    pub slice: Option<Amount>,
    /// The name of a set of conventions, such as `posix`.
    pub conventions: Option<String>,
    /// Parameters by name, with times in the workload's unit. They beat those of the conventions.
    #[doc(hidden)]
    pub params: Vec<(String, Amount)>,
    /// The crate that supplies the policies that are not named.
    #[doc(hidden)]
    pub own: Option<OwnCrate>,
    /// Whether the crate supplies only the policies that are named, and the rest are stock.
    #[doc(hidden)]
    pub only_named: bool,
    /// The other crates of a comparison, whose parameters can be set too.
    #[doc(hidden)]
    pub rivals: Vec<OwnCrate>,
    /// Which end of a process table's priorities runs first.
    pub urgent: Option<Urgent>,
    /// The encoding of a process table, such as `gbk`, if it is not to be guessed.
    pub encoding: Option<String>,
    /// The names of a process table's columns, if its header is missing or will not do. `-` leaves one out.
    pub columns: Vec<String>,
    /// The sheet of a workbook, if it is not the first.
    #[doc(hidden)]
    pub sheet: Option<String>,
    /// What else is asked of a process table.
    #[doc(hidden)]
    pub table: TableOptions,
    /// The policy of each level of a multilevel queue, from the top.
    #[doc(hidden)]
    pub queues: Vec<Queue>,
    /// The other ready policies of a comparison, for which the workload is read too.
    #[doc(hidden)]
    pub other_ready: Vec<String>,
    /// The microseconds that a tick of an rt-app workload stands for.
    pub tick: Option<u64>,
}

impl Request {
    /// Names the policy of one kind.
    #[must_use]
    pub fn policy(mut self, role: PolicyRole, name: &str) -> Self {
        self.names[role as usize] = Some(name.into());
        self
    }

    /// Names the ready policy, which decides who runs next.
    #[must_use]
    pub fn ready(self, name: &str) -> Self {
        self.policy(PolicyRole::Ready, name)
    }

    /// Sets the time slice, in the workload's unit of time; 0 never expires.
    #[must_use]
    pub fn slice(self, length: u64) -> Self {
        Self {
            slice: Some(length.into()),
            ..self
        }
    }

    /// Sets a parameter of a policy, or a convention.
    #[must_use]
    pub fn param(mut self, name: &str, value: u64) -> Self {
        self.params.push((name.into(), value.into()));
        self
    }

    /// Runs `workload` to its end in the simulator.
    pub fn run<'w>(&self, workload: &'w Workload) -> Result<Run<'w>> {
        let (policies, scenario) = (self.for_workload(workload)?, workload.scenario());
        let mut run = policies.new_run(Some(scenario));
        sched_sim::stock::add_up(scenario.program(), &policies.choice(), &mut run)
            .map_err(|error| Error::Input(error.to_string()))?;
        Ok(run)
    }
}

#[doc(hidden)]
impl Request {
    /// The policies to run `scenario` under.
    pub fn for_scenario(&self, scenario: &Scenario) -> Result<Policies> {
        self.resolve(Some(scenario), Units::default())
    }

    /// The policies for threads that run machine code, and so are in no scenario.
    pub fn for_native_threads(&self) -> Result<Policies> {
        let policies = self.resolve(None, Units::default())?;
        match policies.conventions().switch_ticks {
            0 => Ok(policies),
            _ => Err(Error::Input(tr!(
                "`switch` is for scenarios; here a switch takes the time that it really takes"
            ))),
        }
    }

    /// A crate's policy for `part` and the stock ones for the rest; or with no part, all the crate's.
    pub fn trying(part: Option<Part>, scenario: &Scenario) -> Result<Policies> {
        let own = Some(OwnCrate {
            has_balancer: part == Some(Part::Balance),
            ..OwnCrate::default()
        });
        let all_own = Self {
            own,
            ..Self::default()
        }
        .for_scenario(scenario);
        let Some(part) = part else { return all_own };
        let mut policies = Self::default().for_scenario(scenario)?;
        policies.by_role[part.role() as usize] = match part {
            Part::Balance => Policy::Own(part),
            _ => all_own?.get(part.role()),
        };
        Ok(policies)
    }

    /// This request with the stock balancer that has this `layout`, if the build has one.
    #[must_use]
    pub fn with_layout(self, layout: Layout) -> Self {
        let stock = Policy::stock(PolicyRole::Balance)
            .find(|balancer| layout_of::<Script>(balancer.name()) == layout);
        stock.into_iter().fold(self, |request, stock| {
            request.policy(PolicyRole::Balance, stock.name())
        })
    }

    /// A note for each parameter that is set here, and that nothing among `policies` has.
    pub fn idle_params(&self, policies: &Policies) -> impl Iterator<Item = String> {
        let known = self.known(&policies.by_role);
        let idle = self
            .params
            .iter()
            .filter(move |(name, _)| !known.matters(&normalise(name)));
        idle.map(|(name, _)| {
            tr!(
                "note: `{name}` has no effect, since `{}` has no such parameter",
                policies.ready_name
            )
        })
    }

    /// The request that gives the reference trace: the scenario's own policies, with these settings.
    pub fn reference(&self) -> Self {
        Self {
            names: Default::default(),
            own: None,
            rivals: self.known(&[]).crates,
            ..self.clone()
        }
    }

    pub(crate) fn known<'a>(&self, chosen: &'a [Policy]) -> Known<'a> {
        Known {
            chosen,
            crates: self.own.iter().chain(&self.rivals).copied().collect(),
        }
    }

    pub(crate) fn resolve(&self, scenario: Option<&Scenario>, units: Units) -> Result<Policies> {
        let settings = scenario.map(Scenario::settings);
        let written_cpus = settings.and_then(|settings| settings.cpus.as_ref());
        let cpus = self
            .cpus
            .or(written_cpus.map(|cpus| cpus.value as usize))
            .unwrap_or(1);
        let balance = self.pick(PolicyRole::Balance, scenario, self.only_named, cpus)?;
        // The lab's ready queue need not hand threads over, so the lab's balancer goes with the stock policies.
        let only_named = self.only_named || (balance.part().is_some() && cpus > 1);
        let [ready, sleep, locks, _] =
            ROLES.map(|role| self.pick(role, scenario, only_named, cpus));
        let by_role = [ready?, sleep?, locks?, balance];
        let known = self.known(&by_role);

        let ticks = |name: &str, amount: Amount, units: Units| {
            units.ticks(amount).ok_or_else(|| Error::Input(tr!("{name} must be a whole number below 2^64; only the times of a process table can have decimals"
            )))
        };
        let written =
            scenario.map(|scenario| params::written(scenario, self.conventions.is_none(), &known));
        let mut params = written.transpose()?.unwrap_or_default();
        if let Some(set) = &self.conventions {
            params.extend(params::of_set(set)?);
        }
        for (name, amount) in &self.params {
            let units = if known.is_time(name) {
                units
            } else {
                Units::default()
            };
            params.push(params::checked(
                name,
                ticks(&format!("`{name}`"), *amount, units)?,
                &known,
            )?);
        }
        params.extend(crate::queues::params(
            &self.queues,
            scenario.filter(|_| by_role[0].has(Property::HasQueues)),
            units,
        )?);
        params.retain(|(name, _)| known.matters(name));
        let slice = self
            .slice
            .map(|slice| ticks("--slice", slice, units))
            .transpose()?;
        let policies = Policies {
            by_role,
            ready_name: self.names[0]
                .as_deref()
                .map_or(by_role[0].name().into(), normalise),
            ready_is_default: self.names[0].is_none()
                && settings.is_none_or(|settings| settings.ready.is_none()),
            params,
            slice: slice
                .or(settings.and_then(|settings| settings.slice))
                .unwrap_or(DEFAULT_SLICE),
            cpus,
        };
        policies
            .check_cpus(scenario, self.own.unwrap_or_default())
            .map(|()| policies)
    }

    /// The policy of one kind: the one that is named, or else the crate's, or else the scenario's.
    fn pick(
        &self,
        role: PolicyRole,
        scenario: Option<&Scenario>,
        only_named: bool,
        cpus: usize,
    ) -> Result<Policy> {
        let written = scenario
            .map(|scenario| Policy::written(role, scenario, self.own))
            .transpose()?;
        let usual = written.flatten().unwrap_or(Policy::usual(role));
        if let Some(name) = &self.names[role as usize] {
            return Policy::named(role, name, self.own);
        }
        let Some(own) = self.own.filter(|_| !only_named && usual.is_stock()) else {
            return Ok(usual);
        };
        let will_do = |policy: &Policy| match policy {
            Policy::Own(Part::Balance) => cpus > 1 && usual.has(Property::Steals),
            Policy::Own(Part::Ready) => !usual.has(Property::BsdFormulas),
            // What is declared beside the lab's parts is used only by name.
            Policy::Declared(_) => own.is_bare,
            _ => true,
        };
        Ok(own.policies(role).find(will_do).unwrap_or(usual))
    }
}

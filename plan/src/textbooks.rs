//! The defaults that go with a kind of workload: those of textbooks for a table, and Linux's for rt-app.

use sched_core::{Layout, PolicyRole, declared::Unit};
use sched_locale::tr;
use sched_policies::Property;

use crate::{
    DEFAULT_SLICE, Policies, Request, Workload,
    compare::side,
    error::{Error, Result},
    names::Policy,
};

#[doc(hidden)]
impl Request {
    /// Whether a ready policy that is named goes by the distances between priorities.
    pub(crate) fn counts_priorities(&self) -> bool {
        let names = self.names[PolicyRole::Ready as usize]
            .iter()
            .chain(&self.other_ready);
        names
            .filter_map(|name| Policy::named(PolicyRole::Ready, side::policy_of(name), None).ok())
            .any(|ready| ready.has(Property::CountsPriorities))
    }

    /// The policies to run `workload` under. A process table gets the defaults of textbooks.
    pub fn for_workload(&self, workload: &Workload) -> Result<Policies> {
        let resolve = |request: &Self| request.resolve(Some(workload.scenario()), workload.units);
        let mut policies = resolve(self)?;
        let balance = policies.get(PolicyRole::Balance);
        if workload.prefers_one_queue
            && policies.cpus > 1
            && balance.is_stock()
            && self.names[PolicyRole::Balance as usize].is_none()
        {
            // A policy that cannot be shared keeps a queue for each CPU, and the answer's heading says so.
            let choosing_at_wake = Policy::stock(PolicyRole::Balance)
                .find(|balancer| balancer.has(Property::SelectsCpu) && policies.has_classes());
            let others = choosing_at_wake
                .map(|balancer| self.clone().policy(PolicyRole::Balance, balancer.name()));
            let mut wishes = [self.clone().with_layout(Layout::Shared)]
                .into_iter()
                .chain(others);
            policies = wishes
                .find_map(|request| resolve(&request).ok())
                .unwrap_or(policies);
        }
        if let Some(tick) = workload.fair_tick {
            self.tune_as_linux(&mut policies, tick);
        }
        if workload.is_table {
            self.for_table(policies, workload)
        } else {
            Ok(policies)
        }
    }

    /// The same for a run that is not one of a comparison, and so must have a use for all that is asked.
    pub fn for_one_run(&self, workload: &Workload) -> Result<Policies> {
        let policies = self.for_workload(workload)?;
        if !self.queues.is_empty() && !policies.get(PolicyRole::Ready).has(Property::HasQueues) {
            return Err(Error::Input(tr!(
                "--queues is for a multilevel queue; add --ready mlq"
            )));
        }
        Ok(policies)
    }

    /// Gives `policies` the settings of Linux 6.1's fair class that the user has not set. A tick is `tick` microseconds.
    fn tune_as_linux(&self, policies: &mut Policies, tick: u64) {
        // `get_update_sysctl_factor`
        let factor = u64::from(1 + policies.cpus.clamp(1, 8).ilog2());
        let ticks = |microseconds: u64| (factor * microseconds / tick).max(1);
        if self.slice.is_none() {
            policies.slice = ticks(750);
        }
        let own = policies.get(PolicyRole::Ready).params();
        let defaults = [("latency", 6_000), ("wakeup_granularity", 1_000)].into_iter();
        let defaults = defaults.filter(|(name, _)| own.iter().any(|param| param.name == *name));
        policies
            .params
            .splice(..0, defaults.map(|(name, time)| (name.into(), ticks(time))));
    }

    fn for_table(&self, mut policies: Policies, table: &Workload) -> Result<Policies> {
        let (ready, scale) = (
            policies.get(PolicyRole::Ready),
            table.units.ticks_per_unit(),
        );
        let lacks_end = table.has_unordered_priorities && ready.has(Property::UsesPriorities);
        if lacks_end && self.table.is_for_page {
            return Err(Error::Input(tr!(
                "books disagree on which priority is the best; choose one under “Runs first”"
            )));
        } else if lacks_end {
            return Err(Error::Input(tr!(
                "`{}` goes by priority, and books disagree on which end is urgent; add `--urgent low` if the smallest number runs first, or `--urgent high`",
                ready.name()
            )));
        } else if table.has_lost_gaps && ready.has(Property::CountsPriorities) {
            return Err(Error::Unsuitable(tr!(
                "it goes by how far apart priorities are, so name it with --ready {}",
                ready.name()
            )));
        }
        if self.slice.is_none() {
            policies.slice = if ready.has(Property::UnslicedInTextbooks) {
                0
            } else if ready.has(Property::UnitSliceInTextbooks) {
                scale
            } else {
                DEFAULT_SLICE * scale
            };
        }
        check_length(&policies, table)?;
        // These go first, so that what the user has set beats them.
        if ready.has(Property::KeepsPlaceInTextbooks)
            && (policies.slice == 0 || ready.has(Property::IgnoresSlice))
        {
            policies.params.insert(0, ("keep_place".into(), 1));
        }
        // A time that is left at its default is in the table's unit too.
        let times = ready
            .params()
            .iter()
            .filter(|param| param.unit == Unit::Ticks && scale > 1);
        policies.params.splice(
            ..0,
            times.filter_map(|param| Some((param.name.into(), param.default? * scale))),
        );
        Ok(policies)
    }
}

/// Refuses a table whose processes would take turns for longer than a run may.
fn check_length(policies: &Policies, table: &Workload) -> Result<()> {
    const MOST_SLICES: u64 = 100_000_000;
    let (ready, processes) = (
        policies.get(PolicyRole::Ready),
        table
            .scenario()
            .exercise()
            .map_or(&[][..], |exercise| &exercise.processes),
    );
    let work = processes.iter().map(|own| {
        own.bursts
            .iter()
            .fold(0, |sum: u64, &burst| sum.saturating_add(burst))
    });
    // The longest may have the CPU to itself, which takes no time to work out.
    let shared = work.clone().fold(0, u64::saturating_add) - work.max().unwrap_or(0);
    let takes_turns = ready.has(Property::BoundedWaiting)
        || ready.has(Property::FirstIn)
        || ready.has(Property::HasLevels)
        || ready.has(Property::UnitSliceInTextbooks);
    let is_sliced = takes_turns
        && !ready.has(Property::IgnoresSlice)
        && !policies.conventions().no_preempt
        && processes.len() > policies.cpus;
    match shared
        .checked_div(policies.slice)
        .filter(|&slices| is_sliced && slices > MOST_SLICES)
    {
        Some(slices) => Err(Error::Unsuitable(tr!(
            "that would take over {slices} time slices; give a longer slice, or the times in a larger unit"
        ))),
        None => Ok(()),
    }
}

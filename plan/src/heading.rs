//! The heading of an answer: the policy, and every convention on which books differ that bears on it.

use sched_core::{Layout, PolicyRole, declared::Unit};
use sched_locale::{tr, translated};
use sched_policies::{CONVENTIONS, Property, layout_of};
use sched_scenario::Script;
use sched_workloads::process_table::Urgent;

use crate::{AdmitFirst, Devices, Policies, Request, Workload, titles::title_of};

#[doc(hidden)]
impl Request {
    /// The policy and its slice, and then a phrase for each convention.
    pub fn heading(&self, workload: &Workload, policies: &Policies) -> (String, Vec<String>) {
        let (ready, conventions, units) = (
            policies.get(PolicyRole::Ready),
            policies.conventions(),
            workload.units,
        );
        let is_sliced = policies.slice > 0
            && policies.value_of("at_zero") == 0
            && !ready.has(Property::IgnoresSlice)
            && !conventions.no_preempt;
        let slice = if is_sliced {
            tr!(", slice {}", units.length(policies.slice))
        } else {
            String::new()
        };
        let may_preempt = !ready.has(Property::NeverPreempts) && !conventions.no_preempt;
        let is_in_turn = ready.has(Property::TakesTurns);
        let (balance, queues) = (
            policies.get(PolicyRole::Balance),
            self.queues
                .iter()
                .map(|queue| queue.shown(units).to_string()),
        );
        // Fair policies order threads by their accounts, and not by when they joined the queue.
        let has_equals =
            !ready.has(Property::SharesByNice) && !ready.has(Property::SharesByTickets);
        let uses_priorities = ready.has(Property::UsesPriorities);
        let has_one_queue =
            balance.is_stock() && layout_of::<Script>(balance.name()) == Layout::Shared;
        let program = workload.scenario().program();
        let mut jobs = (0..program.thread_count()).filter_map(|index| program.jobs(index));
        let has_implicit_deadlines = jobs.all(|[_, period, deadline]| period == deadline);
        let title = match title_of(ready) {
            Some(_) if ready.has(Property::FixedByDeadline) && has_implicit_deadlines => {
                Some(translated("rate monotonic"))
            }
            title => title,
        };
        let phrases = [
            (
                ready.has(Property::HasQueues) && !self.queues.is_empty(),
                tr!(
                    "the queues from the top are {}",
                    queues.collect::<Vec<String>>().join(", ")
                ),
            ),
            (
                uses_priorities && workload.urgent == Some(Urgent::Low),
                tr!("the smallest priority runs first"),
            ),
            (
                uses_priorities && workload.urgent == Some(Urgent::High),
                tr!("the largest priority runs first"),
            ),
            (!may_preempt, tr!("no preemption")),
            (
                may_preempt && has_equals && conventions.keep_place,
                tr!("a preempted process stays ahead of its equals"),
            ),
            (
                may_preempt
                    && has_equals
                    && !conventions.keep_place
                    && !is_in_turn
                    && !ready.has(Property::UnitSliceInTextbooks),
                tr!("a preempted process goes behind its equals"),
            ),
            (
                is_sliced && has_equals && policies.value_of("expired_first") == 0,
                tr!("one that arrives as a slice ends goes ahead of the one that ran"),
            ),
            (
                has_equals && !is_in_turn && workload.is_table,
                tr!("other ties go to the earlier arrival, then to the earlier row"),
            ),
            (
                policies.slice == 0 && is_in_turn && !ready.has(Property::IgnoresSlice),
                tr!("a slice of 0 never ends, so this is first come, first served"),
            ),
            (
                ready.has(Property::FixedByDeadline) && !has_implicit_deadlines,
                tr!("the shortest deadline runs first, and under `rms` the shortest period would"),
            ),
            (
                self.table.in_memory.is_some(),
                match (
                    self.table.in_memory.map_or(0, |places| places.get()),
                    self.table.admit_first,
                ) {
                    (places, AdmitFirst::Earliest) => {
                        tr!("{places} are in memory at most, and the earliest is admitted first")
                    }
                    (places, AdmitFirst::Shortest) => {
                        tr!("{places} are in memory at most, and the shortest is admitted first")
                    }
                    (places, AdmitFirst::MostUrgent) => tr!(
                        "{places} are in memory at most, and the best priority is admitted first"
                    ),
                },
            ),
            (
                workload.has_io && self.table.devices == Devices::One,
                tr!("I/O queues for one device"),
            ),
            (
                workload.has_io && self.table.devices == Devices::ByHeading,
                tr!("I/O queues for a device of each heading"),
            ),
            (
                workload.has_io && self.table.devices == Devices::Unlimited,
                tr!("I/O never queues, and each burst of CPU counts by itself"),
            ),
            (units.origin > 0, tr!("the time already waited counts")),
            (
                policies.cpus > 1 && has_one_queue,
                tr!("{} CPUs share one queue", policies.cpus),
            ),
            (
                policies.cpus > 1 && !has_one_queue,
                tr!(
                    "{} CPUs have a queue each, balanced by {}",
                    policies.cpus,
                    balance.name()
                ),
            ),
        ];
        let phrases = phrases
            .into_iter()
            .filter_map(|(applies, phrase)| applies.then_some(phrase));
        (
            format!(
                "{}{slice}{}",
                policies.ready_name,
                title.map(|title| tr!(": {title}")).unwrap_or_default()
            ),
            phrases.chain(self.settings(workload, policies)).collect(),
        )
    }

    /// Each parameter that bears on the run, as `name=value`.
    fn settings(&self, workload: &Workload, policies: &Policies) -> Vec<String> {
        let ready = policies.get(PolicyRole::Ready);
        let costs = CONVENTIONS.iter().filter(|param| param.unit == Unit::Ticks);
        let params = ready
            .params()
            .iter()
            .filter(|_| self.queues.is_empty() || !ready.has(Property::HasQueues))
            .chain(costs);
        let settings = params.flat_map(|param| {
            let given = policies
                .params
                .iter()
                .filter(|(name, _)| param.is_set_by(name))
                .map(|(name, value)| (name.as_str(), *value));
            // Of two with one name, the later counts.
            let values: std::collections::BTreeMap<&str, u64> = param
                .default
                .map(|value| (param.name, value))
                .into_iter()
                .chain(given)
                .collect();
            values
                .into_iter()
                .map(move |(name, value)| match param.unit {
                    Unit::Ticks => format!("{name}={}", workload.units.length(value)),
                    Unit::Number => format!("{name}={value}"),
                })
        });
        settings.collect()
    }
}

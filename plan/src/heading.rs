//! The heading of an answer: the policy, and every convention on which books differ that bears on it.

use sched_core::{Layout, PolicyRole, declared::Unit};
use sched_locale::tr;
use sched_policies::{CONVENTIONS, Property, layout_of};
use sched_scenario::Script;
use sched_workloads::process_table::Urgent;

use crate::{Policies, Request, Workload};

#[doc(hidden)]
impl Request {
    /// The policy and its slice, and then a phrase for each convention.
    pub fn heading(&self, workload: &Workload, policies: &Policies) -> (String, Vec<String>) {
        let (ready, conventions, units) = (
            policies.get(PolicyRole::Ready),
            policies.conventions(),
            workload.units,
        );
        let is_sliced =
            policies.slice > 0 && !ready.has(Property::IgnoresSlice) && !conventions.no_preempt;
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
                is_sliced && has_equals,
                tr!("one that arrives as a slice ends goes ahead of the one that ran"),
            ),
            (
                has_equals && !is_in_turn && workload.is_table,
                tr!("other ties go to the earlier arrival, then to the earlier row"),
            ),
            (
                workload.has_io,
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
            format!("{}{slice}", ready.name()),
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

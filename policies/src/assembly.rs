//! From the names of policies to a scheduler. Only schedlab's own parts use this.

use alloc::{boxed::Box, vec::Vec};

use sched_core::{Balancer, Layout, Mobility, PolicyChoice, PolicyRole, Scheduler, Sink, Thread};

use crate::{AnyBalancer, AnyPolicies, AnyReady, SelectError, Selection, tables};

/// How the stock balancer called `name` has its queues.
pub fn layout_of<T: Thread>(name: &str) -> Layout {
    AnyBalancer::<T>::named(name, &[]).map_or(Layout::Moving, |balancer| balancer.layout())
}

/// What the stock ready policy called `name` can do on several CPUs.
pub fn mobility_of<T: Thread>(name: &str) -> Mobility {
    AnyReady::<T>::named(name, &[]).map_or(Mobility::Rooted, |mut ready| Mobility::of(&mut ready))
}

/// The scheduler that `choice` asks for. `build` makes its policies, once for each CPU.
pub fn assemble<T: Thread, K: Sink>(
    choice: &PolicyChoice,
    build: &dyn Fn(&Selection) -> Result<AnyPolicies<T>, SelectError>,
    own_balancer: Option<AnyBalancer<T>>,
    sink: K,
) -> Result<Scheduler<T, AnyPolicies<T>, K>, SelectError> {
    let selection = Selection::from(choice);
    let scheduler = Scheduler::new(build(&selection)?, choice.slice, sink)
        .with_conventions(selection.conventions());
    if choice.cpus <= 1 {
        return Ok(scheduler);
    }
    let balancer = own_balancer.or_else(|| AnyBalancer::named(&choice.balance, &choice.params));
    let balancer = balancer
        .ok_or_else(|| SelectError::UnknownPolicy(PolicyRole::Balance, choice.balance.clone()))?;
    let queues: Result<Vec<AnyReady<T>>, SelectError> =
        (1..choice.cpus).map(|_| Ok(build(&selection)?.0)).collect();
    let hand_over = tables::hand_over_for(scheduler.ready_queue());
    Ok(scheduler
        .with_cpus(queues?, Box::new(balancer), selection.value_of("migration"))
        .sharing_tables(hand_over))
}

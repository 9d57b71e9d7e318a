//! Times one queue at one size: `bench ready|sleep NAME SIZE`. schedlab compiles this beside a user's crate.

#[allow(dead_code)]
#[path = "../../benches/src/queues.rs"]
mod queues;

use std::{env, process, time::Duration};

use criterion::Criterion;
use queues::{CLASSES, Group, tick_and_requeue, wake_and_sleep};
use sched_core::{
    ReadyQueue, SleepQueue,
    conformance::TestThread,
    declared::{Declaration, Values, Visitor},
};
use sched_policies::Selection;

const NAME: &str = "queue";

fn sleep(group: &mut Group<'_>, size: usize, queue: impl SleepQueue<TestThread>) {
    if !queue.blocks() {
        // It has no queue, and so no result.
        process::exit(0);
    }
    wake_and_sleep::<true>(group, NAME, size, queue);
}

/// Times the declared policy of one kind and name, as its own type, and exits.
struct Timer<'a, 'g> {
    group: &'a mut Group<'g>,
    wanted: (&'a str, &'a str),
    size: usize,
}

impl Visitor<TestThread> for Timer<'_, '_> {
    fn ready<P: ReadyQueue<TestThread>>(&mut self, row: &Declaration, make: fn(&Values) -> P) {
        if self.wanted == ("ready", row.name) {
            tick_and_requeue(self.group, NAME, self.size, CLASSES, make(&[]));
            process::exit(0);
        }
    }

    fn sleep<P: SleepQueue<TestThread>>(&mut self, row: &Declaration, make: fn(&Values) -> P) {
        if self.wanted == ("sleep", row.name) {
            sleep(self.group, self.size, make(&[]));
            process::exit(0);
        }
    }
}

fn main() {
    let [_, kind, name, size]: [String; 4] = Vec::from_iter(env::args())
        .try_into()
        .expect("three arguments");
    let size: usize = size.parse().expect("a size");
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(150))
        .measurement_time(Duration::from_millis(500))
        .sample_size(10)
        .nresamples(2_000);
    let group = &mut criterion.benchmark_group(NAME);
    #[cfg(feature = "declared")]
    own::schedlab_policies(&mut Timer {
        group,
        wanted: (&kind, &name),
        size,
    });
    let stock = |selection: Selection| selection.build::<TestThread>().expect("a stock policy");
    match (kind.as_str(), name.as_str()) {
        #[cfg(feature = "lab")]
        ("ready", "custom") => tick_and_requeue(group, NAME, size, CLASSES, own::Ready::default()),
        #[cfg(feature = "lab")]
        ("ready", "custom-mlfqs") => {
            tick_and_requeue(group, NAME, size, CLASSES, own::Mlfqs::default())
        }
        ("ready", _) => tick_and_requeue(
            group,
            NAME,
            size,
            CLASSES,
            stock(Selection::default().ready(&name)).0,
        ),
        #[cfg(feature = "lab")]
        (_, "custom") => sleep(group, size, own::Sleep::default()),
        _ => sleep(group, size, stock(Selection::default().sleep(&name)).1),
    }
}

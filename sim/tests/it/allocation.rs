//! What allocates, by a counting allocator.

use allocation_counter::measure;
use sched_core::{PolicyRole, Scheduler};
use sched_policies::policies;
use sched_scenario::{Interpreter, Next, Scenario, builtin};
use sched_sim::Selection;
use sched_trace::Run;

use crate::{random, thread};

/// The allocations in creating threads, and those in everything else.
fn allocations(scenario: &Scenario, selection: &Selection) -> (u64, u64) {
    let mut scheduler = Scheduler::new(selection.build().unwrap(), 4, ());
    let mut interpreter = Interpreter::new(scenario.program().clone());
    let (mut creating, mut otherwise, mut ended) = (0, 0, false);
    while !ended {
        let mut creates = false;
        otherwise += measure(|| match interpreter.step(&mut scheduler) {
            Next::Step(_) => {}
            Next::Tick => interpreter.tick(&mut scheduler),
            Next::Create => creates = true,
            Next::End => ended = true,
        })
        .count_total;
        if creates {
            let now = scheduler.now();
            creating += measure(|| {
                ended = matches!(
                    interpreter.create(&mut scheduler, interpreter.new_thread(now)),
                    Next::End
                )
            })
            .count_total;
        }
    }
    (creating, otherwise)
}

#[test]
fn only_creating_a_thread_allocates() {
    let cancels = thread(
        "waiter",
        "count = 40",
        "repeat 30; down s timeout 50 + i * 7 % 31; end",
    ) + &thread("giver", "", "repeat 900; up s; work 1; end");
    let texts = (0..12)
        .map(random::scenario)
        .chain([cancels, builtin::find("mlfqs-nice-10").unwrap().text.into()]);
    for scenario in texts.map(|text| Scenario::parse("test", &text).unwrap()) {
        for (ready, sleep) in policies(PolicyRole::Ready).iter().flat_map(|ready| {
            policies(PolicyRole::Sleep)
                .iter()
                .map(move |sleep| (ready.name, sleep.name))
        }) {
            let (creating, otherwise) = allocations(
                &scenario,
                &Selection::default()
                    .ready(ready)
                    .sleep(sleep)
                    .param("real_time", if sleep == "wheel" { 25 } else { 0 }),
            );
            assert!(
                creating > 0 && otherwise == 0,
                "{ready}, {sleep}: {otherwise} allocations in\n{}",
                scenario.source().text()
            );
        }
    }
}

fn peak_bytes(threads: u32, rounds: u32) -> u64 {
    let text = thread(
        "t",
        &format!("count = {threads}"),
        &format!("repeat {rounds}; work 1; say hello; sleep 3; end"),
    );
    let scenario = Scenario::parse("test", &text).unwrap();
    let policies = Selection::default().ready("bitmap").build().unwrap();
    measure(|| sched_sim::run(scenario.program(), policies, 4, Run::new(&scenario))).bytes_max
}

#[test]
fn memory_grows_with_the_threads_and_not_with_the_length_of_a_run() {
    assert_eq!(peak_bytes(20, 10), peak_bytes(20, 10_000));
    assert!(peak_bytes(2_000, 10) > peak_bytes(20, 10));
}

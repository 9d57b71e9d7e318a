//! The points on which books differ. Each chart is worked out from the rule.

use sched_core::PolicyRole;
use sched_policies::policies;

use crate::{simulate, thread};

#[test]
fn without_preemption_every_policy_lets_a_thread_finish() {
    let jobs = [
        thread("long", "priority = 1; nice = 20", "work 30"),
        thread(
            "urgent",
            "start = 1; priority = 60; deadline = 3; nice = -20",
            "work 2",
        ),
    ];
    for ready in policies(PolicyRole::Ready) {
        let chart = simulate(&format!("ready={} slice=1 no_preempt=1", ready.name), &jobs).chart();
        assert_eq!(chart, "0".repeat(30) + "11", "{}", ready.name);
    }
}

#[test]
fn a_preempted_thread_can_keep_its_place_and_the_rest_of_its_slice() {
    let jobs = [
        thread("equal", "count = 2", "work 6"),
        thread("urgent", "start = 1; priority = 60", "work 2"),
    ];
    assert_eq!(simulate("", &jobs).chart(), "02211110000110");
    assert_eq!(simulate("keep_place=1", &jobs).chart(), "02200011110011");
}

#[test]
fn a_switch_can_cost_ticks_that_are_nobodys() {
    let jobs = [thread("t", "count = 2", "work 6")];
    let finish = |flags| simulate(flags, &jobs).metrics.ticks;
    assert_eq!(finish("ready=fifo"), 12);
    assert_eq!(finish("ready=fifo switch=2"), 12 + 3 * 2);
    assert_eq!(finish("ready=fifo switch=2 idle_switch=1"), 12 + 4 * 2);
    assert_eq!(finish("ready=fcfs switch=2"), 12 + 2);
    let alone = [thread("t", "", "work 12")];
    assert_eq!(simulate("ready=fifo switch=2", &alone).metrics.ticks, 12);
}

#[test]
fn each_level_of_mlfq_can_have_its_own_slice_and_allotment() {
    let busy = [thread("t", "count = 2", "work 10")];
    let flags = "ready=mlfq slice0=1 allotment0=2 slice1=3 slice2=4";
    assert_eq!(simulate(flags, &busy).chart(), "01010001110000111101");
}

//! A real-time class above each ready policy.

use sched_core::PolicyRole;
use sched_policies::policies;

use crate::{cpus::simulate_on, random, simulate, thread};

#[test]
fn the_normal_class_shares_what_is_left_as_if_it_were_alone() {
    let normal = [
        thread("a", "priority = 0", "work 60"),
        thread("b", "priority = 0; nice = 5", "work 60"),
    ];
    let real_time = thread(
        "r",
        "priority = 9; start = 5",
        "repeat 6; work 3; sleep 8; end",
    );
    let run = simulate("ready=cfs real_time=1", &[normal.concat(), real_time]);
    assert_eq!(run.metrics.wake_latency.unwrap().max, 0);
    // Weights of 1024 and 335 give `b` 15 ticks of the first 60, to within one turn of 8.
    let turns_of_b = run.chart().replace('2', "")[..60].matches('1').count();
    assert!(turns_of_b.abs_diff(15) <= 8, "{}", run.chart());
}

#[test]
fn each_real_time_thread_has_its_own_slice() {
    let parts = [
        thread("normal", "priority = 0", "work 1"),
        thread("fifo", "priority = 9; count = 2", "work 5"),
        thread(
            "rr",
            "priority = 5; count = 2; real_time_slice = 3",
            "work 4",
        ),
    ];
    assert_eq!(
        simulate("ready=eevdf slice=1 real_time=1", &parts).chart(),
        "1111122222333444340"
    );
}

#[test]
fn a_donation_takes_a_holder_into_the_class_and_out_again() {
    let parts = [
        thread(
            "holder",
            "priority = 0",
            "acquire l; work 4; release l; work 2",
        ),
        thread("middle", "priority = 5; start = 1", "work 3"),
        thread(
            "high",
            "priority = 9; start = 2",
            "acquire l; work 1; release l",
        ),
    ];
    for ready in ["cfs", "eevdf", "fifo"] {
        assert_eq!(
            simulate(&format!("ready={ready} real_time=1"), &parts).chart(),
            "0100021100",
            "{ready}"
        );
    }
}

#[test]
fn no_policy_loses_a_thread_under_a_real_time_class() {
    for (ready, seed) in policies(PolicyRole::Ready)
        .iter()
        .flat_map(|ready| (0..40).map(move |seed| (ready.name, seed)))
    {
        let flags = format!("ready={ready} real_time=25 keep_place={}", seed % 2);
        let run = simulate_on(
            1 + seed as usize % 3,
            ["wake-idle", "weighted"][seed as usize / 2 % 2],
            &flags,
            &[random::scenario(seed)],
        );
        assert!(
            !run.ending.contains("policy") && !run.ending.contains("records"),
            "{flags}, seed {seed}: {}",
            run.ending
        );
    }
}

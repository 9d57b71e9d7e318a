//! Runs that end in a fault, a deadlock or a limit.

use crate::{simulate, thread};

#[test]
fn a_huge_sleep_that_needs_every_tick_is_given_up_early() {
    for flags in ["ready=mlfqs", "sleep=countdown", "sleep=busy-wait"] {
        let ending = simulate(flags, &[thread("a", "", "sleep 1099511627776")]).ending;
        assert!(
            ending.starts_with(
                "limit: at tick 65536, the run needs more than 250000000 timer interrupts"
            ),
            "{ending}"
        );
        assert_eq!(
            simulate(flags, &[thread("a", "", "sleep 200000")])
                .metrics
                .outcome,
            "finished"
        );
    }
    let once_the_ticks_can_be_jumped = [
        thread("a", "", "work 65536; sleep 1099511627776"),
        thread("b", "", "work 1099511627776"),
    ];
    assert_eq!(
        simulate("sleep=wheel", &once_the_ticks_can_be_jumped)
            .metrics
            .outcome,
        "finished"
    );
}

#[test]
fn misuse_is_a_fault_that_names_the_thread_and_the_lock() {
    for (steps, message) in [
        ("release a", "t released lock a, which it does not hold"),
        (
            "acquire a; acquire a",
            "t acquired lock a, which it already holds",
        ),
        (
            "acquire a",
            "t exited while holding lock a; release it first",
        ),
        ("wait c a", "t waited on a condition without holding lock a"),
        (
            "signal c a",
            "t signalled a condition without holding lock a",
        ),
        (
            "broadcast c a",
            "t signalled a condition without holding lock a",
        ),
        (
            "set_priority 64 + i",
            "t cannot take the step on line 6: 64 is out of range: it must be from 0 to 63",
        ),
        (
            "sleep 1 / i",
            "t cannot take the step on line 6: division by zero",
        ),
    ] {
        assert_eq!(
            simulate("", &[thread("t", "", &format!("work 2; {steps}"))]).ending,
            format!("fault: at tick 2, {message}")
        );
    }
}

#[test]
fn deadlock_waits_for_the_last_arrival() {
    let stuck = thread("stuck", "", "down s");
    assert_eq!(
        simulate("", &[stuck.clone(), thread("late", "start = 9", "up s")])
            .metrics
            .outcome,
        "finished"
    );
    let ending = simulate(
        "",
        &[
            stuck,
            thread("late", "start = 9", ""),
            thread("never", "start = 'spawn'", "up s"),
        ],
    )
    .ending;
    assert_eq!(
        ending,
        "deadlock: at tick 9, nothing can wake the threads that remain\n  stuck waits for semaphore s"
    );
}

#[test]
fn runs_end_at_their_limits() {
    let ending = |limits: &str, steps: &str| {
        simulate("", &[format!("{limits}\n"), thread("t", "", steps)]).ending
    };
    assert!(
        ending("", "repeat 1000000000000; end")
            .starts_with("limit: at tick 0, 2000064 steps have passed with no time between them")
    );
    assert!(
        ending("limits.steps_per_tick = 9", "work 3; repeat 99; yield; end")
            .starts_with("limit: at tick 3, 9 steps")
    );
    assert!(
        ending("limits.ticks = 70", "sleep 100")
            .starts_with("limit: the clock has reached tick 70")
    );
    assert!(
        ending("", "repeat 3; sleep 9223372036854775807; end")
            .starts_with("limit: the clock has reached tick 9223372036854775807")
    );
}

//! The scheduling rules of the scenario reference, in its order.

use crate::{simulate, thread};

#[test]
fn steps_of_no_length_do_not_even_yield() {
    let idle_steps =
        "work 0; work_until 0; sleep 0; sleep -5; sleep_until 0; sleep_until -1; say first";
    for sleep in ["heap", "busy-wait"] {
        let run = simulate(
            &format!("sleep={sleep}"),
            &[thread("a", "", idle_steps), thread("b", "", "say second")],
        );
        assert_eq!(run.said, ["a: first", "b: second"]);
        assert_eq!((run.metrics.ticks, run.metrics.switches), (0, 3));
    }
}

#[test]
fn work_until_ends_with_the_clock_whoever_had_the_cpu() {
    let run = simulate(
        "",
        &[
            thread("a", "", "work_until 5; say {now}"),
            thread("b", "", "work 4"),
        ],
    );
    assert_eq!(
        (run.chart().as_str(), &run.said[..]),
        ("00001111", &["a: 8".to_owned()][..])
    );
}

#[test]
fn all_that_start_at_zero_are_ready_before_the_first_pick() {
    let run = simulate(
        "",
        &[
            thread("low", "priority = 1", "say hello"),
            thread("high", "priority = 2", "say hello"),
        ],
    );
    assert_eq!(run.said, ["high: hello", "low: hello"]);
}

#[test]
fn on_one_tick_timers_end_in_the_order_they_began_and_then_threads_arrive() {
    let threads = [
        thread("arrives", "start = 5", "say 4"),
        thread("late", "", "sleep 2; sleep 3; say 3"),
        thread("waits", "", "down s timeout 5; say 1"),
        thread("sleeps", "", "sleep_until 5; say 2"),
    ];
    assert_eq!(
        simulate("", &threads).said,
        ["waits: 1", "sleeps: 2", "late: 3", "arrives: 4"]
    );
}

#[test]
fn work_that_ends_on_a_tick_goes_on_before_a_higher_arrival() {
    let run = simulate(
        "",
        &[
            thread("low", "", "work 2; say on; work 1; say done"),
            thread("high", "priority = 40; start = 2", "say here"),
        ],
    );
    assert_eq!(run.said, ["low: on", "high: here", "low: done"]);
}

#[test]
fn preemption_is_checked_after_the_listed_steps_only() {
    let after = |step: &str| {
        let steps = format!("acquire m; acquire other; work 2; {step}; say low; release m");
        let low = thread(
            "low",
            "",
            &steps.replace(
                "acquire other; ",
                if step == "release other" {
                    "acquire other; "
                } else {
                    ""
                },
            ),
        );
        let others = [
            thread("high", "priority = 40; start = 2", "say high"),
            thread("child", "start = 'spawn'; priority = 0", ""),
        ];
        simulate("", &["semaphores.s = 1\n".into(), low, others.concat()]).said[0].clone()
    };
    for step in [
        "spawn child",
        "release other",
        "up s",
        "signal c m",
        "broadcast c m",
        "set_priority 31",
        "set_nice 0",
        "work 1",
    ] {
        assert_eq!(after(step), "high: high", "{step}");
    }
    for step in ["down s", "sleep 0", "work 0", "repeat 2; end"] {
        assert_eq!(after(step), "low: low", "{step}");
    }
}

#[test]
fn a_preempted_thread_goes_behind_those_woken_on_that_tick() {
    let run = simulate(
        "",
        &[
            thread("sleeper", "", "sleep 4; work 1"),
            thread("a", "", "work 6"),
            thread("b", "", "work 1"),
        ],
    );
    assert_eq!(run.chart(), "11112011");
}

#[test]
fn picking_the_running_thread_is_no_switch_but_a_fresh_slice() {
    let run = simulate(
        "",
        &[
            thread("a", "", "work 3; yield; work 9"),
            thread("b", "start = 4", "work 1"),
        ],
    );
    assert_eq!(
        (run.chart().as_str(), run.metrics.switches),
        ("0000000100000", 4)
    );
}

#[test]
fn a_slice_keeps_its_phase_over_ticks_that_are_jumped() {
    let threads = [
        thread("a", "", "work 2000000000000"),
        thread("b", "start = 1000000000001", "say {now}"),
    ];
    assert_eq!(simulate("", &threads).said, ["b: 1000000000004"]);
}

#[test]
fn fifo_ignores_priority_and_never_expires_with_slice_zero() {
    let threads = [
        thread("a", "priority = 0", "work 6"),
        thread("b", "priority = 63", "work 2"),
    ];
    assert_eq!(simulate("ready=fifo", &threads).chart(), "00001100");
    assert_eq!(simulate("ready=fifo slice=0", &threads).chart(), "00000011");
}

#[test]
fn a_ready_thread_whose_priority_changes_goes_behind_its_new_equals() {
    let threads = [
        thread(
            "holder",
            "priority = 10",
            "acquire a; work 3; say holder; release a",
        ),
        thread("waiter", "priority = 20; start = 1", "acquire a; release a"),
        thread("equal", "priority = 20; start = 1", "say equal"),
    ];
    for ready in ["priority", "bitmap"] {
        assert_eq!(
            simulate(&format!("ready={ready}"), &threads).said,
            ["equal: equal", "holder: holder"]
        );
    }
}

#[test]
fn waiters_wake_by_the_ready_policy_and_the_longest_among_equals() {
    for (hold, wait, wake) in [
        ("acquire m", "acquire m; say up; release m", "release m"),
        ("", "down s; say up", "repeat 3; up s; end"),
        (
            "",
            "acquire m; wait c m; say up; release m",
            "acquire m; broadcast c m; release m",
        ),
    ] {
        let threads = [
            thread("main", "priority = 0", &format!("{hold}; sleep 5; {wake}")),
            thread(
                "w",
                "count = 3; start = 'i + 1'; priority = '20 + (i > 0)'",
                wait,
            ),
        ];
        assert_eq!(
            simulate("ready=fifo", &threads).said,
            ["w0: up", "w1: up", "w2: up"],
            "{wait}"
        );
        assert_eq!(
            simulate("", &threads).said,
            ["w1: up", "w2: up", "w0: up"],
            "{wait}"
        );
    }
}

#[test]
fn a_release_or_an_up_cannot_be_taken_back() {
    for (take, give) in [("acquire m", "release m"), ("down s", "up s")] {
        let greedy = thread(
            "greedy",
            "priority = 40",
            &format!("{take}; sleep 1; {give}; {take}; say again; {give}"),
        );
        let run = simulate(
            "",
            &[
                "semaphores.s = 1\n".into(),
                greedy,
                thread("waiter", "", &format!("{take}; say mine; {give}")),
            ],
        );
        assert_eq!(run.said, ["waiter: mine", "greedy: again"]);
    }
}

#[test]
fn a_chain_of_ten_thousand_carries_a_donation_there_and_back() {
    let threads = [
        thread(
            "root",
            "priority = 1",
            "acquire l0; sleep 10005; say {priority}; sleep 10; say {priority}; release l0",
        ),
        thread(
            "link",
            "count = 10000; priority = 2; start = 'i + 1'",
            "acquire l{i+1}; acquire l{i}; release l{i}; release l{i+1}",
        ),
        thread(
            "top",
            "priority = 60; start = 10002",
            "acquire l10000 timeout 5; release l10000",
        ),
    ];
    let run = simulate("", &threads);
    assert_eq!(
        (run.metrics.outcome, &run.said[..]),
        (
            "finished",
            &["root: 60".to_owned(), "root: 2".to_owned()][..]
        )
    );
}

#[test]
fn a_donation_is_withdrawn_even_from_a_deadlocked_cycle() {
    let threads = [
        thread("left", "priority = 10", "acquire a; sleep 1; acquire b"),
        thread("right", "priority = 11", "acquire b; sleep 1; acquire a"),
        thread(
            "high",
            "priority = 50; start = 2",
            "acquire a timeout 3; release a",
        ),
    ];
    let run = simulate("", &threads);
    for name in ["left ", "right"] {
        assert!(
            run.text.contains(&format!(
                "5  {name}   priority 50 -> 11 (donation withdrawn)"
            )),
            "{}",
            run.text
        );
    }
    assert!(run.ending.ends_with("left waits for lock b, held by right\n  right waits for lock a, held by left\n  cycle: left -> right -> left"));
}

#[test]
fn a_timed_out_acquire_skips_past_the_next_release_of_that_lock() {
    let holder = thread("holder", "", "acquire a; sleep 50; release a");
    let said = |steps: &str| {
        simulate("", &[holder.clone(), thread("t", "", steps)])
            .said
            .concat()
    };
    assert_eq!(
        said("acquire a timeout 2; acquire b; release b; say no; release a; say {now}"),
        "t: 2"
    );
    assert_eq!(
        said("acquire a timeout 2; repeat 1000000000; work 1; end; release a; say {now}"),
        "t: 2"
    );
    assert_eq!(
        said("repeat 2 as k; acquire a timeout 30; say has it; release a; say {k} at {now}; end"),
        "t: 0 at 30t: has itt: 1 at 50"
    );
    assert_eq!(said("acquire a timeout 2; say never"), "");
}

#[test]
fn a_timed_out_wait_takes_its_lock_again() {
    let threads = [
        thread(
            "a",
            "",
            "acquire m; wait c m timeout 2; say {now}; release m",
        ),
        thread("b", "", "acquire m; sleep 7; release m"),
    ];
    for sleep in ["heap", "busy-wait"] {
        assert_eq!(simulate(&format!("sleep={sleep}"), &threads).said, ["a: 7"]);
    }
}

#[test]
fn a_poller_burns_the_tick_on_its_second_pick() {
    let threads = [
        thread("a", "", "sleep 5; say {now}"),
        thread("b", "", "sleep 3"),
    ];
    let run = simulate("sleep=busy-wait", &threads);
    assert_eq!(
        (
            run.chart().as_str(),
            run.metrics.idle_ticks,
            run.metrics.polling_ticks
        ),
        ("01000", 0, 5)
    );
    assert_eq!(run.said, ["a: 5"]);
    assert_eq!(simulate("", &threads).chart(), ".....");
}

#[test]
fn a_huge_sleep_is_jumped_over_by_every_policy_that_needs_no_ticks() {
    for ready in [
        "fifo", "priority", "bitmap", "srtf", "stride", "eevdf", "edf",
    ] {
        for sleep in ["heap", "wheel", "sorted-list"] {
            let run = simulate(
                &format!("ready={ready} sleep={sleep}"),
                &[thread("a", "", "work 1; sleep 1099511627776; say {now}")],
            );
            assert_eq!(run.said, ["a: 1099511627777"], "{ready} {sleep}");
        }
    }
}

#[test]
fn a_thread_spawned_again_is_a_new_one() {
    let threads = [
        thread("main", "nice = 7", "repeat 2; spawn child; end"),
        thread("child", "start = 'spawn'", "say nice {nice}"),
    ];
    assert_eq!(
        simulate("", &threads).said,
        ["child: nice 7", "child#2: nice 7"]
    );
}

#[test]
fn arithmetic_has_the_usual_precedence() {
    let steps = "repeat 2 as k; say {2 + 3 * (i + k)} {-7 / 2} {-7 % 3} {min(k, 0) - -1} {k >= 1} {{k}} # not said; end";
    assert_eq!(
        simulate("", &[thread("t{i + 5}", "count = 1", steps)]).said,
        ["t5: 2 -4 2 1 0 {k}", "t5: 5 -4 2 1 1 {k}"]
    );
}

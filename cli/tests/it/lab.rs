//! The lab's cases pass where they should and fail where they should, on both machines.

use crate::support::{Desk, MACHINES};

#[test]
fn the_defaults_pass_everything() {
    for machine in MACHINES {
        let done = Desk::new()
            .run(&format!("check --machine {machine}"))
            .exits(0);
        assert!(
            done.cases("pass").len() == 27
                && done.out.ends_with("\nAll 27 tests passed.\n")
                && done.out.lines().count() == 28
        );
    }
    Desk::new()
        .run("check --extra")
        .exits(0)
        .says("All 40 tests passed.");
}

#[test]
fn pintos_as_handed_out_passes_seven_and_never_idles() {
    let desk = Desk::new();
    for machine in MACHINES {
        let flags = format!("--ready fifo --sleep busy-wait --locks plain --machine {machine}");
        let done = desk
            .run(&format!("check {flags}"))
            .exits(1)
            .says("20 of 27 tests failed.");
        let passing = [
            "alarm-single",
            "alarm-multiple",
            "alarm-simultaneous",
            "alarm-zero",
            "alarm-negative",
            "mlfqs-fair-2",
            "mlfqs-fair-20",
        ];
        assert_eq!(done.cases("pass"), passing);
        for case in passing {
            assert_eq!(
                desk.run(&format!("run {case} --format json {flags}"))
                    .json()["idle_ticks"],
                0,
                "{case}"
            );
        }
    }
}

#[test]
fn the_first_step_fails_only_alarm_priority_and_shows_both_orders() {
    for machine in MACHINES {
        let done = Desk::new()
            .run(&format!(
                "check alarm --ready fifo --sleep countdown --locks plain --machine {machine}"
            ))
            .exits(1);
        assert_eq!(done.cases("FAIL"), ["alarm-priority"]);
        done.says("expected                    actual")
            .says(">  1  t5: awake with priority 30  t0: awake with priority 25");
    }
}

#[test]
fn without_donation_exactly_the_donation_cases_fail() {
    for machine in MACHINES {
        let done = Desk::new()
            .run(&format!("check --locks plain --machine {machine}"))
            .exits(1);
        assert!(
            done.cases("FAIL").len() == 7
                && done
                    .cases("FAIL")
                    .iter()
                    .all(|case| case.starts_with("priority-donate-")),
            "{}",
            done.out
        );
    }
}

#[test]
fn polling_never_idles_and_blocking_does_nothing_else() {
    for machine in MACHINES {
        for (sleep, idle) in [("busy-wait", 0), ("countdown", 550), ("heap", 550)] {
            let json = Desk::new().run(&format!("run alarm-multiple --ready fifo --sleep {sleep} --machine {machine} --format json")).exits(0).json();
            assert_eq!(
                (&json["ticks"], &json["idle_ticks"]),
                (&550.into(), &idle.into()),
                "{sleep} on {machine}"
            );
        }
    }
}

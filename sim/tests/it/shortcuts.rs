//! Each shortcut for speed or memory against the plain way of doing the same.

use allocation_counter::measure;
use sched_core::PolicyRole;
use sched_policies::{Selection, assemble, layout_of, mobility_of, policies};
use sched_scenario::{Interpreter, Next, Scenario, Script};

use crate::{cpus::choice, random, thread, watch};

#[test]
fn cpus_that_share_their_tables_give_the_same_trace_and_allocate_nothing() {
    let crowd = thread(
        "t",
        "count = 60; nice = 'i % 7 - 3'",
        "repeat 9; work 1 + i % 5; sleep i % 23; end",
    );
    let mut migrations = 0;
    for (ready, seed) in policies(PolicyRole::Ready)
        .iter()
        .flat_map(|ready| (0..24).map(|seed| (ready.name, seed)))
    {
        let balance = ["steal", "weighted", "static"][seed as usize % 3];
        if layout_of::<Script>(balance)
            .obstacle(mobility_of::<Script>(ready))
            .is_some()
        {
            continue;
        }
        let choice = choice(
            2 + seed as usize % 4,
            balance,
            &format!("ready={ready} interval=3"),
        );
        let parts = [if seed < 3 {
            crowd.clone()
        } else {
            random::scenario(seed)
        }];
        let [shared, apart] = [true, false].map(|shares| {
            watch(&parts, |program, viewed| {
                let scheduler = assemble(&choice, &Selection::build, None, viewed).unwrap();
                sched_sim::run_on(
                    program,
                    if shares {
                        scheduler
                    } else {
                        scheduler.sharing_tables(None)
                    },
                )
            })
        });
        assert_eq!(shared.text, apart.text, "{ready}, {seed}");
        migrations += shared.text.matches("is moved here").count();

        let scenario = Scenario::parse("test", &parts[0]).unwrap();
        let mut scheduler = assemble(&choice, &Selection::build, None, ()).unwrap();
        let mut interpreter = Interpreter::new(scenario.program().clone());
        let mut next = Next::Tick;
        while next != Next::End {
            let allocated = measure(|| {
                next = interpreter.step(&mut scheduler);
                if next == Next::Tick {
                    interpreter.tick(&mut scheduler);
                }
            });
            assert_eq!(allocated.count_total, 0, "{ready}, {seed}");
            if next == Next::Create {
                let new = interpreter.new_thread(scheduler.now());
                next = interpreter.create(&mut scheduler, new);
            }
        }
    }
    assert!(migrations > 1_000, "{migrations}");
}

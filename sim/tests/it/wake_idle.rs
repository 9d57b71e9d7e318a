//! The CPU that `wake-idle` gives each waking thread, worked out again from the events.

use std::collections::{BTreeMap, BTreeSet};

use sched_core::{Event, PolicyRole};
use sched_policies::policies;
use sched_trace::Item;

use crate::{cpus::simulate_on, random, thread};

#[test]
fn a_waking_thread_takes_an_idle_cpu_or_else_one_that_runs_a_lower_priority() {
    let mut moves = [0; 2];
    for seed in 0..300 {
        let (cpus, ready) = (
            2 + seed as u8 % 3,
            policies(PolicyRole::Ready)[seed / 3 % 20].name,
        );
        let load = thread(
            "load",
            "count = 3; priority = '10 * i'",
            "repeat 9; work 2 + i; sleep 3; end",
        );
        let run = simulate_on(
            cpus.into(),
            "wake-idle",
            &format!("ready={ready}"),
            &[random::scenario(seed as u64), load],
        );
        let (mut running, mut home, mut priority, mut runnable) = (
            BTreeMap::new(),
            BTreeMap::new(),
            BTreeMap::new(),
            BTreeSet::new(),
        );
        let events: Vec<Event> = run
            .recording
            .items()
            .filter_map(|(_, item)| {
                if let Item::Event(event) = item {
                    Some(event)
                } else {
                    None
                }
            })
            .collect();
        let mut cpu = 0;
        for (position, &event) in events.iter().enumerate() {
            match event {
                Event::OnCpu(number) => cpu = number,
                Event::Create {
                    thread,
                    priority: first,
                    ..
                } => _ = (priority.insert(thread, first), runnable.insert(thread)),
                Event::Priority { thread, to, .. } => _ = priority.insert(thread, to),
                Event::Assign { thread, to } => _ = home.insert(thread, to),
                Event::Switch { to: Some(to), .. } => _ = running.insert(cpu, to),
                Event::Switch { to: None, .. } => _ = running.remove(&cpu),
                Event::Sleep { .. } | Event::Block { .. } | Event::Exit => {
                    _ = runnable.remove(&running[&cpu])
                }
                Event::Wake { thread, .. } => {
                    let last: u8 = home[&thread];
                    let in_turn: Vec<u8> = (0..cpus).map(|step| (last + step) % cpus).collect();
                    let idle = in_turn.iter().find(|&cpu| {
                        !running.contains_key(cpu)
                            && runnable.iter().all(|other| home[other] != *cpu)
                    });
                    let runs = |cpu: &u8| running.get(cpu).map(|other| priority[other]);
                    let lower: Vec<&u8> = in_turn
                        .iter()
                        .filter(|cpu| runs(cpu).is_some_and(|its| its < priority[&thread]))
                        .collect();
                    let lowest = lower
                        .iter()
                        .copied()
                        .min_by_key(|cpu| runs(cpu))
                        .filter(|_| !lower.contains(&&last));
                    let taken = match events[position + 1] {
                        Event::Assign { thread: moved, to } if moved == thread => to,
                        _ => last,
                    };
                    assert_eq!(
                        taken,
                        *idle.or(lowest).unwrap_or(&last),
                        "seed {seed}, event {position}"
                    );
                    moves[usize::from(idle.is_some())] += usize::from(taken != last);
                    runnable.insert(thread);
                }
                _ => {}
            }
        }
        assert!(
            !run.ending.contains("policy"),
            "seed {seed}: {}",
            run.ending
        );
    }
    assert!(moves.iter().all(|&count| count > 100), "{moves:?}");
}

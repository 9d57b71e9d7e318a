//! What follows from the rules for several CPUs, tried on seeded scenarios.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use sched_core::{Event, PolicyChoice, PolicyRole, WakeCause};
use sched_policies::{Selection, assemble, layout_of, mobility_of, policies};
use sched_scenario::Script;
use sched_trace::Item;

use crate::{Simulated, random, simulate, thread, watch};

/// `flags` is as for `simulate`.
pub(crate) fn choice(cpus: usize, balance: &str, flags: &str) -> PolicyChoice {
    let mut choice = PolicyChoice {
        ready: "priority".into(),
        ready_is_default: false,
        sleep: "heap".into(),
        locks: "inherit".into(),
        params: Vec::new(),
        slice: 4,
        cpus,
        balance: balance.into(),
    };
    for (name, value) in flags
        .split_whitespace()
        .map(|flag| flag.split_once('=').unwrap())
    {
        match name {
            "ready" => choice.ready = value.into(),
            "sleep" => choice.sleep = value.into(),
            "slice" => choice.slice = value.parse().unwrap(),
            _ => choice.params.push((name.into(), value.parse().unwrap())),
        }
    }
    choice
}

pub(crate) fn simulate_on(cpus: usize, balance: &str, flags: &str, parts: &[String]) -> Simulated {
    let choice = choice(cpus, balance, flags);
    watch(parts, |program, viewed| {
        sched_sim::run_on(
            program,
            assemble(&choice, &Selection::build, None, viewed).unwrap(),
        )
    })
}

/// How things stand while a tick passes, from the events alone.
#[derive(Clone, Default)]
struct Moment {
    tick: u64,
    /// By CPU.
    running: BTreeMap<u8, u64>,
    runnable: BTreeSet<u64>,
    priority: BTreeMap<u64, u8>,
    nice: BTreeMap<u64, i8>,
    home: BTreeMap<u64, u8>,
}

impl Moment {
    fn ready(&self) -> impl Iterator<Item = u64> {
        self.runnable
            .iter()
            .copied()
            .filter(|id| self.running.values().all(|running| running != id))
    }
}

fn moments(run: &Simulated) -> Vec<Moment> {
    let (mut all, mut now, mut cpu) = (Vec::new(), Moment::default(), 0);
    for (tick, item) in run.recording.items() {
        while now.tick < tick.0 {
            all.push(now.clone());
            now.tick += 1;
        }
        let Item::Event(event) = item else { continue };
        match event {
            Event::OnCpu(number) => cpu = number,
            Event::Create {
                thread,
                priority,
                nice,
                ..
            } => {
                now.runnable.insert(thread.0);
                now.priority.insert(thread.0, priority.get());
                now.nice.insert(thread.0, nice.get());
            }
            Event::Wake { thread, cause } if cause != WakeCause::Polled => {
                assert!(now.runnable.insert(thread.0))
            }
            Event::Sleep { polls: false, .. } | Event::Block { .. } | Event::Exit => {
                assert!(now.runnable.remove(&now.running[&cpu]))
            }
            Event::Switch { to: Some(id), .. } => {
                assert!(
                    now.ready().any(|ready| ready == id.0),
                    "{id:?} runs twice, or blocked"
                );
                assert!(now.home.get(&id.0).is_none_or(|&home| home == cpu));
                now.running.insert(cpu, id.0);
            }
            Event::Switch { to: None, .. } => drop(now.running.remove(&cpu)),
            Event::Priority { thread, to, .. } => drop(now.priority.insert(thread.0, to.get())),
            Event::Assign { thread, to } => drop(now.home.insert(thread.0, to)),
            _ => {}
        }
    }
    all
}

/// Threads that share nothing, in order of arrival. `keys` adds to those of each.
fn loners(rng: &mut Rng, count: usize, mut keys: impl FnMut(usize) -> String) -> Vec<String> {
    let mut start = 0;
    let loner = |index| {
        start += rng.u32(..3) * rng.u32(..20);
        let steps = format!(
            "repeat {}; work {}; sleep {}; end; work 1; say done at {{now}} {{recent_cpu}}",
            rng.u8(1..6),
            rng.u8(1..40),
            rng.u8(..9)
        );
        thread(
            &format!("t{index}"),
            &format!(
                "start = {start}; nice = {}; deadline = {}; {}",
                rng.i8(-6..6),
                rng.u8(1..200),
                keys(index)
            ),
            &steps,
        )
    };
    (0..count).map(loner).collect()
}

fn every_ready() -> impl Iterator<Item = &'static str> {
    policies(PolicyRole::Ready).iter().map(|policy| policy.name)
}

#[test]
fn under_static_each_cpu_is_as_if_alone() {
    for (ready, seed) in every_ready().flat_map(|ready| (0..25).map(move |seed| (ready, seed))) {
        let (rng, cpus, flags) = (
            &mut Rng::with_seed(seed),
            2 + seed as usize % 3,
            format!("ready={ready}"),
        );
        let threads = loners(rng, 12, |index| format!("priority = {}", index * 7 % 4));
        let mut together = simulate_on(cpus, "static", &flags, &threads).said;
        let share = |cpu| {
            threads
                .iter()
                .skip(cpu)
                .step_by(cpus)
                .cloned()
                .collect::<Vec<String>>()
        };
        let mut alone: Vec<String> = (0..cpus)
            .flat_map(|cpu| simulate(&flags, &share(cpu)).said)
            .collect();
        together.sort();
        alone.sort();
        assert_eq!(
            (together.len(), together),
            (12, alone),
            "{ready}, seed {seed}"
        );
    }
}

#[test]
fn under_global_the_highest_threads_run() {
    for seed in 0..400 {
        let (cpus, ready) = (
            2 + seed as usize % 4,
            ["priority", "bitmap"][seed as usize % 2],
        );
        let parts = match seed % 3 {
            0 => vec![random::scenario(seed)],
            _ => loners(&mut Rng::with_seed(seed), 10, |index| {
                format!("priority = {}", (index as u64 * 7 + seed) % 11)
            }),
        };
        for now in moments(&simulate_on(
            cpus,
            "global",
            &format!("ready={ready} keep_place={}", seed / 7 % 2),
            &parts,
        )) {
            let lowest = now.running.values().map(|id| now.priority[id]).min();
            assert_eq!(
                now.running.len(),
                cpus.min(now.runnable.len()),
                "seed {seed}, tick {}",
                now.tick
            );
            assert!(
                now.ready().all(|id| Some(now.priority[&id]) <= lowest),
                "seed {seed}, tick {}",
                now.tick
            );
        }
    }
}

#[test]
fn no_cpu_idles_beside_a_ready_thread_under_any_policies() {
    let mut migrations = 0;
    for (ready, seed) in every_ready().flat_map(|ready| (0..60).map(move |seed| (ready, seed))) {
        let (cpus, balance) = (
            2 + seed as usize % 4,
            ["steal", "weighted", "global"][seed as usize % 3],
        );
        let flags = format!(
            "ready={ready} interval=3 sleep={} migration={}",
            ["heap", "heap", "countdown", "wheel", "busy-wait"][seed as usize % 5],
            seed / 30
        );
        if layout_of::<Script>(balance)
            .obstacle(mobility_of::<Script>(ready))
            .is_some()
        {
            assert!(balance == "global" && !["fifo", "priority", "bitmap", "edf"].contains(&ready));
            continue;
        }
        let parts = if seed % 2 == 0 {
            vec![random::scenario(seed)]
        } else {
            loners(&mut Rng::with_seed(seed), 14, |index| {
                format!("priority = {}", index % 3)
            })
        };
        let run = simulate_on(cpus, balance, &flags, &parts);
        assert!(
            ["finished", "deadlock"].contains(&run.metrics.outcome),
            "{ready}, seed {seed}: {}",
            run.ending
        );
        let moments = moments(&run);
        for now in &moments {
            assert_eq!(
                now.running.len(),
                cpus.min(now.runnable.len()),
                "{ready}, seed {seed}, tick {}",
                now.tick
            );
            let outranks = |id: u64| {
                now.home
                    .get(&id)
                    .is_some_and(|home| now.priority[&id] > now.priority[&now.running[home]])
            };
            assert!(
                !["priority", "bitmap", "mlfqs", "mlfq"].contains(&ready)
                    || !now.ready().any(outranks),
                "{ready}, seed {seed}, tick {}",
                now.tick
            );
        }
        let idle = moments
            .iter()
            .map(|now| (cpus - now.running.len()) as u64)
            .sum();
        assert_eq!(
            (run.metrics.idle_ticks, run.metrics.idle_while_ready),
            (idle, Some(0)),
            "{ready}, seed {seed}"
        );
        migrations += run.metrics.migrations.unwrap();
    }
    assert!(migrations > 3000, "{migrations}");
}

#[test]
fn a_thread_runs_only_where_it_may_and_no_cpu_that_it_could_use_idles() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let allowed: Vec<Vec<u8>> = (0..12)
            .map(|_| rng.choose_multiple(0..4, 1 + seed as usize % 3))
            .collect();
        let threads = loners(rng, 12, |index| format!("cpus = {:?}", allowed[index]));
        for now in moments(&simulate_on(
            4,
            ["steal", "weighted", "wake-idle"][seed as usize % 3],
            "",
            &threads,
        )) {
            assert!(
                now.running
                    .iter()
                    .all(|(cpu, &id)| allowed[id as usize].contains(cpu)),
                "seed {seed}"
            );
            assert!(
                now.ready()
                    .flat_map(|id| &allowed[id as usize])
                    .all(|cpu| now.running.contains_key(cpu)),
                "seed {seed}, tick {}",
                now.tick
            );
        }
    }
}

#[test]
fn weighted_leaves_no_move_that_would_even_out_the_loads() {
    let weight = |nice: i8| [3121, 1024, 335][(nice / 5 + 1) as usize];
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let hog = |index| {
            thread(
                &format!("t{index}"),
                &format!("nice = {}", 5 * rng.i8(-1..=1)),
                "work 500",
            )
        };
        let run = simulate_on(
            3,
            "weighted",
            "ready=cfs",
            &(0..13).map(hog).collect::<Vec<String>>(),
        );
        for now in moments(&run).iter().take(300).step_by(10) {
            let load = |cpu: u8| {
                now.runnable
                    .iter()
                    .filter(|id| now.home[id] == cpu)
                    .map(|id| weight(now.nice[id]))
                    .sum::<i64>()
            };
            let least = (0..3).map(load).min().unwrap();
            assert!(
                now.ready()
                    .all(|id| weight(now.nice[&id]) >= load(now.home[&id]) - least),
                "seed {seed}, tick {}",
                now.tick
            );
        }
    }
}

#[test]
fn global_edf_misses_where_static_does_not() {
    for cpus in 2..=8 {
        let light =
            |index: usize| thread(&format!("light{index}"), "period = 100; jobs = 3", "work 2");
        let mut tasks: Vec<String> = (0..=cpus).map(light).collect();
        tasks[1] = thread("heavy", "period = 101; jobs = 3", "work 100");
        let misses = |balance| {
            simulate_on(cpus, balance, "ready=edf", &tasks)
                .metrics
                .missed_deadlines
        };
        assert!(misses("global") > 0 && misses("static") == 0, "{cpus}");
    }
}

/// `mover` runs on CPU 0 until `hog` comes there at tick 20, and goes to CPU 1 when that falls idle at 30.
fn pushed_aside(steps: &str) -> [String; 3] {
    [
        thread("mover", "", steps),
        thread("other", "cpus = [1]", "work 30"),
        thread(
            "hog",
            "start = 20; priority = 60; nice = -20; cpus = [0]",
            "work 200",
        ),
    ]
}

#[test]
fn moving_costs_ticks_that_are_not_work() {
    for cost in [0, 1, 7] {
        let run = simulate_on(
            2,
            "steal",
            &format!("migration={cost}"),
            &pushed_aside("work 25; say {now}"),
        );
        assert_eq!(
            (run.said, run.metrics.migrations),
            (vec![format!("mover: {}", 35 + cost)], Some(1))
        );
    }
}

#[test]
fn a_thread_that_moves_keeps_its_standing() {
    let said = |flags, steps| simulate_on(2, "steal", flags, &pushed_aside(steps)).said;
    assert_eq!(
        said("ready=mlfqs", "work 25; say {now} {recent_cpu}"),
        ["mover: 35 25.00"]
    );
    // With slices of 8, 16 and 32, it comes to the lowest level after 24 ticks of CPU, on whichever CPU.
    assert_eq!(
        said(
            "ready=mlfq slice=8",
            "work 23; say {priority}; work 1; say {priority}"
        ),
        ["mover: 62", "mover: 61"]
    );
    let family = [
        thread("parent", "", "work 9; spawn child"),
        thread("child", "start = 'spawn'", "say {recent_cpu}"),
    ];
    for balance in ["static", "steal"] {
        assert_eq!(
            simulate_on(2, balance, "ready=mlfqs", &family).said,
            ["child: 9.00"]
        );
    }
}

#[test]
fn a_donation_takes_effect_on_another_cpu_at_once() {
    let parts = [
        thread(
            "low",
            "priority = 10; cpus = [0]",
            "acquire l; work 10; release l",
        ),
        thread("medium", "priority = 30; start = 1; cpus = [0]", "work 40"),
        thread(
            "high",
            "priority = 50; start = 2; cpus = [1]",
            "acquire l; say {now}; release l",
        ),
    ];
    assert_eq!(simulate_on(2, "static", "", &parts).said, ["high: 11"]);
}

#[test]
fn under_one_queue_no_cpu_runs_a_thread_while_a_better_one_that_may_run_there_is_ready() {
    for seed in 0..400 {
        let (cpus, rng) = (2 + seed as usize % 4, &mut Rng::with_seed(seed));
        let allowed: Vec<Vec<usize>> = (0..10)
            .map(|_| {
                let mask = rng.u8(1..1 << cpus);
                (0..cpus).filter(|cpu| mask >> cpu & 1 == 1).collect()
            })
            .collect();
        let one = |index: usize| {
            let keys = format!(
                "start = {index}; priority = {}; cpus = {:?}",
                rng.u8(..6),
                allowed[index]
            );
            thread(
                &format!("t{index}"),
                &keys,
                &format!(
                    "repeat 3; work {}; sleep {}; end",
                    rng.u8(1..12),
                    rng.u8(1..9)
                ),
            )
        };
        let flags = format!(
            "ready={} keep_place={}",
            ["priority", "bitmap"][seed as usize % 2],
            seed / 7 % 2
        );
        let run = simulate_on(
            cpus,
            "global",
            &flags,
            &(0..10).map(one).collect::<Vec<_>>(),
        );
        assert_eq!(
            (run.metrics.outcome, run.metrics.idle_while_ready),
            ("finished", Some(0)),
            "seed {seed}"
        );
        for now in moments(&run) {
            let on = |cpu: &usize| {
                now.running
                    .iter()
                    .find(|(own, _)| usize::from(**own) == *cpu)
                    .map(|(_, id)| *id)
            };
            let is_placed =
                |cpu: usize| on(&cpu).is_none_or(|id| allowed[id as usize].contains(&cpu));
            let has_no_claim = |id: u64| {
                allowed[id as usize]
                    .iter()
                    .all(|cpu| on(cpu).map(|other| now.priority[&other]) >= Some(now.priority[&id]))
            };
            assert!(
                (0..cpus).all(is_placed) && now.ready().all(has_no_claim),
                "seed {seed}, tick {}",
                now.tick
            );
        }
    }
}

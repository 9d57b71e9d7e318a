//! Each metric, worked out again from the events by going through every tick of every thread.

use std::collections::BTreeMap;

use sched_core::{Event, ObjectKind, WakeCause};
use sched_scenario::Note;
use sched_trace::{Item, Spread};

use crate::{Simulated, cpus::simulate_on, random, simulate, thread};

#[derive(Default)]
struct Seen {
    is_runnable: bool,
    has_run: bool,
    has_exited: bool,
    /// Each is counted up in every tick until it is closed.
    response: u64,
    turnaround: u64,
    waiting: u64,
    work: u64,
    latency: Option<u64>,
    lock_wait: Option<u64>,
    /// For a periodic thread, when it started and the jobs that it has finished.
    jobs: Option<(u64, u64)>,
}

/// The mean, the three percentiles by nearest rank, and the maximum.
fn summary(mut times: Vec<u64>) -> Option<(f64, [u64; 4])> {
    times.sort();
    let rank = |thousandths: usize| times[(times.len() * thousandths).div_ceil(1000) - 1];
    (!times.is_empty()).then(|| {
        (
            times.iter().sum::<u64>() as f64 / times.len() as f64,
            [950, 990, 999, 1000].map(rank),
        )
    })
}

/// `is_periodic` says which of the file's threads have two jobs, 20 ticks apart. It returns how many waits were open at the end.
fn check(run: &Simulated, cpus: u64, is_periodic: &[bool], place: &str) -> usize {
    let (mut threads, mut running) = (Vec::<Seen>::new(), BTreeMap::<u8, usize>::new());
    let (mut latencies, mut lock_waits, mut now, mut cpu, mut switches, mut late) =
        (Vec::new(), Vec::new(), 0, 0, 0, 0);
    for (tick, item) in run.recording.items() {
        for _ in std::mem::replace(&mut now, tick.0)..tick.0 {
            for (id, thread) in threads.iter_mut().enumerate() {
                let is_on = running.values().any(|&other| other == id);
                thread.work += u64::from(is_on);
                thread.waiting += u64::from(thread.is_runnable && !is_on);
                thread.response += u64::from(!thread.has_run);
                thread.turnaround += u64::from(!thread.has_exited);
                thread
                    .latency
                    .iter_mut()
                    .chain(&mut thread.lock_wait)
                    .for_each(|open| *open += 1);
            }
        }
        let own = running.get(&cpu).copied();
        match item {
            Item::Note(Note::Declared(index)) => threads.push(Seen {
                is_runnable: true,
                jobs: is_periodic[index as usize].then_some((now, 0)),
                ..Seen::default()
            }),
            Item::Note(Note::JobDone(_)) => {
                let (start, done) = threads[own.unwrap()].jobs.as_mut().unwrap();
                *done += 1;
                late += u64::from(now > *start + 20 * *done);
            }
            Item::Event(Event::OnCpu(number)) => cpu = number,
            Item::Event(Event::Switch { to, .. }) => {
                switches += 1;
                running.remove(&cpu);
                if let Some(id) = to.map(|id| id.0 as usize) {
                    running.insert(cpu, id);
                    threads[id].has_run = true;
                    latencies.extend(threads[id].latency.take());
                }
            }
            Item::Event(event @ (Event::Sleep { .. } | Event::Block { .. } | Event::Exit)) => {
                let thread = &mut threads[own.unwrap()];
                (thread.is_runnable, thread.has_exited) = (false, event == Event::Exit);
                thread.lock_wait = matches!(event, Event::Block { on: Some(object), .. } if object.kind == ObjectKind::Lock).then_some(0);
            }
            Item::Event(Event::Wake { thread, cause }) => {
                assert_ne!(cause, WakeCause::Polled);
                let thread = &mut threads[thread.0 as usize];
                (thread.is_runnable, thread.latency) = (true, Some(0));
                lock_waits.extend(thread.lock_wait.take());
            }
            _ => {}
        }
    }
    let closed = latencies.len() + lock_waits.len();
    latencies.extend(threads.iter().filter_map(|thread| thread.latency));
    lock_waits.extend(threads.iter().filter_map(|thread| thread.lock_wait));
    let open = latencies.len() + lock_waits.len() - closed;
    let each = |figure: fn(&Seen) -> u64| threads.iter().map(figure).collect::<Vec<u64>>();
    let total = |figure: fn(&Seen) -> u64| each(figure).iter().sum::<u64>();
    let (metrics, reported) = (&run.metrics, |spread: Option<Spread>| {
        spread.map(|it| (it.mean, [it.p95, it.p99, it.p999, it.max]))
    });
    assert_eq!(
        [
            metrics.response,
            metrics.waiting,
            metrics.turnaround,
            metrics.wake_latency,
            metrics.lock_wait
        ]
        .map(reported),
        [
            each(|it| it.response),
            each(|it| it.waiting),
            each(|it| it.turnaround),
            latencies,
            lock_waits
        ]
        .map(summary),
        "{place}"
    );
    let releases = threads
        .iter()
        .filter_map(|thread| thread.jobs)
        .flat_map(|(start, done)| (done..2).map(move |job| start + 20 * job));
    let (overdue, pending): (Vec<u64>, Vec<u64>) = releases
        .filter(|&release| release <= now)
        .partition(|release| release + 20 <= now);
    assert_eq!(
        [
            metrics.work,
            metrics.idle_ticks,
            metrics.switches,
            metrics.never_ran,
            metrics.unfinished_threads,
            metrics.missed_deadlines,
            metrics.open_jobs
        ],
        [
            total(|it| it.work),
            now * cpus - total(|it| it.work),
            switches,
            total(|it| (!it.has_run).into()),
            total(|it| (!it.has_exited).into()),
            late + overdue.len() as u64,
            pending.len() as u64,
        ],
        "{place}"
    );
    let served: Vec<f64> = threads
        .iter()
        .map(|it| it.work as f64 / (it.work + it.waiting) as f64)
        .filter(|share| !share.is_nan())
        .collect();
    let jain = served.iter().sum::<f64>().powi(2)
        / (served.len() as f64 * served.iter().map(|share| share * share).sum::<f64>());
    assert!(
        metrics
            .fairness
            .map_or(jain.is_nan(), |fairness| (fairness - jain).abs() < 1e-9),
        "{place}"
    );
    open
}

#[test]
fn every_metric_of_a_run_that_is_cut_off_follows_from_its_events() {
    let (mut open, mut far_tails) = (0, 0);
    for seed in 0..400 {
        let (ready, cpus) = (
            ["priority", "cfs", "fifo", "mlfq", "eevdf"][seed as usize % 5],
            1 + seed % 3,
        );
        let mut text = format!(
            "limits.duration = {}\n{}",
            if seed % 40 == 7 { 6_000 } else { 3 + seed % 37 },
            random::scenario(seed)
        );
        if seed % 40 == 7 {
            text += &thread(
                "napper",
                "count = 9",
                "repeat 9999 as n; work 1 + (n * n % 401 == 4) * n % 53; sleep 1 + n * i % 19; end",
            );
        }
        let mut is_periodic: Vec<bool> = text
            .split("[[thread]]")
            .skip(1)
            .map(|table| table.contains("period"))
            .collect();
        is_periodic.resize(20, false);
        let run = simulate_on(cpus as usize, "steal", &format!("ready={ready}"), &[text]);
        open += check(&run, cpus, &is_periodic, &format!("seed {seed}"));
        far_tails += usize::from(
            run.metrics
                .wake_latency
                .is_some_and(|it| it.p95 < it.p99 && it.p99 < it.p999 && it.p999 < it.max),
        );
    }
    assert!(open > 100 && far_tails > 0, "{open} {far_tails}");
}

#[test]
fn a_sleeper_that_never_runs_again_has_waited_to_the_end() {
    let parts = [
        "limits.duration = 1000\n".into(),
        thread("hog", "priority = 40; start = 1", "work 2000"),
        thread("sleeper", "", "sleep 10; work 1"),
    ];
    for sleep in ["heap", "busy-wait"] {
        let metrics = simulate(&format!("sleep={sleep}"), &parts).metrics;
        assert_eq!(
            [metrics.wake_latency, metrics.waiting].map(|spread| spread.unwrap().max),
            [990; 2],
            "{sleep}"
        );
    }
}

#[test]
fn a_duration_does_not_hide_a_deadlock() {
    let run = simulate(
        "",
        &[
            "limits.duration = 1000\n".into(),
            thread("a", "", "work 7; down never"),
        ],
    );
    assert!(
        run.ending.starts_with("deadlock: at tick 7"),
        "{}",
        run.ending
    );
}

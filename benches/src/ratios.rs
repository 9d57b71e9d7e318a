//! Prints the medians that criterion has just saved in `CRITERION_HOME`, against their targets.

use std::{env, error::Error, fs, path::Path};

use sched_benches::{LOOPING_ROUNDS, LOOPING_THREADS, SIZES};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A group, ours, the peer, the largest ratio allowed, and the smallest size at which that holds.
const QUEUE_TARGETS: [(&str, &str, &str, f64, usize); 10] = [
    ("requeue", "fifo", "axsched-fifo", 1.0, 0),
    ("requeue", "bitmap", "axsched-fifo", 1.5, 0),
    ("tick", "eevdf", "axsched-cfs", 1.0, 0),
    ("tick", "eevdf-mixed", "axsched-cfs-mixed", 1.0, 0),
    ("tick", "cfs", "axsched-cfs", 1.0, 0),
    ("tick", "cfs-mixed", "axsched-cfs-mixed", 1.0, 0),
    ("requeue", "fifo-as-axsched", "axsched-fifo", 1.0, 0),
    ("tick", "cfs-as-axsched", "axsched-cfs", 1.0, 0),
    ("sleep", "heap", "binary-heap", 1.25, 0),
    ("sleep", "wheel", "binary-heap", 0.5, 1_024),
];

/// The benchmark's median in each round, in nanoseconds. One that has no rounds ran once.
fn rounds(benchmark: &str) -> Result<Vec<f64>> {
    let folder = Path::new(&env::var("CRITERION_HOME")?).join(benchmark);
    let read = |baseline: &str| -> Option<f64> {
        let estimates: serde_json::Value =
            serde_json::from_slice(&fs::read(folder.join(baseline).join("estimates.json")).ok()?)
                .ok()?;
        estimates["median"]["point_estimate"].as_f64()
    };
    let rounds: Vec<f64> = (1..)
        .map_while(|round| read(&format!("round-{round}")))
        .collect();
    if !rounds.is_empty() {
        return Ok(rounds);
    }
    Ok(vec![read("new").ok_or(format!(
        "{benchmark} has no result; run scripts/bench"
    ))?])
}

/// The least, the median and the greatest.
fn spread(values: impl IntoIterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    [0, values.len() / 2, values.len() - 1].map(|position| values[position])
}

fn row(
    work: String,
    times: String,
    [least, value, greatest]: [f64; 3],
    most: Option<f64>,
) -> Vec<String> {
    let verdict = most.map(|most| {
        format!(
            "<= {most}: {}",
            if value <= most { "met" } else { "MISSED" }
        )
    });
    vec![
        work,
        times,
        format!("{value:.3}"),
        format!("{least:.2} to {greatest:.2}"),
        verdict.unwrap_or_default(),
    ]
}

fn ratio(work: String, ours: &str, peer: &str, most: Option<f64>) -> Result<Vec<String>> {
    let (ours, peer) = (rounds(ours)?, rounds(peer)?);
    let ratios = spread(ours.iter().zip(&peer).map(|(ours, peer)| ours / peer));
    let ([_, ours, _], [_, peer, _]) = (spread(ours), spread(peer));
    let (scale, unit) = if peer < 1e5 { (1.0, "ns") } else { (1e6, "ms") };
    Ok(row(
        work,
        format!("{:.2} / {:.2} {unit}", ours / scale, peer / scale),
        ratios,
        most,
    ))
}

fn main() -> Result<()> {
    let mut rows = vec![
        ["work", "medians", "figure", "over the rounds", "target"]
            .map(String::from)
            .to_vec(),
    ];
    for (group, ours, peer, most, from) in QUEUE_TARGETS {
        for size in SIZES {
            let work = format!("{ours} / {peer} at {size}");
            rows.push(ratio(
                work,
                &format!("{group}/{ours}/{size}"),
                &format!("{group}/{peer}/{size}"),
                (size >= from).then_some(most),
            )?);
        }
    }
    for work in ["queue", "scenario"] {
        for (kind, most) in [("enum", Some(1.1)), ("dyn", None)] {
            rows.push(ratio(
                format!("{kind} / static, {work}"),
                &format!("dispatch-{work}/{kind}"),
                &format!("dispatch-{work}/static"),
                most,
            )?);
        }
    }
    rows.push(ratio(
        "100,000 / 10,000 threads".into(),
        "command/threads-100000",
        "command/threads-10000",
        Some(15.0),
    )?);
    rows.push(ratio(
        "unwatched dyn / static, scenario".into(),
        "dispatch-scenario/unwatched",
        "dispatch-scenario/static",
        None,
    )?);
    for name in ["default", "mlfq", "mlfqs"] {
        rows.push(ratio(
            format!("30,000 / 3,000 threads, {name}"),
            &format!("command/crowd-{name}-30000"),
            &format!("command/crowd-{name}-3000"),
            Some(15.0),
        )?);
    }
    rows.push(ratio(
        "a switch on 64 CPUs / on 4".into(),
        "command/cpus-64",
        "command/cpus-4",
        Some(3.0),
    )?);
    rows.push(row(
        "a hunt that finds nothing, seconds".into(),
        String::new(),
        spread(rounds("command/hunt")?).map(|time| time / 1e9),
        Some(2.0),
    ));
    let per_switch = spread(rounds("command/looping")?)
        .map(|time| time / (LOOPING_THREADS * LOOPING_ROUNDS) as f64);
    rows.push(row(
        "simulator, ns per switch".into(),
        format!("{:.1} million a second", 1e3 / per_switch[1]),
        per_switch,
        Some(100.0),
    ));
    for (machine, most) in [("sim", 0.1), ("qemu", 6.0)] {
        rows.push(row(
            format!("lab suite on {machine}, seconds"),
            String::new(),
            spread(rounds(&format!("command/suite-{machine}"))?).map(|time| time / 1e9),
            Some(most),
        ));
    }
    for (command, most) in [("check", 5.0), ("hunt", 15.0)] {
        rows.push(row(
            format!("{command} --pintos, compiling included, seconds"),
            String::new(),
            spread(rounds(&format!("command/{command}-pintos"))?).map(|time| time / 1e9),
            Some(most),
        ));
    }
    rows.push(ratio(
        "a check of KAIST's / of Stanford's".into(),
        "command/check-kaist",
        "command/check-pintos",
        Some(1.5),
    )?);
    rows.push(row(
        "the page, ms from a key to its redraw".into(),
        String::new(),
        spread(rounds("page-redraw")?).map(|time| time / 1e6),
        Some(50.0),
    ));
    print!("{}", sched_trace::table(&rows, 1));
    Ok(())
}

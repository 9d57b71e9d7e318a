//! Whole commands on solutions in C, compiling included.
//!
//! With `SCHEDLAB_CLASS`, it grades that many trees once. With `SCHEDLAB_EARLIER` too, it compares with that binary.

mod command;

use std::{
    collections::BTreeMap,
    env, fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use command::{grade, program, schedlab, scratch, timed};
use criterion::SamplingMode;

/// The text of each file of a tree, by its path.
type Tree = BTreeMap<String, String>;

fn right_tree() -> Tree {
    let solution = Path::new(env!("CARGO_MANIFEST_DIR")).join("../cli/tests/pintos");
    let files = [
        "devices/timer.c",
        "threads/thread.c",
        "threads/thread.h",
        "threads/synch.c",
        "threads/synch.h",
        "threads/choices.h",
        "threads/bsd.c",
    ];
    let read = |file: &str| {
        (
            file.into(),
            fs::read_to_string(solution.join(file)).expect("the solution is there"),
        )
    };
    files.map(read).into()
}

/// It has the mistakes that real ones have most.
fn wrong_tree() -> Tree {
    const MISTAKES: [&str; 6] = [
        "give_way(); /* to a sleeper */",
        "give_way(); /* after a change of nice */",
        "refresh(thread); /* for the waiters that remain */",
        "thread->recent = parent->recent;",
        "thread->priority = bsd_priority(thread);",
        "if (!list_empty(&condition->waiters))",
    ];
    let mut tree = right_tree();
    for gone in MISTAKES {
        let text = tree
            .values_mut()
            .find(|text| text.contains(gone))
            .expect(gone);
        *text = text.replace(gone, ";");
    }
    tree
}

fn kaist_tree() -> Tree {
    let flavours: toml::Table = include_str!("../../cli/tests/c-flavours.toml")
        .parse()
        .expect("it is TOML");
    let edits: Vec<[String; 3]> = flavours["kaist"]["edits"]
        .clone()
        .try_into()
        .expect("an edit has three texts");
    let mut tree = right_tree();
    for [file, old, new] in edits {
        let text = tree.entry(file).or_default();
        *text = text.replacen(&old, &new, 1);
    }
    let place = |file: String| {
        if file.ends_with(".h") {
            format!("include/{file}")
        } else {
            file
        }
    };
    tree.into_iter()
        .map(|(file, text)| (place(file), text))
        .collect()
}

/// Writes a copy of `tree` that no other is like, so that none is found in a cache, and returns its folder.
fn fresh(name: &str, tree: &Tree) -> String {
    let mut folder = String::new();
    let _ = fs::remove_dir_all(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
    for (file, text) in tree {
        let path = scratch(
            &format!("{name}/{file}"),
            &format!("{text}// {:?}\n", Instant::now()),
        );
        folder = path.trim_end_matches(file).into();
    }
    folder
}

/// The seconds until a hunt in `folder` prints its first finding.
fn until_first_finding(folder: &str) -> f64 {
    let began = Instant::now();
    let mut hunt = Command::new(program())
        .args(["hunt", "--pintos", folder])
        .stdout(Stdio::piped())
        .spawn()
        .expect("the binary runs");
    let lines = BufReader::new(hunt.stdout.take().expect("it is piped"))
        .lines()
        .map_while(Result::ok);
    let times: Vec<f64> = lines
        .filter(|line| line.starts_with("FAIL"))
        .map(|_| began.elapsed().as_secs_f64())
        .collect();
    hunt.wait().expect("it ends");
    *times.first().expect("the tree is wrong")
}

/// Prints the medians of two jobs that take turns, and their ratio.
fn compare(title: &str, rounds: usize, ours: impl Fn() -> f64, other: impl Fn() -> f64) {
    let (ours, other): (Vec<f64>, Vec<f64>) = (0..rounds).map(|_| (ours(), other())).unzip();
    let [ours, other] = [ours, other].map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[rounds / 2]
    });
    println!("{title}: {ours:.2} s / {other:.2} s = {:.2}", ours / other);
}

fn compare_with_earlier(earlier: &Path, class: &[String]) {
    let (now, right, wrong, kaist) = (program(), right_tree(), wrong_tree(), kaist_tree());
    let run = |program: &Path, command: &str, tree: &Tree| {
        timed(program, &[command, "--pintos", &fresh("tree", tree)])
    };
    // The kernels are built outside the measurement.
    for (program, tree) in [(earlier, &right), (&now, &right), (&now, &kaist)] {
        run(program, "check", tree);
    }
    for command in ["check", "hunt"] {
        compare(
            &format!("{command}, now and earlier"),
            5,
            || run(&now, command, &right),
            || run(earlier, command, &right),
        );
    }
    let check = || run(&now, "check", &right);
    compare(
        "the first finding, and a check",
        5,
        || until_first_finding(&fresh("tree", &wrong)),
        check,
    );
    compare(
        "a check of KAIST's, and of Stanford's",
        5,
        || run(&now, "check", &kaist),
        check,
    );
    compare(
        "grading, now and earlier",
        1,
        || grade(&now, "pintos", class),
        || grade(earlier, "pintos", class),
    );
}

fn main() {
    if let Some(size) = env::var("SCHEDLAB_CLASS")
        .ok()
        .and_then(|size| size.parse::<usize>().ok())
    {
        let class: Vec<String> = (0..size)
            .map(|number| fresh(&format!("trees/s{number}"), &wrong_tree()))
            .collect();
        return match env::var_os("SCHEDLAB_EARLIER") {
            Some(earlier) => compare_with_earlier(Path::new(&earlier), &class),
            None => println!(
                "`pintos` on {size} submissions: {:.0} s",
                grade(&program(), "pintos", &class)
            ),
        };
    }
    let mut criterion = sched_benches::criterion()
        .sample_size(10)
        .configure_from_args();
    let mut group = criterion.benchmark_group("command");
    group.sampling_mode(SamplingMode::Flat);
    for (command, flavour, tree) in [
        ("check", "pintos", right_tree()),
        ("hunt", "pintos", right_tree()),
        ("check", "kaist", kaist_tree()),
    ] {
        group.bench_function(format!("{command}-{flavour}"), |bencher| {
            schedlab(&["check", "alarm-zero", "--pintos", &fresh("tree", &tree)]);
            bencher.iter(|| schedlab(&[command, "--pintos", &fresh("tree", &tree)]))
        });
    }
    group.finish();
}

//! Runs the examples in the README and the manual.
//!
//! A block whose fence has `file=NAME` is written to that file. In a `console` block, each `$` line
//! is run, and the lines under it must appear in its output, in order; `...` stands for any lines.
//! `<!-- solve FILE -->` does the student's work on that file of `my-lab`, and `<!-- tree that … -->`
//! puts the solution in C with that mistake in `pintos/src`.

use std::fs;

use crate::support::{Desk, checkout};

fn solve(desk: &Desk, file: &str) {
    let answer = match file.split_once('/').unwrap() {
        ("src", "balance.rs") => "cli/tests/optional/balance.rs".into(),
        ("src", name) => format!("cli/tests/solution/{name}"),
        (_, name) => format!("cli/tests/c/solution/{name}"),
    };
    desk.write(
        &format!("my-lab/{file}"),
        fs::read(checkout().join(answer)).unwrap(),
    );
    match file {
        "src/ready.rs" => desk.edit(
            "my-lab/tests/contracts.rs",
            "= Order::Fifo",
            "= Order::Priority",
        ),
        "src/locks.rs" => desk.edit(
            "my-lab/tests/contracts.rs",
            "= Donates::Never",
            "= Donates::ThroughChains",
        ),
        _ => {}
    }
}

/// `folder` is where the page's last `cd` has led.
fn run_session(desk: &Desk, page: &str, block: &str, folder: &mut String) -> usize {
    let commands: Vec<&str> = block
        .strip_prefix("$ ")
        .expect("a console block begins with a command")
        .split("\n$ ")
        .collect();
    for (command, shown) in commands
        .iter()
        .map(|text| text.split_once('\n').unwrap_or((text, "")))
    {
        let done = desk.shell(&format!("exec 2>&1; cd ./{folder}; {command}"));
        if let Some(name) = command
            .strip_prefix("cd ")
            .filter(|name| !name.contains(' '))
        {
            *folder = name.into();
        }
        // A command may fail only if the page shows some of what it says, and be refused only if that is the error.
        let lines = || shown.lines().filter(|line| line.trim() != "...");
        let worst = if lines().any(|line| line.starts_with("error")) {
            2
        } else {
            lines().count().min(1) as i32
        };
        assert!(
            done.status <= worst,
            "{page}: `{command}` failed:\n{}",
            done.out
        );
        let mut printed = done.out.lines().map(str::trim_end);
        for line in lines() {
            assert!(
                printed.any(|printed| printed == line),
                "{page}: `{command}` does not print `{line}`:\n{:.6000}",
                done.out
            );
        }
    }
    commands.len()
}

fn pages() -> Vec<(String, String)> {
    let manual = fs::read_dir(checkout().join("docs"))
        .unwrap()
        .flatten()
        .map(|entry| format!("docs/{}", entry.file_name().display()));
    let names = manual
        .filter(|name| name.ends_with(".md"))
        .chain(["README.md".into(), "README.zh.md".into()])
        .chain(
            ["judge", "kernel-i386", "launch", "locale", "policies"]
                .map(|folder| format!("{folder}/README.md")),
        );
    names
        .map(|name| {
            (
                name.clone(),
                fs::read_to_string(checkout().join(name)).unwrap(),
            )
        })
        .collect()
}

#[test]
fn the_examples_do_what_they_show() {
    let mut commands = 0;
    for (page, text) in pages() {
        let (desk, mut folder) = (Desk::new(), String::new());
        for [prose, fenced] in text.split("```").collect::<Vec<_>>().as_chunks().0 {
            for rest in prose.split("<!-- solve ").skip(1) {
                solve(&desk, rest.split(' ').next().unwrap());
            }
            for rest in prose.split("<!-- tree that ").skip(1) {
                desk.wrong_tree("pintos/src", rest.split(" -->").next().unwrap());
            }
            let (fence, block) = fenced.split_once('\n').unwrap();
            match (fence, fence.split_once("file=")) {
                (_, Some((_, name))) => desk.write(name, block),
                ("console", _) => commands += run_session(&desk, &page, block, &mut folder),
                _ => assert!(
                    ["sh", "text"].contains(&fence),
                    "{page}: nothing runs a `{fence}` block"
                ),
            }
        }
    }
    assert!(commands > 25, "{commands}");
}

#[test]
fn the_links_lead_somewhere() {
    for (page, text) in pages() {
        for target in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|target| !target.contains("://"))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let mut path = checkout().join(&page);
            if !file.is_empty() {
                path.set_file_name(file);
            }
            assert!(path.exists(), "{page}: {target}");
            let anchor_of = |heading: &str| {
                let kept = |c: char| c.is_alphanumeric() || c == ' ' || c == '-';
                heading
                    .trim_start_matches('#')
                    .trim()
                    .to_lowercase()
                    .replace(|c| !kept(c), "")
                    .replace(' ', "-")
            };
            let has_heading = |text: String| {
                text.lines()
                    .any(|line| line.starts_with('#') && anchor_of(line) == anchor)
            };
            assert!(
                anchor.is_empty() || has_heading(fs::read_to_string(path).unwrap()),
                "{page}: {target}"
            );
        }
    }
}

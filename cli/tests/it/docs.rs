//! Runs the examples in the README and the manual.
//!
//! A block whose fence has `file=NAME` is written to that file. In a `console` block, each `$` line
//! is run, and the lines under it must appear in its output, in order; `...` stands for any lines.

use std::fs;

use crate::support::{Desk, checkout};

fn run_session(desk: &Desk, page: &str, block: &str) -> usize {
    let commands: Vec<&str> = block
        .strip_prefix("$ ")
        .expect("a console block begins with a command")
        .split("\n$ ")
        .collect();
    for (command, shown) in commands
        .iter()
        .map(|text| text.split_once('\n').unwrap_or((text, "")))
    {
        let done = desk.shell(&format!("exec 2>&1; {command}"));
        assert!(
            done.status == 0 || (done.status <= 2 && !shown.trim().is_empty()),
            "{page}: `{command}` failed:\n{}",
            done.out
        );
        let mut printed = done.out.lines().map(str::trim_end);
        for line in shown.lines().filter(|line| line.trim() != "...") {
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
        .chain(["README.md".into()]);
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
        let desk = Desk::new();
        for (fence, block) in text
            .split("```")
            .skip(1)
            .step_by(2)
            .map(|block| block.split_once('\n').unwrap())
        {
            match (fence, fence.split_once("file=")) {
                (_, Some((_, name))) => desk.write(name, block),
                ("console", _) => commands += run_session(&desk, &page, block),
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
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.contains("://"))
        {
            assert!(
                checkout().join(&page).with_file_name(target).exists() || target.is_empty(),
                "{page}: {target}"
            );
        }
    }
}

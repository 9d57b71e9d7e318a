//! The search for races names the lines, and calls in other styles find what later projects would.

use std::{collections::BTreeMap, path::PathBuf};

use crate::{
    c_solutions::{Files, RIGHT, solution, write_tree},
    support::{BINARY, Desk, Done},
};

impl Done {
    pub(crate) fn command_to_repeat(&self) -> &str {
        self.out
            .lines()
            .find(|line| line.starts_with("  schedlab run"))
            .unwrap()
    }
}

impl Desk {
    /// Runs `command` under gdb as it tells its user to, and asks gdb the `question`.
    pub(crate) fn debug(&self, command: &str, question: &str) -> Done {
        let port = std::net::TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        self.shell(&format!(
        "{command} --gdb={port} 2> err &
         until grep -q 'waiting for' err; do kill -0 $! || exit; sleep 0.1; done
         printf '%s\\n' '{question}' kill quit | eval \"$(sed -n 's/^waiting for a debugger: //p' err)\"; kill $!"
    ))
    }

    /// The number of the line of `file` that has `text`.
    pub(crate) fn line_with(&self, file: &str, text: &str) -> usize {
        1 + self
            .read(file)
            .lines()
            .position(|line| line.contains(text))
            .unwrap()
    }
}

#[test]
fn a_race_is_shown_by_its_lines_and_comes_again_only_with_its_tick() {
    let desk = Desk::new();
    desk.wrong_tree("x", "tries a semaphore with interrupts on");
    let [tested, taken] = ["bool has_unit =", "    if (has_unit)"]
        .map(|text| desk.line_with("x/threads/synch.c", text));
    let found = desk
        .run("hunt --pintos x --part ready --runs 1 --save race.toml")
        .exits(1);
    assert_eq!(found.rules(), ["no-race"]);
    let place = "it comes while a is in\n    sema_try_down at threads/synch.c:";
    let found = found.says(place).says("b calls sema_down").says(&format!(
        "in sema_try_down, keep interrupts off for line {tested} to line {} of threads/synch.c",
        taken + 1
    ));
    let command = found.command_to_repeat();
    desk.shell(command).exits(1).says(place);
    desk.run("run race.toml --pintos x --call-style try-down --referee")
        .exits(0);
    desk.run("run race.toml --pintos x --tick-at 99:1")
        .exits(0)
        .says("never came to that point");
    desk.run("run race.toml --pintos x --tick-at 99")
        .exits(2)
        .says("such as 12:3");

    desk.debug(command, "print semaphore->units")
        .says("in sema_try_down (semaphore=")
        .says("$1 = 1");
}

#[test]
fn jitter_repeats_by_its_seed() {
    let desk = Desk::new();
    desk.wrong_tree("x", "wakes a sleeper only on the very tick");
    desk.write(
        "naps.toml",
        "[[thread]]\nname = 'main'\nsteps = \"repeat 40\\nsleep 1\\nend\"\n",
    );
    desk.run("run naps.toml --pintos x --referee").exits(0);
    let run = || {
        desk.run("run naps.toml --pintos x --referee --seed 3")
            .exits(1)
            .says("never runs again")
            .out
    };
    assert_eq!(run(), run());
}

#[test]
fn a_clean_search_says_what_it_has_not_reached() {
    let desk = Desk::new();
    desk.tree("x", &["COUNTS_UNDER_LOCK"]);
    desk.edit(
        "x/devices/timer.c",
        "    own.ticks_left =",
        "    if (ticks == 12345)\n        sleeps = 0;\n    own.ticks_left =",
    );
    let line = desk.line_with("x/devices/timer.c", "sleeps = 0;");
    let found = desk
        .run("hunt --pintos x --runs 1")
        .exits(0)
        .says("a tick was tried at");
    let unreached = found
        .out
        .lines()
        .find_map(|line| line.strip_prefix("  never reached in devices/timer.c: "))
        .unwrap();
    let has = |line: usize| {
        unreached.split(", ").any(|span| {
            let (first, last) = span.split_once('-').unwrap_or((span, span));
            (first.parse().unwrap()..=last.parse().unwrap()).contains(&line)
        })
    };
    assert!(
        has(line) && !has(line - 1) && !has(desk.line_with("x/devices/timer.c", "now++")),
        "{unreached}"
    );
}

#[test]
fn a_fault_of_a_later_project_is_advice_unless_it_is_given_points() {
    let desk = Desk::new();
    desk.wrong_tree("class/ann", "yields in a handler that ups a semaphore");
    let found = desk
        .run("hunt --pintos class/ann --part ready --runs 1 --save found.toml")
        .exits(1);
    assert_eq!(found.rules(), ["handler-calls"]);
    desk.shell(found.command_to_repeat())
        .exits(1)
        .says("an interrupt handler calls thread_yield");
    desk.run("run found.toml --pintos class/ann --referee")
        .exits(0);
    desk.run("check --rubric pintos --pintos class/ann")
        .says("100.00")
        .says("handler-calls");
    desk.write(
        "own.toml",
        "language = 'c'\nruns = 1\n[[section]]\nname = 'all'\nweight = 4\n\
         cases = [{ rule = 'handler-calls', points = 3 }, { rule = 'pages-freed', points = 1 }]\n",
    );
    desk.run("grade class/ann --rubric own.toml").exits(0);
    assert_eq!(desk.scores(), ["ann=1.00"]);
}

/// The mutants in which nothing is to be found, each with the reason. Those with a choice are harmless only under that.
const HARMLESS: &[(&str, Option<&str>, &str)] = &[
    (
        "give_way masks late",
        None,
        "its own priority may rise meanwhile, which costs a needless yield",
    ),
    (
        "lock_acquire masks late",
        None,
        "the running thread is the same after any tick",
    ),
    (
        "thread_set_priority masks late",
        None,
        "only the thread itself writes its base",
    ),
    (
        "thread_set_nice masks late",
        None,
        "only the thread itself writes its nice",
    ),
    (
        "thread_set_nice never masks",
        None,
        "the caller is in no queue, and the next fourth tick fixes a stale priority",
    ),
    ("thread_set_nice unmasks early", None, "likewise"),
    (
        "timer_sleep unmasks early",
        Some("SLEEPS_ON_SEMAPHORE"),
        "an up that comes before the down is counted",
    ),
    (
        "timer_ticks never masks",
        None,
        "the upper half of the clock first changes after 497 days",
    ),
];

/// `files` with one masked section removed, begun a statement later or ended a statement earlier, by the name of that change.
fn mask_mutants(files: &Files) -> BTreeMap<String, Files> {
    let mut mutants = BTreeMap::new();
    for (file, text) in files
        .iter()
        .filter(|(file, _)| file.extension().unwrap() == "c")
    {
        let lines: Vec<&str> = text.lines().collect();
        let is_mask = |at: &usize| {
            lines[*at].starts_with("    ")
                && !lines[*at].starts_with("     ")
                && lines[*at].contains("intr_disable()")
        };
        for start in (0..lines.len()).filter(is_mask) {
            let heading = lines[..start]
                .iter()
                .rfind(|line| line.ends_with(") {") && !line.starts_with(' '))
                .unwrap();
            let function = heading
                .split('(')
                .next()
                .unwrap()
                .rsplit([' ', '*'])
                .next()
                .unwrap();
            let end = (start..)
                .find(|&at| lines[at].starts_with("    intr_set_level") || lines[at] == "}")
                .unwrap();
            let begins_statement = |at: &usize| {
                lines[*at].as_bytes()[4].is_ascii_alphabetic()
                    && !lines[*at].starts_with("    else")
            };
            let statements: Vec<usize> = (start + 1..end).filter(begins_statement).collect();
            let mut add = |change: &str, lines: Vec<&str>| {
                let changed: (PathBuf, String) = (file.clone(), lines.join("\n") + "\n");
                mutants.insert(
                    format!("{function} {change}"),
                    files.clone().into_iter().chain([changed]).collect(),
                );
            };
            let (mut removed, unmasked) = (
                lines.clone(),
                lines[start].replace("intr_disable", "intr_get_level"),
            );
            removed[start] = &unmasked;
            add("never masks", removed);
            if let [_, second, ..] = statements[..] {
                let (mut late, mut early) = (lines.clone(), lines.clone());
                late[start..second].rotate_left(1);
                add("masks late", late);
                if lines[end] != "}" {
                    early[statements[statements.len() - 1]..=end].rotate_right(1);
                    add("unmasks early", early);
                }
            }
        }
    }
    mutants
}

/// `scripts/test-mask-mutants` sets how many right solutions to try, and may name another schedlab to count for.
#[test]
fn every_narrowed_mask_is_found_or_harmless() {
    let count: Option<usize> = std::env::var("SCHEDLAB_MUTATED")
        .ok()
        .map(|count| count.parse().unwrap());
    let other = std::env::var("SCHEDLAB_OTHER")
        .ok()
        .filter(|path| !path.is_empty());
    let (mut found, mut harmless, mut wrong) = (0, 0, Vec::new());
    for choices in RIGHT.iter().take(count.unwrap_or(1)) {
        let mutants = mask_mutants(&solution(choices, &[]).unwrap());
        for (name, files) in mutants.iter().step_by(if count.is_some() { 1 } else { 12 }) {
            let desk = Desk::new();
            write_tree(&desk.path("x"), files);
            // The generated scenarios would take most of the time, and this schedlab is to need none of them.
            let runs = other.is_none().then_some("--runs=1");
            let hunted = Done::of(
                desk.program(other.as_deref().unwrap_or(BINARY))
                    .args(["hunt", "--pintos", "x"])
                    .args(runs),
            );
            let is_harmless = HARMLESS.iter().any(|&(own, choice, _)| {
                own == name && choice.is_none_or(|choice| choices.contains(&choice))
            });
            let is_found =
                hunted.status == 1 || hunted.err.contains("does not get through thread_init");
            assert!(is_found || hunted.status == 0, "{name}: {}", hunted.err);
            match (is_found, is_harmless) {
                (true, false) => found += 1,
                (false, true) => harmless += 1,
                _ => wrong.push(format!("{choices:?}: {name}: {:?}", hunted.rules())),
            }
        }
    }
    println!(
        "{found} mutants are found, {harmless} are harmless, and {} are judged wrongly",
        wrong.len()
    );
    assert!(wrong.is_empty(), "{wrong:#?}");
}

//! The file reader: files as people save them, mistakes, and limits.

use sched_scenario::{Scenario, Source, builtin};

const CLEAN: &str = "title = \"线程 café\"\n[[thread]]\nname = \"工人\"\nstart = \"spawn\"\nsteps = \"\"\"\nrepeat 2 as k\nacquire 锁 timeout 3\nsay é {priority} {k}\nrelease 锁\nend\n\"\"\"\n";

fn read(bytes: &[u8]) -> Result<Scenario, String> {
    Source::decode("file.toml", bytes)
        .and_then(Scenario::compile)
        .map_err(|diagnostic| diagnostic.to_string())
}

fn with_steps(steps: &str) -> String {
    format!("[[thread]]\nname = \"t\"\nsteps = \"\"\"\nyield\n{steps}\n\"\"\"\n")
}

#[test]
fn every_built_in_file_reads_and_has_a_title() {
    assert!(
        builtin::ALL
            .iter()
            .all(|builtin| builtin.scenario().title().is_some())
    );
    assert_eq!(
        builtin::ALL
            .iter()
            .filter(|builtin| builtin.purpose == builtin::Purpose::Lab)
            .count(),
        27
    );
}

#[test]
fn files_as_people_save_them_give_the_clean_program() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    let shouted = CLEAN
        .replace("repeat 2 as k", "REPEAT 2 AS K")
        .replace("timeout", "TimeOut")
        .replace("{priority}", "{ Priority }")
        .replace("spawn", " Spawn");
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN
            .replace("acquire 锁 ", "\t acquire\t锁\u{3000}")
            .replace("\"工人\"", "\" 工人 \"  ")
            .replace("end\n", "end \t# done\n")
            .into(),
        shouted.into(),
    ];
    let clean = read(CLEAN.as_bytes()).unwrap();
    for (index, variant) in variants.iter().enumerate() {
        let read = read(variant).unwrap();
        assert_eq!(
            (read.program(), read.title(), read.name_width()),
            (clean.program(), clean.title(), 4),
            "variant {index}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let gbk = b"[[thread]]\nname = \"\xb9\xa4\xc8\xcb\"\n";
    for (bytes, cause) in [
        (&gbk[..], "legacy encoding such as GBK"),
        (gbk, "file.toml:2:9"),
        (
            "[[thread]]\nname = “t”\n".as_bytes(),
            "(U+201C) is a curly or full-width quote",
        ),
        ("[[thread]]\nname ＝ \"t\"\n".as_bytes(), "type `=` instead"),
        (
            with_steps("work ５").as_bytes(),
            "full-width character; type `5`",
        ),
        (b"\xff\xfet\0\x00\xd8", "UTF-16 encoding is damaged"),
        (b"format = 2\nnovelty = 1", "reads format 1, not format 2"),
        (b"", "has no threads"),
        (b"```toml\n[[thread]]\n```", "Markdown fence"),
        (
            b"policy.slice = '4'",
            "expected a whole number of at least 0",
        ),
    ] {
        assert!(
            read(bytes).unwrap_err().contains(cause),
            "{cause}: {}",
            read(bytes).unwrap_err()
        );
    }
}

#[test]
fn a_mistake_shows_its_place_its_line_and_the_nearest_word() {
    let expected = "error: unknown step `aquire`\n --> file.toml:5:3\n  |\n5 |   aquire a\n  |   ^^^^^^\n  |\n  = help: did you mean `acquire`?";
    assert_eq!(
        read(with_steps("  aquire a").as_bytes()).unwrap_err(),
        expected
    );
}

#[test]
fn each_mistake_in_a_step_is_placed() {
    for (steps, column, message) in [
        ("work", 5, "needs a number"),
        ("work -1", 6, "must be at least 0"),
        ("work 1.5", 7, "found `.`"),
        ("work 99999999999999999999", 6, "over the limit"),
        ("work (1", 8, "expected `)`"),
        ("sleep 1/0", 7, "division by zero"),
        ("yield now", 7, "unexpected `now`"),
        ("acquire a timout 3", 11, "did you mean `timeout`?"),
        ("down s timeout 0", 16, "at least 1"),
        ("wait c", 7, "wait CONDITION LOCK"),
        ("set_priority 64", 14, "from 0 to 63"),
        ("say at {priorty}", 9, "did you mean `priority`?"),
        ("say é {now", 7, "never closed"),
        ("spawn tt", 7, "did you mean `t`?"),
        ("spawn t", 7, "start = \"spawn\""),
        ("repeat 2", 1, "has no `end`"),
        ("repeat 2 as i", 13, "cannot name this counter"),
        ("end", 1, "has no `repeat`"),
        ("say \\u00e9\\t{x}", 14, "`x` is neither"),
    ] {
        let error = read(with_steps(steps).as_bytes()).unwrap_err();
        assert!(
            error.contains(&format!("file.toml:5:{column}\n")) && error.contains(message),
            "{steps}:\n{error}"
        );
    }
}

#[test]
fn each_mistake_in_a_table_is_placed() {
    for (keys, place, message) in [
        ("priorty = 3", "3:1", "did you mean `priority`?"),
        ("priority = 64", "3:12", "from 0 to 63"),
        ("priority = 1.5", "3:12", "a whole number"),
        (
            "count = 9\nnice = '5 * i'",
            "4:8",
            "with i = 5, 25 is out of range",
        ),
        ("start = 'spwan'", "3:9", "did you mean `spawn`?"),
        ("count = 0", "3:9", "at least 1"),
        ("period = 5", "3:10", "both `period` and `jobs`"),
        ("[[thread]]\nname = 't'", "4:8", "two threads are named `t`"),
        ("[expect]\nsayd = []", "4:1", "did you mean `said`?"),
        (
            "[expect]\noutcome = 'dedlock'",
            "4:11",
            "did you mean `deadlock`?",
        ),
        ("steps = \"yield\\nyeild\"", "3:17", "did you mean `yield`?"),
    ] {
        let error = read(format!("[[thread]]\nname = 't'\n{keys}\n").as_bytes()).unwrap_err();
        assert!(
            error.contains(&format!("file.toml:{place}\n")) && error.contains(message),
            "{keys}:\n{error}"
        );
    }
}

#[test]
fn each_limit_is_named() {
    for (text, limit) in [
        (" ".repeat(17 << 20), "limit of 16 MiB"),
        (
            "x = [".to_owned() + &"{},".repeat(500_000),
            "limit of 8000000 tokens",
        ),
        (
            "[[thread]]\nname = 't'\ncount = 1000000000000".into(),
            "limit of 2000000 threads",
        ),
        (with_steps(&"repeat 2\n".repeat(33)), "limit of 32"),
        (
            with_steps(&"yield\n".repeat(1_000_000)),
            "limit of 1000000 steps",
        ),
        (
            with_steps(&format!("work {}1", "(".repeat(100_000))),
            "limit of 12 levels",
        ),
        (
            with_steps("repeat 1000000000000 as k\nup s{k}\nend"),
            "limit of 5000000 values",
        ),
        (
            with_steps("repeat 1000001 as k\nup s{k}\nend"),
            "limit of 1000000 names",
        ),
    ] {
        let error = read(text.as_bytes()).unwrap_err();
        assert!(
            error.contains(limit) && error.len() < 2_000,
            "{limit}: {error:.2000}"
        );
    }
}

//! A student's mark does not depend on how their crate is packed.

use crate::support::{Desk, solved, zip};

#[test]
fn every_packing_scores_as_the_clean_crate_does() {
    let desk = Desk::with_quick_rubric();
    let sleep = solved("sleep.rs");
    for folder in [
        "clean",
        "deep/a/b/lab",
        "flat",
        "capitals",
        "gbk",
        "utf16",
        "denies",
        "readme",
        "beside/mine",
        "tarred/lab",
    ] {
        desk.solution(&format!("class/{folder}"));
    }
    desk.shell(
        "cd class && mv flat/src/* flat && rm -r flat/src && mv capitals/src capitals/Src && mv capitals/Src/sleep.rs capitals/Src/Sleep.rs \
         && schedlab new beside/handout && tar -czf tarred.tar.gz tarred && rm -r tarred",
    )
    .exits(0);
    desk.write("class/edited/sleep.rs", &sleep);
    desk.write(
        "class/helper/sleep.rs",
        sleep.replace("Tick::NEVER", "crate::util::NEVER"),
    );
    desk.write(
        "class/helper/util.rs",
        "pub const NEVER: sched_core::Tick = sched_core::Tick::NEVER;",
    );
    desk.write(
        "class/gbk/src/sleep.rs",
        encoding_rs::GBK
            .encode(&format!(
                "// 按唤醒时间排序\n{sleep}\nconst _: &str = \"癨\";"
            ))
            .0,
    );
    let wide = format!("\u{feff}{}", sleep.replace('\n', "\r\n"));
    desk.write(
        "class/utf16/src/sleep.rs",
        wide.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    desk.edit(
        "class/denies/src/lib.rs",
        "extern crate alloc;",
        "#![deny(warnings, dead_code)]\nextern crate alloc;\nfn unused() {}",
    );
    desk.edit(
        "class/readme/src/lib.rs",
        "#![no_std]",
        "#![no_std]\n#![doc = include_str!(\"../README.md\")]",
    );
    desk.write(
        "class/readme/README.md",
        "Nothing here is unsafe, and there is no asm.",
    );
    let zipped = zip(&[
        ("lab\\src\\sleep.rs", &*sleep),
        ("__MACOSX/lab/src/._sleep.rs", "junk"),
        ("lab/target/debug/lib.rs", "junk"),
    ]);
    desk.write("class/zipped.zip", &zipped);
    desk.write("class/nested/outer.ZIP", zip(&[("inner.zip", &zipped)]));
    desk.write("class/misnamed.rar", &zipped);
    desk.write("class/__MACOSX/._clean", "");
    desk.write("class/notes.txt", "");

    desk.shell("schedlab grade class/* --rubric quick.toml")
        .exits(0)
        .says("notes.txt is nobody's");
    let scores = desk.scores();
    assert!(
        scores.len() == 15 && scores.iter().all(|score| score.ends_with("=10.00")),
        "{}",
        desk.read("grades/class.csv")
    );
    desk.run("check sleep-idles --policy class/zipped.zip")
        .exits(0);
}

#[test]
fn what_needs_a_person_gets_no_score_and_says_what_to_do() {
    let desk = Desk::with_quick_rubric();
    let sleep = solved("sleep.rs");
    let own = zip(&[("sleep.rs", &sleep)]);
    desk.write("class/two/old/sleep.rs", sleep.replace("> now", ">= now"));
    desk.write("class/two/new/src/sleep.rs", &sleep);
    desk.write("class/rar.rar", b"Rar!\x1a\x07\x01\x00");
    desk.write("class/seven/lab.7z", b"7z\xbc\xaf\x27\x1c");
    desk.write("class/cut.zip", &own[..own.len() / 2]);
    desk.write(
        "class/escapes.zip",
        zip(&[("../../escaped/sleep.rs", &sleep)]),
    );
    desk.write("class/large.zip", zip(&[("sleep.rs", " ".repeat(2 << 20))]));
    desk.write(
        "class/many.zip",
        zip(&(0..10_001)
            .map(|index| (index.to_string(), ""))
            .collect::<Vec<_>>()),
    );
    desk.write(
        "class/deep.zip",
        (0..3).fold(own, |inner, _| zip(&[("again.zip", inner)])),
    );
    desk.write("class/unnamed/part1.rs", &sleep);
    desk.write("class/essay/report.pdf", "");

    let done = desk
        .shell("schedlab grade class/* --rubric quick.toml")
        .exits(0)
        .says("NOT GRADED, until you have looked (9)")
        .says("Handed in no code (1):\n  essay");
    for message in [
        "two: it holds more than one crate that has been worked on: new/src and old",
        "rar.rar is a rar archive, which schedlab cannot open; unpack it",
        "lab.7z cannot be unpacked",
        "cut.zip cannot be unpacked",
        "an entry that leaves its folder",
        "over the limit of 1 MiB",
        "more than the limit of 10000 files",
        "over the limit of 3 archives inside one another",
        "it has Rust in part1.rs",
    ] {
        assert!(done.out.contains(message), "{message}:\n{}", done.out);
    }
    let scored: Vec<String> = desk
        .scores()
        .into_iter()
        .filter(|score| !score.ends_with('='))
        .collect();
    assert_eq!(scored, ["essay=0.00"]);
    assert_eq!(desk.shell("find .. -maxdepth 3 -name escaped").out, "");
}

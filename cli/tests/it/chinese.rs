//! What a student reads is in their language, and what programs read is not.

use crate::support::{Desk, Done};

/// Fails on a common English word in `text`, outside scenarios, commands, lines of C and what threads say.
#[track_caller]
pub(crate) fn assert_chinese(text: &str) {
    const COMMON: [&str; 20] = [
        "the", "is", "of", "and", "to", "has", "not", "it", "with", "that", "runs", "exits",
        "passes", "fails", "yet", "nobody", "should", "error", "note", "finished",
    ];
    assert!(
        text.contains(|c| ('\u{4e00}'..='\u{9fff}').contains(&c)),
        "{text}"
    );
    let is_said = |line: &str| {
        line.contains("输出：")
            || (line.contains(": ")
                && line
                    .trim_start_matches([' ', '>'])
                    .starts_with(char::is_numeric))
    };
    for line in text
        .lines()
        .filter(|line| !line.contains(".c:") && !line.contains(" = ") && !is_said(line))
    {
        let mut words = line
            .split('`')
            .step_by(2)
            .flat_map(|part| part.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)));
        assert!(
            !words.any(|word| COMMON.contains(&&*word.to_lowercase())),
            "`{line}` in:\n{text}"
        );
    }
}

impl Done {
    #[track_caller]
    fn speaks_chinese(self) -> Self {
        assert_chinese(&format!("{}{}", self.out, self.err));
        self
    }
}

#[test]
fn findings_in_c_are_in_chinese_and_pintos_own_lines_are_not() {
    let desk = Desk::new();
    desk.wrong_tree("x", "never donates");
    let verdicts =
        |done: Done| [done.cases("pass"), done.cases("FAIL")].map(|cases| cases.join(" "));
    let english = verdicts(desk.run("check donate --pintos x").exits(1));
    let checked = desk
        .run("check donate --pintos x --lang zh")
        .exits(1)
        .speaks_chinese();
    assert_eq!(
        verdicts(checked.says("等待锁的线程把自己的优先级捐赠给锁的持有者")),
        english
    );
    desk.run("hunt --pintos x --part locks --runs 1 --lang zh")
        .exits(1)
        .speaks_chinese()
        .says("违反了规则 `donate`");
    desk.run("check --pintos nowhere --lang zh")
        .exits(2)
        .says("错误：");
}

#[test]
fn so_are_those_in_rust_and_every_explanation() {
    let desk = Desk::new();
    desk.run("check --ready fifo --sleep busy-wait --locks plain --verbose --lang zh priority")
        .exits(1)
        .speaks_chinese();
    for subject in sched_judge::explain::Subject::all().step_by(7) {
        let done = desk
            .run(&format!("explain {} --lang zh", subject.name()))
            .exits(0);
        done.speaks_chinese();
    }
}

#[test]
fn the_locale_chooses_unless_the_flag_does() {
    let desk = Desk::new();
    desk.write("t.csv", "process,burst\nA,6\nB,2\n");
    let answer = |variables: &str, flags: &str| {
        desk.shell(&format!(
            "unset LC_MESSAGES LANGUAGE; {variables} schedlab run t.csv --ready sjf {flags}"
        ))
        .exits(0)
    };
    answer("LANG=zh_CN.UTF-8", "")
        .speaks_chinese()
        .says("带权周转时间");
    answer("LANG=en_US.UTF-8 LANGUAGE=fr:zh_CN:en", "").speaks_chinese();
    answer("LANG=zh_CN.UTF-8", "--lang en").says("turnaround");
    answer("LANG=zh_CN.UTF-8 LANGUAGE=zh LC_ALL=C", "").says("turnaround");
    answer("LANG=fr_FR.UTF-8", "").says("turnaround");
    desk.run("run t.csv --lang fr")
        .exits(2)
        .says("expected en or zh");
}

#[test]
fn what_programs_read_is_the_same_in_every_language() {
    let desk = Desk::new();
    for command in [
        "run deadlock",
        "run deadlock --format json",
        "run priority-donate-one --locks plain --format json",
        "run inversion --format perfetto",
        "compare inversion --locks plain,inherit --format json",
        "compare inversion --locks plain,inherit --format csv",
    ] {
        let english = desk.run(command).out;
        assert!(english.len() > 100, "{command}");
        assert_eq!(
            desk.run(&format!("{command} --lang zh")).out,
            english,
            "{command}"
        );
    }
}

#[test]
fn the_feedback_is_in_chinese_and_the_marks_are_as_in_english() {
    let desk = Desk::new();
    desk.wrong_tree("class/ann", "wakes a tick late");
    let grade = |flags: &str| {
        desk.run(&format!("grade {flags}")).exits(0);
        let marks = serde_json::from_str::<serde_json::Value>(&desk.read("grades/class.json"))
            .unwrap()["students"][0]["marks"]
            .clone();
        let records = ["class.csv", "junit.xml", "students/ann/results.json"]
            .map(|name| desk.read(&format!("grades/{name}")));
        (
            (marks, records),
            desk.read("grades/students/ann/feedback.html"),
        )
    };
    let (records, english) = grade("class/ann --rubric pintos-sleep");
    let (same, chinese) = grade("--lang zh");
    assert_eq!(same, records);
    assert!(
        chinese.contains("lang=\"zh-Hans\"") && chinese.contains("在时刻"),
        "{chinese}"
    );
    assert_chinese(chinese.split_once("<body>").unwrap().1);
    assert_eq!(grade("").1, chinese);
    assert_eq!(grade("--lang en").1, english);
}

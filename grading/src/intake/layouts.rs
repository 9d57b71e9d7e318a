//! What the name of a file or folder in a class's download says about whose it is.

use chrono::NaiveDateTime;
use sched_workloads::text::{narrow, squashed};

use super::{IdKind, Identity};

use sched_launch::intake::listing::{archive_stem, report_stem};

/// Work that is marked as handed in late comes after any numbered attempt.
const VERSIONS_ON_TIME: u64 = 1_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Label {
    /// All that has the same owner is one student's.
    pub(super) owner: String,
    pub(super) identity: Identity,
    /// All of an owner's that has the same attempt was handed in together.
    pub(super) attempt: String,
    /// Orders the attempts of one owner: a higher number is a later one.
    pub(super) version: u64,
    pub(super) time: Option<NaiveDateTime>,
    pub(super) is_late: bool,
    /// Whether the owner's other archives may be the rest of the same work.
    pub(super) may_be_part: bool,
    /// The file's name as the student gave it.
    pub(super) file: String,
}

fn identity(kind: IdKind, id: &str, full_name: &str) -> Identity {
    Identity {
        ids: vec![id.into()],
        kind,
        full_name: full_name.into(),
        ..Identity::default()
    }
}

/// A regular expression that is compiled once.
macro_rules! pattern {
    ($text:literal) => {{
        static COMPILED: std::sync::LazyLock<regex_lite::Regex> = std::sync::LazyLock::new(|| {
            regex_lite::Regex::new($text).expect("the tests use every pattern")
        });
        &*COMPILED
    }};
}

pub(crate) use pattern;

/// `Full Name_PARTICIPANT_assignsubmission_PLUGIN`, as a folder or followed by `_FILE`. A team has
/// its own name and number there.
fn moodle(name: &str) -> Option<Label> {
    let parts = pattern!(r"^(.+)_(\d+)_assignsubmission_[a-z]+_?(.*)$").captures(name)?;
    Some(Label {
        owner: format!("moodle {}", &parts[2]),
        // Up to Moodle 4.0 a folder's name ended in `_`, and always had a participant's number.
        identity: Identity {
            is_id_unsure: !name.ends_with('_'),
            ..identity(IdKind::Moodle, &parts[2], &parts[1])
        },
        file: parts[3].into(),
        ..Label::default()
    })
}

/// `Assignment_USER_attempt_TIME_FILE`, with a receipt in `…_TIME.txt`. "attempt" is in the course's language.
fn blackboard(name: &str) -> Option<Label> {
    let parts =
        pattern!(r"^(.*?_([^_]+))_[^_\d]+_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)?$").captures(name)?;
    let time = NaiveDateTime::parse_from_str(&parts[3], "%Y-%m-%d-%H-%M-%S").ok()?;
    Some(Label {
        owner: parts[1].into(),
        identity: identity(IdKind::School, &parts[2], ""),
        attempt: parts[3].into(),
        version: time.and_utc().timestamp().try_into().ok()?,
        time: Some(time),
        file: parts.get(4).map_or("", |file| file.as_str()).into(),
        ..Label::default()
    })
}

/// One file from Canvas, whose name is `[LATE_]USER_FILEID_FILE` after the owner's own.
fn from_canvas(identity: Identity, parts: &regex_lite::Captures<'_>) -> Option<Label> {
    let file = parts.name("file").or(parts.name("page"))?.as_str();
    // A name that is uploaded again gets a number before its ending, and at last a UUID.
    let repeat =
        pattern!(r"(?:-[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|-\d+| ?\(\d+\))+(\.[a-z]+)$");
    Some(Label {
        owner: format!("canvas {}", identity.id()),
        identity,
        // An archive is a whole attempt. Loose files go with each.
        attempt: archive_stem(file).map_or("", |_| &parts[0]).into(),
        version: parts
            .name("version")
            .and_then(|id| id.as_str().parse().ok())
            .unwrap_or(0),
        is_late: parts.name("late").is_some(),
        may_be_part: true,
        file: repeat.replace(file, "$1").into(),
        ..Label::default()
    })
}

/// `[LATE_]anon_CODE_FILEID_FILE`.
fn anonymous(name: &str) -> Option<Label> {
    let parts = pattern!(r"^(?<late>LATE_)?(?<id>anon_[0-9A-Za-z]{5})_(?:(?<version>\d+)_(?<file>.+)|(?<page>text\.html|link\.html))$").captures(name)?;
    from_canvas(identity(IdKind::Anonymous, &parts["id"], ""), &parts)
}

/// `lastfirst_[LATE_]USER_FILEID_FILE`, where the name has no underscore, and a letter unless it is late.
fn canvas(name: &str) -> Option<Label> {
    let is_usual = pattern!(r"^([^_]*[^_\d][^_]*_((?i)late_)?|\d+_LATE_)\d+_(\d+_|text\.|link\.)")
        .is_match(name);
    canvas_of_any_name(name).filter(|_| is_usual)
}

/// Canvas's layout with any name at all, which is tried last since another layout may fit better.
fn canvas_of_any_name(name: &str) -> Option<Label> {
    // Of three numbers in a row, one or two digits are likelier to end a name than to be a user.
    let parts = pattern!(
        r"^(?<name>.+?)_(?<late>(?i)late_)?(?<id>\d+)_(?:(?<version>\d+)_(?<file>.+)|(?<page>text\.html|link\.html))$"
    );
    let numbered = pattern!(
        r"^(?<name>.+?_\d\d?)_(?<late>(?i)late_)?(?<id>\d{3,})_(?<version>\d{3,})_(?<file>.+)$"
    );
    let parts = numbered.captures(name).or(parts.captures(name))?;
    let is_id_unsure = pattern!(r"_\d+_\d+_\d+_").is_match(name);
    from_canvas(
        Identity {
            is_id_unsure,
            ..identity(IdKind::Canvas, &parts["id"], &parts["name"])
        },
        &parts,
    )
}

/// `学号_姓名` or `姓名_学号`, then anything. `(2)`, `v2` or `第2次` marks a later attempt, and `补交` a late one.
fn numbered(name: &str) -> Option<Label> {
    let loose = pattern!(r"(?i)[_\- +]((?:lib|sleep|ready|locks|mlfqs)\.rs)$").captures(name);
    let stem = loose.as_ref().map_or(
        archive_stem(name)
            .or(report_stem(name).map(|(stem, _)| stem))
            .unwrap_or(name),
        |loose| &name[..name.len() - loose[0].len()],
    );
    let is_late = stem.contains("补交") || stem.contains("補交");
    // The words for "late" and "report" are taken out, or they would be read as part of the name.
    let stem = pattern!(r"(?i)[_\- +]*\(?(?:补交|補交|(?:实验)?报告)\)?|[_\- +]report\b")
        .replace_all(&narrow(stem), "")
        .into_owned();
    let forms = [
        pattern!(
            r"^(?<id>[A-Za-z]{0,3}\d{5,}[A-Za-z]?)[_\- +]*(?<name>[^\x00-\x{2e7f}][^\x00-\x7f]*)(?<rest>.*)$"
        ),
        pattern!(
            r"^(?<name>[^\x00-\x{2e7f}][^\x00-\x7f]*)[_\- +]*(?<id>[A-Za-z]{0,3}\d{5,}[A-Za-z]?)(?<rest>(?:[_\- (].*)?)$"
        ),
        pattern!(
            r"^(?<id>[A-Za-z]{0,3}\d{5,}[A-Za-z]?)[_\- +]+(?<name>[^\d(]+?)(?<rest>(?:[_\- ]*\(.*|[_\- ]+(?:[A-Za-z]*\d.*|(?i)final|new|lab))?)$"
        ),
    ];
    let parts = forms.iter().find_map(|form| form.captures(&stem))?;
    let full_name = parts["name"].trim_end_matches('第');
    let version = pattern!(r"(?:\(|[_\- ][vV]|第)(\d{1,3})(?:\D|$)|[_\- ](\d{1,2})$")
        .captures(&stem[parts.name("name")?.start()..]);
    Some(Label {
        owner: format!(
            "numbered {} {}",
            parts["id"].to_uppercase(),
            squashed(full_name)
        ),
        identity: Identity {
            written: stem.clone(),
            ..identity(IdKind::School, &parts["id"], full_name)
        },
        attempt: if loose.is_some() {
            stem.clone()
        } else {
            name.into()
        },
        version: version
            .and_then(|found| found.get(1).or(found.get(2))?.as_str().parse().ok())
            .unwrap_or(0)
            + u64::from(is_late) * VERSIONS_ON_TIME,
        is_late,
        file: loose.map_or(name.into(), |loose| loose[1].into()),
        ..Label::default()
    })
}

/// What `name` says, if it follows one of the layouts. Gradescope's names say nothing by themselves.
pub(super) fn read(name: &str) -> Option<Label> {
    [
        moodle,
        blackboard,
        anonymous,
        canvas,
        numbered,
        canvas_of_any_name,
    ]
    .iter()
    .find_map(|layout| layout(name))
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_layout_gives_its_id_and_name() {
        for (name, id, full_name, file, version) in [
            (
                "doejane_1234_56789_lab-2.zip",
                "1234",
                "doejane",
                "lab.zip",
                56789,
            ),
            (
                "doejane_LATE_1234_56790_my_2_3_sleep-1.rs",
                "1234",
                "doejane",
                "my_2_3_sleep.rs",
                56790,
            ),
            ("张三_77_900_lab.tar.gz", "77", "张三", "lab.tar.gz", 900),
            (
                "jane_doe_12_900_ready-0f8fad5b-d9cb-469f-a165-70867728950e.rs",
                "12",
                "jane_doe",
                "ready.rs",
                900,
            ),
            (
                "20230001_LATE_12_900_ready (1).rs",
                "12",
                "20230001",
                "ready.rs",
                900,
            ),
            (
                "team_1_1234_56789_lab.zip",
                "1234",
                "team_1",
                "lab.zip",
                56789,
            ),
            (
                "LATE_anon_12345_900_lab.zip",
                "anon_12345",
                "",
                "lab.zip",
                900,
            ),
            ("doejane_1234_text.html", "1234", "doejane", "text.html", 0),
            (
                "Jane Doe_41_assignsubmission_file_",
                "41",
                "Jane Doe",
                "",
                0,
            ),
            ("Jane Doe_41_assignsubmission_file", "41", "Jane Doe", "", 0),
            (
                "Jane Doe_41_assignsubmission_file_my_lab.zip",
                "41",
                "Jane Doe",
                "my_lab.zip",
                0,
            ),
            (
                "Lab_1_jd42_attempt_1970-01-01-00-01-40_a_b.zip",
                "jd42",
                "",
                "a_b.zip",
                100,
            ),
            (
                "Lab 1_20230001_尝试_1970-01-01-00-00-09.txt",
                "20230001",
                "",
                "",
                9,
            ),
            ("20230001_张三", "20230001", "张三", "20230001_张三", 0),
            (
                "20230001_张三_lab2_补交.zip",
                "20230001",
                "张三",
                "20230001_张三_lab2_补交.zip",
                1000,
            ),
            (
                "20230001张三（补交）.7z",
                "20230001",
                "张三",
                "20230001张三（补交）.7z",
                1000,
            ),
            (
                "20230001_张三实验报告.pdf",
                "20230001",
                "张三",
                "20230001_张三实验报告.pdf",
                0,
            ),
            (
                "20230002_Li Ming_report.DOCX",
                "20230002",
                "Li Ming",
                "20230002_Li Ming_report.DOCX",
                0,
            ),
            (
                "20230001-张三（2）.zip",
                "20230001",
                "张三",
                "20230001-张三（2）.zip",
                2,
            ),
            (
                "20230001张三_第3次.rar",
                "20230001",
                "张三",
                "20230001张三_第3次.rar",
                3,
            ),
            (
                "20230001_张三_2024_10_lab1",
                "20230001",
                "张三",
                "20230001_张三_2024_10_lab1",
                0,
            ),
            (
                "PB20111234_买买提·艾力_sleep.rs",
                "PB20111234",
                "买买提·艾力",
                "sleep.rs",
                0,
            ),
            (
                "张三_20230001_v2.zip",
                "20230001",
                "张三",
                "张三_20230001_v2.zip",
                2,
            ),
            (
                "20230002_Li Ming_v2",
                "20230002",
                "Li Ming",
                "20230002_Li Ming_v2",
                2,
            ),
        ] {
            let label = super::read(name).expect(name);
            assert_eq!(
                (
                    label.identity.id(),
                    &*label.identity.full_name,
                    &*label.file,
                    label.version
                ),
                (id, full_name, file, version),
                "{name}"
            );
        }
        for name in [
            "alice",
            "submission_123456",
            "lab1.zip",
            "src",
            "assignment_123456_export",
        ] {
            assert!(super::read(name).is_none(), "{name}");
        }
    }
}

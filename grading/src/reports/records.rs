//! The reports that programs read: `class.csv`, JUnit XML, and Gradescope's results.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use serde_json::json;

use super::Row;
use crate::{
    rubric::Rubric,
    rubric::rounded,
    score::{Score, sum},
};

/// A header, and a row for each student.
pub(super) fn class_table(rubric: &Rubric, rows: &[Row<'_>]) -> Vec<Vec<String>> {
    let mut sections: Vec<&str> = rubric
        .items
        .iter()
        .map(|item| item.section.as_str())
        .collect();
    sections.dedup();
    let header = [
        "student",
        "score",
        "out_of",
        "passed",
        "undecided",
        "first_problem",
    ]
    .into_iter();
    let header = header
        .chain(sections)
        .chain(rubric.items.iter().map(|item| item.name.as_str()));
    let cells = |Row { score, .. }: &Row<'_>| {
        let totals = [
            score.name.clone(),
            score.shown(),
            format!("{:.2}", rubric.possible()),
            score.passed().to_string(),
            score.undecided().to_string(),
            score.first_problem(),
        ];
        let points = score
            .sections()
            .map(sum)
            .chain(score.lines.iter().map(|line| line.earned));
        totals
            .into_iter()
            .chain(points.map(|points| format!("{points:.2}")))
            .collect()
    };
    [header.map(String::from).collect()]
        .into_iter()
        .chain(rows.iter().map(cells))
        .collect()
}

pub(super) fn junit(title: &str, scores: &[&Score<'_>]) -> Report {
    let mut report = Report::new(in_xml(title));
    for score in scores {
        let mut suite = TestSuite::new(in_xml(&score.name));
        for line in &score.lines {
            let mut status = match (line.stands, &score.student.marks.build_error) {
                (true, _) => TestCaseStatus::success(),
                // It is no pass, and yet must not fail a pipeline that the work has full marks in.
                (false, None) if line.is_advice() => TestCaseStatus::skipped(),
                (false, None) => TestCaseStatus::non_success(NonSuccessKind::Failure),
                (false, Some(_)) => TestCaseStatus::non_success(NonSuccessKind::Error),
            };
            status
                .set_message(in_xml(line.headline()))
                .set_description(in_xml(&line.verdict.explanation()));
            let mut case = TestCase::new(in_xml(&line.item.name), status);
            case.set_classname(in_xml(&format!("{}.{}", score.name, line.item.section)));
            suite.add_test_case(case);
        }
        if let Some(build_error) = score.student.marks.complaint() {
            suite.set_system_err(in_xml(build_error));
        }
        report.add_test_suite(suite);
    }
    report
}

/// `text` without the two characters that XML forbids and that the crate which writes it lets through.
fn in_xml(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// Gradescope's `results.json`. Text is the default format there, and is named all the same.
pub(super) fn gradescope(score: &Score<'_>) -> serde_json::Value {
    let tests = score.lines.iter().map(|line| {
        json!({
            "name": line.item.name,
            "name_format": "text",
            "score": rounded(line.earned),
            "max_score": rounded(line.item.worth),
            "status": if line.stands { "passed" } else { "failed" },
            "output": format!("This case {}.\n{}", line.status.trim_end_matches('.'), line.explanation_for_student()).trim_end(),
            "output_format": "text",
            "tags": [line.item.section],
            "visibility": if line.item.hidden { "after_published" } else { "visible" },
        })
    });
    json!({
        "score": score.total.unwrap_or(0.0),
        "output": score.adjustments.iter().chain(&score.student.remarks()).map(String::as_str).chain(score.student.marks.complaint()).collect::<Vec<&str>>().join("\n"),
        "output_format": "text",
        "stdout_visibility": "hidden",
        "extra_data": { "format": 1 },
        "tests": tests.collect::<Vec<serde_json::Value>>(),
    })
}

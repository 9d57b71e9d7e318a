//! The files that grading leaves. None holds a time, so the same marks give the same bytes.

use std::path::Path;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use sched_trace::{csv_cell, table};
use serde_json::json;

use super::{
    class::Class,
    feedback,
    reviews::Reviews,
    score::{Line, Score, rounded},
};
use crate::{
    error::{Error, Result},
    output::write_atomically,
};

fn scores<'a>(class: &'a Class, reviews: &Reviews) -> Vec<Score<'a>> {
    class
        .students
        .iter()
        .map(|student| Score::new(student, &class.rubric, reviews))
        .collect()
}

pub(crate) fn write_all(class: &Class, reviews: &Reviews, out: &Path) -> Result<()> {
    let scores = scores(class, reviews);
    let (csv_path, junit_path) = (out.join("class.csv"), out.join("junit.xml"));
    write_atomically(
        &csv_path,
        class_csv(&scores).map_err(|error| Error::file("write", &csv_path, error))?,
    )?;
    write_atomically(
        &junit_path,
        junit(&class.rubric.title, &scores)
            .to_string()
            .map_err(|error| Error::file("write", &junit_path, error))?,
    )?;
    for score in &scores {
        let folder = out.join("students").join(&score.student.name);
        write_atomically(
            &folder.join("feedback.html"),
            feedback::page(&class.rubric.title, score).into_string(),
        )?;
        write_atomically(
            &folder.join("results.json"),
            format!("{:#}\n", gradescope(score)),
        )?;
    }
    Ok(())
}

pub(crate) fn summary(class: &Class, reviews: &Reviews) -> String {
    let mut rows = vec![
        ["student", "score", "passed", "undecided"]
            .map(String::from)
            .to_vec(),
    ];
    rows.extend(scores(class, reviews).iter().map(|score| {
        let passed = format!("{}/{}", score.passed(), score.lines.len());
        vec![
            score.student.name.clone(),
            format!("{:.2}", score.earned()),
            passed,
            score.undecided().to_string(),
        ]
    }));
    table(&rows, 1) + &review_status(class, reviews)
}

pub(crate) fn review_status(class: &Class, reviews: &Reviews) -> String {
    let differences = class.differences();
    match differences
        .iter()
        .filter(|difference| reviews.find(difference.case, difference.digest).is_none())
        .count()
    {
        0 => "No difference is left to review.".into(),
        undecided => format!(
            "{undecided} of {} distinct differences await `schedlab review`.",
            differences.len()
        ),
    }
}

fn class_csv(scores: &[Score<'_>]) -> csv::Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    for (position, score) in scores.iter().enumerate() {
        let points = |lines: &[Line<'_>]| {
            format!("{:.2}", rounded(lines.iter().map(|line| line.earned).sum()))
        };
        let mut cells: Vec<(&str, String)> = vec![
            ("student", score.student.name.clone()),
            ("score", points(&score.lines)),
            ("out_of", format!("{:.2}", score.possible())),
            ("passed", score.passed().to_string()),
            ("undecided", score.undecided().to_string()),
            ("first_problem", score.first_problem()),
        ];
        cells.extend(
            score
                .sections()
                .map(|lines| (lines[0].item.section.as_str(), points(lines))),
        );
        cells.extend(
            score
                .lines
                .iter()
                .map(|line| (line.item.name.as_str(), format!("{:.2}", line.earned))),
        );
        if position == 0 {
            csv.write_record(
                cells
                    .iter()
                    .map(|(heading, _)| csv_cell(heading).into_owned()),
            )?;
        }
        csv.write_record(cells.iter().map(|(_, value)| csv_cell(value).into_owned()))?;
    }
    csv.into_inner().map_err(|error| error.into_error().into())
}

fn junit(title: &str, scores: &[Score<'_>]) -> Report {
    let mut report = Report::new(title);
    for score in scores {
        let mut suite = TestSuite::new(&score.student.name);
        for line in &score.lines {
            let mut status = match (line.stands, &score.student.marks.build_error) {
                (true, _) => TestCaseStatus::success(),
                (false, None) => TestCaseStatus::non_success(NonSuccessKind::Failure),
                (false, Some(_)) => TestCaseStatus::non_success(NonSuccessKind::Error),
            };
            status
                .set_message(line.headline())
                .set_description(line.verdict.explanation());
            let mut case = TestCase::new(&line.item.name, status);
            case.set_classname(format!("{}.{}", score.student.name, line.item.section));
            suite.add_test_case(case);
        }
        if let Some(build_error) = &score.student.marks.build_error {
            suite.set_system_err(build_error);
        }
        report.add_test_suite(suite);
    }
    report
}

/// Gradescope's `results.json`. Text is the default format there, and is named all the same.
fn gradescope(score: &Score<'_>) -> serde_json::Value {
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
        "score": score.earned(),
        "output": score.student.marks.build_error.as_deref().unwrap_or_default(),
        "output_format": "text",
        "stdout_visibility": "hidden",
        "extra_data": { "format": 1 },
        "tests": tests.collect::<Vec<serde_json::Value>>(),
    })
}

//! The page that a student gets back, and the one for the whole class.

use std::collections::{BTreeMap, BTreeSet};

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sched_judge::Cause;
use sched_locale::{Locale, tr, tr_str, translated};

use super::{Attendance, FEEDBACK, Row, notices::Notice};
use crate::{
    class::REPORTS,
    rubric::Rubric,
    rubric::rounded,
    score::{Line, Score, sum},
};

const STYLE: &str = "\
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2430; max-width: 60em; margin: 2em auto; padding: 0 1em }
h2 { margin-bottom: .2em } span { float: right; font-variant-numeric: tabular-nums }
section { border-left: 4px solid #1b9e77; padding: .15em .7em; margin: .3em 0 } .lost { border-color: #d1495b }
pre { background: #f3f5f8; padding: .7em; overflow-x: auto; font-size: 13px } summary { cursor: pointer }
table { border-collapse: collapse; width: 100% } td, th { padding: .15em .6em; text-align: left; vertical-align: top }
tr + tr { border-top: 1px solid #e3e7ee } .number { text-align: right; white-space: nowrap; width: 5em }
.bars { width: 35% } .bars div { background: #3a7ca5; height: 1em; margin-top: .25em }";
const BANDS: usize = 10;

fn page(title: &str, body: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang=(Locale::current().tag()) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body { (body) }
        }
    }
}

fn points(earned: f64, possible: f64) -> Markup {
    html! { span { (rounded(earned)) " / " (rounded(possible)) } }
}

/// One case or hunt. If it `is_explained`, the explanation is folded away unless it `is_open`.
fn item(line: &Line<'_>, is_explained: bool, is_open: bool) -> Markup {
    let explanation = line.explanation_for_student();
    html! {
        section.lost[!line.stands] {
            b { (line.item.name) } " " (line.status) (points(line.earned, line.item.worth))
            @if is_explained && !explanation.is_empty() {
                details open[is_open] { summary { (tr_str!("Why")) } pre { (explanation) } }
            }
        }
    }
}

pub(super) fn feedback(rubric: &Rubric, score: &Score<'_>) -> Markup {
    let (marks, title) = (
        &score.student.marks,
        format!("{}: {}", translated(&rubric.title), score.name),
    );
    let body = html! {
        h1 { (title) @if let Some(total) = score.total { (points(total, rubric.possible())) } }
        @for adjustment in &score.adjustments { p { (adjustment) } }
        @for remark in score.student.remarks() { p { (tr!("Note: {remark}.")) } }
        @if let Some(complaint) = marks.complaint() { pre { (complaint) } }
        @let lost: Vec<&Line<'_>> = score.lines.iter().filter(|line| line.is_short()).collect();
        @if !lost.is_empty() && marks.build_error.is_none() {
            h2 { (tr_str!("What to put right")) }
            @for (position, line) in lost.iter().enumerate() { (item(line, true, position == 0)) }
        }
        @for lines in score.sections() {
            h2 { (translated(&lines[0].item.section)) (points(sum(lines), lines.iter().map(|line| line.item.worth).sum())) }
            @for line in lines { (item(line, !line.is_short(), false)) }
        }
    };
    page(&title, &body)
}

fn bars(heading: &str, counts: &[(String, usize)]) -> Markup {
    let most = counts
        .iter()
        .map(|&(_, count)| count)
        .max()
        .unwrap_or(0)
        .max(1);
    html! {
        table {
            tr { th { (heading) } th.number { "Students" } th {} }
            @for (label, count) in counts {
                tr { td { (label) } td.number { (count) } td.bars { div style={ "width: " (100 * count / most) "%" } {} } }
            }
        }
    }
}

/// How many totals fall into each tenth of the points.
fn distribution(totals: &[f64], possible: f64) -> Vec<(String, usize)> {
    let band_of = |total: f64| ((total * BANDS as f64 / possible) as usize).min(BANDS - 1);
    let band = |band: usize| {
        let [from, to] =
            [band, band + 1].map(|edge| rounded(possible * edge as f64 / BANDS as f64));
        let label = if band + 1 == BANDS {
            format!("{from} and above")
        } else {
            format!("{from} to under {to}")
        };
        (
            label,
            totals
                .iter()
                .filter(|&&total| band_of(total) == band)
                .count(),
        )
    };
    (0..BANDS).rev().map(band).collect()
}

/// How many students broke each rule, the most common first.
fn broken_rules(rows: &[&Row<'_>]) -> Vec<(String, usize)> {
    let mut counts: BTreeMap<&Cause, usize> = BTreeMap::new();
    for row in rows {
        let verdicts = row
            .score
            .student
            .marks
            .verdicts
            .iter()
            .filter(|verdict| !verdict.is_lawful());
        let causes: BTreeSet<&Cause> = verdicts
            .flat_map(|verdict| verdict.cause.iter().chain(&verdict.found))
            .collect();
        causes
            .into_iter()
            .for_each(|cause| *counts.entry(cause).or_default() += 1);
    }
    let mut counts: Vec<(String, usize)> = counts
        .into_iter()
        .map(|(cause, count)| (cause.words().into(), count))
        .collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

/// `name` as one part of a link's path.
fn escaped(name: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    name.bytes().map(escape).collect()
}

pub(super) fn class(rubric: &Rubric, rows: &[Row<'_>], notices: &[Notice]) -> Markup {
    let present: Vec<&Row<'_>> = rows
        .iter()
        .filter(|row| row.attendance != Attendance::Absent)
        .collect();
    let mut totals: Vec<f64> = present.iter().filter_map(|row| row.score.total).collect();
    totals.sort_by(f64::total_cmp);
    let has_reports = present
        .iter()
        .any(|row| !row.score.student.reports().is_empty());
    let (count, rules) = (totals.len(), broken_rules(&present));
    let body = html! {
        h1 { (rubric.title) }
        @if count > 0 {
            p {
                (count) " graded, out of " (rubric.possible()) " points. The mean is " (rounded(totals.iter().sum::<f64>() / count as f64))
                " and the median " (rounded(totals[(count - 1) / 2].midpoint(totals[count / 2]))) "."
            }
            h2 { "Scores" }
            (bars("Points", &distribution(&totals, rubric.possible())))
        }
        h2 { "The rules broken most often" }
        @if rules.is_empty() { p { "None." } } @else { (bars("Rule", &rules)) }
        @for notice in notices {
            h2 { (notice.heading) " (" (notice.entries.len()) ")" }
            ul { @for entry in &notice.entries { li { (entry) } } }
        }
        h2 { "Students" }
        table {
            tr { th { "Student" } th.number { "Score" } th { "First problem" } @if has_reports { th { "Report" } } }
            @for Row { score, .. } in &present {
                tr {
                    td { a href={ "students/" (escaped(&score.name)) "/" (FEEDBACK) } { (score.name) } }
                    td.number { (score.shown()) }
                    td { (score.first_problem()) }
                    @if has_reports {
                        td { @for report in score.student.reports() { a href={ (REPORTS) "/" (escaped(&report.file)) } { (report.name) } " " } }
                    }
                }
            }
        }
    };
    page(&rubric.title, &body)
}

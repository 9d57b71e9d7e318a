//! What the terminal shows of a class, and of one submission.

use sched_locale::{tr, translated};
use sched_trace::table;

use super::{Row, notices::Notice};
use crate::{
    rubric::Rubric,
    score::{Score, sum},
};

pub(super) fn summary(rows: &[Row<'_>], notices: &[Notice]) -> String {
    let mut cells = vec![
        ["student", "score", "passed", "undecided"]
            .map(String::from)
            .to_vec(),
    ];
    cells.extend(rows.iter().map(|Row { score, .. }| {
        let passed = format!("{}/{}", score.passed(), score.lines.len());
        vec![
            score.name.clone(),
            score.total.map_or("-".into(), |_| score.shown()),
            passed,
            score.undecided().to_string(),
        ]
    }));
    table(&cells, 1) + &notices.iter().map(Notice::to_string).collect::<String>()
}

/// One student's feedback. Unless it is wanted `in_full`, only the first loss in each section is explained.
pub(crate) fn as_text(score: &Score<'_>, rubric: &Rubric, in_full: bool) -> String {
    let marks = &score.student.marks;
    let mut text: Vec<String> = marks.complaint().into_iter().map(String::from).collect();
    for lines in score.sections().filter(|_| marks.build_error.is_none()) {
        let worth: f64 = lines.iter().map(|line| line.item.worth).sum();
        text.push(tr!(
            "{}: {:.2} of {worth:.2}",
            translated(&lines[0].item.section),
            sum(lines)
        ));
        let mut is_explained = false;
        let (short, full): (Vec<_>, Vec<_>) = lines.iter().partition(|line| line.is_short());
        for line in short.into_iter().chain(full) {
            text.push(tr!(
                "  {:5.2} of {:5.2}  {} {}",
                line.earned,
                line.item.worth,
                line.item.name,
                line.status
            ));
            if in_full || (line.is_short() && !std::mem::replace(&mut is_explained, true)) {
                text.extend(
                    line.explanation_for_student()
                        .lines()
                        .map(|line| format!("      {line}").trim_end().into()),
                );
            }
        }
    }
    text.push(tr!(
        "Score: {} of {:.2}",
        score.shown(),
        rubric.possible_for_code()
    ));
    text.extend(rubric.by_hand.iter().map(|item| {
        tr!(
            "Your instructor marks \"{}\", for {} more points.",
            item.name,
            item.worth
        )
    }));
    text.join("\n")
}

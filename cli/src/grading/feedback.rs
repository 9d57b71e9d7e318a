//! The page that a student gets back.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::score::{Score, rounded};

const STYLE: &str = "\
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2430; max-width: 60em; margin: 2em auto; padding: 0 1em }
h2 { margin-bottom: .2em } span { float: right; font-variant-numeric: tabular-nums }
section { border-left: 4px solid #1b9e77; padding: .15em .7em; margin: .3em 0 } .lost { border-color: #d1495b }
pre { background: #f3f5f8; padding: .7em; overflow-x: auto; font-size: 13px } summary { cursor: pointer }";

fn points(earned: f64, possible: f64) -> Markup {
    html! { span { (rounded(earned)) " / " (rounded(possible)) } }
}

pub(super) fn page(title: &str, score: &Score<'_>) -> Markup {
    let build_error = &score.student.marks.build_error;
    let first_lost = score
        .lines
        .iter()
        .find(|line| !line.stands)
        .map(|line| &line.item.name);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) ": " (score.student.name) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { (title) ": " (score.student.name) (points(score.earned(), score.possible())) }
                @if let Some(build_error) = build_error { pre { (build_error) } }
                @for lines in score.sections() {
                    h2 {
                        (lines[0].item.section)
                        (points(lines.iter().map(|line| line.earned).sum(), lines.iter().map(|line| line.item.worth).sum()))
                    }
                    @for line in lines {
                        @let explanation = line.explanation_for_student();
                        section.lost[!line.stands] {
                            b { (line.item.name) } " " (line.status) (points(line.earned, line.item.worth))
                            @if !explanation.is_empty() && build_error.is_none() {
                                details open[first_lost == Some(&line.item.name)] { summary { "Why" } pre { (explanation) } }
                            }
                        }
                    }
                }
            }
        }
    }
}

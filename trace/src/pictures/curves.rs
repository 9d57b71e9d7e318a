//! Line charts, as one page that needs nothing else.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sched_locale::Locale;

/// The colours of Okabe and Ito, which most colour-blind readers can tell apart. Further lines are dashed.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
];
const DASHES: [&str; 3] = ["none", "7 3", "2 3"];
const LEFT: f64 = 64.0;
const RIGHT: f64 = 500.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 250.0;
const STYLE: &str = "body { font: 14px/1.45 system-ui, sans-serif; color: #1d2430; margin: 20px 28px; } h1 { font-size: 20px; }
figure { display: inline-block; vertical-align: top; width: 520px; max-width: 100%; margin: 0 24px 24px 0; } figcaption { font-weight: 600; }
text { font-size: 12px; fill: #5b6575; } figure span { white-space: nowrap; margin-right: 12px; display: inline-block; }";

/// Named lines over one axis.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// What is measured.
    pub title: String,
    /// What it is measured against.
    pub across: String,
    /// Whether both axes go by powers of ten.
    pub is_logarithmic: bool,
    /// Each with its points, from left to right.
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
}

/// The values to mark on an axis, which begins at the first and ends at the last.
fn marks(
    values: impl Iterator<Item = f64> + Clone,
    is_logarithmic: bool,
    is_whole: bool,
) -> Vec<f64> {
    let (least, most) = (
        values.clone().fold(f64::MAX, f64::min),
        values.fold(f64::MIN, f64::max),
    );
    if is_logarithmic {
        let first = least.max(0.01).log10().floor() as i32;
        return (first..=(first + 1).max(most.log10().ceil() as i32))
            .map(|power| 10_f64.powi(power))
            .collect();
    }
    let (least, rough) = if is_whole {
        (least, ((most - least) / 8.0).max(1.0))
    } else {
        (0.0, (most / 5.0).max(0.001))
    };
    let power = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power);
    let first = (least / step).floor() as i64;
    (first..=(first + 1).max((most / step).ceil() as i64))
        .map(|count| count as f64 * step)
        .collect()
}

impl Chart {
    /// It as a `figure`; nothing if it has no point.
    pub(super) fn draw(&self) -> Markup {
        let points = self.lines.iter().flat_map(|(_, points)| points);
        if points.clone().next().is_none() {
            return html! {};
        }
        let xs = marks(
            points.clone().map(|point| point.0),
            self.is_logarithmic,
            true,
        );
        let ys = marks(points.map(|point| point.1), self.is_logarithmic, false);
        let warp = |value: f64| {
            if self.is_logarithmic {
                value.max(0.01).log10()
            } else {
                value
            }
        };
        let place = |value: f64, marks: &[f64], from: f64, to: f64| {
            let share =
                (warp(value) - warp(marks[0])) / (warp(marks[marks.len() - 1]) - warp(marks[0]));
            (from + share * (to - from)).round()
        };
        let (x, y) = (
            |value: f64| place(value, &xs, LEFT, RIGHT),
            |value: f64| place(value, &ys, BOTTOM, TOP),
        );
        let short = |value: f64| (value * 1000.0).round() / 1000.0;
        let pen = |line: usize| {
            format!(
                "fill: none; stroke-width: 2; stroke: {}; stroke-dasharray: {}",
                COLOURS[line % COLOURS.len()],
                DASHES[line / COLOURS.len() % DASHES.len()]
            )
        };
        html! {
            figure {
                figcaption { (self.title) }
                svg viewBox="0 0 520 290" role="img" aria-label=(self.title) {
                    @for &mark in &ys {
                        line x1=(LEFT) x2=(RIGHT) y1=(y(mark)) y2=(y(mark)) stroke="#e8ebf0" {}
                        text x=(LEFT - 6.0) y=(y(mark) + 4.0) text-anchor="end" { (short(mark)) }
                    }
                    @for &mark in &xs {
                        text x=(x(mark)) y=(BOTTOM + 16.0) text-anchor="middle" { (short(mark)) }
                    }
                    text x=(LEFT.midpoint(RIGHT)) y=(BOTTOM + 34.0) text-anchor="middle" { (self.across) }
                    @for (line, (name, points)) in self.lines.iter().enumerate() {
                        polyline style=(pen(line)) points=(points.iter().map(|point| format!("{},{} ", x(point.0), y(point.1))).collect::<String>()) {}
                        @for &(across, value) in points {
                            circle cx=(x(across)) cy=(y(value)) r="3" fill=(COLOURS[line % COLOURS.len()]) {
                                title { (name) " at " (across) ": " (short(value)) }
                            }
                        }
                    }
                }
                @for (line, (name, _)) in self.lines.iter().enumerate() {
                    span { svg width="26" height="10" { line x2="22" y1="5" y2="5" style=(pen(line)) {} } (name) }
                }
            }
        }
    }
}

/// A page with those of `charts` that have a point, and `table` below them.
pub fn curves_page(title: &str, charts: &[Chart], table: &str) -> String {
    let page = html! {
        (DOCTYPE)
        html lang=(Locale::current().tag()) {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width, initial-scale=1"; title { (title) } style { (PreEscaped(STYLE)) } }
            body {
                h1 { (title) }
                @for chart in charts { (chart.draw()) }
                pre { (table) }
            }
        }
    };
    page.into_string() + "\n"
}

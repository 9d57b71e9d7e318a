//! A Gantt chart for the terminal.

use sched_core::ThreadId;
use sched_locale::{tr, tr_str, translated};
use sched_scenario::units::Units;
use unicode_width::UnicodeWidthStr;

use super::timeline::{Activity, Timeline};
use crate::{Run, layout::fit, printable};

const MOST_LANES: usize = 100;
const WIDEST_UNIT: u64 = 4;
const BETWEEN_LABELS: usize = 10;

/// A glyph, its ANSI colour and its meaning. Where a column has several, the earliest wins.
const MARKS: [(char, &str, &str); 6] = [
    ('█', "32", "running"),
    ('▄', "32", "running that part"),
    ('▒', "35", "polling"),
    ('x', "31", "blocked"),
    ('░', "33", "ready"),
    ('·', "34", "asleep"),
];
const PARTLY_RUNNING: usize = 1;
/// The sign for running on each of several CPUs. There is no `x`, which has another meaning in a chart.
const CPU_SIGNS: &[u8; sched_core::MAX_CPUS] =
    b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwyz#@+";
const EIGHTHS: [char; 7] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'];

fn mark_of(activity: Activity) -> usize {
    match activity {
        Activity::Running => 0,
        Activity::Polling => 2,
        Activity::Waiting(_) => 3,
        Activity::Ready => 4,
        Activity::Asleep | Activity::Gone => 5,
    }
}

/// Maps ticks, or steps if no time passes, to columns.
struct Scale {
    by_step: bool,
    /// The tick at the left edge, and how ticks are written.
    first: u64,
    units: Units,
    /// One of these two is 1.
    units_per_column: u64,
    columns_per_unit: u64,
    columns: usize,
}

impl Scale {
    fn new(runs: &[(&Run<'_>, &Timeline)], room: usize) -> Self {
        let by_step = runs.iter().all(|(run, _)| run.now.0 == 0);
        let (first, own_units) = runs
            .first()
            .filter(|_| !by_step)
            .map(|(run, _)| (run.first_tick(), run.units()))
            .unwrap_or_default();
        let lengths = runs.iter().map(|(run, timeline)| {
            if by_step {
                timeline.last_step() as u64
            } else {
                run.now.0.saturating_sub(first)
            }
        });
        let units = lengths.fold(1, u64::max);
        let units_per_column = units.div_ceil(room as u64);
        let columns_per_unit = (room as u64 / units).clamp(1, WIDEST_UNIT);
        Self {
            by_step,
            first,
            units: own_units,
            units_per_column,
            columns_per_unit,
            columns: (units.div_ceil(units_per_column) * columns_per_unit) as usize,
        }
    }

    /// The mark and the glyph in each cell of a lane; a cell is `units_per_column` units.
    fn cells(&self, timeline: &Timeline, thread: ThreadId) -> Vec<Option<(usize, char)>> {
        let size = self.units_per_column;
        let mut units = vec![[0_u64; MARKS.len()]; self.columns / self.columns_per_unit as usize];
        // For each cell, the CPU of its longest spell of running.
        let mut cpus: Vec<(u64, Option<u8>)> = vec![(0, None); units.len()];
        for (start, end, activity) in timeline.spans(thread) {
            let cpu = timeline.lane(thread).and_then(|lane| lane.cpu_at(start));
            let [start, end] = [start, end].map(|step| {
                if self.by_step {
                    step as u64
                } else {
                    timeline.ticks[step].saturating_sub(self.first)
                }
            });
            for (cell, totals) in (start / size..end.div_ceil(size))
                .zip(units.iter_mut().skip((start / size) as usize))
            {
                let length = end.min((cell + 1).saturating_mul(size)) - start.max(cell * size);
                totals[mark_of(activity)] += length;
                if activity == Activity::Running && length > 0 {
                    cpus[cell as usize] = cpus[cell as usize].max((length, cpu));
                }
            }
        }
        let choose =
            |totals: &[u64; MARKS.len()]| match totals.iter().position(|&units| units > 0)? {
                0 if totals[0] < size => {
                    let eighths = (8.0 * totals[0] as f64 / size as f64).round() as usize;
                    Some((PARTLY_RUNNING, EIGHTHS[eighths.clamp(1, 7) - 1]))
                }
                mark => Some((mark, MARKS[mark].0)),
            };
        let on_cpu = |cpu: u8| (0, char::from(CPU_SIGNS[usize::from(cpu) % CPU_SIGNS.len()]));
        units
            .iter()
            .zip(cpus)
            .map(|(totals, (_, cpu))| cpu.map(on_cpu).or_else(|| choose(totals)))
            .collect()
    }

    fn axis(&self) -> String {
        let stride = BETWEEN_LABELS.next_multiple_of(self.columns_per_unit as usize);
        let mut axis = String::new();
        for column in (0..self.columns).step_by(stride) {
            let label = format!(
                "|{}",
                self.units.moment(
                    self.first + column as u64 / self.columns_per_unit * self.units_per_column
                )
            );
            if axis.len() <= column && column + label.len() <= self.columns.max(2) {
                axis = format!("{axis:column$}{label}");
            }
        }
        axis
    }
}

fn paint((mark, glyph): (usize, char), count: usize, colour: bool) -> String {
    let (_, code, _) = MARKS[mark];
    let glyphs = glyph.to_string().repeat(count);
    if colour {
        format!("\x1b[{code}m{glyphs}\x1b[0m")
    } else {
        glyphs
    }
}

/// A lane for each of the first hundred threads, in at most `width` columns (at least 20).
pub fn gantt(run: &Run<'_>, timeline: &Timeline, width: usize, colour: bool) -> String {
    gantts(&[(run, timeline)], width, colour).concat()
}

/// A chart for each of `runs`, all on one scale.
#[doc(hidden)]
pub fn gantts(runs: &[(&Run<'_>, &Timeline)], width: usize, colour: bool) -> Vec<String> {
    let width = width.clamp(20, 1000);
    let widths = runs
        .iter()
        .flat_map(|(run, _)| lane_names(run))
        .map(|name| name.width());
    let name_width = widths.max().unwrap_or(0).clamp(4, width / 4);
    let scale = Scale::new(runs, width - name_width - 1);
    runs.iter()
        .map(|(run, timeline)| chart(run, timeline, &scale, [name_width, width], colour))
        .collect()
}

fn lane_names(run: &Run<'_>) -> Vec<String> {
    let threads = run.in_file_order().into_iter().take(MOST_LANES);
    threads
        .map(|id| printable(&run.name(id).to_string()).into())
        .collect()
}

fn chart(
    run: &Run<'_>,
    timeline: &Timeline,
    scale: &Scale,
    [name_width, width]: [usize; 2],
    colour: bool,
) -> String {
    let (threads, names) = (run.in_file_order(), lane_names(run));
    let unit = if scale.by_step {
        tr_str!("step")
    } else if scale.units != Units::default() {
        tr_str!("time")
    } else {
        tr_str!("tick")
    };
    let mut lines = vec![format!("{} {}", fit(unit, name_width), scale.axis())];
    let mut used = [false; MARKS.len()];
    for (name, &id) in names.iter().zip(&threads) {
        let mut line = fit(name, name_width) + " ";
        for cells in scale
            .cells(timeline, id)
            .chunk_by(|left, right| left == right)
        {
            let count = cells.len() * scale.columns_per_unit as usize;
            line += &cells[0].map_or_else(|| " ".repeat(count), |mark| paint(mark, count, colour));
            cells[0].inspect(|&(mark, _)| used[mark] = true);
        }
        lines.push(line.trim_end().into());
    }
    let legend =
        (0..MARKS.len()).filter(|&mark| used[mark] && (mark > 0 || !run.has_several_cpus()));
    let mut notes: Vec<(String, usize)> = legend
        .map(|mark| {
            (
                format!(
                    "{} {}",
                    paint((mark, MARKS[mark].0), 1, colour),
                    translated(MARKS[mark].2)
                ),
                translated(MARKS[mark].2).width() + 2,
            )
        })
        .collect();
    let coarse = (scale.units_per_column > 1).then(|| match scale.units == Units::default() {
        true => tr!("{} {unit}s a column", scale.units_per_column),
        false => tr!("{} a column", scale.units.length(scale.units_per_column)),
    });
    let left_out =
        (threads.len() > MOST_LANES).then(|| tr!("{} more threads", threads.len() - MOST_LANES));
    notes.extend(
        run.has_several_cpus()
            .then(|| tr!("0 1 2: on that CPU"))
            .into_iter()
            .chain(coarse)
            .chain(left_out)
            .map(|note| (note.clone(), note.width())),
    );
    lines.extend(wrap(notes, width));
    if scale.units_per_column > 1 && !scale.by_step {
        let totals = names.iter().zip(&threads).map(|(name, id)| {
            format!(
                "{} {}",
                fit(name, name_width).trim_end(),
                scale.units.length(run.threads[id.0 as usize].cpu())
            )
        });
        let totals = [if scale.units == Units::default() {
            tr!("ticks of CPU:")
        } else {
            tr!("time of CPU:")
        }]
        .into_iter()
        .chain(totals);
        lines.extend(wrap(
            totals
                .map(|total: String| (total.clone(), total.width()))
                .collect(),
            width,
        ));
    }
    let misses = threads.iter().flat_map(|&id| {
        let dues = timeline.lane(id).into_iter().flat_map(|lane| &lane.misses);
        dues.map(move |&due| tr!("{} at {}", run.name(id), scale.units.moment(due)))
    });
    let misses = Some(crate::list(misses, ", ")).filter(|misses| !misses.is_empty());
    lines.extend(misses.map(|misses| printable(&tr!("missed deadlines: {}", misses)).into_owned()));
    lines.join("\n") + "\n"
}

/// Fills lines with notes, each given with its width on the screen.
fn wrap(notes: Vec<(String, usize)>, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let mut filled = width;
    for (note, length) in notes {
        match lines.last_mut().filter(|_| filled + 2 + length <= width) {
            Some(line) => (*line, filled) = (format!("{line}  {note}"), filled + 2 + length),
            None => {
                lines.push(note);
                filled = length;
            }
        }
    }
    lines
}

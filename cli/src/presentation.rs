//! Writing one run in the format that was asked for.

use std::{io::Write, ops::RangeInclusive};

use sched_core::Tick;
use sched_launch::{Error, Result};
use sched_locale::{Locale, tr};
use sched_plan::Analysis;
use sched_scenario::{Recorder, units::Units};
use sched_trace::{
    Answer, Comparison, Run, Steps, Timeline, View, Viewed, gantt, html_page, perfetto, printable,
    stream,
};

use crate::{args::TraceFormat, output, ticker};

/// Something that runs a run.
pub(crate) trait Runner {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<()>;

    fn run_for_totals(&mut self, run: &mut Run<'_>) -> Result<()> {
        self.run(run)
    }
}

pub(crate) struct Presentation<'a> {
    pub(crate) format: TraceFormat,
    pub(crate) title: &'a str,
    pub(crate) colour: bool,
    pub(crate) units: Units,
    /// What theory says, for an answer.
    pub(crate) analysis: Analysis,
    /// The ticks that a format with lines shows.
    pub(crate) ticks: RangeInclusive<Tick>,
}

impl TraceFormat {
    pub(crate) fn has_lines(self) -> bool {
        matches!(self, Self::Text | Self::Json)
    }
}

fn watch<'s, V: View>(run: Run<'s>, view: V, runner: &mut impl Runner) -> Result<(Run<'s>, V)> {
    let mut viewed = Viewed::new(run, view);
    runner.run(&mut viewed)?;
    ticker::stop();
    Ok(viewed.finish())
}

impl Presentation<'_> {
    /// Runs a run, and writes it to `output` in this format.
    pub(crate) fn write<'s>(
        &self,
        run: Run<'s>,
        runner: &mut impl Runner,
        mut output: impl Write,
    ) -> Result<Run<'s>> {
        let figures = |run: &Run<'_>| {
            let mut figures = Comparison::in_units(self.units);
            figures.push_run("", run, None);
            figures
        };
        let (written, run) = match self.format {
            TraceFormat::Text | TraceFormat::Json => {
                let mut result = Ok(());
                // The words for a crash come from the runner, and are part of the trace.
                let streamed = Locale::English.during(|| {
                    stream(
                        run,
                        self.format == TraceFormat::Json,
                        self.ticks.clone(),
                        &mut output,
                        &mut |recorder| result = runner.run(recorder),
                    )
                });
                ticker::stop();
                result.map(|()| streamed)?
            }
            TraceFormat::Answer => {
                let (run, answer) = watch(run, Answer::default(), runner)?;
                (
                    output.write_all(
                        printable(&answer.text(
                            &run,
                            self.units,
                            &self.analysis.responses,
                            &self.analysis.lines,
                        ))
                        .as_bytes(),
                    ),
                    run,
                )
            }
            TraceFormat::Steps => {
                let (run, steps) = watch(run, Steps::default(), runner)?;
                (output.write_all(steps.text(&run).as_bytes()), run)
            }
            TraceFormat::Summary => {
                let mut run = run;
                runner.run_for_totals(&mut run)?;
                ticker::stop();
                (
                    output.write_all(printable(&figures(&run).table()).as_bytes()),
                    run,
                )
            }
            picture => {
                let timeline = if picture == TraceFormat::Html {
                    Timeline::default()
                } else {
                    Timeline::wordless()
                };
                let (run, timeline) = watch(run, timeline, runner)?;
                let written = match picture {
                    TraceFormat::Gantt => output
                        .write_all(gantt(&run, &timeline, output::width(), self.colour).as_bytes()),
                    TraceFormat::Html => output.write_all(
                        html_page(self.title, &figures(&run), &[("", &run, &timeline)]).as_bytes(),
                    ),
                    _ => Locale::English.during(|| perfetto(&run, &timeline, &mut output)),
                };
                (written, run)
            }
        };
        written
            .and_then(|()| output.flush())
            .map(|()| run)
            .map_err(|error| Error::Input(tr!("cannot write the trace: {error}")))
    }
}

//! Text and JSON, which are written while a run goes on.

use std::{
    io::{self, BufWriter, Write},
    ops::RangeInclusive,
};

use sched_core::Tick;
use sched_scenario::Recorder;

use crate::{Json, Run, Text, Viewed, view::Window};

/// Writes those `ticks` of what `run_to` records, as text or as JSON.
pub fn stream<'s>(
    run: Run<'s>,
    as_json: bool,
    ticks: RangeInclusive<Tick>,
    output: &mut dyn Write,
    run_to: &mut dyn FnMut(&mut dyn Recorder),
) -> (io::Result<()>, Run<'s>) {
    let output = BufWriter::new(output);
    let (written, run) = if as_json {
        let mut viewed = Viewed::new(run.keeping_said(), Window(Json::new(output), ticks));
        run_to(&mut viewed);
        let (run, Window(json, _)) = viewed.finish();
        (json.finish(&run), run)
    } else {
        let mut viewed = Viewed::new(run, Window(Text::new(output), ticks));
        run_to(&mut viewed);
        let (run, Window(text, _)) = viewed.finish();
        (text.finish(), run)
    };
    (written.and_then(|mut output| output.flush()), run)
}

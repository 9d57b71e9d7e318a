//! `schedlab boot`.

use std::{
    env,
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use sched_core::Tick;
use sched_launch::{
    Clock, Error, Result,
    boot::{CKernel, FailedSeed, JITTERED_CLOCK, STEADY_CLOCK},
    build::CSources,
};
use sched_scenario::{Recorder, expect::Outcome};

use crate::{
    args::{Boot, TraceFormat},
    output::{self, Status, Stdout},
    presentation::{Presentation, Runner},
};

/// A kernel, and the seed of its timer if that is jittered.
struct Booter<'a>(&'a CKernel, Option<u64>);

impl Runner for Booter<'_> {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<()> {
        let mut console =
            |bytes: &[u8]| drop(Stdout.write_all(bytes).and_then(|()| Stdout.flush()));
        self.0.boot(self.1, recorder, &mut console)
    }
}

pub(super) fn boot(arguments: &Boot) -> Result<Status> {
    let is_jittered = arguments.seed.or(arguments.seeds).is_some();
    let (mut request, mut submission) = arguments.policies.request()?;
    request.slice = request.slice.or(is_jittered.then(|| 1.into()));
    let sources = CSources {
        files: &arguments.files,
        include: &arguments.include,
        defines: &arguments.defines,
        // A seed repeats a run only with the very same instructions.
        for_debugger: arguments.debugger.gdb.is_some() && !is_jittered,
    };
    let clock = match (arguments.real_time, is_jittered) {
        (true, _) => Clock::Host,
        (_, true) => JITTERED_CLOCK,
        _ => STEADY_CLOCK,
    };
    let qemu = || arguments.limits.qemu(clock, arguments.debugger.gdb);
    let build = |request, submission: Option<&_>| {
        CKernel::build(
            &sources,
            &arguments.kernel_arguments,
            request,
            submission,
            qemu,
        )
    };
    let mut kernel = build(request.clone(), submission.as_ref());
    // The C code does not need a crate that nobody asked for, so that crate's mistakes do not stop it.
    if arguments.policies.settings.is_adopted && matches!(kernel, Err(Error::Input(_))) {
        (request.own, submission) = (None, None);
        kernel = Ok(build(request, submission.as_ref())?);
        output::report(
            "note: this crate's Rust does not build, so the C code runs on the stock policies; `schedlab check` shows why",
        );
    }
    let kernel = kernel?;
    if let Some(seeds) = arguments.seeds {
        return try_seeds(seeds, &kernel);
    }
    let (format, trace): (TraceFormat, Box<dyn Write>) = match &arguments.trace {
        Some(path) => {
            let file = File::create(path).map_err(|error| Error::file("write", path, error))?;
            (
                arguments.format.unwrap_or(format_of(path)),
                Box::new(BufWriter::new(file)),
            )
        }
        None => (TraceFormat::Summary, Box::new(io::sink())),
    };
    let presentation = Presentation {
        analysis: sched_plan::Analysis::default(),
        format,
        title: &arguments.kernel_arguments.join(" "),
        colour: false,
        units: Default::default(),
        ticks: Tick(0)..=Tick::NEVER,
    };
    let run = presentation.write(
        kernel.policies.new_run(None),
        &mut Booter(&kernel, arguments.seed),
        trace,
    )?;
    if run.outcome() != Outcome::Finished {
        output::report(run.ending());
    }
    Ok(Status::of(run.outcome() == Outcome::Finished))
}

fn format_of(path: &Path) -> TraceFormat {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("html") => TraceFormat::Html,
        Some("json") => TraceFormat::Json,
        _ => TraceFormat::Text,
    }
}

fn try_seeds(seeds: u64, kernel: &CKernel) -> Result<Status> {
    let bar = output::progress(seeds as usize, "trying seeds");
    let found = kernel.first_failing_seed(seeds, &|| bar.inc(1));
    bar.finish_and_clear();
    let Some(FailedSeed {
        seed,
        console,
        ending,
    }) = found?
    else {
        output::print(format_args!("All {seeds} seeds passed."));
        return Ok(Status::Success);
    };
    Stdout.write_all(&console)?;
    output::report(ending);
    output::print(format_args!(
        "Seed {seed} fails. To repeat it:\n  {}",
        command_for(seed)
    ));
    Ok(Status::Failure)
}

/// The command that was typed, with `--seed` in the place of `--seeds`.
fn command_for(seed: u64) -> String {
    let mut words: Vec<String> = env::args_os()
        .skip(1)
        .map(|word| output::quoted(word.as_ref()))
        .collect();
    if let Some(at) = env::args_os()
        .skip(1)
        .position(|word| word.to_string_lossy().split('=').next() == Some("--seeds"))
    {
        let length = if words[at] == "--seeds" { 2 } else { 1 };
        words.splice(at..at + length, [format!("--seed {seed}")]);
    }
    format!("schedlab {}", words.join(" "))
}

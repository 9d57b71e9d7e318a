//! Results to standard output, and progress and errors to standard error.

use std::{
    fmt::Display,
    io::{self, BufWriter, IsTerminal, Write},
    process,
    sync::{LazyLock, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};
pub(crate) use sched_launch::quoted;
use sched_locale::tr;
use sched_trace::printable;

/// How a command that did its work came out.
pub(crate) enum Status {
    Success,
    Failure,
}

impl Status {
    pub(crate) fn of(success: bool) -> Self {
        if success {
            Self::Success
        } else {
            Self::Failure
        }
    }
}

/// Standard output. It never fails: a closed pipe ends the program quietly.
pub(crate) struct Stdout;

fn buffer() -> MutexGuard<'static, BufWriter<io::Stdout>> {
    static BUFFER: LazyLock<Mutex<BufWriter<io::Stdout>>> =
        LazyLock::new(|| Mutex::new(BufWriter::with_capacity(1 << 16, io::stdout())));
    BUFFER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn or_exit(result: io::Result<()>) {
    match result {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => process::exit(0),
        Err(error) => {
            let _ = writeln!(
                io::stderr(),
                "{}",
                tr!("error: cannot write the output: {error}")
            );
            process::exit(3)
        }
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        or_exit(buffer().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        flush();
        Ok(())
    }
}

pub(crate) fn flush() {
    or_exit(buffer().flush());
}

/// Writes a result, and a line feed.
pub(crate) fn print(text: impl Display) {
    let _ = writeln!(
        Stdout,
        "{}",
        printable(text.to_string().trim_end_matches('\n'))
    );
}

/// Writes progress or an error, in order with the results so far.
pub(crate) fn report(text: impl Display) {
    flush();
    sched_launch::tell(text);
}

pub(crate) fn indent(text: &str) -> String {
    text.lines()
        .map(|line| format!("    {line}").trim_end().into())
        .collect::<Vec<String>>()
        .join("\n")
}

/// A bar on standard error, which shows only on a terminal.
pub(crate) fn progress(steps: usize, activity: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(steps as u64)
        .with_style(style)
        .with_message(activity);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar
}

pub(crate) fn wants_colour() -> bool {
    io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// `COLUMNS`, or else the terminal's width, or else 80.
pub(crate) fn width() -> usize {
    let columns = std::env::var("COLUMNS")
        .ok()
        .and_then(|columns| columns.parse().ok());
    columns
        .or(terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into()))
        .unwrap_or(80)
}

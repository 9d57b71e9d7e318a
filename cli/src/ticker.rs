//! Progress for a single run that turns out to be long.

use std::{
    sync::{Mutex, MutexGuard, PoisonError, atomic::Ordering::Relaxed},
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};
use sched_locale::tr;
use sched_trace::Run;

const PATIENCE: Duration = Duration::from_secs(2);
const BETWEEN_UPDATES: Duration = Duration::from_millis(250);

fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If standard error is a terminal, shows there how far `run` has come, until [`stop`].
pub(crate) fn start(run: &mut Run<'_>) {
    let style = ProgressStyle::with_template("{spinner} {msg}, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    let spinner = ProgressBar::new_spinner().with_style(style);
    if spinner.is_hidden() {
        return;
    }
    let clock = run.share_clock();
    *bar() = Some(spinner);
    thread::spawn(move || {
        thread::sleep(PATIENCE);
        while bar()
            .as_ref()
            .map(|bar| bar.set_message(tr!("running: tick {}", clock.load(Relaxed))))
            .is_some()
        {
            thread::sleep(BETWEEN_UPDATES);
        }
    });
}

/// Takes it off the screen, before anything else is written there.
pub(crate) fn stop() {
    bar().take().inspect(ProgressBar::finish_and_clear);
}

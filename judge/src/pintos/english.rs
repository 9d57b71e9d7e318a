//! The English words for what a student is told of a solution in C.

use std::ops::RangeInclusive;

use sched_launch::pintos::{ListFault, Place};
use sched_scenario::calls::CallStyle;

use super::{
    Obstacle,
    message::{
        Contrast, Coverage, Crash, CrashKind, Hint, Interruption, Mover, OutputFault, Progress,
        Window,
    },
    violation::Quantity,
};
use crate::Rule;

/// The calls of a backtrace that are shown.
const SHOWN_CALLS: usize = 8;
/// The lines of a test's output that are shown.
const SHOWN_LINES: usize = 6;

fn doing(Mover { progress, .. }: &Mover) -> String {
    match progress {
        Progress::Begins => "begins to run".into(),
        Progress::Works => "goes on working".into(),
        Progress::ReturnsFrom(function) => format!("returns from {function}"),
    }
}

/// What should have happened, and what did.
fn should_and_did(contrast: &Contrast) -> (String, String) {
    match contrast {
        Contrast::Outranked {
            wanted: (wanted, priority),
            is_blocked,
            running: (running, own),
        } => (
            match is_blocked {
                true => format!(
                    "{}, with priority {priority}, is woken and {}",
                    wanted.name,
                    doing(wanted)
                ),
                false => format!(
                    "{} runs, because it is ready and has priority {priority}",
                    wanted.name
                ),
            },
            format!("{}, with priority {own}, {}", running.name, doing(running)),
        ),
        Contrast::Idles { wanted } => (
            format!("{} {}", wanted.name, doing(wanted)),
            "the CPU idles".into(),
        ),
        Contrast::NoTurnOnYield { wanted, running } => (
            format!("{wanted}, which has the same priority, runs when {running} yields"),
            format!("{running} keeps the CPU"),
        ),
        Contrast::NoTurnAfterSlice { wanted, running } => (
            format!("{wanted}, which has the same priority, runs when the slice of {running} ends"),
            format!("{running} keeps the CPU for more than five slices"),
        ),
        Contrast::Misread {
            reader,
            quantity,
            value,
            allowed,
        } => {
            let getter = match quantity {
                Quantity::Priority => "thread_get_priority",
                Quantity::Nice => "thread_get_nice",
                Quantity::RecentCpu => "thread_get_recent_cpu",
                Quantity::LoadAvg => "thread_get_load_avg",
            };
            let (low, high) = (allowed.start(), allowed.end());
            let right = if low >= high {
                low.to_string()
            } else {
                format!("{low} to {high}")
            };
            (
                format!(
                    "when {} {}, {getter}() is {right}",
                    reader.name,
                    doing(reader)
                ),
                format!("it is {value}"),
            )
        }
        Contrast::WrongTry { thread } => (
            "lock_try_acquire succeeds if the lock is free, and fails if it is not".into(),
            format!("it gives {thread} the other result"),
        ),
        Contrast::ReturnsEarly { thread, function } => (
            format!("{thread} goes on waiting in {function}"),
            "that call returns".into(),
        ),
        Contrast::Forgotten(thread) => (
            format!(
                "{} {}, since nothing is in its way",
                thread.name,
                doing(thread)
            ),
            "it never runs again".into(),
        ),
        Contrast::WakesEarly { thread, due, tick } => (
            format!("{thread} sleeps until tick {due}"),
            format!("timer_sleep returns at tick {tick}"),
        ),
        Contrast::Polls => (
            "a sleeper blocks, and the timer interrupt wakes it".into(),
            "the CPU keeps going back to look at the clock, which is busy-waiting".into(),
        ),
        Contrast::ChangedLevel {
            thread,
            function,
            were_on: false,
        } => (
            format!("{function} returns to {thread} with interrupts off, as they were"),
            "they are on. Use intr_set_level with the old level, and not intr_enable".into(),
        ),
        Contrast::ChangedLevel {
            thread, function, ..
        } => (
            format!("{function} returns to {thread} with interrupts on"),
            "they are off, so no tick would come".into(),
        ),
        Contrast::Crash(how) => ("the run goes on".into(), crash(how)),
    }
}

/// The student's line and what has happened there, and then a line for each call.
pub(super) fn crash(
    Crash {
        kind,
        own_place,
        backtrace,
    }: &Crash,
) -> String {
    let line = own_place
        .as_ref()
        .and_then(|place| place.source.as_ref())
        .map(|(file, line, _)| format!("{file}:{line}"));
    let cause = match kind {
        CrashKind::Lost(why) => why.clone(),
        CrashKind::Panic(message) => {
            let message = message.trim_start_matches("./");
            let rest = line
                .as_ref()
                .and_then(|line| message.strip_prefix(line)?.strip_prefix(','));
            rest.map_or(format!("the kernel panics at {message}"), |rest| {
                format!("the kernel panics{rest}")
            })
        }
        CrashKind::PageFault(address) => format!("there is a page fault on address {address:#x}"),
        CrashKind::ProtectionFault => {
            "there is a protection fault, as from a pointer that holds garbage".into()
        }
        CrashKind::DivisionByZero => "there is a division by zero".into(),
        CrashKind::Exception(vector) => format!("the CPU raises exception {vector}"),
        CrashKind::Hang => {
            "the kernel hangs: millions of instructions pass, and no call returns".into()
        }
        CrashKind::StackOverflow => "a thread overflows its stack of 4 kB".into(),
        CrashKind::CreationFailed => "thread_create returns TID_ERROR".into(),
    };
    let opening = line.map_or(cause.clone(), |line| format!("{line}: {cause}"));
    backtrace
        .iter()
        .take(SHOWN_CALLS)
        .fold(opening, |text, place| format!("{text}\n    {place}"))
}

/// The line that misuses a list, and then how it does.
pub(super) fn list_misuse(fault: ListFault, place: &Place) -> String {
    let why = match fault {
        ListFault::ReadBeyondEnd => {
            "this reads beyond a list, through list_entry of its head or tail. The list is empty, or a struct list was copied. In Pintos that can pass, but only by luck."
        }
        ListFault::NotInitialised => "this list is used before list_init.",
        ListFault::AlreadyInList => {
            "this element is still in a list. One list_elem can be in only one list at a time."
        }
        ListFault::Empty => "this list is empty. Test list_empty first.",
    };
    format!("{place}\n          {why}")
}

/// A line of its own that gives `hint`, or nothing.
pub(super) fn hint(hint: Option<&Hint>) -> String {
    let words = match hint {
        None => return String::new(),
        Some(Hint::BlocksWithInterruptsOn) => {
            "thread_block needs interrupts off. Call intr_disable before it, and intr_set_level after it.".into()
        }
        Some(Hint::SwitchesInHandler(function)) => format!(
            "an interrupt handler calls {function}, but a handler may not wait, take a lock or yield. To switch threads, it calls intr_yield_on_return."
        ),
        Some(Hint::YieldsBeforeStart) => {
            "thread_yield is called while the kernel boots, before there is another thread. Yield only if a ready thread has a higher priority.".into()
        }
        Some(Hint::NullPointer) => "a pointer on that line is NULL.".into(),
        Some(Hint::FreedMemory) => {
            "a pointer was read from memory that has been freed. A thread that has exited may still be in a list, or be pointed to.".into()
        }
        Some(Hint::LargeStack) => "a thread's stack has under 4 kB. Look for a large local array, or for recursion with no end.".into(),
        Some(Hint::List(fault, place)) => list_misuse(*fault, place),
        Some(Hint::ListBefore(fault, place)) => return format!("\n  maybe:  {}", list_misuse(*fault, place)),
        Some(Hint::PrintsInScheduler) => {
            "printf takes a lock, so it cannot be called from the code of locks, or while threads are switched.".into()
        }
        Some(Hint::InnerLock(function)) => {
            format!("{function} takes and releases a lock, so the mistake may be in lock_acquire, lock_release, sema_down or sema_up.")
        }
    };
    format!("\n  cause:  {words}")
}

/// The broken `rule`, and the `contrast` that shows it.
pub(super) fn violation(rule: Rule, tick: u64, contrast: &Contrast) -> String {
    let (should, did) = should_and_did(contrast);
    format!("rule broken at tick {tick}: {rule}.\n  should: {should}\n  did:    {did}")
}

pub(super) fn failure_to_start(how: &Crash) -> String {
    format!(
        "it does not get through thread_init, timer_init, thread_start and its first ticks. Unless it needs set-up from a file that is not run here, it would not boot in Pintos either:\n  {}",
        crash(how)
    )
}

pub(super) fn abandoned_at(tick: u64) -> String {
    format!(
        "not judged: from tick {tick} on, this run allows too many orders of threads for the referee to follow"
    )
}

pub(super) const ORDER_UNDER_AGING: &str =
    "not judged: under aging, no rule says which thread should run";

/// Why a rule is not judged, as a phrase that begins with "because".
pub fn because(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::Rule(other) => format!("because `{}` is broken first", other.key()),
        Obstacle::Unfinished => "because a scenario for it did not run to its end".into(),
    }
}

/// A line of its own that says how the calls of a run were made, or nothing for the plain style.
pub(crate) fn style(style: CallStyle) -> String {
    let words = match style {
        CallStyle::Plain | CallStyle::OwnTest => return String::new(),
        CallStyle::Handler => "each `up` comes from an interrupt handler, as the disk's does from project 2 on.".into(),
        CallStyle::Unblock => "`down` is thread_block, and `up` is thread_unblock from an interrupt handler, as for the keyboard.".into(),
        CallStyle::InterruptsOff => "the calls are made with interrupts off, which Pintos allows.".into(),
        CallStyle::Garbage => "new memory is full of the byte 0x5a. With zeros in it, the same run is right.".into(),
        CallStyle::BeforeStart => "a lock is used before thread_start, as Pintos's first printf does.".into(),
        CallStyle::FewPages => format!("there are pages for {} threads at a time, and no more than 3 are alive.", CallStyle::FEW_PAGES),
        CallStyle::ShortSleeps => "`sleep` is timer_msleep. For 0 it is timer_usleep(10), and for less timer_nsleep(400).".into(),
        CallStyle::TryDown => "`down` first calls sema_try_down.".into(),
    };
    format!("\n  here:   {words}")
}

/// Lines of their own that say where a tick came, and what followed.
pub(super) fn interruption(
    Interruption {
        thread,
        calls,
        meanwhile,
    }: &Interruption,
) -> String {
    let place: String = calls
        .iter()
        .take(SHOWN_CALLS)
        .map(|place| format!("\n    {place}"))
        .collect();
    let turn = |(name, functions): &(String, Vec<&str>)| match &functions[..] {
        [] => format!("{name} runs"),
        _ => format!("{name} calls {}", functions.join(", ")),
    };
    let others = match &meanwhile[..] {
        [] => "only the timer's handler runs".into(),
        turns => turns
            .iter()
            .map(turn)
            .collect::<Vec<String>>()
            .join("; then "),
    };
    format!(
        "\n  tick:   it comes while {thread} is in{place}\n  then:   {others}, before {thread} goes on."
    )
}

/// A line of its own that says what to do about a race in `window`.
pub(super) fn window(
    Window {
        function,
        file,
        lines,
    }: &Window,
) -> String {
    let (first, last) = (lines.start(), lines.end());
    let lines = if first == last {
        format!("all of line {first}")
    } else {
        format!("line {first} to line {last}")
    };
    format!("\n  fix:    in {function}, keep interrupts off for {lines} of {file}.")
}

/// That the run never came to the point of one of its preemptions.
pub(super) const MISSED_PREEMPTION: &str = "note: the run never came to that point, so no tick came there. A point is the same only with the same code and compiler";

/// What a search for races has covered, in a line or a few.
pub fn coverage(coverage: &Coverage) -> String {
    let Coverage {
        places,
        places_tried,
        runs: [singles, pairs],
        unreached,
    } = coverage;
    let span = |lines: &RangeInclusive<u32>| match lines.start() == lines.end() {
        true => lines.start().to_string(),
        false => format!("{}-{}", lines.start(), lines.end()),
    };
    let opening = format!(
        "races: a tick was tried at {places_tried} of the {places} places that were reached with interrupts on, in {singles} runs, and two ticks in {pairs} more"
    );
    unreached.iter().fold(opening, |text, (file, lines)| {
        format!(
            "{text}\n  never reached in {file}: {}",
            lines.iter().map(span).collect::<Vec<String>>().join(", ")
        )
    })
}

/// The `fault` of a test in C, and the last of its `lines` before that.
pub(super) fn output_fault(fault: &OutputFault, lines: &[&str]) -> String {
    let quoted = |line: &Option<String>| {
        line.as_ref()
            .map_or("nothing more".into(), |line| format!("`{line}`"))
    };
    let (words, before) = match fault {
        OutputFault::Fails(words) => (
            format!("the test fails: {words}"),
            lines.len().saturating_sub(1),
        ),
        OutputFault::Crash(how) => (crash(how), lines.len()),
        OutputFault::TimesOut(seconds) => (
            format!("the test has not ended after {seconds} s of the kernel's time"),
            lines.len(),
        ),
        OutputFault::Differs {
            line,
            wanted,
            printed,
        } => (
            format!(
                "line {line} of the output should be {}, but is {}",
                quoted(wanted),
                quoted(printed)
            ),
            line - 1,
        ),
        OutputFault::NoPass => ("the test does not call pass()".into(), lines.len()),
    };
    let shown = &lines[before.saturating_sub(SHOWN_LINES)..before];
    shown
        .iter()
        .fold(format!("{words}\nthe output before that:"), |text, line| {
            format!("{text}\n  {line}")
        })
}

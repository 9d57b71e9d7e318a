//! The words for what a student is told of a solution in C.

use std::ops::RangeInclusive;

use sched_launch::pintos::{ListFault, Place};
use sched_locale::{tr, tr_str};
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
        Progress::Begins => tr!("begins to run"),
        Progress::Works => tr!("goes on working"),
        Progress::ReturnsFrom(function) => tr!("returns from {function}"),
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
                true => tr!(
                    "{}, with priority {priority}, is woken and {}",
                    wanted.name,
                    doing(wanted)
                ),
                false => tr!(
                    "{} runs, because it is ready and has priority {priority}",
                    wanted.name
                ),
            },
            tr!("{}, with priority {own}, {}", running.name, doing(running)),
        ),
        Contrast::Idles { wanted } => (
            format!("{} {}", wanted.name, doing(wanted)),
            tr!("the CPU idles"),
        ),
        Contrast::NoTurnOnYield { wanted, running } => (
            tr!("{wanted}, which has the same priority, runs when {running} yields"),
            tr!("{running} keeps the CPU"),
        ),
        Contrast::NoTurnAfterSlice { wanted, running } => (
            tr!("{wanted}, which has the same priority, runs when the slice of {running} ends"),
            tr!("{running} keeps the CPU for more than five slices"),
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
                tr!("{low} to {high}")
            };
            (
                tr!(
                    "when {} {}, {getter}() is {right}",
                    reader.name,
                    doing(reader)
                ),
                tr!("it is {value}"),
            )
        }
        Contrast::WrongTry { thread } => (
            tr!("lock_try_acquire succeeds if the lock is free, and fails if it is not"),
            tr!("it gives {thread} the other result"),
        ),
        Contrast::ReturnsEarly { thread, function } => (
            tr!("{thread} goes on waiting in {function}"),
            tr!("that call returns"),
        ),
        Contrast::Forgotten(thread) => (
            tr!(
                "{} {}, since nothing is in its way",
                thread.name,
                doing(thread)
            ),
            tr!("it never runs again"),
        ),
        Contrast::WakesEarly { thread, due, tick } => (
            tr!("{thread} sleeps until tick {due}"),
            tr!("timer_sleep returns at tick {tick}"),
        ),
        Contrast::Polls => (
            tr!("a sleeper blocks, and the timer interrupt wakes it"),
            tr!("the CPU keeps going back to look at the clock, which is busy-waiting"),
        ),
        Contrast::ChangedLevel {
            thread,
            function,
            were_on: false,
        } => (
            tr!("{function} returns to {thread} with interrupts off, as they were"),
            tr!("they are on. Use intr_set_level with the old level, and not intr_enable"),
        ),
        Contrast::ChangedLevel {
            thread, function, ..
        } => (
            tr!("{function} returns to {thread} with interrupts on"),
            tr!("they are off, so no tick would come"),
        ),
        Contrast::Crash(how) => (tr!("the run goes on"), crash(how)),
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
            rest.map_or(tr!("the kernel panics at {message}"), |rest| {
                tr!("the kernel panics{rest}")
            })
        }
        CrashKind::PageFault(address) => tr!("there is a page fault on address {address:#x}"),
        CrashKind::ProtectionFault => {
            tr!("there is a protection fault, as from a pointer that holds garbage")
        }
        CrashKind::DivisionByZero => tr!("there is a division by zero"),
        CrashKind::Exception(vector) => tr!("the CPU raises exception {vector}"),
        CrashKind::Hang => {
            tr!("the kernel hangs: millions of instructions pass, and no call returns")
        }
        CrashKind::StackOverflow => tr!("a thread overflows its stack of 4 kB"),
        CrashKind::CreationFailed => tr!("thread_create returns TID_ERROR"),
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
            tr_str!(
                "this reads beyond a list, through list_entry of its head or tail. The list is empty, or a struct list was copied. In Pintos that can pass, but only by luck."
            )
        }
        ListFault::NotInitialised => tr_str!("this list is used before list_init."),
        ListFault::AlreadyInList => {
            tr_str!(
                "this element is still in a list. One list_elem can be in only one list at a time."
            )
        }
        ListFault::Empty => tr_str!("this list is empty. Test list_empty first."),
    };
    format!("{place}\n          {why}")
}

/// A line of its own for each of `hints`.
pub(super) fn hints(hints: &[Hint]) -> String {
    hints.iter().map(hint).collect()
}

fn hint(hint: &Hint) -> String {
    let words = match hint {
        Hint::BlocksWithInterruptsOn => {
            tr!(
                "thread_block needs interrupts off. Call intr_disable before it, and intr_set_level after it."
            )
        }
        Hint::SwitchesInHandler(function) => tr!(
            "an interrupt handler calls {function}, but a handler may not wait, take a lock or yield. To switch threads, it calls intr_yield_on_return."
        ),
        Hint::YieldsBeforeStart => {
            tr!(
                "thread_yield is called while the kernel boots, before there is another thread. Yield only if a ready thread has a higher priority."
            )
        }
        Hint::EqualsAreLess => tr!(
            "the function that list_sort compares with must return false for equal elements. Use > or <, and not >= or <=."
        ),
        Hint::NullPointer => tr!("a pointer on that line is NULL."),
        Hint::FreedMemory => {
            tr!(
                "a pointer was read from memory that has been freed. A thread that has exited may still be in a list, or be pointed to."
            )
        }
        Hint::LargeStack => tr!(
            "a thread's stack has under 4 kB. Look for a large local array, or for recursion with no end."
        ),
        Hint::List(fault, place) => list_misuse(*fault, place),
        Hint::ListBefore(fault, place) => {
            return tr!("\n  maybe:  {}", list_misuse(*fault, place));
        }
        Hint::DonationLowers => {
            let words = tr_str!(
                "that is the priority of a thread that waits for a lock. A donation may raise a priority, but never lower it."
            );
            return tr!("\n  maybe:  {}", words);
        }
        Hint::PrintsInScheduler => {
            tr!(
                "printf takes a lock, so it cannot be called from the code of locks, or while threads are switched."
            )
        }
        Hint::InnerLock(function) => {
            tr!(
                "{function} takes and releases a lock, so the mistake may be in lock_acquire, lock_release, sema_down or sema_up."
            )
        }
    };
    tr!("\n  cause:  {words}")
}

/// The broken `rule`, and the `contrast` that shows it.
pub(super) fn violation(rule: Rule, tick: u64, contrast: &Contrast) -> String {
    let (should, did) = should_and_did(contrast);
    tr!("rule broken at tick {tick}: {rule}.\n  should: {should}\n  did:    {did}")
}

pub(super) fn failure_to_start(how: &Crash) -> String {
    tr!(
        "it does not get through thread_init, timer_init, thread_start and its first ticks. Unless it needs set-up from a file that is not run here, it would not boot in Pintos either:\n  {}",
        crash(how)
    )
}

pub(super) fn fails_if_late(case: &str, delay: u64) -> String {
    tr!(
        "{case} passes here, but fails if it begins {delay} ticks later. In Pintos it begins when booting ends, so it may fail there. `schedlab hunt --part mlfqs` looks for the cause."
    )
}

pub(super) fn abandoned_at(tick: u64) -> String {
    tr!(
        "not judged: from tick {tick} on, this run allows too many orders of threads for the referee to follow"
    )
}

pub(super) fn crash_in_deadlock() -> &'static str {
    tr_str!(
        "not judged: the kernel fails in a deadlock, and the assignment does not say what it must do there"
    )
}

pub(super) fn order_under_aging() -> &'static str {
    tr_str!("not judged: under aging, no rule says which thread should run")
}

/// Why a rule is not judged, as a phrase that begins with "because".
pub fn because(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::Rule(other) => tr!("because `{}` is broken first", other.key()),
        Obstacle::Unfinished => tr!("because a scenario for it did not run to its end"),
    }
}

/// A line of its own that says how the calls of a run were made, or nothing for the plain style.
pub(crate) fn style(style: CallStyle) -> String {
    let words = match style {
        CallStyle::Plain | CallStyle::OwnTest => return String::new(),
        CallStyle::Handler => {
            tr!("each `up` comes from an interrupt handler, as the disk's does from project 2 on.")
        }
        CallStyle::Unblock => tr!(
            "`down` is thread_block, and `up` is thread_unblock from an interrupt handler, as for the keyboard."
        ),
        CallStyle::InterruptsOff => {
            tr!("the calls are made with interrupts off, which Pintos allows.")
        }
        CallStyle::Garbage => {
            tr!("new memory is full of the byte 0x5a. With zeros in it, the same run is right.")
        }
        CallStyle::BeforeStart => {
            tr!("a lock is used before thread_start, as Pintos's first printf does.")
        }
        CallStyle::FewPages => tr!(
            "there are pages for {} threads at a time, and no more than 3 are alive.",
            CallStyle::FEW_PAGES
        ),
        CallStyle::ShortSleeps => tr!(
            "`sleep` is timer_msleep. For 0 it is timer_usleep(10), and for less timer_nsleep(400)."
        ),
        CallStyle::TryDown => tr!("`down` first calls sema_try_down."),
    };
    tr!("\n  here:   {words}")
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
        [] => tr!("{name} runs"),
        _ => tr!("{name} calls {}", functions.join(", ")),
    };
    let others = match &meanwhile[..] {
        [] => tr!("only the timer's handler runs"),
        turns => turns
            .iter()
            .map(turn)
            .collect::<Vec<String>>()
            .join(tr_str!("; then ")),
    };
    tr!(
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
        tr!("all of line {first}")
    } else {
        tr!("line {first} to line {last}")
    };
    tr!("\n  fix:    in {function}, keep interrupts off for {lines} of {file}.")
}

/// That the run never came to the point of one of its preemptions.
pub(super) fn missed_preemption() -> &'static str {
    tr_str!(
        "note: the run never came to that point, so no tick came there. A point is the same only with the same code and compiler"
    )
}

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
    let opening = tr!(
        "races: a tick was tried at {places_tried} of the {places} places that were reached with interrupts on, in {singles} runs, and two ticks in {pairs} more"
    );
    unreached.iter().fold(opening, |text, (file, lines)| {
        tr!(
            "{text}\n  never reached in {file}: {}",
            lines.iter().map(span).collect::<Vec<String>>().join(", ")
        )
    })
}

/// The `fault` of a test in C, and the last of its `lines` before that.
pub(super) fn output_fault(fault: &OutputFault, lines: &[&str]) -> String {
    let quoted = |line: &Option<String>| {
        line.as_ref()
            .map_or(tr!("nothing more"), |line| format!("`{line}`"))
    };
    let (words, before) = match fault {
        OutputFault::Fails(words) => (
            tr!("the test fails: {words}"),
            lines.len().saturating_sub(1),
        ),
        OutputFault::Crash(how) => (crash(how), lines.len()),
        OutputFault::TimesOut(seconds) => (
            tr!("the test has not ended after {seconds} s of the kernel's time"),
            lines.len(),
        ),
        OutputFault::Differs {
            line,
            wanted,
            printed,
        } => (
            tr!(
                "line {line} of the output should be {}, but is {}",
                quoted(wanted),
                quoted(printed)
            ),
            line - 1,
        ),
        OutputFault::NoPass => (tr!("the test does not call pass()"), lines.len()),
    };
    let shown = &lines[before.saturating_sub(SHOWN_LINES)..before];
    shown
        .iter()
        .fold(tr!("{words}\nthe output before that:"), |text, line| {
            format!("{text}\n  {line}")
        })
}

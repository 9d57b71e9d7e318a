//! What Pintos's tests call the threads that the cases have.

/// Each case, one of its threads, and that thread's name in Pintos.
const RENAMED: [(&str, &str, &str); 13] = [
    ("priority-change", "other", "thread 2"),
    ("priority-preempt", "high", "high-priority"),
    ("priority-donate-one", "mid", "acquire1"),
    ("priority-donate-one", "high", "acquire2"),
    ("priority-donate-multiple", "mid", "a"),
    ("priority-donate-multiple", "high", "b"),
    ("priority-donate-multiple2", "mid", "a"),
    ("priority-donate-multiple2", "high", "b"),
    ("priority-donate-multiple2", "bystander", "c"),
    ("priority-donate-nest", "mid", "medium"),
    ("priority-donate-sema", "mid", "med"),
    ("priority-donate-lower", "high", "acquire"),
    ("mlfqs-block", "other", "block"),
];

/// The name in Pintos of the thread `own` of `case`, if that is another.
pub(super) fn in_pintos(case: &str, own: &str) -> Option<String> {
    if let Some((.., name)) = RENAMED
        .iter()
        .find(|&&(of, thread, _)| (of, thread) == (case, own))
    {
        return Some((*name).into());
    }
    let (group, number) = own.split_at(own.find(|c: char| c.is_ascii_digit())?);
    let number: u32 = number.parse().ok()?;
    // These tests create their threads out of order, and name each after its priority.
    let by_priority = |shift: u32| format!("priority {}", 30 - (number + shift) % 10);
    Some(match (case, group) {
        ("alarm-priority", "t") => by_priority(5),
        ("priority-sema", "t") => by_priority(3),
        ("priority-condvar", "t") => by_priority(7),
        ("priority-fifo", "t") => number.to_string(),
        ("priority-donate-chain", "bystander") => format!("interloper {number}"),
        (
            "alarm-single" | "alarm-multiple" | "alarm-simultaneous" | "priority-donate-chain",
            "t",
        ) => format!("thread {number}"),
        (_, "t") if case.starts_with("mlfqs-") => format!("load {number}"),
        _ => return None,
    })
}

//! Which parts of the lab a solution has not begun.

use sched_plan::Part;

use super::{
    LAB_FILES, Solution,
    syntax::{CFile, descendants},
};

/// For each part, functions that any work on it changes, with all the names that they use as they are handed out.
/// A flavour need not have all of them, but it has the first.
const HANDED_OUT: [(Part, &[(&str, &str)]); 4] = [
    (
        Part::Sleep,
        &[(
            "timer_sleep",
            "start ticks timer_ticks timer_elapsed intr_get_level INTR_ON thread_yield",
        )],
    ),
    (
        Part::Ready,
        &[
            ("thread_set_priority", "thread_current new_priority"),
            (
                "thread_unblock",
                "t old_level is_thread intr_disable intr_set_level list_push_back ready_list thread_enqueue THREAD_BLOCKED THREAD_READY",
            ),
            ("thread_schedule_prio", "PANIC"),
            (
                "sema_up",
                "sema old_level intr_disable intr_set_level list_empty list_entry list_pop_front thread_unblock thread elem",
            ),
        ],
    ),
    (
        Part::Locks,
        &[
            (
                "lock_acquire",
                "lock intr_context lock_held_by_current_thread sema_down thread_current",
            ),
            ("lock_release", "lock lock_held_by_current_thread sema_up"),
        ],
    ),
    (
        Part::Mlfqs,
        &[("thread_get_load_avg", ""), ("thread_set_nice", "")],
    ),
];

/// The functions that use a lock's `holder` as they are handed out.
const USERS_OF_HOLDER: [&str; 5] = [
    "lock_init",
    "lock_acquire",
    "lock_try_acquire",
    "lock_release",
    "lock_held_by_current_thread",
];

/// Whether another function of `file` looks for a lock's holder, as one does that donates from within `sema_down`.
fn has_new_user_of_holder(file: &CFile<'_>) -> bool {
    file.functions()
        .filter(|(name, _)| !USERS_OF_HOLDER.contains(name))
        .flat_map(|(_, body)| descendants(body))
        .any(|node| node.kind() == "field_identifier" && file.text(node) == "holder")
}

impl Solution {
    /// The parts whose functions are as they were handed out, each with the name of the first of those.
    pub fn parts_not_begun(&self) -> Vec<(Part, &'static str)> {
        let files = LAB_FILES.map(|file| CFile::parse(self.text(file)));
        let is_unchanged = |&(function, names): &(&str, &str)| {
            let is_old = |name: &str| {
                ["ASSERT", "NULL"].contains(&name) || names.split(' ').any(|old| old == name)
            };
            files.iter().find_map(|file| {
                let (_, body) = file.functions().find(|&(name, _)| name == function)?;
                Some(file.names_in(body).all(is_old))
            })
        };
        let untouched = HANDED_OUT.into_iter().filter(|(_, functions)| {
            is_unchanged(&functions[0]) == Some(true)
                && functions
                    .iter()
                    .all(|each| is_unchanged(each) != Some(false))
        });
        untouched
            .filter(|&(part, _)| part != Part::Locks || !files.iter().any(has_new_user_of_holder))
            .map(|(part, functions)| (part, functions[0].0))
            .collect()
    }
}

//! Strict priority from a floor up, and round robin below it, on one list.

use std::collections::BTreeMap;

use sched_core::{Enqueue, Tick};

use super::{Handle, Model, id, judge};

const FLOOR: u8 = 25;

/// The level at which each thread last entered the queue.
#[derive(Default)]
struct Classes(BTreeMap<usize, u8>);

/// All of the normal class are on level 0.
fn level(thread: &Handle) -> u8 {
    Some(thread.priority().get())
        .filter(|&priority| priority >= FLOOR)
        .unwrap_or(0)
}

impl Model for Classes {
    fn choices(&mut self, queue: &[Handle], _: Tick) -> Vec<usize> {
        vec![id(queue
            .iter()
            .rev()
            .max_by_key(|thread| level(thread))
            .unwrap())]
    }

    fn outranks(&mut self, queue: &[Handle], running: &Handle, _: Tick) -> Option<bool> {
        let has_changed_class = (self.0[&id(running)] == 0) != (level(running) == 0);
        Some(has_changed_class || queue.iter().any(|other| level(other) > level(running)))
    }

    fn slice(&self, thread: &Handle, configured: u64) -> u64 {
        if level(thread) == 0 { configured } else { 0 }
    }

    fn requeues(&mut self, thread: &Handle) -> bool {
        self.0.insert(id(thread), level(thread)) != Some(level(thread))
    }

    fn enqueued(&mut self, thread: &Handle, _: Enqueue) {
        self.0.insert(id(thread), level(thread));
    }
}

#[test]
fn a_real_time_thread_runs_before_any_other() {
    judge("ready=fifo real_time=25", |_| Classes::default());
}

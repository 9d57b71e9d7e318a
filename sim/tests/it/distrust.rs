//! Broken policies end the run with a message; they never corrupt it.

use sched_core::{
    Enqueue, Nice, Priority, ReadyList, ReadyQueue, SleepQueue, ThreadRef, Tick,
    conformance::{Rig, TestThread},
};
use sched_policies::{locks::Plain, ready::Fifo, sleep::Heap};
use sched_scenario::Script;

use crate::{simulate_with, thread};

type Handle = ThreadRef<Script>;

/// Keeps this many copies of each thread.
struct Copies(usize, Vec<Handle>);

impl ReadyQueue<Script> for Copies {
    fn enqueue(&mut self, thread: Handle, _: Enqueue) {
        self.1.extend(std::iter::repeat_n(thread, self.0));
    }
    fn pick_next(&mut self) -> Option<Handle> {
        self.1.pop()
    }
    fn outranks(&mut self, _: &Handle, _: Tick) -> bool {
        true
    }
}

#[test]
fn a_ready_queue_that_loses_or_repeats_a_thread_is_caught() {
    let ending = |copies, steps| {
        simulate_with(
            (
                Copies(copies, Vec::new()),
                Heap::default(),
                Plain::default(),
            ),
            4,
            &[thread("t", "start = 3", steps)],
        )
        .ending
    };
    assert_eq!(
        ending(0, "work 1"),
        "fault: at tick 3, the ready policy in use lost t: it is ready, but `pick_next` returned nobody"
    );
    assert_eq!(
        ending(2, "work 1; sleep 1"),
        "fault: at tick 4, the ready policy in use picked t, which is blocked; was it returned twice?"
    );
    assert_eq!(
        ending(2, "work 1"),
        "fault: at tick 4, the ready policy in use picked t, which has exited; was it returned twice?"
    );
}

#[test]
fn time_passes_under_a_policy_that_always_preempts() {
    let run = simulate_with(
        (Copies(1, Vec::new()), Heap::default(), Plain::default()),
        4,
        &[thread("t", "count = 2", "work 3")],
    );
    assert_eq!((run.metrics.outcome, run.metrics.ticks), ("finished", 6));
}

/// Wakes threads this far from their time, and cancels none.
struct Skewed(i64, Vec<(Tick, Handle)>);

impl SleepQueue<Script> for Skewed {
    fn insert(&mut self, thread: Handle, due: Tick, _: Tick) {
        self.1
            .push((Tick(due.0.saturating_add_signed(self.0)), thread));
    }
    fn pop_due(&mut self, now: Tick) -> Option<Handle> {
        let index = self.1.iter().position(|entry| entry.0 <= now)?;
        Some(self.1.remove(index).1)
    }
    fn cancel(&mut self, _: &Handle) {}
}

#[test]
fn a_sleep_queue_that_is_early_late_or_forgetful_is_caught() {
    let ending = |skew, other: &str| {
        let threads = [
            thread("t", "", "down s timeout 5; work 9"),
            thread("other", "", other),
        ];
        simulate_with(
            (Fifo::default(), Skewed(skew, Vec::new()), Plain::default()),
            4,
            &threads,
        )
        .ending
    };
    assert_eq!(
        ending(-1, ""),
        "fault: at tick 4, the sleep policy in use woke t early: it is due at tick 5"
    );
    assert_eq!(
        ending(1, "sleep 20"),
        "fault: at tick 6, the sleep policy in use is late to wake t: it was due at tick 5"
    );
    assert_eq!(
        ending(i64::MAX, ""),
        "fault: at tick 5, the sleep policy in use is late to wake t: it was due at tick 5"
    );
    assert!(
        ending(0, "up s")
            .starts_with("fault: at tick 5, the sleep policy in use woke t, which is not asleep")
    );
}

fn listed_thread() -> (ReadyList<TestThread>, ThreadRef<TestThread>) {
    let (mut list, thread) = (
        ReadyList::new(),
        Rig::new().thread(Priority::DEFAULT, Nice::DEFAULT),
    );
    list.push_back(thread.clone());
    (list, thread)
}

#[test]
#[should_panic(expected = "thread t0 is added to a list while it is still in one")]
fn a_thread_linked_twice_is_caught() {
    let (_list, thread) = listed_thread();
    ReadyList::new().push_back(thread);
}

#[test]
#[should_panic(expected = "thread t0 is removed from a list that it is not in")]
fn a_removal_from_the_wrong_list_is_caught() {
    let (_list, thread) = listed_thread();
    ReadyList::new().remove(&thread);
}

#[test]
fn a_dropped_list_lets_its_threads_go() {
    let (list, thread) = listed_thread();
    drop(list);
    let mut other = ReadyList::new();
    other.push_back(thread.clone());
    assert_eq!(other.remove(&thread), thread);
}

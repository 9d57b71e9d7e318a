//! The policies that run the least of some key.

use sched_core::{Enqueue, EnqueueReason, Thread, Tick};

use super::{Exact, Handle, Model, exact, id, judge};

#[derive(Default)]
struct Ordered {
    name: &'static str,
    /// By thread, when it last became ready.
    since: Vec<Tick>,
    /// When a thread last joined.
    joined: Option<Tick>,
    /// Under `llf`, the ready threads that go ahead of their equals, the latest last.
    goes_on: Vec<usize>,
}

impl Ordered {
    /// `hinted` is when the thread was asked for its work ahead.
    fn key(&self, thread: &Handle, hinted: Tick, now: Tick) -> Exact {
        let data = thread.data();
        let work = data.work_ahead(hinted).unwrap_or(u64::MAX);
        match self.name {
            "fifo" | "fcfs" => exact(0),
            "priority" | "bitmap" => -exact(thread.priority().get()),
            "srtf" | "sjf" => exact(work),
            "ljf" | "lrtf" => -exact(work),
            "llf" => data
                .deadline()
                .map_or(exact(u64::MAX), |deadline| exact(deadline.0) - exact(work)),
            "rms" => exact(data.period().unwrap_or(u64::MAX)),
            "edf" => exact(data.deadline().unwrap_or(Tick::NEVER).0),
            "rm" => exact(data.relative_deadline().unwrap_or(u64::MAX)),
            _ => -(exact(now.since(hinted)) + exact(work.max(1))) / exact(work.max(1)),
        }
    }

    fn key_on_entry(&self, thread: &Handle, now: Tick) -> Exact {
        self.key(thread, self.since[id(thread)], now)
    }
}

impl Model for Ordered {
    fn choices(&mut self, queue: &[Handle], now: Tick) -> Vec<usize> {
        let ties_by_age = matches!(self.name, "sjf" | "hrrn" | "ljf" | "lrtf");
        let first = queue.iter().min_by_key(|thread| {
            (
                self.key_on_entry(thread, now),
                ties_by_age.then(|| id(thread)),
                self.goes_on
                    .iter()
                    .position(|&own| own == id(thread))
                    .map(std::cmp::Reverse)
                    .map_or((1, None), |late| (0, Some(late))),
            )
        });
        first.map(id).into_iter().collect()
    }

    fn outranks(&mut self, queue: &[Handle], running: &Handle, now: Tick) -> Option<bool> {
        let preempts = match self.name {
            "sjf" | "hrrn" | "ljf" => false,
            "lrtf" | "llf" => self.joined == Some(now),
            _ => true,
        };
        Some(
            preempts
                && queue
                    .iter()
                    .any(|thread| self.key_on_entry(thread, now) < self.key(running, now, now)),
        )
    }

    fn slice(&self, _: &Handle, configured: u64) -> u64 {
        if matches!(self.name, "fcfs" | "sjf" | "hrrn" | "srtf" | "ljf") {
            0
        } else {
            configured
        }
    }

    fn requeues(&mut self, _: &Handle) -> bool {
        matches!(self.name, "priority" | "bitmap")
    }

    fn created(&mut self, _: &Handle, _: Option<&Handle>) {
        self.since.push(Tick(0));
    }

    fn enqueued(&mut self, thread: &Handle, cx: Enqueue) {
        self.since[id(thread)] = cx.now;
        self.joined = cx.reason.joins().then_some(cx.now).or(self.joined);
        self.goes_on.retain(|&other| other != id(thread));
        if self.name == "llf"
            && cx.reason == EnqueueReason::SliceEnded
            && thread.data().deadline().is_some()
        {
            self.goes_on.push(id(thread));
        }
    }
}

#[test]
fn each_runs_the_least_of_its_key() {
    for name in [
        "fifo", "fcfs", "priority", "bitmap", "srtf", "sjf", "hrrn", "edf", "rm", "ljf", "lrtf",
        "llf", "rms",
    ] {
        judge(&format!("ready={name}"), |_| Ordered {
            name,
            ..Ordered::default()
        });
    }
}

#[test]
fn a_thread_that_keeps_its_place_goes_ahead_of_its_equals() {
    for name in ["priority", "bitmap", "srtf", "edf", "rm"] {
        judge(&format!("ready={name} keep_place=1"), |_| Ordered {
            name,
            ..Ordered::default()
        });
    }
}

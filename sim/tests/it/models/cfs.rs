//! CFS by the functions of Linux 6.1's `fair.c`, whose names the comments give.

use sched_core::{Enqueue, EnqueueReason, Tick};

use super::{Exact, Handle, Model, exact, id, is_below, judge, weight};

#[derive(Default)]
struct Cfs {
    /// In ticks at nice 0.
    runtimes: Vec<Exact>,
    runnable: Vec<Handle>,
    /// Those that have joined since the last tick or pick.
    joined: Vec<Handle>,
    floor: Exact,
    ran: u64,
    slice: u64,
    latency: u64,
    wakeup_granularity: u64,
}

/// `calc_delta_fair`.
fn scaled(ticks: u64, thread: &Handle) -> Exact {
    exact(ticks * 1024) / exact(weight(thread))
}

fn margin() -> Exact {
    exact(100_000).recip()
}

impl Cfs {
    /// `sched_slice`, with the feature `BASE_SLICE`, which is on by default.
    fn turn(&self, thread: &Handle) -> u64 {
        let period = self.latency.max(self.runnable.len() as u64 * self.slice);
        (period * weight(thread) / self.runnable.iter().map(weight).sum::<u64>()).max(self.slice)
    }

    /// `update_min_vruntime`.
    fn raise_floor(&mut self) {
        if let Some(least) = self
            .runnable
            .iter()
            .map(|thread| &self.runtimes[id(thread)])
            .min()
        {
            self.floor = least.max(&self.floor).clone();
        }
    }
}

impl Model for Cfs {
    fn choices(&mut self, queue: &[Handle], _: Tick) -> Vec<usize> {
        let least = queue
            .iter()
            .map(|thread| &self.runtimes[id(thread)])
            .min()
            .unwrap();
        queue
            .iter()
            .map(id)
            .filter(|&id| self.runtimes[id] < least + margin())
            .collect()
    }

    /// `check_preempt_tick` and `wakeup_preempt_entity`.
    fn outranks(&mut self, queue: &[Handle], running: &Handle, _: Tick) -> Option<bool> {
        let leads = |other: &Handle, by: Exact| {
            is_below(
                &(&self.runtimes[id(other)] + by),
                &self.runtimes[id(running)],
                &margin(),
            )
        };
        let mut reasons = vec![Some(self.ran >= self.turn(running))];
        if self.ran >= self.slice {
            reasons.extend(
                queue
                    .iter()
                    .map(|other| leads(other, exact(self.turn(running)))),
            );
        }
        reasons.extend(
            self.joined
                .iter()
                .map(|other| leads(other, scaled(self.wakeup_granularity, other))),
        );
        if reasons.contains(&Some(true)) {
            Some(true)
        } else {
            (!reasons.contains(&None)).then_some(false)
        }
    }

    fn slice(&self, _: &Handle, _: u64) -> u64 {
        0
    }

    /// `task_fork_fair`.
    fn created(&mut self, _: &Handle, parent: Option<&Handle>) {
        self.runtimes
            .push(parent.map_or(exact(0), |parent| self.runtimes[id(parent)].clone()));
    }

    /// `place_entity`.
    fn enqueued(&mut self, thread: &Handle, cx: Enqueue) {
        if cx.reason.joins() {
            self.runnable.push(thread.clone());
            self.joined.push(thread.clone());
            let place = match cx.reason {
                EnqueueReason::Created => &self.floor + scaled(self.turn(thread), thread),
                _ => &self.floor - exact(self.latency) / exact(2),
            };
            self.runtimes[id(thread)] = place.max(self.runtimes[id(thread)].clone());
        }
    }

    fn picked(&mut self, _: Option<&Handle>) {
        (self.ran, self.joined) = (0, Vec::new());
        self.raise_floor();
    }

    /// `update_curr`.
    fn ticked(&mut self, _: &[Handle], running: Option<&Handle>, _: Tick) {
        self.joined.clear();
        if let Some(running) = running {
            self.runtimes[id(running)] += scaled(1, running);
            self.ran += 1;
            self.raise_floor();
        }
    }

    fn stopped(&mut self, thread: &Handle) {
        self.runnable.retain(|other| other != thread);
    }
}

#[test]
fn the_least_virtual_runtime_runs() {
    judge("ready=cfs", |slice| Cfs {
        slice,
        latency: 8 * slice,
        wakeup_granularity: slice,
        ..Cfs::default()
    });
    judge("ready=cfs latency=7 wakeup_granularity=2", |slice| Cfs {
        slice,
        latency: 7,
        wakeup_granularity: 2,
        ..Cfs::default()
    });
}

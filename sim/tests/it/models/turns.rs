//! The policies whose order depends on how and when threads came into the queue.

use std::collections::BTreeMap;

use sched_core::{Enqueue, EnqueueReason, Thread, Tick};

use super::{Handle, Model, id, judge};

/// `key` is given how a thread came in, how many came before it, and whether it had some of its slice left.
struct ByEntry {
    key: fn(Enqueue, i64, bool) -> [i64; 3],
    keys: BTreeMap<usize, [i64; 3]>,
    used: BTreeMap<usize, u64>,
    entries: i64,
    slice: u64,
    keeps_rest: bool,
}

impl Model for ByEntry {
    fn choices(&mut self, queue: &[Handle], _: Tick) -> Vec<usize> {
        queue
            .iter()
            .map(id)
            .min_by_key(|id| self.keys[id])
            .into_iter()
            .collect()
    }

    fn slice(&self, thread: &Handle, _: u64) -> u64 {
        self.slice.saturating_sub(self.used[&id(thread)])
    }

    fn enqueued(&mut self, thread: &Handle, cx: Enqueue) {
        let used = self.used.entry(id(thread)).or_default();
        let has_rest = self.keeps_rest && cx.reason == EnqueueReason::Woken && *used < self.slice;
        *used *= u64::from(has_rest);
        self.entries += 1;
        self.keys
            .insert(id(thread), (self.key)(cx, self.entries, has_rest));
    }

    fn ticked(&mut self, _: &[Handle], running: Option<&Handle>, _: Tick) {
        if let Some(running) = running {
            *self.used.get_mut(&id(running)).unwrap() += 1;
        }
    }
}

#[test]
fn lifo_vrr_and_the_expired_first_go_by_how_threads_came() {
    let model = |slice, keeps_rest, key| ByEntry {
        key,
        keys: BTreeMap::new(),
        used: BTreeMap::new(),
        entries: 0,
        slice,
        keeps_rest,
    };
    judge("ready=lifo", |_| {
        model(0, false, |cx, entry, _| {
            [
                if cx.reason == EnqueueReason::Yielded {
                    entry
                } else {
                    -entry
                },
                0,
                0,
            ]
        })
    });
    judge("ready=vrr", |slice| {
        model(slice, true, |_, entry, has_rest| {
            [(!has_rest).into(), entry, 0]
        })
    });
    judge("ready=fifo expired_first=1", |slice| {
        model(slice, false, |cx, entry, _| {
            [
                cx.now.0 as i64,
                (cx.reason != EnqueueReason::SliceEnded).into(),
                entry,
            ]
        })
    });
}

/// The deadline of the job that was running at the last choice.
struct AtZero(Option<Tick>);

fn laxity(thread: &Handle, now: Tick) -> i64 {
    let (data, signed) = (thread.data(), |ticks: u64| ticks as i64);
    data.deadline().map_or(i64::MAX, |due| {
        signed(due.0) - signed(now.0) - signed(data.work_ahead(now).unwrap())
    })
}

/// Work that goes by the clock changes while its thread waits, which a queue cannot follow.
fn has_steady_work(queue: &[Handle]) -> bool {
    queue.iter().all(|other| {
        (1..200).all(|tick| other.data().work_ahead(Tick(tick)) == other.data().work_ahead(Tick(0)))
    })
}

impl Model for AtZero {
    fn choices(&mut self, queue: &[Handle], now: Tick) -> Vec<usize> {
        let least = queue.iter().map(|other| laxity(other, now)).min();
        queue
            .iter()
            .filter(|thread| !has_steady_work(queue) || Some(laxity(thread, now)) == least)
            .map(id)
            .collect()
    }

    fn outranks(&mut self, queue: &[Handle], running: &Handle, now: Tick) -> Option<bool> {
        let is_new_job =
            std::mem::replace(&mut self.0, running.data().deadline()) != running.data().deadline();
        let least = queue.iter().map(|other| laxity(other, now)).min().unwrap();
        has_steady_work(queue).then(|| least < laxity(running, now) && (is_new_job || least <= 0))
    }

    fn slice(&self, _: &Handle, _: u64) -> u64 {
        0
    }

    fn picked(&mut self, thread: Option<&Handle>) {
        self.0 = thread.and_then(|thread| thread.data().deadline());
    }
}

#[test]
fn least_laxity_can_preempt_only_at_zero() {
    judge("ready=llf at_zero=1", |_| AtZero(None));
}

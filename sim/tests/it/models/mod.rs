//! Slow, literal models of the ready policies, in exact arithmetic.
//!
//! A model hears every call that the real policy gets, and judges its answers. It follows the real
//! run, so one pick that rounding could swing either way does not spoil the rest. The referee is the
//! model of `mlfqs`, of the sleep policies and of donation.

mod aging;
mod cfs;
mod classes;
mod eevdf;
mod lottery;
mod mlfq;
mod mlq;
mod ordered;
mod stride;
mod turns;

use std::cell::Cell;

use fastrand::Rng;
use num_rational::BigRational as Exact;
use sched_core::{Accounting, Enqueue, Priority, ReadyQueue, Thread, ThreadRef, Tick};
use sched_policies::AnyReady;
use sched_scenario::Script;

use crate::{play_under, random, select, thread};

type Handle = ThreadRef<Script>;

fn exact(value: impl TryInto<i128>) -> Exact {
    Exact::from_integer(value.try_into().ok().unwrap().into())
}

fn id(thread: &Handle) -> usize {
    thread.id().0 as usize
}

fn tickets(thread: &Handle) -> u64 {
    thread
        .data()
        .tickets()
        .map_or(u64::from(thread.priority().get()) + 1, u64::from)
}

/// Whether `one < other`. `None` if they are within `margin`, where rounding decides.
fn is_below(one: &Exact, other: &Exact, margin: &Exact) -> Option<bool> {
    (one + margin < *other || other + margin < *one).then(|| one < other)
}

/// `queue` is the ready threads, in the order in which they entered.
#[allow(unused_variables)]
trait Model {
    /// Those who may be picked.
    fn choices(&mut self, queue: &[Handle], now: Tick) -> Vec<usize>;
    /// `None` if either answer will do.
    fn outranks(&mut self, queue: &[Handle], running: &Handle, now: Tick) -> Option<bool> {
        Some(false)
    }
    fn slice(&self, thread: &Handle, configured: u64) -> u64 {
        configured
    }
    /// Whether a change of priority sends a ready thread to the back.
    fn requeues(&mut self, thread: &Handle) -> bool {
        false
    }
    fn created(&mut self, thread: &Handle, parent: Option<&Handle>) {}
    fn enqueued(&mut self, thread: &Handle, cx: Enqueue) {}
    fn picked(&mut self, thread: Option<&Handle>) {}
    fn ticked(&mut self, queue: &[Handle], running: Option<&Handle>, now: Tick) {}
    fn niced(&mut self, thread: &Handle) {}
    fn stopped(&mut self, thread: &Handle) {}
}

struct Judged<'a, M> {
    real: AnyReady<Script>,
    model: M,
    queue: Vec<Handle>,
    now: Tick,
    place: String,
    /// The picks among several at which the model allowed just one.
    forced: &'a Cell<u64>,
}

impl<M: Model> ReadyQueue<Script> for Judged<'_, M> {
    fn enqueue(&mut self, thread: Handle, cx: Enqueue) {
        self.model.enqueued(&thread, cx);
        self.queue.insert(
            if cx.keeps_place { 0 } else { self.queue.len() },
            thread.clone(),
        );
        self.real.enqueue(thread, cx);
    }

    fn pick_next(&mut self) -> Option<Handle> {
        let picked = self.real.pick_next();
        if let Some(picked) = &picked {
            let choices = self.model.choices(&self.queue, self.now);
            assert!(
                choices.contains(&id(picked)),
                "picked {} and not one of {choices:?} at {}, {}",
                id(picked),
                self.now,
                self.place
            );
            self.forced
                .update(|forced| forced + u64::from(choices.len() == 1 && self.queue.len() > 1));
            self.queue.retain(|other| other != picked);
        }
        self.model.picked(picked.as_ref());
        picked
    }

    fn outranks(&mut self, running: &Handle, now: Tick) -> bool {
        let answer = self.real.outranks(running, now);
        let right = self.model.outranks(&self.queue, running, now);
        assert_eq!(
            answer,
            right.unwrap_or(answer),
            "outranks at {now}, {}",
            self.place
        );
        answer
    }

    fn time_slice(&self, thread: &Handle, configured: u64) -> u64 {
        let slice = self.real.time_slice(thread, configured);
        assert_eq!(
            slice,
            self.model.slice(thread, configured),
            "slice at {}, {}",
            self.now,
            self.place
        );
        slice
    }

    fn on_priority_change(&mut self, thread: &Handle, old: Priority) {
        if self.model.requeues(thread) {
            self.queue.retain(|other| other != thread);
            self.queue.push(thread.clone());
        }
        self.real.on_priority_change(thread, old);
    }

    fn on_create(
        &mut self,
        thread: &Handle,
        parent: Option<&Handle>,
        cx: &mut Accounting<'_, Script>,
    ) {
        self.model.created(thread, parent);
        self.real.on_create(thread, parent, cx);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, Script>) {
        self.now = cx.now();
        self.model.ticked(&self.queue, cx.running(), cx.now());
        self.real.on_tick(cx);
    }

    fn on_nice_change(&mut self, thread: &Handle, cx: &mut Accounting<'_, Script>) {
        self.model.niced(thread);
        self.real.on_nice_change(thread, cx);
    }

    fn on_stop(&mut self, thread: &Handle) {
        self.model.stopped(thread);
        self.real.on_stop(thread);
    }

    fn waiter_rank(&self, thread: &Handle, now: Tick) -> i64 {
        self.real.waiter_rank(thread, now)
    }

    fn owns_priorities(&self) -> bool {
        self.real.owns_priorities()
    }
}

/// Threads of unlike weights that stay runnable most of the time.
fn rivals(seed: u64) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    let rival = |index| {
        let pause = match rng.u8(..5) {
            0 => "yield".into(),
            1 => format!("sleep {}", rng.u8(1..30)),
            2 => format!(
                "set_nice {}; work 2; set_nice {}",
                rng.i8(-20..=20),
                rng.i8(-5..=5)
            ),
            3 => "acquire l; work 3; release l".into(),
            _ => "work 1".into(),
        };
        let keys = format!(
            "start = {}; nice = {}; priority = {}; deadline = {}",
            rng.u8(..20),
            rng.i8(-8..=8),
            rng.u8(..64),
            50 * rng.u16(1..4)
        );
        thread(
            &format!("t{index}"),
            &keys,
            &format!("repeat 6; work {}; {pause}; end", rng.u8(1..9)),
        )
    };
    (0..2 + seed % 4).map(rival).collect()
}

/// Runs the policy that `flags` names beside a model, which is made from the slice.
fn judge<M: Model>(flags: &str, model: impl Fn(u64) -> M) {
    let forced = Cell::new(0);
    for seed in 0..120 {
        let (selection, slice) = select(&format!("slice={} {flags}", 1 + seed / 2 % 5));
        let (real, sleep, locks) = selection.build().unwrap();
        let place = format!("seed {seed}, {flags}");
        let judged = Judged {
            real,
            model: model(slice),
            queue: Vec::new(),
            now: Tick(0),
            place,
            forced: &forced,
        };
        let scenario = if seed % 2 == 0 {
            vec![random::scenario(seed)]
        } else {
            rivals(seed)
        };
        play_under(
            selection.conventions(),
            (judged, sleep, locks),
            slice,
            &scenario,
        );
    }
    assert!(forced.get() > 500, "{flags}: {}", forced.get());
}

/// `sched_prio_to_weight`, and one more for nice 20.
pub(crate) const WEIGHTS: [u64; 41] = [
    88761, 71755, 56483, 46273, 36291, 29154, 23254, 18705, 14949, 11916, 9548, 7620, 6100, 4904,
    3906, 3121, 2501, 1991, 1586, 1277, 1024, 820, 655, 526, 423, 335, 272, 215, 172, 137, 110, 87,
    70, 56, 45, 36, 29, 23, 18, 15, 12,
];

fn weight(thread: &Handle) -> u64 {
    WEIGHTS[(thread.nice().get() + 20) as usize]
}

//! The threads of the stress test. Each kind would notice a different way of going wrong.

use alloc::format;
use core::{
    hint::black_box,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use fastrand::Rng;
use sched_core::{Condvar, Decided, IrqLock, Lock, NewThread, ObjectId, Priority, Semaphore};

use super::STOPPING;
use crate::{
    arch::Cpu,
    threads::{KernelThread, Native, Scheduler, native},
};

const LOCKS: usize = 3;
/// The lock that guards `STOCK`.
const SHELF: usize = LOCKS;
const SHELF_ROOM: u32 = 3;
const PING: usize = 0;
const PONG: usize = 1;
const FROM_INTERRUPT: usize = 2;
const CHILD_DONE: usize = 3;

struct Objects {
    locks: [Lock; LOCKS + 1],
    semaphores: [Semaphore; 4],
    shelf_changed: Condvar,
}

static OBJECTS: IrqLock<Cpu, Objects> = IrqLock::new(Objects {
    locks: [const { Lock::new(ObjectId(0)) }; _],
    semaphores: [const { Semaphore::new(ObjectId(0), 0) }; _],
    shelf_changed: Condvar::new(ObjectId(0)),
});

/// Changed by a load, a spin and a store, so only a lock keeps them right.
static GUARDED: [AtomicU32; LOCKS] = [const { AtomicU32::new(0) }; _];
static STOCK: AtomicU32 = AtomicU32::new(0);
static ENTRIES: AtomicU32 = AtomicU32::new(0);
static UPS: AtomicU32 = AtomicU32::new(0);
static DOWNS: AtomicU32 = AtomicU32::new(0);
/// Set by the first of a pair when it has stopped, so that the second knows to.
static PINGS_ARE_OVER: AtomicU32 = AtomicU32::new(0);
static PRODUCTION_IS_OVER: AtomicU32 = AtomicU32::new(0);

fn call(operation: impl FnOnce(&mut Scheduler, &mut Objects) -> Decided + Send) {
    native::call(|scheduler| OBJECTS.lock(|objects, _| operation(scheduler, objects)));
}

/// Says whether it got the lock.
fn acquire(lock: usize, timeout: Option<u64>) -> bool {
    call(|scheduler, objects| scheduler.acquire(&mut objects.locks[lock], timeout));
    !native::ask(|scheduler| scheduler.timed_out())
}

fn release(lock: usize) {
    call(|scheduler, objects| scheduler.release(&mut objects.locks[lock]));
}

/// Says whether it got a unit.
fn down(semaphore: usize, timeout: Option<u64>) -> bool {
    call(|scheduler, objects| scheduler.down(&mut objects.semaphores[semaphore], timeout));
    !native::ask(|scheduler| scheduler.timed_out())
}

fn up(semaphore: usize) {
    call(|scheduler, objects| scheduler.up(&mut objects.semaphores[semaphore]));
}

fn spin(rng: &mut Rng) {
    for turn in 0..rng.u32(..400) {
        black_box(turn);
    }
}

/// Says whether to go on, after a change of pace that keeps any thread from starving the rest.
fn next_round(rng: &mut Rng) -> bool {
    match rng.u8(..8) {
        0 | 1 => {
            let (began, ticks) = (native::ask(|scheduler| scheduler.now()), rng.u64(1..30));
            native::sleep(ticks);
            assert!(
                native::ask(|scheduler| scheduler.now()).since(began) >= ticks,
                "a sleep ended early"
            );
        }
        2 => native::call(Scheduler::yield_now),
        3 => native::call(|scheduler| scheduler.set_priority(Priority::clamped(rng.i64(29..34)))),
        _ => spin(rng),
    }
    !STOPPING.load(Relaxed)
}

fn spawn(name: &str, rng: &mut Rng, work: fn(&mut Rng)) {
    let mut own = rng.fork();
    native::spawn(NewThread::new(KernelThread::new(Native::rust(
        name.into(),
        move || work(&mut own),
    ))));
}

/// Takes locks in ascending order, so that chains form but no cycle.
fn enter(lock: usize, rng: &mut Rng) {
    if acquire(lock, rng.bool().then(|| rng.u64(1..5))) {
        let before = GUARDED[lock].load(Relaxed);
        spin(rng);
        if lock + 1 < LOCKS && rng.bool() {
            enter(lock + 1, rng);
        }
        assert!(
            GUARDED[lock].load(Relaxed) == before,
            "two threads held lock {lock} at once"
        );
        GUARDED[lock].store(before.wrapping_add(1), Relaxed);
        ENTRIES.fetch_add(1, Relaxed);
        release(lock);
    }
}

fn locker(rng: &mut Rng) {
    while next_round(rng) {
        enter(rng.usize(..LOCKS), rng);
    }
}

/// With no time-outs, one lost wake-up stops both of the pair for good.
fn pinger(rng: &mut Rng) {
    while next_round(rng) {
        up(PING);
        down(PONG, None);
    }
    PINGS_ARE_OVER.store(1, Relaxed);
    up(PING);
}

fn ponger(rng: &mut Rng) {
    while down(PING, None) && PINGS_ARE_OVER.load(Relaxed) == 0 {
        spin(rng);
        up(PONG);
    }
}

/// Waits until `change` can be made to the stock, makes it, and returns what there was.
fn change_stock(rng: &mut Rng, change: impl Fn(u32) -> Option<u32>) -> u32 {
    acquire(SHELF, None);
    let (before, after) = loop {
        let stock = STOCK.load(Relaxed);
        if let Some(changed) = change(stock) {
            break (stock, changed);
        }
        call(|scheduler, objects| {
            scheduler.wait(&mut objects.shelf_changed, &mut objects.locks[SHELF], None)
        });
        acquire(SHELF, None);
    };
    spin(rng);
    assert!(
        STOCK.swap(after, Relaxed) == before,
        "two threads were at the shelf at once"
    );
    call(|scheduler, objects| {
        scheduler.broadcast(&mut objects.shelf_changed, &objects.locks[SHELF])
    });
    release(SHELF);
    before
}

fn producer(rng: &mut Rng) {
    while next_round(rng) {
        change_stock(rng, |stock| (stock < SHELF_ROOM).then_some(stock + 1));
    }
    PRODUCTION_IS_OVER.store(1, Relaxed);
    change_stock(rng, Some);
}

fn consumer(rng: &mut Rng) {
    while change_stock(rng, |stock| {
        stock
            .checked_sub(1)
            .or((PRODUCTION_IS_OVER.load(Relaxed) == 1).then_some(0))
    }) > 0
    {
        next_round(rng);
    }
}

/// Races its time-outs against the interrupt's ups.
fn listener(rng: &mut Rng) {
    while next_round(rng) {
        DOWNS.fetch_add(down(FROM_INTERRUPT, Some(rng.u64(1..10))).into(), Relaxed);
    }
}

fn parent(rng: &mut Rng) {
    while next_round(rng) {
        spawn("child", rng, |rng| {
            enter(0, rng);
            up(CHILD_DONE);
        });
        down(CHILD_DONE, None);
    }
}

pub(super) fn up_from_interrupt(scheduler: &mut Scheduler) {
    UPS.fetch_add(1, Relaxed);
    OBJECTS.lock(|objects, _| {
        scheduler.up_without_preempting(&mut objects.semaphores[FROM_INTERRUPT])
    });
}

pub(super) fn start(rng: &mut Rng) {
    for index in 0..5 {
        spawn(&format!("locker{index}"), rng, locker);
    }
    spawn("pinger", rng, pinger);
    spawn("ponger", rng, ponger);
    spawn("producer", rng, producer);
    spawn("consumer", rng, consumer);
    spawn("listener0", rng, listener);
    spawn("listener1", rng, listener);
    spawn("parent", rng, parent);
}

pub(super) fn check_totals() {
    let counted = GUARDED.iter().fold(0_u32, |sum, counter| {
        sum.wrapping_add(counter.load(Relaxed))
    });
    assert!(
        counted == ENTRIES.load(Relaxed),
        "an update under a lock was lost"
    );
    assert!(STOCK.load(Relaxed) == 0, "the consumer left stock behind");
    OBJECTS.lock(|objects, _| {
        let left = objects.semaphores[FROM_INTERRUPT].count() as u32;
        assert!(
            UPS.load(Relaxed) == DOWNS.load(Relaxed).wrapping_add(left),
            "a unit of a semaphore was lost"
        );
    });
}

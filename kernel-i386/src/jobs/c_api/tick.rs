//! The timer interrupt under C code: steady or jittered, and with the C code's own hook.

use core::{
    ptr,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
};

use fastrand::Rng;
use sched_core::{Decision, IrqLock, Tick};

use crate::{
    arch::{
        Cpu,
        switch::{CFunction, call_aligned},
        timer,
    },
    host::channel,
    threads::{self, Off, Scheduler, native},
};

/// A hook may wake a thread at any time, so only this long a standstill counts as a deadlock.
const PATIENCE: u64 = 30_000;

/// The clock in two halves. C code spins on it, and masking interrupts is slow under QEMU.
static LOW: AtomicU32 = AtomicU32::new(0);
static HIGH: AtomicU32 = AtomicU32::new(0);

/// Sets the clock that C code reads. Interrupt context.
fn publish(now: Tick) {
    LOW.store(now.0 as u32, SeqCst);
    HIGH.store((now.0 >> 32) as u32, SeqCst);
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn timer_ticks() -> i64 {
    loop {
        let (high, low) = (HIGH.load(SeqCst), LOW.load(SeqCst));
        if high == HIGH.load(SeqCst) {
            return i64::from(high) << 32 | i64::from(low);
        }
    }
}

struct Ticker {
    jitter: Option<Rng>,
    hook: Option<CFunction>,
    /// For how many ticks every thread has been blocked.
    stalled: u64,
}

static TICKER: IrqLock<Cpu, Ticker> = IrqLock::new(Ticker {
    jitter: None,
    hook: None,
    stalled: 0,
});

impl Ticker {
    fn arm(&mut self) {
        if let Some(rng) = &mut self.jitter {
            timer::start_once(rng.u16(timer::JITTER));
        }
    }
}

pub(super) fn start(jitter: Option<u64>) {
    // The first tick is a whole one, however long the set-up took. One that is pending goes unheard.
    if jitter.is_none() {
        timer::start_periodic();
    }
    Cpu::wait_a_moment();
    threads::set_timer_handler(on_timer);
    TICKER.lock(|ticker, _| {
        ticker.jitter = jitter.map(Rng::with_seed);
        ticker.arm();
    });
}

pub(super) fn is_jittered() -> bool {
    TICKER.lock(|ticker, _| ticker.jitter.is_some())
}

/// Whether nothing will ever run again. No device but the timer can wake anybody.
pub(super) fn is_over(scheduler: &Scheduler) -> bool {
    let may_wake = || TICKER.lock(|ticker, _| ticker.hook.is_some() && ticker.stalled < PATIENCE);
    scheduler.is_stalled() && (scheduler.live_count() == 0 || !may_wake())
}

#[unsafe(no_mangle)]
extern "C" fn schedlab_set_hook(hook: Option<CFunction>) {
    TICKER.lock(|ticker, _| ticker.hook = hook);
}

fn on_timer(masked: Off<'_>, _: usize) -> Decision {
    // A run that the host has to stop still leaves its trace.
    channel::flush();
    threads::with(masked, |scheduler| {
        let ticked = scheduler.tick();
        native::or_die(scheduler, ticked);
        publish(scheduler.now());
    });
    if let Some(hook) = TICKER.lock_masked(masked, |ticker| ticker.hook) {
        // SAFETY: it is the C code's function, which ignores the argument. No lock is held.
        unsafe { call_aligned(hook, ptr::null()) };
    }
    threads::with(masked, |scheduler| {
        let decided = scheduler.preempt();
        TICKER.lock(|ticker, _| {
            ticker.stalled = if scheduler.is_stalled() {
                ticker.stalled + 1
            } else {
                0
            };
            ticker.arm();
        });
        native::or_die(scheduler, decided)
    })
}

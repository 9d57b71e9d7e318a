//! Threads that really spin, under a fast and jittered timer.
//!
//! The seed sets the timer and every choice of the workers. Under QEMU's instruction clock, that
//! makes the whole run, down to the instruction on which each interrupt lands. Several CPUs run
//! truly at once, by the host's clock, and no such run is like another. CPU 0 passes each tick on to them.

mod workers;

use alloc::{vec, vec::Vec};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use sched_core::{Decision, IrqLock, Thread};

use crate::{
    arch::{Cpu, smp, timer},
    cpus,
    host::{self, console, fatal},
    threads::{self, Off, native},
};

const INTERRUPTS_PER_AUDIT: u64 = 8;
/// Once told to stop, every worker is done long before this many more interrupts.
const GRACE: u64 = 20_000;
/// More than the bytes of code in the kernel.
const ADDRESSES: usize = 1 << 20;

struct Tally {
    rng: Rng,
    wanted: u64,
    interrupts: u64,
    preemptions: u64,
    /// A bit for each instruction that an interrupt has landed on.
    landed: Vec<u32>,
    /// A hash of those addresses in order.
    fingerprint: u32,
}

static TALLY: IrqLock<Cpu, Option<Tally>> = IrqLock::new(None);
static STOPPING: AtomicBool = AtomicBool::new(false);

/// Called by the idle thread.
pub(crate) fn run(seed: u64, interrupts: u64) -> ! {
    let mut rng = Rng::with_seed(seed);
    workers::start(&mut rng);
    let count = native::ask(|scheduler| scheduler.cpu_count());
    start_random_timer(&mut rng, count);
    let fresh = Tally {
        rng,
        wanted: interrupts,
        interrupts: 0,
        preemptions: 0,
        landed: vec![0; ADDRESSES / 32],
        fingerprint: 0,
    };
    TALLY.lock(|tally, _| *tally = Some(fresh));
    threads::set_timer_handler(on_timer);
    if count > 1 {
        threads::run_at_once(on_poke);
        cpus::start(count, || {
            loop {
                native::idle_until(|_| false);
            }
        });
    }
    native::idle_until(|scheduler| scheduler.live_count() == 0);
    workers::check_totals();
    if let Some(Tally {
        interrupts,
        preemptions,
        landed,
        fingerprint,
        ..
    }) = TALLY.lock(|tally, _| tally.take())
    {
        let places: u32 = landed.iter().map(|word| word.count_ones()).sum();
        let survived = format_args!(
            "survived {interrupts} interrupts on {places} different instructions, with {preemptions} preemptions"
        );
        match count {
            1 => console::line(format_args!(
                "{survived} (seed {seed}, fingerprint {fingerprint:08x})"
            )),
            _ => console::line(format_args!("{survived}, on {count} CPUs at once")),
        }
    }
    host::power_off(true)
}

fn start_random_timer(rng: &mut Rng, cpus: usize) {
    /// By the host's clock, QEMU would get little else done.
    const SLOWER: u16 = 8;
    timer::start_once(rng.u16(timer::JITTER) * if cpus > 1 { SLOWER } else { 1 });
}

impl Tally {
    fn count(&mut self, eip: usize) {
        self.interrupts += 1;
        self.landed[eip % ADDRESSES / 32] |= 1 << (eip % 32);
        self.fingerprint = self.fingerprint.wrapping_mul(31).wrapping_add(eip as u32);
        STOPPING.store(self.interrupts >= self.wanted, Relaxed);
    }
}

fn on_poke(masked: Off<'_>, eip: usize) -> Decision {
    let decision = threads::with(masked, |scheduler| {
        let decided = scheduler.preempt();
        native::or_die(scheduler, decided)
    });
    TALLY.lock_masked(masked, |tally| {
        if let Some(tally) = tally {
            tally.count(eip);
            tally.preemptions += u64::from(decision == Decision::Switch);
        }
    });
    decision
}

fn on_timer(masked: Off<'_>, eip: usize) -> Decision {
    TALLY.lock_masked(masked, |tally| {
        let Some(tally) = tally else {
            return Decision::Continue;
        };
        tally.count(eip);
        let decision = threads::with(masked, |scheduler| {
            if scheduler
                .now()
                .after(1)
                .0
                .is_multiple_of(INTERRUPTS_PER_AUDIT)
            {
                native::or_die(scheduler, scheduler.audit());
                workers::up_from_interrupt(scheduler);
            }
            if let Some(stuck) = scheduler.threads().next().filter(|_| {
                tally.interrupts > tally.wanted.saturating_add(GRACE * smp::count() as u64)
            }) {
                fatal(format_args!(
                    "a wake-up was lost: {} never finished",
                    stuck.data().name()
                ));
            }
            let balanced = scheduler.rebalance();
            native::or_die(scheduler, balanced);
            native::tick(scheduler)
        });
        tally.preemptions += u64::from(decision == Decision::Switch);
        if smp::count() > 1 {
            smp::poke_others();
        }
        start_random_timer(&mut tally.rng, smp::count());
        decision
    })
}

//! The interrupt flag.

use core::{
    arch::asm,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use sched_core::{Interrupts, Masked};

use super::meter;

const INTERRUPT_FLAG: usize = 1 << 9;

pub(crate) const CPUS: usize = sched_scenario::wire::KERNEL_CPUS;

static IN_HANDLER: [AtomicBool; CPUS] = [const { AtomicBool::new(false) }; _];

/// The CPU that the caller is on.
pub(crate) struct Cpu;

impl Cpu {
    /// Runs `handler` as an interrupt handler, which must neither block nor switch.
    #[inline]
    pub(crate) fn as_handler<R>(handler: impl FnOnce() -> R) -> R {
        IN_HANDLER[Self::cpu()].store(true, Relaxed);
        let result = handler();
        IN_HANDLER[Self::cpu()].store(false, Relaxed);
        result
    }

    #[inline]
    pub(crate) fn interrupts_are_on() -> bool {
        let flags: usize;
        // SAFETY: it only reads the flags, and leaves the stack as it was.
        unsafe { asm!("pushf", "pop {}", out(reg) flags, options(att_syntax, preserves_flags)) };
        flags & INTERRUPT_FLAG != 0
    }

    /// Lets in any interrupt that is pending. Call it with interrupts off and no lock held.
    #[cfg(feature = "c-api")]
    pub(crate) fn wait_a_moment() {
        // SAFETY: with no lock held, a handler may run.
        unsafe { asm!("sti", "nop", "cli") };
    }

    /// Lets one interrupt in, halting until it comes. Thread context, with no lock held.
    pub(crate) fn wait_for_interrupt(_: Masked<'_, Self>) {
        meter::interrupts_on();
        // SAFETY: with no lock held, a handler may run. `sti` takes effect only after `hlt` has
        // begun, so none slips in between.
        unsafe { asm!("sti", "hlt", "cli") };
        meter::interrupts_off();
    }
}

// SAFETY: each CPU is given its own number, counted from 0, as it starts. The kernel has no thread-local
// storage, and keeps nothing for a CPU that is not `Send`. A user's policy is compiled with no `std` and
// no `unsafe`, so it can neither make such storage nor take a guard that knows its thread.
unsafe impl sched_core::Processor for Cpu {}

impl Interrupts for Cpu {
    #[inline]
    fn mask() -> bool {
        let were_on = Self::interrupts_are_on();
        if were_on && !cfg!(feature = "unmasked") {
            // SAFETY: turning interrupts off breaks nothing. It is a compiler barrier too.
            unsafe { asm!("cli", options(nostack)) };
            meter::interrupts_off();
        }
        were_on
    }

    #[inline]
    fn restore(were_on: bool) {
        if were_on {
            meter::interrupts_on();
            // SAFETY: they were on before the critical section that now ends.
            unsafe { asm!("sti", options(nostack)) };
        }
    }

    #[inline]
    fn in_handler() -> bool {
        // With interrupts on, the caller could be on another CPU by the time that it has looked.
        (!Self::interrupts_are_on() || cfg!(feature = "unmasked"))
            && IN_HANDLER[Self::cpu()].load(Relaxed)
    }

    fn is_alone() -> bool {
        super::smp::count() == 1
    }

    /// The caller's CPU, which stays the same only while interrupts are off.
    #[inline]
    fn cpu() -> usize {
        super::tables::current_cpu()
    }
}

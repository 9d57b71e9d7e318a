//! The way into Rust from every vector.

use core::arch::global_asm;

use sched_core::{Masked, masked};

use super::{
    Cpu,
    frame::{self, Frame},
    meter,
    smp::{self, POKE},
    timer::{self, FIRST_IRQ},
};

const DEBUG: usize = 1;
pub(super) const NMI: usize = 2;
const BREAKPOINT: usize = 3;
pub(super) const DOUBLE_FAULT: usize = 8;
pub(crate) const PAGE_FAULT: usize = 14;
pub(super) const VECTORS: usize = POKE + 1;
const STUB_BYTES: usize = 16;

/// What the layers above do about each kind of interrupt. All run with interrupts off.
#[derive(Clone, Copy)]
pub(crate) struct Handlers {
    /// The timer's handler. It is told the interrupted instruction, and may switch threads.
    pub(crate) timer: fn(Masked<'_, Cpu>, usize),
    /// The handler of an interrupt from another CPU. It may switch threads too.
    pub(crate) poke: fn(Masked<'_, Cpu>, usize),
    /// The NMI's handler. It may have interrupted a critical section, so it must take no lock.
    pub(crate) nmi: fn(&mut Frame),
    /// Follows each instruction that runs with the trap flag set.
    pub(crate) step: fn(&mut Frame),
    /// Follows an `int3`.
    pub(crate) breakpoint: fn(&mut Frame),
    pub(crate) exception: fn(&Frame) -> !,
    /// Runs on a stack of its own.
    pub(crate) double_fault: extern "C" fn() -> !,
}

static mut HANDLERS: Option<Handlers> = None;

/// # Safety
///
/// No interrupt can come yet.
pub(crate) unsafe fn install(handlers: Handlers) {
    // SAFETY: only an interrupt reads it.
    unsafe { HANDLERS = Some(handlers) };
}

// One stub per vector. Those for which the CPU pushes no error code push a zero in its place.
global_asm!(
    ".text",
    ".balign {stub}",
    ".global interrupt_stubs",
    "interrupt_stubs:",
    ".set vector, 0",
    ".rept {vectors}",
    ".balign {stub}",
    ".if (vector != 8) && (vector < 10 || vector > 14) && (vector != 17) && (vector != 21)",
    "push $0",
    ".endif",
    "push $vector",
    "jmp interrupt_common",
    ".set vector, vector + 1",
    ".endr",
    "interrupt_common:",
    frame::call_with_frame!(),
    stub = const STUB_BYTES,
    vectors = const VECTORS,
    handle = sym handle,
    options(att_syntax),
);

unsafe extern "C" {
    safe static interrupt_stubs: u8;
}

pub(super) fn entry(vector: usize) -> usize {
    (&raw const interrupt_stubs).addr() + vector * STUB_BYTES
}

extern "C" fn handle(frame: &mut Frame) {
    // SAFETY: it was written once, before any interrupt could come.
    let Some(handlers) = (unsafe { HANDLERS }) else {
        return;
    };
    match frame.vector {
        FIRST_IRQ => {
            meter::interrupts_off();
            masked(|masked| {
                timer::acknowledge();
                (handlers.timer)(masked, frame.instruction);
            });
            meter::interrupts_on();
        }
        POKE => masked(|masked| {
            smp::acknowledge();
            (handlers.poke)(masked, frame.instruction);
        }),
        NMI => (handlers.nmi)(frame),
        DEBUG => (handlers.step)(frame),
        BREAKPOINT => (handlers.breakpoint)(frame),
        // The other lines are masked, so this one is spurious.
        vector if vector > FIRST_IRQ => {}
        _ => (handlers.exception)(frame),
    }
}

/// The address of the latest page fault.
pub(crate) fn faulting_address() -> usize {
    // SAFETY: reading CR2 has no effect.
    unsafe { x86::controlregs::cr2() }
}

//! The interrupt flag, and the way into Rust from every vector.

use core::{
    arch::{asm, global_asm},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use sched_core::{Interrupts, Masked, masked};
use sched_policies::custom::call_in_progress;

use super::{boot, paging::PAGE, timer, watchdog};
use crate::{halt::fatal, meter, threads};

const NMI: usize = 2;
pub(super) const DOUBLE_FAULT: usize = 8;
const PAGE_FAULT: usize = 14;
pub(super) const FIRST_IRQ: usize = 32;
pub(super) const VECTORS: usize = FIRST_IRQ + 16;
const STUB_BYTES: usize = 16;
const INTERRUPT_FLAG: u32 = 1 << 9;

static IN_HANDLER: AtomicBool = AtomicBool::new(false);

/// The one CPU.
pub(crate) struct Cpu;

impl Cpu {
    #[inline]
    pub(crate) fn interrupts_are_on() -> bool {
        let flags: u32;
        // SAFETY: it only reads the flags, and leaves the stack as it was.
        unsafe { asm!("pushfd", "pop {}", out(reg) flags, options(preserves_flags)) };
        flags & INTERRUPT_FLAG != 0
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
        IN_HANDLER.load(Relaxed)
    }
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
    "pushl $0",
    ".endif",
    "pushl $vector",
    "jmp interrupt_common",
    ".set vector, vector + 1",
    ".endr",
    "interrupt_common:",
    "pushal",
    "cld",
    "movl %esp, %ebx",
    "andl $-16, %esp",
    "subl $12, %esp",
    "pushl %ebx",
    "call {handle}",
    "movl %ebx, %esp",
    "popal",
    "addl $8, %esp",
    "iretl",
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

#[repr(C)]
struct Frame {
    _registers: [usize; 8],
    vector: usize,
    error: usize,
    eip: usize,
}

extern "C" fn handle(frame: &Frame) {
    match frame.vector {
        FIRST_IRQ => timer_interrupt(frame.eip),
        NMI => watchdog::look(),
        // The other lines are masked, so this one is spurious.
        vector if vector > FIRST_IRQ => {}
        _ => exception(frame),
    }
}

fn timer_interrupt(eip: usize) {
    meter::interrupts_off();
    masked(|masked| {
        timer::acknowledge();
        IN_HANDLER.store(true, Relaxed);
        let decision = threads::on_timer(masked, eip);
        IN_HANDLER.store(false, Relaxed);
        // The rest of this handler runs when the interrupted thread is next picked.
        threads::act(masked, decision);
    });
    meter::interrupts_on();
}

fn faulting_address() -> usize {
    // SAFETY: reading CR2 has no effect.
    unsafe { x86::controlregs::cr2() }
}

fn exception(frame: &Frame) -> ! {
    let Frame {
        vector, error, eip, ..
    } = *frame;
    let thread = threads::name_on_cpu();
    if vector == PAGE_FAULT {
        report_if_overflow();
        fatal(format_args!(
            "CPU exception in thread {thread}: page fault on address {:#x}, at {eip:#x}",
            faulting_address()
        ));
    }
    let known = x86::irq::EXCEPTIONS.get(vector);
    let (mnemonic, description) =
        known.map_or(("", "unknown"), |known| (known.mnemonic, known.description));
    fatal(format_args!(
        "CPU exception in thread {thread}: {mnemonic} {description} (vector {vector}, code {error:#x}), at {eip:#x}"
    ))
}

/// Runs as a task of its own, on a stack of its own.
pub(super) extern "C" fn double_fault() -> ! {
    report_if_overflow();
    fatal(format_args!(
        "CPU exception in thread {}: double fault",
        threads::name_on_cpu()
    ))
}

fn report_if_overflow() {
    let page = faulting_address() / PAGE * PAGE;
    if page == boot::stack_guard() || threads::stack_guard_on_cpu() == Some(page) {
        let thread = threads::name_on_cpu();
        match call_in_progress() {
            Some(call) => fatal(format_args!(
                "stack overflow in thread {thread}, in {call}: endless recursion?"
            )),
            None => fatal(format_args!("stack overflow in thread {thread}")),
        }
    }
}

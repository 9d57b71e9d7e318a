//! The other CPUs: starting them, and interrupting one from another.

use core::{
    hint::spin_loop,
    sync::atomic::{
        AtomicUsize,
        Ordering::{Acquire, Relaxed, Release},
    },
};

use super::paging::APIC_REGION;

/// The vector of an interrupt from another CPU.
pub(super) const POKE: usize = super::timer::FIRST_IRQ + 16;
/// Its low bits must be set. It is below `POKE`, among the lines that are ignored.
const SPURIOUS: u32 = POKE as u32 - 1;
const LOCAL_APIC: usize = APIC_REGION + 0x20_0000;
const END_OF_INTERRUPT: usize = 0xb0;
const SPURIOUS_VECTOR: usize = 0xf0;
const COMMAND: usize = 0x300;
const DESTINATION: usize = 0x310;
const ENABLED: u32 = 1 << 8;
const NMI: u32 = 0x4400;
const INIT: u32 = 0x4500;
const START_UP: u32 = 0x4600;
const ASSERTED: u32 = 0x4000;
const ALL_OTHERS: u32 = 0b11 << 18;
/// Where a CPU begins, in real mode. The loader's information lies above it.
const STUB: usize = 0x8000;

static COUNT: AtomicUsize = AtomicUsize::new(1);
/// What the CPU that is starting needs.
static STACK_TOP: AtomicUsize = AtomicUsize::new(0);
static ENTRY: AtomicUsize = AtomicUsize::new(0);

#[cfg(target_arch = "x86")]
core::arch::global_asm!(
    ".section .rodata",
    ".global cpu_stub, cpu_stub_end",
    ".code16",
    "cpu_stub:",
    "cli",
    "lgdtl %cs:(2f - cpu_stub)",
    "movl %cr0, %eax",
    // Protected mode on, and the caches too.
    "andl $0x9fffffff, %eax",
    "orl $1, %eax",
    "movl %eax, %cr0",
    "ljmpl $8, $3f",
    "2: .word 23",
    ".long 1f",
    "cpu_stub_end:",
    ".code32",
    ".balign 8",
    // Flat code and data, already marked as accessed.
    "1: .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff",
    ".text",
    "3: movw $16, %ax",
    "movw %ax, %ds",
    "movw %ax, %es",
    "movw %ax, %ss",
    "movl {stack}, %esp",
    "xorl %ebp, %ebp",
    "cld",
    "calll *{entry}",
    stack = sym STACK_TOP,
    entry = sym ENTRY,
    options(att_syntax),
);

unsafe extern "C" {
    safe static cpu_stub: u8;
    safe static cpu_stub_end: u8;
}

fn write(register: usize, value: u32) {
    // SAFETY: `paging` has mapped this CPU's own APIC there.
    unsafe { ((LOCAL_APIC + register) as *mut u32).write_volatile(value) };
}

/// With interrupts off. QEMU numbers the APICs as we number the CPUs.
fn send(cpu: usize, command: u32) {
    write(DESTINATION, (cpu as u32) << 24);
    write(COMMAND, command);
}

/// How many CPUs are running.
#[inline]
pub(crate) fn count() -> usize {
    COUNT.load(Acquire)
}

/// Starts the next CPU in `entry`, and waits until that has called [`mark_started`].
///
/// # Safety
///
/// Only CPU 0 calls it, with interrupts off. `stack_top` ends a stack that is never freed.
pub(crate) unsafe fn start_next(stack_top: *mut usize, entry: extern "C" fn() -> !) {
    let (cpu, stub) = (count(), &raw const cpu_stub);
    // SAFETY: that page of low memory is free, and the stub is shorter than a page.
    unsafe {
        stub.copy_to(
            STUB as *mut u8,
            (&raw const cpu_stub_end).addr() - stub.addr(),
        )
    };
    STACK_TOP.store(stack_top.addr(), Relaxed);
    ENTRY.store(entry as usize, Release);
    write(SPURIOUS_VECTOR, ENABLED | SPURIOUS);
    send(cpu, INIT);
    send(cpu, START_UP | (STUB >> 12) as u32);
    while count() == cpu {
        spin_loop();
    }
}

/// The CPU that is starting can take interrupts from now on.
pub(crate) fn mark_started() {
    write(SPURIOUS_VECTOR, ENABLED | SPURIOUS);
    COUNT.fetch_add(1, Release);
}

/// Interrupts `cpu`. With interrupts off.
pub(crate) fn poke(cpu: usize) {
    send(cpu, ASSERTED | POKE as u32);
}

pub(crate) fn poke_others() {
    send(0, ALL_OTHERS | ASSERTED | POKE as u32);
}

/// Gets through to the others even if they have interrupts off.
pub(crate) fn send_nmi_to_others() {
    if count() > 1 {
        send(0, ALL_OTHERS | NMI);
    }
}

pub(super) fn acknowledge() {
    write(END_OF_INTERRUPT, 0);
}

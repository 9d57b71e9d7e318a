//! The GDT and the IDT of the one CPU.
//!
//! A double fault has no stack left to report on, and a solution's switch points the stack at its saved
//! registers for a moment. So that fault and the NMI each get a stack of their own.

use x86::{
    Ring::Ring0,
    bits64::task::TaskStateSegment,
    dtables::{DescriptorTablePointer, lgdt, lidt},
    segmentation::{SegmentSelector, load_ds, load_es, load_ss},
};

use crate::arch::interrupts::{self, DOUBLE_FAULT, NMI, VECTORS};

/// A solution loads a GDT of its own, which has these two in the same places. The CPU keeps the task's.
const CODE: SegmentSelector = SegmentSelector::new(1, Ring0);
const DATA: SegmentSelector = SegmentSelector::new(2, Ring0);
const TASK: SegmentSelector = SegmentSelector::new(3, Ring0);
const PRESENT_TASK: u64 = 0x89 << 40;
const PRESENT_INTERRUPT_GATE: u64 = 0x8e << 40;
/// The vectors with a stack of their own, in the order of those.
const ON_OWN_STACK: [usize; 2] = [NMI, DOUBLE_FAULT];

#[repr(align(16))]
struct SpareStack([u8; 16 << 10]);

static mut GDT: [u64; 5] = [0, 0x00af_9a00_0000_ffff, 0x00cf_9200_0000_ffff, 0, 0];
static mut IDT: [[u64; 2]; VECTORS] = [[0; 2]; _];
static mut TASK_STATE: TaskStateSegment = TaskStateSegment::new();
static mut SPARE_STACKS: [SpareStack; 2] = [const { SpareStack([0; _]) }; _];
static mut ON_DOUBLE_FAULT: Option<extern "C" fn() -> !> = None;
static mut PLACE_OF_DOUBLE_FAULT: [usize; 2] = [0; 2];

pub(crate) fn current_cpu() -> usize {
    0
}

#[unsafe(naked)]
extern "C" fn enter_double_fault() -> ! {
    core::arch::naked_asm!(
        "mov rax, [rsp + 8]",
        "mov [rip + {place}], rax",
        "mov [rip + {place} + 8], rbp",
        "call qword ptr [rip + {handler}]",
        place = sym PLACE_OF_DOUBLE_FAULT,
        handler = sym ON_DOUBLE_FAULT,
    )
}

/// The kernel lies below 4 GB, so the upper word of a gate is 0.
fn gate(vector: usize) -> [u64; 2] {
    let entry = match vector {
        DOUBLE_FAULT => (enter_double_fault as *const ()).addr(),
        _ => interrupts::entry(vector),
    } as u64;
    let stack = ON_OWN_STACK
        .iter()
        .position(|&own| own == vector)
        .map_or(0, |index| index as u64 + 1);
    [
        entry & 0xffff
            | u64::from(CODE.bits()) << 16
            | stack << 32
            | PRESENT_INTERRUPT_GATE
            | entry >> 16 << 48,
        0,
    ]
}

/// # Safety
///
/// Call it once, with interrupts off.
pub(crate) unsafe fn load(_cpu: usize, double_fault: extern "C" fn() -> !) {
    let (task, stacks) = (
        (&raw const TASK_STATE).addr() as u64,
        (&raw const SPARE_STACKS).addr(),
    );
    let limit = size_of::<TaskStateSegment>() as u64 - 1;
    // SAFETY: nothing else uses these tables yet, and the code segment is the same as the one in use.
    unsafe {
        ON_DOUBLE_FAULT = Some(double_fault);
        TASK_STATE.ist =
            [1, 2, 0, 0, 0, 0, 0].map(|number| (stacks + number * size_of::<SpareStack>()) as u64);
        GDT[usize::from(TASK.index())] =
            limit | (task & 0xff_ffff) << 16 | PRESENT_TASK | task >> 24 << 56;
        IDT = core::array::from_fn(gate);
        lgdt(&DescriptorTablePointer {
            base: &raw const GDT,
            limit: size_of::<[u64; 5]>() as u16 - 1,
        });
        for load_segment in [load_ss, load_ds, load_es] {
            load_segment(DATA);
        }
        x86::task::load_tr(TASK);
        lidt(&DescriptorTablePointer {
            base: &raw const IDT,
            limit: size_of::<[[u64; 2]; VECTORS]>() as u16 - 1,
        });
    }
}

/// The instruction and the frame pointer of the double fault.
pub(crate) fn place_of_double_fault() -> (usize, usize) {
    // SAFETY: the fault has written them, and nothing else runs.
    unsafe { PLACE_OF_DOUBLE_FAULT }.into()
}

//! The GDT, and an IDT for each CPU.
//!
//! A stack overflow is a page fault with no stack to report it on, and so a double fault. On an
//! i386 only a task switch can change stacks then, which is what each CPU's two task segments are for.

use x86::{
    Ring::Ring0,
    bits32::task::TaskStateSegment,
    dtables::{DescriptorTablePointer, lgdt, lidt},
    segmentation::{
        BuildDescriptor, CodeSegmentType, DataSegmentType, Descriptor, DescriptorBuilder,
        GateDescriptorBuilder, SegmentDescriptorBuilder, SegmentSelector,
        TaskGateDescriptorBuilder, load_ds, load_es, load_fs, load_gs, load_ss,
    },
};

use crate::arch::{
    CPUS,
    interrupts::{self, DOUBLE_FAULT, VECTORS},
};

const CODE: SegmentSelector = SegmentSelector::new(1, Ring0);
const DATA: SegmentSelector = SegmentSelector::new(2, Ring0);
/// In the GDT. Each CPU has its main task, and then its task for a double fault.
const FIRST_TASK: usize = 2 * CPUS;
const SEGMENTS: usize = FIRST_TASK + 2 * CPUS;
/// The limit of a segment that spans all 4 GB, in pages.
const EVERYTHING: u32 = 0xf_ffff;
const EFLAGS_WITH_INTERRUPTS_OFF: u32 = 0b10;

#[repr(align(16))]
struct SpareStack(#[allow(dead_code)] [u8; 16 << 10]);

static mut GDT: [Descriptor; SEGMENTS] = [Descriptor::NULL; _];
static mut IDT: [[Descriptor; VECTORS]; CPUS] = [[Descriptor::NULL; _]; _];
static mut TASKS: [[TaskStateSegment; 2]; CPUS] = [[TaskStateSegment::new(); _]; _];
static mut DOUBLE_FAULT_STACKS: [SpareStack; CPUS] = [const { SpareStack([0; _]) }; _];

/// The task register tells the CPUs apart.
#[inline]
pub(crate) fn current_cpu() -> usize {
    // SAFETY: reading it has no effect.
    usize::from(unsafe { x86::task::tr() }.index()) / 2 % CPUS
}

fn task_descriptor(task: *const TaskStateSegment) -> Descriptor {
    let limit = size_of::<TaskStateSegment>() as u64 - 1;
    <DescriptorBuilder as GateDescriptorBuilder<u32>>::tss_descriptor(
        task.addr() as u64,
        limit,
        true,
    )
    .present()
    .finish()
}

fn double_fault_task(cpu: usize, entry: extern "C" fn() -> !) -> TaskStateSegment {
    let mut task = TaskStateSegment::new();
    task.eip = (entry as *const ()).addr() as u32;
    // As if a call had just pushed a return address.
    task.esp =
        ((&raw const DOUBLE_FAULT_STACKS).addr() + (cpu + 1) * size_of::<SpareStack>()) as u32 - 16;
    task.eflags = EFLAGS_WITH_INTERRUPTS_OFF;
    (task.cs, task.ss, task.ds, task.es) = (CODE.bits(), DATA.bits(), DATA.bits(), DATA.bits());
    task
}

/// # Safety
///
/// Each CPU calls it once, with its number and interrupts off, and no two at a time.
pub(crate) unsafe fn load(cpu: usize, double_fault: extern "C" fn() -> !) {
    let main = FIRST_TASK + 2 * cpu;
    let [main_task, double_fault_selector] =
        [main, main + 1].map(|index| SegmentSelector::new(index as u16, Ring0));
    let flat = |segment: DescriptorBuilder| -> Descriptor {
        segment.present().limit_granularity_4kb().db().finish()
    };
    let gate = |vector: usize| -> Descriptor {
        match vector {
            DOUBLE_FAULT => DescriptorBuilder::task_gate_descriptor(double_fault_selector)
                .present()
                .finish(),
            _ => DescriptorBuilder::interrupt_descriptor(CODE, interrupts::entry(vector) as u32)
                .present()
                .finish(),
        }
    };
    // SAFETY: nothing else uses the entries of this CPU yet, the shared ones keep their meaning, and the new segments are as flat as the loader's.
    unsafe {
        TASKS[cpu][1] = double_fault_task(cpu, double_fault);
        GDT[1] = flat(DescriptorBuilder::code_descriptor(
            0,
            EVERYTHING,
            CodeSegmentType::ExecuteRead,
        ));
        GDT[2] = flat(DescriptorBuilder::data_descriptor(
            0,
            EVERYTHING,
            DataSegmentType::ReadWrite,
        ));
        GDT[main] = task_descriptor(&raw const TASKS[cpu][0]);
        GDT[main + 1] = task_descriptor(&raw const TASKS[cpu][1]);
        IDT[cpu] = core::array::from_fn(gate);
        lgdt(&DescriptorTablePointer {
            base: &raw const GDT,
            limit: size_of::<[Descriptor; SEGMENTS]>() as u16 - 1,
        });
        x86::bits32::segmentation::load_cs(CODE);
        for load_segment in [load_ss, load_ds, load_es, load_fs, load_gs] {
            load_segment(DATA);
        }
        x86::task::load_tr(main_task);
        lidt(&DescriptorTablePointer {
            base: &raw const IDT[cpu],
            limit: size_of::<[Descriptor; VECTORS]>() as u16 - 1,
        });
    }
}

/// # Safety
///
/// `directory` is the page directory, and interrupts are off.
pub(crate) unsafe fn set_double_fault_page_directory(cpu: usize, directory: usize) {
    // SAFETY: only a double fault reads it.
    unsafe { TASKS[cpu][1].cr3 = directory as u32 };
}

/// The instruction and the frame pointer at which CPU 0 had its double fault.
#[cfg(feature = "pintos")]
pub(crate) fn place_of_double_fault() -> (usize, usize) {
    // SAFETY: the task switch has saved them there, and that task is stopped.
    unsafe { (TASKS[0][0].eip as usize, TASKS[0][0].ebp as usize) }
}

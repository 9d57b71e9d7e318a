//! From the Multiboot loader to Rust.

use core::{
    arch::{asm, global_asm},
    ops::Range,
    slice,
};

use super::paging::{self, PAGE};

const HEADER_MAGIC: u32 = 0x1bad_b002;
const LOADER_MAGIC: u32 = 0x2bad_b002;
/// Asks for modules on page boundaries, and for the size of memory.
const HEADER_FLAGS: u32 = 0b11;
const HAS_MEMORY_AND_MODULES: u32 = 0b1001;
const UPPER_MEMORY: usize = 1 << 20;
/// The idle thread's stack, on which the policies are built too.
const STACK_BYTES: usize = 256 << 10;

global_asm!(
    ".section .multiboot, \"a\"",
    ".balign 4",
    // Nothing refers to the header, so it needs a name by which a partial link can keep it.
    ".global multiboot_header",
    "multiboot_header:",
    ".long {magic}, {flags}, -({magic} + {flags})",
    ".section .bss.boot_stack, \"aw\", @nobits",
    ".balign {page}",
    ".global boot_stack_guard",
    "boot_stack_guard: .skip {page} + {stack}",
    "boot_stack_top:",
    ".text",
    ".global _start",
    "_start:",
    "cld",
    "lea esi, [data_start]",
    "lea edi, [data_copy]",
    "lea ecx, [data_end]",
    "sub ecx, esi",
    "rep movsb",
    // With the loader's values in EAX and EBX, and all variables as they were loaded.
    "enter_kernel:",
    "lea esp, [boot_stack_top - 8]",
    "xor ebp, ebp",
    "push ebx",
    "push eax",
    "call kernel_main",
    // With the address of the loader's information in EBX. It wipes the stack, so it uses none.
    ".global start_again",
    "start_again:",
    "mov eax, cr0",
    "and eax, ~{paging}",
    "mov cr0, eax",
    "lea esi, [data_copy]",
    "lea edi, [data_start]",
    "lea ecx, [data_end]",
    "sub ecx, edi",
    "rep movsb",
    "lea edi, [bss_start]",
    "lea ecx, [bss_end]",
    "sub ecx, edi",
    "shr ecx, 2",
    "xor eax, eax",
    "rep stosd",
    "mov eax, {loader}",
    "jmp enter_kernel",
    paging = const 1_u32 << 31,
    loader = const LOADER_MAGIC,
    magic = const HEADER_MAGIC,
    flags = const HEADER_FLAGS,
    page = const PAGE,
    stack = const STACK_BYTES,
);

unsafe extern "C" {
    safe static boot_stack_guard: u8;
    safe static kernel_end: u8;
}

/// The beginning of the loader's information.
#[repr(C)]
struct Info {
    flags: u32,
    _lower_kilobytes: usize,
    upper_kilobytes: usize,
    _device_and_command_line: [u32; 2],
    module_count: usize,
    /// Each begins with the addresses of its start and its end.
    modules: *mut [usize; 2],
}

pub(crate) struct Boot {
    pub(crate) request: &'static [u8],
    /// All memory above the kernel and the request.
    pub(crate) free_memory: Range<usize>,
}

/// # Safety
///
/// `magic` and `info` are as the loader left them, and no memory has been written since.
pub(crate) unsafe fn read(magic: u32, info: usize) -> Result<Boot, &'static str> {
    if magic != LOADER_MAGIC {
        return Err("this kernel needs a Multiboot loader");
    }
    // SAFETY: with that magic, `info` is the address of the loader's information.
    let info = unsafe { &*(info as *const Info) };
    if info.flags & HAS_MEMORY_AND_MODULES != HAS_MEMORY_AND_MODULES || info.module_count == 0 {
        return Err("no request came with the kernel; start it with `schedlab run --machine qemu`");
    }
    // SAFETY: there is at least one module.
    let [start, end] = unsafe { *info.modules };
    let free_memory = end
        .max((&raw const kernel_end).addr())
        .next_multiple_of(PAGE)
        ..(UPPER_MEMORY + info.upper_kilobytes * 1024) / PAGE * PAGE;
    if free_memory.is_empty() {
        return Err("out of memory: the scenario alone fills it; raise --memory");
    }
    // SAFETY: the loader put the module there, and the heap begins above it.
    let request = unsafe { slice::from_raw_parts(start as *const u8, end - start) };
    Ok(Boot {
        request,
        free_memory,
    })
}

/// Starts the kernel afresh, with `rest` as its request. That spares QEMU a boot, and it keeps the
/// code that it has translated.
///
/// # Safety
///
/// `info` is the loader's, and `rest` is the end of the request. No other CPU runs, and no interrupt
/// can come, not even an NMI.
pub(crate) unsafe fn start_again(info: usize, rest: &[u8]) -> ! {
    // SAFETY: the loader's information lies below the heap, and nothing that lives now is used again.
    unsafe {
        (*(*(info as *const Info)).modules)[0] = rest.as_ptr().addr();
        asm!("mov ebx, {}", "jmp start_again", in(reg) info, options(noreturn))
    }
}

/// The page below the boot stack.
pub(crate) fn stack_guard() -> usize {
    (&raw const boot_stack_guard).addr()
}

pub(crate) fn guard_stack() {
    // SAFETY: that page is set aside for this, and holds nothing.
    unsafe { paging::set_present(stack_guard(), false) };
}

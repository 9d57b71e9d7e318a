//! From the Multiboot loader to Rust.

use core::{arch::global_asm, ops::Range, slice};

use super::paging::{self, PAGE};

pub(super) const HEADER_MAGIC: u32 = 0x1bad_b002;
pub(super) const LOADER_MAGIC: u32 = 0x2bad_b002;
/// Asks for modules on page boundaries, and for the size of memory.
pub(super) const HEADER_FLAGS: u32 = 0b11;
const HAS_MEMORY_AND_MODULES: u32 = 0b1001;
const UPPER_MEMORY: usize = 1 << 20;
/// The idle thread's stack, on which the policies are built too.
const STACK_BYTES: usize = 256 << 10;

global_asm!(
    ".section .bss.boot_stack, \"aw\", @nobits",
    ".balign {page}",
    ".global boot_stack_guard, boot_stack_top",
    "boot_stack_guard: .skip {page} + {stack}",
    "boot_stack_top:",
    ".text",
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
    _lower_kilobytes: u32,
    upper_kilobytes: u32,
    _device_and_command_line: [u32; 2],
    module_count: u32,
    /// The address of their list. Each begins with the addresses of its start and its end.
    modules: u32,
}

impl Info {
    fn first_module(&self) -> *mut [u32; 2] {
        self.modules as usize as *mut _
    }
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
    let [start, end] = unsafe { *info.first_module() }.map(|address| address as usize);
    let free_memory = end
        .max((&raw const kernel_end).addr())
        .next_multiple_of(PAGE)
        ..(UPPER_MEMORY + info.upper_kilobytes as usize * 1024) / PAGE * PAGE;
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
#[cfg(target_arch = "x86")]
pub(crate) unsafe fn start_again(info: usize, rest: &[u8]) -> ! {
    // SAFETY: the loader's information lies below the heap, and nothing that lives now is used again.
    unsafe {
        (*(*(info as *const Info)).first_module())[0] = rest.as_ptr().addr() as u32;
        core::arch::asm!("mov ebx, {}", "jmp start_again", in(reg) info, options(noreturn))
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

//! The first instructions, and those that start the kernel afresh.

use core::arch::global_asm;

use crate::arch::boot::{HEADER_FLAGS, HEADER_MAGIC, LOADER_MAGIC};

global_asm!(
    ".section .multiboot, \"a\"",
    ".balign 4",
    // Nothing refers to the header, so it needs a name by which a partial link can keep it.
    ".global multiboot_header",
    "multiboot_header:",
    ".long {magic}, {flags}, -({magic} + {flags})",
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
);

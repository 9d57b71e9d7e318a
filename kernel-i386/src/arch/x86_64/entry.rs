//! The first instructions. The loader leaves the CPU in 32-bit mode, and they take it to long mode.

use core::arch::global_asm;

use crate::arch::boot::{HEADER_FLAGS, HEADER_MAGIC};

/// QEMU loads no 64-bit ELF file, so the header itself says what goes where.
const HAS_ADDRESSES: u32 = 1 << 16;
const EFER: u32 = 0xc000_0080;

global_asm!(
    ".section .multiboot, \"a\"",
    ".balign 4",
    // Nothing else refers to the header, so it needs a name by which a partial link can keep it.
    ".global multiboot_header",
    "multiboot_header:",
    ".long {magic}, {flags}, -({magic} + {flags})",
    ".long multiboot_header, code_start, data_end, kernel_end, _start",
    // The three levels of tables that map the first gigabyte to itself, until `paging` has its own.
    ".section .bss.boot_tables, \"aw\", @nobits",
    ".balign 4096",
    "boot_tables: .skip 3 * 4096",
    ".section .rodata.boot_segments, \"a\"",
    ".balign 8",
    "boot_segments: .quad 0, 0x00af9b000000ffff",
    "boot_segments_pointer: .word 15",
    ".long boot_segments",
    ".text",
    ".code32",
    ".global _start",
    "_start:",
    "cld",
    "movl %eax, %edi",
    "movl %ebx, %esi",
    "movl $boot_tables, %ebx",
    "leal 4096 + {table}(%ebx), %eax",
    "movl %eax, (%ebx)",
    "leal 2 * 4096 + {table}(%ebx), %eax",
    "movl %eax, 4096(%ebx)",
    "xorl %ecx, %ecx",
    "2:",
    "movl %ecx, %eax",
    "shll $21, %eax",
    "orl ${large_page}, %eax",
    "movl %eax, 2 * 4096(%ebx, %ecx, 8)",
    "incl %ecx",
    "cmpl $512, %ecx",
    "jb 2b",
    "movl %ebx, %cr3",
    "movl %cr4, %eax",
    "orl ${wide_entries}, %eax",
    "movl %eax, %cr4",
    "movl ${efer}, %ecx",
    "rdmsr",
    "orl ${long_mode}, %eax",
    "wrmsr",
    "movl %cr0, %eax",
    "orl ${paging}, %eax",
    "movl %eax, %cr0",
    "lgdtl boot_segments_pointer",
    "ljmpl $8, $3f",
    ".code64",
    "3:",
    // The upper halves of the registers are undefined until they are written.
    "movl %edi, %edi",
    "movl %esi, %esi",
    "movl $boot_stack_top, %esp",
    "xorl %ebp, %ebp",
    "call kernel_main",
    magic = const HEADER_MAGIC,
    flags = const HEADER_FLAGS | HAS_ADDRESSES,
    table = const 0b11,
    large_page = const 0x83,
    wide_entries = const 1 << 5,
    efer = const EFER,
    long_mode = const 1 << 8,
    paging = const 1_u32 << 31,
    options(att_syntax),
);

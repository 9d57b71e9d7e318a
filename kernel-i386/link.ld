ENTRY(_start)

SECTIONS {
    . = 1M;
    code_start = .;
    /* The loader looks for the Multiboot header in the first 8 kB. */
    .text : { KEEP(*(.multiboot)) *(.text .text.*) }
    .rodata : ALIGN(4K) { *(.rodata .rodata.*) }
    /* The variables of a solution in C lie together, so that each scenario can begin with them fresh. */
    .solution : ALIGN(4K) {
        solution_start = .;
        *.pintos.o(.data .data.* .bss .bss.* COMMON)
        solution_end = .;
    }
    .data : ALIGN(4K) { data_start = .; *(.data .data.*) *(.got .got.*) . = ALIGN(4); data_end = .; }
    .bss : ALIGN(4K) {
        bss_start = .;
        *(.bss .bss.*) *(COMMON)
        . = ALIGN(4);
        bss_end = .;
        /* Room for a copy of .data as it was loaded, from which the kernel can start again. */
        data_copy = .;
        . += data_end - data_start;
    }
    kernel_end = .;
    /DISCARD/ : { *(.eh_frame*) *(.note*) *(.comment) }
}

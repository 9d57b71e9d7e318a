ENTRY(_start)

SECTIONS {
    . = 1M;
    code_start = .;
    /* The loader looks for the Multiboot header in the first 8 kB. */
    .text : { KEEP(*(.multiboot)) *(EXCLUDE_FILE(*.pintos.o) .text EXCLUDE_FILE(*.pintos.o) .text.*) }
    /* The C that drives a solution, and then the solution with its library. Ticks are tried only in the latter. */
    .driver_code : {
        driver_code_start = .;
        *.pintos.o(.text.schedlab_* .text.intr_get_level .text.intr_context)
        *.pintos.o(.text.intr_disable .text.intr_enable .text.intr_set_level)
    }
    .solution_code : { solution_code_start = .; *.pintos.o(.text .text.*) solution_code_end = .; }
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

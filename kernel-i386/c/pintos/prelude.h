/* Comes before each file of a solution. Its idle thread halts until the timer interrupts, and here
   the kernel raises each tick itself. So the assembler turns that one instruction into a call. */
#ifdef __x86_64__
__asm__(".macro schedlab_push_all\n .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11\n pushq %\\register\n "
        ".endr\n .endm\n"
        ".macro schedlab_pop_all\n .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax\n popq %\\register\n "
        ".endr\n .endm\n"
        ".macro hlt\n schedlab_push_all\n call schedlab_halt\n schedlab_pop_all\n .endm\n"
        /* See switch-x86-64.h. */
        ".macro iretq\n jmp schedlab_resume\n .endm");
#else
__asm__(".macro hlt\n pushal\n call schedlab_halt\n popal\n .endm");
#endif

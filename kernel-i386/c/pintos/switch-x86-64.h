/* Here a solution has a switch of its own, which ends in iretq. prelude.h turns that instruction into a jump
   to schedlab_resume, which tells the kernel first. Only driver.c includes this file. */

static struct thread *schedlab_running;
/* The five words that iretq takes. They lie in the next thread's struct, so nothing may be pushed below them. */
void *schedlab_resumed_frame;

void schedlab_arriving(uintptr_t stack) {
    struct thread *last = schedlab_running;
    schedlab_running = (struct thread *)((stack - 1) >> 12 << 12);
    if (last != NULL)
        schedlab_kernel->switching(last, last->status == THREAD_READY);
}

static void schedlab_prepare_switch(void) { schedlab_arriving((uintptr_t)__builtin_frame_address(0)); }

__asm__(".pushsection .text.schedlab_resume, \"ax\", @progbits\n"
        ".globl schedlab_resume\n"
        "schedlab_resume:\n"
        "    movq %rsp, schedlab_resumed_frame(%rip)\n"
        "    movq 24(%rsp), %rsp\n"
        "    schedlab_push_all\n"
        "    movq %rsp, %rdi\n"
        "    call schedlab_arriving\n"
        "    schedlab_pop_all\n"
        "    movq schedlab_resumed_frame(%rip), %rsp\n"
        /* The real iretq. */
        "    .byte 0x48, 0xcf\n"
        ".popsection\n");

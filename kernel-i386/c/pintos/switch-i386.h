/* The context switch, with the frames that a solution's thread_create lays out (threads/switch.h).
   SCHEDULE_TAIL is the function that the solution wants called first in a new thread. Only driver.c
   includes this file. */
#include "threads/switch.h"

const uint32_t schedlab_stack_offset = offsetof(struct thread, stack);
/* A solution may have made room there for the FPU's registers, which no scenario uses. */
const uint32_t schedlab_saved_bytes = offsetof(struct switch_threads_frame, eip);

static void schedlab_prepare_switch(void) {}

void schedlab_leaving(struct thread *thread) { schedlab_kernel->switching(thread, thread->status == THREAD_READY); }

__asm__(".pushsection .text.switch_threads, \"ax\", @progbits\n"
        ".globl switch_threads\n"
        ".type switch_threads, @function\n"
        "switch_threads:\n"
        "    pushl 4(%esp)\n"
        "    call schedlab_leaving\n"
        "    popl %eax\n"
        /* The thread that leaves stays in eax, which is what the other's call returns. */
        "    movl 4(%esp), %eax\n"
        "    movl 8(%esp), %edx\n"
        "    movl schedlab_stack_offset, %ecx\n"
        "    subl schedlab_saved_bytes, %esp\n"
        "    movl %edi, 0(%esp)\n"
        "    movl %esi, 4(%esp)\n"
        "    movl %ebp, 8(%esp)\n"
        "    movl %ebx, 12(%esp)\n"
        "    movl %esp, (%eax, %ecx)\n"
        "    movl (%edx, %ecx), %esp\n"
        "    movl 0(%esp), %edi\n"
        "    movl 4(%esp), %esi\n"
        "    movl 8(%esp), %ebp\n"
        "    movl 12(%esp), %ebx\n"
        "    addl schedlab_saved_bytes, %esp\n"
        "    ret\n"
        /* A new thread comes here with the two arguments of a switch still on its stack. */
        ".globl switch_entry\n"
        ".type switch_entry, @function\n"
        "switch_entry:\n"
        "    movl %eax, 4(%esp)\n"
        "    popl %eax\n"
        "    call " SCHEDULE_TAIL "\n"
        "    popl %eax\n"
        "    ret\n"
        ".popsection\n");

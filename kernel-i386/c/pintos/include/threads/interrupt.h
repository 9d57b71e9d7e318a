/* The interrupt flag, and the timer's handler. Each function that changes the flag returns the level it had. */
#ifndef SCHEDLAB_THREADS_INTERRUPT_H
#define SCHEDLAB_THREADS_INTERRUPT_H

#include <stdbool.h>
#include <stdint.h>

enum intr_level { INTR_OFF, INTR_ON };

enum intr_level intr_get_level(void);
enum intr_level intr_set_level(enum intr_level level);
enum intr_level intr_enable(void);
enum intr_level intr_disable(void);

/* What a handler is given. It has the size of Pintos's, and only the vector is filled in. */
#ifdef __x86_64__
/* A thread's registers are saved in one too. */
struct intr_frame {
    struct gp_registers {
        uint64_t r15, r14, r13, r12, r11, r10, r9, r8, rsi, rdi, rbp, rdx, rcx, rbx, rax;
    } R;
    _Alignas(8) uint16_t es, ds;
    uint64_t vec_no, error_code, rip;
    uint16_t cs;
    uint64_t eflags, rsp;
    uint16_t ss;
};
#else
struct intr_frame {
    uint32_t registers[12], vec_no, rest[7];
};
#endif

typedef void intr_handler_func(struct intr_frame *frame);

/* Only the timer's vector, 0x20, is ever raised. */
void intr_register_ext(uint8_t vector, intr_handler_func *handler, const char *name);
/* Whether the caller is the timer's handler. */
bool intr_context(void);
/* Has the interrupted thread call thread_yield once the handler has returned. */
void intr_yield_on_return(void);

#endif

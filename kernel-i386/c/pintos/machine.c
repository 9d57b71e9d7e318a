/* The machine under a solution in C: interrupts, the timer's chip, the console and memory. */
#include <debug.h>
#include <devices/pit.h>
#include <string.h>
#include <threads/interrupt.h>

#include "../runtime/machine.h"
#include "../runtime/weak.h"
#include "kernel.h"

#define TRAP_FLAG 0x100
#define INTERRUPT_FLAG 0x200
#define TIMER_VECTOR 0x20

const struct schedlab_kernel *schedlab_kernel;
bool schedlab_steps;
uint32_t schedlab_random_seed;

static intr_handler_func *timer_handler;
static bool is_yield_wanted;
/* It has Pintos's name, since some solutions make that variable public and read it. */
bool in_external_intr;

static uintptr_t schedlab_flags(void) {
    uintptr_t value;
    __asm__ volatile("pushf; pop %0" : "=r"(value));
    return value;
}

/* Asking for the frame's address forces a frame, without which a backtrace from here would miss the caller. */
static void schedlab_set_flags(uintptr_t value) {
    __asm__ volatile("push %0; popf" : : "r"(value), "r"(__builtin_frame_address(0)) : "memory", "cc");
}

void schedlab_unmask(void) { schedlab_set_flags(schedlab_flags() | INTERRUPT_FLAG | (schedlab_steps ? TRAP_FLAG : 0)); }

bool schedlab_mask(void) {
    uintptr_t before = schedlab_flags();
    if (before & (INTERRUPT_FLAG | TRAP_FLAG))
        schedlab_set_flags(before & ~(INTERRUPT_FLAG | TRAP_FLAG));
    return before & INTERRUPT_FLAG;
}

static void schedlab_restore(bool were_on) {
    if (were_on)
        schedlab_unmask();
}

enum intr_level intr_get_level(void) { return schedlab_flags() & INTERRUPT_FLAG ? INTR_ON : INTR_OFF; }

enum intr_level intr_disable(void) { return schedlab_mask() ? INTR_ON : INTR_OFF; }

enum intr_level intr_enable(void) {
    if (in_external_intr)
        PANIC("interrupts are turned on inside an interrupt handler");
    enum intr_level before = intr_disable();
    schedlab_kernel->unmasking();
    schedlab_unmask();
    return before;
}

enum intr_level intr_set_level(enum intr_level level) { return level == INTR_ON ? intr_enable() : intr_disable(); }

bool intr_context(void) { return in_external_intr; }

void intr_yield_on_return(void) {
    if (!in_external_intr)
        PANIC("intr_yield_on_return is called outside an interrupt handler");
    is_yield_wanted = true;
}

void intr_register_ext(uint8_t vector, intr_handler_func *handler, const char *name UNUSED) {
    if (vector == TIMER_VECTOR)
        timer_handler = handler;
}

void pit_configure_channel(int channel UNUSED, int mode UNUSED, int frequency UNUSED) {}

bool schedlab_interrupt(void (*device)(void)) {
    static struct intr_frame frame = {.vec_no = TIMER_VECTOR};
    if (timer_handler == NULL)
        PANIC("timer_init has registered no handler for the timer");
    in_external_intr = true;
    is_yield_wanted = false;
    if (device != NULL)
        device();
    else
        timer_handler(&frame);
    in_external_intr = false;
    return is_yield_wanted;
}

/* What `hlt` has become. With interrupts off, that instruction never ends. */
void schedlab_halt(void) {
    if (!schedlab_mask())
        for (;;)
            continue;
    schedlab_kernel->halt();
    schedlab_unmask();
}

void putbuf(const char *bytes, size_t length) {
    bool were_on = schedlab_mask();
    schedlab_kernel->print(bytes, length);
    schedlab_restore(were_on);
}

void *schedlab_allocate(size_t size, size_t alignment) {
    bool were_on = schedlab_mask();
    void *block = schedlab_kernel->allocate(size, alignment);
    schedlab_restore(were_on);
    return block;
}

/* No other thread has the block yet, so there is no need to try a tick after each byte. */
void *schedlab_clear(void *block, size_t size) {
    bool were_on = schedlab_mask();
    memset(block, 0, size);
    schedlab_restore(were_on);
    return block;
}

void schedlab_free(void *block, size_t size, size_t alignment) {
    bool were_on = schedlab_mask();
    if (!schedlab_kernel->deallocate(block, size, alignment))
        PANIC("memory is freed that is not in use");
    schedlab_restore(were_on);
}

void schedlab_panic(const char *message, bool had_interrupts_on) { schedlab_kernel->panic(message, had_interrupts_on); }

/* A crash gets its backtrace from the host, which knows the names. */
void debug_backtrace(void) {}
void debug_backtrace_all(void) {}

WEAK void schedlab_own_test(void) {}
WEAK bool lock_held_by_current_thread(const struct lock *lock UNUSED) { return true; }
WEAK bool sema_try_down(struct semaphore *semaphore UNUSED) { PANIC("sema_try_down is not defined"); }
WEAK void timer_msleep(int64_t time UNUSED) { PANIC("timer_msleep is not defined"); }
WEAK void timer_usleep(int64_t time UNUSED) { PANIC("timer_usleep is not defined"); }
WEAK void timer_nsleep(int64_t time UNUSED) { PANIC("timer_nsleep is not defined"); }

bool schedlab_holds(const struct lock *lock) { return lock_held_by_current_thread(lock); }
bool schedlab_try_down(struct semaphore *semaphore) { return sema_try_down(semaphore); }

/* The two short ones are what the disk's driver asks for. */
void schedlab_sleep_by_time(int64_t ticks) {
    if (ticks > 0)
        timer_msleep((ticks < INT32_MAX ? ticks : INT32_MAX) * 10);
    else if (ticks == 0)
        timer_usleep(10);
    else
        timer_nsleep(400);
}

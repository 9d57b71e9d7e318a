/* What the kernel and the C side give each other. `src/jobs/pintos/driver.rs` describes each field. */
#ifndef SCHEDLAB_KERNEL_H
#define SCHEDLAB_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct schedlab_kernel {
    void (*guard_null)(void);
    void (*run_thread)(size_t thread);
    void (*switching)(const void *thread, bool is_ready);
    void (*halt)(void);
    void (*unmasking)(void);
    void *(*allocate)(size_t size, size_t alignment);
    bool (*deallocate)(void *block, size_t size, size_t alignment);
    void (*print)(const char *bytes, size_t length);
    void (*panic)(const char *message, bool had_interrupts_on) __attribute__((noreturn));
};

enum schedlab_style {
    SCHEDLAB_PLAIN,
    SCHEDLAB_HANDLER,
    SCHEDLAB_UNBLOCK,
    SCHEDLAB_INTERRUPTS_OFF,
    SCHEDLAB_GARBAGE,
    SCHEDLAB_BEFORE_START,
    SCHEDLAB_FEW_PAGES,
    SCHEDLAB_SHORT_SLEEPS,
    SCHEDLAB_TRY_DOWN,
    SCHEDLAB_OWN_TEST,
};

enum schedlab_scheduler { SCHEDLAB_PRIORITY, SCHEDLAB_MLFQS, SCHEDLAB_AGING, SCHEDLAB_FIFO };

struct schedlab_setting {
    uint32_t locks, condvars, semaphores;
    const uint32_t *counts;
    uint8_t scheduler, style;
};

struct schedlab_driver {
    void (*boot)(const struct schedlab_kernel *, const struct schedlab_setting *);
    void (*open_gate)(void);
    void (*tick)(void);
    bool (*create)(int priority, size_t thread);
    void (*sleep)(int64_t ticks);
    void (*yield)(void);
    void (*acquire)(uint32_t lock);
    bool (*try_acquire)(uint32_t lock);
    void (*release)(uint32_t lock);
    void (*down)(uint32_t semaphore);
    void (*up)(uint32_t semaphore);
    void (*wait)(uint32_t condvar, uint32_t lock);
    void (*signal)(uint32_t condvar, uint32_t lock);
    void (*broadcast)(uint32_t condvar, uint32_t lock);
    void (*set_priority)(int priority);
    void (*set_nice)(int nice);
    void (*lock_console)(void);
    void (*unlock_console)(void);
    bool (*read)(int values[4]);
    void (*retire)(void);
    bool *steps;
};

/* The host writes the second from the course's flavour and the solution's init.c. It chooses the scheduler, and calls
   the first, with the lines that were added around those calls. */
void schedlab_boot_to(int milestone);
void schedlab_set_up(enum schedlab_scheduler);

/* own_test.h defines it, if the kernel is built with a test. */
void schedlab_own_test(void);

/* The rest is machine.c's, for driver.c. */
extern const struct schedlab_kernel *schedlab_kernel;
extern bool schedlab_steps;

/* These set the CPU's flags, and tell the kernel nothing. The second says whether they were on. */
void schedlab_unmask(void);
bool schedlab_mask(void);

/* Runs the handler of a device, or of the timer if that is NULL, and says whether it has asked for a yield. */
bool schedlab_interrupt(void (*device)(void));

/* These call functions that the 27 tests can do without, so a solution's headers need not declare them. */
struct lock;
struct semaphore;
bool schedlab_holds(const struct lock *);
bool schedlab_try_down(struct semaphore *);
void schedlab_sleep_by_time(int64_t ticks);

#endif

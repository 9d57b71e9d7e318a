#include <debug.h>
#include <devices/timer.h>
#include <stdio.h>
#include <string.h>
#include <threads/interrupt.h>
#include <threads/synch.h>
#include <threads/thread.h>

struct test {
    const char *name;
    void (*run)(void);
};

/* Each list ends with an empty entry. */
extern const struct test thread_tests[], synch_tests[], library_tests[], failing_tests[];

static inline void spin_for(int64_t ticks) {
    for (int64_t start = timer_ticks(); timer_elapsed(start) < ticks;)
        continue;
}

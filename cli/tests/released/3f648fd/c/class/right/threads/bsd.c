/* The 4.4BSD scheduler, in 17.14 fixed point. It is in a file of its own, as a student may add one. */
#include "devices/timer.h"
#include "threads/interrupt.h"
#include "threads/thread.h"

#define ONE (1 << 14)

static int load;

static int nearest(int64_t value) { return (value + (value < 0 ? -ONE : ONE) / 2) / ONE; }

int bsd_priority(struct thread *thread) {
    int exact = (PRI_MAX - 2 * thread->nice) * ONE - thread->recent / 4;
    int priority = ROUNDS_PRIORITY ? nearest(exact) : exact / ONE;
    return priority < PRI_MIN ? PRI_MIN : priority > PRI_MAX ? PRI_MAX : priority;
}

void bsd_tick(int64_t now) {
    struct thread *running = thread_current();
    if (!is_idle(running))
        running->recent += ONE;
    if (now % TIMER_FREQ == 0) {
        int runnable = count_ready() + !is_idle(running);
        load = (59LL * load + runnable * ONE) / 60;
        EACH(link, &everybody) {
            struct thread *each = list_entry(link, struct thread, listed);
            each->recent = 2LL * load * each->recent / (2 * load + ONE) + each->nice * ONE;
        }
    }
    if (now % 4 == 0) {
        EACH(link, &everybody) {
            struct thread *thread = list_entry(link, struct thread, listed);
            move_to(thread, bsd_priority(thread));
        }
        if (!WAITS_FOR_SLICE_END)
            give_way();
    }
}

void thread_set_nice(int nice) {
    enum intr_level level = intr_disable();
    thread_current()->nice = nice;
    move_to(thread_current(), bsd_priority(thread_current()));
    intr_set_level(level);
    give_way(); /* after a change of nice */
}

int thread_get_nice(void) { return thread_current()->nice; }
int thread_get_recent_cpu(void) { return nearest(100LL * thread_current()->recent); }
int thread_get_load_avg(void) { return nearest(100LL * load); }

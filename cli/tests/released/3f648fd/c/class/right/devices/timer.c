/* The clock, and sleepers in the order in which they are due. */
#include "devices/timer.h"

#include "threads/interrupt.h"
#include "threads/synch.h"
#include "threads/thread.h"

struct sleeper {
    int64_t due;
    struct thread *thread;
    struct semaphore alarm;
    struct list_elem link;
};

#define SLEEPER(each) list_entry(each, struct sleeper, link)

static int64_t now;
static struct list sleepers;

int64_t timer_ticks(void) {
    enum intr_level level = intr_disable();
    int64_t ticks = now;
    intr_set_level(level);
    return ticks;
}

void timer_sleep(int64_t ticks) {
    if (ticks <= 0 && !SLEEPS_FOR_NOTHING)
        return;
    struct sleeper own = {.due = timer_ticks() + ticks, .thread = thread_current()};
    sema_init(&own.alarm, 0);
    enum intr_level level = intr_disable();
    struct list_elem *place = list_begin(&sleepers);
    while (place != list_end(&sleepers) && SLEEPER(place)->due + NEWEST_SLEEPER_FIRST <= own.due)
        place = list_next(place);
    list_insert(place, &own.link);
    SLEEPS_ON_SEMAPHORE ? sema_down(&own.alarm) : thread_block();
    intr_set_level(level);
}

static void wake_sleepers(void) {
    while (!list_empty(&sleepers) && SLEEPER(list_front(&sleepers))->due <= now) {
        struct sleeper *sleeper = SLEEPER(list_pop_front(&sleepers));
        SLEEPS_ON_SEMAPHORE ? sema_up(&sleeper->alarm) : thread_unblock(sleeper->thread);
        give_way(); /* to a sleeper */
    }
}

static void on_tick(struct intr_frame *frame UNUSED) {
    now++;
    thread_tick();
    if (WAKES_BEFORE_LOAD)
        wake_sleepers();
    if (thread_mlfqs)
        bsd_tick(now);
    if (!WAKES_BEFORE_LOAD)
        wake_sleepers();
}

void timer_init(void) {
    list_init(&sleepers);
    intr_register_ext(0x20, on_tick, "timer");
}

/* The clock, and sleepers in the order in which they are due. */
#include "devices/timer.h"

#include "threads/interrupt.h"
#include "threads/synch.h"
#include "threads/thread.h"

struct sleeper {
    int64_t due;
    int ticks_left;
    struct thread *thread;
    struct semaphore alarm;
    struct list_elem link;
};

#define SLEEPER(each) list_entry(each, struct sleeper, link)

static int64_t now;
static struct list sleepers;
static struct lock counting;
static volatile int sleeps;

int64_t timer_ticks(void) {
    enum intr_level level = intr_disable();
    int64_t ticks = now;
    intr_set_level(level);
    return ticks;
}

void timer_sleep(int64_t ticks) {
    if (ticks <= 0 && !SLEEPS_FOR_NOTHING)
        return;
    if (COUNTS_UNDER_LOCK) {
        lock_acquire(&counting);
        int before = sleeps++;
        ASSERT(sleeps == before + 1);
        lock_release(&counting);
    }
    struct sleeper own = {.due = timer_ticks() + ticks, .thread = thread_current()};
    own.ticks_left = ticks;
    sema_init(&own.alarm, 0);
    enum intr_level level = intr_disable();
    struct list_elem *place = list_begin(&sleepers);
    while (place != list_end(&sleepers) && SLEEPER(place)->due + NEWEST_SLEEPER_FIRST <= own.due)
        place = list_next(place);
    list_insert(place, &own.link);
    SLEEPS_ON_SEMAPHORE ? sema_down(&own.alarm) : thread_block();
    intr_set_level(level);
}

static void sleep_for(int64_t time, int64_t per_second) {
    int64_t ticks = time * TIMER_FREQ / per_second;
    if (ticks > 0)
        timer_sleep(ticks);
}

void timer_msleep(int64_t time) {
    sleep_for(time, 1000);
}
void timer_usleep(int64_t time) {
    sleep_for(time, 1000 * 1000);
}
void timer_nsleep(int64_t time) {
    sleep_for(time, 1000 * 1000 * 1000);
}

static void count_down(void) {
    for (struct list_elem *link = list_begin(&sleepers); link != list_end(&sleepers);) {
        struct sleeper *each = SLEEPER(link);
        bool is_due = --each->ticks_left <= 0;
        link = is_due ? list_remove(link) : list_next(link);
        if (is_due) {
            thread_unblock(each->thread);
            give_way();
        }
    }
}

static void wake_sleepers(void) {
    if (COUNTS_DOWN) {
        count_down();
        return;
    }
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
    lock_init(&counting);
    intr_register_ext(0x20, on_tick, "timer");
}

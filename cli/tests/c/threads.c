/* Threads, the timer, the interrupt flag and the MLFQS. */
#include <devices/shutdown.h>

#include "tests.h"

static void report_identity(void *tid) {
    ASSERT(strcmp(thread_name(), "a-rather-long-n") == 0);
    ASSERT(thread_current()->tid == thread_tid() && thread_get_priority() == 40);
    *(tid_t *)tid = thread_tid();
    thread_exit();
    NOT_REACHED();
}

static void raise_flag(void *flag) {
    *(volatile bool *)flag = true;
}

static void basics(void) {
    ASSERT(strcmp(thread_current()->name, "main") == 0 && thread_get_priority() == PRI_DEFAULT);
    tid_t seen = TID_ERROR;
    tid_t made = thread_create("a-rather-long-name", 40, report_identity, &seen);
    ASSERT(made == seen && made != TID_ERROR && made != thread_tid());

    bool equal_ran = false, lower_ran = false;
    thread_create("equal", PRI_DEFAULT, raise_flag, &equal_ran);
    thread_create("lower", PRI_DEFAULT - 1, raise_flag, &lower_ran);
    ASSERT(!equal_ran);
    thread_yield();
    ASSERT(equal_ran && !lower_ran);
    thread_set_priority(PRI_MIN);
    ASSERT(lower_ran && thread_get_priority() == PRI_MIN);
    thread_set_priority(PRI_DEFAULT);
    ASSERT(!thread_mlfqs && thread_get_load_avg() == 0);
}

/* Nothing here calls the kernel, so only the timer can give the other thread the CPU. */
static void preemption(void) {
    volatile bool other_ran = false;
    thread_create("other", PRI_DEFAULT, raise_flag, (void *)&other_ran);
    while (!other_ran)
        continue;
}

static void park(void *self) {
    *(struct thread **)self = thread_current();
    intr_disable();
    thread_block();
    ASSERT(intr_get_level() == INTR_OFF);
    *(struct thread **)self = NULL;
}

static void blocking(void) {
    struct thread *parked = NULL;
    thread_create("parked", PRI_MAX, park, &parked);
    timer_sleep(2);
    ASSERT(parked != NULL);
    thread_unblock(parked);
    ASSERT(parked != NULL);
    thread_yield();
    ASSERT(parked == NULL);
}

static void interrupts(void) {
    ASSERT(!intr_context() && intr_disable() == INTR_ON && intr_disable() == INTR_OFF);
    int64_t start = timer_ticks();
    timer_mdelay(30);
    ASSERT(timer_elapsed(start) == 0);
    ASSERT(intr_enable() == INTR_OFF && intr_set_level(INTR_ON) == INTR_ON);
}

static int64_t ticks_in(void (*pause)(int64_t), int64_t amount) {
    timer_sleep(1);
    int64_t start = timer_ticks();
    pause(amount);
    return timer_elapsed(start);
}

static void sleeps(void) {
    ASSERT(ticks_in(timer_sleep, 7) == 7 && ticks_in(timer_sleep, 0) == 0 && ticks_in(timer_sleep, -3) == 0);
    ASSERT(ticks_in(timer_msleep, 1000) == TIMER_FREQ && ticks_in(timer_msleep, 2) == 0);
    ASSERT(ticks_in(timer_usleep, 35000) == 3 && ticks_in(timer_nsleep, 20000000) == 2);
    ASSERT(ticks_in(timer_mdelay, 25) == 2 && ticks_in(timer_udelay, 15000) == 1);
    ASSERT(ticks_in(timer_ndelay, 35000000) == 3);
}

static void spin_for_a_minute(void *unused UNUSED) {
    while (timer_ticks() < 60 * TIMER_FREQ + 1)
        continue;
}

static void load(void) {
    ASSERT(thread_mlfqs && thread_get_priority() == PRI_MAX && thread_get_nice() == NICE_DEFAULT);
    thread_set_nice(NICE_MAX);
    ASSERT(thread_get_nice() == 20 && thread_get_priority() == 23);
    thread_set_nice(NICE_MIN);
    spin_for(3);
    ASSERT(thread_get_recent_cpu() == 100 * timer_ticks());
    thread_set_nice(0);
    for (int count = 0; count < 60; count++)
        thread_create("spinner", PRI_DEFAULT, spin_for_a_minute, NULL);
    timer_sleep(60 * TIMER_FREQ - timer_ticks());
    printf("load %d\n", thread_get_load_avg());
}

static void chatter(void *letter) {
    for (int line = 0; line < 100; line++)
        printf("%s%s%s%s\n", (char *)letter, (char *)letter, (char *)letter, (char *)letter);
}

static void printing(void) {
    thread_create("a", PRI_DEFAULT, chatter, "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa");
    chatter("bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb");
    timer_sleep(100);
}

static void power_off(void) {
    shutdown_power_off();
}

const struct test thread_tests[] = {
    {"basics", basics},         {"preemption", preemption}, {"blocking", blocking},
    {"interrupts", interrupts}, {"sleeps", sleeps},         {"load", load},
    {"printing", printing},     {"power-off", power_off},   {NULL, NULL},
};

/* The two tests of part 5: `run sleep` and `run semaphore`. */
#include "races.h"

#include <random.h>
#include <stdio.h>
#include <string.h>
#include <threads/synch.h>

enum { THREADS = 3, ROUNDS = 400 };

static struct semaphore finished;
static struct my_semaphore ping, pong, mutex;
static volatile int total;

/* Takes a varying time, so that the timer finds the threads at ever new places. */
static void dawdle(void) {
    for (volatile unsigned left = random_ulong() % 400; left > 0; left--) {
    }
}

/* A function that turns interrupts off must put them back as they were, whether on or off. */
static void expect_level(enum intr_level level, const char *function) {
    if (intr_get_level() != level)
        PANIC("%s was called with interrupts %s, and has not put them back so", function,
              level == INTR_ON ? "on" : "off");
}

static void run_all(thread_func *function, int count) {
    for (int index = 0; index < count; index++)
        thread_create("worker", PRI_DEFAULT, function, NULL);
}

static void wait_for(int count) {
    while (count-- > 0)
        sema_down(&finished);
}

static void expect_nobody_ready(const char *who) {
    timer_sleep(20);
    if (threads_ready() > 0)
        PANIC("%s is ready, and should be blocked", who);
}

static void sleep_long(void *unused UNUSED) {
    my_sleep(60);
    sema_up(&finished);
}

static void sleep_often(void *unused UNUSED) {
    for (int round = 0; round < ROUNDS; round++) {
        dawdle();
        int64_t start = timer_ticks(), ticks = round % 4 - 1;
        my_sleep(ticks);
        expect_level(INTR_ON, "my_sleep");
        if (timer_elapsed(start) < ticks || timer_elapsed(start) > ticks + 20)
            PANIC("a sleep of %lld ticks took %lld", ticks, timer_elapsed(start));
    }
    sema_up(&finished);
}

static void test_sleep(void) {
    timer_set_hook(my_tick);
    run_all(sleep_long, 1);
    expect_nobody_ready("a sleeper");
    run_all(sleep_often, THREADS);
    wait_for(1 + THREADS);
    timer_set_hook(NULL);
}

static void answer(void *unused UNUSED) {
    for (int round = 0; round < ROUNDS; round++) {
        my_down(&ping);
        expect_level(INTR_ON, "my_down");
        my_up(&pong);
        expect_level(INTR_ON, "my_up");
        dawdle();
    }
    sema_up(&finished);
}

static void count(void *unused UNUSED) {
    for (int round = 0; round < ROUNDS; round++) {
        my_down(&mutex);
        expect_level(INTR_ON, "my_down");
        int seen = total;
        dawdle();
        total = seen + 1;
        my_up(&mutex);
        dawdle();
    }
    sema_up(&finished);
}

static void test_semaphore(void) {
    list_init(&ping.waiters);
    list_init(&pong.waiters);
    list_init(&mutex.waiters);
    intr_disable();
    my_up(&ping);
    expect_level(INTR_OFF, "my_up");
    my_down(&ping);
    expect_level(INTR_OFF, "my_down");
    intr_enable();
    run_all(answer, 1);
    expect_nobody_ready("a waiter");
    for (int round = 0; round < ROUNDS; round++) {
        my_up(&ping);
        dawdle();
        my_down(&pong);
    }
    mutex.value = 1;
    total = 0;
    run_all(count, THREADS);
    wait_for(1 + THREADS);
    if (total != THREADS * ROUNDS || mutex.value != 1)
        PANIC("two threads were inside at once: the total is %d, and the value %u", total, mutex.value);
}

void run_test(const char *name) {
    sema_init(&finished, 0);
    if (strcmp(name, "sleep") == 0)
        test_sleep();
    else if (strcmp(name, "semaphore") == 0)
        test_semaphore();
    else
        PANIC("the tests are `sleep` and `semaphore`");
    printf("%s: ok\n", name);
}

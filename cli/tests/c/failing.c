/* Each of these must stop the kernel with a message that names the cause. */
#include "tests.h"

static void false_assertion(void) {
    ASSERT(1 + 1 == 3);
}

static void sleep_masked(void) {
    intr_disable();
    timer_sleep(1);
}

static int descend(int depth) {
    volatile char frame[200] = {(char)depth};
    return depth == INT32_MAX ? 0 : descend(depth + 1) + frame[0];
}

static void dive(void *unused UNUSED) {
    descend(0);
}

static void overflow(void) {
    thread_create("diver", PRI_MAX, dive, NULL);
}

static void null_pointer(void) {
    volatile int *volatile nowhere = NULL;
    *nowhere = 1;
}

static void bad_instruction(void) {
    __builtin_trap();
}

static void unheld_lock(void) {
    struct lock lock;
    lock_init(&lock);
    lock_release(&lock);
}

static void uninitialised(void) {
    static struct semaphore semaphore;
    sema_up(&semaphore);
}

static void deadlock(void) {
    struct semaphore never;
    sema_init(&never, 0);
    sema_down(&never);
}

static void forever(void) {
    for (;;)
        barrier();
}

const struct test failing_tests[] = {
    {"false-assertion", false_assertion},
    {"sleep-masked", sleep_masked},
    {"overflow", overflow},
    {"null-pointer", null_pointer},
    {"bad-instruction", bad_instruction},
    {"unheld-lock", unheld_lock},
    {"uninitialised", uninitialised},
    {"deadlock", deadlock},
    {"forever", forever},
    {NULL, NULL},
};

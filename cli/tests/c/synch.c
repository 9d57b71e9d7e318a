/* Semaphores, locks and condition variables, all on the main thread's stack. */
#include "tests.h"

struct shared {
    struct lock outer, inner;
    struct semaphore done;
    struct condition changed;
    volatile int count;
};

static void set_up(struct shared *shared) {
    lock_init(&shared->outer);
    lock_init(&shared->inner);
    sema_init(&shared->done, 0);
    cond_init(&shared->changed);
    shared->count = 0;
}

static void fail_to_take(void *argument) {
    struct shared *shared = argument;
    ASSERT(!lock_try_acquire(&shared->outer) && !lock_held_by_current_thread(&shared->outer));
    sema_up(&shared->done);
}

static void trying(void) {
    struct shared shared;
    set_up(&shared);
    ASSERT(shared.outer.holder == NULL && !sema_try_down(&shared.done));
    ASSERT(lock_try_acquire(&shared.outer) && lock_held_by_current_thread(&shared.outer));
    ASSERT(shared.outer.holder == thread_current());
    thread_create("other", PRI_MAX, fail_to_take, &shared);
    ASSERT(shared.done.value == 1 && sema_try_down(&shared.done) && shared.done.value == 0);
    lock_release(&shared.outer);
    ASSERT(shared.outer.holder == NULL);
}

/* Each holder spins through more than a slice, and so is preempted with the lock. */
static void add_slowly(void *argument) {
    struct shared *shared = argument;
    for (int round = 0; round < 3; round++) {
        lock_acquire(&shared->outer);
        ASSERT(shared->outer.holder == thread_current());
        int before = shared->count;
        spin_for(6);
        shared->count = before + 1;
        lock_release(&shared->outer);
    }
    sema_up(&shared->done);
}

static void exclusion(void) {
    struct shared shared;
    set_up(&shared);
    for (int count = 0; count < 4; count++)
        thread_create("adder", PRI_DEFAULT, add_slowly, &shared);
    for (int count = 0; count < 4; count++)
        sema_down(&shared.done);
    ASSERT(shared.count == 12);
}

static void take_both(void *argument) {
    struct shared *shared = argument;
    lock_acquire(&shared->inner);
    lock_acquire(&shared->outer);
    lock_release(&shared->outer);
    lock_release(&shared->inner);
}

static void take_inner(void *argument) {
    struct shared *shared = argument;
    lock_acquire(&shared->inner);
    lock_release(&shared->inner);
}

static void donation(void) {
    struct shared shared;
    set_up(&shared);
    lock_acquire(&shared.outer);
    thread_create("middle", 40, take_both, &shared);
    ASSERT(thread_get_priority() == 40);
    thread_create("high", 50, take_inner, &shared);
    ASSERT(thread_get_priority() == 50);
    lock_release(&shared.outer);
    ASSERT(thread_get_priority() == PRI_DEFAULT && shared.inner.holder == NULL);
}

static void await_change(void *argument) {
    struct shared *shared = argument;
    lock_acquire(&shared->outer);
    cond_wait(&shared->changed, &shared->outer);
    ASSERT(lock_held_by_current_thread(&shared->outer));
    shared->count = shared->count * 100 + thread_get_priority();
    lock_release(&shared->outer);
}

static void conditions(void) {
    struct shared shared;
    set_up(&shared);
    for (int priority = 41; priority <= 43; priority++)
        thread_create("waiter", priority, await_change, &shared);
    lock_acquire(&shared.outer);
    cond_signal(&shared.changed, &shared.outer);
    lock_release(&shared.outer);
    ASSERT(shared.count == 43);
    lock_acquire(&shared.outer);
    cond_broadcast(&shared.changed, &shared.outer);
    lock_release(&shared.outer);
    ASSERT(shared.count == 434241);
}

static void keep_lock(void *lock) {
    lock_acquire(lock);
}

/* The second thread takes over the first one's slot, and must not take over its lock. */
static void abandoning(void) {
    struct shared shared;
    set_up(&shared);
    thread_create("keeper", PRI_MAX, keep_lock, &shared.outer);
    thread_create("other", PRI_MAX, fail_to_take, &shared);
    ASSERT(shared.done.value == 1);
}

const struct test synch_tests[] = {
    {"trying", trying},         {"exclusion", exclusion},   {"donation", donation},
    {"conditions", conditions}, {"abandoning", abandoning}, {NULL, NULL},
};

/* Semaphores, locks and conditions. Waiters are kept as they come, and searched when one is woken. */
#include "threads/synch.h"

#include "threads/interrupt.h"
#include "threads/thread.h"

static struct thread *highest(struct list *waiters) {
    struct thread *best = QUEUED(list_front(waiters));
    EACH(link, waiters)
        if (QUEUED(link)->priority + NEWEST_WAITER_FIRST > best->priority)
            best = QUEUED(link);
    return best;
}

static void wait_in(struct list *waiters) {
    list_push_back(waiters, &thread_current()->queued);
    thread_block();
}

static struct thread *wake_one(struct list *waiters) {
    struct thread *woken = highest(waiters);
    list_remove(&woken->queued);
    woken->wanted = NULL;
    thread_unblock(woken);
    return woken;
}

static void let_try(struct list *waiters) {
    for (bool is_first = true; !list_empty(waiters) && (is_first || WAKES_ALL); is_first = false)
        wake_one(waiters);
}

void sema_init(struct semaphore *semaphore, unsigned units) {
    semaphore->units = units;
    list_init(&semaphore->waiters);
}

void sema_down(struct semaphore *semaphore) {
    enum intr_level level = intr_disable();
    if (HANDS_OVER && semaphore->units == 0) {
        wait_in(&semaphore->waiters);
    } else {
        while (semaphore->units == 0)
            wait_in(&semaphore->waiters);
        semaphore->units--;
    }
    intr_set_level(level); /* after a down */
}

void sema_up(struct semaphore *semaphore) {
    enum intr_level level = intr_disable();
    if (HANDS_OVER && !list_empty(&semaphore->waiters)) {
        wake_one(&semaphore->waiters);
    } else {
        semaphore->units++;
        let_try(&semaphore->waiters);
    }
    intr_set_level(level);
    give_way(); /* after an up */
}

void refresh(struct thread *thread) {
    if (thread_mlfqs)
        return;
    int priority = thread->base;
    EACH(link, &thread->held) {
        struct lock *lock = list_entry(link, struct lock, in_held);
        if (!list_empty(&lock->waiters) && highest(&lock->waiters)->priority > priority)
            priority = highest(&lock->waiters)->priority;
    }
    move_to(thread, priority);
}

static void donate(struct lock *lock) {
    int gift = thread_current()->priority;
    for (int depth = 0; lock != NULL && lock->holder != NULL && !thread_mlfqs; depth++) {
        if (lock->holder->priority >= gift || (STOPS_AT_EIGHT && depth == 8))
            break;
        move_to(lock->holder, gift);
        lock = lock->holder->wanted;
    }
}

static void grant(struct lock *lock, struct thread *thread) {
    lock->holder = thread;
    list_push_back(&thread->held, &lock->in_held);
    refresh(thread); /* for the waiters that remain */
}

void lock_init(struct lock *lock) {
    lock->holder = NULL;
    list_init(&lock->waiters);
}

void lock_acquire(struct lock *lock) {
    enum intr_level level = intr_disable(); /* to acquire */
    struct thread *self = thread_current();
    while (lock->holder != NULL && lock->holder != self) {
        self->wanted = lock;
        donate(lock);
        wait_in(&lock->waiters);
    }
    if (lock->holder == NULL)
        grant(lock, self);
    intr_set_level(level);
}

bool lock_try_acquire(struct lock *lock) {
    enum intr_level level = intr_disable();
    bool is_free = lock->holder == NULL;
    if (is_free)
        grant(lock, thread_current());
    intr_set_level(level);
    return is_free;
}

static void let_go(struct lock *lock) {
    lock->holder = NULL;
    list_remove(&lock->in_held);
    refresh(thread_current()); /* without this lock */
    if (HANDS_OVER && !list_empty(&lock->waiters))
        grant(lock, wake_one(&lock->waiters));
    else
        let_try(&lock->waiters);
}

void lock_release(struct lock *lock) {
    enum intr_level level = intr_disable(); /* to release */
    let_go(lock);
    intr_set_level(level);
    give_way(); /* after a release */
}

void cond_init(struct condition *condition) { list_init(&condition->waiters); }

void cond_wait(struct condition *condition, struct lock *lock) {
    enum intr_level level = intr_disable();
    let_go(lock); /* to wait */
    wait_in(&condition->waiters);
    intr_set_level(level);
    lock_acquire(lock);
}

void cond_signal(struct condition *condition, struct lock *lock UNUSED) {
    enum intr_level level = intr_disable();
    if (!list_empty(&condition->waiters))
        wake_one(&condition->waiters);
    intr_set_level(level);
    give_way(); /* after a signal */
}

void cond_broadcast(struct condition *condition, struct lock *lock) {
    while (!list_empty(&condition->waiters))
        cond_signal(condition, lock);
}

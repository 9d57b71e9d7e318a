/* Semaphores, locks and condition variables. They can live anywhere and need no destroying. */
#ifndef SCHEDLAB_THREADS_SYNCH_H
#define SCHEDLAB_THREADS_SYNCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct thread;

/* `value` and `holder` are for reading only. */
struct semaphore {
    unsigned value;
    uint32_t private_[11];
};

struct lock {
    struct thread *holder;
    uint32_t private_[11];
};

struct condition {
    uint32_t private_[12];
};

/* An up or a release hands over straight to the waiter it wakes, which may run at once. */
void sema_init(struct semaphore *semaphore, unsigned value);
void sema_down(struct semaphore *semaphore);
bool sema_try_down(struct semaphore *semaphore);
void sema_up(struct semaphore *semaphore);

void lock_init(struct lock *lock);
void lock_acquire(struct lock *lock);
bool lock_try_acquire(struct lock *lock);
void lock_release(struct lock *lock);
bool lock_held_by_current_thread(const struct lock *lock);

/* The caller holds `lock`. */
void cond_init(struct condition *condition);
void cond_wait(struct condition *condition, struct lock *lock);
void cond_signal(struct condition *condition, struct lock *lock);
void cond_broadcast(struct condition *condition, struct lock *lock);

/* Keeps the compiler from moving reads and writes across it. */
#define barrier() __asm__ __volatile__("" ::: "memory")

#endif

#ifndef SYNCH_H
#define SYNCH_H

#include <list.h>

struct semaphore {
    unsigned units;
    struct list waiters;
};

struct lock {
    struct thread *holder;
    struct list waiters;
    struct list_elem in_held;
};

struct condition {
    struct list waiters;
};

void sema_init(struct semaphore *, unsigned), sema_down(struct semaphore *), sema_up(struct semaphore *);
void lock_init(struct lock *), lock_acquire(struct lock *), lock_release(struct lock *);
bool lock_try_acquire(struct lock *);
void cond_init(struct condition *), cond_wait(struct condition *, struct lock *);
void cond_signal(struct condition *, struct lock *), cond_broadcast(struct condition *, struct lock *);

#endif

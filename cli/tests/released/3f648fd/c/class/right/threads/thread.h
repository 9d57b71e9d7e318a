#ifndef THREAD_H
#define THREAD_H

#include <debug.h>
#include <list.h>
#include <stdint.h>

#include "threads/choices.h"

#define PRI_MIN 0
#define PRI_DEFAULT 31
#define PRI_MAX 63
#define TID_ERROR (-1)

typedef int tid_t;
typedef void thread_func(void *);
enum thread_status { THREAD_RUNNING, THREAD_READY, THREAD_BLOCKED, THREAD_DYING };

struct thread {
    enum thread_status status;
    uint8_t *stack;
    int base, priority;
    int nice, recent;
    struct list held;
    struct lock *wanted;
    struct list_elem queued, listed;
};

#define QUEUED(link) list_entry(link, struct thread, queued)
#define EACH(link, list) for (struct list_elem *link = list_begin(list); link != list_end(list); link = list_next(link))

extern bool thread_mlfqs;
extern struct list everybody;

void thread_init(void), thread_start(void), thread_tick(void);
tid_t thread_create(const char *name, int priority, thread_func *function, void *argument);
void thread_block(void), thread_unblock(struct thread *), thread_yield(void), thread_exit(void);
struct thread *thread_current(void);
int thread_get_priority(void), thread_get_nice(void), thread_get_recent_cpu(void), thread_get_load_avg(void);
void thread_set_priority(int), thread_set_nice(int);

/* Yields if a ready thread should run instead. */
void give_way(void);
/* Changes an effective priority, and keeps the ready queue in order. */
void move_to(struct thread *, int priority);
/* Works an effective priority out again from the base and the waiters. */
void refresh(struct thread *);
bool is_idle(struct thread *);
int count_ready(void);

int bsd_priority(struct thread *);
void bsd_tick(int64_t now);

#endif

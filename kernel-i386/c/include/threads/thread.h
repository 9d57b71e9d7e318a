/* Threads. Each has a stack of 16 kB. */
#ifndef SCHEDLAB_THREADS_THREAD_H
#define SCHEDLAB_THREADS_THREAD_H

#include <debug.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int tid_t;
#define TID_ERROR (-1)

#define PRI_MIN 0
#define PRI_DEFAULT 31
#define PRI_MAX 63
#define NICE_MIN (-20)
#define NICE_DEFAULT 0
#define NICE_MAX 20

/* The part of a thread that C code may read. Only the kernel makes one. */
struct thread {
    const tid_t tid;
    const char name[16];
};

/* Whether the ready policy is the MLFQS. */
extern bool thread_mlfqs;

typedef void thread_func(void *argument);

/* The new thread may run before this returns. TID_ERROR means that memory has run out. */
tid_t thread_create(const char *name, int priority, thread_func *function, void *argument);
void thread_yield(void);
void thread_exit(void) NO_RETURN;

struct thread *thread_current(void);
tid_t thread_tid(void);
const char *thread_name(void);

/* Blocking needs interrupts off. Unblocking preempts nobody. */
void thread_block(void);
void thread_unblock(struct thread *thread);

/* The effective priority, and the base priority. */
int thread_get_priority(void);
void thread_set_priority(int priority);

int thread_get_nice(void);
void thread_set_nice(int nice);

/* 100 times the value, rounded; 0 under a policy that keeps neither. */
int thread_get_load_avg(void);
int thread_get_recent_cpu(void);

#endif

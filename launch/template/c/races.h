/* Part 5: sleep and a semaphore, made of thread_block and thread_unblock. */

/* Every thread has these, and they start as zeros. Add more if you need them. */
#define THREAD_FIELDS   \
    int64_t ticks_left; \
    struct list_elem elem;

#include <devices/timer.h>
#include <list.h>
#include <threads/interrupt.h>
#include <threads/thread.h>

void my_sleep(int64_t ticks);
/* The timer interrupt calls this on every tick. */
void my_tick(void);

struct my_semaphore {
    unsigned value;
    struct list waiters;
};

void my_down(struct my_semaphore *semaphore);
void my_up(struct my_semaphore *semaphore);

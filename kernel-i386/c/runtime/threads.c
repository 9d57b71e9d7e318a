/* The thread functions that a course's own files may well define too. */
#include <devices/timer.h>
#include <threads/thread.h>

#include "machine.h"
#include "weak.h"

struct thread *schedlab_first_thread(void);
struct thread *schedlab_next_thread(struct thread *thread);
size_t schedlab_threads_ready(void);
void schedlab_set_hook(void (*hook)(void));

WEAK void thread_foreach(thread_action_func *action, void *argument) {
    for (struct thread *each = schedlab_first_thread(); each != NULL; each = schedlab_next_thread(each))
        action(each, argument);
}

WEAK size_t threads_ready(void) { return schedlab_threads_ready(); }

WEAK void timer_set_hook(void (*hook)(void)) { schedlab_set_hook(hook); }

/* This kernel guards its console and its heap by turning interrupts off. */
void schedlab_lock(enum schedlab_guarded which UNUSED) {}
void schedlab_unlock(enum schedlab_guarded which UNUSED) {}

/* Calls a solution's functions for the kernel. It is compiled with the solution's own headers, since
   the sizes of its locks and the layout of its threads are its own. All that it defines has a prefix,
   so that no name of theirs is in the way. */
#include "devices/timer.h"
#include "threads/interrupt.h"
#include "threads/synch.h"
#include "threads/thread.h"

#include "kernel.h"
#include "machine.h"
#include "switch.h"

_Static_assert(TIMER_FREQ == 100, "the cases and the rules count on 100 ticks a second");

/* The host writes it from the solution's init.c: calls of schedlab_boot_to, with the lines that were added around them.
 */
void schedlab_set_up(void);

static struct lock *schedlab_locks;
static struct semaphore *schedlab_semaphores;
static struct condition *schedlab_condvars;
static struct semaphore schedlab_gate;
static bool schedlab_were_left_off;

/* Makes one call as a thread would: with interrupts on. */
#define AS_THREAD(call)                             \
    do {                                            \
        schedlab_unmask();                          \
        call;                                       \
        schedlab_were_left_off |= !schedlab_mask(); \
    } while (0)

static void *schedlab_array(size_t count, size_t size) {
    void *array = schedlab_allocate((count + 1) * size, 16);
    if (array == NULL)
        PANIC("there is no room for the scenario's locks, semaphores and conditions");
    return array;
}

bool schedlab_holds(const struct lock *lock);

static struct lock schedlab_own_locks[SCHEDLAB_GUARDED];
static bool schedlab_has_own_locks;
/* As in Pintos, a thread that has the console can print again, and a handler prints with no lock. */
static uintptr_t schedlab_console_owner;
static int schedlab_console_depth;

static uintptr_t schedlab_page_of_stack(void) { return (uintptr_t)__builtin_frame_address(0) >> 12; }

void schedlab_lock(enum schedlab_guarded which) {
    if (!schedlab_has_own_locks || (which == SCHEDLAB_CONSOLE && intr_context()))
        return;
    if (intr_context())
        PANIC("an interrupt handler may not allocate or free memory, since that takes a lock");
    if (which == SCHEDLAB_CONSOLE && schedlab_console_owner == schedlab_page_of_stack() &&
        schedlab_holds(&schedlab_own_locks[which])) {
        schedlab_console_depth++;
        return;
    }
    lock_acquire(&schedlab_own_locks[which]);
    if (which == SCHEDLAB_CONSOLE)
        schedlab_console_owner = schedlab_page_of_stack();
}

void schedlab_unlock(enum schedlab_guarded which) {
    if (!schedlab_has_own_locks || intr_context())
        return;
    if (which == SCHEDLAB_CONSOLE && schedlab_console_depth > 0) {
        schedlab_console_depth--;
        return;
    }
    lock_release(&schedlab_own_locks[which]);
    if (which == SCHEDLAB_CONSOLE && schedlab_console_owner == schedlab_page_of_stack())
        schedlab_console_owner = 0;
}

/* Makes those of the first `milestone` calls of Pintos's boot that have not been made. */
void schedlab_boot_to(int milestone) {
    static int made;
    for (; made < milestone; made++) {
        if (made == 0) {
            thread_init();
            for (int each = 0; each < SCHEDLAB_GUARDED; each++)
                lock_init(&schedlab_own_locks[each]);
            schedlab_has_own_locks = true;
        } else if (made == 1) {
            schedlab_kernel->guard_null();
            timer_init();
        } else {
            thread_start();
        }
    }
}

static void schedlab_boot(const struct schedlab_kernel *kernel, const struct schedlab_setting *setting) {
    schedlab_kernel = kernel;
    thread_mlfqs = setting->mlfqs;
    schedlab_set_up();

    schedlab_locks = schedlab_array(setting->locks, sizeof(struct lock));
    schedlab_semaphores = schedlab_array(setting->semaphores, sizeof(struct semaphore));
    schedlab_condvars = schedlab_array(setting->condvars, sizeof(struct condition));
    for (uint32_t each = 0; each < setting->locks; each++)
        lock_init(&schedlab_locks[each]);
    for (uint32_t each = 0; each < setting->semaphores; each++)
        sema_init(&schedlab_semaphores[each], setting->counts[each]);
    for (uint32_t each = 0; each < setting->condvars; each++)
        cond_init(&schedlab_condvars[each]);
    sema_init(&schedlab_gate, 0);
    sema_down(&schedlab_gate);
    schedlab_mask();
    schedlab_steps = setting->jitters;
}

/* The idle thread calls it. Interrupts stay off, so that the first thread runs before the next tick. */
static void schedlab_open_gate(void) {
    sema_up(&schedlab_gate);
    schedlab_mask();
}

static void schedlab_retire(void) { AS_THREAD(sema_down(&schedlab_gate)); }

static void schedlab_tick(void) {
    if (schedlab_interrupt())
        thread_yield();
    schedlab_mask();
}

static void schedlab_begin(void *thread) {
    schedlab_mask();
    schedlab_kernel->run_thread((size_t)thread);
    schedlab_unmask();
}

static bool schedlab_create(int priority, size_t thread) {
    tid_t id;
    AS_THREAD(id = thread_create("scenario", priority, schedlab_begin, (void *)thread));
    return id != TID_ERROR;
}

static bool schedlab_try_acquire(uint32_t lock) {
    bool has_it;
    AS_THREAD(has_it = lock_try_acquire(&schedlab_locks[lock]));
    return has_it;
}

static void schedlab_sleep(int64_t ticks) { AS_THREAD(timer_sleep(ticks)); }
static void schedlab_yield(void) { AS_THREAD(thread_yield()); }
static void schedlab_acquire(uint32_t lock) { AS_THREAD(lock_acquire(&schedlab_locks[lock])); }
static void schedlab_release(uint32_t lock) { AS_THREAD(lock_release(&schedlab_locks[lock])); }
static void schedlab_down(uint32_t semaphore) { AS_THREAD(sema_down(&schedlab_semaphores[semaphore])); }
static void schedlab_up(uint32_t semaphore) { AS_THREAD(sema_up(&schedlab_semaphores[semaphore])); }
static void schedlab_set_priority(int priority) { AS_THREAD(thread_set_priority(priority)); }
static void schedlab_set_nice(int nice) { AS_THREAD(thread_set_nice(nice)); }
static void schedlab_lock_console(void) { AS_THREAD(schedlab_lock(SCHEDLAB_CONSOLE)); }
static void schedlab_unlock_console(void) { AS_THREAD(schedlab_unlock(SCHEDLAB_CONSOLE)); }

static void schedlab_wait(uint32_t condvar, uint32_t lock) {
    AS_THREAD(cond_wait(&schedlab_condvars[condvar], &schedlab_locks[lock]));
}

static void schedlab_signal(uint32_t condvar, uint32_t lock) {
    AS_THREAD(cond_signal(&schedlab_condvars[condvar], &schedlab_locks[lock]));
}

static void schedlab_broadcast(uint32_t condvar, uint32_t lock) {
    AS_THREAD(cond_broadcast(&schedlab_condvars[condvar], &schedlab_locks[lock]));
}

/* No tick comes between the readings, so they belong to one moment. */
static bool schedlab_read(int values[4]) {
    bool steps = schedlab_steps;
    schedlab_steps = false;
    AS_THREAD(values[0] = thread_get_priority());
    if (thread_mlfqs) {
        AS_THREAD(values[1] = thread_get_nice());
        AS_THREAD(values[2] = thread_get_recent_cpu());
        AS_THREAD(values[3] = thread_get_load_avg());
    }
    schedlab_steps = steps;
    bool were_left_off = schedlab_were_left_off;
    schedlab_were_left_off = false;
    return were_left_off;
}

const struct schedlab_driver schedlab_driver = {
    schedlab_boot,     schedlab_open_gate,    schedlab_tick,           schedlab_create,    schedlab_sleep,
    schedlab_yield,    schedlab_acquire,      schedlab_try_acquire,    schedlab_release,   schedlab_down,
    schedlab_up,       schedlab_wait,         schedlab_signal,         schedlab_broadcast, schedlab_set_priority,
    schedlab_set_nice, schedlab_lock_console, schedlab_unlock_console, schedlab_read,      schedlab_retire,
};

/* The switch calls it before it changes stacks. */
void schedlab_leaving(struct thread *thread) { schedlab_kernel->switching(thread->status == THREAD_READY); }

const uint32_t schedlab_stack_offset = offsetof(struct thread, stack);

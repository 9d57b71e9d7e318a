/* Calls a solution's functions for the kernel. It is compiled with the solution's own headers, since
   the sizes of its locks and the layout of its threads are its own. All that it defines has a prefix,
   so that no name of theirs is in the way. */
#include "devices/timer.h"
#include "threads/interrupt.h"
#include "threads/synch.h"
#include "threads/thread.h"

#include "kernel.h"
#include "machine.h"

#ifdef __x86_64__
#include "switch-x86-64.h"
#else
#include "switch-i386.h"
#endif

_Static_assert(TIMER_FREQ == 100, "the cases and the rules count on 100 ticks a second");

static struct lock *schedlab_locks;
static struct semaphore *schedlab_semaphores;
static struct condition *schedlab_condvars;
static struct semaphore schedlab_gate;
static enum schedlab_style schedlab_style;
static bool schedlab_is_mlfqs, schedlab_has_changed_level;

/* What takes a semaphore's place in the style SCHEDLAB_UNBLOCK, as in Pintos's queue for the keyboard. */
struct schedlab_mailbox {
    uint32_t units;
    struct thread *waiter;
};
static struct schedlab_mailbox *schedlab_mailboxes;

#define AT_LEVEL(is_on, call)                                   \
    do {                                                        \
        if (is_on)                                              \
            schedlab_unmask();                                  \
        call;                                                   \
        schedlab_has_changed_level |= schedlab_mask() != is_on; \
    } while (0)

/* Makes one call as a thread would: with interrupts on. */
#define AS_THREAD(call) AT_LEVEL(true, call)
/* The same for a call that Pintos also makes with interrupts off. */
#define AS_KERNEL(call) AT_LEVEL((schedlab_style != SCHEDLAB_INTERRUPTS_OFF), call)

static void *schedlab_array(size_t count, size_t size) {
    void *array = schedlab_allocate((count + 1) * size, 16);
    if (array == NULL)
        PANIC("there is no room for the scenario's locks, semaphores and conditions");
    return array;
}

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

/* Pintos prints its first lines before it can take any interrupt. */
static void schedlab_lock_before_start(void) {
    schedlab_lock(SCHEDLAB_CONSOLE);
    schedlab_unlock(SCHEDLAB_CONSOLE);
    if (schedlab_mask())
        PANIC("lock_acquire or lock_release has turned interrupts on before thread_start");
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
            if (schedlab_style == SCHEDLAB_BEFORE_START)
                schedlab_lock_before_start();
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
    schedlab_style = setting->style;
    schedlab_is_mlfqs = setting->scheduler == SCHEDLAB_MLFQS;
    schedlab_prepare_switch();
    schedlab_set_up(setting->scheduler);

    schedlab_locks = schedlab_array(setting->locks, sizeof(struct lock));
    schedlab_semaphores = schedlab_array(setting->semaphores, sizeof(struct semaphore));
    schedlab_condvars = schedlab_array(setting->condvars, sizeof(struct condition));
    for (uint32_t each = 0; each < setting->locks; each++)
        lock_init(&schedlab_locks[each]);
    schedlab_mailboxes = schedlab_array(setting->semaphores, sizeof(struct schedlab_mailbox));
    for (uint32_t each = 0; each < setting->semaphores; each++) {
        sema_init(&schedlab_semaphores[each], setting->counts[each]);
        schedlab_mailboxes[each] = (struct schedlab_mailbox){setting->counts[each], NULL};
    }
    for (uint32_t each = 0; each < setting->condvars; each++)
        cond_init(&schedlab_condvars[each]);
    sema_init(&schedlab_gate, 0);
    sema_down(&schedlab_gate);
    schedlab_mask();
}

/* The idle thread calls it. Interrupts stay off, so that the first thread runs before the next tick. */
static void schedlab_open_gate(void) {
    sema_up(&schedlab_gate);
    schedlab_mask();
}

static void schedlab_retire(void) { AS_THREAD(sema_down(&schedlab_gate)); }

static void schedlab_raise(void (*device)(void)) {
    if (schedlab_interrupt(device))
        thread_yield();
    schedlab_mask();
}

static void schedlab_tick(void) { schedlab_raise(NULL); }

/* The semaphore that a device's handler is to up. */
static uint32_t schedlab_completed;

static void schedlab_disk_handler(void) {
    struct semaphore spare;
    sema_init(&spare, 1);
    if (!schedlab_try_down(&spare) || schedlab_try_down(&spare))
        PANIC("sema_try_down does not take exactly the one unit that its semaphore has");
    sema_up(&schedlab_semaphores[schedlab_completed]);
}

static void schedlab_keyboard_handler(void) {
    struct schedlab_mailbox *box = &schedlab_mailboxes[schedlab_completed];
    if (box->waiter == NULL)
        box->units++;
    else
        thread_unblock(box->waiter);
    box->waiter = NULL;
}

static void schedlab_wait_for_key(struct schedlab_mailbox *box) {
    if (box->units > 0) {
        box->units--;
        return;
    }
    if (box->waiter != NULL)
        PANIC("in the call style `unblock`, a scenario may have only one waiter for each semaphore");
    box->waiter = thread_current();
    thread_block();
}

static void schedlab_up(uint32_t semaphore) {
    schedlab_completed = semaphore;
    if (schedlab_style == SCHEDLAB_HANDLER)
        schedlab_raise(schedlab_disk_handler);
    else if (schedlab_style == SCHEDLAB_UNBLOCK)
        schedlab_raise(schedlab_keyboard_handler);
    else
        AS_KERNEL(sema_up(&schedlab_semaphores[semaphore]));
}

static void schedlab_down(uint32_t semaphore) {
    struct semaphore *own = &schedlab_semaphores[semaphore];
    if (schedlab_style == SCHEDLAB_UNBLOCK)
        AT_LEVEL(false, schedlab_wait_for_key(&schedlab_mailboxes[semaphore]));
    else
        AS_KERNEL(if (schedlab_style != SCHEDLAB_TRY_DOWN || !schedlab_try_down(own)) sema_down(own));
}

static void schedlab_sleep(int64_t ticks) {
    if (schedlab_style == SCHEDLAB_SHORT_SLEEPS)
        AS_THREAD(schedlab_sleep_by_time(ticks));
    else
        AS_THREAD(timer_sleep(ticks));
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
    AS_KERNEL(has_it = lock_try_acquire(&schedlab_locks[lock]));
    return has_it;
}

static void schedlab_yield(void) {
    AS_KERNEL(schedlab_style == SCHEDLAB_OWN_TEST ? schedlab_own_test() : thread_yield());
}
static void schedlab_acquire(uint32_t lock) { AS_KERNEL(lock_acquire(&schedlab_locks[lock])); }
static void schedlab_release(uint32_t lock) { AS_KERNEL(lock_release(&schedlab_locks[lock])); }
static void schedlab_set_priority(int priority) { AS_THREAD(thread_set_priority(priority)); }
static void schedlab_set_nice(int nice) { AS_THREAD(thread_set_nice(nice)); }
static void schedlab_lock_console(void) { AS_THREAD(schedlab_lock(SCHEDLAB_CONSOLE)); }
static void schedlab_unlock_console(void) { AS_THREAD(schedlab_unlock(SCHEDLAB_CONSOLE)); }

static void schedlab_wait(uint32_t condvar, uint32_t lock) {
    AS_KERNEL(cond_wait(&schedlab_condvars[condvar], &schedlab_locks[lock]));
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
    if (schedlab_is_mlfqs) {
        AS_THREAD(values[1] = thread_get_nice());
        AS_THREAD(values[2] = thread_get_recent_cpu());
        AS_THREAD(values[3] = thread_get_load_avg());
    }
    schedlab_steps = steps;
    bool has_changed_level = schedlab_has_changed_level;
    schedlab_has_changed_level = false;
    return has_changed_level;
}

const struct schedlab_driver schedlab_driver = {
    schedlab_boot,     schedlab_open_gate,    schedlab_tick,           schedlab_create,    schedlab_sleep,
    schedlab_yield,    schedlab_acquire,      schedlab_try_acquire,    schedlab_release,   schedlab_down,
    schedlab_up,       schedlab_wait,         schedlab_signal,         schedlab_broadcast, schedlab_set_priority,
    schedlab_set_nice, schedlab_lock_console, schedlab_unlock_console, schedlab_read,      schedlab_retire,
    &schedlab_steps,
};

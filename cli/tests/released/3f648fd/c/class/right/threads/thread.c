/* Threads, and a ready queue that is kept in order of priority. */
#include "threads/thread.h"

#include "threads/interrupt.h"
#include "threads/palloc.h"
#include "threads/switch.h"
#include "threads/synch.h"

#define SLICE 4

bool thread_mlfqs;
struct list everybody;
static struct list ready;
static struct thread *first, *idler;
static int slice_left;

struct thread *thread_current(void) {
    return (struct thread *)((uintptr_t)__builtin_frame_address(0) & ~0xfffu);
}

bool is_idle(struct thread *thread) { return thread == idler; }
int count_ready(void) { return list_size(&ready); }

static void enqueue(struct thread *thread, bool before_equals) {
    struct list_elem *place = list_begin(&ready);
    while (place != list_end(&ready) && QUEUED(place)->priority >= thread->priority + before_equals)
        place = list_next(place);
    list_insert(place, &thread->queued);
}

void move_to(struct thread *thread, int priority) {
    if (thread->priority == priority)
        return;
    thread->priority = priority;
    if (thread->status == THREAD_READY && !is_idle(thread)) {
        list_remove(&thread->queued);
        enqueue(thread, WOKEN_GO_FIRST);
    }
}

static void set_up(struct thread *thread, int priority, struct thread *parent) {
    *thread = (struct thread){.status = THREAD_BLOCKED, .base = priority, .priority = priority};
    list_init(&thread->held);
    if (parent != NULL) {
        thread->nice = parent->nice;
        thread->recent = parent->recent;
    }
    if (thread_mlfqs)
        thread->priority = bsd_priority(thread);
    list_push_back(&everybody, &thread->listed);
}

void thread_schedule_tail(struct thread *last) {
    thread_current()->status = THREAD_RUNNING;
    slice_left = SLICE;
    if (last != NULL && last->status == THREAD_DYING && last != first)
        palloc_free_page(last);
}

static void leave_as(enum thread_status status) {
    struct thread *self = thread_current();
    ASSERT(intr_get_level() == INTR_OFF && !intr_context());
    self->status = status;
    if (status == THREAD_READY && !is_idle(self))
        enqueue(self, false);
    struct thread *next = list_empty(&ready) ? idler : QUEUED(list_pop_front(&ready));
    thread_schedule_tail(next == self ? NULL : switch_threads(self, next));
}

void thread_block(void) { leave_as(THREAD_BLOCKED); }

void thread_yield(void) {
    enum intr_level level = intr_disable();
    leave_as(THREAD_READY);
    intr_set_level(level);
}

void thread_exit(void) {
    intr_disable();
    list_remove(&thread_current()->listed);
    leave_as(THREAD_DYING);
}

void thread_unblock(struct thread *thread) {
    ASSERT(thread->status == THREAD_BLOCKED);
    thread->status = THREAD_READY;
    enqueue(thread, WOKEN_GO_FIRST);
}

void give_way(void) {
    enum intr_level level = intr_disable();
    int own = thread_current()->priority - (YIELDS_TO_EQUALS && !intr_context());
    if (!list_empty(&ready) && QUEUED(list_front(&ready))->priority > own)
        intr_context() ? intr_yield_on_return() : thread_yield();
    intr_set_level(level);
}

static void begin(thread_func *function, void *argument) {
    intr_enable();
    function(argument);
    thread_exit();
}

static struct thread *make(int priority, thread_func *function, void *argument) {
    struct frames {
        struct switch_threads_frame saved;
        struct switch_entry_frame entry;
        void *no_caller, *function, *argument;
    };
    struct thread *thread = palloc_get_page(PAL_ASSERT);
    struct frames *frames = (struct frames *)((char *)thread + PGSIZE) - 1;
    *frames = (struct frames){{.eip = switch_entry}, {(void (*)(void))begin}, NULL, function, argument};
    set_up(thread, priority, thread_current());
    thread->stack = (uint8_t *)frames;
    return thread;
}

tid_t thread_create(const char *name UNUSED, int priority, thread_func *function, void *argument) {
    enum intr_level level = intr_disable();
    thread_unblock(make(priority, function, argument));
    intr_set_level(level);
    give_way(); /* to the new thread */
    return 1;
}

static void idle(void *argument UNUSED) {
    for (;;) {
        intr_disable();
        thread_block();
        __asm__ volatile("sti; hlt" ::: "memory");
    }
}

void thread_init(void) {
    list_init(&ready);
    list_init(&everybody);
    set_up(first = thread_current(), PRI_DEFAULT, NULL);
    thread_schedule_tail(NULL);
}

void thread_start(void) {
    idler = make(PRI_MIN, idle, NULL);
    list_remove(&idler->listed);
    idler->priority = PRI_MIN - 1;
    intr_enable();
}

void thread_tick(void) {
    if (--slice_left <= 0)
        intr_yield_on_return();
}

int thread_get_priority(void) { return thread_current()->priority; }

void thread_set_priority(int priority) {
    if (thread_mlfqs)
        return;
    enum intr_level level = intr_disable();
    thread_current()->base = priority;
    refresh(thread_current());
    intr_set_level(level);
    give_way(); /* after a change of priority */
}

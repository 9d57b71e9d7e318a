/* What the library needs from whichever machine it runs on. The machine calls nothing in the library but PANIC. */
#ifndef SCHEDLAB_MACHINE_H
#define SCHEDLAB_MACHINE_H

#include <stdbool.h>
#include <stddef.h>

void *schedlab_allocate(size_t size, size_t alignment);
void schedlab_free(void *block, size_t size, size_t alignment);
/* Fills a new block with zeros. The library has one for a machine that does not. */
void *schedlab_clear(void *block, size_t size);
void schedlab_panic(const char *message, bool had_interrupts_on) __attribute__((noreturn));

/* Pintos guards its console and its allocators with locks, and so with the student's code. */
enum schedlab_guarded { SCHEDLAB_CONSOLE, SCHEDLAB_MALLOC, SCHEDLAB_PALLOC, SCHEDLAB_GUARDED };
void schedlab_lock(enum schedlab_guarded which);
void schedlab_unlock(enum schedlab_guarded which);

#endif

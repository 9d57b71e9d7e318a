/* What the library needs from whichever machine it runs on. The machine calls nothing in the library but PANIC. */
#ifndef SCHEDLAB_MACHINE_H
#define SCHEDLAB_MACHINE_H

#include <stddef.h>

void *schedlab_allocate(size_t size, size_t alignment);
void schedlab_free(void *block, size_t size, size_t alignment);
void schedlab_panic(const char *message) __attribute__((noreturn));

#endif

/* Whole pages, from the same heap as malloc. */
#ifndef SCHEDLAB_THREADS_PALLOC_H
#define SCHEDLAB_THREADS_PALLOC_H

#include <stddef.h>

#define PGSIZE 4096

enum palloc_flags {
    PAL_ASSERT = 1, /* Panic instead of returning a null pointer. */
    PAL_ZERO = 2,   /* Fill with zeros. */
    PAL_USER = 4    /* No effect: there is one pool. */
};

void *palloc_get_page(enum palloc_flags flags);
void *palloc_get_multiple(enum palloc_flags flags, size_t pages);
void palloc_free_page(void *page);
void palloc_free_multiple(void *first, size_t pages);

#endif

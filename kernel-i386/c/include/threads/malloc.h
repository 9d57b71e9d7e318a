/* The heap. A request for no bytes, or for more than there are, returns a null pointer. */
#ifndef SCHEDLAB_THREADS_MALLOC_H
#define SCHEDLAB_THREADS_MALLOC_H

#include <debug.h>
#include <stddef.h>

void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void *realloc(void *block, size_t size);
void free(void *block);

#endif

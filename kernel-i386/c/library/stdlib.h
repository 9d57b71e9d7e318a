/* Reading a number, sorting and searching. */
#ifndef SCHEDLAB_STDLIB_H
#define SCHEDLAB_STDLIB_H

#include <stddef.h>

int atoi(const char *text);

/* `compare` returns less than, exactly or more than zero. A search that fails returns null. */
void qsort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *));
void *bsearch(const void *key, const void *array, size_t count, size_t size,
              int (*compare)(const void *, const void *));

/* The same, with an argument that is passed on to `compare`. */
void sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *, void *), void *argument);
void *binary_search(const void *key, const void *array, size_t count, size_t size,
                    int (*compare)(const void *, const void *, void *), void *argument);

#endif

/* malloc and palloc, on the kernel's heap. That heap must be told the size of what is freed. */
#include <stdint.h>
#include <string.h>
#include <threads/malloc.h>
#include <threads/palloc.h>

#include "machine.h"
#include "weak.h"

#define IN_USE 0xa110ca7eu

struct header {
    size_t size;
    uint32_t magic;
} __attribute__((aligned(16)));

static struct header *header_of(void *block) {
    struct header *header = (struct header *)block - 1;
    if (header->magic != IN_USE)
        PANIC("%p did not come from malloc, or was freed twice", block);
    return header;
}

WEAK void *schedlab_clear(void *block, size_t size) { return memset(block, 0, size); }

static void *allocate_under(enum schedlab_guarded lock, size_t size, size_t alignment) {
    schedlab_lock(lock);
    void *block = schedlab_allocate(size, alignment);
    schedlab_unlock(lock);
    return block;
}

void *malloc(size_t size) {
    if (size == 0 || size > SIZE_MAX - sizeof(struct header))
        return NULL;
    struct header *header = allocate_under(SCHEDLAB_MALLOC, sizeof *header + size, sizeof *header);
    if (header == NULL)
        return NULL;
    *header = (struct header){size, IN_USE};
    return header + 1;
}

void free(void *block) {
    if (block == NULL)
        return;
    struct header *header = header_of(block);
    header->magic = 0;
    schedlab_lock(SCHEDLAB_MALLOC);
    schedlab_free(header, sizeof *header + header->size, sizeof *header);
    schedlab_unlock(SCHEDLAB_MALLOC);
}

void *calloc(size_t count, size_t size) {
    size_t total;
    void *block = __builtin_mul_overflow(count, size, &total) ? NULL : malloc(total);
    return block == NULL ? NULL : schedlab_clear(block, total);
}

void *realloc(void *block, size_t size) {
    void *moved = malloc(size);
    if (block != NULL && moved != NULL) {
        size_t old = header_of(block)->size;
        memcpy(moved, block, old < size ? old : size);
    }
    if (moved != NULL || size == 0)
        free(block);
    return moved;
}

void *palloc_get_multiple(enum palloc_flags flags, size_t pages) {
    void *first = pages > SIZE_MAX / PGSIZE ? NULL : allocate_under(SCHEDLAB_PALLOC, pages * PGSIZE, PGSIZE);
    if (first == NULL && flags & PAL_ASSERT)
        PANIC("out of memory: no room for %zu pages", pages);
    return first != NULL && flags & PAL_ZERO ? schedlab_clear(first, pages * PGSIZE) : first;
}

void *palloc_get_page(enum palloc_flags flags) { return palloc_get_multiple(flags, 1); }

void palloc_free_multiple(void *first, size_t pages) {
    if (first != NULL && pages > 0)
        schedlab_free(first, pages * PGSIZE, PGSIZE);
}

void palloc_free_page(void *page) { palloc_free_multiple(page, 1); }

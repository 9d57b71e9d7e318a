#include "../library/random.h"

#include <stdint.h>

#include "weak.h"

/* The kernel sets it from -rs. Each draw steps it, and hashes the result. */
extern uint32_t schedlab_random_seed;

WEAK void random_init(unsigned seed) { schedlab_random_seed = seed; }

WEAK unsigned long random_ulong(void) {
    uint32_t bits = __atomic_add_fetch(&schedlab_random_seed, 0x9e3779b9u, __ATOMIC_RELAXED);
    for (int round = 0; round < 3; round++)
        bits = (bits ^ bits >> 16) * 0x45d9f3bu;
    return bits ^ bits >> 16;
}

WEAK void random_bytes(void *buffer, size_t size) {
    for (unsigned char *byte = buffer; size > 0; size--)
        *byte++ = random_ulong();
}

/* The two instructions of an x86-64 that a solution's thread.c has no assembly of its own for. */
#ifndef SCHEDLAB_INTRINSIC_H
#define SCHEDLAB_INTRINSIC_H

#include <stdint.h>

struct __attribute__((packed)) desc_ptr {
    uint16_t size;
    uint64_t address;
};

#define lgdt(table) __asm__ volatile("lgdt %0" : : "m"(*(table)))
#define rrsp() ((uint64_t)__builtin_frame_address(0))

#endif

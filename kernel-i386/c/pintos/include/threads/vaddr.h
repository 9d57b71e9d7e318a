/* Pages, and the place of an address within one. */
#ifndef SCHEDLAB_THREADS_VADDR_H
#define SCHEDLAB_THREADS_VADDR_H

#include <debug.h>
#include <stdbool.h>
#include <stdint.h>
#include <threads/loader.h>

#define PGSHIFT 0
#define PGBITS 12
#define PGSIZE 4096
#define PGMASK 0xfffu

#define pg_ofs(address) ((unsigned)(uintptr_t)(address) % PGSIZE)
#define pg_no(address) ((uintptr_t)(address) / PGSIZE)
#define pg_round_down(address) ((void *)(pg_no(address) * PGSIZE))
#define pg_round_up(address) pg_round_down((uintptr_t)(address) + PGMASK)

#endif

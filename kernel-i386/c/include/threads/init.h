/* What the kernel calls. */
#ifndef SCHEDLAB_THREADS_INIT_H
#define SCHEDLAB_THREADS_INIT_H

#include <debug.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Your files define this. The main thread calls it for each `run NAME`. */
void run_test(const char *name);

#endif

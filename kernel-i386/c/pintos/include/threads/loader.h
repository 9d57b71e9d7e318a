/* The selectors of the kernel's code and data. */
#ifndef SCHEDLAB_THREADS_LOADER_H
#define SCHEDLAB_THREADS_LOADER_H

#define SEL_KCSEG (1 << 3)
#define SEL_KDSEG (2 << 3)

#endif

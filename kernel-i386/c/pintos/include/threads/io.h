/* A solution writes only to the timer's chip. The kernel raises each tick itself, so that has no effect. */
#ifndef SCHEDLAB_THREADS_IO_H
#define SCHEDLAB_THREADS_IO_H

#define outb(port, byte) ((void)(port), (void)(byte))

#endif

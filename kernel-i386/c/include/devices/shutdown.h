/* The end of the machine. */
#ifndef SCHEDLAB_DEVICES_SHUTDOWN_H
#define SCHEDLAB_DEVICES_SHUTDOWN_H

#include <debug.h>

/* Prints the closing lines and powers off, as `-q` does after the last test. */
void shutdown_power_off(void) NO_RETURN;

#endif

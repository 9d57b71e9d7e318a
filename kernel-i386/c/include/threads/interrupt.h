/* The interrupt flag. Each function that changes it returns the level it had. */
#ifndef SCHEDLAB_THREADS_INTERRUPT_H
#define SCHEDLAB_THREADS_INTERRUPT_H

#include <stdbool.h>
#include <stdint.h>

enum intr_level { INTR_OFF, INTR_ON };

enum intr_level intr_get_level(void);
enum intr_level intr_set_level(enum intr_level level);
enum intr_level intr_enable(void);
enum intr_level intr_disable(void);

/* Whether the caller is an interrupt handler. */
bool intr_context(void);

#endif

/* Rounding to multiples, for values of at least 0 and steps of at least 1. */
#ifndef SCHEDLAB_ROUND_H
#define SCHEDLAB_ROUND_H

#define DIV_ROUND_UP(value, step) (((value) + (step)-1) / (step))
#define ROUND_UP(value, step) (DIV_ROUND_UP(value, step) * (step))
#define ROUND_DOWN(value, step) ((value) - (value) % (step))

#endif

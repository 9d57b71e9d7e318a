/* Assertions, panics and compiler attributes. */
#ifndef SCHEDLAB_DEBUG_H
#define SCHEDLAB_DEBUG_H

#define UNUSED __attribute__((unused))
#define NO_RETURN __attribute__((noreturn))
#define NO_INLINE __attribute__((noinline))
#define PRINTF_FORMAT(string, first) __attribute__((format(printf, string, first)))

/* Prints the place and the message, and ends the machine with a failure. */
void debug_panic(const char *file, int line, const char *function, const char *format, ...)
    PRINTF_FORMAT(4, 5) NO_RETURN;

#define PANIC(...) debug_panic(__FILE__, __LINE__, __func__, __VA_ARGS__)
#define NOT_REACHED() PANIC("this place should never be reached")

#ifdef NDEBUG
#define ASSERT(condition) ((void)0)
#else
#define ASSERT(condition) ((condition) ? (void)0 : PANIC("ASSERT(%s) does not hold", #condition))
#endif

#endif

/* Comes before a test that is written as Pintos's own are, and gives it what their tests.c does. The host
   defines SCHEDLAB_TEST_NAME and SCHEDLAB_TEST_FUNCTION. */
#include <debug.h>
#include <stdarg.h>
#include <stdio.h>

#include "kernel.h"

void SCHEDLAB_TEST_FUNCTION(void);

/* One call of printf holds the console for the whole line. */
static void schedlab_say(const char *opening, const char *format, va_list arguments) {
    char line[256];
    vsnprintf(line, sizeof line, format, arguments);
    printf("(%s) %s%s\n", SCHEDLAB_TEST_NAME, opening, line);
}

static UNUSED void msg(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    schedlab_say("", format, arguments);
    va_end(arguments);
}

static UNUSED void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    schedlab_say("FAIL: ", format, arguments);
    va_end(arguments);
    PANIC("test failed");
}

static UNUSED void pass(void) { msg("PASS"); }

void schedlab_own_test(void) {
    msg("begin");
    SCHEDLAB_TEST_FUNCTION();
    msg("end");
}

/* Runs the test that the kernel command line names. */
#include <stdio.h>
#include <string.h>
#include <threads/init.h>

#include "tests.h"

void run_test(const char *name) {
    const struct test *const groups[] = {thread_tests, synch_tests, library_tests, failing_tests};
    for (size_t group = 0; group < sizeof groups / sizeof *groups; group++)
        for (const struct test *test = groups[group]; test->name != NULL; test++)
            if (strcmp(test->name, name) == 0) {
                test->run();
                printf("%s: ok\n", name);
                return;
            }
    PANIC("there is no test %s", name);
}

/* A solution's init.c includes this. Its tests are never compiled. */
void run_test(const char *name);
void run_threads_test(const char *name);

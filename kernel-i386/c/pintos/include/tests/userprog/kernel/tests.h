/* Berkeley's init.c includes this. Its tests are never compiled. */
void run_userprog_kernel(const char *name);

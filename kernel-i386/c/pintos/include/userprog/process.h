/* What thread.c calls of a later project. Here both do nothing. */
void process_activate(), process_exit();

/* Console output. No other output comes into the middle of one call. There is no floating point. */
#ifndef SCHEDLAB_STDIO_H
#define SCHEDLAB_STDIO_H

#include <debug.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

int printf(const char *format, ...) PRINTF_FORMAT(1, 2);
int vprintf(const char *format, va_list arguments) PRINTF_FORMAT(1, 0);
int snprintf(char *buffer, size_t size, const char *format, ...) PRINTF_FORMAT(3, 4);
int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) PRINTF_FORMAT(3, 0);
int putchar(int character);
int puts(const char *line);
void putbuf(const char *bytes, size_t length);

#endif

/* The printf family and PANIC. Stable Rust cannot take variable arguments. */
#include <stdio.h>
#include <string.h>
#include <threads/interrupt.h>

#include "machine.h"

/* The console, or else a buffer. `length` counts what did not fit too. */
struct output {
    bool is_console;
    char *buffer;
    size_t size;
    size_t length;
};

struct conversion {
    bool left, plus, space, alternate, zeros, groups;
    int width;
    int precision; /* Negative if there is none. */
    int bytes;     /* The size of an integer argument. */
};

static void put(struct output *output, const char *bytes, size_t count) {
    if (output->is_console)
        putbuf(bytes, count);
    for (size_t at = 0; at < count && output->length + at + 1 < output->size; at++)
        output->buffer[output->length + at] = bytes[at];
    output->length += count;
}

static void repeat(struct output *output, char filler, int count) {
    for (; count > 0; count--)
        put(output, &filler, 1);
}

static void put_padded(struct output *output, const struct conversion *how, const char *prefix, int zeros,
                       const char *text, size_t length) {
    int gap = how->width - (int)(strlen(prefix) + length) - zeros;
    repeat(output, ' ', how->left ? 0 : gap);
    put(output, prefix, strlen(prefix));
    repeat(output, '0', zeros);
    put(output, text, length);
    repeat(output, ' ', how->left ? gap : 0);
}

static void put_number(struct output *output, const struct conversion *how, char letter, const char *prefix,
                       uint64_t value) {
    const char *symbols = letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    unsigned base = letter == 'o' ? 8 : letter == 'x' || letter == 'X' ? 16 : 10;
    if (how->alternate && base == 16 && value != 0)
        prefix = letter == 'X' ? "0X" : "0x";

    char digits[32];
    char *first = digits + sizeof digits;
    for (int count = 0; value != 0; value /= base, count++) {
        if (how->groups && base == 10 && count > 0 && count % 3 == 0)
            *--first = ',';
        *--first = symbols[value % base];
    }
    int length = digits + sizeof digits - first;

    int least = how->precision < 0 ? 1 : how->precision;
    if (how->zeros && !how->left && how->precision < 0 && how->width - (int)strlen(prefix) > least)
        least = how->width - (int)strlen(prefix);
    if (how->alternate && base == 8 && least <= length)
        least = length + 1;
    put_padded(output, how, prefix, least > length ? least - length : 0, first, length);
}

static int read_count(const char **format, va_list *arguments) {
    if (**format == '*') {
        ++*format;
        return va_arg(*arguments, int);
    }
    int count = 0;
    for (; **format >= '0' && **format <= '9'; ++*format)
        count = count * 10 + (**format - '0');
    return count;
}

/* Reads from after the `%` up to the letter. */
static struct conversion read_conversion(const char **format, va_list *arguments) {
    struct conversion how = {.precision = -1, .bytes = 4};
    for (; **format != '\0' && strchr("-+ #0'", **format) != NULL; ++*format) {
        how.left |= **format == '-';
        how.plus |= **format == '+';
        how.space |= **format == ' ';
        how.alternate |= **format == '#';
        how.zeros |= **format == '0';
        how.groups |= **format == '\'';
    }
    how.width = read_count(format, arguments);
    if (how.width < 0) {
        how.left = true;
        how.width = -how.width;
    }
    if (**format == '.') {
        ++*format;
        how.precision = read_count(format, arguments);
    }
    for (; **format != '\0' && strchr("hljzt", **format) != NULL; ++*format) {
        if (**format == 'h')
            how.bytes /= 2;
        else if (**format == 'j' || (**format == 'l' && (*format)[1] == 'l'))
            how.bytes = 8;
        else if (how.bytes < (int)sizeof(long))
            how.bytes = sizeof(long);
    }
    return how;
}

static int64_t read_integer(const struct conversion *how, va_list *arguments) {
    if (how->bytes == 8)
        return va_arg(*arguments, int64_t);
    int value = va_arg(*arguments, int);
    return how->bytes == 4 ? value : how->bytes == 2 ? (short)value : (signed char)value;
}

static void convert(struct output *output, struct conversion *how, char letter, va_list *arguments) {
    if (letter == 'd' || letter == 'i') {
        int64_t value = read_integer(how, arguments);
        const char *sign = value < 0 ? "-" : how->plus ? "+" : how->space ? " " : "";
        put_number(output, how, letter, sign, value < 0 ? -(uint64_t)value : (uint64_t)value);
    } else if (strchr("uoxX", letter) != NULL) {
        uint64_t mask = how->bytes == 8 ? UINT64_MAX : (1ULL << 8 * how->bytes) - 1;
        put_number(output, how, letter, "", read_integer(how, arguments) & mask);
    } else if (letter == 'p') {
        put_number(output, how, 'x', "0x", (uintptr_t)va_arg(*arguments, void *));
    } else if (letter == 's') {
        const char *text = va_arg(*arguments, const char *);
        text = text == NULL ? "(null)" : text;
        put_padded(output, how, "", 0, text, strnlen(text, how->precision < 0 ? SIZE_MAX : (size_t)how->precision));
    } else if (letter == 'c' || letter == '%') {
        char character = letter == 'c' ? (char)va_arg(*arguments, int) : '%';
        put_padded(output, how, "", 0, &character, 1);
    } else {
        PANIC("printf has no conversion %%%c", letter);
    }
}

static int print(struct output *output, const char *format, va_list given) {
    va_list arguments;
    va_copy(arguments, given);
    while (*format != '\0') {
        size_t plain = strcspn(format, "%");
        put(output, format, plain);
        format += plain;
        if (*format == '%') {
            format++;
            struct conversion how = read_conversion(&format, &arguments);
            if (*format != '\0')
                convert(output, &how, *format++, &arguments);
        }
    }
    va_end(arguments);
    return output->length;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) {
    size_t length = print(&(struct output){.buffer = buffer, .size = size}, format, arguments);
    if (size > 0)
        buffer[length < size ? length : size - 1] = '\0';
    return length;
}

int snprintf(char *buffer, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}

int vprintf(const char *format, va_list arguments) {
    schedlab_lock(SCHEDLAB_CONSOLE);
    enum intr_level level = intr_disable();
    int length = print(&(struct output){.is_console = true}, format, arguments);
    intr_set_level(level);
    schedlab_unlock(SCHEDLAB_CONSOLE);
    return length;
}

int printf(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vprintf(format, arguments);
    va_end(arguments);
    return length;
}

int putchar(int character) {
    printf("%c", character);
    return (unsigned char)character;
}

int puts(const char *line) { return printf("%s\n", line); }

void debug_panic(const char *file, int line, const char *function, const char *format, ...) {
    static char cause[256], message[512];
    bool had_interrupts_on = intr_disable() == INTR_ON;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    snprintf(message, sizeof message, "%s:%d, in %s(): %s", file, line, function, cause);
    schedlab_panic(message, had_interrupts_on);
}

/* Formatting, strings and memory. */
#include <inttypes.h>
#include <limits.h>
#include <round.h>
#include <threads/malloc.h>
#include <threads/palloc.h>

#include "tests.h"

static void formats_as(const char *expected, const char *format, ...) {
    char text[80];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, expected) != 0 || length != (int)strlen(expected))
        PANIC("`%s` gives `%s`, not `%s`", format, text, expected);
}

static void formats(void) {
    formats_as("0 -2147483648 4294967295", "%d %i %u", 0, INT_MIN, UINT_MAX);
    formats_as("-9223372036854775808 ffffffffffffffff 7", "%" PRId64 " %" PRIx64 " %d", INT64_MIN, UINT64_MAX, 7);
    formats_as("[   42][42   ][-0042][+42][ 42][  042][]", "[%5d][%-5d][%05d][%+d][% d][%5.3d][%.0d]", 42, 42, -42, 42,
               42, 42, 0);
    formats_as("0xff 0XFF 017 0 0x10 1,234,567", "%#x %#X %#o %#x %p %'d", 255, 255, 15, 0, (void *)16, 1234567);
    formats_as("-1 255 65535 5 6", "%hhd %hhu %hu %zu %ld", 255, -1, -1, (size_t)5, 6L);
    formats_as("[ab][   ab][ab   ][x][%][(null)]", "[%.2s][%*s][%*s][%c][%%][%s]", "abc", 5, "ab", -5, "ab", 'x', NULL);
    char cut[4];
    ASSERT(snprintf(cut, sizeof cut, "%s", "abcdef") == 6 && strcmp(cut, "abc") == 0 &&
           snprintf(NULL, 0, "%d", 100) == 3);
    ASSERT(putchar('<') == '<');
    putbuf("buffer", 3);
    ASSERT(puts(">") >= 0);
}

static void strings(void) {
    char text[12], *rest;
    ASSERT(strlcpy(text, "a,b,,c", sizeof text) == 6 && strlen(text) == 6 && strnlen(text, 3) == 3);
    ASSERT(strchr(text, ',') == text + 1 && strrchr(text, ',') == text + 4 && strchr(text, 'z') == NULL);
    ASSERT(strstr(text, ",,") == text + 3 && strstr(text, "cd") == NULL && memchr(text, 'b', 6) == text + 2);
    ASSERT(strspn(text, "a,") == 2 && strcspn(text, "c") == 5 && strpbrk(text, "cb") == text + 2);
    ASSERT(strcmp("a", "b") < 0 && strcmp("ab", "a") > 0 && strncmp("abc", "abd", 2) == 0);
    ASSERT(strlcat(text, "-overflowing", sizeof text) == 18 && strcmp(text, "a,b,,c-over") == 0);
    ASSERT(*strtok_r(text, ",", &rest) == 'a' && *strtok_r(NULL, ",", &rest) == 'b');
    ASSERT(strcmp(strtok_r(NULL, ",", &rest), "c-over") == 0 && strtok_r(NULL, ",", &rest) == NULL);
    memcpy(memset(text, '.', 6), "abc", 3);
    ASSERT(memcmp(memmove(text + 1, text, 3), "abc..", 5) == 0);
    ASSERT(ROUND_UP(10, 4) == 12 && DIV_ROUND_UP(10, 4) == 3 && ROUND_DOWN(10, 4) == 8);
}

static void memory(void) {
    char *block = memset(malloc(100), 'x', 100);
    block = realloc(block, 100000);
    ASSERT(block[99] == 'x');
    free(block);
    block = calloc(50, 2);
    ASSERT(block[0] == 0 && block[99] == 0 && realloc(block, 0) == NULL);
    ASSERT(malloc(0) == NULL && malloc(INT_MAX) == NULL && calloc(1 << 16, 1 << 16) == NULL);
    /* Far more than there is, unless freeing works. */
    for (int round = 0; round < 100; round++) {
        block = malloc(64 << 20);
        char *pages = palloc_get_multiple(PAL_ASSERT, 1 << 14);
        ASSERT(block != NULL);
        free(block);
        palloc_free_multiple(pages, 1 << 14);
    }
    char *page = palloc_get_page(PAL_ZERO);
    ASSERT((uintptr_t)page % PGSIZE == 0 && page[PGSIZE - 1] == 0);
    palloc_free_page(page);
}

const struct test library_tests[] = {{"formats", formats}, {"strings", strings}, {"memory", memory}, {NULL, NULL}};

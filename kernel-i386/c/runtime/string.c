/* The string functions. memcpy, memmove, memset, memcmp and strlen come with Rust's runtime. */
#include <stdint.h>
#include <string.h>

void *memchr(const void *block, int byte, size_t size) {
    for (const unsigned char *at = block; size > 0; at++, size--)
        if (*at == (unsigned char)byte)
            return (void *)at;
    return NULL;
}

size_t strnlen(const char *text, size_t most) {
    const char *end = memchr(text, '\0', most);
    return end == NULL ? most : (size_t)(end - text);
}

int strncmp(const char *left, const char *right, size_t most) {
    for (size_t at = 0; at < most; at++)
        if (left[at] != right[at] || left[at] == '\0')
            return (unsigned char)left[at] - (unsigned char)right[at];
    return 0;
}

int strcmp(const char *left, const char *right) { return strncmp(left, right, SIZE_MAX); }

char *strchr(const char *text, int character) { return memchr(text, character, strlen(text) + 1); }

char *strrchr(const char *text, int character) {
    for (size_t after = strlen(text) + 1; after > 0; after--)
        if (text[after - 1] == (char)character)
            return (char *)&text[after - 1];
    return NULL;
}

char *strstr(const char *text, const char *part) {
    for (size_t length = strlen(part); strncmp(text, part, length) != 0; text++)
        if (*text == '\0')
            return NULL;
    return (char *)text;
}

static size_t run_length(const char *text, const char *set, int inside) {
    size_t length = 0;
    while (text[length] != '\0' && (strchr(set, text[length]) != NULL) == inside)
        length++;
    return length;
}

size_t strspn(const char *text, const char *accepted) { return run_length(text, accepted, 1); }

size_t strcspn(const char *text, const char *rejected) { return run_length(text, rejected, 0); }

char *strpbrk(const char *text, const char *wanted) {
    text += strcspn(text, wanted);
    return *text == '\0' ? NULL : (char *)text;
}

char *strtok_r(char *text, const char *delimiters, char **rest) {
    char *token = text == NULL ? *rest : text;
    token += strspn(token, delimiters);
    *rest = token + strcspn(token, delimiters);
    if (**rest != '\0')
        *(*rest)++ = '\0';
    return *token == '\0' ? NULL : token;
}

size_t strlcpy(char *to, const char *from, size_t size) {
    if (size > 0) {
        size_t kept = strnlen(from, size - 1);
        memcpy(to, from, kept);
        to[kept] = '\0';
    }
    return strlen(from);
}

size_t strlcat(char *to, const char *from, size_t size) {
    size_t used = strnlen(to, size);
    return used + strlcpy(to + used, from, size - used);
}

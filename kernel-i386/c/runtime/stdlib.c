#include "../library/stdlib.h"

#include "../library/ctype.h"
#include "weak.h"

typedef int plain_t(const void *, const void *);
typedef int compare_t(const void *, const void *, void *);

WEAK int atoi(const char *text) {
    while (isspace(*text))
        text++;
    int is_negative = *text == '-';
    unsigned value = 0;
    for (text += is_negative || *text == '+'; isdigit(*text); text++)
        value = 10 * value + (*text - '0');
    return is_negative ? -value : value;
}

static void swap(char *one, char *other, size_t size) {
    while (size-- > 0) {
        char kept = one[size];
        one[size] = other[size];
        other[size] = kept;
    }
}

/* Shell's sort, which needs no stack. These two are static, since the user may have a `sort`. */
static void sort_with(char *array, size_t count, size_t size, compare_t *compare, void *argument) {
    size_t gap = 1;
    while (gap < count / 3)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (size_t next = gap; next < count; next++)
            for (size_t at = next; at >= gap; at -= gap) {
                char *later = array + at * size, *earlier = later - gap * size;
                if (compare(earlier, later, argument) <= 0)
                    break;
                swap(earlier, later, size);
            }
}

static void *search_with(const void *key, const char *array, size_t count, size_t size, compare_t *compare,
                         void *argument) {
    while (count > 0) {
        const char *middle = array + count / 2 * size;
        int order = compare(key, middle, argument);
        if (order == 0)
            return (void *)middle;
        if (order > 0)
            array = middle + size;
        count = (count - (order > 0)) / 2;
    }
    return NULL;
}

static int call_plain(const void *one, const void *other, void *compare) { return (*(plain_t **)compare)(one, other); }

WEAK void sort(void *array, size_t count, size_t size, compare_t *compare, void *argument) {
    sort_with(array, count, size, compare, argument);
}

WEAK void qsort(void *array, size_t count, size_t size, plain_t *compare) {
    sort_with(array, count, size, call_plain, &compare);
}

WEAK void *binary_search(const void *key, const void *array, size_t count, size_t size, compare_t *compare,
                         void *argument) {
    return search_with(key, array, count, size, compare, argument);
}

WEAK void *bsearch(const void *key, const void *array, size_t count, size_t size, plain_t *compare) {
    return search_with(key, array, count, size, call_plain, &compare);
}

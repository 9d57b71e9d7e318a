/* What other courses' tests use. */
#define THREAD_FIELDS int visits;
#include <ctype.h>
#include <devices/timer.h>
#include <list.h>
#include <random.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads/interrupt.h>
#include <threads/thread.h>

struct item {
    int key;
    struct list_elem elem;
};

static bool less(const struct list_elem *one, const struct list_elem *other, void *unused UNUSED) {
    return list_entry(one, struct item, elem)->key / 10 < list_entry(other, struct item, elem)->key / 10;
}

static void show(const char *label, struct list *list) {
    printf("%s", label);
    for (struct list_elem *each = list_begin(list); each != list_end(list); each = list_next(each))
        printf(" %d", list_entry(each, struct item, elem)->key);
    printf("\n");
}

static void lists(void) {
    struct item items[] = {{.key = 31}, {.key = 10}, {.key = 32}, {.key = 20}, {.key = 11}, {.key = 21}};
    struct list list, rest = LIST_INITIALIZER(rest);
    list_init(&list);
    for (int index = 0; index < 5; index++)
        list_push_back(&list, &items[index].elem);
    ASSERT(list_max(&list, less, NULL) == &items[0].elem && list_min(&list, less, NULL) == &items[1].elem);
    list_sort(&list, less, NULL);
    list_insert_ordered(&list, &items[5].elem, less, NULL);
    show("sorted", &list);
    list_unique(&list, &rest, less, NULL);
    list_reverse(&rest);
    list_splice(list_back(&list), list_begin(&rest), list_end(&rest));
    show("spliced", &list);
    ASSERT(list_empty(&rest) && list_size(&list) == 6 && list_pop_back(&list) == &items[0].elem);
}

static int compare(const void *one, const void *other) {
    return *(const int *)one - *(const int *)other;
}

static void arrays(void) {
    int values[101];
    for (int index = 0; index < 101; index++)
        values[index] = 2 * (index * 37 % 101);
    qsort(values, 101, sizeof *values, compare);
    for (int key = -1; key < 203; key++)
        ASSERT(bsearch(&key, values, 101, sizeof key, compare) ==
               (key % 2 == 0 && key < 202 ? &values[key / 2] : NULL));
    int (*classes[])(int) = {isalpha, isxdigit, isspace, ispunct, iscntrl, isprint};
    printf("classes");
    for (int class = 0; class < 6; class ++) {
        int count = 0;
        for (int code = -1; code < 256; code++)
            count += classes[class](code) != 0;
        printf(" %d", count);
    }
    printf("\n");
    ASSERT(atoi(" -42x") == -42 && toupper('a') == 'A');
}

static void visit(struct thread *thread, void *unused UNUSED) {
    ASSERT(intr_context() && thread_current() != NULL);
    thread->visits++;
}

static void on_tick(void) {
    thread_foreach(visit, NULL);
}

static void rest(void *unused UNUSED) {}

void run_test(const char *name UNUSED) {
    lists();
    arrays();
    timer_sleep(1);
    timer_set_hook(on_tick);
    timer_sleep(7);
    int visits = thread_current()->visits;
    thread_create("low", PRI_MIN, rest, NULL);
    printf("visits %d, ready %zu, mlfqs %d, macro %d\n", visits, threads_ready(), thread_mlfqs, MACRO);
    printf("random %lu\n", random_ulong());
}

/* Doubly linked lists whose links lie inside their members. Nothing here allocates or locks. */
#ifndef SCHEDLAB_LIST_H
#define SCHEDLAB_LIST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct list_elem {
    struct list_elem *prev, *next;
};

/* The members lie between the two ends, which are no members. */
struct list {
    struct list_elem head, tail;
};

/* The `type` whose `field` is at `link`. */
#define list_entry(link, type, field) ((type *)((char *)(link)-offsetof(type, field)))
#define LIST_INITIALIZER(list) \
    { .head.next = &(list).tail, .tail.prev = &(list).head }

void list_init(struct list *list);

/* Forwards from list_begin until list_end, and backwards from list_rbegin until list_rend. */
struct list_elem *list_begin(struct list *list);
struct list_elem *list_next(struct list_elem *link);
struct list_elem *list_end(struct list *list);
struct list_elem *list_rbegin(struct list *list);
struct list_elem *list_prev(struct list_elem *link);
struct list_elem *list_rend(struct list *list);
struct list_elem *list_head(struct list *list);
struct list_elem *list_tail(struct list *list);

void list_insert(struct list_elem *before, struct list_elem *link);
/* Moves the members from `first` up to, and not including, `last`. */
void list_splice(struct list_elem *before, struct list_elem *first, struct list_elem *last);
void list_push_front(struct list *list, struct list_elem *link);
void list_push_back(struct list *list, struct list_elem *link);

/* Returns what came after it. */
struct list_elem *list_remove(struct list_elem *link);

/* These four need a list that is not empty. */
struct list_elem *list_pop_front(struct list *list);
struct list_elem *list_pop_back(struct list *list);
struct list_elem *list_front(struct list *list);
struct list_elem *list_back(struct list *list);

size_t list_size(struct list *list);
bool list_empty(struct list *list);
void list_reverse(struct list *list);

/* Whether `one` belongs before `other`. Equals keep their order. */
typedef bool list_less_func(const struct list_elem *one, const struct list_elem *other, void *argument);
void list_sort(struct list *list, list_less_func *less, void *argument);
void list_insert_ordered(struct list *list, struct list_elem *link, list_less_func *less, void *argument);
/* Keeps the first of each run of equals. The others go to `duplicates`, unless that is null. */
void list_unique(struct list *list, struct list *duplicates, list_less_func *less, void *argument);
/* The first of the greatest, and of the least; list_end if the list is empty. */
struct list_elem *list_max(struct list *list, list_less_func *less, void *argument);
struct list_elem *list_min(struct list *list, list_less_func *less, void *argument);

#endif

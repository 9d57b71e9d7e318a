#include "../library/list.h"

#include <debug.h>

#include "weak.h"

typedef struct list_elem link_t;

static void join(link_t *left, link_t *right) {
    left->next = right;
    right->prev = left;
}

WEAK void list_init(struct list *list) {
    list->head.prev = list->tail.next = NULL;
    join(&list->head, &list->tail);
}

WEAK link_t *list_head(struct list *list) { return &list->head; }
WEAK link_t *list_tail(struct list *list) { return &list->tail; }
WEAK link_t *list_rend(struct list *list) { return &list->head; }
WEAK link_t *list_end(struct list *list) { return &list->tail; }
WEAK link_t *list_begin(struct list *list) { return list_next(&list->head); }
WEAK link_t *list_rbegin(struct list *list) { return list_prev(&list->tail); }
WEAK bool list_empty(struct list *list) { return list_begin(list) == &list->tail; }

static link_t *checked(link_t *link) {
    if (link == NULL)
        PANIC("a list is used before list_init, or beyond its end");
    return link;
}

WEAK link_t *list_next(link_t *link) { return checked(link->next); }
WEAK link_t *list_prev(link_t *link) { return checked(link->prev); }

WEAK void list_insert(link_t *before, link_t *link) {
    join(list_prev(before), link);
    join(link, before);
}

WEAK void list_splice(link_t *before, link_t *first, link_t *last) {
    if (first == last)
        return;
    link_t *final = list_prev(last);
    join(list_prev(first), last);
    join(list_prev(before), first);
    join(final, before);
}

WEAK void list_push_front(struct list *list, link_t *link) { list_insert(list_begin(list), link); }
WEAK void list_push_back(struct list *list, link_t *link) { list_insert(&list->tail, link); }

WEAK link_t *list_remove(link_t *link) {
    join(list_prev(link), list_next(link));
    return link->next;
}

WEAK link_t *list_front(struct list *list) {
    ASSERT(!list_empty(list));
    return list->head.next;
}

WEAK link_t *list_back(struct list *list) {
    ASSERT(!list_empty(list));
    return list->tail.prev;
}

static link_t *taken(link_t *link) {
    list_remove(link);
    return link;
}

WEAK link_t *list_pop_front(struct list *list) { return taken(list_front(list)); }
WEAK link_t *list_pop_back(struct list *list) { return taken(list_back(list)); }

WEAK size_t list_size(struct list *list) {
    size_t size = 0;
    for (link_t *each = list_begin(list); each != &list->tail; each = each->next)
        size++;
    return size;
}

WEAK void list_reverse(struct list *list) {
    link_t *first = list_begin(list);
    while (first != &list->tail && first->next != &list->tail)
        list_push_front(list, taken(first->next));
}

/* Moves the back half to a list of its own, sorts both, and merges it back in. */
WEAK void list_sort(struct list *list, list_less_func *less, void *argument) {
    struct list back = LIST_INITIALIZER(back);
    for (size_t count = list_size(list) / 2; count > 0; count--)
        list_push_front(&back, list_pop_back(list));
    if (list_empty(&back))
        return;
    list_sort(list, less, argument);
    list_sort(&back, less, argument);
    for (link_t *place = list_begin(list); !list_empty(&back);) {
        if (place == &list->tail || less(list_front(&back), place, argument))
            list_insert(place, list_pop_front(&back));
        else
            place = place->next;
    }
    /* Pintos checks its result too, so a comparison that holds for equals must not pass here. */
    for (link_t *later = list_begin(list)->next; later != &list->tail; later = later->next)
        ASSERT(!less(later, later->prev, argument));
}

WEAK void list_insert_ordered(struct list *list, link_t *link, list_less_func *less, void *argument) {
    link_t *place = list_begin(list);
    while (place != &list->tail && !less(link, place, argument))
        place = place->next;
    list_insert(place, link);
}

WEAK void list_unique(struct list *list, struct list *duplicates, list_less_func *less, void *argument) {
    for (link_t *kept = list_begin(list); kept != &list->tail && kept->next != &list->tail;) {
        if (less(kept, kept->next, argument) || less(kept->next, kept, argument))
            kept = kept->next;
        else if (duplicates != NULL)
            list_push_back(duplicates, taken(kept->next));
        else
            list_remove(kept->next);
    }
}

static link_t *extreme(struct list *list, bool greatest, list_less_func *less, void *argument) {
    link_t *best = list_begin(list);
    for (link_t *each = best; each != &list->tail; each = each->next)
        if (greatest ? less(best, each, argument) : less(each, best, argument))
            best = each;
    return best;
}

WEAK link_t *list_max(struct list *list, list_less_func *less, void *argument) {
    return extreme(list, true, less, argument);
}

WEAK link_t *list_min(struct list *list, list_less_func *less, void *argument) {
    return extreme(list, false, less, argument);
}

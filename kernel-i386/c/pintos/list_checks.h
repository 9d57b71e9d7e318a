/* Is put after a solution's list.h in a second kernel, which is built only to explain a failure.
   A misuse of a list then faults where it is made, at an address that tells its kind.
   `launch/src/pintos/list_checks.rs` has the same addresses. */
#ifndef SCHEDLAB_LIST_CHECKS
#define SCHEDLAB_LIST_CHECKS

#define SCHEDLAB_BEYOND_END 0xde008000ul
#define SCHEDLAB_NOT_INITIALISED 0xde018000ul
#define SCHEDLAB_ALREADY_IN_LIST 0xde028000ul
#define SCHEDLAB_EMPTY 0xde038000ul

static inline void schedlab_fault_if(int is_wrong, unsigned long address) {
    if (is_wrong)
        *(volatile char *)address = 0;
}

/* An element that is in no list may hold anything, and following that must not fault. */
static inline int schedlab_is_readable(const void *pointer) {
    return (unsigned long)pointer >= 1u << 20 && (unsigned long)pointer < 95u << 20;
}

/* Only a list's head and its tail have one neighbour. To work out their entry is harmless, and to read it is not. */
static inline char *schedlab_entry(const struct list_elem *link) {
    int is_end = schedlab_is_readable(link) &&
                 (link->prev == 0 ? schedlab_is_readable(link->next) && link->next->prev == link
                                  : link->next == 0 && schedlab_is_readable(link->prev) && link->prev->next == link);
    return is_end ? (char *)SCHEDLAB_BEYOND_END : (char *)link;
}

static inline struct list *schedlab_initialised(const struct list *list) {
    schedlab_fault_if(schedlab_is_readable(list) && list->head.next == 0, SCHEDLAB_NOT_INITIALISED);
    return (struct list *)list;
}

static inline struct list *schedlab_not_empty(const struct list *list) {
    schedlab_fault_if(schedlab_initialised(list)->head.next == &list->tail, SCHEDLAB_EMPTY);
    return (struct list *)list;
}

static inline struct list_elem *schedlab_unlinked(struct list_elem *link) {
    schedlab_fault_if(schedlab_is_readable(link->prev) && schedlab_is_readable(link->next) &&
                          link->prev->next == link && link->next->prev == link,
                      SCHEDLAB_ALREADY_IN_LIST);
    return link;
}

#undef list_entry
#define list_entry(link, type, member) ((type *)(schedlab_entry(link) - __builtin_offsetof(type, member)))
#define list_begin(list) list_begin(schedlab_initialised(list))
#define list_empty(list) list_empty(schedlab_initialised(list))
#define list_size(list) list_size(schedlab_initialised(list))
#define list_sort(list, ...) list_sort(schedlab_initialised(list), __VA_ARGS__)
#define list_front(list) list_front(schedlab_not_empty(list))
#define list_back(list) list_back(schedlab_not_empty(list))
#define list_pop_front(list) list_pop_front(schedlab_not_empty(list))
#define list_pop_back(list) list_pop_back(schedlab_not_empty(list))
#define list_insert(before, link) list_insert(before, schedlab_unlinked(link))
#define list_push_front(list, link) list_push_front(schedlab_initialised(list), schedlab_unlinked(link))
#define list_push_back(list, link) list_push_back(schedlab_initialised(list), schedlab_unlinked(link))
#define list_insert_ordered(list, link, ...) \
    list_insert_ordered(schedlab_initialised(list), schedlab_unlinked(link), __VA_ARGS__)

#endif

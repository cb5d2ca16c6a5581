/* A doubly linked ring whose links live inside its items. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Both a list's head and an item's link. */
typedef struct list {
    struct list *previous, *next;
} list;

#define LIST_ITEM(link, type, field) ((type *)(void *)((char *)(link)-offsetof(type, field)))

/* The body may unlink or free the present item, and no other. */
#define LIST_EACH(at, head)                                                                        \
    for (list * (at) = (head)->next, *at##_next = (at)->next; (at) != (head);                      \
         (at) = at##_next, at##_next = (at)->next)

static inline void list_init(list *l)
{
    l->previous = l->next = l;
}

/* Of a link: whether it is in no list. */
static inline bool list_is_empty(const list *l)
{
    return l->next == l;
}

/* Before a head is at the list's end. */
static inline void list_insert_before(list *place, list *link)
{
    link->previous = place->previous;
    link->next = place;
    place->previous->next = link;
    place->previous = link;
}

/* Harmless on a link that is in no list. */
static inline void list_remove(list *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    list_init(link);
}

/* Intrusive, circular, doubly linked lists. A head and a link are the same type. */
#pragma once

#include <stdbool.h>

#include "util/macro.h"

struct list {
	struct list *next, *prev;
};

/* Makes an empty head, or a link that is in no list. */
static inline void list_init(struct list *list)
{
	list->next = list->prev = list;
}

static inline bool list_empty(const struct list *head)
{
	return head->next == head;
}

static inline bool list_linked(const struct list *link)
{
	return link->next != link;
}

static inline void list_append(struct list *head, struct list *link)
{
	link->next = head;
	link->prev = head->prev;
	head->prev->next = link;
	head->prev = link;
}

static inline void list_prepend(struct list *head, struct list *link)
{
	list_append(head->next, link);
}

/* Harmless on a link that is in no list. */
static inline void list_remove(struct list *link)
{
	link->prev->next = link->next;
	link->next->prev = link->prev;
	list_init(link);
}

static inline void *list_item(const struct list *head, struct list *link, size_t offset)
{
	return link == head ? NULL : (char *)link - offset;
}

static inline void *list_take_first(struct list *head, size_t offset)
{
	struct list *link = head->next;

	if (link == head)
		return NULL;
	head->next = link->next;
	link->next->prev = head;
	list_init(link);
	return (char *)link - offset;
}

/* The first item, or NULL; list_pop() also removes it. */
#define list_first(head, type, member) \
	((type *)list_item((head), (head)->next, offsetof(type, member)))
#define list_pop(head, type, member) ((type *)list_take_first((head), offsetof(type, member)))

/* Declares `item` and walks it over the list. The body may remove or free `item` itself. */
// NOLINTBEGIN(bugprone-macro-parentheses): `type` and `item` are declared, not evaluated
#define list_for_each(item, head, type, member) \
	for (type *item = list_first(head, type, member), *item##_next; \
	     item && \
	     (item##_next = list_item((head), item->member.next, offsetof(type, member)), true); \
	     item = item##_next)
// NOLINTEND(bugprone-macro-parentheses)

/* SPDX-License-Identifier: GPL-2.0-only */
/* Circular doubly linked lists. */
#ifndef BUDDY_SHIM_LISTS_H
#define BUDDY_SHIM_LISTS_H

struct list_head {
	struct list_head *next;
	struct list_head *prev;
};

#define LIST_HEAD_INIT(name)	{ &(name), &(name) }
#define LIST_HEAD(name)		struct list_head name = LIST_HEAD_INIT(name)

#define list_first_entry(head, type, member)	container_of((head)->next, type, member)
#define list_last_entry(head, type, member)	container_of((head)->prev, type, member)

/* Entries are found by integer arithmetic, because the head is in none. */
#define shim_entry(link, pos, member)	\
	((typeof(pos))((uintptr_t)(link) - offsetof(typeof(*(pos)), member)))
#define shim_link(pos, member)		\
	((struct list_head *)((uintptr_t)(pos) + offsetof(typeof(*(pos)), member)))

#define list_for_each_entry(pos, head, member)						\
	for (pos = shim_entry((head)->next, pos, member); shim_link(pos, member) != (head);	\
	     pos = shim_entry(shim_link(pos, member)->next, pos, member))

#define list_for_each_entry_safe(pos, after, head, member)				\
	for (pos = shim_entry((head)->next, pos, member);				\
	     after = shim_entry(shim_link(pos, member)->next, pos, member),		\
	     shim_link(pos, member) != (head); pos = after)

static inline void shim_join(struct list_head *first, struct list_head *second)
{
	first->next = second;
	second->prev = first;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	shim_join(head, head);
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *entry, struct list_head *head)
{
	shim_join(entry, head->next);
	shim_join(head, entry);
}

static inline void list_add_tail(struct list_head *entry, struct list_head *head)
{
	list_add(entry, head->prev);
}

static inline void list_del(struct list_head *entry)
{
	shim_join(entry->prev, entry->next);
}

static inline void list_del_init(struct list_head *entry)
{
	list_del(entry);
	INIT_LIST_HEAD(entry);
}

static inline void list_move_tail(struct list_head *entry, struct list_head *head)
{
	list_del(entry);
	list_add_tail(entry, head);
}

static inline void list_splice_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	shim_join(from->prev, to->next);
	shim_join(to, from->next);
	INIT_LIST_HEAD(from);
}

#endif /* BUDDY_SHIM_LISTS_H */

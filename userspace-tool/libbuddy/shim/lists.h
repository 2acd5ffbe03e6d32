/* SPDX-License-Identifier: GPL-2.0-only */
/* Doubly linked lists. */
#ifndef BUDDY_SHIM_LISTS_H
#define BUDDY_SHIM_LISTS_H

struct list_head {
	struct list_head *next;
	struct list_head *prev;
};

#define LIST_HEAD_INIT(name)	{ &(name), &(name) }
#define LIST_HEAD(name)		struct list_head name = LIST_HEAD_INIT(name)

#define list_first_entry(head, type, member)	container_of((head)->next, type, member)
#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : list_first_entry(head, type, member))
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
	WRITE_ONCE(first->next, second);
	second->prev = first;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	shim_join(head, head);
}

static inline bool list_empty(const struct list_head *head)
{
	return READ_ONCE(head->next) == head;
}

static inline bool list_is_last(const struct list_head *entry, const struct list_head *head)
{
	return entry->next == head;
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

static inline void list_move(struct list_head *entry, struct list_head *head)
{
	list_del(entry);
	list_add(entry, head);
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

#define list_splice_tail(from, to)	list_splice_init(from, (to)->prev)

/* A list whose head is one pointer, so that all zeroes is an empty one. */
struct hlist_node {
	struct hlist_node *next;
	struct hlist_node **pprev;	/* what points here; NULL on no list */
};

struct hlist_head {
	struct hlist_node *first;
};

#define HLIST_HEAD(name)		struct hlist_head name = {}
#define hlist_empty(head)		(!(head)->first)
#define hlist_unhashed(node)		(!(node)->pprev)
#define hlist_entry_safe(node, type, member)	((node) ? container_of(node, type, member) : NULL)

#define hlist_for_each_entry_safe(pos, after, head, member)				\
	for (after = (head)->first;							\
	     pos = hlist_entry_safe(after, typeof(*(pos)), member),			\
	     after = pos ? after->next : NULL, pos;)

static inline void shim_attach_node(struct hlist_node **place, struct hlist_node *node)
{
	*place = node;
	if (node)
		node->pprev = place;
}

static inline void hlist_add_head(struct hlist_node *node, struct hlist_head *head)
{
	shim_attach_node(&node->next, head->first);
	shim_attach_node(&head->first, node);
}

static inline void hlist_move_list(struct hlist_head *from, struct hlist_head *to)
{
	to->first = from->first;
	if (to->first)
		to->first->pprev = &to->first;
	from->first = NULL;
}

static inline void hlist_del_init(struct hlist_node *node)
{
	if (node->pprev)
		shim_attach_node(node->pprev, node->next);
	*node = (struct hlist_node){};
}

#endif /* BUDDY_SHIM_LISTS_H */

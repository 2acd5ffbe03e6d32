/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool's arenas by number, and which of them have a free block of each order on each
 * node. It is a radix tree with marks, like an XArray, but with a mark for every order.
 * It grows by one small branch at a time, and never has to be copied. It takes no lock.
 */
#ifndef BUDDY_DIRECTORY_H
#define BUDDY_DIRECTORY_H

#include "page/arena.h"

#define BUDDY_BRANCH_SHIFT	5
#define BUDDY_BRANCH_SLOTS	BIT(BUDDY_BRANCH_SHIFT)

/* Bit n of a mark says that it holds for the arena in slot n, or for one below that slot. */
enum buddy_mark {
	BUDDY_MARK_USED,
	BUDDY_MARK_VACANT,
	BUDDY_MARK_ORDERS,	/* from here by node, and then by order: has such a free block */
};

struct buddy_branch {
	struct buddy_branch *parent;
	u8 shift;		/* of a number, to get its slot here; 0 where slots hold arenas */
	u8 offset;		/* its slot in the parent */
	void *slots[BUDDY_BRANCH_SLOTS];
	u32 marks[];
};

struct buddy_directory {
	struct buddy_branch *root;
	struct buddy_branch *spare;	/* zeroed, for the next insertion */
	u32 *orders;			/* by node: bit k says that some arena has order k free */
	unsigned int nr_marks;
	unsigned int end;		/* above every number that was ever used */
	unsigned long nr_branches;
};

int buddy_directory_init(struct buddy_directory *directory, unsigned int nodes_with_trees);
void buddy_directory_exit(struct buddy_directory *directory);
int buddy_directory_insert(struct buddy_directory *directory, struct buddy_arena *arena);
void buddy_directory_remove(struct buddy_directory *directory, const struct buddy_arena *arena);
void buddy_directory_update(struct buddy_directory *directory, const struct buddy_arena *arena,
			    unsigned int node, u32 before, u32 after);
struct buddy_arena *buddy_directory_find(const struct buddy_directory *directory, unsigned int mark,
					 unsigned int from);

static inline size_t buddy_branch_bytes(const struct buddy_directory *directory)
{
	return struct_size(directory->root, marks, directory->nr_marks);
}

static inline unsigned int buddy_order_mark(unsigned int node, unsigned int order)
{
	return BUDDY_MARK_ORDERS + node * BUDDY_ORDERS + order;
}

/* The lowest arena with a free block of @order, which the node's mask of orders has promised. */
static inline struct buddy_arena *buddy_directory_lowest(const struct buddy_directory *directory,
							 unsigned int node, unsigned int order)
{
	unsigned int mark = buddy_order_mark(node, order);
	const struct buddy_branch *branch = directory->root;

	while (branch->shift)
		branch = branch->slots[__ffs(branch->marks[mark])];
	return branch->slots[__ffs(branch->marks[mark])];
}

#endif /* BUDDY_DIRECTORY_H */

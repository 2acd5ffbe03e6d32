/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The buddy algorithm, over unit indices. It takes no lock, allocates nothing
 * and never touches the memory that it describes.
 *
 *  1. A block of order k has 2^k units, and starts at a multiple of 2^k.
 *  2. Its buddy starts at its index XOR 2^k.
 *  3. Below the top order, two buddies are never both free: they merge.
 *
 * An index is an address divided by the unit, so blocks are aligned in memory.
 * Each order has a row of bits, one for each block, set while that block is
 * free as a whole. A buddy outside the range has a bit that is never set, which
 * turns ragged edges into smaller roots with no further code.
 */
#ifndef BUDDY_TREE_H
#define BUDDY_TREE_H

#include <linux/minmax.h>

#include "base/bitset.h"

#define BUDDY_ORDERS	32

struct buddy_row {
	unsigned long bias;	/* added to index >> order, gives the block's bit */
	unsigned long count;	/* free blocks */
};

struct buddy_tree {
	struct buddy_bitset free;
	unsigned long first;	/* the units are [first, end) */
	unsigned long end;
	unsigned long orders;	/* bit k: some block of order k is free */
	unsigned long top;	/* the largest order */
	struct buddy_row rows[BUDDY_ORDERS];
};

size_t buddy_tree_plan(struct buddy_tree *tree, unsigned long first, unsigned long end,
		       unsigned int max_order);
void buddy_tree_init(struct buddy_tree *tree, unsigned long *zeroed, bool may_sleep);
unsigned long buddy_tree_next(const struct buddy_tree *tree, unsigned long index,
			      unsigned int order);
int buddy_tree_covering(const struct buddy_tree *tree, unsigned long index);
unsigned long buddy_tree_free_until(const struct buddy_tree *tree, unsigned long index,
				    unsigned long limit);
unsigned long buddy_tree_free_since(const struct buddy_tree *tree, unsigned long index,
				    unsigned long limit);

static inline unsigned long buddy_tree_bit(const struct buddy_tree *tree, unsigned long index,
					   unsigned long order)
{
	return tree->rows[order].bias + (index >> order);
}

static inline bool buddy_tree_is_free(const struct buddy_tree *tree, unsigned long index,
				      unsigned int order)
{
	return buddy_bitset_test(&tree->free, buddy_tree_bit(tree, index, order));
}

static __always_inline void buddy_tree_mark_free(struct buddy_tree *tree, unsigned long index,
						 unsigned long order)
{
	buddy_bitset_set(&tree->free, buddy_tree_bit(tree, index, order));
	tree->rows[order].count++;
	tree->orders |= BIT(order);
}

static __always_inline void buddy_tree_mark_taken(struct buddy_tree *tree, unsigned long index,
						  unsigned long order)
{
	buddy_bitset_clear(&tree->free, buddy_tree_bit(tree, index, order));
	if (!--tree->rows[order].count)
		tree->orders &= ~BIT(order);
}

/* The lowest free block of @order, which must have one. */
static inline unsigned long buddy_tree_lowest(const struct buddy_tree *tree, unsigned int order)
{
	unsigned long bit = buddy_tree_bit(tree, tree->first, order);

	return (buddy_bitset_next(&tree->free, bit) - tree->rows[order].bias) << order;
}

/* Take the block of order @to at @index out of the free block of order @from around it. */
static inline void buddy_tree_split(struct buddy_tree *tree, unsigned long index,
				    unsigned int from, unsigned int to)
{
	buddy_tree_mark_taken(tree, index, from);
	while (from-- > to)
		buddy_tree_mark_free(tree, index ^ BIT(from), from);
}

/* Free a block, and return the order that it reached by merging. */
static __always_inline unsigned int buddy_tree_merge(struct buddy_tree *tree, unsigned long index,
						     unsigned long order)
{
	unsigned long position = index >> order;

	for (; order < tree->top; order++, position /= 2) {
		/* Biases are even, so the buddy's bit is the one beside the block's own. */
		unsigned long buddy = (tree->rows[order].bias + position) ^ 1;

		if (!buddy_bitset_test(&tree->free, buddy))
			break;
		buddy_bitset_clear(&tree->free, buddy);
		if (!--tree->rows[order].count)
			tree->orders &= ~BIT(order);
	}
	buddy_tree_mark_free(tree, index, order);
	return order;
}

/* The order of the largest block that starts at @index and ends by @end. */
static inline unsigned int buddy_tree_step(const struct buddy_tree *tree, unsigned long index,
					   unsigned long end)
{
	return __ffs(index | BIT(tree->top) | BIT(__fls(end - index)));
}

#endif /* BUDDY_TREE_H */

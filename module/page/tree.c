// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>

#include "base/compat.h"
#include "page/tree.h"

/* A row holds whole pairs, so that every block's buddy has a bit in it. */
static unsigned long row_first(const struct buddy_tree *tree, unsigned int order)
{
	return (tree->first >> order) & ~1UL;
}

static unsigned long row_end(const struct buddy_tree *tree, unsigned int order)
{
	return (((tree->end - 1) >> order) | 1) + 1;
}

static unsigned long total_bits(const struct buddy_tree *tree)
{
	return tree->rows[tree->top].bias + row_end(tree, tree->top);
}

/* Lay out a tree over [@first, @end), and return the bytes that buddy_tree_init() needs. */
size_t buddy_tree_plan(struct buddy_tree *tree, unsigned long first, unsigned long end,
		       unsigned int max_order)
{
	unsigned long bits = 0;
	unsigned int order;

	*tree = (struct buddy_tree){ .first = first, .end = end };
	tree->top = min_t(unsigned int, __fls(end - first), max_order);
	for (order = 0; order <= tree->top; order++) {
		tree->rows[order].bias = bits - row_first(tree, order);
		bits += row_end(tree, order) - row_first(tree, order);
	}
	return buddy_bitset_bytes(bits);
}
EXPORT_SYMBOL_FOR_TESTS(buddy_tree_plan);

/* Make the whole range free. A low top order makes for very many roots. */
void buddy_tree_init(struct buddy_tree *tree, unsigned long *zeroed, bool may_sleep)
{
	unsigned long index;
	unsigned int order;

	buddy_bitset_init(&tree->free, total_bits(tree), zeroed);
	for (index = tree->first; index < tree->end; index += BIT(order)) {
		order = buddy_tree_step(tree, index, tree->end);
		buddy_tree_mark_free(tree, index, order);
		if (may_sleep)
			cond_resched();
	}
}
EXPORT_SYMBOL_FOR_TESTS(buddy_tree_init);

/* The first free block of @order that ends after @index, or BUDDY_NO_BIT. */
unsigned long buddy_tree_next(const struct buddy_tree *tree, unsigned long index,
			      unsigned int order)
{
	unsigned long bias = tree->rows[order].bias;
	unsigned long bit;

	if (order > tree->top || index >= tree->end)
		return BUDDY_NO_BIT;
	bit = buddy_bitset_next(&tree->free, buddy_tree_bit(tree, index, order));
	return bit < bias + row_end(tree, order) ? (bit - bias) << order : BUDDY_NO_BIT;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_tree_next);

/* The order of the free block that holds @index, or -1 if that unit is taken. */
int buddy_tree_covering(const struct buddy_tree *tree, unsigned long index)
{
	unsigned long orders;

	for (orders = tree->orders; orders; orders &= orders - 1)
		if (buddy_tree_is_free(tree, index, __ffs(orders)))
			return __ffs(orders);
	return -1;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_tree_covering);

/* How far up from @index all is free, looking no further than @limit. */
unsigned long buddy_tree_free_until(const struct buddy_tree *tree, unsigned long index,
				    unsigned long limit)
{
	while (index < min(limit, tree->end)) {
		int order = buddy_tree_covering(tree, index);

		if (order < 0)
			break;
		index = (index | (BIT(order) - 1)) + 1;
	}
	return min(index, limit);
}

/* How far down from @index all is free, stopping at the first block that reaches @limit. */
unsigned long buddy_tree_free_since(const struct buddy_tree *tree, unsigned long index,
				    unsigned long limit)
{
	while (index > max(limit, tree->first)) {
		int order = buddy_tree_covering(tree, index - 1);

		if (order < 0)
			break;
		index = (index - 1) & ~(BIT(order) - 1);
	}
	return index;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "page/ranges.h"

static size_t marks_bytes(const struct buddy_ranges *ranges)
{
	return buddy_bitset_bytes(ranges->tree.end - ranges->tree.first);
}

/* Returns the bytes that buddy_ranges_init() needs. */
size_t buddy_ranges_plan(struct buddy_ranges *ranges, unsigned long first, unsigned long end)
{
	size_t bytes = buddy_tree_plan(&ranges->tree, first, end, BUDDY_ORDERS - 1);

	return bytes + 2 * marks_bytes(ranges);
}

void buddy_ranges_init(struct buddy_ranges *ranges, void *zeroed)
{
	unsigned long units = ranges->tree.end - ranges->tree.first;

	buddy_bitset_init(&ranges->firsts, units, zeroed);
	buddy_bitset_init(&ranges->lasts, units, zeroed + marks_bytes(ranges));
	buddy_tree_init(&ranges->tree, zeroed + 2 * marks_bytes(ranges), true);
}

static struct buddy_span run_around(const struct buddy_ranges *ranges, unsigned long index)
{
	unsigned long first = ranges->tree.first;
	unsigned long below = buddy_bitset_previous(&ranges->lasts, index - first);
	unsigned long above = buddy_bitset_next(&ranges->firsts, index - first);

	return (struct buddy_span){ below == BUDDY_NO_BIT ? first : first + below + 1,
				    above == BUDDY_NO_BIT ? ranges->tree.end : first + above };
}

/* The free run around the smallest block of @order or more, the lowest first. */
bool buddy_ranges_best_run(const struct buddy_ranges *ranges, unsigned int order,
			   struct buddy_span *run)
{
	unsigned long orders = order < BUDDY_ORDERS ? ranges->tree.orders >> order : 0;

	if (orders)
		*run = run_around(ranges, buddy_tree_lowest(&ranges->tree, order + __ffs(orders)));
	return orders;
}

/* The free run around the nearest block of @order or more that has unit @from or lies beyond. */
bool buddy_ranges_next_run(const struct buddy_ranges *ranges, unsigned long from,
			   unsigned int order, bool downwards, struct buddy_span *run)
{
	const struct buddy_tree *tree = &ranges->tree;
	unsigned long orders = tree->orders >> order << order, nearest = BUDDY_NO_BIT;

	for (; orders; orders &= orders - 1) {
		unsigned long index = downwards ? buddy_tree_previous(tree, from, __ffs(orders)) :
						  buddy_tree_next(tree, from, __ffs(orders));

		if (index == BUDDY_NO_BIT)
			continue;
		if (nearest == BUDDY_NO_BIT || (downwards ? index > nearest : index < nearest))
			nearest = index;
	}
	if (nearest != BUDDY_NO_BIT)
		*run = run_around(ranges, nearest);
	return nearest != BUDDY_NO_BIT;
}

static void mark_free(struct buddy_tree *tree, unsigned long index, unsigned long end)
{
	while (index < end) {
		unsigned int order = buddy_tree_step(tree, index, end);

		buddy_tree_mark_free(tree, index, order);
		index += BIT(order);
	}
}

/* Buddies are never both free, so the blocks of a run are the fewest that can make it up. */
void buddy_ranges_take(struct buddy_ranges *ranges, struct buddy_span run, struct buddy_span range)
{
	struct buddy_tree *tree = &ranges->tree;
	unsigned long index, next;

	for (index = run.start; index < range.end; index = next) {
		unsigned int order = buddy_tree_step(tree, index, run.end);

		next = index + BIT(order);
		if (next <= range.start)
			continue;
		buddy_tree_mark_taken(tree, index, order);
		mark_free(tree, index, range.start);
		mark_free(tree, range.end, next);
	}
	buddy_bitset_set(&ranges->firsts, range.start - tree->first);
	buddy_bitset_set(&ranges->lasts, range.end - 1 - tree->first);
}

/* Of the range that starts at unit @start; 0 if none does. */
unsigned long buddy_ranges_length(const struct buddy_ranges *ranges, unsigned long start)
{
	start -= ranges->tree.first;
	if (!buddy_bitset_test(&ranges->firsts, start))
		return 0;
	return buddy_bitset_next(&ranges->lasts, start) + 1 - start;
}

void buddy_ranges_give(struct buddy_ranges *ranges, struct buddy_span range)
{
	struct buddy_tree *tree = &ranges->tree;

	buddy_bitset_clear(&ranges->firsts, range.start - tree->first);
	buddy_bitset_clear(&ranges->lasts, range.end - 1 - tree->first);
	while (range.start < range.end) {
		unsigned int order = buddy_tree_step(tree, range.start, range.end);

		buddy_tree_merge(tree, range.start, order);
		range.start += BIT(order);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>

#include "driver/ranges.h"

/* Returns the bytes that buddy_ranges_init() needs. */
size_t buddy_ranges_plan(struct buddy_ranges *ranges, struct buddy_span units)
{
	return buddy_tree_plan(&ranges->tree, units.start, units.end, BUDDY_ORDERS - 1) +
	       buddy_runs_plan(&ranges->runs, units);
}

void buddy_ranges_init(struct buddy_ranges *ranges, void *zeroed)
{
	size_t runs_bytes = buddy_runs_plan(&ranges->runs, ranges->runs.units);

	buddy_runs_init(&ranges->runs, zeroed);
	buddy_tree_init(&ranges->tree, zeroed + runs_bytes, true);
}

/* Finds the lowest of the smallest free blocks that match both the length and the alignment. */
bool buddy_ranges_smallest(const struct buddy_ranges *ranges, const struct buddy_wish *wish,
			   unsigned long *start)
{
	unsigned int order = max_t(unsigned int, order_base_2(wish->length), wish->align_order);
	unsigned long orders = order < BUDDY_ORDERS ? ranges->tree.orders >> order : 0;

	if (orders)
		*start = buddy_tree_lowest(&ranges->tree, order + __ffs(orders));
	return orders;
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
void buddy_ranges_take(struct buddy_ranges *ranges, struct buddy_span range)
{
	struct buddy_tree *tree = &ranges->tree;
	unsigned long index, next;
	struct buddy_span run;

	buddy_runs_at(&ranges->runs, range.start, &run);
	buddy_runs_take(&ranges->runs, run, range);
	for (index = run.start; index < range.end; index = next) {
		unsigned int order = buddy_tree_step(tree, index, run.end);

		next = index + BIT(order);
		if (next <= range.start)
			continue;
		buddy_tree_mark_taken(tree, index, order);
		mark_free(tree, index, range.start);
		mark_free(tree, range.end, next);
	}
}

void buddy_ranges_give(struct buddy_ranges *ranges, struct buddy_span range)
{
	struct buddy_tree *tree = &ranges->tree;

	buddy_runs_give(&ranges->runs, range);
	while (range.start < range.end) {
		unsigned int order = buddy_tree_step(tree, range.start, range.end);

		buddy_tree_merge(tree, range.start, order);
		range.start += BIT(order);
	}
}

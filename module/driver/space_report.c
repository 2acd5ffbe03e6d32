// SPDX-License-Identifier: GPL-2.0-only
/* A space's figures and blocks, in the words that a pool's have. */
#include <linux/sched.h>

#include "driver/space.h"

static u64 bytes_of(const struct buddy_space *space, unsigned long units)
{
	return (u64)units << space->shift;
}

void buddy_space_figures(struct buddy_space *space, buddy_figure_fn visit, void *data)
{
	const struct buddy_tree *tree = &space->ranges.tree;
	unsigned long used = READ_ONCE(space->used), orders = READ_ONCE(tree->orders);

	visit("start", (space->origin + tree->first) << space->shift, data);
	visit("unit", bytes_of(space, 1), data);
	visit("total", bytes_of(space, tree->end - tree->first), data);
	visit("used", bytes_of(space, used), data);
	visit("free", bytes_of(space, tree->end - tree->first - used), data);
	visit("peak", bytes_of(space, READ_ONCE(space->peak)), data);
	visit("largest_free", bytes_of(space, orders ? BIT(__fls(orders)) : 0), data);
	visit("metadata", sizeof(*space) + space->table_bytes, data);
	visit("live", READ_ONCE(space->live), data);
	visit("allocs", READ_ONCE(space->allocs), data);
	visit("failures", READ_ONCE(space->failures), data);
	visit("double_frees", atomic_long_read(&space->log.double_frees), data);
	visit("invalid_frees", atomic_long_read(&space->log.invalid_frees), data);
}

/* The units from @index to the end of its range or free block. */
static unsigned long look(struct buddy_space *space, unsigned long index, bool *is_free)
{
	const struct buddy_tree *tree = &space->ranges.tree;
	struct buddy_span span;
	unsigned long flags;

	spin_lock_irqsave(&space->lock, flags);
	*is_free = buddy_runs_at(&space->ranges.runs, index, &span);
	if (*is_free)
		span.end = (index | (BIT(buddy_tree_covering(tree, index)) - 1)) + 1;
	spin_unlock_irqrestore(&space->lock, flags);
	cond_resched();
	return span.end - index;
}

/* Offsets count from the start of the space. */
static bool list_block(struct buddy_listing *listing)
{
	struct buddy_space *space = listing->subject;
	const struct buddy_tree *tree = &space->ranges.tree;
	unsigned long index = tree->first + (listing->offset >> space->shift);
	bool is_free;
	u64 size;

	if (index == tree->end)
		return false;
	size = bytes_of(space, look(space, index, &is_free));
	*(is_free ? &listing->free : &listing->used) += size;
	buddy_listing_add(listing, size, is_free ? "free" : "used", is_free ? 0 : size, "-",
			  is_free ? "-" : "range");
	return true;
}

const struct buddy_lister buddy_space_lister = { .width = 12, .next_block = list_block };

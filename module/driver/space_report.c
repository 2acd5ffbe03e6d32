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
	visit("failures", atomic_long_read(&space->log.failures), data);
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

/* As buddy_list_blocks(). Offsets count from the start of the space. May sleep. */
void buddy_space_list(struct buddy_space *space, buddy_line_fn print, void *data)
{
	const struct buddy_tree *tree = &space->ranges.tree;
	unsigned long long used = 0, free = 0;
	unsigned long index, units, blocks = 0;
	bool more, is_free;
	char line[160];

	snprintf(line, sizeof(line), "%5s %12s %12s %-8s %12s %5s %s", "arena", "offset", "size",
		 "state", "live", "buddy", "use");
	more = print(line, data);
	for (index = tree->first; more && index < tree->end; index += units, blocks++) {
		unsigned long long offset = bytes_of(space, index - tree->first), size;

		units = look(space, index, &is_free);
		size = bytes_of(space, units);
		*(is_free ? &free : &used) += size;
		snprintf(line, sizeof(line), "%5u %12llu %12llu %-8s %12llu %5s %s", 0, offset,
			 size, is_free ? "free" : "used", is_free ? 0 : size, "-",
			 is_free ? "-" : "range");
		more = print(line, data);
	}
	snprintf(line, sizeof(line), "blocks=%lu total=%llu used=%llu idle=0 free=%llu reserved=0",
		 blocks, used + free, used, free);
	print(line, data);
}
